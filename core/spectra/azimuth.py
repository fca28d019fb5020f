"""H/V by azimuth, from the smoothed cross-spectra of the two horizontals."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import ComplexArray, FloatArray
from .ratio import FLOOR
from .smoothing import Smoother

_LEAST_POWER_SHARE = 1e-6  # of the mean over azimuths, so that motion along a line has a finite ratio


@dataclass(frozen=True, eq=False)
class Polarisation:
    """North power, east power and their co-spectrum, each over the vertical power, on the curve's frequencies."""

    north: FloatArray
    east: FloatArray
    cross: FloatArray

    def hv(self, azimuth_deg: FloatArray) -> FloatArray:
        """Compute the root-mean-square H/V along each azimuth, clockwise from north, in a row for each."""
        angle = np.radians(azimuth_deg)[:, None]
        power = self.north * np.cos(angle) ** 2 + self.east * np.sin(angle) ** 2 + self.cross * np.sin(2 * angle)
        return np.sqrt(np.maximum(power, 1e-12))

    def strongest(self, index: int) -> tuple[float, float]:
        """Find, at one frequency, the azimuth of the largest H/V (0 to 180°), and the largest over the smallest."""
        north = float(self.north[index])
        east = float(self.east[index])
        cross = float(self.cross[index])
        # With the azimuth, the power swings about its mean as a sine does.
        mean = (north + east) / 2
        swing = np.hypot((north - east) / 2, cross)
        smallest = max(mean - swing, _LEAST_POWER_SHARE * mean, 1e-30)
        azimuth_deg = np.degrees(np.arctan2(2 * cross, north - east)) / 2 % 180
        return float(azimuth_deg), float(np.sqrt((mean + swing) / smallest))


def polarisation(
    spectra: Mapping[str, ComplexArray], power: Mapping[str, FloatArray], smoother: Smoother
) -> Polarisation:
    """Measure the polarisation from the windows' spectra and each component's smoothed mean power."""
    # The co-spectrum is Re(N)·Re(E) + Im(N)·Im(E). Views with the two parts side by side need no complex product.
    north = np.ascontiguousarray(spectra["N"]).view(np.float32)
    east = np.ascontiguousarray(spectra["E"]).view(np.float32)
    summed_over_windows = np.einsum("ij,ij->j", north, east).reshape(-1, 2).sum(axis=1)
    cross = smoother(summed_over_windows / len(north))
    vertical = power["Z"] + FLOOR
    return Polarisation(power["N"] / vertical, power["E"] / vertical, cross / vertical)
