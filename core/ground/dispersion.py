"""Phase velocity of the fundamental Rayleigh and Love modes, and Rayleigh ellipticity, without damping."""

from __future__ import annotations

from typing import Callable, NamedTuple

import numpy as np

from ..arrays import FloatArray
from .profile import Profile

# A function of a profile, and of trial velocities with their frequencies, that is zero where there is a mode.
_Secular = Callable[[Profile, FloatArray, FloatArray], FloatArray]

# Where the scan for a root starts, as a share of the lowest Vs.
_SLOWEST_RAYLEIGH = 0.68
_SLOWEST_ROUGH_RAYLEIGH = 0.85
_SLOWEST_LOVE = 1.0

_SCAN_STEP = 0.004  # of ln(velocity)
_ROUGH_SCAN_STEP = 0.02
_SCAN_BATCH = 48  # steps that are tried at once
_BISECTIONS = 42
_ROUGH_BISECTIONS = 21
_DIFFERENCE_STEP = 1e-7  # of ln(velocity)
_MOST_SKEW = 1e-3  # between two estimates of a mode's surface motion, if its ellipticity is to be trusted


def rayleigh_velocity(profile: Profile, frequency_hz: FloatArray) -> FloatArray:
    """Compute the Rayleigh phase velocity in m/s. It is NaN where no mode is slower than the half-space's Vs."""
    scan = _fine_scan(profile, _SLOWEST_RAYLEIGH)
    return _slowest_root(_rayleigh_stress, profile, frequency_hz, scan, _BISECTIONS)


def rough_rayleigh_velocity(profile: Profile, frequency_hz: FloatArray) -> FloatArray:
    """Compute the same several times as fast, for a search. It may miss two modes that lie within 2% of each other."""
    scan = _even_scan(profile, _SLOWEST_ROUGH_RAYLEIGH, _ROUGH_SCAN_STEP)
    return _slowest_root(_rayleigh_stress, profile, frequency_hz, scan, _ROUGH_BISECTIONS)


def rayleigh_changes(
    profile: Profile, others: list[Profile], frequency_hz: FloatArray, velocity: FloatArray
) -> FloatArray:
    """Compute how ln of a mode's velocity changes from a profile to each of some that differ from it very little."""

    def secular(one: Profile, trial: FloatArray) -> FloatArray:
        return _rayleigh_stress(one, np.minimum(trial, _fastest_trapped(one)), frequency_hz)

    here = secular(profile, velocity)
    slope = (here - secular(profile, velocity * (1 - _DIFFERENCE_STEP))) / _DIFFERENCE_STEP
    changes = np.array([here - secular(other, velocity) for other in others])
    return changes / np.where(slope == 0, np.inf, slope)


def love_velocity(profile: Profile, frequency_hz: FloatArray) -> FloatArray:
    """Compute the Love phase velocity in m/s. It is NaN where there is no Love wave, as on a half-space."""
    scan = _fine_scan(profile, _SLOWEST_LOVE)
    return _slowest_root(_love_stress, profile, frequency_hz, scan, _BISECTIONS)


def ellipticity(profile: Profile, frequency_hz: FloatArray, velocity: FloatArray | None = None) -> FloatArray:
    """Compute the fundamental Rayleigh mode's horizontal over vertical amplitude at the surface; NaN where unknown."""
    frequency_hz = np.asarray(frequency_hz, dtype=float)
    if velocity is None:
        velocity = rayleigh_velocity(profile, frequency_hz)
    exists = np.isfinite(velocity)
    motions = _rayleigh_minors(profile, velocity[exists], frequency_hz[exists])[:, :2, 2:]
    # Either column is the motion that is free of one stress; at a root they are parallel, and the longer is surer.
    longer = np.linalg.norm(motions, axis=1).argmax(axis=1)
    horizontal, vertical = motions[np.arange(len(motions)), :, longer].T
    # A mode trapped in a buried slow layer barely reaches the surface, where rounding then leaves them askew.
    is_sure = abs(np.linalg.det(motions)) < _MOST_SKEW * (horizontal**2 + vertical**2)
    ratio = np.full(len(velocity), np.nan)
    ratio[exists] = np.where(is_sure, abs(horizontal) / np.maximum(abs(vertical), 1e-300), np.nan)
    return ratio


def _fastest_trapped(profile: Profile) -> float:
    """Give the highest velocity of a mode that does not leak: just under the half-space's Vs."""
    return profile.vs[-1] * (1 - 1e-9)


