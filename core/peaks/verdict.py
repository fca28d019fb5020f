"""From a measurement to the site's peak, its quality and the reasons."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import InputError
from ..fields import PEAK_FIELDS
from ..flags import FLAGS
from ..formats.model import Curve
from ..settings import Settings
from . import auto, quality
from .choice import MOST_PEAKS, Choice, Sureness
from .evidence import Evidence, Peak
from .maxima import plain_maximum, snap_to_peak
from .measurement import Measurement, curve_of, kept_windows
from .sesame import tally
from .summits import Summit

METHOD_FIELDS = {"lowpass": "f0_lowpass", "window": "f0_window", "phase": "f0_phase", "maximum": "f0_max"}
SAME_PEAK = 0.1  # two frequencies within this share are one peak
_NO_PEAK_BY_HAND = "Marked by hand as having no peak."
_STIFF_BY_HAND = "It counts as stiff ground."
_NARROW = 1.6  # a summit's factor over the curve at 12% to each side
_OBJECTIONS = {
    "machine": "It is a machine's peak, not the ground's.",
    "noise": "It looks like low-frequency noise, not the ground's peak.",
    "slight": "The curve has no clear peak there.",
}


@dataclass(frozen=True)
class Edit:
    """What a person decided about a site. The default changes nothing."""

    f0_hz: float | None = None
    no_peak: bool = False
    excluded: bool = False
    dropped_s: tuple[float, ...] = ()  # the middle of each dropped window
    accepted_hz: float | None = None  # the f0 that was accepted; 0 where there was none
    restored_s: tuple[float, ...] = ()  # the middle of each rejected window that was taken back

    @property
    def overrules(self) -> bool:
        """Whether it takes the place of the picker's choice."""
        return self.no_peak or self.f0_hz is not None


@dataclass(frozen=True)
class Verdict:
    """``peak`` holds the evidence on ``f0_hz``, where there is a curve to give any."""

    quality: str
    reason: str
    picked_by: str | None = None
    f0_hz: float | None = None
    peak: Peak | None = None
    others: tuple[Peak, ...] = ()
    picks: dict[str, float | None] = field(default_factory=dict)
    flags: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    n_windows: int | None = None
    header_f0_hz: float | None = None
    polarisation: tuple[float, float] | None = None
    automatic_f0_hz: float | None = None  # what the picker gave, before any edit
    interval_hz: tuple[float, float] | None = None  # 95%, of the ground's f0
    shares: tuple[float, ...] = ()  # the probability of being f0, of ``peak`` and then of each of the others
    spikes_hz: tuple[float, ...] = ()  # the narrow peaks that show in the curve, whatever was made of them

    def fields(self) -> dict[str, Any]:
        """The site's output fields."""
        values: dict[str, Any] = dict.fromkeys(item.name for item in PEAK_FIELDS)
        flags = [flag for flag in FLAGS if flag in self.flags]
        values.update({METHOD_FIELDS[method]: pick for method, pick in self.picks.items()})
        values.update(
            f0=self.f0_hz,
            t0=1 / self.f0_hz if self.f0_hz else None,
            quality=self.quality,
            flags=",".join(flags),
            message=" ".join(filter(None, [self.reason, *(self.flags[flag] for flag in flags), *self.notes])),
            picked_by=self.picked_by,
            f0_auto=self.automatic_f0_hz,
            f0_header=self.header_f0_hz,
            n_windows=self.n_windows,
        )
        if self.peak:
            values.update(a0=self.peak.amplitude, f0_std=self.peak.std_hz)
            values.update(sesame_rel=tally(self.peak.sesame, "R")[0], sesame_clr=tally(self.peak.sesame, "C")[0])
        if self.interval_hz:
            values["f0_lo"], values["f0_hi"] = self.interval_hz
        for number, other in enumerate(self.others[: MOST_PEAKS - 1], 1):
            values.update({f"f{number}": other.frequency_hz, f"a{number}": other.amplitude})
        if self.polarisation:
            values["pol_az"], values["pol_ratio"] = self.polarisation
        return values


