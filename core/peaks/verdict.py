"""From a measurement to the site's peak, its quality and the reasons."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..fields import FLAGS, PEAK_FIELDS
from ..formats.model import Curve
from ..settings import Settings
from . import auto, quality
from .evidence import Evidence, Peak
from .maxima import plain_maximum
from .measurement import Measurement, curve_of, kept_windows
from .sesame import tally

METHOD_FIELDS = {"lowpass": "f0_lowpass", "window": "f0_window", "phase": "f0_phase", "maximum": "f0_max"}
SAME_PEAK = 0.1  # two frequencies within this share are one peak
_NO_PEAK_BY_HAND = "Marked by hand as having no peak."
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
            message=" ".join([self.reason, *(self.flags[flag] for flag in flags), *self.notes]),
            picked_by=self.picked_by,
            f0_auto=self.automatic_f0_hz,
            f0_header=self.header_f0_hz,
            n_windows=self.n_windows,
        )
        if self.peak:
            values.update(a0=self.peak.amplitude, f0_std=self.peak.std_hz)
            values.update(sesame_rel=tally(self.peak.sesame, "R")[0], sesame_clr=tally(self.peak.sesame, "C")[0])
        if self.others:
            values.update(f1=self.others[0].frequency_hz, a1=self.others[0].amplitude)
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

    @cached_property
    def verdict(self) -> Verdict:
        return self.automatic if self.edit == Edit() else judge(self.measurement, self.settings, self.edit)

    @cached_property
    def curve(self) -> Curve | None:
        return curve_of(self.measurement, self.settings.averaging, self.edit.dropped_s)


def judge(measurement: Measurement, settings: Settings, edit: Edit | None = None) -> Verdict:
    """Choose the peak with the settings' picker, unless an edit overrules it."""
    edit = edit or Edit()
    shown = curve_of(measurement, settings.averaging, edit.dropped_s)
    picks: dict[str, float | None] = {
        method: (min(found) if settings.prefer == "lowest" else found[0]) if found else None
        for method, found in measurement.picks.items()
    }
    if shown is None:
        return marked(_without_vertical(measurement, picks, edit), edit)
    search, lines = measurement.search_hz, measurement.lines
    picks["maximum"] = plain_maximum(shown, *search)
    evidence = _evidence(measurement, settings, edit)
    summits = auto.candidates(evidence, *search)
    real = auto.ranked([peak for peak in summits if not auto.objection(peak, lines)], picks, settings.prefer)
    flags = {**quality.curve_flags(evidence, search, lines, real), **measurement.flags}
    if "low-frequency-noise" not in flags and (noise := [p for p in summits if auto.objection(p, lines) == "noise"]):
        flags["low-frequency-noise"] = (
            f"The hump at {noise[0].frequency_hz:.2g} Hz looks like wind, tilt or sensor noise."
        )

    if settings.picker == "auto":
        automatic = real[0].frequency_hz if real else None
    else:
        automatic = picks.get(settings.picker)
        if automatic and not real and not _is_raised(evidence, automatic):
            automatic = None  # a published picker may give a number even on a flat curve
    by_hand = edit.overrules
    f0 = None if edit.no_peak else edit.f0_hz or automatic
    peak = next((p for p in summits if p.frequency_hz == f0), None) or (evidence.peak(f0) if f0 else None)
    others = [other for other in real if peak and not auto.agreeing(other, {"": f0})]
    if peak:
        flags.update(quality.peak_flags(peak, others, evidence.curve, search, picks))
        grade, reason = _grade(
            peak, others, flags, picks, measurement, "manual" if by_hand else settings.picker, settings
        )
    elif by_hand:
        grade, reason = "no-peak", _NO_PEAK_BY_HAND
    else:
        flags.update(quality.beyond_range(evidence, search, lines))
        grade, reason = "no-peak", _why_none(measurement, settings.picker, real, evidence, picks["maximum"])
    directions = measurement.polarisation
    verdict = Verdict(
        quality=grade,
        reason=reason,
        picked_by="manual" if by_hand else settings.picker,
        f0_hz=f0,
        peak=peak,
        others=tuple(others),
        picks=picks,
        flags=flags,
        notes=measurement.notes,
        n_windows=shown.n_windows,
        header_f0_hz=shown.header.get("f0"),
        polarisation=directions.strongest(int(abs(shown.frequency_hz - f0).argmin())) if directions and f0 else None,
        automatic_f0_hz=automatic,
    )
    return marked(verdict, edit)