def _even_scan(profile: Profile, slowest: float, step: float) -> FloatArray:
    """Space trial velocities by a step of their logarithm, from a share of the lowest Vs up. There may be none."""
    low = slowest * profile.vs.min()
    high = _fastest_trapped(profile)
    if low >= high:
        return np.zeros(0)
    return np.geomspace(low, high, 2 + int(np.log(high / low) / step))


def _fine_scan(profile: Profile, slowest: float) -> FloatArray:
    """Space trial velocities closely, and more so in the 2% above each layer's Vs, where modes crowd."""
    even = _even_scan(profile, slowest, _SCAN_STEP)
    crowded = np.outer(profile.vs, 1 + np.geomspace(1e-6, 0.02, 24)).ravel()
    return np.unique(np.r_[even, crowded[crowded < _fastest_trapped(profile)]])


class _Brackets(NamedTuple):
    """The velocities on both sides of each frequency's slowest root, or NaN, and the function's sign below it."""

    below: FloatArray
    above: FloatArray
    sign_below: FloatArray


def _slowest_root(
    secular: _Secular, profile: Profile, frequency_hz: FloatArray, scan: FloatArray, bisections: int
) -> FloatArray:
    """Find each frequency's first root along a scan of rising velocities. It is NaN where there is none."""
    frequency_hz = np.asarray(frequency_hz, dtype=float)
    roots = np.full(len(frequency_hz), np.nan)
    if not len(scan):
        return roots
    brackets = _first_sign_changes(secular, profile, frequency_hz, scan)
    found = np.isfinite(brackets.below)
    below, above = brackets.below[found], brackets.above[found]
    for _ in range(bisections):
        middle = (below + above) / 2
        is_below = np.sign(secular(profile, middle, frequency_hz[found])) == brackets.sign_below[found]
        below = np.where(is_below, middle, below)
        above = np.where(is_below, above, middle)
    roots[found] = (below + above) / 2
    return roots


def _first_sign_changes(secular: _Secular, profile: Profile, frequency_hz: FloatArray, scan: FloatArray) -> _Brackets:
    """Go along the scan in batches, each for only those frequencies whose function has not yet changed its sign."""
    brackets = _Brackets(*np.full((3, len(frequency_hz)), np.nan))
    for first in range(0, len(scan) - 1, _SCAN_BATCH):
        pending = np.flatnonzero(np.isnan(brackets.below))
        if not len(pending):
            break
        velocity = scan[first : first + _SCAN_BATCH + 1]
        values = secular(profile, np.tile(velocity, len(pending)), np.repeat(frequency_hz[pending], len(velocity)))
        signs = np.sign(values).reshape(len(pending), -1)
        differs = signs[:, 1:] != signs[:, :1]
        has_root = differs.any(axis=1)
        step = differs.argmax(axis=1)[has_root]
        solved = pending[has_root]
        brackets.below[solved] = velocity[step]
        brackets.above[solved] = velocity[step + 1]
        brackets.sign_below[solved] = signs[has_root, 0]
    return brackets


