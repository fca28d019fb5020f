"""Maps with a legend, a scale and a north arrow; and how well an interpolator does."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Union

import numpy as np

from ..arrays import Z95, FloatArray
from ..mapping.grid import Grid, round_number
from ..mapping.outlines import polygons_of
from ..mapping.surface import Surface, Validation
from ..mapping.variogram import empirical_variogram, expected_variogram
from . import style
from .style import Axes, Figure, LegendEntry, Margins

if TYPE_CHECKING:
    from matplotlib.path import Path
    from shapely.geometry.base import BaseGeometry

Colour = Union[str, tuple[float, float, float, float]]

LOGARITHMIC = ("f0", "t0", "depth", "kg", "vs30", "h800")
_RAMP_QUANTILES = (0.002, 0.998)  # so that a few extreme cells do not take the whole ramp
_NARROWEST_RAMP = 0.02  # as a share of its highest value

_MAP_MARGINS = Margins(left=0.35, bottom=0.55, right=0.9)
_ZONE_MARGINS = _MAP_MARGINS._replace(right=1.7)  # for the legend
_FRAME_OVER_CONTENT = (1.06, 1.2)  # in width and in height, which leaves room for the scale bar and the arrow

_MOST_NAMED_SITES = 40
_LONGEST_NAME = 14
# Names are placed without being measured. These are in points.
_HALF_SITE = 2.5
_HALF_LETTER_WIDTH = 2.2
_HALF_LETTER_HEIGHT = 3.5
_NAME_GAP = 4
_SIDES = np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])  # right, left, above, below


def colour_range(quantity: str, values: FloatArray) -> tuple[float, float]:
    """Choose the values at the two ends of a map's colour ramp."""
    known = values[np.isfinite(values)]
    if quantity == "resonance" or not len(known):
        return 0.0, 1.0
    low, high = np.quantile(known, _RAMP_QUANTILES).tolist()
    narrowest = _NARROWEST_RAMP * max(abs(high), 1e-6)
    margin = max(0.0, narrowest - (high - low)) / 2
    return low - margin, high + margin


def draw_map(
    figure: Figure,
    grid: Grid,
    values: FloatArray,
    quantity: str,
    label: str,
    xy: FloatArray,
    qualities: Sequence[str],
    names: Sequence[str] = (),
    boreholes: Sequence[tuple[float, float]] = (),
) -> None:
    """Draw a raster under its sites, which are marked by quality and, if few, named."""
    from matplotlib.colors import LogNorm, Normalize

    (axes,) = style.panels(figure, margins=_MAP_MARGINS)
    low, high = colour_range(quantity, values)
    norm = LogNorm(low, high) if quantity in LOGARITHMIC and low > 0 else Normalize(low, high)
    image = axes.imshow(
        np.ma.masked_invalid(values),
        extent=grid.extent,
        cmap=style.ramp_of(quantity),
        norm=norm,
        interpolation="nearest",
    )
    entries = _draw_sites(axes, xy, qualities)
    if boreholes:
        x, y = np.transpose(boreholes)
        marks = axes.scatter(x, y, s=34, c="black", marker="P", edgecolors="white", linewidths=0.6)
        entries.append((marks, "borehole"))
    _frame(axes, grid, xy)
    if 0 < len(names) <= _MOST_NAMED_SITES:
        _name_sites(axes, xy, names)
    style.colour_bar(figure, axes, image, label)
    style.legend(axes, entries, loc="upper center", bbox_to_anchor=(0.5, -0.05), ncol=6, handletextpad=0.1)


def _draw_sites(axes: Axes, xy: FloatArray, qualities: Sequence[str]) -> list[LegendEntry]:
    """Mark the sites by their quality. The more there are, the smaller are their marks."""
    entries: list[LegendEntry] = []
    for quality, (colour, marker) in style.QUALITY_STYLE.items():
        chosen = np.array(qualities) == quality
        if chosen.any():
            x, y = xy[chosen].T
            size = float(np.clip(1500 / len(xy), 5, 28))
            marks = axes.scatter(x, y, s=size, c=colour, marker=marker, edgecolors=style.MARKER_EDGE, linewidths=0.5)
            entries.append((marks, quality))
    return entries


