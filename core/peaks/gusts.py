"""What a record's H/V would be in a lull of the wind."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray

_BAND = 4.0  # the wind is gauged over this factor in frequency, from the start of the curve
_LULL = 1.6  # standard deviations below the mean wind
_CHANCE = 0.2  # a share that the windows' own scatter can feign
_FEWEST = 6


def gust_effect(log_frequency: FloatArray, log_hv: FloatArray, steady: float) -> tuple[FloatArray, FloatArray]:
    """How far ln(H/V) falls in a lull, and the wind's share of it, from each window's curve.

    Gusts raise the lowest frequencies, and with them every frequency at which the wind matters. ``steady`` is the
    scatter that the lowest ones would have without gusts.
    """
    gauge = log_hv[:, log_frequency <= log_frequency[0] + np.log(_BAND)].mean(axis=1)
    gauge -= gauge.mean()
    variance = float(gauge @ gauge) / max(len(gauge) - 1, 1)
    gusty = variance - 2 * steady**2
    if len(gauge) < _FEWEST or gusty <= 0:
        return np.zeros((2, log_hv.shape[1]))
    share = np.clip(gauge @ log_hv / (gauge @ gauge), 0, 1)
    # Wind fades with frequency. Whatever follows the gusts again higher up does so by chance.
    share *= np.minimum(1, np.minimum.accumulate(share) / 0.1)
    return _LULL * np.sqrt(gusty) * np.maximum(share - _CHANCE, 0) / (1 - _CHANCE), share * gusty / variance
