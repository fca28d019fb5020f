"""All that a profile predicts, computed together."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import FloatArray
from ..settings import Settings
from .diffuse import diffuse_hv
from .dispersion import ellipticity, love_velocity, rayleigh_velocity
from .profile import Profile
from .response import Transfer, first_peak, sh_transfer


@dataclass(frozen=True, eq=False)
class Response:
    """A profile's curves, on the transfer functions' frequencies. Velocities are in m/s, and NaN without a mode."""

    profile: Profile
    transfer: Transfer
    rayleigh: FloatArray
    love: FloatArray
    ellipticity: FloatArray
    diffuse: FloatArray | None = None  # None where release 0.1.0 stored it

    @cached_property
    def hv_diffuse(self) -> FloatArray:
        """The H/V in a diffuse field, with the horizontals summed."""
        return diffuse_hv(self.profile, self.transfer.frequency_hz) if self.diffuse is None else self.diffuse

    def figures(self) -> dict[str, float | None]:
        """Sum the profile up by the first peak of each transfer function, its depth and its average velocities."""
        figures: dict[str, float | None] = {}
        for kind in ("within", "outcrop"):
            peak = first_peak(self.profile, kind)
            figures[f"f0_{kind}"], figures[f"a0_{kind}"] = (None, None) if peak is None else peak
        figures["depth"] = self.profile.depth_m
        figures["vs_average"] = self.profile.average_vs()
        figures["vs30"] = self.profile.average_vs(30)
        return figures

    def columns(self) -> dict[str, FloatArray]:
        """Give every curve, for a table."""
        return {
            "frequency": self.transfer.frequency_hz,
            "outcrop": abs(self.transfer.outcrop),
            "incident": abs(self.transfer.incident),
            "within": abs(self.transfer.within),
            "rayleigh": self.rayleigh,
            "love": self.love,
            "ellipticity": self.ellipticity,
            "hv_diffuse": self.hv_diffuse,
        }


def response_of(profile: Profile, settings: Settings | None = None) -> Response:
    """Compute all of a profile's curves, on the frequencies that the settings give an H/V curve."""
    if settings is None:
        settings = Settings()
    frequency = np.geomspace(settings.fmin, settings.fmax, settings.n_frequencies)
    rayleigh = rayleigh_velocity(profile, frequency)
    return Response(
        profile=profile,
        transfer=sh_transfer(profile, frequency),
        rayleigh=rayleigh,
        love=love_velocity(profile, frequency),
        ellipticity=ellipticity(profile, frequency, rayleigh),
        diffuse=diffuse_hv(profile, frequency),
    )
