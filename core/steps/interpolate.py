"""The third step of a survey: one column of a point table, interpolated to a raster or to other points."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Z95, BoolArray, FloatArray
from ..errors import InputError, naming
from ..feedback import Feedback
from ..fields import FIELDS
from ..geo.gis import Gis, Raster, moved, moved_shape, sample_raster
from ..geo.positions import on_plane
from ..mapping.grid import Grid, grid_around, natural_reach
from ..mapping.kriging import Kriging
from ..mapping.outlines import covers
from ..mapping.points import Points
from ..mapping.surface import NO_SKILL, Surface, Validation, fit_surface
from ..settings import Settings
from ..tables.account import log_notes
from ..tables.table import Table
from .depth import is_stiff, usable_sites

# A site's own error in the logarithm, on top of the nugget that all sites share, where it has no interval.
QUALITY_ERROR = {"good": 0.0, "fair": 0.05, "poor": 0.2}


@dataclass(frozen=True, eq=False)
class Area:
    """The cells to fill. ``inside`` is flat, row by row."""

    grid: Grid
    inside: BoolArray
    reach_m: float

    @cached_property
    def xy(self) -> FloatArray:
        return self.grid.centres()[self.inside]

    def filled(self, values: FloatArray) -> FloatArray:
        """A value for each inside cell, as a raster."""
        raster = np.full(self.inside.shape, np.nan, np.float32)
        raster[self.inside] = np.clip(values, -1e30, 1e30)
        return raster.reshape(self.grid.rows, self.grid.columns)


@dataclass(frozen=True, eq=False)
class FittedField:
    """A column's interpolator. A covariate is a raster's path, or a column's name."""

    column: str
    surface: Surface
    plane: str
    covariates: tuple[str | Path, ...]
    stiff_xy: FloatArray  # sites that are known to have no peak
    used: BoolArray  # the table's rows

    @cached_property
    def validation(self) -> Validation:
        return self.surface.validation

    def area(self, settings: Settings, gis: Gis, boundary: Table | None = None) -> Area:
        """The cells that the sites speak for, inside any boundary."""
        sites = self.surface.points.xy
        reach = settings.max_distance or natural_reach(np.vstack([sites, self.stiff_xy]))
        grid = grid_around(sites, reach, settings.cell_size)
        reach, centres = max(reach, 0.75 * grid.cell), grid.centres()
        inside = self.speaks_for(centres, reach)
        if boundary is not None:
            inside[inside] = covers(boundary_shape(boundary, gis, self.plane), centres[inside])
            if not inside.any():
                raise InputError(f"the boundary {boundary.name} holds no cell near a site. Check its CRS.")
        return Area(grid, inside, reach)

    def speaks_for(self, xy: FloatArray, reach_m: float) -> BoolArray:
        """Whether each point is within reach of a site, and no nearer to one that has no peak."""
        sites, stiff = cKDTree(self.surface.points.xy), cKDTree(self.stiff_xy) if len(self.stiff_xy) else None

        def room(places: FloatArray) -> FloatArray:
            """How far inside each lies. It changes by at most twice the distance between two places."""
            limit = np.minimum(stiff.query(places)[0] + 1e-6, reach_m) if stiff else reach_m
            return limit - sites.query(places)[0]

        # Cells come in rows, so that every eighth settles most of those after it.
        leaders, of_leaders = (np.repeat(values, 8, axis=0)[: len(xy)] for values in (xy[::8], room(xy[::8])))
        unsettled = abs(of_leaders) <= (2 if stiff else 1) * np.hypot(*(xy - leaders).T)
        of_leaders[unsettled] = room(xy[unsettled])
        return of_leaders > 0

    def cells_in(self, boundary: Table, gis: Gis) -> FloatArray:
        """Evenly spread points in a boundary, near the sites or not."""
        shape = boundary_shape(boundary, gis, self.plane)
        corners = np.reshape(shape.bounds, (2, 2))
        centres = grid_around(corners, 0, float(np.ptp(corners, axis=0).max()) / 300).centres()
        return centres[covers(shape, centres)]

    def predict(
        self, xy: FloatArray, gis: Gis, feedback: Feedback, table: Table | None = None
    ) -> tuple[FloatArray, FloatArray]:
        """Estimate and standard deviation; NaN where a position or a covariate is missing."""
        covariates = _covariates(self.covariates, xy, self.plane, gis, table)
        known = np.isfinite(np.hstack([xy, covariates])).all(axis=1)
        result = np.full((2, len(xy)), np.nan)
        if known.any():
            covariates[known] = self._held(covariates[known], feedback)
            result[:, known] = self.surface.predict(xy[known], covariates[known], feedback.progress)
        return result[0], result[1]

    def _held(self, covariates: FloatArray, feedback: Feedback) -> FloatArray:
        """Within a fifth beyond the sites' own range, since nothing says that a trend goes on."""
        own = self.surface.points.covariates
        held = covariates.clip(own.min(axis=0) - np.ptp(own, axis=0) / 5, own.max(axis=0) + np.ptp(own, axis=0) / 5)
        if self.surface.variogram.uses_covariates and (beyond := int((held != covariates).any(axis=1).sum())):
            feedback.warn(
                f"At {beyond} of {len(held)} places the covariate is well outside its range at the sites. "
                "The trend is held level there, and the map is less sure than it says."
            )
        return held

    def metadata(self, settings: Settings) -> dict[str, str]:
        """How the map was made, and how good it is."""
        scale = "the logarithm" if self.surface.logarithm else "the values"
        return {
            "METHOD": f"{settings.interpolation} of {scale} at {len(self.surface.points)} sites",
            "VARIOGRAM": str(self.surface.variogram),
            "CROSS_VALIDATION": str(self.validation),
            **({"WARNING": NO_SKILL} if self.validation.has_no_skill else {}),
        }

    def summary(self) -> dict[str, Any]:
        return {
            "variogram": asdict(self.surface.variogram),
            "variogram_text": str(self.surface.variogram),
            "validation": asdict(self.validation),
        }


