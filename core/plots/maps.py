"""Maps with a legend, a scale and a north arrow; and how well an interpolator does."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Union

import numpy as np

from ..arrays import Z95, FloatArray
from ..mapping.grid import Grid, round_number
from ..mapping.outlines import polygons_of
from ..mapping.surface import Surface
from ..mapping.variogram import empirical_variogram, expected_variogram
from . import style
from .style import Axes, Figure

LOGARITHMIC = ("f0", "t0", "depth", "kg", "vs30", "h800")
_MARGINS = (0.35, 0.55, 0.9, 0.15)


def colour_range(quantity: str, values: FloatArray) -> tuple[float, float]:
    """The values at the two ends of a map's colour ramp."""
    known = values[np.isfinite(values)]
    if quantity == "resonance" or not len(known):
        return 0.0, 1.0
    low, high = (float(value) for value in np.quantile(known, [0.002, 0.998]))
    margin = max(0.0, 0.02 * max(abs(high), 1e-6) - (high - low)) / 2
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
    """A raster under its sites, which are marked by quality and, if few, named."""
    from matplotlib.colors import LogNorm, Normalize

    (axes,) = style.panels(figure, margins=_MARGINS)
    low, high = colour_range(quantity, values)
    norm = (LogNorm if quantity in LOGARITHMIC and low > 0 else Normalize)(low, high)
    image = axes.imshow(
        np.ma.masked_invalid(values),
        extent=grid.extent,
        cmap=style.ramp_of(quantity),
        norm=norm,
        interpolation="nearest",
    )
    entries = []
    for quality, (colour, marker) in style.QUALITY_STYLE.items():
        if (rows := np.array(qualities) == quality).any():
            size = float(np.clip(1500 / len(xy), 5, 28))
            entries.append(
                (
                    axes.scatter(*xy[rows].T, s=size, c=colour, marker=marker, edgecolors="#222222", linewidths=0.5),
                    quality,
                )
            )
    if boreholes:
        drilled = axes.scatter(
            *np.transpose(boreholes), s=34, c="black", marker="P", edgecolors="white", linewidths=0.6
        )
        entries.append((drilled, "borehole"))
    _frame(axes, grid, xy)
    if 0 < len(names) <= 40:
        _name_sites(axes, xy, names)
    style.colour_bar(figure, axes, image, label)
    style.legend(axes, entries, loc="upper center", bbox_to_anchor=(0.5, -0.05), ncol=6, handletextpad=0.1)


Colour = Union[str, tuple[float, float, float, float]]


def zone_colours(stiff: Sequence[bool]) -> list[Colour]:
    """Colour zones from the lowest f0 to the highest, and those of stiff ground grey."""
    ramp = style.colour_map("viridis")
    last = max(1, len(stiff) - 1)
    return ["#bdbdbd" if is_stiff else ramp(0.1 + 0.85 * number / last) for number, is_stiff in enumerate(stiff)]


def draw_zones(
    figure: Figure,
    grid: Grid,
    shapes: Sequence[Any],
    labels: Sequence[str],
    xy: FloatArray,
    colours: Sequence[Colour],
) -> None:
    """Multipolygons from low frequencies to high, under the sites."""
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path
    from shapely.geometry.polygon import orient

    (axes,) = style.panels(figure, margins=(*_MARGINS[:2], 1.7, _MARGINS[3]))
    entries = []
    for shape, label, colour in zip(shapes, labels, colours):
        rings = [ring for part in map(orient, polygons_of(shape)) for ring in (part.exterior, *part.interiors)]
        outline = Path.make_compound_path(*(Path(np.array(ring.coords), closed=True) for ring in rings))
        entries.append((axes.add_patch(PathPatch(outline, fc=colour, ec="white", lw=0.6)), label))
    axes.scatter(*xy.T, s=float(np.clip(800 / len(xy), 2, 12)), c="white", edgecolors="#222222", linewidths=0.4)
    _frame(axes, grid, xy)
    style.legend(axes, entries, loc="upper left", bbox_to_anchor=(1, 1))


def _name_sites(axes: Axes, xy: FloatArray, names: Sequence[str]) -> None:
    """Each name goes to the first side of its site that is free of other sites and names, or is left out."""
    points = axes.transData.transform(xy) * 72 / axes.figure.dpi
    taken = np.c_[points, np.full((len(xy), 2), 2.5)]  # centres and half-sizes, in points
    look = {"ha": "center", "va": "center", "fontsize": 6.5, "bbox": {"fc": "white", "alpha": 0.6, "lw": 0, "pad": 0.5}}
    for name, place, point in zip(names, xy, points):
        half = np.array([2.2 * min(len(name), 14), 3.5])
        for offset in (half + 4) * np.array([[1, 0], [-1, 0], [0, 1], [0, -1]]):
            if np.isfinite(point).all() and not (abs(taken[:, :2] - point - offset) < taken[:, 2:] + half).all(1).any():
                axes.annotate(style.literal(name, 14), place, xytext=offset, textcoords="offset points", **look)
                taken = np.vstack([taken, np.r_[point + offset, half]])
                break


