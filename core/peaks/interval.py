"""Where the ground's f0 may lie: the scatter of each hump's top, mixed by the humps' shares."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ..arrays import FloatArray
from .evidence import Evidence
from .grid import STEP, TWO_OCTAVES

_DRAWS = 200
_TAIL = 0.0249  # to each side of the 95%; it lies between two draws, so that rounding never decides
_REACH = TWO_OCTAVES  # cells to each side of a summit within which its top may move
_RESAMPLED_FROM = 8  # windows; with fewer, the curve is shaken by its standard error instead
_RIPPLE_WIDTH = 0.065  # in ln(f), of the mean curve's own error at the usual smoothing

# The sources of the day bend and shift any curve, however long the record.
_BEND = 0.06  # in ln(H/V)
_BEND_WIDTH = 0.13  # in ln(f)
_SHIFT = 0.022  # of ln(f0) itself


class Part(NamedTuple):
    """Draws of ln(f0) from one hump or band, and the probability that f0 is there."""

    log_f0: FloatArray
    share: float


def top_draws(evidence: Evidence, tops: Sequence[int]) -> FloatArray:
    """Draw ln(f) of a hump's top in curves that the site might as well have given. Its main top comes first."""
    log_hv = evidence.log_hv
    main, lowest, highest = tops[0], min(tops), max(tops)
    first = max(lowest - _falling_cells(log_hv[: lowest + 1][::-1]), main - _REACH)
    last = min(highest + _falling_cells(log_hv[highest:]), main + _REACH)
    on_grid = slice(first, last + 1)
    on_wiggles = slice(first - main + _REACH, last - main + _REACH + 1)

    errors: FloatArray
    if evidence.windows is not None and len(evidence.windows) >= _RESAMPLED_FROM:
        errors = _resampling_weights(len(evidence.windows)) @ evidence.windows[:, on_grid]
    else:
        errors = _wiggles(_RIPPLE_WIDTH)[:, on_wiggles] * evidence.standard_error(main)
    curves = log_hv[on_grid] + errors + _BEND * _wiggles(_BEND_WIDTH)[:, on_wiggles]
    shifts = _SHIFT * _wiggles(_RIPPLE_WIDTH)[::-1, 0]
    return evidence.log_frequency[first + curves.argmax(axis=1)] + shifts


def band_draws(low_hz: float, high_hz: float) -> FloatArray:
    """Spread draws of ln(f) evenly over a band, for a peak that may be hidden anywhere in it."""
    log_low, log_high = np.log([low_hz, high_hz])
    return np.linspace(log_low, log_high, _DRAWS)


def interval_of(f0_hz: float, parts: Sequence[Part]) -> tuple[float, float]:
    """Find the central 95%, in Hz, of all draws weighted by their shares. The interval always holds f0."""
    draws = np.concatenate([part.log_f0 for part in parts])
    shares = np.repeat([part.share for part in parts], _DRAWS)
    order = np.argsort(draws)
    cumulative = np.cumsum(shares[order])
    ends = np.searchsorted(cumulative, np.array([_TAIL, 1 - _TAIL]) * cumulative[-1])
    log_low, log_high = draws[order][ends]
    return min(math.exp(log_low), f0_hz * math.exp(-_SHIFT)), max(math.exp(log_high), f0_hz * math.exp(_SHIFT))


def _falling_cells(flank: FloatArray) -> int:
    """Count for how many cells a flank goes on falling."""
    rising = np.flatnonzero(np.diff(flank) > 0)
    return int(rising[0]) if len(rising) else len(flank) - 1


@lru_cache(maxsize=2)
def _wiggles(width: float) -> FloatArray:
    """Make a random curve of unit variance for each draw, smooth over a width in ln(f) and centred on a summit.

    They are always the same ones, so that a result can be repeated.
    """
    rough = np.random.default_rng(round(width * 1000)).standard_normal((_DRAWS // 2, 4 * _REACH + 1))
    smooth = gaussian_filter1d(rough, width / STEP, axis=1)[:, _REACH:-_REACH]
    return (np.vstack([smooth, -smooth]) / np.sqrt(np.mean(smooth**2))).astype(np.float32)


@lru_cache(maxsize=64)
def _resampling_weights(n_windows: int) -> FloatArray:
    """Resample the windows with replacement, and give their weights in a row for each draw."""
    counts = np.random.default_rng(0).multinomial(n_windows, np.full(n_windows, 1 / n_windows), _DRAWS)
    return (counts / n_windows).astype(np.float32)