@dataclass(frozen=True, eq=False)
class Site:
    """What was measured at a site, with the settings used, the automatic verdict and any edit."""

    measurement: Measurement
    settings: Settings
    automatic: Verdict
    edit: Edit
    horizon_hz: float | None = None  # the one of its peaks that the neighbouring sites chose

    @cached_property
    def verdict(self) -> Verdict:
        plain = self.edit == Edit() and not self.horizon_hz
        return self.automatic if plain else judge(self.measurement, self.settings, self.edit, self.horizon_hz)

    @cached_property
    def curve(self) -> Curve | None:
        return curve_of(self.measurement, self.settings.averaging, self.edit.dropped_s, restored_s=self.edit.restored_s)


def judge(
    measurement: Measurement, settings: Settings, edit: Edit | None = None, horizon_hz: float | None = None
) -> Verdict:
    """Choose the peak with the settings' picker, unless the neighbours' horizon or an edit overrules it."""
    edit = edit or Edit()
    shown = curve_of(measurement, settings.averaging, edit.dropped_s, restored_s=edit.restored_s)
    picks: dict[str, float | None] = {
        method: (min(found) if settings.prefer == "lowest" else found[0]) if found else None
        for method, found in measurement.picks.items()
    }
    if shown is None:
        return marked(_without_vertical(measurement, picks, edit), edit)
    search, lines = measurement.search_hz, measurement.lines
    picks["maximum"] = plain_maximum(shown, *search)
    choice = Choice(evidence_of(measurement, settings, edit), search, lines, settings.prefer)
    automatic = _automatic(choice, settings.picker, picks)
    f0, picked_by = automatic, settings.picker
    if edit.overrules:
        f0, picked_by = None if edit.no_peak else edit.f0_hz, "manual"
    elif horizon_hz and choice.real:
        f0 = min((peak.frequency_hz for peak in choice.real), key=lambda own: abs(math.log(own / horizon_hz)))
        picked_by = picked_by if f0 == automatic else "neighbours"
    flags = {**quality.curve_flags(choice.evidence, search, lines, choice.real), **measurement.flags}
    flags.update(quality.hump_flags(choice, flags, f0))
    verdict = Verdict(
        quality="no-peak",
        reason=_NO_PEAK_BY_HAND,
        picked_by=picked_by,
        f0_hz=f0,
        picks=picks,
        flags=flags,
        notes=measurement.notes,
        n_windows=shown.n_windows,
        header_f0_hz=shown.header.get("f0"),
        automatic_f0_hz=automatic,
        spikes_hz=_spikes(choice, measurement, shown),
    )
    if f0:
        accepted = bool(edit.accepted_hz and math.isclose(edit.accepted_hz, f0, rel_tol=SAME_PEAK))
        settled = edit.overrules or accepted or bool(horizon_hz)
        verdict = _with_peak(verdict, f0, choice, measurement, settings.prefer, settled)
        if (
            horizon_hz
            and not (edit.overrules or accepted)
            and verdict.quality == "good"
            and verdict.peak in choice.real
        ):
            verdict = replace(verdict, quality="good" if choice.share_of(verdict.peak) > 0.97 else "fair")
    elif edit.overrules:
        verdict = replace(verdict, flags={**flags, "flat": _STIFF_BY_HAND})
    else:
        verdict = _without_peak(verdict, choice, measurement)
    return marked(verdict, edit)


def _automatic(choice: Choice, picker: str, picks: dict[str, float | None]) -> float | None:
    if picker == "auto":
        return choice.real[0].frequency_hz if choice.real else None
    pick = picks.get(picker)  # a published picker may give a number even on a flat curve
    return pick if pick and (choice.real or _is_raised(choice.evidence, pick)) else None


def _is_overtone(summit: Summit, choice: Choice) -> bool:
    """Whether it is lower than the ground's peak, at about three times its frequency. That is narrow too."""
    return any(
        abs(math.log(summit.frequency_hz / (2.9 * peak.frequency_hz))) < 0.15
        and choice.evidence.curve.at(summit.frequency_hz) < peak.amplitude
        for peak in choice.real[:1]
    )


