"""The ground as the inversion sees it: ten soil layers over rock, each a fixed share of the vertical travel time.

A model is a vector: ln Vs of the layers and of the rock, ln of the travel time, and five numbers that matter only to
the curve. Adding a constant to every ln Vs scales all depths and velocities alike, which leaves H/V as it was.
Functions take one model, or a row for each of many.
"""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray
from ..ground.diffuse import surface_energies
from ..ground.profile import Profile

LAYERS = 10
EDGES = np.linspace(0, 1, LAYERS + 1) ** 1.6  # in travel time
SHARES, MIDDLES = np.diff(EDGES), (EDGES[1:] + EDGES[:-1]) / 2
SOIL, VELOCITIES = slice(LAYERS), slice(LAYERS + 1)
# WET: ln of the Vp that water gives, over the soil's Vs. TABLE: ln of the water table's share of the travel time.
# Three allow for a field that is not diffuse. GAIN: how much more than the theory the curve swings. SHIFT: ln of the
# picked f0 over the ground's. LOVE: ln of the energy of SH and Love waves, over their share in theory.
ROCK, TIME, WET, TABLE, GAIN, SHIFT, LOVE = range(LAYERS, LAYERS + 7)
SIZE = LAYERS + 7
Q = np.r_[np.full(LAYERS, 20.0), 50.0]
_FASTEST = 3500.0
_BELOW_BEDROCK = 0.3  # the exponent of depth by which a bedrock slower than 800 m/s is taken to stiffen


def layers_of(models: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Thickness and Vs, top down. The rock's thickness is zero."""
    vs = np.exp(models[..., VELOCITIES])
    return vs * np.r_[SHARES, 0] * np.exp(models[..., TIME, None]), vs


def log_depth(models: FloatArray) -> FloatArray:
    """Of the bedrock, in metres."""
    return models[..., TIME] + np.log(np.exp(models[..., SOIL]) @ SHARES)


def log_resonance(models: FloatArray) -> FloatArray:
    """ln of the soil's fundamental frequency on a rigid base, by inverse iteration on lumped masses."""
    impedance, shares = np.repeat(np.exp(1.13 * models[..., SOIL]), 3, axis=-1), np.repeat(SHARES, 3) / 3
    motion = np.ones(impedance.shape)
    for _ in range(4):
        force = motion * impedance * shares
        slip = (np.cumsum(force, axis=-1) - force / 2) * shares / impedance
        before, motion = motion, np.cumsum(slip[..., ::-1], axis=-1)[..., ::-1] - slip / 2
    return (
        np.log((force * before).sum(axis=-1) / (force * motion).sum(axis=-1)) / 2
        - np.log(2 * np.pi)
        - models[..., TIME]
    )


def _elastic(models: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """Water adds its stiffness to that of the frame, as in Gassmann's equation."""
    thickness, vs = layers_of(models)
    average = (vs[..., SOIL] @ SHARES)[..., None]
    dry, wet = 1.9 * vs, np.hypot(1.8 * vs, np.exp(models[..., WET, None]) * average)
    under = 1 / (1 + np.exp(3 * (models[..., TABLE, None] - np.log(np.r_[MIDDLES, 1e3]))))
    return thickness, vs, 1 / (under / wet + (1 - under) / dry), 1.87 * (vs / average) ** 0.13


def profile_of(model: FloatArray) -> Profile:
    """Within what a profile may hold."""
    thickness, vs, vp, density = _elastic(model)
    vs = vs.clip(10, 6000)
    return Profile(thickness.clip(1e-3, 1e5), vs, np.clip(vp, 1.5 * vs, 12000), density.clip(1, 3), Q)


def log_hv(models: FloatArray, frequency_hz: FloatArray, rough: bool = True) -> FloatArray:
    """In a diffuse field, with the horizontals summed; a row for each model."""
    thickness, vs, vp, density = _elastic(models)
    shifted = thickness * np.exp(-models[:, SHIFT, None])
    sh, radial, vertical = surface_energies(shifted, vs, vp, density, Q, frequency_hz, rough)
    return np.log(abs((np.exp(models[:, LOVE, None]) * sh + radial) / vertical)) / 2


def quantities(models: FloatArray) -> dict[str, FloatArray]:
    """What engineers ask of each model, in m and m/s. ``vs_eq`` is the average down to 800 m/s, or to 30 m at most."""
    thickness, vs = layers_of(models)
    vs[:, ROCK] = np.minimum(vs[:, ROCK], _FASTEST)
    tops = np.cumsum(thickness, axis=1) - thickness
    depth, stiff = tops[:, ROCK], vs >= 800
    stays = np.flip(np.cumprod(np.flip(stiff, axis=1), axis=1), axis=1).astype(bool)  # a stiff lens is no bedrock
    below = depth * (800 / vs[:, ROCK]) ** (1 / _BELOW_BEDROCK)
    h800 = np.where(stays[:, ROCK], tops[np.arange(len(vs)), stays.argmax(axis=1)], below)

    def average(down_to: FloatArray) -> FloatArray:
        reached = np.c_[np.minimum(tops, down_to[:, None]), down_to]
        return down_to / (np.diff(reached, axis=1) / vs).sum(axis=1)

    return {
        "vs30": average(np.full(len(vs), 30.0)),
        "vs_tt": average(depth),
        "vs_eq": average(h800.clip(1e-3, 30)),
        "h800": h800,
        "depth": depth,
    }


def vs_at(models: FloatArray, depth_m: FloatArray) -> FloatArray:
    """Each model's Vs at each depth."""
    thickness, vs = layers_of(models)
    layer = (np.cumsum(thickness[:, SOIL], axis=1)[:, :, None] <= depth_m).sum(axis=1)
    return np.take_along_axis(vs, layer, axis=1)
