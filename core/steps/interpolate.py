"""Interpolate one column of a table of points, to a raster or to other points."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Z95, BoolArray, FloatArray
from ..errors import InputError, naming
from ..feedback import Feedback
from ..fields import FIELDS, SiteRecord
from ..flags import Quality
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
from ..tables.usable import is_stiff, usable_sites

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry

# A site's own error in the logarithm, on top of the nugget that all sites share, where it has no interval.
QUALITY_ERROR = {Quality.GOOD: 0.0, Quality.FAIR: 0.05, Quality.POOR: 0.2}

_LARGEST_CELL_VALUE = 1e30  # well within the range of float32
_LEAST_REACH_CELLS = 0.75  # over half a cell's diagonal, so that every site reaches the centre of its own cell
_CELLS_ACROSS_BOUNDARY = 300
_PROBE_EVERY = 8  # cells; see FittedField.speaks_for
_TIE_M = 1e-6  # a place as near to a site with a peak as to one without goes to the first
_MOST_NOT_POSITIVE = 0.2  # the share of values without a logarithm that may be left out
_MOST_ROW_WARNINGS = 20


@dataclass(frozen=True, eq=False)
class Area:
    """The cells of a grid that a map fills. ``inside`` is flat, row by row."""

    grid: Grid
    inside: BoolArray
    reach_m: float

    @cached_property
    def xy(self) -> FloatArray:
        """The centres of the inside cells, in metres (n × 2)."""
        return self.grid.centres()[self.inside]

    def filled(self, values: FloatArray) -> FloatArray:
        """Lay out a value for each inside cell as a raster, with NaN in the other cells."""
        raster = np.full(self.inside.shape, np.nan, np.float32)
        raster[self.inside] = np.clip(values, -_LARGEST_CELL_VALUE, _LARGEST_CELL_VALUE)
        return raster.reshape(self.grid.rows, self.grid.columns)


@dataclass(frozen=True, eq=False)
class FittedField:
    """The interpolator of one column, on the map plane with the CRS ``plane``."""

    column: str
    surface: Surface
    plane: str
    covariates: tuple[str | Path, ...]  # each is a column's name, or a raster's path
    stiff_xy: FloatArray  # the sites that are known to have no peak
    used: BoolArray  # which of the table's rows were fitted

    @cached_property
    def validation(self) -> Validation:
        """How well each site is predicted from the others."""
        return self.surface.validation

    def area(self, settings: Settings, gis: Gis, boundary: Table | None = None) -> Area:
        """Find the cells that are near enough to the sites to be mapped, inside any boundary."""
        sites = self.surface.points.xy
        reach_m = settings.max_distance or natural_reach(np.vstack([sites, self.stiff_xy]))
        grid = grid_around(sites, reach_m, settings.cell_size)
        reach_m = max(reach_m, _LEAST_REACH_CELLS * grid.cell)
        centres = grid.centres()
        inside = self.speaks_for(centres, reach_m)
        if boundary is not None:
            inside[inside] = covers(boundary_shape(boundary, gis, self.plane), centres[inside])
            if not inside.any():
                raise InputError(f"the boundary {boundary.name} holds no cell near a site. Check its CRS.")
        return Area(grid, inside, reach_m)

    def speaks_for(self, xy: FloatArray, reach_m: float) -> BoolArray:
        """Tell which points are within reach of a site, and no nearer to a site that has no peak."""
        sites = cKDTree(self.surface.points.xy)
        stiff = cKDTree(self.stiff_xy) if len(self.stiff_xy) else None

        def margin_m(places: FloatArray) -> FloatArray:
            """Measure how far inside the mapped area each place lies. Outside, this is negative."""
            to_site = sites.query(places)[0]
            if stiff is None:
                return reach_m - to_site
            to_stiff_site = stiff.query(places)[0]
            return np.minimum(to_stiff_site + _TIE_M, reach_m) - to_site

        # Cells come in rows, so the margin at one probe settles most of the next few cells: it changes by no more than
        # the distance moved, or by twice that where there are stiff sites.
        steepest = 1 if stiff is None else 2
        probes = xy[::_PROBE_EVERY]
        own_probe = np.repeat(probes, _PROBE_EVERY, axis=0)[: len(xy)]
        margin = np.repeat(margin_m(probes), _PROBE_EVERY)[: len(xy)]
        unsettled = abs(margin) <= steepest * np.hypot(*(xy - own_probe).T)
        margin[unsettled] = margin_m(xy[unsettled])
        return margin > 0

    def cells_in(self, boundary: Table, gis: Gis) -> FloatArray:
        """Spread points evenly over a boundary, whether near the sites or not."""
        shape = boundary_shape(boundary, gis, self.plane)
        corners = np.reshape(shape.bounds, (2, 2))
        longer_side_m = float(np.ptp(corners, axis=0).max())
        centres = grid_around(corners, 0, longer_side_m / _CELLS_ACROSS_BOUNDARY).centres()
        return centres[covers(shape, centres)]

    def predict(
        self, xy: FloatArray, gis: Gis, feedback: Feedback, table: Table | None = None
    ) -> tuple[FloatArray, FloatArray]:
        """Give the estimate and its standard deviation, with NaN where a position or a covariate is missing.

        ``table`` has a row for each position, and supplies the covariates that are columns.
        """
        covariates = _covariate_values(self.covariates, xy, self.plane, gis, table)
        known = np.isfinite(np.hstack([xy, covariates])).all(axis=1)
        estimate = np.full(len(xy), np.nan)
        sigma = np.full(len(xy), np.nan)
        if known.any():
            clipped = self._clipped_covariates(covariates[known], feedback)
            estimate[known], sigma[known] = self.surface.predict(xy[known], clipped, feedback.progress)
        return estimate, sigma

    def _clipped_covariates(self, covariates: FloatArray, feedback: Feedback) -> FloatArray:
        """Clip covariates to a fifth beyond their range at the sites, since nothing says that a trend goes on."""
        at_sites = self.surface.points.covariates
        fifth = np.ptp(at_sites, axis=0) / 5
        clipped = covariates.clip(at_sites.min(axis=0) - fifth, at_sites.max(axis=0) + fifth)
        if self.surface.variogram.uses_covariates:
            beyond = int((clipped != covariates).any(axis=1).sum())
            if beyond:
                feedback.warn(
                    f"At {beyond} of {len(clipped)} places the covariate is well outside its range at the sites. "
                    "The trend is held level there, and the map is less sure than it says."
                )
        return clipped

    def metadata(self, settings: Settings) -> dict[str, str]:
        """Say how the map was made and how good it is, as the tags of a raster."""
        scale = "the logarithm" if self.surface.logarithm else "the values"
        tags = {
            "METHOD": f"{settings.interpolation} of {scale} at {len(self.surface.points)} sites",
            "VARIOGRAM": str(self.surface.variogram),
            "CROSS_VALIDATION": str(self.validation),
        }
        if self.validation.has_no_skill:
            tags["WARNING"] = NO_SKILL
        return tags

    def summary(self) -> dict[str, Any]:
        """Give the variogram and the cross-validation as plain values, for JSON."""
        return {
            "variogram": asdict(self.surface.variogram),
            "variogram_text": str(self.surface.variogram),
            "validation": asdict(self.validation),
        }


def boundary_shape(boundary: Table, gis: Gis, plane: str) -> BaseGeometry:
    """Merge all of a layer's polygons into one shape on the map plane."""
    from shapely.ops import unary_union

    polygons = [shape.buffer(0) for shape in boundary.shapes or [] if shape is not None and shape.area > 0]
    if not polygons:
        raise InputError(f"the boundary {boundary.name} has no polygon.")
    return moved_shape(gis, unary_union(polygons), boundary.crs, plane)