def _frame(axes: Axes, grid: Grid, xy: FloatArray) -> None:
    """Fill the axes at one scale both ways, and add the coordinate grid, the scale bar and the north arrow."""
    corners = np.vstack([np.reshape(grid.extent, (2, 2)).T, xy])
    low, high = np.nanmin(corners, axis=0), np.nanmax(corners, axis=0)
    axes.set_aspect("auto")
    box = np.array(axes.bbox.size)
    half = box * np.max((high - low) * (1.06, 1.2) / box) / 2
    (west, south), (east, north) = (low + high) / 2 - half, (low + high) / 2 + half
    axes.set(xlim=(west, east), ylim=(south, north))
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.locator_params(nbins=5, steps=[1, 2, 5, 10])
    axes.tick_params(labelsize=6.5)
    axes.tick_params(axis="y", labelrotation=90)
    axes.grid(True)
    for label in axes.get_yticklabels():
        label.set_verticalalignment("center")
    length = round_number((east - west) / 4)
    axes.plot(
        [0.04, 0.04 + length / (east - west)],
        [0.035, 0.035],
        color="black",
        lw=2.5,
        transform=axes.transAxes,
        solid_capstyle="butt",
    )
    title = f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m"
    axes.text(0.055 + length / (east - west), 0.035, title, transform=axes.transAxes, fontsize=8, va="center")
    arrow = {"arrowstyle": "-|>", "color": "black"}
    axes.annotate("N", (0.96, 0.985), (0, -27), "axes fraction", "offset points", arrow, ha="center", fontsize=9)


def draw_validation(figure: Figure, surface: Surface, label: str) -> None:
    """The variogram with its model, and each site against its prediction from the others."""
    left, right = style.panels(figure, columns=2, margins=(0.8, 0.45, 0.15, 0.3))
    _draw_variogram(left, surface)

    error, sigma = surface.left_out
    pairs = np.array([surface.points.values, surface.points.values - error])
    pairs = np.exp(pairs) if surface.logarithm else pairs
    outside = abs(error) > Z95 * sigma
    entries = [
        (right.plot(*pairs[:, ~outside], "o", color=style.BLUE, ms=3, alpha=0.7)[0], "Inside the 95% interval"),
        (right.plot(*pairs[:, outside], "o", color=style.RED, ms=3)[0], "Outside it"),
    ]
    ends = np.array([np.nanmin(pairs), np.nanmax(pairs)])
    right.plot(ends, ends, color=style.GREY, lw=0.8)
    for which, word in (("x", "Measured"), ("y", "Predicted")):
        if surface.logarithm:
            style.log_axis(right, which, ends[0] / 1.1, ends[1] * 1.1)
        getattr(right, f"set_{which}label")(f"{word}: {style.literal(label, 40)}")
    found = surface.validation
    rms = f"{found.rms:.3g}" if found.error_percent is None else f"{found.error_percent:.3g}%"
    skill = "" if found.skill is None else f", skill {found.skill:.2f}" + " (none)" * found.has_no_skill
    right.set_title(f"Left out in turn: error {rms}{skill}, {found.coverage:.0%} inside", fontsize=9)
    style.legend(right, entries, loc="upper left")


def _draw_variogram(axes: Axes, surface: Surface) -> None:
    """On logarithmic axes, since the short distances decide a map. The band is the scatter of one survey's points."""
    distance, semivariance = empirical_variogram(surface.points)
    low, mean, high = expected_variogram(surface.points, surface.variogram)
    model = f"{surface.variogram.model.capitalize()} model, for the same pairs"
    entries = [
        (axes.plot(distance, semivariance, "o", color=style.BLUE, ms=4, zorder=3)[0], "Pairs of sites"),
        (axes.plot(distance, mean, "_-", color=style.ORANGE)[0], model),
        (axes.fill_between(distance, low, high, color=style.ORANGE, alpha=0.2, lw=0), "95% of such surveys"),
    ]
    shown = np.r_[low, high, semivariance[semivariance > 0]]
    style.log_axis(axes, "x", distance[0] / 1.2, distance[-1] * 1.2, "Distance (m)")
    label = "Semivariance" + " of the logarithm" * surface.logarithm
    style.log_axis(axes, "y", max(shown.min(), 1e-4 * shown.max()) / 1.3, shown.max() * 3, label)
    axes.set_title("Variogram" + ", the covariates included" * surface.variogram.uses_covariates, fontsize=9)
    style.legend(axes, entries, loc="upper left")
