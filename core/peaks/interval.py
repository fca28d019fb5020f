"""Where the ground's f0 may lie: the scatter of each hump's top, mixed by the humps' shares."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ..arrays import FloatArray
from .evidence import STEP, Evidence

_DRAWS = 200
_TAIL = 0.0249  # between two draws, so that rounding never decides
_REACH = 140  # cells to each side of a summit
_RESAMPLED_FROM = 8  # windows
# The sources of the day bend any curve, however long the record: by this much in ln(H/V), over this width in ln(f).
_BEND, _BEND_WIDTH = 0.06, 0.13
_RIPPLE_WIDTH = 0.065  # of the mean curve's own error, at the usual smoothing
_SHIFT = 0.022  # of ln(f0) itself


@lru_cache(maxsize=2)
def _wiggles(width: float) -> FloatArray:
    """Smooth random curves of unit variance; always the same ones, so that a result can be repeated."""
    rough = np.random.default_rng(round(width * 1000)).standard_normal((_DRAWS // 2, 4 * _REACH + 1))
    smooth = gaussian_filter1d(rough, width / STEP, axis=1)[:, _REACH:-_REACH]
    return (np.vstack([smooth, -smooth]) / np.sqrt(np.mean(smooth**2))).astype(np.float32)


@lru_cache(maxsize=64)
def _resamples(count: int) -> FloatArray:
    """Each draw's weights of the windows."""
    return (np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), _DRAWS) / count).astype(np.float32)


def draws(evidence: Evidence, tops: Sequence[int]) -> FloatArray:
    """ln(f) of a hump's top in curves that the site might as well have given. Its best summit comes first."""
    y, best, low, high = evidence.log_hv, tops[0], min(tops), max(tops)
    first, last = max(low - _run(y[: low + 1][::-1]), best - _REACH), min(high + _run(y[high:]), best + _REACH)
    here, field = slice(first, last + 1), slice(first - best + _REACH, last - best + _REACH + 1)
    if evidence.windows is not None and len(evidence.windows) >= _RESAMPLED_FROM:
        error = _resamples(len(evidence.windows)) @ evidence.windows[:, here]
    else:
        error = _wiggles(_RIPPLE_WIDTH)[:, field] * evidence.standard_error(best)
    places = (y[here] + error + _BEND * _wiggles(_BEND_WIDTH)[:, field]).argmax(axis=1)
    return evidence.log_frequency[first + places] + _SHIFT * _wiggles(_RIPPLE_WIDTH)[::-1, 0]


def _run(side: FloatArray) -> int:
    """For how many cells the curve goes on falling."""
    rising = np.flatnonzero(np.diff(side) > 0)
    return int(rising[0]) if len(rising) else len(side) - 1


def interval_of(
    f0_hz: float, parts: Sequence[tuple[FloatArray, float]], band: tuple[float, float] | None = None, hidden: float = 0
) -> tuple[float, float]:
    """The central 95% of draws with their shares, and of a band that holds a hidden peak. It always holds f0."""
    if band and hidden:
        parts = [*parts, (np.linspace(*np.log(band), _DRAWS), hidden)]
    values = np.concatenate([drawn for drawn, _ in parts])
    order = np.argsort(values)
    reached = np.cumsum(np.repeat([share for _, share in parts], _DRAWS)[order])
    low, high = values[order][np.searchsorted(reached, np.array([_TAIL, 1 - _TAIL]) * reached[-1])]
    return min(math.exp(low), f0_hz * math.exp(-_SHIFT)), max(math.exp(high), f0_hz * math.exp(_SHIFT))