def _spikes(choice: Choice, measurement: Measurement, shown: Curve) -> tuple[float, ...]:
    narrow = [hump.best for hump in choice.humps if hump.best.traits["spike"] >= _NARROW]
    narrow = [one for one in (*choice.rejected("machine"), *narrow) if not _is_overtone(one, choice)]
    found = [snap_to_peak(shown, summit.frequency_hz, 1.05) for summit in narrow]
    low, high = measurement.search_hz
    for line in (line.frequency_hz for line in measurement.lines if low <= line.frequency_hz <= high):
        found += [line] * (shown.at(line) >= 1.2 * choice.evidence.curve.at(line))
    return tuple(sorted({float(f"{frequency:.4g}") for frequency in found}))


def _with_peak(
    verdict: Verdict, f0: float, choice: Choice, measurement: Measurement, prefer: str, settled: bool
) -> Verdict:
    peak = next((peak for peak in choice.real if peak.frequency_hz == f0), None) or choice.evidence.peak(f0)
    others, sure = choice.others(f0), choice.sureness(peak, settled)
    own = quality.peak_flags(peak, others, choice.evidence.curve, measurement.search_hz, verdict.picks)
    flags = {**verdict.flags, **own}
    grade, directions = quality.grade_of(peak, sure, flags), measurement.polarisation
    return replace(
        verdict,
        quality="fair" if grade == "poor" and verdict.picked_by == "manual" else grade,  # a person has looked
        reason=_why_this(peak, others, sure, measurement, str(verdict.picked_by), prefer),
        peak=peak,
        others=tuple(others),
        flags=flags,
        polarisation=directions.strongest(int(abs(measurement.frequency_hz - f0).argmin())) if directions else None,
        interval_hz=sure.interval_hz,
        shares=(sure.share, *map(choice.share_of, others)),
    )


def _without_peak(verdict: Verdict, choice: Choice, measurement: Measurement) -> Verdict:
    evidence, search, picker = choice.evidence, measurement.search_hz, str(verdict.picked_by)
    if measurement.imported and quality.is_lifeless(measurement.imported):
        reason = "There is no ground motion in this curve: it is as level and steady as a digitiser's own noise."
        return replace(verdict, quality="failed", reason=reason)
    flags = {**verdict.flags, **quality.beyond_range(evidence, search, measurement.lines)}
    span = "{:.3g} and {:.3g} Hz".format(*search)
    if picker == "phase" and measurement.imported:
        reason = "The phase picker needs a record, and this site has only a curve. Use another picker."
    elif choice.real:
        reason = (
            f"The {picker} picker finds no peak between {span}; auto finds one at {choice.real[0].frequency_hz:.3g} Hz."
        )
    elif why := quality.why_not_flat(choice, search, flags):
        reason = f"No peak stands out between {span}, but the curve cannot tell that the ground is stiff: {why}."
    else:
        reason = f"No peak stands out between {span}."
        flags["flat"] = "The curve is flat, as on rock or very stiff ground."
    return replace(verdict, reason=reason, flags=flags)


def by_hand_alone(edit: Edit, automatic_f0_hz: float | None) -> Verdict:
    """The verdict of an edit that overrules, where there is no H/V curve to weigh it on."""
    f0 = None if edit.no_peak else edit.f0_hz
    grade, reason = ("fair", f"Picked by hand at {f0:.3g} Hz.") if f0 else ("no-peak", _NO_PEAK_BY_HAND)
    flags = {} if f0 else {"flat": _STIFF_BY_HAND}
    return Verdict(grade, reason, "manual", f0, flags=flags, automatic_f0_hz=automatic_f0_hz)


