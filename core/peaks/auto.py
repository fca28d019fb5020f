"""The automatic choice: which humps of a curve are real peaks, and which of them is the ground's f0."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Callable, NamedTuple, TypeVar

import numpy as np
from scipy.special import ndtr

from ..spectra.lines import Line
from . import weights
from .evidence import Evidence, Peak
from .grid import STEP
from .maxima import snap_to_peak
from .summits import Summit, line_trait

MIN_AMPLITUDE = 2.0  # the H/V that SESAME asks of a clear peak
NOISE_BELOW_HZ = 1.5  # wind, tilt and sensor noise mostly raise H/V up to about here
REAL = 0.5  # the probability from which a hump is a real peak
SPIKE = 1.3  # a summit's factor over the curve at 12% to each side, below which it is a mere ripple
OWN_PREFERENCES = ("largest", "lowest")  # the values of ``prefer`` that choose among a site's peaks by a rule

_AGREES_WITHIN = 1.2  # a factor in frequency
_REFINED_WITHIN = 1.08  # the factor in frequency within which a summit is moved to the curve's own maximum
_FAR_LESS_LIKELY = 0.2  # a share of the probability of a hump's likeliest summit
_ALWAYS_JOINED = 0.18  # in ln(f): summits this near are one hump, whatever lies between them
_PARTING_VALLEY = 1.3  # a valley this far below the lower of two summits makes them two peaks
_STATURE_ERROR = 0.1  # of the difference between two peaks, from one day's sources to another's

Item = TypeVar("Item")


@dataclass(frozen=True, eq=False)
class Hump:
    """One peak: its tallest summit, with the ripples that no deep valley parts from it."""

    summit: Summit
    tops: list[int]  # the cells of that summit and then of the ripples
    realness: float  # the probability that it is a peak of the ground

    @property
    def is_real(self) -> bool:
        return self.realness >= REAL


class Rival(NamedTuple):
    """A peak that may be f0: the probability that it is real, its ln(H/V), and the standard error of that."""

    realness: float
    stature: float
    error: float


def humps_of(evidence: Evidence, summits: Sequence[Summit]) -> list[Hump]:
    """Group summits into humps.

    A hump is as likely as its likeliest summit. Its top is the tallest, unless that is far less likely.
    """
    groups: list[list[Summit]] = []  # each has its likeliest summit first
    for summit in sorted(summits, key=lambda summit: -summit.realness):
        joined = next((group for group in groups if _are_joined(evidence, group[0].top, summit.top)), None)
        if joined and _may_join(summit, joined):
            joined.append(summit)
        else:
            groups.append([summit])
    return [_hump_of(group) for group in groups]


def _are_joined(evidence: Evidence, first_top: int, second_top: int) -> bool:
    """Tell whether two summits are too near, or the valley between them too shallow, for them to be two peaks."""
    low, high = sorted((first_top, second_top))
    if (high - low) * STEP < _ALWAYS_JOINED:
        return True
    between = evidence.log_hv[low : high + 1]
    valley_depth = min(between[0], between[-1]) - between.min()
    return bool(valley_depth < math.log(_PARTING_VALLEY))


def _may_join(summit: Summit, group: Sequence[Summit]) -> bool:
    """Tell whether a summit may join a group. One that is far less likely must not become its top."""
    if summit.realness >= _FAR_LESS_LIKELY * group[0].realness:
        return True
    return summit.height < max(member.height for member in group)


def _hump_of(group: Sequence[Summit]) -> Hump:
    tallest = max(group, key=lambda summit: summit.height)
    ripples = [summit.top for summit in group if summit is not tallest]
    return Hump(tallest, [tallest.top, *ripples], group[0].realness)


def shares_of(rivals: Sequence[Rival]) -> list[float]:
    """Give the probability that each peak is the tallest real one, if any is real."""
    real, statures, errors = np.array(rivals, dtype=float).reshape(-1, 3).T
    spread = np.sqrt(_STATURE_ERROR**2 + errors[:, None] ** 2 + errors**2)
    # The probability that the peak of a column is real, and taller than that of a row.
    outdone = real * ndtr((statures - statures[:, None]) / spread)
    np.fill_diagonal(outdone, 0)
    shares = real * np.prod(1 - outdone, axis=1)
    return (shares / max(shares.sum(), 1e-300)).tolist()


def peak_at(evidence: Evidence, summit: Summit) -> Peak:
    """Gather the evidence on a summit, with its frequency refined on the curve itself."""
    frequency_hz = snap_to_peak(evidence.curve, summit.frequency_hz, within=_REFINED_WITHIN)
    return evidence.peak(frequency_hz, summit.frequency_hz)


def _traits_of(peak: Peak, lines: Sequence[Line]) -> dict[str, float]:
    traits = peak.traits
    if not traits:  # release 0.1.0 stored none, so only the plainest are known
        traits = {
            "frequency": peak.frequency_hz,
            "height": peak.amplitude,
            "body": peak.amplitude,
            "rise": peak.rise,
            "fall": peak.fall,
            "plunge": peak.fall,
        }
    return {**traits, **line_trait(peak.frequency_hz, lines)}


def realness(peak: Peak, lines: Sequence[Line]) -> float:
    """Give the probability that a peak is one of the ground."""
    return weights.realness(_traits_of(peak, lines))


def doubt_about(traits: Mapping[str, float]) -> str:
    """Name the test that a summit does worst in: ``machine``, ``noise`` or ``slight``."""
    passing = weights.passing_probabilities(traits)
    is_ripple = traits.get("spike", 1) < SPIKE and "line" not in traits
    if is_ripple:  # no machine is blamed for it
        passing[weights.SLIGHT] *= passing.pop(weights.MACHINE)
    return min(passing, key=lambda test: passing[test])


def objection(peak: Peak, lines: Sequence[Line]) -> str:
    """Name the reason why a summit is more likely than not no peak of the ground. It is empty for a real peak."""
    if realness(peak, lines) >= REAL:
        return ""
    return doubt_about(_traits_of(peak, lines))


def agrees(peak: Peak, frequency_hz: float) -> bool:
    """Tell whether a frequency is within 20% of a peak."""
    return abs(math.log(frequency_hz / peak.frequency_hz)) <= math.log(_AGREES_WITHIN)


def agreeing(peak: Peak, picks: Mapping[str, float | None]) -> list[str]:
    """List the methods whose pick is within 20% of a peak."""
    return [method for method, pick_hz in picks.items() if pick_hz and agrees(peak, pick_hz)]


def preferred(
    peaks: Sequence[Item], prefer: str, frequency_of: Callable[[Item], float], height_of: Callable[[Item], float]
) -> list[Item]:
    """Move the ``largest`` or the ``lowest`` of some real peaks to the front. Other preferences change nothing.

    ``lowest`` passes over a peak that rises less than a quarter as far above 1 as the tallest.
    """
    if not peaks or prefer not in OWN_PREFERENCES:
        return list(peaks)
    tallest = max(peaks, key=height_of)
    if prefer == "largest":
        chosen = tallest
    else:
        serious = [peak for peak in peaks if height_of(peak) - 1 >= (height_of(tallest) - 1) / 4]
        chosen = min(serious, key=lambda peak: (frequency_of(peak), height_of(peak)))
    return [chosen, *(peak for peak in peaks if peak is not chosen)]
