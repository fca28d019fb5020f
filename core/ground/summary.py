"""All that a profile predicts, computed together."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import FloatArray
from ..settings import Settings
from .diffuse import diffuse_hv
from .dispersion import ellipticity, love_velocity, rayleigh_velocity
from .profile import Profile
from .response import Transfer, first_peak, sh_transfer


@dataclass(frozen=True, eq=False)
class Response:
    """Velocities are in m/s, on the transfer functions' frequencies, and NaN where the mode does not exist."""

    profile: Profile
    transfer: Transfer
    rayleigh: FloatArray
    love: FloatArray
    ellipticity: FloatArray
    diffuse: FloatArray | None = None  # None where release 0.1.0 stored it

    @cached_property
    def hv_diffuse(self) -> FloatArray:
        """H/V in a diffuse field, with the horizontals summed."""
        return diffuse_hv(self.profile, self.transfer.frequency_hz) if self.diffuse is None else self.diffuse

    def figures(self) -> dict[str, float | None]:
        """The first peak of each transfer function, and the average velocities."""
        result: dict[str, float | None] = {}
        for kind in ("within", "outcrop"):
            result[f"f0_{kind}"], result[f"a0_{kind}"] = first_peak(self.profile, kind) or (None, None)
        return {
            **result,
            "depth": self.profile.depth_m,
            "vs_average": self.profile.average_vs(),
            "vs30": self.profile.average_vs(30),
        }

    def columns(self) -> dict[str, Any]:
        """Every curve, for a table."""
        transfers = {name: abs(getattr(self.transfer, name)) for name in ("outcrop", "incident", "within")}
        waves = {"rayleigh": self.rayleigh, "love": self.love, "ellipticity": self.ellipticity}
        return {"frequency": self.transfer.frequency_hz, **transfers, **waves, "hv_diffuse": self.hv_diffuse}


def response_of(profile: Profile, settings: Settings | None = None) -> Response:
    """On the frequencies that the settings give an H/V curve."""
    settings = settings or Settings()
    frequency = np.geomspace(settings.fmin, settings.fmax, settings.n_frequencies)
    rayleigh = rayleigh_velocity(profile, frequency)
    return Response(
        profile,
        sh_transfer(profile, frequency),
        rayleigh,
        love_velocity(profile, frequency),
        ellipticity(profile, frequency, rayleigh),
        diffuse_hv(profile, frequency),
    )
