"""The sentences that say why a peak was chosen."""

from __future__ import annotations

from . import auto, weights
from .choice import Sureness
from .evidence import Peak
from .measurement import Measurement
from .sesame import tally

# What is worth a mention.
_TROUGH = 1.25  # a sag of the vertical spectrum by this factor
_UNSURE = 0.9  # a probability below this that the peak is the ground's
_WIDE_SPAN = 1.5  # an interval whose ends are further apart than this factor

_OBJECTIONS = {
    weights.MACHINE: "It is a machine's peak, not the ground's.",
    weights.NOISE: "It looks like low-frequency noise, not the ground's peak.",
    weights.SLIGHT: "The curve has no clear peak there.",
}


def why_this_peak(peak: Peak, sure: Sureness, measurement: Measurement, picked_by: str, preference: str) -> str:
    """Say who chose a peak, what speaks for it, and what doubt remains.

    ``preference`` is the setting ``prefer``, or empty if the curve has no other peak.
    """
    f0 = f"{peak.frequency_hz:.3g} Hz"
    facts = "; ".join(_facts(peak, measurement))
    if picked_by == "manual":
        return f"Picked by hand at {f0}: {facts}."
    if picked_by == "neighbours":
        lead = f"{f0} is the peak that follows the neighbouring sites"
    elif picked_by != "auto":
        lead = f"The {picked_by} picker gives {f0}"
    elif preference in auto.OWN_PREFERENCES:
        lead = f"{f0} is the {preference} peak"
    else:
        lead = f"{f0} is the best-supported peak"
    return f"{lead}: {facts}. {_doubt(peak, sure, measurement)}".strip()


def _facts(peak: Peak, measurement: Measurement) -> list[str]:
    """List the clauses that give a peak's evidence."""
    facts = [f"its H/V of {peak.amplitude:.1f} is {peak.prominence:.1f} times that of its flanks"]
    if peak.stability is not None and measurement.windows:
        facts.append(f"it shows in {peak.stability:.0%} of the windows")
    if peak.trough is not None and peak.trough >= _TROUGH:
        facts.append("the vertical has a trough there")
    met, judged = tally(peak.sesame, "C")
    facts.append(f"it meets {met} of {judged} SESAME clarity criteria")
    return facts


def _doubt(peak: Peak, sure: Sureness, measurement: Measurement) -> str:
    """Word the main doubt about a peak. The text is empty if there is none."""
    if sure.realness < auto.REAL:
        return _OBJECTIONS.get(auto.objection(peak, measurement.lines), "")
    low_hz, high_hz = sure.interval_hz
    if high_hz / low_hz > _WIDE_SPAN:
        return f"The ground's f0 may lie anywhere from {low_hz:.2g} to {high_hz:.2g} Hz."
    if sure.realness < _UNSURE:
        return f"It is only {sure.realness:.0%} sure to be the ground's."
    return ""