def by_hand_alone(edit: Edit, automatic_f0_hz: float | None) -> Verdict:
    """The verdict of an edit that overrules, where there is no H/V curve to weigh it on."""
    f0 = None if edit.no_peak else edit.f0_hz
    grade, reason = ("fair", f"Picked by hand at {f0:.3g} Hz.") if f0 else ("no-peak", _NO_PEAK_BY_HAND)
    return Verdict(grade, reason, "manual", f0, automatic_f0_hz=automatic_f0_hz)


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


def _evidence(measurement: Measurement, settings: Settings, edit: Edit) -> Evidence:
    """Peaks are weighed with machines notched, so that a machine neither wins nor hides the ground."""
    curve = curve_of(measurement, settings.averaging, edit.dropped_s, without_lines=True)
    assert curve is not None
    windows = measurement.windows
    if windows is None or windows.log_hv is None:
        return Evidence(curve)
    rows = windows.log_hv if windows.without_lines is None else windows.without_lines
    return Evidence(curve, rows[kept_windows(measurement, edit.dropped_s)], measurement.log_vertical)


def _is_raised(evidence: Evidence, frequency_hz: float) -> bool:
    height = evidence.curve.at(frequency_hz)
    return bool(height >= max(auto.MIN_AMPLITUDE, 1.5 * np.exp(evidence.log_hv.min())))


def _grade(
    peak: Peak,
    others: list[Peak],
    flags: dict[str, str],
    picks: dict[str, float | None],
    measurement: Measurement,
    picker: str,
    settings: Settings,
) -> tuple[str, str]:
    objection = auto.objection(peak, measurement.lines)
    grade = "poor" if objection else quality.quality_of(peak, others, flags, picks)
    met, judged = tally(peak.sesame, "C")
    facts = [f"its H/V of {peak.amplitude:.1f} is {peak.prominence:.1f} times that of its flanks"]
    if peak.stability is not None and measurement.windows:
        facts.append(f"it shows in {peak.stability:.0%} of the windows")
    if (peak.trough or 0) >= auto.TROUGH:
        facts.append("the vertical has a trough there")
    facts.append(f"it meets {met} of {judged} SESAME clarity criteria")
    if picker == "manual":  # a person has looked, so the site goes on the maps
        return (
            "good" if grade == "good" else "fair",
            f"Picked by hand at {peak.frequency_hz:.3g} Hz: {'; '.join(facts)}.",
        )
    if picker != "auto":
        lead = f"The {picker} picker gives {peak.frequency_hz:.3g} Hz"
    elif others:
        lead = f"{peak.frequency_hz:.3g} Hz is the {settings.prefer.replace('evidence', 'best-supported')} peak"
    else:
        lead = f"{peak.frequency_hz:.3g} Hz is the only real peak"
    return grade, f"{lead}: {'; '.join(facts)}. {_OBJECTIONS.get(objection, '')}".strip()


def _why_none(measurement: Measurement, picker: str, real: list[Peak], evidence: Evidence, top_hz: float | None) -> str:
    span = "{:.3g} and {:.3g} Hz".format(*measurement.search_hz)
    if picker == "phase" and measurement.imported:
        return "The phase picker needs a record, and this site has only a curve. Use another picker."
    if real:
        return f"The {picker} picker finds no peak between {span}; auto finds one at {real[0].frequency_hz:.3g} Hz."
    return f"No peak stands out between {span}; H/V is at most {evidence.curve.at(top_hz or 1):.1f}."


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
    return replace(verdict, picks=picks, flags=measurement.flags, notes=measurement.notes, n_windows=kept)