def _name_sites(axes: Axes, xy: FloatArray, names: Sequence[str]) -> None:
    """Write each name on the first side of its site that is free of other sites and names, or leave it out."""
    points = axes.transData.transform(xy) * 72 / axes.figure.dpi
    taken_centres = points
    taken_halves = np.full((len(xy), 2), _HALF_SITE)
    look = {"ha": "center", "va": "center", "fontsize": 6.5, "bbox": {"fc": "white", "alpha": 0.6, "lw": 0, "pad": 0.5}}
    for name, position, point in zip(names, xy, points):
        if not np.isfinite(point).all():
            continue
        half_size = np.array([_HALF_LETTER_WIDTH * min(len(name), _LONGEST_NAME), _HALF_LETTER_HEIGHT])
        for offset in (half_size + _NAME_GAP) * _SIDES:
            overlaps = (abs(taken_centres - point - offset) < taken_halves + half_size).all(axis=1)
            if not overlaps.any():
                text = style.literal(name, _LONGEST_NAME)
                axes.annotate(text, position, xytext=offset, textcoords="offset points", **look)
                taken_centres = np.vstack([taken_centres, point + offset])
                taken_halves = np.vstack([taken_halves, half_size])
                break


def zone_colours(stiff: Sequence[bool]) -> list[Colour]:
    """Colour zones from the lowest f0 to the highest, and those of stiff ground grey."""
    ramp = style.colour_map("viridis")
    last = max(1, len(stiff) - 1)
    return [style.LIGHT_GREY if is_stiff else ramp(0.1 + 0.85 * number / last) for number, is_stiff in enumerate(stiff)]


def draw_zones(
    figure: Figure,
    grid: Grid,
    shapes: Sequence[BaseGeometry],
    labels: Sequence[str],
    xy: FloatArray,
    colours: Sequence[Colour],
) -> None:
    """Draw multipolygons under the sites, in a frame that holds a grid."""
    from matplotlib.patches import PathPatch

    (axes,) = style.panels(figure, margins=_ZONE_MARGINS)
    entries = []
    for shape, label, colour in zip(shapes, labels, colours):
        patch = axes.add_patch(PathPatch(_outline(shape), fc=colour, ec="white", lw=0.6))
        entries.append((patch, label))
    size = float(np.clip(800 / len(xy), 2, 12))
    axes.scatter(*xy.T, s=size, c="white", edgecolors=style.MARKER_EDGE, linewidths=0.4)
    _frame(axes, grid, xy)
    style.legend(axes, entries, loc="upper left", bbox_to_anchor=(1, 1))


def _outline(shape: BaseGeometry) -> Path:
    """Convert a multipolygon to a path. Holes must run the other way round than their polygon to stay empty."""
    from matplotlib.path import Path
    from shapely.geometry.polygon import orient

    rings = []
    for polygon in map(orient, polygons_of(shape)):
        rings += [polygon.exterior, *polygon.interiors]
    return Path.make_compound_path(*(Path(np.array(ring.coords), closed=True) for ring in rings))


def _frame(axes: Axes, grid: Grid, xy: FloatArray) -> None:
    """Fill the axes at one scale both ways, and add the coordinate grid, the scale bar and the north arrow."""
    grid_corners = np.reshape(grid.extent, (2, 2)).T
    content = np.vstack([grid_corners, xy])
    low, high = np.nanmin(content, axis=0), np.nanmax(content, axis=0)
    axes.set_aspect("auto")
    size_px = np.array(axes.bbox.size)
    metres_per_px = np.max((high - low) * _FRAME_OVER_CONTENT / size_px)
    half_size_m = size_px * metres_per_px / 2
    centre = (low + high) / 2
    west, south = centre - half_size_m
    east, north = centre + half_size_m
    axes.set(xlim=(west, east), ylim=(south, north))
    _draw_coordinates(axes)
    _draw_scale_bar(axes, width_m=east - west)
    _draw_north_arrow(axes)


def _draw_coordinates(axes: Axes) -> None:
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.locator_params(nbins=5, steps=[1, 2, 5, 10])
    axes.tick_params(labelsize=6.5)
    axes.tick_params(axis="y", labelrotation=90)
    axes.grid(True)
    for label in axes.get_yticklabels():
        label.set_verticalalignment("center")


