"""The geometry of a cross-section, and the H/V curves spread along it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError


class Polyline:
    """A line that may bend, in metres."""

    def __init__(self, vertices: FloatArray) -> None:
        steps = np.hypot(*np.diff(vertices, axis=0).T)
        if not np.isfinite(vertices).all() or not steps.any():
            raise InputError("a section line needs two different points that can be placed on the map.")
        self.vertices = vertices[np.r_[True, steps > 0]]
        self.stations_m = np.r_[0, np.cumsum(steps[steps > 0])]

    def at(self, distance_m: FloatArray) -> FloatArray:
        """The points at distances along the line."""
        return np.column_stack([np.interp(distance_m, self.stations_m, axis) for axis in self.vertices.T])

    def project(self, xy: FloatArray) -> tuple[FloatArray, FloatArray]:
        """For each point, the distance along the line to the nearest place on it, and the distance from there.

        >>> [float(v[0]) for v in Polyline(np.array([[0.0, 0], [10, 0], [10, 10]])).project(np.array([[13.0, 4]]))]
        [14.0, 3.0]
        """
        along, offset = np.full(len(xy), np.nan), np.full(len(xy), np.inf)
        for start, end, station in zip(self.vertices, self.vertices[1:], self.stations_m):
            length = np.hypot(*(end - start))
            reached = np.clip((xy - start) @ (end - start) / length, 0, length)
            away = np.hypot(*(xy - start - np.outer(reached / length, end - start)).T)
            nearer = away < offset
            along[nearer], offset[nearer] = station + reached[nearer], away[nearer]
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
    """Arrays run along ``distance_m``, and are NaN where nothing is known. Boreholes are name, distance and depth."""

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
    boreholes: tuple[tuple[str, float, float], ...]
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
        return int(abs(self.distance_m - distance_m).argmin())

    def vs_at(self, elevations_m: FloatArray) -> FloatArray:
        """Vs by distance and elevation."""
        if self.vs is None or self.vs_depth_m is None:
            return np.full((len(self.distance_m), len(elevations_m)), np.nan)
        steps = self.vs.shape[1] - 1
        place = (self.surface_m[:, None] - elevations_m) / self.vs_depth_m[:, None] * steps
        found = np.take_along_axis(self.vs, np.nan_to_num(place).clip(0, steps).astype(int), axis=1)
        return np.where(place >= 0, found, np.nan)

    def migrated(self, elevations_m: FloatArray) -> FloatArray:
        """H/V by distance and elevation: each frequency is put at the depth that the law gives it."""
        depths = self.depth_of_frequency_m[::-1]
        rows = zip(self.surface_m, self.hv)
        return np.array([np.interp(ground - elevations_m, depths, hv[::-1], np.nan, np.nan) for ground, hv in rows])


def spread_along(distance_m: FloatArray, along_m: Sequence[float], values: FloatArray, reach_m: float) -> FloatArray:
    """Sites' values (a row each, in order along the line) at every distance; NaN beyond reach of them all."""
    along = np.asarray(along_m, dtype=float)
    if not len(along):
        return np.full((len(distance_m), values.shape[1]), np.nan)
    after = np.clip(np.searchsorted(along, distance_m), 0, len(along) - 1)
    before = np.maximum(after - 1, 0)
    gap = along[after] - along[before]
    share = np.clip((distance_m - along[before]) / np.maximum(gap, 1e-9), 0, 1)
    share = np.where(gap > 2 * reach_m, share.round(), share)[:, None]
    blend = np.where(
        share == 0,
        values[before],
        np.where(share == 1, values[after], (1 - share) * values[before] + share * values[after]),
    )
    nearest = np.minimum(abs(distance_m - along[before]), abs(distance_m - along[after]))
    return np.where(nearest[:, None] <= reach_m, blend, np.nan)
