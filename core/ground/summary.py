"""All that a profile predicts, computed together."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import FloatArray
from .dispersion import ellipticity, love_velocity, rayleigh_velocity
from .profile import Profile
from .response import Transfer, first_peak, sh_transfer

_DISPERSION_POINTS = 160


@dataclass(frozen=True, eq=False)
class Response:
    """Velocities are in m/s, on ``dispersion_hz``, and NaN where the mode does not exist."""

    profile: Profile
    transfer: Transfer
    dispersion_hz: FloatArray
    rayleigh: FloatArray
    love: FloatArray
    ellipticity: FloatArray

    def figures(self) -> dict[str, float | None]:
        """The first peak of each transfer function, and the average velocities."""
        result: dict[str, float | None] = {}
        for kind in ("within", "outcrop"):
            result[f"f0_{kind}"], result[f"a0_{kind}"] = first_peak(self.profile, kind) or (None, None)
        return {**result, "depth": self.profile.depth_m, "vs_average": self.profile.average_vs(), "vs30": self.profile.average_vs(30)}

    def columns(self) -> dict[str, Any]:
        """Every curve on the transfer functions' frequencies."""
        frequency = self.transfer.frequency_hz
        result = {"frequency": frequency, **{name: abs(getattr(self.transfer, name)) for name in ("outcrop", "incident", "within")}}
        for name in ("rayleigh", "love", "ellipticity"):
            result[name] = np.exp(np.interp(np.log(frequency), np.log(self.dispersion_hz), np.log(getattr(self, name))))
        return result


def response_of(profile: Profile, frequency_hz: FloatArray, quick: bool = False) -> Response:
    """``quick`` finds the surface waves at fewer frequencies, which is enough for a figure."""
    coarse = np.geomspace(frequency_hz[0], frequency_hz[-1], _DISPERSION_POINTS) if quick else frequency_hz
    rayleigh = rayleigh_velocity(profile, coarse)
    return Response(profile, sh_transfer(profile, frequency_hz), coarse, rayleigh, love_velocity(profile, coarse), ellipticity(profile, coarse, rayleigh))