def boundary_shape(boundary: Table, gis: Gis, plane: str) -> Any:
    """All of a layer's polygons as one, on the map plane."""
    from shapely.ops import unary_union

    polygons = [shape.buffer(0) for shape in boundary.shapes or [] if shape is not None and shape.area > 0]
    if not polygons:
        raise InputError(f"the boundary {boundary.name} has no polygon.")
    return moved_shape(gis, unary_union(polygons), boundary.crs, plane)


def stiff_sites(table: Table) -> BoolArray:
    """Rows whose sound curve has no peak: evidence of stiff ground, not missing data."""
    return np.array([is_stiff(row) for row in table.rows], bool)


def site_errors(table: Table) -> FloatArray:
    """Each row's standard error of ln(f0), from its interval. The map follows a manual pick closely."""
    low, high = (table.numbers(name)[0] for name in ("f0_lo", "f0_hi"))
    known = (low > 0) & (high >= low)
    assumed = [
        QUALITY_ERROR.get(str(row.get("quality")), 0.0) * (row.get("picked_by") != "table") for row in table.rows
    ]
    errors = np.where(known, np.log(np.where(known, high, 1) / np.where(known, low, 1)) / (2 * Z95), assumed)
    by_hand = np.array([row.get("picked_by") == "manual" for row in table.rows], bool)
    return np.where(by_hand, np.minimum(errors, QUALITY_ERROR["fair"]), errors)


def _covariates(sources: Sequence[str | Path], xy: FloatArray, plane: str, gis: Gis, table: Table | None) -> FloatArray:
    columns = [np.zeros((len(xy), 0))]
    for source in sources:
        if isinstance(source, Path):
            columns.append(sample_raster(gis, source, xy, plane)[:, None])
        elif table is None:
            raise InputError(
                f"the covariate {source} is a column, known only at the sites. A map needs a raster of it."
            )
        else:
            columns.append(table.numbers(table.column(source))[0][:, None])
    return np.hstack(columns)


