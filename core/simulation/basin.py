"""A synthetic basin whose depths are known: rock in the west, then a terrace, then a deep trough."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicSpline

from ..arrays import FloatArray, IntArray
from ..formats.model import Record
from ..ground.diffuse import diffuse_hv
from ..ground.profile import Profile
from . import noise

ZONES = ("rock", "terrace", "trough")
ORIGIN = (-30.0, 35.0)  # longitude and latitude, in open ocean so that nobody takes it for a real place
SIZE_M = (3200.0, 2000.0)
# The depth of each stratum's base, and its Vs, Vp, density and Q.
_STRATA = np.array(
    [[5, 200, 1500, 1.75, 20], [16, 280, 1550, 1.85, 25], [45, 350, 1650, 1.9, 30], [np.inf, 420, 1750, 1.95, 30]]
)
_ROCK = np.array([0, 1900, 3400, 2.4, 100])
_RATE_HZ = 100.0
_MINUTES = 20
_START_S = 1_704_067_200.0  # the start of 2024
_METRES_PER_DEGREE = (91_288.0, 110_941.0)  # at that latitude


def _across(xy: FloatArray) -> FloatArray:
    return xy[:, 0] + 170 * np.sin(xy[:, 1] / 420)


def true_zone(xy: FloatArray) -> IntArray:
    """Index into ``ZONES`` at metres east and north of the origin."""
    return np.digitize(_across(xy), [480, 1750])


def true_depth(xy: FloatArray) -> FloatArray:
    """Of the bedrock, in metres; zero on rock."""
    across = _across(xy)
    terrace = 14 + across / 150 + 2 * np.sin(xy[:, 1] / 330)
    trough = 55 + 55 * np.exp(-(((across - 2700) / 650) ** 2) - ((xy[:, 1] - 1150) / 900) ** 2)
    return np.where(true_zone(xy) == 0, 0.0, terrace + trough * (1 + np.tanh((across - 1750) / 70)) / 2)


def profile_at(depth_m: float) -> Profile:
    """Clay, sand and gravel, each with a base at one depth, for as far as the rock leaves them room."""
    if not depth_m:
        return Profile(*_ROCK[:, None])
    thickness = np.diff(np.r_[0, np.minimum(_STRATA[:, 0], depth_m)])
    soil = np.c_[thickness, _STRATA[:, 1:]][thickness > 0.01]
    return Profile(*np.vstack([soil, _ROCK]).T)


def _true_hv(profile: Profile, frequency_hz: FloatArray) -> FloatArray:
    """Of one horizontal, in a diffuse field."""
    known = np.geomspace(0.05, 50, 400)
    return CubicSpline(known, diffuse_hv(profile, known))(frequency_hz.clip(0.05, 50)) / np.sqrt(2)


def true_f0(depth_m: float) -> float | None:
    """The peak of the noise-free H/V."""
    frequency = np.geomspace(0.2, 20, 4000)
    return float(frequency[_true_hv(profile_at(depth_m), frequency).argmax()]) if depth_m else None


def to_degrees(xy: FloatArray) -> FloatArray:
    return np.array(ORIGIN) + xy / _METRES_PER_DEGREE


def from_degrees(degrees: FloatArray) -> FloatArray:
    return (degrees - ORIGIN) * _METRES_PER_DEGREE


def ground_elevation(xy: FloatArray) -> FloatArray:
    return 40 + 22 * np.exp(-_across(xy) / 700) + xy[:, 1] / 500


def site_positions(seed: int) -> FloatArray:
    """Forty sites on a loose grid."""
    east, north = np.meshgrid((np.arange(8) + 0.5) / 8, (np.arange(5) + 0.5) / 5)
    return np.column_stack([east.ravel(), north.ravel()]) * SIZE_M + np.random.default_rng(seed).uniform(
        -110, 110, (40, 2)
    )


@dataclass(frozen=True)
class Disturbed:
    record: Record
    disturbance: str


def site_record(depth_m: float, number: int, seed: int) -> Disturbed:
    """Twenty minutes of noise, in counts. Every few sites have wind, footsteps or a machine as well."""
    rng, size = np.random.default_rng([seed, number]), round(60 * _MINUTES * _RATE_HZ)
    motion = noise.ambient(profile_at(depth_m), size, _RATE_HZ, rng, hv=_true_hv)
    disturbance = {2: "wind", 4: "footsteps", 6: "machine"}.get(number % 9, "")
    if disturbance == "wind":
        motion += noise.wind(size, _RATE_HZ, rng, 0.55)
    elif disturbance == "footsteps":
        motion += noise.footsteps(size, _RATE_HZ, rng, 3, 60)
    elif disturbance == "machine":
        motion += noise.machine(size, _RATE_HZ, rng, 8.3, 8)
    vertical, north, east = 60 * motion
    return Disturbed(
        replace(Record.from_arrays(vertical, north, east, _RATE_HZ), start_s=_START_S + 1800 * number), disturbance
    )
