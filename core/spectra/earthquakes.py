"""Spectral ratios of earthquake records, and how alike they are to a site's microtremor H/V (Sawada and others)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..formats.model import Curve, Record
from .prepare import band_passed
from .ratio import FLOOR
from .smoothing import Axis, Smoother
from .transform import USABLE_SHARE_OF_NYQUIST
from .windows import detrended, transformed

RATIO_TITLES = {
    "surface_hv": "Earthquake H/V at the surface",
    "transfer_h": "Horizontal transfer function",
    "transfer_v": "Vertical transfer function",
    "transfer_hv": "Transfer function H/V",
}
INTENSITY_UP_TO_HZ = 10.0
_INTENSITY_STEPS = 1000

# Picking the S arrival.
_PICKING_BAND_HZ = (0.5, 15.0)
_CLEARANCE_S = 0.2  # the search starts this long after the P onset, and ends this long after the strongest shaking
_SHORTEST_P_S = 0.6  # an onset nearer to that end is the S wave's own
_FEWEST_SAMPLES = 9  # in which an onset is sought
_MARGIN_PARTS = 50  # no onset lies in the first or the last of this many parts of the samples

# The ratios.
_TAPER = 0.1  # share of the S window, both ends together
_HIGHEST_HZ = 25.0
_RATIO_POINTS = 300

# The ranks. The paper gives no thresholds; these are hvmap's.
_COMPARED_WITHIN = 3  # a factor to each side of f0
_COMPARED_POINTS = 200
_RANK_A_FREQUENCY = 1.2  # factors between the two peaks
_RANK_B_FREQUENCY = 1.4
_ALIKE_AMPLITUDE = 2
_ALIKE_CORRELATION = 0.7


@dataclass(frozen=True, eq=False)
class Earthquake:
    """The records of one earthquake. ``s_arrival_s`` counts from the start of the surface record."""

    surface: Record
    borehole: Record | None
    s_arrival_s: float


@dataclass(frozen=True)
class Likeness:
    """Earthquake H/V against microtremor H/V: ratios of their peaks, and the correlation of their logarithms."""

    frequency_ratio: float
    amplitude_ratio: float
    correlation: float

    @property
    def rank(self) -> str:
        """A, B or C, from the most alike to the least."""
        frequency_factor = max(self.frequency_ratio, 1 / self.frequency_ratio)
        same_amplitude = 1 / _ALIKE_AMPLITUDE <= self.amplitude_ratio <= _ALIKE_AMPLITUDE
        same_shape = self.correlation >= _ALIKE_CORRELATION
        if frequency_factor <= _RANK_A_FREQUENCY and same_amplitude and same_shape:
            return "A"
        if frequency_factor <= _RANK_B_FREQUENCY and (same_amplitude or same_shape):
            return "B"
        return "C"


def pick_s_arrival(record: Record) -> float:
    """Pick the horizontals' onset between the P onset and the strongest shaking, in seconds from the start."""
    if record.components != "ZNE":
        raise InputError("an earthquake record needs all three components.")
    filtered = band_passed(record, *_PICKING_BAND_HZ)
    segment = max(filtered.segments, key=lambda segment: abs(segment.samples["N"]).max())
    vertical_energy = segment.samples["Z"] ** 2
    horizontal_energy = segment.samples["N"] ** 2 + segment.samples["E"] ** 2
    scale = horizontal_energy.max() or 1.0
    clearance = round(_CLEARANCE_S * record.rate_hz)

    end = int(horizontal_energy.argmax()) + clearance
    first_onset = _onset(vertical_energy[:end] / scale)
    if end - first_onset < _SHORTEST_P_S * record.rate_hz:  # no P wave was told apart
        s_onset = first_onset
    else:
        start = first_onset + clearance
        s_onset = start + _onset(horizontal_energy[start:end] / scale)
    return segment.offset_s + s_onset / record.rate_hz


def _onset(energy: FloatArray) -> int:
    """Find the sample at which the variance changes most, by Akaike's criterion."""
    if len(energy) < _FEWEST_SAMPLES:
        return 0
    n_before = np.arange(1, len(energy))
    n_after = len(energy) - n_before
    cumulative = np.cumsum(energy)
    variance_before = cumulative[:-1] / n_before
    variance_after = (cumulative[-1] - cumulative[:-1]) / n_after
    criterion = n_before * np.log(variance_before + FLOOR) + n_after * np.log(variance_after + FLOOR)
    margin = len(energy) // _MARGIN_PARTS + 1
    return margin + int(criterion[margin:-margin].argmin())


