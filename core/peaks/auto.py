"""The automatic choice: which humps of a curve are real peaks, and which of them is the ground's f0."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Callable, TypeVar

import numpy as np
from scipy.special import ndtr

from ..spectra.lines import Line
from . import weights
from .evidence import STEP, Evidence, Peak
from .maxima import snap_to_peak
from .summits import Summit, line_trait, summits_of

MIN_AMPLITUDE = 2.0
TROUGH = 1.25  # a sag of the vertical spectrum that is worth a mention
NOISE_BELOW_HZ = 1.5  # wind, tilt and sensor noise mostly raise H/V up to about here
REAL = 0.5
_AGREES_WITHIN = 1.2
_SPIKE = 1.3
_UNLIKELY = 0.2
_PARTED = 1.3  # a valley this far below the lower of two summits makes them two peaks
_STATURE_ERROR = 0.1  # of the difference between two peaks, from one day's sources to another's
Item = TypeVar("Item")


@dataclass(frozen=True, eq=False)
class Hump:
    """One peak: its top, the ripples that no deep valley parts from it, and the probability that it is the ground's."""

    best: Summit
    tops: list[int]
    real: float


def humps_of(evidence: Evidence, summits: Sequence[Summit]) -> list[Hump]:
    """A hump is as likely as its likeliest summit. Its top is the tallest, unless that is far less likely."""
    groups: list[list[Summit]] = []
    for summit in sorted(summits, key=lambda one: -one.real):
        near = (group for group in groups if _are_joined(evidence, group[0].top, summit.top))
        if (group := next(near, None)) and (
            summit.real >= _UNLIKELY * group[0].real or summit.height < max(one.height for one in group)
        ):
            group.append(summit)
        else:
            groups.append([summit])
    tops = [max(group, key=lambda one: one.height) for group in groups]
    return [
        Hump(top, [top.top, *(one.top for one in group if one is not top)], group[0].real)
        for top, group in zip(tops, groups)
    ]


def _are_joined(evidence: Evidence, first: int, second: int) -> bool:
    low, high = sorted((first, second))
    between = evidence.log_hv[low : high + 1]
    return (high - low) * STEP < 0.18 or bool(min(between[0], between[-1]) - between.min() < math.log(_PARTED))


def shares_of(peaks: Sequence[tuple[float, float, float]]) -> list[float]:
    """The probability that each is the tallest real one, if any is real; from its own, its stature and that's error."""
    real, statures, errors = np.array(peaks, dtype=float).reshape(-1, 3).T
    spread = np.sqrt(_STATURE_ERROR**2 + errors[:, None] ** 2 + errors**2)
    outdone = real * ndtr((statures - statures[:, None]) / spread)
    np.fill_diagonal(outdone, 0)
    shares = real * np.prod(1 - outdone, axis=1)
    return list((shares / max(shares.sum(), 1e-300)).tolist())


def peak_at(evidence: Evidence, summit: Summit) -> Peak:
    """With its frequency refined on the curve itself."""
    return evidence.peak(snap_to_peak(evidence.curve, summit.frequency_hz, within=1.08), summit.frequency_hz)


def candidates(evidence: Evidence, low_hz: float, high_hz: float) -> list[Peak]:
    """Every summit in range that is worth weighing."""
    return [peak_at(evidence, summit) for summit in summits_of(evidence, low_hz, high_hz, ())]


def _traits(peak: Peak, lines: Sequence[Line] = ()) -> dict[str, float]:
    """A peak that release 0.1.0 stored has only the plainest."""
    plain = {"frequency": peak.frequency_hz, "height": peak.amplitude, "body": peak.amplitude}
    plain.update(rise=peak.rise, fall=peak.fall, plunge=peak.fall)
    return {**(peak.traits or plain), **line_trait(peak.frequency_hz, lines)}


def realness(peak: Peak, lines: Sequence[Line]) -> float:
    """The probability that it is a peak of the ground."""
    return weights.realness(_traits(peak, lines))


def doubt_about(traits: Mapping[str, float]) -> str:
    """The test that a summit does worst in: ``machine``, ``noise`` or ``slight``."""
    passes = weights.doubts(traits)
    if traits.get("spike", 1) < _SPIKE and "line" not in traits:  # a mere ripple
        passes["slight"] *= passes.pop("machine")
    return min(passes, key=passes.__getitem__)


def objection(peak: Peak, lines: Sequence[Line]) -> str:
    """Why a summit is more likely than not no peak of the ground. Empty if it is one."""
    return "" if realness(peak, lines) >= REAL else doubt_about(_traits(peak, lines))


def agreeing(peak: Peak, picks: Mapping[str, float | None]) -> list[str]:
    """The methods whose pick is within 20% of the peak."""
    limit = math.log(_AGREES_WITHIN)
    return [method for method, pick in picks.items() if pick and abs(math.log(pick / peak.frequency_hz)) <= limit]


def points(peak: Peak, picks: Mapping[str, float | None]) -> float:
    """The logarithm of its height, times the probability that it is real. The published pickers have no say in it."""
    return realness(peak, ()) * math.log(peak.amplitude)


def preferred(items: Sequence[Item], prefer: str, place: Callable[[Item], tuple[float, float]]) -> list[Item]:
    """Real peaks, with the chosen one moved to the front. ``place`` gives a peak's frequency and height.

    ``lowest`` passes over a peak that rises less than a quarter as far above 1 as the tallest.
    """
    if not items or prefer not in ("largest", "lowest"):
        return list(items)
    tallest = max(items, key=lambda item: place(item)[1])
    serious = [item for item in items if place(item)[1] - 1 >= (place(tallest)[1] - 1) / 4]
    first = tallest if prefer == "largest" else min(serious, key=place)
    return [first, *(item for item in items if item is not first)]


def ranked(peaks: Sequence[Peak], picks: Mapping[str, float | None], prefer: str) -> list[Peak]:
    """Real peaks, the chosen one first and the others by their evidence."""
    order = sorted(peaks, key=lambda peak: -points(peak, picks))
    return preferred(order, prefer, lambda peak: (peak.frequency_hz, peak.amplitude))
