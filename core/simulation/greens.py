"""Surface-to-surface Green's functions of damped layers over a half-space, by wavenumber integration.

Time goes as exp(iωt), and z points down. Damping moves the surface-wave poles off the real axis, and the
integration panels are sized to that distance. The static limit, which decays too slowly to integrate, is taken out
and added back in closed form.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.special import erfc, j0, j1

from ..arrays import ComplexArray, FloatArray
from ..feedback import Feedback
from ..ground.profile import Profile
from ..limits import check_limit

MAX_Q = 500.0  # higher values are taken as this: the cost grows with Q
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_INVISIBLE = 7.0  # a layer is ignored once the waves have decayed by this many factors of e on the way to it
_TAIL = 24.0  # the integrand is faded out over this many radians of the nearest receiver's Bessel function
_MAX_WAVENUMBERS = 300_000
Matrix = tuple[ComplexArray, ComplexArray, ComplexArray, ComplexArray]  # 2 × 2, row by row


def point_force_response(profile: Profile, frequency_hz: float, distance_m: FloatArray) -> ComplexArray:
    """Surface displacement in m/N at each distance, in four rows.

    For a downward force: vertical and radial. For a horizontal one: radial along its line, and transverse at right
    angles to it, both in the force's direction. Its vertical motion along its line is minus the second row.
    """
    profile = replace(profile, q=np.minimum(profile.q, MAX_Q))
    omega = 2 * np.pi * frequency_hz
    k, weights = _wavenumbers(profile, omega, float(distance_m.min()), float(distance_m.max()))
    rigidity = 1000 * profile.density[0] * profile.damped(profile.vs)[0] ** 2
    ratio = (profile.vs[0] / profile.vp[0]) ** 2
    static = np.array([1 / (2 - 2 * ratio), -ratio / (2 - 2 * ratio), 1 / (2 - 2 * ratio), 1]) / rigidity
    radial, coupled, vertical, shear = (_flexibility(profile, omega, k) * k - static[:, None]) * weights
    argument = np.outer(k, distance_m)
    zero, one = j0(argument), j1(argument)

    def transform(kernel: ComplexArray, bessel: FloatArray) -> ComplexArray:
        return np.einsum("k,kr->r", kernel.real.copy(), bessel) + 1j * np.einsum("k,kr->r", kernel.imag.copy(), bessel)

    exchange = transform(shear - radial, one / argument)
    dynamic = [
        transform(vertical, zero),
        transform(coupled, one),
        transform(radial, zero) + exchange,
        transform(shear, zero) - exchange,
    ]
    return (np.array(dynamic) + np.outer(static[[2, 1, 3, 0]], 1 / distance_m)) / (2 * np.pi)


def _wavenumbers(profile: Profile, omega: float, nearest_m: float, farthest_m: float) -> tuple[FloatArray, FloatArray]:
    """Gauss nodes and weights, the latter faded out beyond the last pole."""
    last_pole = omega / (0.85 * profile.vs.min())
    fade = max(_TAIL / nearest_m, 0.25 * last_pole)
    start = 1.15 * last_pole
    probe = np.r_[0, np.geomspace(0.2 * omega / profile.vp.max(), start + fade, 400)]
    # A pole at k is a mode that lives in the layers slower than ω/k, and lies about k/(2Q) off the axis.
    q = np.where(np.outer(probe, profile.vs) < 1.2 * omega, profile.q, 2.0).max(axis=1)
    q = np.where(probe < 0.9 * omega / profile.vp.max(), np.minimum(q, 15), q)
    width = np.minimum(1.5 * np.maximum(probe, probe[1]) / q, 6 / farthest_m)
    count = np.r_[0, np.cumsum(np.diff(probe) / width[:-1])]
    check_limit(6 * count[-1], _MAX_WAVENUMBERS, "wavenumbers", "Lower the highest frequency or the radius.")
    edges = np.interp(np.linspace(0, count[-1], int(count[-1]) + 2), count, probe)
    half = np.diff(edges)[:, None] / 2
    k = (edges[:-1, None] + half * (1 + _NODES)).ravel()
    return k, (half * _WEIGHTS).ravel() * erfc(6 * ((k - start) / fade - 0.5)) / 2


def _product(a: Matrix, b: Matrix) -> Matrix:
    return a[0] * b[0] + a[1] * b[2], a[0] * b[1] + a[1] * b[3], a[2] * b[0] + a[3] * b[2], a[2] * b[1] + a[3] * b[3]


def _inverse(a: Matrix) -> Matrix:
    scale = 1 / (a[0] * a[3] - a[1] * a[2])
    return a[3] * scale, -a[1] * scale, -a[2] * scale, a[0] * scale


def _sum(a: Matrix, b: Matrix, subtract: bool = False) -> Matrix:
    combine = np.subtract if subtract else np.add
    return combine(a[0], b[0]), combine(a[1], b[1]), combine(a[2], b[2]), combine(a[3], b[3])


def _flexibility(profile: Profile, omega: float, k: FloatArray) -> ComplexArray:
    """Surface motion per unit traction at rising wavenumbers: radial, coupled, vertical, and SH.

    The impedance is carried up through the layers by reflection coefficients, so no exponential grows.
    """
    vs, vp = profile.damped(profile.vs), profile.damped(profile.vp)
    vertical_numbers, decay = [], np.zeros(len(k))
    for layer, thickness in enumerate(profile.thickness):
        seen = k[: len(decay)]
        p, s = np.sqrt(seen**2 - (omega / vp[layer]) ** 2), np.sqrt(seen**2 - (omega / vs[layer]) ** 2)
        vertical_numbers.append((p, s))
        decay = decay + np.minimum(p.real, s.real) * thickness
        decay = decay[: np.flatnonzero(decay < _INVISIBLE).max(initial=-1) + 1]
    impedance: Matrix = (np.zeros(0, complex),) * 4
    sh_impedance = np.zeros(0, complex)
    for layer in range(len(vs) - 1, -1, -1):
        p, s = vertical_numbers[layer]
        seen, n, mu = k[: len(p)], len(sh_impedance), 1000 * profile.density[layer] * vs[layer] ** 2
        g = -mu * (2 * seen**2 - (omega / vs[layer]) ** 2)
        motion: Matrix = (seen + 0j, s.copy(), p.copy(), seen + 0j)  # of the P and the S wave that go down
        stress: Matrix = (-2 * mu * seen * p, g, g.copy(), -2 * mu * seen * s)
        own = -mu * s
        if n:
            down_motion: Matrix = (seen[:n], s[:n], p[:n], seen[:n])
            up_motion: Matrix = (seen[:n], -s[:n], -p[:n], seen[:n])
            down_stress: Matrix = (stress[0][:n], g[:n], g[:n], stress[3][:n])
            up_stress: Matrix = (-stress[0][:n], g[:n], g[:n], -stress[3][:n])
            misfit_up = _sum(up_stress, _product(impedance, up_motion), subtract=True)
            r = _product(_inverse(misfit_up), _sum(_product(impedance, down_motion), down_stress, subtract=True))
            by_p, by_s = np.exp(-p[:n] * profile.thickness[layer]), np.exp(-s[:n] * profile.thickness[layer])
            r = (r[0] * by_p**2, r[1] * by_p * by_s, r[2] * by_p * by_s, r[3] * by_s**2)
            for total, returning in zip((*motion, *stress), (*_product(up_motion, r), *_product(up_stress, r))):
                total[:n] += returning
            sh_r = (own[:n] - sh_impedance) / (own[:n] + sh_impedance) * by_s**2
            own[:n] *= (1 - sh_r) / (1 + sh_r)
        impedance, sh_impedance = _product(stress, _inverse(motion)), own
    flexibility = _inverse(impedance)
    return -np.array([flexibility[0], flexibility[1], flexibility[3], 1 / sh_impedance])


@dataclass(frozen=True, eq=False)
class Greens:
    """``point_force_response`` at frequencies ``step_hz`` apart from 0 Hz: component × distance × frequency."""

    distance_m: FloatArray
    step_hz: float
    spectra: ComplexArray

    def resampled(self, duration_s: float) -> ComplexArray:
        """On the frequencies of a record of that length, up to the same highest one."""
        count = self.spectra.shape[2]
        size = next_fast_len(3 * count, real=True)
        pulses, step_s = irfft(self.spectra, size), 1 / (size * self.step_hz)
        # Damping that is the same at all frequencies lets a pulse start a little early: the last tenth is before zero.
        length = max(round(duration_s / step_s), 16 * size)
        padded = np.zeros((*pulses.shape[:2], length))
        padded[..., : size - size // 10], padded[..., -(size // 10) :] = np.split(pulses, [size - size // 10], axis=2)
        place = np.arange(int((count - 1) * self.step_hz * duration_s) + 1) / duration_s * length * step_s
        fine, below = rfft(padded), place.astype(int)
        return fine[..., below] * (1 - place % 1) + fine[..., below + 1] * (place % 1)


def greens_functions(
    profile: Profile, distance_m: FloatArray, fmax_hz: float, feedback: Feedback | None = None
) -> Greens:
    """Over a time long enough for the slowest waves and the layers' ringing, faded out over the top 15% of the band."""
    feedback = feedback or Feedback()
    ringing_s = 6 * float(np.sum(profile.q * profile.thickness / profile.vs))
    duration = float(np.clip(2.5 * distance_m.max() / profile.vs.min() + ringing_s, 10, 40))
    frequency = np.arange(int(fmax_hz * duration) + 1) / duration
    spectra = np.zeros((4, len(distance_m), len(frequency)), complex)
    for index, value in enumerate(frequency):
        feedback.progress(index / len(frequency))
        spectra[:, :, index] = point_force_response(profile, max(value, 0.1 / duration), distance_m)
    fade = np.sin(np.pi / 2 * np.clip((1 - frequency / frequency[-1]) / 0.15, 0, 1)) ** 2
    return Greens(distance_m, 1 / duration, spectra * fade)