def earthquake_ratios(events: Sequence[Earthquake], length_s: float = 10.0, width_hz: float = 1.0) -> dict[str, Curve]:
    """Average each ratio arithmetically over the earthquakes. The three transfer functions need borehole records.

    ``length_s`` is that of the S window, and ``width_hz`` that of the Parzen window.
    """
    records = [record for event in events for record in (event.surface, event.borehole) if record]
    usable_hz = USABLE_SHARE_OF_NYQUIST * min(record.rate_hz for record in records) / 2
    axis = Axis(1 / length_s, min(_HIGHEST_HZ, usable_hz), _RATIO_POINTS)
    by_event = [_ratios_of(event, length_s, axis, width_hz) for event in events]

    curves = {}
    for name in RATIO_TITLES:
        rows = [ratios[name] for ratios in by_event if name in ratios]
        if rows:
            log_std = np.log(rows).std(axis=0, ddof=1) if len(rows) > 1 else None
            curves[name] = Curve(axis.frequency_hz, np.mean(rows, axis=0), log_std, len(rows))
    return curves


def _ratios_of(event: Earthquake, length_s: float, axis: Axis, width_hz: float) -> dict[str, FloatArray]:
    """Compute the ratios that one earthquake gives."""
    start_s = max(0.0, event.s_arrival_s - _TAPER / 2 * length_s)  # so that the taper does not eat the onset
    horizontal, vertical = _spectra(event.surface, start_s, length_s, axis, width_hz)
    ratios: dict[str, FloatArray] = {"surface_hv": horizontal / vertical}
    if event.borehole:
        lead_s = (event.surface.start_s or 0) - (event.borehole.start_s or 0)
        base_horizontal, base_vertical = _spectra(event.borehole, start_s + lead_s, length_s, axis, width_hz)
        ratios["transfer_h"] = horizontal / base_horizontal
        ratios["transfer_v"] = vertical / base_vertical
        ratios["transfer_hv"] = ratios["transfer_h"] / ratios["transfer_v"]
    return ratios


def _spectra(
    record: Record, start_s: float, length_s: float, axis: Axis, width_hz: float
) -> tuple[FloatArray, FloatArray]:
    """Compute sqrt(NS·EW) and UD of the S window, each component smoothed with a Parzen window."""
    block = _s_window(record, start_s, length_s)
    size = block.shape[1]
    scale = 1 / (np.ptp(block, axis=1).max() or 1.0)
    spectra = transformed(detrended(block, scale), _TAPER, size)
    amplitudes = np.abs(spectra).astype(float) / (scale * record.rate_hz)
    smoother = Smoother("parzen", width_hz, record.rate_hz / size, axis)
    vertical, north, east = smoother(amplitudes)
    if not (vertical * north * east).any():
        raise InputError("a channel is dead in the S window.")
    return np.sqrt(north * east), vertical


def _s_window(record: Record, start_s: float, length_s: float) -> FloatArray:
    """Cut out the samples of a stretch without gaps, in rows for Z, N and E."""
    size = round(length_s * record.rate_hz)
    for segment in record.segments:
        first = round((start_s - segment.offset_s) * record.rate_hz)
        if record.components == "ZNE" and 0 <= first <= len(segment) - size:
            return np.array([segment.samples[name][first : first + size] for name in "ZNE"], dtype=float)
    raise InputError(f"the record does not have three components from {start_s:.1f} to {start_s + length_s:.1f} s.")


def spectrum_intensity(curve: Curve) -> float:
    """Integrate a ratio from 0 to 10 Hz. Beyond its ends, their values are held."""
    midpoints_hz = (np.arange(_INTENSITY_STEPS) + 0.5) * INTENSITY_UP_TO_HZ / _INTENSITY_STEPS
    return float(np.interp(midpoints_hz, curve.frequency_hz, curve.hv).mean() * INTENSITY_UP_TO_HZ)


def likeness(earthquake: Curve, microtremor: Curve, f0_hz: float) -> Likeness:
    """Compare the two curves from f0/3 to 3·f0. The earthquake's peak is its highest point in that band."""
    low_hz = max(f0_hz / _COMPARED_WITHIN, earthquake.frequency_hz[0], microtremor.frequency_hz[0])
    high_hz = min(f0_hz * _COMPARED_WITHIN, earthquake.frequency_hz[-1], microtremor.frequency_hz[-1])
    if not low_hz < f0_hz < high_hz:
        raise InputError(f"the earthquake ratios do not reach the site's f0, {f0_hz:.3g} Hz. Use a longer S window.")
    frequency_hz = np.geomspace(low_hz, high_hz, _COMPARED_POINTS)
    earthquake_hv = np.interp(frequency_hz, earthquake.frequency_hz, earthquake.hv)
    microtremor_hv = np.interp(frequency_hz, microtremor.frequency_hz, microtremor.hv)
    correlation = 0.0  # if either is level
    if np.ptp(earthquake_hv) and np.ptp(microtremor_hv):
        correlation = float(np.corrcoef(np.log(earthquake_hv), np.log(microtremor_hv))[0, 1])
    return Likeness(
        frequency_ratio=float(frequency_hz[earthquake_hv.argmax()] / f0_hz),
        amplitude_ratio=float(earthquake_hv.max() / microtremor.at(f0_hz)),
        correlation=correlation,
    )
