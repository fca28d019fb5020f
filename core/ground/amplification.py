"""Sawada's estimate of how much a site amplifies an incident shear wave. It is preliminary, and linear."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..settings import Settings
from .profile import Profile
from .response import first_peak, sh_transfer

CAVEAT = "This is a preliminary, linear estimate from H/V alone. It does not replace a site response analysis."
_ALPHA_DEVIATION = 2.16
_ROCK_Q = 200.0  # the paper gives none; the result barely depends on it


def sawada_alpha(f0_hz: float) -> float:
    """The peak of the surface-to-borehole ratio over that of microtremor H/V (eq. 6.2).

    >>> sawada_alpha(1.0), sawada_alpha(3.0)
    (2.5, 4.0)
    """
    return 1.5 * f0_hz + 1 if f0_hz < 2 else 4.0


@dataclass(frozen=True, eq=False)
class Amplification:
    """β times the model's response to the incident wave. That is twice the response to the outcrop motion."""

    model: Profile
    beta: float
    peak_hz: float
    peak: float

    def spectrum(self, frequency_hz: FloatArray) -> FloatArray:
        return self.beta * abs(sh_transfer(self.model, frequency_hz).incident)


def estimate_amplification(
    f0_hz: float, a0: float, depth_m: float, law_vs: float, settings: Settings, layers: Profile | None = None
) -> Amplification:
    """Eq. 6.7. The user's own layers are scaled to the site's depth and average Vs, and keep their half-space."""
    vs = law_vs if settings.amp_velocity == "law" else 4 * depth_m * f0_hz
    if layers is None:
        velocities = np.array([vs, settings.rock_vs])
        densities = np.array([settings.soil_density, settings.rock_density])
        model = Profile(
            np.array([depth_m, 0]), velocities, 2 * velocities, densities, np.array([settings.soil_q, _ROCK_Q])
        )
    elif not layers.depth_m:
        raise InputError("the profile has no layer above its half-space.")
    else:
        velocities = np.r_[layers.vs[:-1] * vs / layers.average_vs(), layers.vs[-1]]
        model = Profile(
            layers.thickness * depth_m / layers.depth_m, velocities, 2 * velocities, layers.density, layers.q
        )
    incident, observed = first_peak(model, "incident"), first_peak(model, "within")
    if not incident or not observed or vs >= model.vs[-1]:
        raise InputError(f"a layer of {vs:.0f} m/s over rock of {model.vs[-1]:.0f} m/s does not resonate.")
    alpha = sawada_alpha(f0_hz) + _ALPHA_DEVIATION * settings.amp_raise_alpha
    beta = alpha * a0 / (incident if settings.amp_reference == "incident" else observed)[1]
    return Amplification(model, beta, incident[0], beta * incident[1])
