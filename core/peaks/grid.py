"""The working grid on which peaks are weighed: even steps of ln(frequency), whatever the curve's own points are."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.ndimage import gaussian_filter1d

from ..arrays import FloatArray

STEP = 0.01  # the width of a cell in ln(frequency), so that a cell is about 1%
TWO_OCTAVES = 140  # cells
_BLUR = 0.04  # in ln(frequency); evens out ripples, whatever smoothing the curve has had
_BLUR_REACH = 3.5  # standard deviations at which the blur of the windows is cut off


class Grid:
    """The working grid of one curve. ``log_frequency`` holds ln(f) of each cell."""

    def __init__(self, frequency_hz: FloatArray) -> None:
        low, high = np.log(frequency_hz[[0, -1]])
        self.log_frequency = _cells(low, high)
        self._points = np.log(frequency_hz)
        self._nodes = np.union1d(self._points, self.log_frequency)
        self._half_steps = np.diff(self._nodes, prepend=self._nodes[0]) / 2

    def sampled(self, values: FloatArray) -> FloatArray:
        """Interpolate values from the curve's points onto the grid, without any blur."""
        return np.interp(self.log_frequency, self._points, values)

    def blurred(self, values: FloatArray) -> FloatArray:
        """Bring values from the curve's points onto the grid, slightly blurred."""
        # Cell means, from the running integral: point samples would alias a densely sampled, jagged curve.
        heights = np.interp(self._nodes, self._points, values)
        previous = np.concatenate([heights[:1], heights[:-1]])
        integral = np.cumsum(self._half_steps * (heights + previous))
        cell_width = self.log_frequency[1] - self._points[0]
        means = np.gradient(np.interp(self.log_frequency, self._nodes, integral), cell_width)
        return gaussian_filter1d(means, _BLUR / STEP, mode="nearest").round(9)

    def blurred_rows(self, rows: FloatArray) -> FloatArray:
        """Do the same for all windows of a record at once. Their points are evenly spaced in ln(f)."""
        matrix = _blur_matrix(float(self.log_frequency[0]), float(self.log_frequency[-1]), len(self._points))
        return (matrix @ rows.T).T


def _cells(low: float, high: float) -> FloatArray:
    return np.linspace(low, high, max(3, round((high - low) / STEP) + 1))


@lru_cache(maxsize=8)
def _blur_matrix(low: float, high: float, n_points: int) -> sparse.csr_matrix:
    """Build the matrix that blurs evenly spaced points onto the grid. Both run from ``low`` to ``high`` in ln(f)."""
    points = np.linspace(low, high, n_points)
    distance = (_cells(low, high)[:, None] - points) / max(_BLUR, points[1] - points[0])
    weights = np.where(abs(distance) < _BLUR_REACH, np.exp(-(distance**2) / 2), 0.0)
    return sparse.csr_matrix((weights / weights.sum(axis=1, keepdims=True)).astype(np.float32))
