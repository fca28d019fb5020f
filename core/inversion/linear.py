"""Linear observations with normal errors, and how they add up to an estimate."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray


@dataclass(frozen=True, eq=False)
class Observations:
    """The equations ``rows @ model = values``, scaled so that their errors are independent and of size 1."""

    rows: FloatArray
    values: FloatArray

    @classmethod
    def joined(cls, parts: Sequence[Observations]) -> Observations:
        """Put several sets of equations into one."""
        return cls(np.concatenate([part.rows for part in parts]), np.concatenate([part.values for part in parts]))

    def information(self) -> Information:
        """Compute what these equations tell of the model."""
        return Information(self.rows.T @ self.rows, self.rows.T @ self.values)


@dataclass(frozen=True, eq=False)
class Information:
    """What is known of some unknowns, as a normal distribution in the form in which independent evidence adds up.

    ``precision`` is the inverse of the covariance, and ``weighted_mean`` is the precision times the mean.

    >>> one = Observations(rows=np.array([[1.0]]), values=np.array([2.0]))
    >>> other = Observations(rows=np.array([[1.0]]), values=np.array([4.0]))
    >>> (one.information() + other.information()).mean().tolist()
    [3.0]
    """

    precision: FloatArray
    weighted_mean: FloatArray

    def __add__(self, other: Information) -> Information:
        return Information(self.precision + other.precision, self.weighted_mean + other.weighted_mean)

    def __sub__(self, other: Information) -> Information:
        return Information(self.precision - other.precision, self.weighted_mean - other.weighted_mean)

    def scaled(self, weight: float) -> Information:
        """Let the same evidence count for more, or for less."""
        return Information(weight * self.precision, weight * self.weighted_mean)

    def mean(self) -> FloatArray:
        """Compute the most probable values of the unknowns."""
        return np.linalg.solve(self.precision, self.weighted_mean)

    def covariance(self) -> FloatArray:
        """Compute the covariance of the unknowns."""
        return np.linalg.inv(self.precision)


def whitening(covariance: FloatArray) -> FloatArray:
    """Compute the matrix that turns errors of this covariance into independent ones of size 1."""
    return np.linalg.inv(np.linalg.cholesky(covariance))
