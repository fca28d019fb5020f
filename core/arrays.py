"""Names for the array types that the core passes around, and the one constant that all its intervals share."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray

    FloatArray = NDArray[np.floating[Any]]
    ComplexArray = NDArray[np.complexfloating[Any, Any]]
    IntArray = NDArray[np.integer[Any]]
    RealArray = NDArray[np.integer[Any] | np.floating[Any]]
    BoolArray = NDArray[np.bool_]
else:  # numpy 1.20 has no NDArray
    FloatArray = ComplexArray = IntArray = RealArray = BoolArray = np.ndarray

Z95 = 1.959964  # standard deviations to each side that hold 95% of a normal distribution


def quantile(values: FloatArray, share: float = 0.5) -> FloatArray:
    """Take a quantile, by default the median, along the last axis. The values must be finite.

    On short rows numpy's own takes ten times as long.

    >>> quantile(np.array([[4.0, 1, 2, 9], [0, 0, 1, 1]])).tolist()
    [3.0, 0.5]
    """
    ranked = np.sort(values)
    place = share * (values.shape[-1] - 1)
    low = ranked[..., math.floor(place)]
    high = ranked[..., math.ceil(place)]
    return low + (high - low) * (place % 1)


def true_runs(flags: BoolArray) -> list[tuple[int, int]]:
    """Find each run of true values, and give its start and its end as for a slice.

    >>> true_runs(np.array([True, False, True, True]))
    [(0, 1), (2, 4)]
    """
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2]))
