"""H/V of layered ground in a diffuse field: sqrt(2 Im G11 / Im G33) at one point (Sánchez-Sesma and others, 2011).

Time goes as exp(iωt). The integrals cover the waves, up to 1.3 times the highest shear slowness, and not the near field
beyond. Damping enters through the density: a complex rigidity would add the losses of a static load. The path is a ray
just above the real axis, with nodes evenly spaced in ln(slowness). It stays within a few damping ratios of the axis,
because soft wet soil has waves that run backwards, whose poles lie above it.
"""

from __future__ import annotations

from math import gamma, pi, sqrt

import numpy as np

from ..arrays import ComplexArray, FloatArray
from .profile import Profile

LAST_SLOWNESS = 1.3  # times that of the slowest shear wave
_TILT = 4.0  # of the ray, in damping ratios; the nodes are as far apart
_BLOCK = 6000  # values at a time, which stay in the cache
_LEAST_LOSS = 1 / 800  # the cost grows with Q, so less loss than this is reached by extrapolation
# What a curve of random motion shows, over the ratio for one horizontal: of mean amplitudes, and of mean energies.
_HORIZONTALS = {
    "geometric": (gamma(1.25) ** 2 / gamma(1.5), sqrt(pi / 4)),
    "quadratic": (1.5 / sqrt(2), 1.0),
    "arithmetic": (1.0, sqrt(0.5 + pi / 8)),
    "vector": (1.5, sqrt(2)),
    "maximum": (2 - sqrt(0.5), sqrt(1.5)),
    "rotd50": (1.0, 1.0),
}


def horizontal_factor(horizontal: str, averaging: str) -> float:
    """Takes the H/V of summed energies to what those settings would measure in the same field.

    >>> horizontal_factor("vector", "energy"), round(horizontal_factor("geometric", "lognormal"), 3)
    (1.0, 0.656)
    """
    return _HORIZONTALS[horizontal][averaging == "energy"] / sqrt(2)


def diffuse_hv(profile: Profile, frequency_hz: FloatArray) -> FloatArray:
    """With the energies of the two horizontals summed."""
    layers = profile.thickness[None], profile.vs[None], profile.vp[None], profile.density[None]
    if profile.q[:-1].max(initial=0) * _LEAST_LOSS <= 1:
        energy = surface_energies(*layers, profile.q, frequency_hz)
    else:
        near, far = (surface_energies(*layers, 1 / (1 / profile.q + n * _LEAST_LOSS), frequency_hz) for n in (1, 2))
        energy = 2 * near - far
    return np.sqrt(abs((energy[0, 0] + energy[1, 0]) / energy[2, 0]))


