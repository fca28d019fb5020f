"""From a measurement to the site's peak, its quality and the reasons."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..fields import PEAK_FIELDS, field_names
from ..flags import FLAGS, Flag, Quality
from ..formats.model import Curve
from ..settings import Settings
from . import auto, quality
from .choice import MOST_PEAKS, Choice
from .evidence import Evidence, Peak
from .explanation import why_this_peak
from .maxima import plain_maximum
from .measurement import Measurement, curve_of, kept_windows, with_plain_words
from .sesame import tally
from .spikes import spikes_of

METHOD_FIELDS = {"lowpass": "f0_lowpass", "window": "f0_window", "phase": "f0_phase", "maximum": "f0_max"}
SAME_PEAK = 0.1  # two frequencies within this share are one peak
_OVER_LOWEST = 1.5  # on a curve without a real peak, a published pick must be this factor over the lowest H/V
_ROUNDING = 1e-5  # of a frequency that is written to six digits
_NO_PEAK_BY_HAND = "Marked by hand as having no peak."
_STIFF_BY_HAND = "It counts as stiff ground."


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

    @property
    def picked_hz(self) -> float | None:
        """The f0 that it puts in that place; None for no peak."""
        return None if self.no_peak else self.f0_hz

    def accepts(self, f0_hz: float | None) -> bool:
        """Tell whether a result, with this f0 or without one, is the one that was accepted."""
        if self.accepted_hz is None:
            return False
        return math.isclose(self.accepted_hz, f0_hz or 0, rel_tol=SAME_PEAK)


@dataclass(frozen=True)
class Verdict:
    """A site's peak, or its lack of one, with the quality and the reasons.

    It may be made with a ``Quality`` and with ``Flag`` keys. It holds their plain words, as one from the store does.
    """

    quality: str
    reason: str
    picked_by: str | None = None
    f0_hz: float | None = None
    peak: Peak | None = None  # the evidence on f0, where there is a curve to give any
    others: tuple[Peak, ...] = ()
    picks: dict[str, float | None] = field(default_factory=dict)  # in Hz, by published method
    flags: dict[str, str] = field(default_factory=dict)  # each with its sentence
    notes: tuple[str, ...] = ()
    n_windows: int | None = None
    header_f0_hz: float | None = None
    polarisation: tuple[float, float] | None = None  # the azimuth in degrees, and the largest over the smallest H/V
    automatic_f0_hz: float | None = None  # what the picker gave, before any edit
    interval_hz: tuple[float, float] | None = None  # 95%, of the ground's f0
    shares: tuple[float, ...] = ()  # the probability of being f0, of ``peak`` and then of each of the others
    spikes_hz: tuple[float, ...] = ()  # the narrow peaks that show in the curve, whatever was made of them

    def __post_init__(self) -> None:
        if isinstance(self.quality, Quality):
            object.__setattr__(self, "quality", self.quality.value)
        object.__setattr__(self, "flags", with_plain_words(self.flags))

    def fields(self) -> dict[str, Any]:
        """Give the site's output fields, as a table holds them."""
        flags = [flag for flag in FLAGS if flag in self.flags]
        sentences = [self.reason, *(self.flags[flag] for flag in flags), *self.notes]
        values: dict[str, Any] = dict.fromkeys(field_names(PEAK_FIELDS))
        values.update(
            f0=self.f0_hz,
            t0=1 / self.f0_hz if self.f0_hz else None,
            quality=self.quality,
            flags=",".join(flags),
            message=" ".join(sentence for sentence in sentences if sentence),
            picked_by=self.picked_by,
            f0_auto=self.automatic_f0_hz,
            f0_header=self.header_f0_hz,
            n_windows=self.n_windows,
        )
        for method, pick_hz in self.picks.items():
            values[METHOD_FIELDS[method]] = pick_hz
        if self.peak:
            values["a0"] = self.peak.amplitude
            values["f0_std"] = self.peak.std_hz
            values["sesame_rel"], _ = tally(self.peak.sesame, "R")
            values["sesame_clr"], _ = tally(self.peak.sesame, "C")
        if self.interval_hz:
            values["f0_lo"], values["f0_hi"] = self.interval_hz
        for number, other in enumerate(self.others[: MOST_PEAKS - 1], start=1):
            values[f"f{number}"] = other.frequency_hz
            values[f"a{number}"] = other.amplitude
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
        """The verdict after the edit and the neighbours' choice."""
        if self.edit == Edit() and not self.horizon_hz:
            return self.automatic
        return judge(self.measurement, self.settings, self.edit, self.horizon_hz)

    @cached_property
    def curve(self) -> Curve | None:
        """The mean curve of the windows that count after the edit; None without a vertical."""
        return _shown_curve(self.measurement, self.settings, self.edit)


