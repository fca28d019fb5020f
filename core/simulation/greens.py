"""Surface-to-surface Green's functions of damped layers over a half-space, by wavenumber integration.

Time goes as exp(iωt), and z points down. Damping moves the surface-wave poles off the real axis, and the
integration panels are sized to that distance. The static limit, which decays too slowly to integrate, is taken out
and added back in closed form.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.special import erfc, j0, j1

from ..arrays import ComplexArray, FloatArray
from ..feedback import Feedback
from ..ground.profile import Profile
from ..limits import check_limit

MAX_Q = 500.0  # higher values are taken as this: the cost grows with Q
_KG_PER_TONNE = 1000

# The integral over wavenumbers.
_NODES_PER_PANEL = 6
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(_NODES_PER_PANEL)
_SLOWEST_MODE = 0.85  # as a share of the lowest Vs
_WIDEST_PANEL = 6  # in radians of the farthest receiver's Bessel function
_FADE_RADIANS = 24.0  # the integrand is faded out over this many radians of the nearest receiver's Bessel function
_MAX_WAVENUMBERS = 300_000
_OPAQUE_DECAY = 7.0  # a layer is ignored once the waves have decayed by this many factors of e on the way to it

# The length and the band of the Green's functions.
_SHORTEST_S = 10
_LONGEST_S = 40
_FADED_SHARE = 0.15  # the top of the band


def point_force_response(profile: Profile, frequency_hz: float, distance_m: FloatArray) -> ComplexArray:
    """Compute the surface displacement in m/N at each distance, in four rows.

    For a downward force: vertical and radial. For a horizontal one: radial along its line, and transverse at right
    angles to it, both in the force's direction. Its vertical motion along its line is minus the second row.
    """
    profile = replace(profile, q=np.minimum(profile.q, MAX_Q))
    omega = 2 * np.pi * frequency_hz
    k, weights = _wavenumbers(profile, omega, float(distance_m.min()), float(distance_m.max()))
    static = _static_limit(profile)
    radial, coupled, vertical, sh = (_flexibility(profile, omega, k) * k - static[:, None]) * weights

    argument = np.outer(k, distance_m)
    bessel_0 = j0(argument)
    bessel_1 = j1(argument)
    exchange = _integral(sh - radial, bessel_1 / argument)
    dynamic = [
        _integral(vertical, bessel_0),
        _integral(coupled, bessel_1),
        _integral(radial, bessel_0) + exchange,
        _integral(sh, bessel_0) - exchange,
    ]
    # In the static limit, the exchange swaps the radial and the SH term.
    static_radial, static_coupled, static_vertical, static_sh = static
    static_at_1_m = np.array([static_vertical, static_coupled, static_sh, static_radial])
    response: ComplexArray = np.array(dynamic) + np.outer(static_at_1_m, 1 / distance_m)
    response /= 2 * np.pi
    return response


def _static_limit(profile: Profile) -> ComplexArray:
    """Compute what k times each row of ``_flexibility`` tends to as k grows. Only the top layer counts there."""
    rigidity = _KG_PER_TONNE * profile.density[0] * profile.damped(profile.vs)[0] ** 2
    ratio = (profile.vs[0] / profile.vp[0]) ** 2
    direct = 1 / (2 - 2 * ratio)
    coupled = -ratio / (2 - 2 * ratio)
    return np.array([direct, coupled, direct, 1]) / rigidity


def _integral(kernel: ComplexArray, bessel: FloatArray) -> ComplexArray:
    """Sum a weighted kernel times a Bessel function over the wavenumbers, in real arithmetic, for each distance."""
    real = np.einsum("k,kr->r", kernel.real.copy(), bessel)
    imaginary = np.einsum("k,kr->r", kernel.imag.copy(), bessel)
    return real + 1j * imaginary


def _wavenumbers(profile: Profile, omega: float, nearest_m: float, farthest_m: float) -> tuple[FloatArray, FloatArray]:
    """Choose Gauss nodes in rad/m and their weights, the latter faded out beyond the last pole."""
    last_pole = omega / (_SLOWEST_MODE * profile.vs.min())
    fade_start = 1.15 * last_pole
    fade_width = max(_FADE_RADIANS / nearest_m, 0.25 * last_pole)
    edges = _panel_edges(profile, omega, fade_start + fade_width, farthest_m)
    half_width = np.diff(edges)[:, None] / 2
    k = (edges[:-1, None] + half_width * (1 + _NODES)).ravel()
    weights = (half_width * _WEIGHTS).ravel()
    return k, weights * erfc(6 * ((k - fade_start) / fade_width - 0.5)) / 2


def _panel_edges(profile: Profile, omega: float, last_k: float, farthest_m: float) -> FloatArray:
    """Divide the wavenumbers from 0 into panels that resolve both the poles and the Bessel functions."""
    k = np.r_[0, np.geomspace(0.2 * omega / profile.vp.max(), last_k, 400)]
    # A pole at k is a mode that lives in the layers slower than ω/k, and lies about k/(2Q) off the axis.
    holds_mode = np.outer(k, profile.vs) < 1.2 * omega
    q = np.where(holds_mode, profile.q, 2.0).max(axis=1)
    # Faster than every P wave, there is no sharp pole.
    is_leaky = k < 0.9 * omega / profile.vp.max()
    q = np.where(is_leaky, np.minimum(q, 15), q)

    width = np.minimum(1.5 * np.maximum(k, k[1]) / q, _WIDEST_PANEL / farthest_m)
    panels_below = np.r_[0, np.cumsum(np.diff(k) / width[:-1])]
    n_panels = panels_below[-1]
    advice = "Lower the highest frequency or the radius."
    check_limit(_NODES_PER_PANEL * n_panels, _MAX_WAVENUMBERS, "wavenumbers", advice)
    return np.interp(np.linspace(0, n_panels, int(n_panels) + 2), panels_below, k)


@dataclass(eq=False)
class _Matrix:
    """A 2 × 2 matrix for each wavenumber, as an array for each entry."""

    m11: ComplexArray
    m12: ComplexArray
    m21: ComplexArray
    m22: ComplexArray

    def __matmul__(self, other: _Matrix) -> _Matrix:
        return _Matrix(
            self.m11 * other.m11 + self.m12 * other.m21,
            self.m11 * other.m12 + self.m12 * other.m22,
            self.m21 * other.m11 + self.m22 * other.m21,
            self.m21 * other.m12 + self.m22 * other.m22,
        )

    def __sub__(self, other: _Matrix) -> _Matrix:
        return _Matrix(self.m11 - other.m11, self.m12 - other.m12, self.m21 - other.m21, self.m22 - other.m22)

    def inverse(self) -> _Matrix:
        scale = 1 / (self.m11 * self.m22 - self.m12 * self.m21)
        return _Matrix(self.m22 * scale, -self.m12 * scale, -self.m21 * scale, self.m11 * scale)

    def first(self, count: int) -> _Matrix:
        """Give a view of the matrices for the lowest wavenumbers."""
        return _Matrix(self.m11[:count], self.m12[:count], self.m21[:count], self.m22[:count])

    def add_to_first(self, other: _Matrix) -> None:
        """Add, in place, matrices that cover only the lowest wavenumbers."""
        count = len(other.m11)
        self.m11[:count] += other.m11
        self.m12[:count] += other.m12
        self.m21[:count] += other.m21
        self.m22[:count] += other.m22


class _Layer(NamedTuple):
    """A layer at one frequency, for those of the lowest wavenumbers ``k`` whose waves reach down to it."""

    thickness: float
    rigidity: complex  # in Pa
    k_s: complex  # the wavenumber of its shear waves
    k: FloatArray
    nu_p: ComplexArray  # how fast P waves decay with depth, in 1/m
    nu_s: ComplexArray


class _Impedance(NamedTuple):
    """Stress over motion at the top of a layer, for each wavenumber that reaches it."""

    p_sv: _Matrix
    sh: ComplexArray


def _flexibility(profile: Profile, omega: float, k: FloatArray) -> ComplexArray:
    """Compute the surface motion per unit traction at rising wavenumbers: radial, coupled, vertical, and SH.

    The impedance is carried up through the layers by reflection coefficients, so no exponential grows.
    """
    *layers, half_space = _layers(profile, omega, k)
    impedance = _impedance_at_top(half_space, below=None)
    for layer in reversed(layers):
        impedance = _impedance_at_top(layer, below=impedance)
    p_sv = impedance.p_sv.inverse()
    return -np.array([p_sv.m11, p_sv.m12, p_sv.m22, 1 / impedance.sh])


def _layers(profile: Profile, omega: float, k: FloatArray) -> list[_Layer]:
    """Describe the layers from the top down. Short waves decay fast, so each has fewer wavenumbers than the last."""
    vs = profile.damped(profile.vs)
    vp = profile.damped(profile.vp)
    layers = []
    decay = np.zeros(len(k))  # on the way down, in factors of e
    for index, thickness in enumerate(profile.thickness):
        k_s = omega / vs[index]
        nu_p = np.sqrt(k**2 - (omega / vp[index]) ** 2)
        nu_s = np.sqrt(k**2 - k_s**2)
        rigidity = _KG_PER_TONNE * profile.density[index] * vs[index] ** 2
        layers.append(_Layer(thickness, rigidity, k_s, k, nu_p, nu_s))

        decay = decay + np.minimum(nu_p.real, nu_s.real) * thickness
        n_passing = np.flatnonzero(decay < _OPAQUE_DECAY).max(initial=-1) + 1
        k = k[:n_passing]
        decay = decay[:n_passing]
    return layers


def _impedance_at_top(layer: _Layer, below: _Impedance | None) -> _Impedance:
    """Compute a layer's impedance from the waves that go down in it, and from those that its base sends back."""
    k, nu_p, nu_s = layer.k, layer.nu_p, layer.nu_s
    mu = layer.rigidity
    # The columns are the P and the S wave that go down. Each entry is an array of its own, since it is added to.
    motion = _Matrix(k.astype(complex), nu_s.copy(), nu_p.copy(), k.astype(complex))
    cross_stress = -mu * (2 * k**2 - layer.k_s**2)
    stress = _Matrix(-2 * mu * k * nu_p, cross_stress, cross_stress.copy(), -2 * mu * k * nu_s)
    sh = -mu * nu_s

    if below is not None and len(below.sh):
        count = len(below.sh)  # of the wavenumbers that reach the base
        p_decay = np.exp(-nu_p[:count] * layer.thickness)
        s_decay = np.exp(-nu_s[:count] * layer.thickness)
        down_motion = motion.first(count)
        down_stress = stress.first(count)
        up_motion = _Matrix(down_motion.m11, -down_motion.m12, -down_motion.m21, down_motion.m22)
        up_stress = _Matrix(-down_stress.m11, down_stress.m12, down_stress.m21, -down_stress.m22)

        # The upgoing waves for each downgoing one: at the base they must meet the impedance below.
        at_base = (up_stress - below.p_sv @ up_motion).inverse() @ (below.p_sv @ down_motion - down_stress)
        reflection = _Matrix(
            at_base.m11 * p_decay**2,
            at_base.m12 * p_decay * s_decay,
            at_base.m21 * p_decay * s_decay,
            at_base.m22 * s_decay**2,
        )
        motion.add_to_first(up_motion @ reflection)
        stress.add_to_first(up_stress @ reflection)

        sh_reflection = (sh[:count] - below.sh) / (sh[:count] + below.sh) * s_decay**2
        sh[:count] *= (1 - sh_reflection) / (1 + sh_reflection)
    return _Impedance(stress @ motion.inverse(), sh)


