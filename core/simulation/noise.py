"""Synthetic records with a known H/V: random noise shaped by the transfer functions of a profile.

This is quick, and its truth is exact, but it is not wave propagation: see ``microtremor`` for that.
"""

from __future__ import annotations

from typing import Callable

import numpy as np
from scipy.fft import irfft, rfftfreq

from ..arrays import FloatArray
from ..ground.profile import Profile
from ..ground.response import p_transfer, sh_transfer

_GUST_S = 40  # between independent strengths of the wind
_WALK_S = 10
_FOOTSTEP_S = 0.6  # for which one step rings
_FOOTSTEP_DECAY_PER_S = 12
_WALK_MARGIN_S = 12  # no walk starts later before the end, so that its last step fits in
_WANDER = 0.002  # the relative standard deviation of a machine's frequency
_WANDER_KNOTS = 12  # independent frequencies in a record


def model_hv(profile: Profile, frequency_hz: FloatArray) -> FloatArray:
    """Compute the H/V that ``ambient`` has on average: the S-wave over the P-wave response."""
    return abs(sh_transfer(profile, frequency_hz).outcrop / p_transfer(profile, frequency_hz).outcrop)


def _shaped(amplitude: FloatArray, size: int, rng: np.random.Generator) -> FloatArray:
    """Draw Gaussian noise with a given amplitude spectrum; a spectrum of 1 gives a variance of 1."""
    white = rng.standard_normal(amplitude.shape) + 1j * rng.standard_normal(amplitude.shape)
    return irfft(white * amplitude * np.sqrt(size / 2), size)


def _hump(frequency_hz: FloatArray, height: float, centre_hz: float, width: float) -> FloatArray:
    """Compute a bell over ln(f), which falls to 1/e of its height at ``width`` from its centre."""
    return height * np.exp(-((np.log(frequency_hz / centre_hz) / width) ** 2))


def ambient(
    profile: Profile,
    size: int,
    rate_hz: float,
    rng: np.random.Generator,
    trough: float = 0.3,
    hv: Callable[[Profile, FloatArray], FloatArray] = model_hv,
) -> FloatArray:
    """Draw ambient noise, as rows Z, N and E. ``trough`` is the resonance's share that is a dip of the vertical."""
    frequency = np.maximum(rfftfreq(size, 1 / rate_hz), 1e-3)
    microseism = _hump(frequency, height=rng.uniform(0.5, 6), centre_hz=rng.uniform(0.15, 0.3), width=0.5)
    town = _hump(frequency, height=rng.uniform(0.5, 3), centre_hz=rng.uniform(3, 15), width=1.0)
    source = 0.6 + microseism + town
    ratio = hv(profile, frequency)
    vertical = source * abs(p_transfer(profile, frequency).outcrop) * np.maximum(ratio, 1) ** -trough
    horizontal = vertical * ratio
    return _shaped(np.array([vertical, horizontal, horizontal]), size, rng)


def wind(size: int, rate_hz: float, rng: np.random.Generator, corner_hz: float) -> FloatArray:
    """Draw gusts that tilt the sensor, as rows Z, N and E.

    They are on the horizontals, rise as 1/f², and are as strong as ``ambient`` near ``corner_hz``.
    """
    frequency = np.maximum(rfftfreq(size, 1 / rate_hz), 0.03)
    knots = np.linspace(0, size, max(2, round(size / rate_hz / _GUST_S)))
    gusts = np.exp(np.interp(np.arange(size), knots, rng.normal(0, 0.7, len(knots))))
    gains = [0.05, 1, rng.uniform(0.5, 2)]
    spectrum = 0.6 * (corner_hz / frequency) ** 2
    return _shaped(np.outer(gains, spectrum), size, rng) * gusts


def footsteps(size: int, rate_hz: float, rng: np.random.Generator, n_walks: int, strength: float) -> FloatArray:
    """Draw the steps of people who walk past the sensor, as rows Z, N and E."""
    motion = np.zeros((3, size))
    time_s = np.arange(round(_FOOTSTEP_S * rate_hz)) / rate_hz
    for start_s in rng.uniform(0, size / rate_hz - _WALK_MARGIN_S, n_walks):
        ringing_hz = min(rng.uniform(6, 25), 0.4 * rate_hz)
        step = np.exp(-_FOOTSTEP_DECAY_PER_S * time_s) * np.sin(2 * np.pi * ringing_hz * time_s)
        pace_s = rng.uniform(0.5, 0.7)
        step_times_s = start_s + np.arange(0, _WALK_S, pace_s)
        for first in np.round(step_times_s * rate_hz).astype(int):
            gains = rng.uniform(0.3, 1.5, 3)
            motion[:, first : first + len(step)] += strength * np.outer(gains, step)
    return motion


def machine(size: int, rate_hz: float, rng: np.random.Generator, frequency_hz: float, strength: float) -> FloatArray:
    """Draw a slightly wandering tone, as rows Z, N and E. It is stronger on the horizontals, and may stop part-way."""
    knots = np.linspace(0, size, _WANDER_KNOTS)
    wander = np.interp(np.arange(size), knots, rng.normal(0, _WANDER, _WANDER_KNOTS))
    phase = 2 * np.pi * np.cumsum(frequency_hz * (1 + wander)) / rate_hz
    is_running = np.arange(size) < size * rng.uniform(0.5, 2)
    gains = strength * np.array([rng.uniform(0.1, 0.5), rng.uniform(0.5, 1), rng.uniform(0.5, 1)])
    tone = gains[:, None] * np.sin(phase + rng.uniform(0, 2 * np.pi, (3, 1)))
    return tone * is_running
