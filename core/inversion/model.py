"""The ground as the inversion sees it: ten soil layers over rock, each a fixed share of the vertical travel time.

A model is a vector: ln Vs of the layers and of the rock, ln of the travel time, and five numbers that matter only to
the curve. Adding a constant to every ln Vs scales all depths and velocities alike, which leaves H/V as it was.
An argument ``models`` is one model or a row for each of many, unless the docstring asks for rows.
"""

from __future__ import annotations

from typing import Callable, NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray
from ..ground.diffuse import surface_energies
from ..ground.dispersion import rough_rayleigh_velocity
from ..ground.profile import Profile

LAYERS = 10
# The soil's layers as shares of its travel time. They are thinnest at the top.
EDGES = np.linspace(0, 1, LAYERS + 1) ** 1.6
SHARES = np.diff(EDGES)
MIDDLES = (EDGES[1:] + EDGES[:-1]) / 2

# The places in a model.
SOIL = slice(LAYERS)  # ln Vs of the soil's layers, top down, in m/s
ROCK = LAYERS  # ln Vs of the rock
VELOCITIES = slice(LAYERS + 1)  # the soil and the rock together
TIME = LAYERS + 1  # ln of the vertical travel time through the soil, in s
WET = LAYERS + 2  # ln of the Vp that water gives, over the soil's average Vs
TABLE = LAYERS + 3  # ln of the water table's share of the travel time
# The last three allow for a field that is not diffuse.
GAIN = LAYERS + 4  # how much more than the theory the curve swings
SHIFT = LAYERS + 5  # ln of the picked f0 over the ground's
LOVE = LAYERS + 6  # ln of the energy of SH and Love waves, over their share in theory
SIZE = LAYERS + 7

# What is not inverted for, but taken as given.
Q = np.r_[np.full(LAYERS, 20.0), 50.0]  # of the soil's layers, and of the rock
_DRY_VP_OVER_VS = 1.9
_FRAME_VP_OVER_VS = 1.8  # of the grains' frame under water
_WATER_TABLE_SHARPNESS = 3  # the power of travel time with which the ground turns from dry to wet
_ROCK_TIME_SHARE = 1e3  # puts the rock far below any water table
_AVERAGE_DENSITY = 1.87  # t/m³, of a layer that has the soil's average Vs
_DENSITY_EXPONENT = 0.13  # density goes as Vs to this power
_IMPEDANCE_EXPONENT = 1.13  # and so density times Vs goes as Vs to this one

BEDROCK_VS = 800.0  # m/s: the engineer's bedrock, whose depth is h800
_FASTEST_ROCK_VS = 3500.0  # m/s
_STIFFENING_EXPONENT = 0.3  # a bedrock slower than 800 m/s is taken to stiffen as depth to this power

_MASSES_PER_LAYER = 3
_INVERSE_ITERATIONS = 4
_DIFFERENCE_STEP = 1e-5


class _ElasticLayers(NamedTuple):
    """The layers of one or many models, top down, in m, m/s, m/s and t/m³."""

    thickness: FloatArray
    vs: FloatArray
    vp: FloatArray
    density: FloatArray


