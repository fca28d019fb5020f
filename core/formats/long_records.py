"""One file of a long record, with its samples spooled. miniSEED 2 is read piece by piece; any other format whole."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from ..limits import MAX_SAMPLES, check_limit
from ..settings import Settings
from . import miniseed
from .detect import Content, named_by_file, read_content
from .model import Curve, Trace
from .spool import Spool, joined

HEAD_BYTES = 65_536
_PIECE_BYTES = 8 * 1024**2
_DRIFT = 2e-5  # of a logger's clock, which libmseed forgives from one record to the next


def spooled_content(path: Path, spool: Spool, settings: Settings) -> Content:
    """What ``read_content`` gives."""
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
        file.seek(0)
        if not miniseed.is_miniseed(head):
            content = read_content(path.name, file.read(), settings)
            return (
                content if isinstance(content, Curve) else [replace(t, samples=spool.kept(t.samples)) for t in content]
            )
        traces: list[Trace] = []
        ends: dict[tuple[str, float], tuple[int, Trace]] = {}  # by channel: its latest trace's number, and last piece
        lost = 0
        for piece in _pieces(file):
            found, skipped = miniseed.sound_traces(piece)
            lost, earlier = lost + skipped, dict(ends)
            for trace in (replace(trace, samples=spool.kept(trace.samples)) for trace in found):
                number, last = earlier.pop((trace.full_name, trace.rate_hz), (0, None))
                if last and _follows(trace, last):
                    samples, damage = joined([traces[number].samples, trace.samples]), traces[number].damage
                    traces[number] = replace(traces[number], samples=samples, damage=damage or trace.damage)
                else:
                    number, traces = len(traces), [*traces, trace]
                ends[trace.full_name, trace.rate_hz] = number, trace
            check_limit(sum(len(trace.samples) for trace in traces), MAX_SAMPLES, "samples")
    return named_by_file(path.name, miniseed.with_loss(traces, lost))


def _pieces(file: BinaryIO) -> Iterator[bytes]:
    """Each but the first starts with a record."""
    rest = b""
    while more := file.read(_PIECE_BYTES):
        rest += more
        if cut := miniseed.next_record(rest, max(1, len(rest) - HEAD_BYTES)):
            piece, rest = rest[:cut], rest[cut:]
            yield piece
    yield rest


def _follows(trace: Trace, last: Trace) -> bool:
    apart = ((trace.start_s or 0) - (last.start_s or 0)) * last.rate_hz - len(last.samples)
    return abs(apart) <= 0.5 + _DRIFT * len(last.samples) and trace.samples.dtype == last.samples.dtype
