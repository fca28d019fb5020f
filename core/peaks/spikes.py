"""The narrow peaks that show in a site's curve. One that recurs at distant sites is no resonance of the ground."""

from __future__ import annotations

import math

from ..formats.model import Curve
from .choice import Choice
from .maxima import snap_to_peak
from .measurement import Measurement
from .summits import Summit

_NARROW = 1.6  # a summit's factor over the curve at 12% to each side
_REFINED_WITHIN = 1.05  # the factor in frequency within which a spike is moved to the curve's own maximum
_LINE_SHOWS = 1.2  # the factor by which a machine's line must lift the curve over the notched one
_OVERTONE_RATIO = 2.9  # a first overtone's frequency over its fundamental's
_OVERTONE_WITHIN = 0.15  # in ln(f)


def spikes_of(choice: Choice, measurement: Measurement, shown: Curve) -> tuple[float, ...]:
    """List the frequencies in Hz of the narrow peaks of the curve as it is shown, whatever was made of them."""
    narrow = [hump.summit for hump in choice.humps if hump.summit.spike >= _NARROW]
    found_hz = []
    for summit in choice.machine_spikes + narrow:
        if not _is_overtone(summit, choice):
            found_hz.append(snap_to_peak(shown, summit.frequency_hz, within=_REFINED_WITHIN))

    low_hz, high_hz = measurement.search_hz
    notched = choice.evidence.curve
    for line in measurement.lines:
        line_hz = line.frequency_hz
        if low_hz <= line_hz <= high_hz and shown.at(line_hz) >= _LINE_SHOWS * notched.at(line_hz):
            found_hz.append(line_hz)
    return tuple(sorted({float(f"{frequency_hz:.4g}") for frequency_hz in found_hz}))


def _is_overtone(summit: Summit, choice: Choice) -> bool:
    """Tell whether a summit is lower than the ground's peak, at about three times its frequency.

    Such an overtone is narrow too.
    """
    if not choice.peaks:
        return False
    fundamental = choice.peaks[0]
    distance = abs(math.log(summit.frequency_hz / (_OVERTONE_RATIO * fundamental.frequency_hz)))
    return distance < _OVERTONE_WITHIN and choice.evidence.curve.at(summit.frequency_hz) < fundamental.amplitude