def _scaled_waves(nu_squared: FloatArray, depth: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Compute cosh(νd) and sinh(νd)/ν, which are real for either sign of ν², times a factor that bounds them.

    That factor is returned third.
    """
    angle = np.maximum(np.sqrt(abs(nu_squared)) * depth, 1e-12)
    decays = nu_squared > 0
    cosine = np.where(decays, (1 + np.exp(-2 * angle)) / 2, np.cos(angle))
    sine = np.where(decays, -np.expm1(-2 * angle) / 2, np.sin(angle)) * depth / angle
    return cosine, sine, np.where(decays, np.exp(-angle), 1.0)


def _love_stress(profile: Profile, velocity: FloatArray, frequency_hz: FloatArray) -> FloatArray:
    """Compute the surface stress of the SH motion that dies away in the half-space. Lengths are in units of 1/k."""
    wavenumber = 2 * np.pi * frequency_hz / velocity
    rigidity = profile.density * profile.vs**2
    motion = np.ones(len(velocity))
    stress = -rigidity[-1] * np.sqrt(1 - (velocity / profile.vs[-1]) ** 2)
    for layer in reversed(range(len(rigidity) - 1)):
        mu = rigidity[layer]
        nu_squared = 1 - (velocity / profile.vs[layer]) ** 2
        cosine, sine, _ = _scaled_waves(nu_squared, wavenumber * profile.thickness[layer])
        motion_above = cosine * motion - sine / mu * stress
        stress_above = cosine * stress - mu * nu_squared * sine * motion
        size = abs(motion_above) + abs(stress_above) / mu
        motion = motion_above / size
        stress = stress_above / size
    return stress


def _rayleigh_stress(profile: Profile, velocity: FloatArray, frequency_hz: FloatArray) -> FloatArray:
    """Compute the minor of the two stresses at the surface, which is zero where some P-SV motion is free of both."""
    return _rayleigh_minors(profile, velocity, frequency_hz)[:, 2, 3]


def _rayleigh_minors(profile: Profile, velocity: FloatArray, frequency_hz: FloatArray) -> FloatArray:
    """Compute, at the surface, the 2 × 2 minors of the two P-SV motions that die away in the half-space.

    Rows are horizontal and vertical motion, then shear and normal stress. Lengths are in units of 1/k, and stresses in
    units of the top layer's density times the squared velocity.
    """
    wavenumber = 2 * np.pi * frequency_hz / velocity
    rigidity = profile.density * profile.vs**2 / (profile.density[0] * velocity[:, None] ** 2)
    minors = _half_space_minors(profile, velocity, rigidity[:, -1])
    for layer in reversed(range(len(profile.vs) - 1)):
        system = _system_matrices(
            mu=rigidity[:, layer],
            density=profile.density[layer] / profile.density[0],
            ratio=(profile.vs[layer] / profile.vp[layer]) ** 2,
        )
        minors = _carried_up(
            minors,
            system,
            nu_p_squared=1 - (velocity / profile.vp[layer]) ** 2,
            nu_s_squared=1 - (velocity / profile.vs[layer]) ** 2,
            thickness=wavenumber * profile.thickness[layer],
        )
    return minors


def _half_space_minors(profile: Profile, velocity: FloatArray, mu: FloatArray) -> FloatArray:
    """Compute the minors of the P and the S wave that die away in the half-space, whose rigidity is ``mu``."""
    nu_p = np.sqrt(1 - (velocity / profile.vp[-1]) ** 2)
    nu_s = np.sqrt(1 - (velocity / profile.vs[-1]) ** 2)
    one = np.ones(len(velocity))
    p_wave = np.stack([one, nu_p, -2 * mu * nu_p, -mu * (1 + nu_s * nu_s)], axis=1)
    s_wave = np.stack([nu_s, one, -mu * (1 + nu_s * nu_s), -2 * mu * nu_s], axis=1)
    return p_wave[:, :, None] * s_wave[:, None] - s_wave[:, :, None] * p_wave[:, None]


def _system_matrices(mu: FloatArray, density: float, ratio: float) -> FloatArray:
    """Build the matrices that give the slopes of motion and stress with depth in a layer. ``ratio`` is (Vs/Vp)²."""
    system = np.zeros((len(mu), 4, 4))
    system[:, 0, 1] = 1
    system[:, 0, 2] = 1 / mu
    system[:, 1, 0] = 2 * ratio - 1
    system[:, 1, 3] = ratio / mu
    system[:, 2, 0] = 4 * mu * (1 - ratio) - density
    system[:, 2, 3] = 1 - 2 * ratio
    system[:, 3, 1] = -density
    system[:, 3, 2] = -1
    return system


def _carried_up(
    minors: FloatArray, system: FloatArray, nu_p_squared: FloatArray, nu_s_squared: FloatArray, thickness: FloatArray
) -> FloatArray:
    """Carry the minors from the bottom of a layer to its top, and scale them so that the largest is 1.

    Carrying minors, not the motions, keeps thick layers from wiping out the precision: the P-P and S-S terms, which
    would cancel, are constants.
    """
    onto_p = (system @ system - nu_s_squared[:, None, None] * np.eye(4)) / (nu_p_squared - nu_s_squared)[:, None, None]
    onto_s = np.eye(4) - onto_p
    p_propagator, p_scale = _propagator(system, onto_p, nu_p_squared, thickness)
    s_propagator, s_scale = _propagator(system, onto_s, nu_s_squared, thickness)

    constant = onto_p @ minors @ onto_p.swapaxes(1, 2) + onto_s @ minors @ onto_s.swapaxes(1, 2)
    half = p_propagator @ minors @ s_propagator.swapaxes(1, 2) + (p_scale * s_scale)[:, None, None] * constant / 2
    at_top = half - half.swapaxes(1, 2)
    at_top /= abs(at_top).max(axis=(1, 2), keepdims=True)
    return at_top


def _propagator(
    system: FloatArray, projection: FloatArray, nu_squared: FloatArray, thickness: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Compute the matrices that take one kind of wave up through a layer, and the factor by which they are scaled."""
    cosine, sine, scale = _scaled_waves(nu_squared, thickness)
    return cosine[:, None, None] * projection - sine[:, None, None] * (projection @ system), scale
