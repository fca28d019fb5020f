"""H/V of layered ground in a diffuse field: sqrt(2 Im G11 / Im G33) at one point (Sánchez-Sesma and others, 2011).

Time goes as exp(iωt). The integrals cover the waves, up to 1.3 times the highest shear slowness, and not the near field
beyond. Damping enters through the density: a complex rigidity would add the losses of a static load. The path is a ray
just above the real axis, with nodes evenly spaced in ln(slowness). It stays within a few damping ratios of the axis,
because soft wet soil has waves that run backwards, whose poles lie above it.
"""

from __future__ import annotations

from math import gamma, pi, sqrt
from typing import NamedTuple

import numpy as np

from ..arrays import ComplexArray, FloatArray
from .profile import Profile

LAST_SLOWNESS = 1.3  # times that of the slowest shear wave
_TILT = 4.0  # of the ray, in damping ratios; the nodes are as far apart
_ROUGH_TILT = 8.0
_LOWEST_Q_FOR_NODES = 15.0  # ground with more damping gets no fewer nodes
_NODES_PER_E_FOLD = 2.5  # beyond the evenly spaced ones, the spacing grows by a factor of e over so many nodes
_LEAST_LOSS = 1 / 800  # the cost grows with Q, so less loss than this is reached by extrapolation

_BLOCK = 6000  # values at a time, which stay in the cache
_MOST_NODES_IN_A_BLOCK = _BLOCK // 8
_SINGLE_PRECISION_CONTRAST = 5  # the soil's highest Vs over the lowest, from which single precision does not do
_LOWEST_EXPONENT = -20  # a wave decays no further than this within a layer
_LAYERS_PER_RESCALING = 3


class _HorizontalFactors(NamedTuple):
    """What a curve of random motion shows, over the ratio for one horizontal, by what is averaged over its windows."""

    of_amplitudes: float
    of_energies: float


_HORIZONTALS = {
    "geometric": _HorizontalFactors(gamma(1.25) ** 2 / gamma(1.5), sqrt(pi / 4)),
    "quadratic": _HorizontalFactors(1.5 / sqrt(2), 1.0),
    "arithmetic": _HorizontalFactors(1.0, sqrt(0.5 + pi / 8)),
    "vector": _HorizontalFactors(1.5, sqrt(2)),
    "maximum": _HorizontalFactors(2 - sqrt(0.5), sqrt(1.5)),
    "rotd50": _HorizontalFactors(1.0, 1.0),
}


def horizontal_factor(horizontal: str, averaging: str) -> float:
    """Give the factor from the H/V of summed energies to what those settings would measure in the same field.

    >>> horizontal_factor("vector", "energy"), round(horizontal_factor("geometric", "lognormal"), 3)
    (1.0, 0.656)
    """
    factors = _HORIZONTALS[horizontal]
    factor = factors.of_energies if averaging == "energy" else factors.of_amplitudes
    return factor / sqrt(2)


def diffuse_hv(profile: Profile, frequency_hz: FloatArray) -> FloatArray:
    """Compute a profile's H/V, with the energies of the two horizontals summed."""

    def energies_with(q: FloatArray) -> FloatArray:
        rows = profile.thickness[None], profile.vs[None], profile.vp[None], profile.density[None]
        return surface_energies(*rows, q, frequency_hz)[:, 0]

    if profile.q[:-1].max(initial=0) * _LEAST_LOSS <= 1:
        sh, radial, vertical = energies_with(profile.q)
    else:
        with_more_loss = energies_with(1 / (1 / profile.q + _LEAST_LOSS))
        with_twice_more = energies_with(1 / (1 / profile.q + 2 * _LEAST_LOSS))
        sh, radial, vertical = 2 * with_more_loss - with_twice_more
    return np.sqrt(abs((sh + radial) / vertical))


