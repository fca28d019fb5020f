"""Güralp GCF, decoded by ObsPy once the blocks have been found sound."""

from __future__ import annotations

import struct
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..limits import MAX_SAMPLES, check_limit
from ..settings import Settings
from .miniseed import read_with_obspy
from .model import Trace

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
    with tempfile.TemporaryDirectory() as folder:  # ObsPy's GCF reader takes only a file name
        path = Path(folder) / "blocks.gcf"
        path.write_bytes(b"".join(block.ljust(_BLOCK, b"\0") for block, count in zip(blocks, counts) if count))
        traces = read_with_obspy(str(path), "GCF", "GCF")
    if not traces:
        raise InputError("the GCF file holds no samples.")
    return [replace(trace, damage=f"{lost} damaged block(s) were skipped" if lost else "") for trace in traces]