def judge(
    measurement: Measurement, settings: Settings, edit: Edit | None = None, horizon_hz: float | None = None
) -> Verdict:
    """Choose the peak with the settings' picker, unless the neighbours' horizon or an edit overrules it."""
    edit = edit or Edit()
    picks = _published_picks(measurement, settings.prefer)
    shown = _shown_curve(measurement, settings, edit)
    if shown is None:
        return marked(_without_vertical(measurement, picks, edit), edit)

    picks["maximum"] = plain_maximum(shown, *measurement.search_hz)
    evidence = evidence_of(measurement, settings, edit)
    choice = Choice(evidence, measurement.search_hz, measurement.lines, settings.prefer)
    automatic_hz = _automatic_f0(choice, settings.picker, picks)

    f0_hz = automatic_hz
    picked_by = settings.picker
    if edit.overrules:
        f0_hz = edit.picked_hz
        picked_by = "manual"
    elif horizon_hz and choice.peaks:
        f0_hz = _nearest_peak_hz(choice, horizon_hz)
        if f0_hz != automatic_hz:
            picked_by = "neighbours"

    draft = Verdict(
        quality=Quality.NO_PEAK,
        reason="",
        picked_by=picked_by,
        f0_hz=f0_hz,
        picks=picks,
        flags=_flags_of_curve(choice, measurement, f0_hz),
        notes=measurement.notes,
        n_windows=shown.n_windows,
        header_f0_hz=shown.header.get("f0"),
        automatic_f0_hz=automatic_hz,
        spikes_hz=spikes_of(choice, measurement, shown),
    )
    if f0_hz and edit.overrules and not lies_on(shown.frequency_hz, f0_hz):  # the settings have changed since
        reason = f"Picked by hand at {f0_hz:.3g} Hz, which the curve no longer reaches."
        verdict = replace(draft, quality=Quality.FAIR, reason=reason)
    elif f0_hz:
        by_person = edit.overrules or edit.accepts(f0_hz)
        peak = choice.peak_at(f0_hz)
        verdict = _with_peak(draft, peak, choice, measurement, by_person=by_person, by_neighbours=bool(horizon_hz))
    elif edit.overrules:
        verdict = replace(draft, reason=_NO_PEAK_BY_HAND, flags={**draft.flags, Flag.FLAT: _STIFF_BY_HAND})
    else:
        verdict = _without_peak(draft, choice, measurement, settings.picker)
    return marked(verdict, edit)


def lies_on(frequency_hz: Sequence[float] | FloatArray, f0_hz: float) -> bool:
    """Tell whether a frequency lies between the ends of an axis, allowing for the digits that a table keeps."""
    return bool(frequency_hz[0] * (1 - _ROUNDING) <= f0_hz <= frequency_hz[-1] * (1 + _ROUNDING))


def by_hand_alone(edit: Edit, automatic_f0_hz: float | None) -> Verdict:
    """Give the verdict of an edit that overrules, where there is no H/V curve to weigh it on."""
    f0_hz = edit.picked_hz
    verdict = Verdict(Quality.NO_PEAK, _NO_PEAK_BY_HAND, "manual", f0_hz, automatic_f0_hz=automatic_f0_hz)
    if f0_hz:
        return replace(verdict, quality=Quality.FAIR, reason=f"Picked by hand at {f0_hz:.3g} Hz.")
    return replace(verdict, flags={Flag.FLAT: _STIFF_BY_HAND})