def surface_energies(
    thickness: FloatArray,
    vs: FloatArray,
    vp: FloatArray,
    density: FloatArray,
    q: FloatArray,
    frequency_hz: FloatArray,
    *,
    rough: bool = False,
) -> FloatArray:
    """Compute the energies of SH, radial and vertical motion, each by profile and frequency.

    Profiles are rows, and share their Q and their nodes. ``rough`` is good to a few percent and three times as fast: it
    has fewer nodes and, unless the soil's layers differ too much for that, single precision.
    """
    omega = 2 * pi * np.asarray(frequency_hz, dtype=float)
    slowest_vs = vs.min(axis=1, keepdims=True)  # each profile's unit of velocity
    highest_q = max(float(q[:-1].max(initial=0)), _LOWEST_Q_FOR_NODES)
    tilt = (_ROUGH_TILT if rough else _TILT) / (2 * highest_q)
    slowness, weights = _nodes(float((slowest_vs / vp).min()), tilt)
    is_mild = (vs[:, :-1] < _SINGLE_PRECISION_CONTRAST * slowest_vs).all()
    dtype = np.complex64 if rough and is_mild else np.complex128

    s_slowness_squared = (slowest_vs / vs) ** 2 * (1 - 1j / q)
    media = _Media(
        rigidity=(density * (vs / slowest_vs) ** 2).T[:, :, None, None],
        s_slowness_squared=s_slowness_squared.T[:, :, None, None],
        p_slowness_squared=(s_slowness_squared * (vs / vp) ** 2).T[:, :, None, None],
    )
    delays_s = (thickness / slowest_vs).T[:, :, None, None]

    energies = np.zeros((3, len(vs), len(omega)))
    nodes_at_once = min(len(slowness), _MOST_NODES_IN_A_BLOCK)
    frequencies_at_once = max(1, _BLOCK // (nodes_at_once * len(vs)))
    for nodes in _blocks(len(slowness), nodes_at_once):
        stack = _LayerStack(slowness[nodes], media, dtype)
        for band in _blocks(len(omega), frequencies_at_once):
            flexibilities = stack.flexibilities(delays_s * omega[band, None])
            for energy, flexibility in zip(energies, flexibilities):
                energy[:, band] += (flexibility * weights[nodes]).imag.sum(axis=-1)
    return energies


def _blocks(count: int, size: int) -> list[slice]:
    """Cut the indices up to ``count`` into slices of a size."""
    return [slice(first, first + size) for first in range(0, count, size)]


def _nodes(lowest_slowness: float, tilt: float) -> tuple[ComplexArray, ComplexArray]:
    """Choose slownesses p, and their weights for p·dp. They thin out below that of any wave, and past the last."""
    step = tilt
    # The evenly spaced nodes, in ln(slowness / LAST_SLOWNESS), reach a little beyond the waves at both ends.
    start = np.log(0.9 * lowest_slowness / LAST_SLOWNESS)
    end = 0.1
    n_even = int((end - start) / step) + 1
    n_thinning = int(_NODES_PER_E_FOLD * np.log(1.6 / step)) + 1
    index = np.arange(-n_thinning, n_even + n_thinning + 1)
    stretch_before = 0.5 * _NODES_PER_E_FOLD * np.exp(-index / _NODES_PER_E_FOLD)
    stretch_after = 0.5 * _NODES_PER_E_FOLD * np.exp((index - n_even) / _NODES_PER_E_FOLD)
    place = start + step * (index + stretch_after - stretch_before) + 1j * tilt

    bend = 1 + np.exp(4 * place)  # turns the ray so that it ends on the real axis, at LAST_SLOWNESS
    slowness = LAST_SLOWNESS * np.exp(place) / bend**0.25
    weights = slowness**2 / bend * step * (1 + (stretch_before + stretch_after) / _NODES_PER_E_FOLD)
    return slowness, weights


def _decay(rate: ComplexArray, phase: FloatArray) -> ComplexArray:
    """Compute exp(rate·phase) from real functions, which numpy does several times as fast."""
    angle = rate.imag * phase
    size = np.exp(np.maximum(rate.real * phase, _LOWEST_EXPONENT))
    result = np.empty(angle.shape, rate.dtype)
    result.real = size * np.cos(angle)
    result.imag = size * np.sin(angle)
    return result


class _Media(NamedTuple):
    """The layers' materials, in units of each profile's lowest Vs, on the axes of a ``_LayerStack``."""

    rigidity: FloatArray
    s_slowness_squared: ComplexArray
    p_slowness_squared: ComplexArray


class _LayerStack:
    """All of some profiles that does not depend on frequency. Axes are layer, profile, frequency and slowness.

    P-SV motion goes up as the 2 × 2 minors of the two solutions that die away below, written in the potentials φ and ψ
    and their slopes. A layer then acts on φ and ψ apart, and a boundary by one 2 × 2 matrix. Apart from their signs,
    the minors are ``x11`` of φ and ψ, ``x22`` of the two slopes, ``x12`` of a potential and its own slope, ``radial``
    of φ and the slope of ψ, and ``vertical`` of ψ and the slope of φ.
    """

    def __init__(self, p: ComplexArray, media: _Media, dtype: type[np.complexfloating]) -> None:
        """Prepare for the horizontal slownesses ``p``. The layers are crossed in the precision ``dtype``."""
        mu = media.rigidity
        density = mu * media.s_slowness_squared  # complex, since it holds the damping
        # How fast P and S waves decay with depth, for each unit of phase.
        nu_p = np.sqrt(p * p - media.p_slowness_squared)
        nu_s = np.sqrt(p * p - media.s_slowness_squared)
        boundaries = _boundary_matrices(p, mu, density)

        # The half-space's own minors nearly cancel at its top, so that step is taken in double precision.
        minors = np.array([np.ones_like(nu_p[-1]), np.zeros_like(nu_p[-1]), -nu_p[-1] * nu_s[-1]])
        if len(mu) > 1:
            minors = (boundaries[:, :, -1] * minors).sum(axis=1)
        half_space = np.array([*minors, -nu_s[-1], nu_p[-1], -1 / (mu[-1] * nu_s[-1])])

        # The weights of x11, x12 and x22 in the minor of the two stresses at the surface.
        normal = density[0] - 2 * mu[0] * p * p
        shear = 2 * mu[0] * p
        surface = np.array([normal * normal, 2 * normal * shear, shear**2]) / density[0]

        layers = np.array([-nu_p, -nu_s, 1 / nu_p, 1 / nu_s, mu * nu_s, 1 / (mu * nu_s)])
        self._half_space: ComplexArray = half_space.astype(dtype)
        self._boundaries: ComplexArray = boundaries.astype(dtype)
        self._surface: ComplexArray = surface.astype(dtype)
        self._layers: ComplexArray = layers.astype(dtype).swapaxes(0, 1)

    def flexibilities(self, phases: FloatArray) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
        """Compute the surface motion per unit traction: SH, radial and vertical.

        ``phases`` are ω times each layer's thickness, over the unit of velocity.
        """
        x11, x12, x22, radial, vertical, sh = self._half_space
        phases = phases.astype(x11.real.dtype)
        deepest = len(self._layers) - 2
        for layer in range(deepest, -1, -1):
            minus_nu_p, minus_nu_s, over_nu_p, over_nu_s, sh_stiffness, sh_softness = self._layers[layer]
            if layer < deepest:
                x11, x12, x22 = [row[0] * x11 + row[1] * x12 + row[2] * x22 for row in self._boundaries[:, :, layer]]

            # Each cosh and sinh below is scaled by twice its wave's decay, so that none overflows. So then is x12,
            # which a layer would leave as it is.
            p_decay = _decay(minus_nu_p, phases[layer])
            s_decay = _decay(minus_nu_s, phases[layer])
            x12 = x12 * p_decay * s_decay * 4

            # The layer acts on φ and its slope.
            cosh, sinh = _scaled_cosh_sinh(p_decay)
            to_value = sinh * over_nu_p
            to_slope = sinh * minus_nu_p
            x11, vertical = cosh * x11 + to_value * vertical, cosh * vertical - to_slope * x11
            radial, x22 = cosh * radial + to_value * x22, cosh * x22 - to_slope * radial

            # It acts on ψ and its slope, and on SH motion.
            cosh, sinh = _scaled_cosh_sinh(s_decay)
            to_value = sinh * over_nu_s
            to_slope = sinh * minus_nu_s
            x11, radial = cosh * x11 - to_value * radial, cosh * radial + to_slope * x11
            vertical, x22 = cosh * vertical - to_value * x22, cosh * x22 + to_slope * vertical
            sh = (cosh * sh - sinh * sh_softness) / (cosh - sinh * sh_stiffness * sh)

            if (layer + 1) % _LAYERS_PER_RESCALING == 0:  # only the minors' ratios count
                scale = 1 / (abs(x11.real) + abs(x11.imag) + abs(x22.real) + abs(x22.imag))
                x11, x12, x22, radial, vertical = [scale * minor for minor in (x11, x12, x22, radial, vertical)]
        per_stress = 1 / (self._surface[0] * x11 + self._surface[1] * x12 + self._surface[2] * x22)
        return sh, -radial * per_stress, vertical * per_stress


def _scaled_cosh_sinh(decay: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
    """Compute cosh(x) and sinh(x), both times 2·exp(-x), from exp(-x)."""
    squared = decay * decay
    return 1 + squared, 1 - squared


def _boundary_matrices(p: ComplexArray, mu: FloatArray, density: ComplexArray) -> ComplexArray:
    """Compute the 3 × 3 matrices, on the first two axes, that take x11, x12 and x22 up across each boundary."""
    jump = 2 * np.diff(mu, axis=0) * p
    of_potentials = np.array(
        [
            density[1:] - jump * p,
            jump,
            p * (np.diff(density, axis=0) - jump * p),
            density[:-1] + jump * p,
        ]
    )
    # With a determinant of 1, this 2 × 2 matrix leaves the other two minors as they are.
    m11, m12, m21, m22 = of_potentials / np.sqrt(density[1:] * density[:-1])
    return np.array(
        [
            [m11 * m11, 2 * m11 * m12, m12 * m12],
            [m11 * m21, m11 * m22 + m12 * m21, m12 * m22],
            [m21 * m21, 2 * m21 * m22, m22 * m22],
        ]
    )
