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

FEW_WINDOWS = 8  # a curve of fewer is flagged
SHORT_WINDOW_S = 20.0
_ENOUGH_WINDOWS = 10  # the automatic length is the longest that gives this many
_AUTOMATIC_LENGTHS_S = (60.0, 50.0, 40.0, 30.0, 25.0, SHORT_WINDOW_S)
_SHORTEST_S = 5.0  # of a record's longest stretch
_FEWEST_SAMPLES = 32  # of that stretch, and of a window
_BLOCK_SAMPLES = 100_000  # about this many are transformed at a time
_LANES = 4  # the FFT takes this many rows at once, in hardly more time than one

# The span of the samples, from the lowest to the highest.
_PLAUSIBLE_SPANS = (1e-150, 1e150)
_UNSCALED_SPANS = (1, 1e9)
_SCALED_SPAN = 1e3  # any other is brought to this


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
        """The start of each window, from the start of the record."""
        by_segment = [
            segment.offset_s + np.array(starts) / self.record.rate_hz
            for segment, starts in zip(self.record.segments, self.starts)
        ]
        return np.concatenate(by_segment)

    def blocks(self, component: str) -> Iterator[FloatArray]:
        """Yield views of the raw samples with a row for each window, a few windows at a time to bound memory."""
        n_rows = _LANES * max(1, round(_BLOCK_SAMPLES / self.n_samples / _LANES))
        for segment, starts in zip(self.record.segments, self.starts):
            for first in range(0, len(starts), n_rows):
                few = starts[first : first + n_rows]
                samples = np.asarray(segment.samples[component][few[0] : few[-1] + self.n_samples])
                if few.step == self.n_samples:
                    yield samples.reshape(len(few), -1)
                else:
                    yield sliding_window_view(samples, self.n_samples)[:: few.step]

    def numbered_blocks(self, component: str) -> Iterator[tuple[slice, FloatArray]]:
        """Yield the same blocks, each with the numbers of its windows."""
        first = 0
        for block in self.blocks(component):
            yield slice(first, first + len(block)), block
            first += len(block)


def lay_windows(record: Record, length_s: float, overlap_percent: float = 0.0) -> Windows:
    """Lay as many windows as fit in each segment."""
    size = max(2, round(length_s * record.rate_hz))
    step = max(1, round(size * (1 - overlap_percent / 100)))
    return Windows(record, size, tuple(range(0, len(segment) - size + 1, step) for segment in record.segments))


def choose_windows(record: Record, settings: Settings) -> Windows:
    """Lay windows of the user's length, or else of the automatic one. They are never longer than the data."""
    longest = max(map(len, record.segments))
    longest_s = longest / record.rate_hz
    if longest_s < _SHORTEST_S or longest < _FEWEST_SAMPLES:
        raise InputError(
            f"the record is too short: its longest stretch with all components is {longest_s:.1f} s "
            f"({longest} samples), and at least {_SHORTEST_S:g} s and {_FEWEST_SAMPLES} samples are needed."
        )
    wanted_s = settings.window_length or _automatic_length_s(record)
    length_s = min(max(wanted_s, _FEWEST_SAMPLES / record.rate_hz), longest_s)
    windows = lay_windows(record, length_s, settings.overlap)
    check_limit(len(windows), MAX_WINDOWS, "windows", "Raise window_length, lower overlap, or trim the record.")
    return windows


def _automatic_length_s(record: Record) -> float:
    """Find the longest usual length that gives enough windows, or else the shortest."""
    for length_s in _AUTOMATIC_LENGTHS_S:
        if len(lay_windows(record, length_s)) >= _ENOUGH_WINDOWS:
            return length_s
    return SHORT_WINDOW_S


def detrended(block: FloatArray, scale: float = 1.0) -> FloatArray:
    """Take each row's least-squares line off it, and give the rest times ``scale``, in single precision.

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
    """Choose a factor for samples that range this widely, so that their spectra stay within single precision."""
    if not _PLAUSIBLE_SPANS[0] < span < _PLAUSIBLE_SPANS[1]:
        raise InputError("every channel is flat." if span < 1 else "the samples are not plausible numbers.")
    if _UNSCALED_SPANS[0] <= span < _UNSCALED_SPANS[1]:
        return 1.0
    return _SCALED_SPAN / span


def transformed(rows: FloatArray, taper: float, n_bins: int) -> ComplexArray:
    """Taper each row, and give the first bins of its Fourier transform. This overwrites ``rows``."""
    edge = cosine_edge(rows.shape[1], taper)
    if len(edge):
        rows[:, : len(edge)] *= edge
        rows[:, -len(edge) :] *= edge[::-1]
    count = len(rows)
    left_over = count % _LANES
    if left_over > 1:  # they go faster together, filled up with rows of zeros
        rows = np.concatenate([rows, np.zeros((_LANES - left_over, rows.shape[1]), rows.dtype)])
    return rfft(rows, axis=1, overwrite_x=True)[:count, :n_bins]


@lru_cache(maxsize=16)
def _line_basis(size: int) -> FloatArray:
    """Make a constant and a ramp that are orthonormal."""
    rows = np.array([np.ones(size), np.arange(size) - (size - 1) / 2])
    return (rows / np.linalg.norm(rows, axis=1, keepdims=True)).astype(np.float32)


@lru_cache(maxsize=16)
def cosine_edge(size: int, taper: float) -> FloatArray:
    """Make the rising end of a Tukey window. ``taper`` is the share of the window under both ends together."""
    width = taper * (size - 1) / 2
    if width == 0:
        return np.zeros(0, np.float32)
    return (0.5 - 0.5 * np.cos(np.pi * np.arange(np.ceil(width)) / width)).astype(np.float32)
