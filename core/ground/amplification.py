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
_ALPHA_DEVIATION = 2.16  # the standard deviation of α in the paper
_ROCK_Q = 200.0  # the paper gives none; the result barely depends on it
_VP_OVER_VS = 2  # a profile needs a Vp, but the response to shear waves does not depend on it


def sawada_alpha(f0_hz: float) -> float:
    """Estimate α, the peak of the surface-to-borehole ratio over that of microtremor H/V (eq. 6.2).

    >>> sawada_alpha(1.0), sawada_alpha(3.0)
    (2.5, 4.0)
    """
    return 1.5 * f0_hz + 1 if f0_hz < 2 else 4.0


@dataclass(frozen=True, eq=False)
class Amplification:
    """The estimate: β times the model's response to the incident wave, which is twice that to the outcrop motion."""

    model: Profile
    beta: float
    peak_hz: float
    peak: float

    def spectrum(self, frequency_hz: FloatArray) -> FloatArray:
        """Compute the amplification of the incident wave at some frequencies."""
        return self.beta * abs(sh_transfer(self.model, frequency_hz).incident)


def estimate_amplification(
    f0_hz: float, a0: float, depth_m: float, law_vs: float, settings: Settings, layers: Profile | None = None
) -> Amplification:
    """Estimate a site's amplification (eq. 6.7), with one layer over rock or with the user's own ``layers``."""
    vs = law_vs if settings.amp_velocity == "law" else 4 * depth_m * f0_hz
    model = _one_layer(depth_m, vs, settings) if layers is None else _scaled(layers, depth_m, vs)
    incident = first_peak(model, "incident")
    within = first_peak(model, "within")
    if incident is None or within is None or vs >= model.vs[-1]:
        raise InputError(f"a layer of {vs:.0f} m/s over rock of {model.vs[-1]:.0f} m/s does not resonate.")
    peak_hz, incident_height = incident
    _, within_height = within

    alpha = sawada_alpha(f0_hz)
    if settings.amp_raise_alpha:
        alpha += _ALPHA_DEVIATION
    reference_height = incident_height if settings.amp_reference == "incident" else within_height
    beta = alpha * a0 / reference_height
    return Amplification(model, beta, peak_hz, peak=beta * incident_height)


def _one_layer(depth_m: float, vs: float, settings: Settings) -> Profile:
    """Build one layer of soil over the rock of the settings."""
    velocities = np.array([vs, settings.rock_vs])
    return Profile(
        thickness=np.array([depth_m, 0]),
        vs=velocities,
        vp=_VP_OVER_VS * velocities,
        density=np.array([settings.soil_density, settings.rock_density]),
        q=np.array([settings.soil_q, _ROCK_Q]),
    )


def _scaled(layers: Profile, depth_m: float, vs: float) -> Profile:
    """Scale a profile's layers to a depth and an average Vs. Its half-space keeps its own Vs."""
    if not layers.depth_m:
        raise InputError("the profile has no layer above its half-space.")
    velocities = np.r_[layers.vs[:-1] * vs / layers.average_vs(), layers.vs[-1]]
    return Profile(
        thickness=layers.thickness * depth_m / layers.depth_m,
        vs=velocities,
        vp=_VP_OVER_VS * velocities,
        density=layers.density,
        q=layers.q,
    )
