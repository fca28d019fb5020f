"""Where sites have several peaks, choose among them so that a map follows one contrast."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray
from .grid import natural_reach, neighbour_pairs

Peaks = Sequence[tuple[float, float]]  # each peak's frequency in Hz, and the site's own probability that it is f0
_SitePeak = tuple[int, float]  # a site's index, and the frequency of one of its peaks

_CONTINUES_WITHIN = math.log(1.45)  # neighbours' peaks within this ratio may be one horizon
_SHALLOW_MUST_LEAD_BY = 1.5  # the bedrock is the deeper contrast, so a near tie goes to that
_FEWEST_SITES = 3  # on a horizon that is worth following
_NEIGHBOURS_WITHIN_REACHES = 4


@dataclass(eq=False)
class _Horizon:
    """Peaks of neighbouring sites at nearly one frequency, at most one to a site."""

    peaks: list[_SitePeak]
    probabilities: dict[int, float]  # by site, that its peak on this horizon is f0

    def votes(self, sites: set[int]) -> float:
        """Sum up how much some sites prefer this horizon."""
        return sum(self.probabilities.get(site, 0) for site in sites)


def follow_horizon(xy: FloatArray, peaks: Sequence[Peaks]) -> dict[int, float]:
    """For each site with several peaks, choose the one on the horizon that most sites around it prefer, if any.

    Peaks of neighbouring sites at nearly one frequency are a horizon. Two horizons are compared only where they meet,
    so a fault, across which all peaks jump, stands.
    """
    sites = [index for index, own in enumerate(peaks) if own and np.isfinite(xy[index, 0])]
    if len(sites) < _FEWEST_SITES or all(len(peaks[site]) == 1 for site in sites):
        return {}
    pairs = _near_pairs(xy, sites)
    horizon_of = _trace_horizons(peaks, sites, pairs)
    neighbours: dict[int, set[int]] = defaultdict(set)
    for first, second in pairs:
        neighbours[first].add(second)
        neighbours[second].add(first)

    shallow_wins: dict[tuple[_Horizon, _Horizon], bool] = {}
    chosen = {}
    for site in sites:
        if len(peaks[site]) == 1:
            continue
        best, *higher = sorted(frequency for frequency, _ in peaks[site])
        for frequency in higher:
            deep = horizon_of[site, best]
            shallow = horizon_of[site, frequency]
            if (deep, shallow) not in shallow_wins:
                shallow_wins[deep, shallow] = _is_shallow_preferred(deep, shallow, neighbours)
            if shallow_wins[deep, shallow]:
                best = frequency
        if len(horizon_of[site, best].peaks) >= _FEWEST_SITES:
            chosen[site] = best
    return chosen


def _near_pairs(xy: FloatArray, sites: list[int]) -> list[list[int]]:
    """List the natural neighbours among some sites, without those across a wide gap."""
    pairs = np.array(sites)[neighbour_pairs(xy[sites])]
    distance_m = np.hypot(*(xy[pairs[:, 0]] - xy[pairs[:, 1]]).T)
    return pairs[distance_m <= _NEIGHBOURS_WITHIN_REACHES * natural_reach(xy[sites])].tolist()


def _is_shallow_preferred(deep: _Horizon, shallow: _Horizon, neighbours: dict[int, set[int]]) -> bool:
    """Let the sites that are on both horizons vote, together with their neighbours."""
    on_both = deep.probabilities.keys() & shallow.probabilities.keys()
    voters = on_both.union(*(neighbours[site] for site in on_both))
    return shallow.votes(voters) > _SHALLOW_MUST_LEAD_BY * deep.votes(voters)


def _trace_horizons(peaks: Sequence[Peaks], sites: list[int], pairs: list[list[int]]) -> dict[_SitePeak, _Horizon]:
    """Find the horizon of every peak. Each starts alone, and those closest in frequency join first."""
    horizon_of = {}
    for site in sites:
        for frequency, probability in peaks[site]:
            horizon_of[site, frequency] = _Horizon([(site, frequency)], {site: probability})

    for first, second in _links(peaks, pairs):
        small, large = sorted((horizon_of[first], horizon_of[second]), key=lambda horizon: len(horizon.peaks))
        if small is large or any(site in large.probabilities for site in small.probabilities):
            continue
        large.probabilities.update(small.probabilities)
        large.peaks += small.peaks
        for peak in small.peaks:
            horizon_of[peak] = large
    return horizon_of


def _links(peaks: Sequence[Peaks], pairs: list[list[int]]) -> list[tuple[_SitePeak, _SitePeak]]:
    """List the pairs of neighbours' peaks that may be one horizon, the closest in frequency first."""
    links = []
    for first, second in pairs:
        for first_hz, _ in peaks[first]:
            for second_hz, _ in peaks[second]:
                step = abs(math.log(first_hz / second_hz))
                if step <= _CONTINUES_WITHIN:
                    links.append((step, (first, first_hz), (second, second_hz)))
    return [(one, other) for _, one, other in sorted(links)]
