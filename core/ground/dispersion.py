"""Phase velocity of the fundamental Rayleigh and Love modes, and Rayleigh ellipticity, without damping."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ..arrays import FloatArray
from .profile import Profile

_SCAN_STEP = 0.004
_SCAN_BATCH = 48
_BISECTIONS = 42


def rayleigh_velocity(profile: Profile, frequency_hz: FloatArray) -> FloatArray:
    """In m/s; NaN where no mode is slower than the half-space's shear waves."""
    return _slowest_root(lambda c, f: _rayleigh_minors(profile, c, f)[:, 2, 3], profile, 0.68, frequency_hz)


def rough_rayleigh_velocity(profile: Profile, frequency_hz: FloatArray) -> FloatArray:
    """Several times as fast, for a search. It may miss two modes that lie within 2% of each other."""
    return _slowest_root(lambda c, f: _rayleigh_minors(profile, c, f)[:, 2, 3], profile, 0.85, frequency_hz, True)


def rayleigh_changes(
    profile: Profile, others: list[Profile], frequency_hz: FloatArray, velocity: FloatArray
) -> FloatArray:
    """How ln of a mode's velocity changes from a profile to each of some that differ from it very little."""

    def secular(one: Profile, trial: FloatArray) -> FloatArray:
        return _rayleigh_minors(one, np.minimum(trial, one.vs[-1] * (1 - 1e-9)), frequency_hz)[:, 2, 3]

    here = secular(profile, velocity)
    slope = (here - secular(profile, velocity * (1 - 1e-7))) / 1e-7
    return np.array([here - secular(other, velocity) for other in others]) / np.where(slope == 0, np.inf, slope)


def love_velocity(profile: Profile, frequency_hz: FloatArray) -> FloatArray:
    """In m/s; NaN where there is no Love wave, as on a half-space."""
    return _slowest_root(lambda c, f: _love_stress(profile, c, f), profile, 1.0, frequency_hz)


def ellipticity(profile: Profile, frequency_hz: FloatArray, velocity: FloatArray | None = None) -> FloatArray:
    """Horizontal over vertical amplitude of the fundamental Rayleigh mode at the surface; NaN where unknown."""
    frequency_hz = np.asarray(frequency_hz, dtype=float)
    velocity = rayleigh_velocity(profile, frequency_hz) if velocity is None else velocity
    found, result = np.isfinite(velocity), np.full(len(velocity), np.nan)
    motions = _rayleigh_minors(profile, velocity[found], frequency_hz[found])[:, :2, 2:]
    # Either column is the motion that is free of one stress; at a root they are parallel, and the longer is surer.
    horizontal, vertical = motions[np.arange(len(motions)), :, np.linalg.norm(motions, axis=1).argmax(axis=1)].T
    # A mode trapped in a buried slow layer barely reaches the surface, where rounding then leaves them askew.
    sure = abs(np.linalg.det(motions)) < 1e-3 * (horizontal**2 + vertical**2)
    result[found] = np.where(sure, abs(horizontal) / np.maximum(abs(vertical), 1e-300), np.nan)
    return result


