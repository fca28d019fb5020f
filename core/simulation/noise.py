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


def model_hv(profile: Profile, frequency_hz: FloatArray) -> FloatArray:
    """The H/V that ``ambient`` has on average: the S-wave over the P-wave response."""
    return abs(sh_transfer(profile, frequency_hz).outcrop / p_transfer(profile, frequency_hz).outcrop)


def _shaped(amplitude: FloatArray, size: int, rng: np.random.Generator) -> FloatArray:
    """Gaussian noise with a given amplitude spectrum; a spectrum of 1 gives a variance of 1."""
    white = rng.standard_normal(amplitude.shape) + 1j * rng.standard_normal(amplitude.shape)
    return irfft(white * amplitude * np.sqrt(size / 2), size)


def ambient(
    profile: Profile,
    size: int,
    rate_hz: float,
    rng: np.random.Generator,
    trough: float = 0.3,
    hv: Callable[[Profile, FloatArray], FloatArray] = model_hv,
) -> FloatArray:
    """Rows Z, N and E. ``trough`` is the share of the resonance that shows as a dip of the vertical."""
    frequency = np.maximum(rfftfreq(size, 1 / rate_hz), 1e-3)
    microseism = rng.uniform(0.5, 6) * np.exp(-((np.log(frequency / rng.uniform(0.15, 0.3)) / 0.5) ** 2))
    town = rng.uniform(0.5, 3) * np.exp(-((np.log(frequency / rng.uniform(3, 15)) / 1.0) ** 2))
    source = 0.6 + microseism + town
    ratio = hv(profile, frequency)
    vertical = source * abs(p_transfer(profile, frequency).outcrop) * np.maximum(ratio, 1) ** -trough
    return _shaped(np.array([vertical, vertical * ratio, vertical * ratio]), size, rng)


def wind(size: int, rate_hz: float, rng: np.random.Generator, corner_hz: float) -> FloatArray:
    """Gusts that tilt the sensor: on the horizontals, rising as 1/f², as strong as ``ambient`` near ``corner_hz``."""
    frequency = np.maximum(rfftfreq(size, 1 / rate_hz), 0.03)
    knots = np.linspace(0, size, max(2, round(size / rate_hz / 40)))
    gusts = np.exp(np.interp(np.arange(size), knots, rng.normal(0, 0.7, len(knots))))
    return _shaped(np.outer([0.05, 1, rng.uniform(0.5, 2)], 0.6 * (corner_hz / frequency) ** 2), size, rng) * gusts


def footsteps(size: int, rate_hz: float, rng: np.random.Generator, n_walks: int, strength: float) -> FloatArray:
    """People who walk past the sensor."""
    motion = np.zeros((3, size))
    time = np.arange(round(0.6 * rate_hz)) / rate_hz
    for start in rng.uniform(0, size / rate_hz - 12, n_walks):
        step = np.exp(-12 * time) * np.sin(2 * np.pi * min(rng.uniform(6, 25), 0.4 * rate_hz) * time)
        for first in np.round((start + np.arange(0, 10, rng.uniform(0.5, 0.7))) * rate_hz).astype(int):
            motion[:, first : first + len(step)] += strength * np.outer(rng.uniform(0.3, 1.5, 3), step)
    return motion


def machine(size: int, rate_hz: float, rng: np.random.Generator, frequency_hz: float, strength: float) -> FloatArray:
    """A slightly wandering tone, stronger on the horizontals, that may stop part-way."""
    wander = np.interp(np.arange(size), np.linspace(0, size, 12), rng.normal(0, 0.002, 12))
    phase = 2 * np.pi * np.cumsum(frequency_hz * (1 + wander)) / rate_hz
    running = np.arange(size) < size * rng.uniform(0.5, 2)
    gains = strength * np.array([rng.uniform(0.1, 0.5), rng.uniform(0.5, 1), rng.uniform(0.5, 1)])
    return gains[:, None] * np.sin(phase + rng.uniform(0, 2 * np.pi, (3, 1))) * running