def surface_energies(
    thickness: FloatArray,
    vs: FloatArray,
    vp: FloatArray,
    density: FloatArray,
    q: FloatArray,
    frequency_hz: FloatArray,
    rough: bool = False,
) -> FloatArray:
    """Of SH, radial and vertical motion, by profile and frequency. Profiles are rows, and share their Q and nodes.

    ``rough`` is good to a few percent and three times as fast: it has fewer nodes and, unless the soil's layers differ
    too much for that, single precision.
    """
    omega = 2 * pi * np.asarray(frequency_hz, dtype=float)
    highest_q, unit = max(float(q[:-1].max(initial=0)), 15.0), vs.min(axis=1, keepdims=True)
    slowness, weights = _nodes(float((unit / vp).min()), _TILT * (1 + rough) / (2 * highest_q))
    kind = np.complex64 if rough and (vs[:, :-1] < 5 * unit).all() else np.complex128
    shear = (unit / vs) ** 2 * (1 - 1j / q)  # the squared slowness
    mu, shear, sound = (
        values.T[:, :, None, None] for values in (density * (vs / unit) ** 2, shear, shear * (vs / vp) ** 2)
    )
    energy, columns = np.zeros((3, len(vs), len(omega))), min(len(slowness), _BLOCK // 8)
    rows = max(1, _BLOCK // (columns * len(vs)))
    for first in range(0, len(slowness), columns):
        stack = _Stack(slowness[first : first + columns], mu, shear, sound, kind)
        for top in range(0, len(omega), rows):
            phases = (thickness / unit).T[:, :, None, None] * omega[top : top + rows, None]
            for total, flexibility in zip(energy, stack.flexibilities(phases)):
                total[:, top : top + rows] += (flexibility * weights[first : first + columns]).imag.sum(axis=-1)
    return energy


def _nodes(lowest: float, tilt: float) -> tuple[ComplexArray, ComplexArray]:
    """Slownesses, and their weights for p·dp. They thin out below the ``lowest`` of any wave, and past the last."""
    step, growth = tilt, 2.5
    start, end = np.log(0.9 * lowest / LAST_SLOWNESS), 0.1
    count, lead = int((end - start) / step) + 1, int(growth * np.log(1.6 / step)) + 1
    index = np.arange(-lead, count + lead + 1)
    before, after = (0.5 * growth * np.exp(beyond / growth) for beyond in (-index, index - count))
    place = start + step * (index + after - before) + 1j * tilt
    slowness = LAST_SLOWNESS * np.exp(place) / (1 + np.exp(4 * place)) ** 0.25  # ends on the real axis
    return slowness, slowness**2 / (1 + np.exp(4 * place)) * step * (1 + (before + after) / growth)


def _decay(number: ComplexArray, phase: FloatArray) -> ComplexArray:
    """exp(-number·phase), from real functions, which numpy computes several times as fast."""
    angle, size = number.imag * phase, np.exp(np.maximum(number.real * phase, -20))
    result = np.empty(angle.shape, number.dtype)
    result.real, result.imag = size * np.cos(angle), size * np.sin(angle)
    return result


class _Stack:
    """All of some profiles that does not depend on frequency. Axes are layer, profile, frequency and slowness.

    P-SV motion goes up as the 2 × 2 minors of the two solutions that die away below, written in the potentials φ and ψ
    and their slopes. A layer then acts on φ and ψ apart, and a boundary by one 2 × 2 matrix.
    """

    def __init__(self, p: ComplexArray, mu: FloatArray, shear: ComplexArray, sound: ComplexArray, kind: type) -> None:
        inertia, a, b = mu * shear, np.sqrt(p * p - sound), np.sqrt(p * p - shear)
        jump = 2 * np.diff(mu, axis=0) * p
        m = np.array([inertia[1:] - jump * p, jump, p * (np.diff(inertia, axis=0) - jump * p), inertia[:-1] + jump * p])
        m11, m12, m21, m22 = m / np.sqrt(inertia[1:] * inertia[:-1])
        crossing = np.array(
            [
                [m11 * m11, 2 * m11 * m12, m12 * m12],
                [m11 * m21, m11 * m22 + m12 * m21, m12 * m22],
                [m21 * m21, 2 * m21 * m22, m22 * m22],
            ]
        )
        # The half-space's own minors nearly cancel at its top, so that step is taken in double precision.
        own = np.array([1 + 0 * a[-1], 0 * a[-1], -a[-1] * b[-1]])
        own = (crossing[:, :, -1] * own).sum(axis=1) if len(mu) > 1 else own
        g, stress = inertia[0] - 2 * mu[0] * p * p, 2 * mu[0] * p
        self._start = np.array([*own, -b[-1], a[-1], -1 / (mu[-1] * b[-1])]).astype(kind)
        self._crossing, self._surface = (
            crossing.astype(kind),
            (np.array([g * g, 2 * g * stress, stress**2]) / inertia[0]).astype(kind),
        )
        self._layers = np.array([-a, -b, 1 / a, 1 / b, mu * b, 1 / (mu * b)]).astype(kind).swapaxes(0, 1)

    def flexibilities(self, phases: FloatArray) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
        """Surface motion per unit traction: SH, radial and vertical."""
        x11, x12, x22, along, down, sh = self._start
        last, phases = len(self._layers) - 2, phases.astype(x11.real.dtype)
        for layer in range(last, -1, -1):
            minus_a, minus_b, over_a, over_b, rigid, soft = self._layers[layer]
            if layer < last:
                x11, x12, x22 = (row[0] * x11 + row[1] * x12 + row[2] * x22 for row in self._crossing[:, :, layer])
            by_p, by_s = _decay(minus_a, phases[layer]), _decay(minus_b, phases[layer])
            x12 = x12 * by_p * by_s * 4
            by_p, by_s = by_p * by_p, by_s * by_s
            cosh, sinh = 1 + by_p, 1 - by_p
            over, times = sinh * over_a, sinh * minus_a
            x11, down = cosh * x11 + over * down, cosh * down - times * x11
            along, x22 = cosh * along + over * x22, cosh * x22 - times * along
            cosh, sinh = 1 + by_s, 1 - by_s
            over, times = sinh * over_b, sinh * minus_b
            x11, along = cosh * x11 - over * along, cosh * along + times * x11
            down, x22 = cosh * down - over * x22, cosh * x22 + times * down
            sh = (cosh * sh - sinh * soft) / (cosh - sinh * rigid * sh)
            if layer % 3 == 2:
                size = 1 / (abs(x11.real) + abs(x11.imag) + abs(x22.real) + abs(x22.imag))
                x11, x12, x22, along, down = (size * minor for minor in (x11, x12, x22, along, down))
        free = 1 / (self._surface[0] * x11 + self._surface[1] * x12 + self._surface[2] * x22)
        return sh, -along * free, down * free
