"""One file of a long record, with its samples spooled. miniSEED 2 is read piece by piece; any other format whole."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO, NamedTuple

from ..limits import MAX_SAMPLES, check_limit
from ..settings import Settings
from . import miniseed
from .detect import Content, named_by_file, read_content
from .model import Curve, Trace
from .spool import Spool, joined

HEAD_BYTES = 65_536  # enough to tell a file's format, and to find the start of a miniSEED record
_PIECE_BYTES = 8 * 1024**2
_CLOCK_DRIFT = 2e-5  # of a logger's clock, which libmseed forgives from one record to the next


class _ChannelEnd(NamedTuple):
    """How far a channel has been read: the index of its latest trace, and the part last added to that."""

    trace_index: int
    last_part: Trace


def spooled_content(path: Path, spool: Spool, settings: Settings) -> Content:
    """Read a file as ``read_content`` does, but put its samples into a spool."""
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
        file.seek(0)
        if miniseed.is_miniseed(head):
            return named_by_file(path.name, _spooled_miniseed(file, spool))
        content = read_content(path.name, file.read(), settings)
    if isinstance(content, Curve):
        return content
    return [_spooled(trace, spool) for trace in content]


def _spooled(trace: Trace, spool: Spool) -> Trace:
    return replace(trace, samples=spool.kept(trace.samples))


def _spooled_miniseed(file: BinaryIO, spool: Spool) -> list[Trace]:
    """Decode a file piece by piece, and join again the traces that the pieces have cut apart."""
    traces: list[Trace] = []
    ends: dict[tuple[str, float], _ChannelEnd] = {}  # by channel and sampling rate
    lost_bytes = 0
    for piece in _pieces(file):
        parts, skipped_bytes = miniseed.sound_traces(piece)
        lost_bytes += skipped_bytes
        open_ends = dict(ends)  # only a channel's first part in this piece can continue a trace
        for part_in_memory in parts:
            part = _spooled(part_in_memory, spool)
            channel = (part.full_name, part.rate_hz)
            end = open_ends.pop(channel, None)
            if end and _follows(part, end.last_part):
                index = end.trace_index
                traces[index] = _extended(traces[index], part)
            else:
                index = len(traces)
                traces.append(part)
            ends[channel] = _ChannelEnd(index, part)
        check_limit(sum(len(trace.samples) for trace in traces), MAX_SAMPLES, "samples")
    return miniseed.with_loss(traces, lost_bytes)


def _pieces(file: BinaryIO) -> Iterator[bytes]:
    """Read a file in pieces, of which each but the first starts with a record."""
    rest = b""
    while more := file.read(_PIECE_BYTES):
        rest += more
        cut = miniseed.next_record(rest, max(1, len(rest) - HEAD_BYTES))
        if cut:
            piece, rest = rest[:cut], rest[cut:]
            yield piece
    yield rest


def _follows(part: Trace, last: Trace) -> bool:
    """Tell whether a part starts where the last one ended, within half a sample and the drift of a clock."""
    starts_apart_s = (part.start_s or 0) - (last.start_s or 0)
    gap_samples = starts_apart_s * last.rate_hz - len(last.samples)
    tolerance = 0.5 + _CLOCK_DRIFT * len(last.samples)
    return abs(gap_samples) <= tolerance and part.samples.dtype == last.samples.dtype


def _extended(trace: Trace, part: Trace) -> Trace:
    return replace(trace, samples=joined([trace.samples, part.samples]), damage=trace.damage or part.damage)
