"""Güralp GCF, decoded by ObsPy once the blocks have been found sound."""

from __future__ import annotations

import struct
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..limits import MAX_SAMPLES, check_limit
from ..settings import Settings
from .model import Trace
from .obspy_bridge import obspy_stream, trace_of

_BLOCK = 1024


def _sample_count(block: bytes) -> int:
    """Samples in a data block whose differences add up to its closing value; else 0."""
    if len(block) < 24:
        return 0
    time, rate, packing, words, first = struct.unpack_from(">IxBBBi", block, 8)
    per_word = packing & 7
    if not 0 < rate <= 250 or per_word not in (1, 2, 4) or time & 0x1FFFF > 86401 or 24 + 4 * words > len(block):
        return 0
    steps = np.frombuffer(block, f">i{4 // per_word}", words * per_word, 20)
    (last,) = struct.unpack_from(">i", block, 20 + 4 * words)
    return len(steps) if words and steps[0] == 0 and first + int(steps.sum(dtype=np.int64)) == last else 0


def is_gcf(data: bytes) -> bool:
    """GCF has no signature, so look for a sound block among the first few."""
    return any(_sample_count(data[at : at + _BLOCK]) for at in range(0, 8 * _BLOCK, _BLOCK))


def read_gcf(data: bytes, settings: Settings) -> list[Trace]:
    """Every stream. Status blocks, whose rate is 0, are no damage."""
    blocks = [data[at : at + _BLOCK] for at in range(0, len(data), _BLOCK)]
    counts = [_sample_count(block) for block in blocks]
    check_limit(sum(counts), MAX_SAMPLES, "samples")
    lost = sum(not count and block[13:14] != b"\0" for block, count in zip(blocks, counts))
    sound = b"".join(block.ljust(_BLOCK, b"\0") for block, count in zip(blocks, counts) if count)
    traces = [_stream(item) for item in obspy_stream(sound, "GCF", "GCF", from_file=True)[0]]
    if not traces:
        raise InputError("the GCF file holds no samples.")
    return [replace(trace, damage=f"{lost} damaged block(s) were skipped" if lost else "") for trace in traces]


def _stream(item: Any) -> Trace:
    """A stream's id ends in its component and its tap. Taps are one sensor at several rates; X is no ground motion."""
    stats = item.stats  # before ObsPy 1.4 they lack the id, and only the rate tells the taps apart
    component, tap = (
        stats.gcf.stream_id.rjust(2)[-2:]
        if "gcf" in stats
        else (stats.channel[-1], chr(48 + round(stats.sampling_rate)))
    )
    trace = trace_of(item)
    return replace(trace, component=component if component in "ZNE" else "", sensor=f"{tap}H")
