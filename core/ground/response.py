"""Transfer functions of damped layers for vertically travelling waves."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import ComplexArray, FloatArray
from .profile import Profile

# The first peak is looked for at these multiples of the quarter-wave frequency, and then again between two of them.
_SEARCHED_MULTIPLES = np.geomspace(0.05, 200, 4000)
_REFINING_POINTS = 101
_ROUNDING = 1e-14  # a smaller relative rise makes no peak


@dataclass(frozen=True, eq=False)
class Transfer:
    """Surface motion over the motion of the half-space: at an outcrop of it, and within the profile at its top."""

    frequency_hz: FloatArray
    outcrop: ComplexArray
    within: ComplexArray

    @property
    def incident(self) -> ComplexArray:
        """The surface motion over the incident wave alone, which a free surface would double."""
        return 2 * self.outcrop


def sh_transfer(profile: Profile, frequency_hz: FloatArray) -> Transfer:
    """Compute the transfer functions for shear waves."""
    return _transfer(profile, profile.damped(profile.vs), np.asarray(frequency_hz, dtype=float))


def p_transfer(profile: Profile, frequency_hz: FloatArray) -> Transfer:
    """Compute the transfer functions for compressional waves."""
    return _transfer(profile, profile.damped(profile.vp), np.asarray(frequency_hz, dtype=float))


def _transfer(profile: Profile, velocity: ComplexArray, frequency_hz: FloatArray) -> Transfer:
    """Follow the upgoing and the downgoing wave from the surface to the half-space.

    Only ratios and decaying exponentials are carried down, so thick damped layers cannot overflow.
    """
    impedance = profile.density * velocity
    outcrop = np.ones(frequency_hz.shape, complex)
    down_over_up = np.ones(frequency_hz.shape, complex)
    for layer in range(len(velocity) - 1):
        delay = np.exp(-2j * np.pi * frequency_hz * profile.thickness[layer] / velocity[layer])
        contrast = impedance[layer] / impedance[layer + 1]
        returning = down_over_up * delay**2
        up = (1 + contrast + (1 - contrast) * returning) / 2
        down_over_up = (1 - contrast + (1 + contrast) * returning) / 2 / up
        outcrop = outcrop * delay / up
    return Transfer(frequency_hz, outcrop, within=2 * outcrop / (1 + down_over_up))


def first_peak(profile: Profile, kind: str = "outcrop") -> tuple[float, float] | None:
    """Find the frequency in Hz and the height of the lowest maximum of an SH response, if it has one.

    ``kind`` is ``outcrop``, ``incident`` or ``within``.
    """
    if not profile.depth_m:
        return None
    quarter_wave_hz = profile.average_vs() / (4 * profile.depth_m)
    frequency = quarter_wave_hz * _SEARCHED_MULTIPLES
    top = _first_maximum(_sh_amplitude(profile, frequency, kind))
    if top is None:
        return None

    frequency = np.linspace(frequency[top - 1], frequency[top + 1], _REFINING_POINTS)
    height = _sh_amplitude(profile, frequency, kind)
    top = _first_maximum(height)
    if top is None:
        return None
    return float(frequency[top]), float(height[top])


def _sh_amplitude(profile: Profile, frequency_hz: FloatArray, kind: str) -> FloatArray:
    return abs(getattr(sh_transfer(profile, frequency_hz), kind))


def _first_maximum(height: FloatArray) -> int | None:
    """Find the index of the first local maximum between the two ends."""
    has_risen = height[1:-1] > height[:-2] * (1 + _ROUNDING)
    stops_rising = height[1:-1] >= height[2:]
    tops = np.flatnonzero(has_risen & stops_rising) + 1
    return int(tops[0]) if len(tops) else None