def _draw_scale_bar(axes: Axes, width_m: float) -> None:
    """Draw a bar of a round length, about a quarter of the map's width."""
    length_m = round_number(width_m / 4)
    share = length_m / width_m
    y = 0.035
    axes.plot([0.04, 0.04 + share], [y, y], color="black", lw=2.5, transform=axes.transAxes, solid_capstyle="butt")
    label = f"{length_m / 1000:g} km" if length_m >= 1000 else f"{length_m:g} m"
    axes.text(0.055 + share, y, label, transform=axes.transAxes, fontsize=8, va="center")


def _draw_north_arrow(axes: Axes) -> None:
    axes.annotate(
        "N",
        (0.96, 0.985),
        xytext=(0, -27),
        xycoords="axes fraction",
        textcoords="offset points",
        arrowprops={"arrowstyle": "-|>", "color": "black"},
        ha="center",
        fontsize=9,
    )


def draw_validation(figure: Figure, surface: Surface, label: str) -> None:
    """Draw the variogram with its model, and each site against its prediction from the others."""
    left, right = style.panels(figure, columns=2, margins=Margins(left=0.8, top=0.3))
    _draw_variogram(left, surface)
    _draw_predictions(right, surface, label)


def _draw_variogram(axes: Axes, surface: Surface) -> None:
    """Draw the variogram on logarithmic axes, since the short distances decide a map.

    The band is the scatter of one survey's points about the model.
    """
    distance_m, semivariance = empirical_variogram(surface.points)
    low, mean, high = expected_variogram(surface.points, surface.variogram)
    (pairs,) = axes.plot(distance_m, semivariance, "o", color=style.BLUE, ms=4, zorder=3)
    (model,) = axes.plot(distance_m, mean, "_-", color=style.ORANGE)
    band = axes.fill_between(distance_m, low, high, color=style.ORANGE, alpha=0.2, lw=0)

    values = np.r_[low, high, semivariance[semivariance > 0]]
    lowest = max(values.min(), 1e-4 * values.max())
    label = "Semivariance of the logarithm" if surface.logarithm else "Semivariance"
    style.log_axis(axes, "x", distance_m[0] / 1.2, distance_m[-1] * 1.2, "Distance (m)")
    style.log_axis(axes, "y", lowest / 1.3, values.max() * 3, label)
    title = "Variogram, the covariates included" if surface.variogram.uses_covariates else "Variogram"
    axes.set_title(title, fontsize=9)
    entries = [
        (pairs, "Pairs of sites"),
        (model, f"{surface.variogram.model.capitalize()} model, for the same pairs"),
        (band, "95% of such surveys"),
    ]
    style.legend(axes, entries, loc="upper left")


def _draw_predictions(axes: Axes, surface: Surface, label: str) -> None:
    error, sigma = surface.left_out
    measured = surface.points.values
    predicted = measured - error
    if surface.logarithm:
        measured, predicted = np.exp([measured, predicted])
    missed = abs(error) > Z95 * sigma
    (inside,) = axes.plot(measured[~missed], predicted[~missed], "o", color=style.BLUE, ms=3, alpha=0.7)
    (outside,) = axes.plot(measured[missed], predicted[missed], "o", color=style.RED, ms=3)
    low, high = np.nanmin([measured, predicted]), np.nanmax([measured, predicted])
    axes.plot([low, high], [low, high], color=style.GREY, lw=0.8)

    if surface.logarithm:
        style.log_axis(axes, "x", low / 1.1, high * 1.1)
        style.log_axis(axes, "y", low / 1.1, high * 1.1)
    quantity = style.literal(label, longest=40)
    axes.set_xlabel(f"Measured: {quantity}")
    axes.set_ylabel(f"Predicted: {quantity}")
    axes.set_title(_validation_title(surface.validation), fontsize=9)
    style.legend(axes, [(inside, "Inside the 95% interval"), (outside, "Outside it")], loc="upper left")


def _validation_title(validation: Validation) -> str:
    error = f"{validation.rms:.3g}" if validation.error_percent is None else f"{validation.error_percent:.3g}%"
    title = f"Left out in turn: error {error}"
    if validation.skill is not None:
        title += f", skill {validation.skill:.2f}"
        if validation.has_no_skill:
            title += " (none)"
    return f"{title}, {validation.coverage:.0%} inside"
