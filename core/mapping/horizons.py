"""Where sites have several peaks, choose among them so that a map follows one contrast."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ..arrays import FloatArray
from .grid import natural_reach, neighbour_pairs

Peaks = Sequence[tuple[float, float]]  # each peak's frequency, and the site's own probability that it is f0
_CONTINUES_WITHIN = math.log(1.45)
_SHALLOW_MUST_LEAD_BY = 1.5  # the bedrock is the deeper contrast, so a near tie goes to that
_FEWEST = 3


def follow_horizon(xy: FloatArray, peaks: Sequence[Peaks]) -> dict[int, float]:
    """For each site with several peaks, that of the horizon which most sites around it prefer, if it is on one.

    Peaks of neighbouring sites at nearly one frequency are a horizon. Two horizons are compared only where they meet,
    so a fault, across which all peaks jump, stands.
    """
    sites = [index for index, own in enumerate(peaks) if own and np.isfinite(xy[index, 0])]
    if len(sites) < _FEWEST or all(len(peaks[site]) == 1 for site in sites):
        return {}
    pairs = np.array(sites)[neighbour_pairs(xy[sites])]
    pairs = pairs[np.hypot(*(xy[pairs[:, 0]] - xy[pairs[:, 1]]).T) <= 4 * natural_reach(xy[sites])].tolist()
    horizons, around = _horizons(peaks, sites, pairs), defaultdict(set)
    for first, second in pairs:
        around[first].add(second)
        around[second].add(first)
    verdicts: dict[tuple[int, int], bool] = {}

    def shallow_wins(deep: dict[int, float], shallow: dict[int, float]) -> bool:
        if (key := (id(deep), id(shallow))) not in verdicts:
            both = deep.keys() & shallow.keys()
            voters = both.union(*(around[site] for site in both))
            votes = [sum(horizon.get(site, 0) for site in voters) for horizon in (deep, shallow)]
            verdicts[key] = votes[1] > _SHALLOW_MUST_LEAD_BY * votes[0]
        return verdicts[key]

    chosen = {}
    for site in (site for site in sites if len(peaks[site]) > 1):
        best, *others = sorted(frequency for frequency, _ in peaks[site])
        for frequency in others:
            best = frequency if shallow_wins(horizons[site, best], horizons[site, frequency]) else best
        if len(horizons[site, best]) >= _FEWEST:
            chosen[site] = best
    return chosen


def _horizons(
    peaks: Sequence[Peaks], sites: list[int], pairs: list[list[int]]
) -> dict[tuple[int, float], dict[int, float]]:
    """For each site's peak, its horizon: the sites on it, with their probabilities. The closest peaks join first."""
    horizons = {(site, frequency): {site: share} for site in sites for frequency, share in peaks[site]}
    members = {id(horizon): [peak] for peak, horizon in horizons.items()}
    links = (
        (abs(math.log(ours / theirs)), (first, ours), (second, theirs))
        for first, second in pairs
        for ours, _ in peaks[first]
        for theirs, _ in peaks[second]
    )
    for _, first, second in sorted(link for link in links if link[0] <= _CONTINUES_WITHIN):
        small, large = sorted((horizons[first], horizons[second]), key=len)
        if small is not large and not any(site in large for site in small):
            large.update(small)
            for peak in (moving := members.pop(id(small))):
                horizons[peak] = large
            members[id(large)] += moving
    return horizons
