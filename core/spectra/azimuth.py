"""H/V by azimuth, from the smoothed cross-spectra of the two horizontals."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import ComplexArray, FloatArray
from .smoothing import Smoother


@dataclass(frozen=True, eq=False)
class Polarisation:
    """North power, east power and their co-spectrum, each over the vertical power, on the curve's frequencies."""

    north: FloatArray
    east: FloatArray
    cross: FloatArray

    def hv(self, azimuth_deg: FloatArray) -> FloatArray:
        """Root-mean-square H/V along each azimuth, clockwise from north: a row for each."""
        angle = np.radians(azimuth_deg)[:, None]
        power = self.north * np.cos(angle) ** 2 + self.east * np.sin(angle) ** 2 + self.cross * np.sin(2 * angle)
        return np.sqrt(np.maximum(power, 1e-12))

    def strongest(self, index: int) -> tuple[float, float]:
        """At one frequency: the azimuth of the largest H/V (0 to 180°), and the largest over the smallest."""
        north, east, cross = (float(values[index]) for values in (self.north, self.east, self.cross))
        mean, swing = (north + east) / 2, np.hypot((north - east) / 2, cross)
        ratio = np.sqrt((mean + swing) / max(mean - swing, 1e-6 * mean, 1e-30))
        return float(np.degrees(np.arctan2(2 * cross, north - east)) / 2 % 180), float(ratio)


def polarisation(
    spectra: Mapping[str, ComplexArray], power: Mapping[str, FloatArray], smoother: Smoother
) -> Polarisation:
    """From the windows' spectra and each component's smoothed mean power."""
    pairs = [np.ascontiguousarray(spectra[name]).view(np.float32) for name in "NE"]
    cross = smoother(np.einsum("ij,ij->j", *pairs).reshape(-1, 2).sum(axis=1) / len(pairs[0]))
    vertical = power["Z"] + 1e-20
    return Polarisation(power["N"] / vertical, power["E"] / vertical, cross / vertical)