def fit_field(
    table: Table,
    column: str,
    settings: Settings,
    gis: Gis,
    covariates: Sequence[str | Path] = (),
    error_column: str = "",
    feedback: Feedback | None = None,
    on_trial: bool = False,
) -> FittedField:
    """Fit an interpolator to a column. ``error_column`` is each site's standard error, in the column's unit.

    Covariates that are ``on_trial`` are dropped without a warning if they do not help.
    """
    feedback, column = feedback or Feedback(), table.column(column)
    if table.xy is None:
        raise InputError(
            f"{table.name}: no columns of coordinates were recognised; name them with --x-column and --y-column."
        )
    values, problems = table.numbers(column)
    if not table.added and table.roles != {}:
        log_notes(table, feedback)
    for sentence in list({**table.problems, **problems}.values())[:20]:
        feedback.warn(sentence)
    xy, plane = on_plane(table, gis)
    placed, extra = np.isfinite(xy[:, 0]), _covariates(covariates, xy, plane, gis, table)
    if settings.logarithm and np.sum(values <= 0) > 0.2 * np.isfinite(values).sum():
        raise InputError(
            f"{table.name}: many values of {column} are zero or negative. Use the setting logarithm=false."
        )
    used, left_out = np.ones(len(table), bool), []
    for reason, passes in (
        ("without a value", np.isfinite(values)),
        ("zero or negative", (values > 0) | (not settings.logarithm)),
        (f"excluded or below {settings.min_quality} quality", usable_sites(table, settings.min_quality)),
        ("without a position", placed),
        ("without a covariate", np.isfinite(extra).all(axis=1)),
    ):
        if lost := np.sum(used & ~passes):
            left_out.append(f"{lost} {reason}")
        used &= passes
    feedback.info(
        f"{column}: {used.sum()} of {len(table)} sites are mapped"
        + (f"; left out: {', '.join(left_out)}." if left_out else ".")
    )
    error = site_errors(table)[used] * (1 if settings.logarithm else abs(values[used]))
    if error_column:
        error = np.nan_to_num(table.numbers(table.column(error_column))[0][used]) / (
            values[used] if settings.logarithm else 1
        )
    with naming(table.name):
        surface = fit_surface(Points.of(xy[used], values[used], error**2, extra[used]), settings, feedback.check)
    if on_trial and not surface.variogram.uses_covariates:
        bare, covariates = replace(surface.points, covariates=surface.points.covariates[:, :0]), ()
        surface = replace(surface, interpolator=Kriging(bare, surface.variogram))
    stiff = stiff_sites(table) & placed & np.isnan(values)
    fitted = FittedField(column, surface, plane, tuple(covariates), xy[stiff], used)
    feedback.info(f"{column}: variogram {surface.variogram}. Cross-validation: {fitted.validation}.")
    if fitted.validation.has_no_skill:
        feedback.warn(f"{column}: {NO_SKILL}")
    if covariates and not surface.variogram.uses_covariates:
        feedback.warn("The covariate does not improve the cross-validation, and was not used.")
    return fitted


def raster_pair(
    name: str,
    area: Area,
    plane: str,
    estimate: FloatArray,
    sigma: FloatArray,
    metadata: dict[str, str],
    logarithm: bool = True,
) -> tuple[Raster, Raster]:
    """A map and its uncertainty, each with its metadata."""
    label = FIELDS[name].label if name in FIELDS else name
    meaning = "standard deviation of the natural logarithm; 95% interval: value * exp(+-1.96 * this)"
    own = {"HVMAP": name, "QUANTITY": label, "UNIT": FIELDS[name].unit if name in FIELDS else "", **metadata}
    of_error = {**own, "QUANTITY": f"Uncertainty of {label}: {meaning if logarithm else 'standard deviation'}"}
    of_error.update(HVMAP=f"{name}_uncertainty", UNIT="" if logarithm else own["UNIT"], RELATIVE=str(logarithm).lower())
    return Raster(area.grid, area.filled(estimate), plane, own), Raster(area.grid, area.filled(sigma), plane, of_error)


def map_field(
    fitted: FittedField, settings: Settings, gis: Gis, boundary: Table | None = None, feedback: Feedback | None = None
) -> tuple[Raster, Raster]:
    """The map of a fitted column, and its uncertainty."""
    area = fitted.area(settings, gis, boundary)
    estimate, sigma = fitted.predict(area.xy, gis, feedback or Feedback())
    return raster_pair(
        fitted.column, area, fitted.plane, estimate, sigma, fitted.metadata(settings), fitted.surface.logarithm
    )


def predict_at(fitted: FittedField, points: Table, gis: Gis, feedback: Feedback | None = None) -> Table:
    """The points with ``estimate``, ``lower`` and ``upper`` (95%) added, however far they are from the sites."""
    if points.xy is None:
        raise InputError(f"{points.name}: no columns of coordinates were recognised.")
    estimate, sigma = fitted.predict(
        moved(gis, points.xy, points.crs, fitted.plane), gis, feedback or Feedback(), points
    )
    names = ("estimate", "lower", "upper")
    return points.with_columns(
        names, [dict(zip(names, row)) for row in zip(estimate, *fitted.surface.interval(estimate, sigma))]
    )
