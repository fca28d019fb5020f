"""The geometry of a cross-section, and the H/V curves spread along it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError


class Polyline:
    """A line that may bend, in metres. ``stations_m`` holds the distance along it of each vertex."""

    def __init__(self, vertices: FloatArray) -> None:
        steps = np.hypot(*np.diff(vertices, axis=0).T)
        if not np.isfinite(vertices).all() or not steps.any():
            raise InputError("a section line needs two different points that can be placed on the map.")
        self.vertices = vertices[np.r_[True, steps > 0]]
        self.stations_m = np.r_[0, np.cumsum(steps[steps > 0])]

    def at(self, distance_m: FloatArray) -> FloatArray:
        """Give the points at distances along the line."""
        return np.column_stack([np.interp(distance_m, self.stations_m, axis) for axis in self.vertices.T])

    def project(self, xy: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Find the nearest place on the line to each point. Give its distance along the line, and from the point.

        >>> line = Polyline(np.array([[0.0, 0], [10, 0], [10, 10]]))
        >>> line.project(np.array([[13.0, 4]]))
        (array([14.]), array([3.]))
        """
        along = np.full(len(xy), np.nan)
        offset = np.full(len(xy), np.inf)
        for start, end, station in zip(self.vertices, self.vertices[1:], self.stations_m):
            length = np.hypot(*(end - start))
            reached = np.clip((xy - start) @ (end - start) / length, 0, length)
            away = np.hypot(*(xy - start - np.outer(reached / length, end - start)).T)
            nearer = away < offset
            along[nearer] = station + reached[nearer]
            offset[nearer] = away[nearer]
        return along, offset


@dataclass(frozen=True)
class SectionSite:
    """A site within the corridor. ``index`` is its row in the site table."""

    index: int
    name: str
    along_m: float
    offset_m: float
    quality: str
    f0_hz: float | None
    depth_m: float | None


@dataclass(frozen=True, eq=False)
class Section:
    """A cross-section. Its arrays run along ``distance_m``, and are NaN where nothing is known."""

    name: str
    distance_m: FloatArray
    xy: FloatArray
    crs: str
    bends_m: FloatArray
    f0_hz: FloatArray
    depth_m: FloatArray
    depth_lo_m: FloatArray
    depth_hi_m: FloatArray
    ground_m: FloatArray | None
    sites: tuple[SectionSite, ...]
    boreholes: tuple[tuple[str, float, float], ...]  # each one's name, distance along the line and depth
    frequency_hz: FloatArray
    hv: FloatArray  # distance × frequency
    depth_of_frequency_m: FloatArray
    law_note: str
    vs: FloatArray | None = None  # distance × even steps down to ``vs_depth_m``, and then the rock
    vs_depth_m: FloatArray | None = None

    @property
    def surface_m(self) -> FloatArray:
        """The ground's elevation, or zero where none is known anywhere."""
        return np.zeros(len(self.distance_m)) if self.ground_m is None else self.ground_m

    def index_at(self, distance_m: float) -> int:
        """Find the step of the section that is nearest to a distance along it."""
        return int(abs(self.distance_m - distance_m).argmin())

    def vs_at(self, elevations_m: FloatArray) -> FloatArray:
        """Look up Vs in m/s by distance and elevation, with NaN above the ground."""
        if self.vs is None or self.vs_depth_m is None:
            return np.full((len(self.distance_m), len(elevations_m)), np.nan)
        steps = self.vs.shape[1] - 1
        place = (self.surface_m[:, None] - elevations_m) / self.vs_depth_m[:, None] * steps
        found = np.take_along_axis(self.vs, np.nan_to_num(place).clip(0, steps).astype(int), axis=1)
        return np.where(place >= 0, found, np.nan)

    def migrated(self, elevations_m: FloatArray) -> FloatArray:
        """Give H/V by distance and elevation, with each frequency at the depth that the law gives it."""
        rising_depths_m = self.depth_of_frequency_m[::-1]
        rows = [
            np.interp(ground_m - elevations_m, rising_depths_m, hv[::-1], left=np.nan, right=np.nan)
            for ground_m, hv in zip(self.surface_m, self.hv)
        ]
        return np.array(rows)


def spread_along(distance_m: FloatArray, along_m: Sequence[float], values: FloatArray, reach_m: float) -> FloatArray:
    """Interpolate the sites' values to every distance, with NaN beyond the reach of them all.

    ``values`` has a row for each site, in order along the line. Sites more than two reaches apart are not blended.
    """
    along = np.asarray(along_m, dtype=float)
    if not len(along):
        return np.full((len(distance_m), values.shape[1]), np.nan)
    after = np.clip(np.searchsorted(along, distance_m), 0, len(along) - 1)
    before = np.maximum(after - 1, 0)
    gap = along[after] - along[before]
    share = np.clip((distance_m - along[before]) / np.maximum(gap, 1e-9), 0, 1)
    share = np.where(gap > 2 * reach_m, share.round(), share)[:, None]
    blend = (1 - share) * values[before] + share * values[after]
    # A site without a share must not pass on its NaN.
    blend = np.where(share == 0, values[before], blend)
    blend = np.where(share == 1, values[after], blend)
    nearest = np.minimum(abs(distance_m - along[before]), abs(distance_m - along[after]))
    return np.where(nearest[:, None] <= reach_m, blend, np.nan)
