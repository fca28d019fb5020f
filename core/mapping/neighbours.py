"""What other sites say of a site's peak: that it is unlike theirs, or that it is a line which they have too."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import pdtrc

from ..arrays import BoolArray, FloatArray
from .grid import natural_reach

_NEIGHBOURS = 6
_FEWEST = 4
_SAME_LINE = 1.02
_DISTANT_M = 300.0
_BY_CHANCE = 0.05


def contradictions(xy: FloatArray, f0_hz: FloatArray, trusted: BoolArray) -> FloatArray:
    """For a contradicted site, the median f0 of its trusted neighbours; NaN for every other site.

    A site is contradicted when it is off that median by over 20%, by over three times the neighbours' own spread,
    and by over 3.5 times what is usual in this survey, and when at most one neighbour is on its side.
    """
    result = np.full(len(xy), np.nan)
    witnesses, sites = np.flatnonzero(trusted), np.flatnonzero(np.isfinite(f0_hz))
    if len(witnesses) <= _FEWEST:
        return result
    count = min(_NEIGHBOURS + 1, len(witnesses))
    distance, nearest = cKDTree(xy[witnesses]).query(xy[sites], count)
    heard = (witnesses[nearest] != sites[:, None]) & (distance <= 4 * natural_reach(xy[witnesses]))
    enough = heard.sum(axis=1) >= _FEWEST
    if not enough.any():
        return result
    sites, around = sites[enough], np.where(heard, np.log(f0_hz[witnesses])[nearest], np.nan)[enough]
    own, median = np.log(f0_hz[sites]), np.nanmedian(around, axis=1)
    off = abs(own - median)
    spread = 1.4826 * np.nanmedian(abs(around - median[:, None]), axis=1)
    limit = np.maximum(np.maximum(np.log(1.2), 3 * spread), 3.5 * 1.4826 * np.median(off))
    allies = (abs(around - own[:, None]) < off[:, None] / 3).sum(axis=1)
    odd = (off > limit) & (allies <= 1)
    result[sites[odd]] = np.exp(median[odd])
    return result


def recurring_lines(xy: FloatArray, lines_hz: Sequence[Sequence[float]]) -> dict[int, list[float]]:
    """By site, those of its narrow peaks that other sites, some of them distant, have more often than by chance."""
    found = [(frequency, site) for site, own in enumerate(lines_hz) if np.isfinite(xy[site, 0]) for frequency in own]
    result: dict[int, list[float]] = {}
    if len(found) < 2:
        return result
    frequency, sites = np.array(sorted(found)).T
    sites = sites.astype(int)
    first, last = (np.searchsorted(frequency, frequency * factor) for factor in (1 / _SAME_LINE, _SAME_LINE))
    by_chance = (len(found) - 1) * 2 * np.log(_SAME_LINE) / np.log(100)  # if lines were spread over two decades
    for own, site, low, high in zip(frequency.tolist(), sites.tolist(), first, last):
        others = np.unique(sites[low:high])
        distant = np.hypot(*(xy[others] - xy[site]).T).max() >= _DISTANT_M
        if distant and pdtrc(len(others) - 2, by_chance) < _BY_CHANCE:
            result.setdefault(site, []).append(own)
    return result