def stiff_sites(table: Table) -> BoolArray:
    """Tell which rows have a sound curve without a peak. They are evidence of stiff ground, not missing data."""
    return np.array([is_stiff(row) for row in table.rows], bool)


def site_errors(table: Table) -> FloatArray:
    """Work out each row's standard error of ln(f0), from its interval or else from its quality.

    The error of a manual pick is capped, so that the map follows it closely.
    """
    sites = [SiteRecord.of({"quality": row.get("quality"), "picked_by": row.get("picked_by")}) for row in table.rows]
    errors = np.array([_assumed_error(site) for site in sites], float)

    low_hz = table.numbers("f0_lo")[0]
    high_hz = table.numbers("f0_hi")[0]
    has_interval = (low_hz > 0) & (high_hz >= low_hz)
    errors[has_interval] = np.log(high_hz[has_interval] / low_hz[has_interval]) / (2 * Z95)

    by_hand = np.array([site.picked_by == "manual" for site in sites], bool)
    return np.where(by_hand, np.minimum(errors, QUALITY_ERROR[Quality.FAIR]), errors)


def _assumed_error(site: SiteRecord) -> float:
    """Give the error of ln(f0) for a site without an interval. An f0 that was typed into a table is taken as exact."""
    if site.quality is None or site.picked_by == "table":
        return 0.0
    return QUALITY_ERROR.get(site.quality, 0.0)


