"""What a record's H/V would be in a lull of the wind."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray

_GAUGE_BAND = 4.0  # the wind is gauged over this factor in frequency, from the start of the curve
_LULL_DEVIATIONS = 1.6  # a lull is this many standard deviations below the mean wind
_CHANCE_SHARE = 0.2  # a share of wind that the windows' own scatter can feign
_FADED_SHARE = 0.1  # below this share, the wind has faded
_FEWEST_WINDOWS = 6


class GustEffect(NamedTuple):
    """At each frequency, how far ln(H/V) falls in a lull, and the share of H/V that follows the gusts."""

    fall_in_lull: FloatArray
    wind_share: FloatArray

    @classmethod
    def calm(cls, n_frequencies: int) -> GustEffect:
        """Give the effect of no wind at all."""
        return cls(np.zeros(n_frequencies), np.zeros(n_frequencies))


def gust_effect(log_frequency: FloatArray, log_hv: FloatArray, steady_scatter: float) -> GustEffect:
    """Estimate the wind's effect from ln(H/V) with a row for each window.

    Gusts raise the lowest frequencies, and with them every frequency at which the wind matters. ``steady_scatter``
    is the scatter that the lowest ones would have without gusts.
    """
    gauge = log_hv[:, log_frequency <= log_frequency[0] + np.log(_GAUGE_BAND)].mean(axis=1)
    gauge -= gauge.mean()
    variance = float(gauge @ gauge) / max(len(gauge) - 1, 1)
    gust_variance = variance - 2 * steady_scatter**2
    if len(gauge) < _FEWEST_WINDOWS or gust_variance <= 0:
        return GustEffect.calm(log_hv.shape[1])

    share = np.clip(gauge @ log_hv / (gauge @ gauge), 0, 1)
    # Wind fades with frequency. Whatever follows the gusts again higher up does so by chance.
    share *= np.minimum(1, np.minimum.accumulate(share) / _FADED_SHARE)
    beyond_chance = np.maximum(share - _CHANCE_SHARE, 0)
    return GustEffect(
        fall_in_lull=_LULL_DEVIATIONS * np.sqrt(gust_variance) * beyond_chance / (1 - _CHANCE_SHARE),
        wind_share=share * gust_variance / variance,
    )