def layers_of(models: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Compute the layers' thickness in m and Vs in m/s, top down. The rock's thickness is zero."""
    vs = np.exp(models[..., VELOCITIES])
    thickness = vs * np.r_[SHARES, 0] * np.exp(models[..., TIME, None])
    return thickness, vs


def log_depth(models: FloatArray) -> FloatArray:
    """Compute ln of the bedrock's depth in metres."""
    average_vs = np.exp(models[..., SOIL]) @ SHARES
    return models[..., TIME] + np.log(average_vs)


def log_resonance(models: FloatArray) -> FloatArray:
    """Compute ln of the soil's fundamental frequency in Hz on a rigid base, by inverse iteration on lumped masses."""
    impedance = np.repeat(np.exp(_IMPEDANCE_EXPONENT * models[..., SOIL]), _MASSES_PER_LAYER, axis=-1)
    shares = np.repeat(SHARES, _MASSES_PER_LAYER) / _MASSES_PER_LAYER
    motion = np.ones(impedance.shape)
    for _ in range(_INVERSE_ITERATIONS):
        previous = motion
        inertia = previous * impedance * shares
        stress = np.cumsum(inertia, axis=-1) - inertia / 2  # summed from the free surface down
        slip = stress * shares / impedance
        motion = np.cumsum(slip[..., ::-1], axis=-1)[..., ::-1] - slip / 2  # summed from the rigid base up
    # Rayleigh's quotient is the squared angular frequency, here of a soil with a travel time of 1 s.
    omega_squared = (inertia * previous).sum(axis=-1) / (inertia * motion).sum(axis=-1)
    return np.log(omega_squared) / 2 - np.log(2 * np.pi) - models[..., TIME]


def value_and_gradient(
    function: Callable[[FloatArray], FloatArray], model: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Evaluate a cheap function of models at one model, with its gradient there by forward differences."""
    steps = np.r_[np.zeros((1, SIZE)), _DIFFERENCE_STEP * np.eye(SIZE)]
    values = function(model + steps)
    return values[0], (values[1:] - values[0]) / _DIFFERENCE_STEP


def _elastic_layers(models: FloatArray) -> _ElasticLayers:
    """Give the layers their Vp and density. Water adds its stiffness to the frame's, as in Gassmann's equation."""
    thickness, vs = layers_of(models)
    average_vs = (vs[..., SOIL] @ SHARES)[..., None]
    dry_vp = _DRY_VP_OVER_VS * vs
    wet_vp = np.hypot(_FRAME_VP_OVER_VS * vs, np.exp(models[..., WET, None]) * average_vs)
    above_table = models[..., TABLE, None] - np.log(np.r_[MIDDLES, _ROCK_TIME_SHARE])
    wet_share = 1 / (1 + np.exp(_WATER_TABLE_SHARPNESS * above_table))
    vp = 1 / (wet_share / wet_vp + (1 - wet_share) / dry_vp)
    density = _AVERAGE_DENSITY * (vs / average_vs) ** _DENSITY_EXPONENT
    return _ElasticLayers(thickness, vs, vp, density)


def profile_of(model: FloatArray) -> Profile:
    """Build the layered profile of a model, with its values clipped to what a ``Profile`` may hold."""
    layers = _elastic_layers(model)
    vs = layers.vs.clip(10, 6000)
    return Profile(
        thickness=layers.thickness.clip(1e-3, 1e5),
        vs=vs,
        vp=np.clip(layers.vp, 1.5 * vs, 12000),
        density=layers.density.clip(1, 3),
        q=Q,
    )


def log_hv(models: FloatArray, frequency_hz: FloatArray, rough: bool = True) -> FloatArray:
    """Compute ln(H/V) in a diffuse field, with the horizontals summed, for rows of models.

    ``SHIFT`` and ``LOVE`` are applied, and ``GAIN`` is not. ``rough`` is as for ``surface_energies``.
    """
    layers = _elastic_layers(models)
    sh, radial, vertical = surface_energies(
        thickness=layers.thickness * np.exp(-models[:, SHIFT, None]),
        vs=layers.vs,
        vp=layers.vp,
        density=layers.density,
        q=Q,
        frequency_hz=frequency_hz,
        rough=rough,
    )
    horizontal = np.exp(models[:, LOVE, None]) * sh + radial
    return np.log(abs(horizontal / vertical)) / 2


def model_dispersion(model: FloatArray, frequency_hz: FloatArray) -> FloatArray:
    """Compute the fundamental Rayleigh mode's phase velocity in m/s. Where none is trapped, the rock's Vs stands in."""
    profile = profile_of(model)
    return np.nan_to_num(rough_rayleigh_velocity(profile, frequency_hz), nan=profile.vs[-1])


def quantities(models: FloatArray) -> dict[str, FloatArray]:
    """Compute what engineers ask of rows of models, in m and m/s, by the names of the output fields.

    ``vs_tt`` is the average down to the bedrock, and ``vs_eq`` that down to 800 m/s, or to 30 m at most.
    """
    thickness, vs = layers_of(models)
    vs[:, ROCK] = np.minimum(vs[:, ROCK], _FASTEST_ROCK_VS)
    tops = np.cumsum(thickness, axis=1) - thickness
    depth = tops[:, ROCK]
    h800 = _h800(tops, vs)
    return {
        "vs30": _average_vs(tops, vs, np.full(len(vs), 30.0)),
        "vs_tt": _average_vs(tops, vs, depth),
        "vs_eq": _average_vs(tops, vs, h800.clip(1e-3, 30)),
        "h800": h800,
        "depth": depth,
    }


def is_bedrock(vs: FloatArray) -> BoolArray:
    """Find the layers, top down along the last axis, from which Vs stays at 800 m/s or more. A stiff lens is none.

    >>> is_bedrock(np.array([200, 900, 400, 800, 1200])).tolist()
    [False, False, False, True, True]
    """
    stiff_from_below = np.flip(vs >= BEDROCK_VS, axis=-1)
    return np.flip(np.logical_and.accumulate(stiff_from_below, axis=-1), axis=-1)


def _h800(tops: FloatArray, vs: FloatArray) -> FloatArray:
    """Find the depth in metres at which Vs reaches 800 m/s for good. Under a slower rock it is extrapolated."""
    bedrock = is_bedrock(vs)
    reached = tops[np.arange(len(vs)), bedrock.argmax(axis=1)]
    extrapolated = tops[:, ROCK] * (BEDROCK_VS / vs[:, ROCK]) ** (1 / _STIFFENING_EXPONENT)
    return np.where(bedrock[:, ROCK], reached, extrapolated)


def _average_vs(tops: FloatArray, vs: FloatArray, depth_m: FloatArray) -> FloatArray:
    """Compute each model's travel-time average of Vs down to its own depth."""
    edges = np.c_[np.minimum(tops, depth_m[:, None]), depth_m]
    time_s = (np.diff(edges, axis=1) / vs).sum(axis=1)
    return depth_m / time_s
