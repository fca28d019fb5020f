"""Güralp GCF, decoded by ObsPy once the blocks have been found sound."""

from __future__ import annotations

import struct
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..errors import InputError
from ..limits import MAX_SAMPLES, check_limit
from ..settings import Settings
from .model import Trace
from .obspy_bridge import obspy_traces, trace_of

if TYPE_CHECKING:
    from obspy import Trace as ObspyTrace

# A block has a header that ends in the first sample, then words of differences, and then the last sample.
_BLOCK_BYTES = 1024
_HEADER = struct.Struct(">8xIxBBBi")  # time, rate, packing, number of words, first sample
_WORD_BYTES = 4
_RATE = slice(13, 14)
_MAX_RATE_CODE = 250
_SECOND_BITS = 0x1FFFF  # of the time; the others count days
_LAST_SECOND = 86401  # of a day with leap seconds
_PROBED_BLOCKS = 8


def is_gcf(data: bytes) -> bool:
    """Look for a sound block among the first few, since GCF has no signature."""
    return any(_sample_count(block) for block in _blocks(data[: _PROBED_BLOCKS * _BLOCK_BYTES]))


def read_gcf(data: bytes, settings: Settings) -> list[Trace]:
    """Read every stream. Status blocks, whose rate is 0, are no damage."""
    sound_blocks = []
    n_samples = 0
    n_damaged = 0
    for block in _blocks(data):
        count = _sample_count(block)
        if count:
            sound_blocks.append(block.ljust(_BLOCK_BYTES, b"\0"))
            n_samples += count
        elif block[_RATE] != b"\0":
            n_damaged += 1
    check_limit(n_samples, MAX_SAMPLES, "samples")

    items = obspy_traces(b"".join(sound_blocks), "GCF", "GCF", from_file=True)
    if not items:
        raise InputError("the GCF file holds no samples.")
    damage = f"{n_damaged} damaged block(s) were skipped" if n_damaged else ""
    return [_trace(item, damage) for item in items]


def _blocks(data: bytes) -> list[bytes]:
    return [data[at : at + _BLOCK_BYTES] for at in range(0, len(data), _BLOCK_BYTES)]


def _sample_count(block: bytes) -> int:
    """Count the samples in a data block whose differences add up to its closing value. Any other block has 0."""
    if len(block) < _HEADER.size:
        return 0
    time, rate, packing, n_words, first = _HEADER.unpack_from(block)
    per_word = packing & 0b111
    if not 0 < rate <= _MAX_RATE_CODE or per_word not in (1, 2, 4) or time & _SECOND_BITS > _LAST_SECOND:
        return 0
    last_at = _HEADER.size + _WORD_BYTES * n_words
    if not n_words or last_at + _WORD_BYTES > len(block):
        return 0
    steps = np.frombuffer(block, f">i{_WORD_BYTES // per_word}", n_words * per_word, _HEADER.size)
    (last,) = struct.unpack_from(">i", block, last_at)
    adds_up = steps[0] == 0 and first + int(steps.sum(dtype=np.int64)) == last
    return len(steps) if adds_up else 0


def _trace(item: ObspyTrace, damage: str) -> Trace:
    """Name a stream by its id, which ends in its component and its tap.

    Taps are one sensor at several rates, so the tap takes the place of SEED's band. X is no ground motion.
    """
    stats = item.stats
    if "gcf" in stats:
        component, tap = stats.gcf.stream_id.rjust(2)[-2:]
    else:  # before ObsPy 1.4 there is no id, and only the rate tells the taps apart
        component = stats.channel[-1]
        tap = chr(ord("0") + round(stats.sampling_rate))
    return replace(trace_of(item), component=component if component in "ZNE" else "", sensor=f"{tap}H", damage=damage)
