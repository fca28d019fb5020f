"""Scattered values on the map plane."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Points:
    """Positions in metres (n × 2), values, each value's own error variance, and covariates (n × k)."""

    xy: FloatArray
    values: FloatArray
    noise: FloatArray
    covariates: FloatArray

    @classmethod
    def of(
        cls, xy: FloatArray, values: FloatArray, noise: FloatArray | float = 0.0, covariates: FloatArray | None = None
    ) -> Points:
        values = np.asarray(values, dtype=float)
        return cls(
            np.asarray(xy, dtype=float), values, noise + np.zeros(len(values)), as_columns(covariates, len(values))
        )

    def __len__(self) -> int:
        return len(self.values)

    def take(self, rows: IntArray) -> Points:
        return Points(self.xy[rows], self.values[rows], self.noise[rows], self.covariates[rows])

    def merged(self) -> Points:
        """With points within a millimetre of each other replaced by their mean, weighted by their errors."""
        _, first, group = np.unique(self.xy.round(3), axis=0, return_index=True, return_inverse=True)
        if len(first) == len(self):
            return self
        group, weight = group.ravel(), 1 / (self.noise + 1e-4)
        total = np.bincount(group, weight)
        values = np.bincount(group, weight * self.values) / total
        return Points(
            self.xy[first], values, np.bincount(group, weight**2 * self.noise) / total**2, self.covariates[first]
        )


def as_columns(covariates: FloatArray | None, count: int) -> FloatArray:
    """Covariates with a row for each point; no columns if there are none."""
    if covariates is None:
        return np.zeros((count, 0))
    array = np.asarray(covariates, dtype=float)
    return array[:, None] if array.ndim == 1 else array


def flatness(xy: FloatArray) -> float:
    """Spread across the points' main direction over the spread along it: 0 on a line."""
    along, across = np.linalg.svd(xy - xy.mean(axis=0), compute_uv=False)
    return float(across / along) if along else 0.0
