"""Transfer functions of damped layers for vertically travelling waves."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import ComplexArray, FloatArray
from .profile import Profile


@dataclass(frozen=True, eq=False)
class Transfer:
    """Surface motion over the motion of the half-space: at an outcrop of it, and within the profile at its top."""

    frequency_hz: FloatArray
    outcrop: ComplexArray
    within: ComplexArray

    @property
    def incident(self) -> ComplexArray:
        """Over the incident wave alone, which a free surface would double."""
        return 2 * self.outcrop


def sh_transfer(profile: Profile, frequency_hz: FloatArray) -> Transfer:
    """For shear waves."""
    return _transfer(profile, profile.damped(profile.vs), np.asarray(frequency_hz, dtype=float))


def p_transfer(profile: Profile, frequency_hz: FloatArray) -> Transfer:
    """For compressional waves."""
    return _transfer(profile, profile.damped(profile.vp), np.asarray(frequency_hz, dtype=float))


def _transfer(profile: Profile, velocity: ComplexArray, frequency_hz: FloatArray) -> Transfer:
    # Only ratios and decaying exponentials are carried down, so thick damped layers cannot overflow.
    impedance = profile.density * velocity
    outcrop = np.ones(frequency_hz.shape, complex)
    down_over_up = np.ones(frequency_hz.shape, complex)
    for layer in range(len(velocity) - 1):
        delay = np.exp(-2j * np.pi * frequency_hz * profile.thickness[layer] / velocity[layer])
        contrast, returning = impedance[layer] / impedance[layer + 1], down_over_up * delay**2
        up = (1 + contrast + (1 - contrast) * returning) / 2
        down_over_up = (1 - contrast + (1 + contrast) * returning) / 2 / up
        outcrop = outcrop * delay / up
    return Transfer(frequency_hz, outcrop, 2 * outcrop / (1 + down_over_up))


def first_peak(profile: Profile, kind: str = "outcrop") -> tuple[float, float] | None:
    """Frequency and height of the lowest maximum of the ``outcrop``, ``incident`` or ``within`` SH response."""
    if not profile.depth_m:
        return None
    frequency = profile.average_vs() / (4 * profile.depth_m) * np.geomspace(0.05, 200, 4000)
    for _ in range(2):
        height = abs(getattr(sh_transfer(profile, frequency), kind))
        tops = np.flatnonzero((height[1:-1] > height[:-2] * (1 + 1e-14)) & (height[1:-1] >= height[2:])) + 1
        if not len(tops):
            return None
        top = tops[0]
        found = float(frequency[top]), float(height[top])
        frequency = np.linspace(frequency[top - 1], frequency[top + 1], 101)
    return found