def marked(verdict: Verdict, edit: Edit) -> Verdict:
    """Add an edit's exclusion and acceptance. An acceptance lapses if the result is no longer what was accepted."""
    grade = verdict.quality
    flags = dict(verdict.flags)
    notes = verdict.notes
    if edit.excluded:
        flags[Flag.EXCLUDED] = "Excluded by hand."
    if edit.accepts(verdict.f0_hz):
        flags[Flag.ACCEPTED] = "Accepted by hand."
        if grade == Quality.POOR:
            grade = Quality.FAIR
    elif edit.accepted_hz is not None:
        accepted = f"at {edit.accepted_hz:.3g} Hz" if edit.accepted_hz else "without a peak"
        notes += (f"The result has changed since it was accepted {accepted}.",)
    return replace(verdict, quality=grade, flags=flags, notes=notes)


def evidence_of(measurement: Measurement, settings: Settings, edit: Edit | None = None) -> Evidence:
    """Gather what peaks are weighed on. Machines are notched, so that one neither wins nor hides the ground."""
    edit = edit or Edit()
    curve = curve_of(measurement, settings.averaging, edit.dropped_s, without_lines=True, restored_s=edit.restored_s)
    if curve is None:
        raise InputError("there is no H/V curve, since the vertical is dead or absent.")
    windows = measurement.windows
    if windows is None or windows.log_hv is None:
        return Evidence(curve, None, measurement.log_vertical)
    rows = windows.log_hv if windows.without_lines is None else windows.without_lines
    kept = kept_windows(measurement, edit.dropped_s, edit.restored_s)
    return Evidence(curve, rows[kept], measurement.log_vertical)


def _shown_curve(measurement: Measurement, settings: Settings, edit: Edit) -> Curve | None:
    return curve_of(measurement, settings.averaging, edit.dropped_s, restored_s=edit.restored_s)


def _published_picks(measurement: Measurement, prefer: str) -> dict[str, float | None]:
    """Take one frequency from each method's peaks: its published choice, unless the lowest is preferred."""
    picks: dict[str, float | None] = {}
    for method, found_hz in measurement.picks.items():
        if not found_hz:
            picks[method] = None
        elif prefer == "lowest":
            picks[method] = min(found_hz)
        else:
            picks[method] = found_hz[0]
    return picks


def _automatic_f0(choice: Choice, picker: str, picks: dict[str, float | None]) -> float | None:
    """Give the picker's f0 in Hz. A published picker may give a number even on a flat curve, which is none."""
    if picker == "auto":
        return choice.peaks[0].frequency_hz if choice.peaks else None
    pick_hz = picks.get(picker)
    if pick_hz and (choice.peaks or _is_raised(choice.evidence, pick_hz)):
        return pick_hz
    return None


def _is_raised(evidence: Evidence, frequency_hz: float) -> bool:
    lowest_hv = np.exp(evidence.log_hv.min())
    return bool(evidence.curve.at(frequency_hz) >= max(auto.MIN_AMPLITUDE, _OVER_LOWEST * lowest_hv))


def _nearest_peak_hz(choice: Choice, frequency_hz: float) -> float:
    nearest = min(choice.peaks, key=lambda peak: abs(math.log(peak.frequency_hz / frequency_hz)))
    return nearest.frequency_hz


def _flags_of_curve(choice: Choice, measurement: Measurement, f0_hz: float | None) -> dict[str, str]:
    """Gather the flags of the curve, of the record, and of the humps that were passed over."""
    flags = quality.curve_flags(choice.evidence, measurement.search_hz, measurement.lines, choice.peaks)
    flags.update(measurement.flags)
    flags.update(quality.hump_flags(choice, flags, f0_hz))
    return flags


