"""What other sites say of a site's peak: that it is unlike theirs, or that it is a line which they have too."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import pdtrc

from ..arrays import BoolArray, FloatArray
from .grid import natural_reach

_MOST_NEIGHBOURS = 6
_FEWEST_NEIGHBOURS = 4
_NEIGHBOURS_WITHIN_REACHES = 4
_SIGMA_PER_MAD = 1.4826  # the standard deviation of a normal distribution over its median absolute deviation

# A contradicted site is off its neighbours' median by more than each of these.
_LEAST_RATIO = 1.2
_NEIGHBOUR_SPREADS = 3
_SURVEY_SPREADS = 3.5

_SAME_LINE_RATIO = 1.02  # narrow peaks this close in frequency are one line
_LINE_BAND_RATIO = 100  # by chance, lines would be spread evenly over two decades of frequency
_DISTANT_M = 300.0
_SIGNIFICANCE = 0.05


def contradictions(xy: FloatArray, f0_hz: FloatArray, trusted: BoolArray) -> FloatArray:
    """Give each contradicted site the median f0 of its trusted neighbours, in Hz, and every other site NaN.

    A site is contradicted when it is off that median by over 20%, by over three times the neighbours' own spread,
    and by over 3.5 times what is usual in this survey, and when at most one neighbour is on its side.
    """
    result = np.full(len(xy), np.nan)
    trusted_sites = np.flatnonzero(trusted)
    sites = np.flatnonzero(np.isfinite(f0_hz))
    if len(trusted_sites) <= _FEWEST_NEIGHBOURS:
        return result

    count = min(_MOST_NEIGHBOURS + 1, len(trusted_sites))  # the nearest may be the site itself
    distance_m, nearest = cKDTree(xy[trusted_sites]).query(xy[sites], count)
    farthest_m = _NEIGHBOURS_WITHIN_REACHES * natural_reach(xy[trusted_sites])
    is_neighbour = (trusted_sites[nearest] != sites[:, None]) & (distance_m <= farthest_m)
    has_enough = is_neighbour.sum(axis=1) >= _FEWEST_NEIGHBOURS
    if not has_enough.any():
        return result
    sites = sites[has_enough]

    # From here on, frequencies are logarithms.
    own = np.log(f0_hz[sites])
    neighbours = np.where(is_neighbour, np.log(f0_hz[trusted_sites])[nearest], np.nan)[has_enough]
    median = np.nanmedian(neighbours, axis=1)
    offset = abs(own - median)
    neighbour_spread = _SIGMA_PER_MAD * np.nanmedian(abs(neighbours - median[:, None]), axis=1)
    local_limit = np.maximum(np.log(_LEAST_RATIO), _NEIGHBOUR_SPREADS * neighbour_spread)
    survey_limit = _SURVEY_SPREADS * _SIGMA_PER_MAD * np.median(offset)
    agreeing = (abs(neighbours - own[:, None]) < offset[:, None] / 3).sum(axis=1)
    contradicted = (offset > np.maximum(local_limit, survey_limit)) & (agreeing <= 1)
    result[sites[contradicted]] = np.exp(median[contradicted])
    return result


def recurring_lines(xy: FloatArray, lines_hz: Sequence[Sequence[float]]) -> dict[int, list[float]]:
    """Find each site's narrow peaks that other sites, some of them distant, have more often than by chance."""
    lines: list[tuple[float, int]] = []
    for site, own_hz in enumerate(lines_hz):
        if np.isfinite(xy[site, 0]):
            lines += [(line_hz, site) for line_hz in own_hz]
    if len(lines) < 2:
        return {}
    lines.sort()
    frequency_hz = np.array([line_hz for line_hz, _ in lines], float)
    sites = np.array([site for _, site in lines])
    starts = np.searchsorted(frequency_hz, frequency_hz * (1 / _SAME_LINE_RATIO))
    ends = np.searchsorted(frequency_hz, frequency_hz * _SAME_LINE_RATIO)
    expected_by_chance = (len(lines) - 1) * 2 * np.log(_SAME_LINE_RATIO) / np.log(_LINE_BAND_RATIO)

    recurring: dict[int, list[float]] = {}
    for line_hz, site, start, end in zip(frequency_hz.tolist(), sites.tolist(), starts, ends):
        sharing = np.unique(sites[start:end])  # this site is among them
        if np.hypot(*(xy[sharing] - xy[site]).T).max() < _DISTANT_M:
            continue
        others = len(sharing) - 1
        chance_of_so_many = pdtrc(others - 1, expected_by_chance)  # the tail of Poisson's distribution
        if chance_of_so_many < _SIGNIFICANCE:
            recurring.setdefault(site, []).append(line_hz)
    return recurring
