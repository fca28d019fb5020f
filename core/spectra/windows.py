"""Cut a record into windows, never across a gap, and transform them all at once."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import rfft

from ..arrays import ComplexArray, FloatArray
from ..errors import InputError
from ..formats.model import Record
from ..limits import MAX_WINDOWS, check_limit
from ..settings import Settings

FEW_WINDOWS = 8
SHORT_WINDOW_S = 20.0
_ENOUGH_WINDOWS = 10
_AUTOMATIC_LENGTHS_S = (60.0, 50.0, 40.0, 30.0, 25.0, SHORT_WINDOW_S)
_SHORTEST_S = 5.0
_FEWEST_SAMPLES = 32
_BLOCK_SAMPLES = 100_000
_LANES = 4  # the FFT takes this many rows at once, in hardly more time than one


@dataclass(frozen=True, eq=False)
class Windows:
    """Windows of ``n_samples`` each. ``starts`` has a range of first samples for each segment."""

    record: Record
    n_samples: int
    starts: tuple[range, ...]

    def __len__(self) -> int:
        return sum(map(len, self.starts))

    @property
    def length_s(self) -> float:
        return self.n_samples / self.record.rate_hz

    @property
    def offsets_s(self) -> FloatArray:
        """Start of each window, from the start of the record."""
        pairs = zip(self.record.segments, self.starts)
        return np.concatenate([segment.offset_s + np.array(starts) / self.record.rate_hz for segment, starts in pairs])

    def blocks(self, component: str) -> Iterator[FloatArray]:
        """Views of the raw samples, a row for each window, a few windows at a time to bound memory."""
        rows = _LANES * max(1, round(_BLOCK_SAMPLES / self.n_samples / _LANES))
        for segment, starts in zip(self.record.segments, self.starts):
            for few in (starts[first : first + rows] for first in range(0, len(starts), rows)):
                samples = np.asarray(segment.samples[component][few[0] : few[-1] + self.n_samples])
                if few.step == self.n_samples:
                    yield samples.reshape(len(few), -1)
                else:
                    yield sliding_window_view(samples, self.n_samples)[:: few.step]


def lay_windows(record: Record, length_s: float, overlap_percent: float = 0.0) -> Windows:
    """As many windows as fit in each segment."""
    size = max(2, round(length_s * record.rate_hz))
    step = max(1, round(size * (1 - overlap_percent / 100)))
    return Windows(record, size, tuple(range(0, len(segment) - size + 1, step) for segment in record.segments))


def choose_windows(record: Record, settings: Settings) -> Windows:
    """The user's length, else the longest usual one that gives enough windows. Never longer than the data."""
    longest = max(map(len, record.segments))
    longest_s = longest / record.rate_hz
    if longest_s < _SHORTEST_S or longest < _FEWEST_SAMPLES:
        raise InputError(
            f"the record is too short: its longest stretch with all components is {longest_s:.1f} s "
            f"({longest} samples), and at least {_SHORTEST_S:g} s and {_FEWEST_SAMPLES} samples are needed."
        )
    enough = (length for length in _AUTOMATIC_LENGTHS_S if len(lay_windows(record, length)) >= _ENOUGH_WINDOWS)
    length_s = settings.window_length or next(enough, SHORT_WINDOW_S)
    windows = lay_windows(record, min(max(length_s, _FEWEST_SAMPLES / record.rate_hz), longest_s), settings.overlap)
    check_limit(len(windows), MAX_WINDOWS, "windows", "Raise window_length, lower overlap, or trim the record.")
    return windows


def detrended(block: FloatArray, scale: float = 1.0) -> FloatArray:
    """Each row less its least-squares line, times ``scale``, in single precision.

    The offset goes first, before any rounding: counts of 10⁸ would otherwise round the signal away.
    """
    if scale == 1 and block.dtype.itemsize == 4:  # such differences are exact, or rounded only once
        rows = (block - block[:, :1]).astype(np.float32, order="C", copy=False)
    else:
        rows = (np.subtract(block, block[:, :1], dtype=np.float64) * scale).astype(np.float32, order="C")
    basis = _line_basis(block.shape[1])
    rows -= (rows @ basis.T) @ basis
    return rows


def scale_for(span: float) -> float:
    """A factor for samples that range this widely, so that their spectra stay within single precision."""
    if not 1e-150 < span < 1e150:
        raise InputError("every channel is flat." if span < 1 else "the samples are not plausible numbers.")
    return 1.0 if 1 <= span < 1e9 else 1e3 / span


def transformed(rows: FloatArray, taper: float, n_bins: int) -> ComplexArray:
    """The first bins of each tapered row's Fourier transform. Overwrites ``rows``."""
    edge = cosine_edge(rows.shape[1], taper)
    if len(edge):
        rows[:, : len(edge)] *= edge
        rows[:, -len(edge) :] *= edge[::-1]
    count = len(rows)
    if count % _LANES > 1:
        rows = np.concatenate([rows, np.zeros((-count % _LANES, rows.shape[1]), rows.dtype)])
    return rfft(rows, axis=1, overwrite_x=True)[:count, :n_bins]


@lru_cache(maxsize=16)
def _line_basis(size: int) -> FloatArray:
    """A constant and a ramp, orthonormal."""
    rows = np.array([np.ones(size), np.arange(size) - (size - 1) / 2])
    return (rows / np.linalg.norm(rows, axis=1, keepdims=True)).astype(np.float32)


@lru_cache(maxsize=16)
def cosine_edge(size: int, taper: float) -> FloatArray:
    """The rising end of a Tukey window."""
    width = taper * (size - 1) / 2
    return (0.5 - 0.5 * np.cos(np.pi * np.arange(np.ceil(width)) / (width or 1))).astype(np.float32)
