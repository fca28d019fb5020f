"""Scattered values on the map plane."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray

_LEAST_NOISE = 1e-4  # added to each error variance in merging, so that an exact value has a finite weight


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
        """Make points from anything like arrays. One error variance may stand for all."""
        values = np.asarray(values, dtype=float)
        return cls(
            xy=np.asarray(xy, dtype=float),
            values=values,
            noise=noise + np.zeros(len(values)),
            covariates=as_columns(covariates, len(values)),
        )

    def __len__(self) -> int:
        return len(self.values)

    def take(self, rows: IntArray | BoolArray) -> Points:
        """Select some of the points."""
        return Points(self.xy[rows], self.values[rows], self.noise[rows], self.covariates[rows])

    def merged(self) -> Points:
        """Replace points within a millimetre of each other by their mean, weighted by their errors."""
        _, first, group = np.unique(self.xy.round(3), axis=0, return_index=True, return_inverse=True)
        if len(first) == len(self):
            return self
        group = group.ravel()
        weight = 1 / (self.noise + _LEAST_NOISE)
        total = np.bincount(group, weight)
        return Points(
            xy=self.xy[first],
            values=np.bincount(group, weight * self.values) / total,
            noise=np.bincount(group, weight**2 * self.noise) / total**2,
            covariates=self.covariates[first],
        )


def as_columns(covariates: FloatArray | None, count: int) -> FloatArray:
    """Shape covariates to a row for each point, with no columns if there are none."""
    if covariates is None:
        return np.zeros((count, 0))
    array = np.asarray(covariates, dtype=float)
    return array[:, None] if array.ndim == 1 else array


def flatness(xy: FloatArray) -> float:
    """Divide the points' spread across their main direction by that along it. On a line this is 0."""
    along, across = np.linalg.svd(xy - xy.mean(axis=0), compute_uv=False)
    return float(across / along) if along else 0.0