def _covariate_values(
    sources: Sequence[str | Path], xy: FloatArray, plane: str, gis: Gis, table: Table | None
) -> FloatArray:
    """Read each covariate at the positions, from its raster or from its column of the table (n × k)."""
    values = np.empty((len(xy), len(sources)))
    for index, source in enumerate(sources):
        if isinstance(source, Path):
            values[:, index] = sample_raster(gis, source, xy, plane)
        elif table is None:
            raise InputError(
                f"the covariate {source} is a column, known only at the sites. A map needs a raster of it."
            )
        else:
            values[:, index] = table.numbers(table.column(source))[0]
    return values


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
    """Fit an interpolator to a column. ``error_column`` holds each site's standard error, in the column's unit.

    Covariates that are ``on_trial`` are dropped without a warning if they do not help.
    """
    feedback = feedback or Feedback()
    column = table.column(column)
    if table.xy is None:
        raise InputError(
            f"{table.name}: no columns of coordinates were recognised; name them with --x-column and --y-column."
        )
    values = _read_values(table, column, feedback)
    xy, plane = on_plane(table, gis)
    has_position = np.isfinite(xy[:, 0])
    covariate_values = _covariate_values(covariates, xy, plane, gis, table)
    if settings.logarithm and np.sum(values <= 0) > _MOST_NOT_POSITIVE * np.isfinite(values).sum():
        raise InputError(
            f"{table.name}: many values of {column} are zero or negative. Use the setting logarithm=false."
        )

    # Each mask holds the rows that pass, under the words for those that do not.
    requirements: dict[str, BoolArray] = {"without a value": np.isfinite(values)}
    if settings.logarithm:
        requirements["zero or negative"] = values > 0
    requirements[f"excluded or below {settings.min_quality} quality"] = usable_sites(table, settings.min_quality)
    requirements["without a position"] = has_position
    requirements["without a covariate"] = np.all(np.isfinite(covariate_values), axis=1)
    used = _select_rows(requirements, len(table), column, feedback)

    errors = _standard_errors(table, used, values, error_column, settings.logarithm)
    points = Points.of(xy[used], values[used], errors**2, covariate_values[used])
    with naming(table.name):
        surface = fit_surface(points, settings, feedback.check)
    if on_trial and not surface.variogram.uses_covariates:
        surface = _without_covariates(surface)
        covariates = ()

    stiff = stiff_sites(table) & has_position & np.isnan(values)
    fitted = FittedField(column, surface, plane, tuple(covariates), stiff_xy=xy[stiff], used=used)
    _log_fit(fitted, feedback)
    return fitted


def _read_values(table: Table, column: str, feedback: Feedback) -> FloatArray:
    """Read a column's numbers, and log what is wrong with the table's rows."""
    values, problems = table.numbers(column)
    if not table.added and table.roles != {}:
        log_notes(table, feedback)
    sentences = list({**table.problems, **problems}.values())
    for sentence in sentences[:_MOST_ROW_WARNINGS]:
        feedback.warn(sentence)
    return values


