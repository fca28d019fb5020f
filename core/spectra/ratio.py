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
FLOOR = 1e-20  # added to a spectrum before it divides or its logarithm is taken
_ROTD_AZIMUTHS = np.radians(np.arange(0, 180, 5))


def to_north(spectra: Mapping[str, ComplexArray], azimuth_deg: float) -> dict[str, ComplexArray]:
    """Turn the horizontals of a sensor whose N axis points to ``azimuth_deg`` to true north and east."""
    if azimuth_deg % 360 == 0 or "N" not in spectra or "E" not in spectra:
        return dict(spectra)
    angle = np.radians(azimuth_deg)
    cosine, sine = float(np.cos(angle)), float(np.sin(angle))  # plain floats keep the spectra in single precision
    first, second = spectra["N"], spectra["E"]
    return {**spectra, "N": cosine * first - sine * second, "E": sine * first + cosine * second}


def horizontal_of(amplitudes: Mapping[str, FloatArray], method: str) -> FloatArray:
    """Combine the horizontals into one spectrum. A single usable horizontal stands for both."""
    usable = [amplitudes[name] for name in "NE" if name in amplitudes]
    return HORIZONTALS[method](usable[0], usable[-1])


def log_spectra(
    amplitudes: Mapping[str, FloatArray],
    method: str,
    smoother: Smoother,
    energy: bool = False,
    spectra: Mapping[str, ComplexArray] | None = None,
) -> tuple[FloatArray, FloatArray]:
    """Compute the logarithm of each window's smoothed horizontal and vertical spectrum.

    ``energy`` smooths their squares. RotD50 takes the phase between the horizontals from the complex ``spectra``.
    """
    if method == "rotd50" and spectra and "N" in amplitudes and "E" in amplitudes:
        horizontal = _rotd50(amplitudes, spectra, smoother, energy)
    else:
        horizontal = _smoothed(horizontal_of(amplitudes, method), smoother, energy)
    vertical = _smoothed(amplitudes["Z"], smoother, energy)
    return np.log(horizontal + FLOOR), np.log(vertical + FLOOR)


def _smoothed(amplitudes: FloatArray, smoother: Smoother, energy: bool) -> FloatArray:
    if energy:
        return np.sqrt(smoother(np.square(amplitudes, dtype=float)))
    return smoother(amplitudes)


def _rotd50(
    amplitudes: Mapping[str, FloatArray], spectra: Mapping[str, ComplexArray], smoother: Smoother, energy: bool
) -> FloatArray:
    """Take each window's median, over all azimuths, of its smoothed horizontal spectrum."""
    phase_lead = np.angle(spectra["E"]) - np.angle(spectra["N"])
    phased_east = amplitudes["E"] * np.exp(1j * phase_lead)
    cosines, sines = np.cos(_ROTD_AZIMUTHS)[:, None], np.sin(_ROTD_AZIMUTHS)[:, None]
    rows = []
    for north, east in zip(amplitudes["N"], phased_east):
        by_azimuth = _smoothed(abs(cosines * north + sines * east), smoother, energy)
        rows.append(np.median(by_azimuth, axis=0))
    return np.array(rows)


def mean_of(chosen: BoolArray, rows: FloatArray) -> FloatArray:
    """Average some rows, without copying them."""
    weights = (chosen / np.count_nonzero(chosen)).astype(rows.dtype)
    return weights @ rows


def mean_curve(
    frequency_hz: FloatArray,
    log_hv: FloatArray,
    averaging: str,
    window_length_s: float | None,
    log_vertical: FloatArray | None = None,
) -> Curve:
    """Average the windows' H/V. The scatter is lognormal whichever mean is taken; energies need the vertical."""
    log_hv = log_hv.astype(float)
    if averaging == "energy" and log_vertical is not None:
        weights = np.exp(2.0 * (log_vertical - log_vertical.max(axis=0)))
        hv = np.sqrt((weights * np.exp(2 * log_hv)).sum(axis=0) / weights.sum(axis=0))
    elif averaging == "arithmetic":
        hv = np.exp(log_hv).mean(axis=0)
    else:
        hv = np.exp(log_hv.mean(axis=0))
    log_std = log_hv.std(axis=0, ddof=1) if len(log_hv) > 1 else None
    return Curve(frequency_hz, hv, log_std, len(log_hv), window_length_s)
