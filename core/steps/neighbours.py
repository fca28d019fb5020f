"""What a site's neighbours say about its peak: which one to follow, whether it fits, and whether it is a machine's."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import FloatArray
from ..feedback import Feedback, some
from ..fields import SiteRecord
from ..flags import Flag, Quality
from ..mapping.horizons import follow_horizon
from ..mapping.neighbours import contradictions, recurring_lines
from ..peaks.verdict import Edit
from .curves import Reading

_MANUAL_VOTES = 8.0  # of a manual pick for its horizon, where a site's own peaks share one
_MIXED_SHARE = 0.05  # of the sites; where as many would change their peak, the user is told
_AGREES_WITHIN = 1.25  # the factor by which another peak may miss the neighbours' and still agree
_SAME_LINE = 0.03  # f0 is a narrow peak itself, if it lies within this share of it


def with_horizons(
    xy: FloatArray, readings: Sequence[Reading], edits: Sequence[Edit], feedback: Feedback
) -> list[Reading]:
    """Give each site that asks for it the peak that its neighbours choose. Of the others, the log only tells."""
    peaks = [_votes(reading, edit) for reading, edit in zip(readings, edits)]
    chosen = follow_horizon(xy, peaks)
    asked = {index for index in chosen if readings[index].follows_neighbours}
    switched = {index for index, f0 in chosen.items() if f0 != peaks[index][0][0]}
    if asked:
        feedback.info(
            f"{len(switched & asked)} site(s) follow their neighbours to another of their peaks; f0_auto has their own."
        )
    mixed = switched - asked
    if len(mixed) >= max(2, _MIXED_SHARE * sum(map(bool, peaks))):
        feedback.warn(
            f"The survey seems to mix two contrasts: {len(mixed)} site(s) have another peak that follows their "
            "neighbours. With the auto picker, prefer=neighbours takes those. "
            "Look first: where they lie together, they may be a real basin."
        )
    return [replace(one, horizon_hz=chosen[index] if index in asked else None) for index, one in enumerate(readings)]


def _votes(reading: Reading, edit: Edit) -> list[tuple[float, float]]:
    """List a site's peaks, its own choice first, each with its weight."""
    f0 = edit.f0_hz if edit.overrules else reading.fields.f0
    if edit.excluded or not f0:
        return []
    if edit.overrules:
        return [(f0, _MANUAL_VOTES)]
    if not reading.shares:
        return [(f0, 1.0)]
    return list(zip([f0, *reading.rivals], reading.shares))


def is_trusted(quality: str | None, flags: frozenset[Flag]) -> bool:
    """Tell whether a site's peak may speak against its neighbours'."""
    return quality in (Quality.GOOD, Quality.FAIR) and Flag.EXCLUDED not in flags


def contradicting_f0(xy: FloatArray, f0s: Sequence[float | None], trusted: Sequence[bool]) -> dict[int, float]:
    """For each row whose neighbours contradict its f0, give the frequency that they suggest."""
    f0 = np.array(f0s, dtype=float)
    f0[np.isnan(xy[:, 0]) | ~(f0 > 0)] = np.nan
    expected = contradictions(xy, f0, np.isfinite(f0) & np.array(trusted, bool))
    return {index: float(expected[index]) for index in np.flatnonzero(np.isfinite(expected)).tolist()}


def contradicted(site: SiteRecord, expected_hz: float, rivals: Sequence[float]) -> SiteRecord:
    """Flag a site, and offer a peak of its own that would agree. Its pick stays, and so does what a person decided."""
    if site.is_decided:
        return site
    agreeing = [rival for rival in rivals if abs(math.log(rival / expected_hz)) < math.log(_AGREES_WITHIN)]
    nearest = min(agreeing, key=lambda rival: abs(math.log(rival / expected_hz)), default=None)
    offer = f"; its peak at {nearest:.3g} Hz would agree" if nearest else ""
    site = replace(site, f0_alt=nearest, quality=Quality.FAIR if site.quality is Quality.GOOD else site.quality)
    return site.with_flag(Flag.NEIGHBOURS, f"The neighbouring sites are near {expected_hz:.3g} Hz{offer}.")


def with_recurring_lines(xy: FloatArray, readings: Sequence[Reading], feedback: Feedback) -> list[Reading]:
    """Give each site those of its narrow peaks that recur at distant sites."""
    found = recurring_lines(xy, [reading.spikes for reading in readings])
    if found:
        lines = sorted({float(f"{line:.2g}") for own in found.values() for line in own})
        feedback.warn(
            f"A narrow peak near {some([f'{line:g}' for line in lines])} Hz recurs at {len(found)} distant sites. "
            "It is likely a machine's or the instrument's, and not the ground's."
        )
    return [replace(reading, recurring_hz=found.get(index, ())) for index, reading in enumerate(readings)]


def flagged_as_recurring(site: SiteRecord, lines_hz: Sequence[float]) -> SiteRecord:
    """Flag a site whose narrow peaks recur, and lower its quality if one of them is its automatic f0."""
    if not lines_hz:
        return site
    listed = ", ".join(f"{line:.3g}" for line in lines_hz)
    site = site.with_flag(Flag.RECURRING_LINE, f"Its narrow peak at {listed} Hz recurs at distant sites.")
    if not site.f0 or site.is_decided or not any(abs(line / site.f0 - 1) < _SAME_LINE for line in lines_hz):
        return site
    return replace(site, quality=Quality.POOR if site.f1 or site.quality is Quality.POOR else Quality.FAIR)
