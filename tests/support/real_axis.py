"""Diffuse-field H/V the slow way, as a yardstick: 4 × 4 matrices of plane waves, summed along the real axis."""

import numpy as np


def _waves(p, mu, shear, sound):
    """Rows u, w, τ and σ of the P and S waves that go down, and of those that go up; and their vertical numbers."""
    a, b, g = np.sqrt(p**2 - sound), np.sqrt(p**2 - shear), mu * (shear - 2 * p**2)
    down, up = (
        np.array([[p + 0j, sign * b], [sign * a, p + 0j], [-2 * mu * p * sign * a, g], [g, -2 * mu * p * sign * b]])
        for sign in (1, -1)
    )
    return down.transpose(2, 0, 1), up.transpose(2, 0, 1), np.column_stack([a, b])


def _inverse(m):
    adjugate = np.array([[m[:, 1, 1], -m[:, 0, 1]], [-m[:, 1, 0], m[:, 0, 0]]])
    return (adjugate / (m[:, 0, 0] * m[:, 1, 1] - m[:, 0, 1] * m[:, 1, 0])).transpose(2, 0, 1)


def real_axis_hv(profile, frequencies, per_damping=2):
    """Simpson's rule, with that many nodes across each relative step of one damping ratio."""
    last, first = 1.3 / profile.vs.min(), 0.5 / profile.vp.max()
    count = 2 * int(per_damping * profile.q.max() * np.arcsinh(last / first)) + 1
    place, step = np.linspace(0, np.arcsinh(last / first), count, retstep=True)
    p = first * np.sinh(place)
    weights = np.r_[1, np.tile([4, 2], count // 2)[:-1], 1] * step * p * np.cosh(place)
    mu, loss = profile.density * profile.vs**2, 1 - 1j / profile.q
    layers = [_waves(p, *values) for values in zip(mu, loss / profile.vs**2, loss / profile.vp**2)]
    result = []
    for omega in 2 * np.pi * np.asarray(frequencies):
        down, _, numbers = layers[-1]
        impedance, sh = down[:, 2:] @ _inverse(down[:, :2]), -mu[-1] * numbers[:, 1]
        for (down, up, numbers), h, rigidity in list(zip(layers, profile.thickness, mu))[-2::-1]:
            reflection = _inverse(up[:, 2:] - impedance @ up[:, :2]) @ (impedance @ down[:, :2] - down[:, 2:])
            decay = np.exp(-omega * h * numbers)
            total = down + up @ (decay[:, :, None] * reflection * decay[:, None])
            impedance, own = total[:, 2:] @ _inverse(total[:, :2]), -rigidity * numbers[:, 1]
            returning = (own - sh) / (own + sh) * decay[:, 1] ** 2
            sh = own * (1 - returning) / (1 + returning)
        flexibility = _inverse(impedance)
        result.append((weights @ (flexibility[:, 0, 0] + 1 / sh)).imag / (weights @ flexibility[:, 1, 1]).imag)
    return np.sqrt(result)