def _with_peak(
    draft: Verdict, peak: Peak, choice: Choice, measurement: Measurement, *, by_person: bool, by_neighbours: bool
) -> Verdict:
    """Complete a verdict with its peak. A person, or the neighbours, may have settled which peak it is."""
    others = choice.others(peak.frequency_hz)
    sure = choice.sureness(peak, settled=by_person or by_neighbours)
    peak_flags = quality.peak_flags(peak, others, choice.evidence.curve, measurement.search_hz, draft.picks)
    flags = {**draft.flags, **peak_flags}

    grade = quality.grade_of(peak, sure, flags)
    if grade is Quality.POOR and draft.picked_by == "manual":
        grade = Quality.FAIR  # a person has looked
    elif grade is Quality.GOOD and by_neighbours and not by_person and _has_serious_rival(peak, choice):
        grade = Quality.FAIR  # no vote of the neighbours makes a site good

    preference = choice.prefer if others else ""
    return replace(
        draft,
        quality=grade,
        reason=why_this_peak(peak, sure, measurement, str(draft.picked_by), preference),
        peak=peak,
        others=tuple(others),
        flags=flags,
        polarisation=_polarisation_at(measurement, peak.frequency_hz),
        interval_hz=sure.interval_hz,
        shares=(sure.share, *(choice.share_of(other) for other in others)),
    )


def _has_serious_rival(peak: Peak, choice: Choice) -> bool:
    """Tell whether the curve alone leaves too much doubt between this real peak and others for it to be good."""
    return peak in choice.peaks and choice.share_of(peak) <= quality.GOOD_PROBABILITY


def _polarisation_at(measurement: Measurement, frequency_hz: float) -> tuple[float, float] | None:
    if measurement.polarisation is None:
        return None
    nearest = int(abs(measurement.frequency_hz - frequency_hz).argmin())
    return measurement.polarisation.strongest(nearest)


def _without_peak(draft: Verdict, choice: Choice, measurement: Measurement, picker: str) -> Verdict:
    """Complete a verdict for which the picker found no peak, and decide whether the curve shows stiff ground."""
    if measurement.imported and quality.is_lifeless(measurement.imported):
        reason = "There is no ground motion in this curve: it is as level and steady as a digitiser's own noise."
        return replace(draft, quality=Quality.FAILED, reason=reason)

    search_hz = measurement.search_hz
    flags = {**draft.flags, **quality.beyond_range(choice.evidence, search_hz, measurement.lines)}
    span = f"{search_hz[0]:.3g} and {search_hz[1]:.3g} Hz"
    if picker == "phase" and measurement.imported:
        reason = "The phase picker needs a record, and this site has only a curve. Use another picker."
    elif choice.peaks:
        auto_hz = choice.peaks[0].frequency_hz
        reason = f"The {picker} picker finds no peak between {span}; auto finds one at {auto_hz:.3g} Hz."
    elif why := quality.why_not_flat(choice, search_hz, flags):
        reason = f"No peak stands out between {span}, but the curve cannot tell that the ground is stiff: {why}."
    else:
        reason = f"No peak stands out between {span}."
        flags[Flag.FLAT] = "The curve is flat, as on rock or very stiff ground."
    return replace(draft, reason=reason, flags=flags)


def _without_vertical(measurement: Measurement, picks: dict[str, float | None], edit: Edit) -> Verdict:
    """Give the verdict on a record without H/V, for which only the phase method has an estimate."""
    phase_hz = picks.get("phase")
    if edit.overrules:
        verdict = by_hand_alone(edit, phase_hz)
    elif phase_hz:
        reason = (
            f"Without a vertical there is no H/V. The phase method gives {phase_hz:.3g} Hz, which may be the source's."
        )
        verdict = Verdict(Quality.POOR, reason, "phase", phase_hz, automatic_f0_hz=phase_hz)
    else:
        reason = "Without a vertical there is no H/V, and the phase method finds nothing."
        verdict = Verdict(Quality.FAILED, reason, "phase")
    return replace(
        verdict,
        picks=picks,
        flags={**measurement.flags, **verdict.flags},
        notes=measurement.notes,
        n_windows=int(kept_windows(measurement).sum()),
    )