def marked(verdict: Verdict, edit: Edit) -> Verdict:
    """With an edit's exclusion and acceptance. An acceptance lapses if the result is no longer what was accepted."""
    flags, notes, grade = dict(verdict.flags), verdict.notes, verdict.quality
    if edit.excluded:
        flags["excluded"] = "Excluded by hand."
    if edit.accepted_hz is not None and math.isclose(edit.accepted_hz, verdict.f0_hz or 0, rel_tol=SAME_PEAK):
        flags["accepted"], grade = "Accepted by hand.", "fair" if grade == "poor" else grade
    elif edit.accepted_hz is not None:
        then = f"at {edit.accepted_hz:.3g} Hz" if edit.accepted_hz else "without a peak"
        notes += (f"The result has changed since it was accepted {then}.",)
    return replace(verdict, quality=grade, flags=flags, notes=notes)


def evidence_of(measurement: Measurement, settings: Settings, edit: Edit | None = None) -> Evidence:
    """Peaks are weighed with machines notched, so that a machine neither wins nor hides the ground."""
    edit = edit or Edit()
    curve = curve_of(measurement, settings.averaging, edit.dropped_s, without_lines=True, restored_s=edit.restored_s)
    if curve is None:
        raise InputError("there is no H/V curve, since the vertical is dead or absent.")
    windows = measurement.windows
    if windows is None or windows.log_hv is None:
        return Evidence(curve, None, measurement.log_vertical)
    rows = windows.log_hv if windows.without_lines is None else windows.without_lines
    return Evidence(
        curve, rows[kept_windows(measurement, edit.dropped_s, restored_s=edit.restored_s)], measurement.log_vertical
    )


def _is_raised(evidence: Evidence, frequency_hz: float) -> bool:
    height = evidence.curve.at(frequency_hz)
    return bool(height >= max(auto.MIN_AMPLITUDE, 1.5 * np.exp(evidence.log_hv.min())))


def _why_this(
    peak: Peak, others: list[Peak], sure: Sureness, measurement: Measurement, picker: str, prefer: str
) -> str:
    met, judged = tally(peak.sesame, "C")
    facts = [f"its H/V of {peak.amplitude:.1f} is {peak.prominence:.1f} times that of its flanks"]
    if peak.stability is not None and measurement.windows:
        facts.append(f"it shows in {peak.stability:.0%} of the windows")
    if (peak.trough or 0) >= auto.TROUGH:
        facts.append("the vertical has a trough there")
    facts.append(f"it meets {met} of {judged} SESAME clarity criteria")
    f0, after = f"{peak.frequency_hz:.3g} Hz", ""
    if picker == "manual":
        return f"Picked by hand at {f0}: {'; '.join(facts)}."
    if picker == "neighbours":
        lead = f"{f0} is the peak that follows the neighbouring sites"
    elif picker != "auto":
        lead = f"The {picker} picker gives {f0}"
    else:
        lead = f"{f0} is the {prefer if others and prefer in ('largest', 'lowest') else 'best-supported'} peak"
    if sure.real < auto.REAL:
        after = _OBJECTIONS.get(auto.objection(peak, measurement.lines), "")
    elif sure.real < 0.9 and sure.interval_hz[1] / sure.interval_hz[0] <= 1.5:
        after = f"It is only {sure.real:.0%} sure to be the ground's."
    elif sure.interval_hz[1] / sure.interval_hz[0] > 1.5:
        after = "The ground's f0 may lie anywhere from {:.2g} to {:.2g} Hz.".format(*sure.interval_hz)
    return f"{lead}: {'; '.join(facts)}. {after}".strip()


def _without_vertical(measurement: Measurement, picks: dict[str, float | None], edit: Edit) -> Verdict:
    f0 = picks.get("phase")
    if edit.overrules:
        verdict = by_hand_alone(edit, f0)
    elif f0:
        reason = f"Without a vertical there is no H/V. The phase method gives {f0:.3g} Hz, which may be the source's."
        verdict = Verdict("poor", reason, "phase", f0, automatic_f0_hz=f0)
    else:
        verdict = Verdict("failed", "Without a vertical there is no H/V, and the phase method finds nothing.", "phase")
    kept = int(kept_windows(measurement).sum())
    return replace(
        verdict, picks=picks, flags={**measurement.flags, **verdict.flags}, notes=measurement.notes, n_windows=kept
    )
