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
    [
        [5, 200, 1500, 1.75, 20],
        [16, 280, 1550, 1.85, 25],
        [45, 350, 1650, 1.9, 30],
        [np.inf, 420, 1750, 1.95, 30],
    ]
)
_ROCK = np.array([0, 1900, 3400, 2.4, 100])
_THINNEST_STRATUM_M = 0.01
_METRES_PER_DEGREE = (91_288.0, 110_941.0)  # at the origin's latitude

# Where the zones start, across the basin.
_TERRACE_FROM_M = 480
_TROUGH_FROM_M = 1750

# The sites and their records.
_GRID_COLUMNS, _GRID_ROWS = 8, 5
_OFF_GRID_M = 110  # at most, along each axis
_RATE_HZ = 100.0
_MINUTES = 20
_START_S = 1_704_067_200.0  # the start of 2024
_BETWEEN_STARTS_S = 1800
_COUNTS_PER_UNIT = 60
_DISTURBANCE_CYCLE = 9  # of so many sites in a row, these have a disturbance
_DISTURBANCES = {2: "wind", 4: "footsteps", 6: "machine"}


def _across(xy: FloatArray) -> FloatArray:
    """Measure the distance in metres across the basin, whose edges wind from south to north."""
    return xy[:, 0] + 170 * np.sin(xy[:, 1] / 420)


def true_zone(xy: FloatArray) -> IntArray:
    """Give the index into ``ZONES`` at rows of metres east and north of the origin."""
    return np.digitize(_across(xy), [_TERRACE_FROM_M, _TROUGH_FROM_M])


def true_depth(xy: FloatArray) -> FloatArray:
    """Give the bedrock's depth in metres, which is zero on rock."""
    across = _across(xy)
    terrace = 14 + across / 150 + 2 * np.sin(xy[:, 1] / 330)
    trough = 55 + 55 * np.exp(-(((across - 2700) / 650) ** 2) - ((xy[:, 1] - 1150) / 900) ** 2)
    in_trough = (1 + np.tanh((across - _TROUGH_FROM_M) / 70)) / 2
    return np.where(true_zone(xy) == ZONES.index("rock"), 0.0, terrace + trough * in_trough)


def profile_at(depth_m: float) -> Profile:
    """Build the profile over rock at a depth: clay, sand and gravel, each down to its own base or to the rock."""
    if not depth_m:
        return Profile(*_ROCK[:, None])
    thickness = np.diff(np.r_[0, np.minimum(_STRATA[:, 0], depth_m)])
    soil = np.c_[thickness, _STRATA[:, 1:]][thickness > _THINNEST_STRATUM_M]
    return Profile(*np.vstack([soil, _ROCK]).T)


def _true_hv(profile: Profile, frequency_hz: FloatArray) -> FloatArray:
    """Interpolate the H/V of one horizontal in a diffuse field."""
    low_hz, high_hz = 0.05, 50
    computed_hz = np.geomspace(low_hz, high_hz, 400)
    spline = CubicSpline(computed_hz, diffuse_hv(profile, computed_hz))
    return spline(frequency_hz.clip(low_hz, high_hz)) / np.sqrt(2)


def true_f0(depth_m: float) -> float | None:
    """Find the peak of the noise-free H/V, in Hz. Rock has none."""
    if not depth_m:
        return None
    frequency = np.geomspace(0.2, 20, 4000)
    return float(frequency[_true_hv(profile_at(depth_m), frequency).argmax()])


def to_degrees(xy: FloatArray) -> FloatArray:
    """Turn metres east and north of the origin into longitude and latitude."""
    return np.array(ORIGIN) + xy / _METRES_PER_DEGREE


def ground_elevation(xy: FloatArray) -> FloatArray:
    """Give the ground's elevation in metres, which falls from the rock into the basin."""
    return 40 + 22 * np.exp(-_across(xy) / 700) + xy[:, 1] / 500


def site_positions(seed: int) -> FloatArray:
    """Place forty sites on a loose grid, in metres east and north of the origin."""
    columns = (np.arange(_GRID_COLUMNS) + 0.5) / _GRID_COLUMNS
    rows = (np.arange(_GRID_ROWS) + 0.5) / _GRID_ROWS
    east, north = np.meshgrid(columns, rows)
    grid = np.column_stack([east.ravel(), north.ravel()]) * SIZE_M
    return grid + np.random.default_rng(seed).uniform(-_OFF_GRID_M, _OFF_GRID_M, grid.shape)


@dataclass(frozen=True)
class Disturbed:
    """A site's record, with the name of what disturbs it. That is empty for a quiet one."""

    record: Record
    disturbance: str


def site_record(depth_m: float, number: int, seed: int) -> Disturbed:
    """Make twenty minutes of noise, in counts. Every few sites have wind, footsteps or a machine as well."""
    rng = np.random.default_rng([seed, number])
    size = round(60 * _MINUTES * _RATE_HZ)
    motion = noise.ambient(profile_at(depth_m), size, _RATE_HZ, rng, hv=_true_hv)
    disturbance = _DISTURBANCES.get(number % _DISTURBANCE_CYCLE, "")
    if disturbance == "wind":
        motion += noise.wind(size, _RATE_HZ, rng, corner_hz=0.55)
    elif disturbance == "footsteps":
        motion += noise.footsteps(size, _RATE_HZ, rng, n_walks=3, strength=60)
    elif disturbance == "machine":
        motion += noise.machine(size, _RATE_HZ, rng, frequency_hz=8.3, strength=8)
    vertical, north, east = _COUNTS_PER_UNIT * motion
    record = Record.from_arrays(vertical, north, east, _RATE_HZ)
    return Disturbed(replace(record, start_s=_START_S + _BETWEEN_STARTS_S * number), disturbance)