@dataclass(frozen=True, eq=False)
class Greens:
    """The ``point_force_response`` at frequencies ``step_hz`` apart from 0 Hz: component × distance × frequency."""

    distance_m: FloatArray
    step_hz: float
    spectra: ComplexArray

    def resampled(self, duration_s: float) -> ComplexArray:
        """Interpolate the spectra to the frequencies of a record of that length, up to the same highest one."""
        n_frequencies = self.spectra.shape[2]
        size = next_fast_len(3 * n_frequencies, real=True)
        pulses = irfft(self.spectra, size)
        step_s = 1 / (size * self.step_hz)

        # Pulses that are padded with zeros have spectra so fine that they can be interpolated linearly.
        padded_size = max(round(duration_s / step_s), 16 * size)
        padded = np.zeros((*pulses.shape[:2], padded_size))
        # Damping that is the same at all frequencies lets a pulse start a little early: the last tenth is before zero.
        early = size // 10
        padded[..., : size - early] = pulses[..., : size - early]
        padded[..., -early:] = pulses[..., size - early :]
        fine = rfft(padded)

        n_wanted = int((n_frequencies - 1) * self.step_hz * duration_s) + 1
        place = np.arange(n_wanted) / duration_s * padded_size * step_s
        below = place.astype(int)
        fraction = place % 1
        return fine[..., below] * (1 - fraction) + fine[..., below + 1] * fraction


def greens_functions(
    profile: Profile, distance_m: FloatArray, fmax_hz: float, feedback: Feedback | None = None
) -> Greens:
    """Compute the Green's functions over a time long enough for the slowest waves and the layers' ringing.

    They are faded out over the top 15% of the band.
    """
    if feedback is None:
        feedback = Feedback()
    travel_s = 2.5 * distance_m.max() / profile.vs.min()
    ringing_s = 6 * float(np.sum(profile.q * profile.thickness / profile.vs))
    duration_s = float(np.clip(travel_s + ringing_s, _SHORTEST_S, _LONGEST_S))
    frequency = np.arange(int(fmax_hz * duration_s) + 1) / duration_s
    nearly_static_hz = 0.1 / duration_s  # stands in for 0 Hz

    spectra = np.zeros((4, len(distance_m), len(frequency)), complex)
    for index, frequency_hz in enumerate(frequency):
        feedback.progress(index / len(frequency))
        spectra[:, :, index] = point_force_response(profile, max(frequency_hz, nearly_static_hz), distance_m)
    fade = np.sin(np.pi / 2 * np.clip((1 - frequency / frequency[-1]) / _FADED_SHARE, 0, 1)) ** 2
    return Greens(distance_m, 1 / duration_s, spectra * fade)