def _slowest_root(
    secular: Callable[[FloatArray, FloatArray], FloatArray],
    profile: Profile,
    lowest: float,
    frequency_hz: FloatArray,
    rough: bool = False,
) -> FloatArray:
    frequency_hz = np.asarray(frequency_hz, dtype=float)
    low, high = lowest * profile.vs.min(), profile.vs[-1] * (1 - 1e-9)
    roots = np.full(len(frequency_hz), np.nan)
    if low >= high:
        return roots
    # Modes crowd just above each layer's Vs, so the scan is finer there.
    crowded = np.outer(profile.vs, 1 + np.geomspace(1e-6, 0.02, 24)).ravel()
    scan = np.unique(np.r_[np.geomspace(low, high, 2 + int(np.log(high / low) / _SCAN_STEP)), crowded[crowded < high]])
    scan = np.geomspace(low, high, 2 + int(np.log(high / low) / 0.02)) if rough else scan
    below, above, sign = roots.copy(), roots.copy(), roots.copy()
    for first in range(0, len(scan) - 1, _SCAN_BATCH):
        velocity, rows = scan[first : first + _SCAN_BATCH + 1], np.flatnonzero(np.isnan(below))
        if not len(rows):
            break
        signs = np.sign(secular(np.tile(velocity, len(rows)), np.repeat(frequency_hz[rows], len(velocity)))).reshape(
            len(rows), -1
        )
        changes = signs[:, 1:] != signs[:, :1]
        hit, at = changes.any(axis=1), changes.argmax(axis=1)
        below[rows[hit]], above[rows[hit]], sign[rows[hit]] = velocity[at[hit]], velocity[at[hit] + 1], signs[hit, 0]
    found = np.isfinite(below)
    below, above = below[found], above[found]
    for _ in range(_BISECTIONS // 2 if rough else _BISECTIONS):
        middle = (below + above) / 2
        same = np.sign(secular(middle, frequency_hz[found])) == sign[found]
        below, above = np.where(same, middle, below), np.where(same, above, middle)
    roots[found] = (below + above) / 2
    return roots


def _scaled_waves(nu_squared: FloatArray, depth: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """cosh(νd) and sinh(νd)/ν, which are real for either sign of ν², times the returned factor that bounds them."""
    angle = np.maximum(np.sqrt(abs(nu_squared)) * depth, 1e-12)
    decays = nu_squared > 0
    cosine = np.where(decays, (1 + np.exp(-2 * angle)) / 2, np.cos(angle))
    sine = np.where(decays, -np.expm1(-2 * angle) / 2, np.sin(angle)) * depth / angle
    return cosine, sine, np.where(decays, np.exp(-angle), 1.0)


def _love_stress(profile: Profile, velocity: FloatArray, frequency_hz: FloatArray) -> FloatArray:
    """Surface stress of the motion that dies away in the half-space. Lengths are in units of 1/k."""
    rigidity = profile.density * profile.vs**2
    motion, stress = np.ones(len(velocity)), -rigidity[-1] * np.sqrt(1 - (velocity / profile.vs[-1]) ** 2)
    for layer in range(len(rigidity) - 2, -1, -1):
        nu_squared, mu = 1 - (velocity / profile.vs[layer]) ** 2, rigidity[layer]
        cosine, sine, _ = _scaled_waves(nu_squared, 2 * np.pi * frequency_hz / velocity * profile.thickness[layer])
        motion, stress = cosine * motion - sine / mu * stress, cosine * stress - mu * nu_squared * sine * motion
        motion, stress = np.array([motion, stress]) / (abs(motion) + abs(stress) / mu)
    return stress


def _rayleigh_minors(profile: Profile, velocity: FloatArray, frequency_hz: FloatArray) -> FloatArray:
    """At the surface, the 2 × 2 minors of the two P-SV motions that die away in the half-space.

    Rows are horizontal and vertical motion, then shear and normal stress. Carrying minors, not the motions, keeps
    thick layers from wiping out the precision: the P-P and S-S terms, which would cancel, are constants.
    """
    rigidity = profile.density * profile.vs**2 / (profile.density[0] * velocity[:, None] ** 2)
    p, s = (np.sqrt(1 - (velocity / speed[-1]) ** 2) for speed in (profile.vp, profile.vs))
    mu, one = rigidity[:, -1], np.ones(len(velocity))
    first = np.stack([one, p, -2 * mu * p, -mu * (1 + s * s)], axis=1)
    second = np.stack([s, one, -mu * (1 + s * s), -2 * mu * s], axis=1)
    minors = first[:, :, None] * second[:, None] - second[:, :, None] * first[:, None]
    for layer in range(len(profile.vs) - 2, -1, -1):
        mu, inertia, ratio = (
            rigidity[:, layer],
            profile.density[layer] / profile.density[0],
            (profile.vs[layer] / profile.vp[layer]) ** 2,
        )
        system = np.zeros((len(velocity), 4, 4))
        system[:, 0, 1], system[:, 0, 2] = 1, 1 / mu
        system[:, 1, 0], system[:, 1, 3] = 2 * ratio - 1, ratio / mu
        system[:, 2, 0], system[:, 2, 3] = 4 * mu * (1 - ratio) - inertia, 1 - 2 * ratio
        system[:, 3, 1], system[:, 3, 2] = -inertia, -1
        p_squared, s_squared = (1 - (velocity / speed[layer]) ** 2 for speed in (profile.vp, profile.vs))
        onto_p = (system @ system - s_squared[:, None, None] * np.eye(4)) / (p_squared - s_squared)[:, None, None]
        depth, steps, scale, constant = 2 * np.pi * frequency_hz / velocity * profile.thickness[layer], [], one, 0
        for onto, nu_squared in ((onto_p, p_squared), (np.eye(4) - onto_p, s_squared)):
            cosine, sine, factor = _scaled_waves(nu_squared, depth)
            steps.append(cosine[:, None, None] * onto - sine[:, None, None] * (onto @ system))
            scale, constant = scale * factor, constant + onto @ minors @ onto.swapaxes(1, 2)
        mixed = steps[0] @ minors @ steps[1].swapaxes(1, 2) + scale[:, None, None] * constant / 2
        minors = mixed - mixed.swapaxes(1, 2)
        minors /= abs(minors).max(axis=(1, 2), keepdims=True)
    return minors
