"""H/V of each window, and its mean. As in Geopsy: combine the horizontals, smooth, divide, average."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Callable

import numpy as np

from ..arrays import BoolArray, ComplexArray, FloatArray
from ..formats.model import Curve
from .smoothing import Smoother

HORIZONTALS: dict[str, Callable[[FloatArray, FloatArray], FloatArray]] = {
    "geometric": lambda north, east: np.sqrt(north * east),
    "quadratic": lambda north, east: np.sqrt((north * north + east * east) / 2),
    "arithmetic": lambda north, east: (north + east) / 2,
    "vector": lambda north, east: np.sqrt(north * north + east * east),
    "maximum": np.maximum,
}
HORIZONTALS["rotd50"] = HORIZONTALS["quadratic"]  # which it is exactly, before any smoothing
_AZIMUTHS = np.radians(np.arange(0, 180, 5))
FLOOR = 1e-20


def to_north(spectra: Mapping[str, ComplexArray], azimuth_deg: float) -> dict[str, ComplexArray]:
    """Turn the horizontals of a sensor whose N axis points to ``azimuth_deg`` to true north and east."""
    if azimuth_deg % 360 == 0 or "N" not in spectra or "E" not in spectra:
        return dict(spectra)
    cosine, sine = (float(function(np.radians(azimuth_deg))) for function in (np.cos, np.sin))
    first, second = spectra["N"], spectra["E"]
    return {**spectra, "N": cosine * first - sine * second, "E": sine * first + cosine * second}


def horizontal_of(amplitudes: Mapping[str, FloatArray], method: str) -> FloatArray:
    """One horizontal spectrum. A single usable horizontal stands for both."""
    usable = [amplitudes[name] for name in "NE" if name in amplitudes]
    return HORIZONTALS[method](usable[0], usable[-1])


def log_spectra(
    amplitudes: Mapping[str, FloatArray],
    method: str,
    smoother: Smoother,
    energy: bool = False,
    spectra: Mapping[str, ComplexArray] | None = None,
) -> tuple[FloatArray, FloatArray]:
    """ln of the smoothed horizontal and vertical spectra of each window. ``energy`` smooths their squares.

    RotD50 takes the phase between the horizontals from the complex ``spectra``.
    """

    def smoothed(values: FloatArray) -> FloatArray:
        return np.sqrt(smoother(np.square(values, dtype=float))) if energy else smoother(values)

    if method == "rotd50" and spectra and {"N", "E"} <= set(amplitudes):
        north, east = amplitudes["N"], amplitudes["E"] * np.exp(1j * (np.angle(spectra["E"]) - np.angle(spectra["N"])))
        turned = np.cos(_AZIMUTHS)[:, None], np.sin(_AZIMUTHS)[:, None]
        rows = [np.median(smoothed(abs(turned[0] * n + turned[1] * e)), axis=0) for n, e in zip(north, east)]
        horizontal = np.array(rows)
    else:
        horizontal = smoothed(horizontal_of(amplitudes, method))
    return np.log(horizontal + FLOOR), np.log(smoothed(amplitudes["Z"]) + FLOOR)


def mean_of(chosen: BoolArray, rows: FloatArray) -> FloatArray:
    """Of some rows, without copying them."""
    return (chosen / np.count_nonzero(chosen)).astype(rows.dtype) @ rows


def mean_curve(
    frequency_hz: FloatArray,
    log_hv: FloatArray,
    averaging: str,
    window_length_s: float | None,
    log_vertical: FloatArray | None = None,
) -> Curve:
    """The mean over windows, with the lognormal scatter whichever mean is taken. Energies need the vertical."""
    log_hv = log_hv.astype(float)
    if averaging == "energy" and log_vertical is not None:
        weights = np.exp(2.0 * (log_vertical - log_vertical.max(axis=0)))
        hv = np.sqrt((weights * np.exp(2 * log_hv)).sum(axis=0) / weights.sum(axis=0))
    else:
        hv = np.exp(log_hv).mean(axis=0) if averaging == "arithmetic" else np.exp(log_hv.mean(axis=0))
    log_std = log_hv.std(axis=0, ddof=1) if len(log_hv) > 1 else None
    return Curve(frequency_hz, hv, log_std, len(log_hv), window_length_s)
