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
from .windows import detrended, transformed

RATIO_TITLES = {
    "surface_hv": "Earthquake H/V at the surface",
    "transfer_h": "Horizontal transfer function",
    "transfer_v": "Vertical transfer function",
    "transfer_hv": "Transfer function H/V",
}
INTENSITY_UP_TO_HZ = 10.0


@dataclass(frozen=True, eq=False)
class Earthquake:
    """``s_arrival_s`` counts from the start of the surface record."""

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
        """The paper gives no thresholds; these are hvmap's."""
        off = max(self.frequency_ratio, 1 / self.frequency_ratio)
        amplitude, shape = 0.5 <= self.amplitude_ratio <= 2, self.correlation >= 0.7
        return "A" if off <= 1.2 and amplitude and shape else "B" if off <= 1.4 and (amplitude or shape) else "C"


def _onset(energy: FloatArray) -> int:
    """Where the variance changes most, by Akaike's criterion."""
    before, total = np.arange(1, len(energy)), np.cumsum(energy)
    after = len(energy) - before
    criterion = before * np.log(total[:-1] / before + FLOOR) + after * np.log((total[-1] - total[:-1]) / after + FLOOR)
    margin = len(energy) // 50 + 1
    return margin + int(criterion[margin:-margin].argmin()) if len(energy) > 8 else 0


def pick_s_arrival(record: Record) -> float:
    """Seconds from the start: the horizontals' onset between the P onset and the strongest shaking."""
    if record.components != "ZNE":
        raise InputError("an earthquake record needs all three components.")
    segment = max(band_passed(record, 0.5, 15.0).segments, key=lambda part: abs(part.samples["N"]).max())
    vertical, horizontal = segment.samples["Z"] ** 2, segment.samples["N"] ** 2 + segment.samples["E"] ** 2
    scale = horizontal.max() or 1.0
    end = int(horizontal.argmax()) + round(0.2 * record.rate_hz)
    first = _onset(vertical[:end] / scale)
    if end - first < 0.6 * record.rate_hz:  # no P wave was told apart, so that onset is the S wave's
        return segment.offset_s + first / record.rate_hz
    first += round(0.2 * record.rate_hz)
    return segment.offset_s + (first + _onset(horizontal[first:end] / scale)) / record.rate_hz


def _spectra(
    record: Record, start_s: float, length_s: float, axis: Axis, width_hz: float
) -> tuple[FloatArray, FloatArray]:
    """sqrt(NS·EW) and UD of the S window, each smoothed with a Parzen window."""
    size = round(length_s * record.rate_hz)
    for segment in record.segments:
        first = round((start_s - segment.offset_s) * record.rate_hz)
        if record.components == "ZNE" and 0 <= first <= len(segment) - size:
            block = np.array([segment.samples[name][first : first + size] for name in "ZNE"], dtype=float)
            scale = 1 / (np.ptp(block, axis=1).max() or 1.0)
            amplitude = abs(transformed(detrended(block, scale), 0.1, size)).astype(float) / (scale * record.rate_hz)
            vertical, north, east = Smoother("parzen", width_hz, record.rate_hz / size, axis)(amplitude)
            if not (vertical * north * east).any():
                raise InputError("a channel is dead in the S window.")
            return np.sqrt(north * east), vertical
    raise InputError(f"the record does not have three components from {start_s:.1f} to {start_s + length_s:.1f} s.")


def earthquake_ratios(events: Sequence[Earthquake], length_s: float = 10.0, width_hz: float = 1.0) -> dict[str, Curve]:
    """Arithmetic means over the earthquakes. The three transfer functions need borehole records."""
    records = [record for event in events for record in (event.surface, event.borehole) if record]
    axis = Axis(1 / length_s, min(25.0, 0.4 * min(record.rate_hz for record in records)), 300)
    rows: dict[str, list[FloatArray]] = {name: [] for name in RATIO_TITLES}
    for event in events:
        start = max(0.0, event.s_arrival_s - 0.05 * length_s)  # so that the taper does not eat the onset
        horizontal, vertical = _spectra(event.surface, start, length_s, axis, width_hz)
        rows["surface_hv"].append(horizontal / vertical)
        if event.borehole:
            shift = (event.surface.start_s or 0) - (event.borehole.start_s or 0)
            base_horizontal, base_vertical = _spectra(event.borehole, start + shift, length_s, axis, width_hz)
            rows["transfer_h"].append(horizontal / base_horizontal)
            rows["transfer_v"].append(vertical / base_vertical)
            rows["transfer_hv"].append(rows["transfer_h"][-1] / rows["transfer_v"][-1])
    return {
        name: Curve(
            axis.frequency_hz,
            np.mean(found, axis=0),
            np.log(found).std(axis=0, ddof=1) if len(found) > 1 else None,
            len(found),
        )
        for name, found in rows.items()
        if found
    }


def spectrum_intensity(curve: Curve) -> float:
    """The area under a ratio from 0 to 10 Hz. Beyond its ends, their values are held."""
    frequency = (np.arange(1000) + 0.5) * INTENSITY_UP_TO_HZ / 1000
    return float(np.interp(frequency, curve.frequency_hz, curve.hv).mean() * INTENSITY_UP_TO_HZ)


def likeness(earthquake: Curve, microtremor: Curve, f0_hz: float) -> Likeness:
    """The earthquake's peak is its highest point from f0/3 to 3·f0, and the shapes are compared over that band."""
    low = max(f0_hz / 3, earthquake.frequency_hz[0], microtremor.frequency_hz[0])
    high = min(f0_hz * 3, earthquake.frequency_hz[-1], microtremor.frequency_hz[-1])
    if not low < f0_hz < high:
        raise InputError(f"the earthquake ratios do not reach the site's f0, {f0_hz:.3g} Hz. Use a longer S window.")
    frequency = np.geomspace(low, high, 200)
    own, other = (np.interp(frequency, curve.frequency_hz, curve.hv) for curve in (earthquake, microtremor))
    correlation = np.corrcoef(np.log(own), np.log(other))[0, 1] if np.ptp(own) and np.ptp(other) else 0.0
    return Likeness(
        float(frequency[own.argmax()] / f0_hz), float(own.max() / microtremor.at(f0_hz)), float(correlation)
    )