def _select_rows(requirements: dict[str, BoolArray], count: int, column: str, feedback: Feedback) -> BoolArray:
    """Find the rows that meet every requirement, and log how many were lost to each in turn."""
    used = np.ones(count, bool)
    left_out = []
    for reason, passes in requirements.items():
        lost = np.sum(used & ~passes)
        if lost:
            left_out.append(f"{lost} {reason}")
        used &= passes
    sentence = f"{column}: {used.sum()} of {count} sites are mapped"
    if left_out:
        sentence += f"; left out: {', '.join(left_out)}"
    feedback.info(f"{sentence}.")
    return used


def _standard_errors(
    table: Table, used: BoolArray, values: FloatArray, error_column: str, logarithm: bool
) -> FloatArray:
    """Give the used rows' errors on the scale that is interpolated: relative for the logarithm, and else absolute."""
    if error_column:
        absolute = np.nan_to_num(table.numbers(table.column(error_column))[0][used])
        return absolute / values[used] if logarithm else absolute
    relative = site_errors(table)[used]
    return relative if logarithm else relative * abs(values[used])


def _without_covariates(surface: Surface) -> Surface:
    """Drop covariates that the variogram does not use, so that a prediction needs none."""
    points = replace(surface.points, covariates=surface.points.covariates[:, :0])
    return replace(surface, interpolator=Kriging(points, surface.variogram))


def _log_fit(fitted: FittedField, feedback: Feedback) -> None:
    variogram = fitted.surface.variogram
    feedback.info(f"{fitted.column}: variogram {variogram}. Cross-validation: {fitted.validation}.")
    if fitted.validation.has_no_skill:
        feedback.warn(f"{fitted.column}: {NO_SKILL}")
    if fitted.covariates and not variogram.uses_covariates:
        feedback.warn("The covariate does not improve the cross-validation, and was not used.")


def raster_pair(
    name: str,
    area: Area,
    plane: str,
    estimate: FloatArray,
    sigma: FloatArray,
    metadata: dict[str, str],
    logarithm: bool = True,
) -> tuple[Raster, Raster]:
    """Make the rasters of a map and of its uncertainty, each with its metadata."""
    label = FIELDS[name].label if name in FIELDS else name
    unit = FIELDS[name].unit if name in FIELDS else ""
    map_tags = {"HVMAP": name, "QUANTITY": label, "UNIT": unit, **metadata}

    if logarithm:
        meaning = "standard deviation of the natural logarithm; 95% interval: value * exp(+-1.96 * this)"
    else:
        meaning = "standard deviation"
    uncertainty_tags = {
        **map_tags,
        "HVMAP": f"{name}_uncertainty",
        "QUANTITY": f"Uncertainty of {label}: {meaning}",
        "UNIT": "" if logarithm else map_tags["UNIT"],
        "RELATIVE": str(logarithm).lower(),
    }
    return (
        Raster(area.grid, area.filled(estimate), plane, map_tags),
        Raster(area.grid, area.filled(sigma), plane, uncertainty_tags),
    )


def map_field(
    fitted: FittedField, settings: Settings, gis: Gis, boundary: Table | None = None, feedback: Feedback | None = None
) -> tuple[Raster, Raster]:
    """Make the map of a fitted column, and that of its uncertainty."""
    area = fitted.area(settings, gis, boundary)
    estimate, sigma = fitted.predict(area.xy, gis, feedback or Feedback())
    return raster_pair(
        fitted.column,
        area,
        fitted.plane,
        estimate=estimate,
        sigma=sigma,
        metadata=fitted.metadata(settings),
        logarithm=fitted.surface.logarithm,
    )


def predict_at(fitted: FittedField, points: Table, gis: Gis, feedback: Feedback | None = None) -> Table:
    """Add the columns ``estimate``, ``lower`` and ``upper`` (95%) to points, however far they are from the sites."""
    if points.xy is None:
        raise InputError(f"{points.name}: no columns of coordinates were recognised.")
    xy = moved(gis, points.xy, points.crs, fitted.plane)
    estimate, sigma = fitted.predict(xy, gis, feedback or Feedback(), points)
    lower, upper = fitted.surface.interval(estimate, sigma)
    names = ("estimate", "lower", "upper")
    rows = [dict(zip(names, numbers)) for numbers in zip(estimate, lower, upper)]
    return points.with_columns(names, rows)
