"""Colours, layout and axes that all figures share. Nothing here touches matplotlib's global state."""

from __future__ import annotations

import copy
import io
import textwrap
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Callable, NamedTuple

import numpy as np

from ..errors import SettingError
from ..files import staged_file
from ..flags import Quality
from .fonts import add_fallback_fonts

if TYPE_CHECKING:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Colormap

Figure = Any  # a matplotlib Figure, or a Region of one
Axes = Any
LegendEntry = tuple[object, str]  # what matplotlib has drawn, and its label

BLUE = "#2f7fc1"
ORANGE = "#e08a1e"
GREEN = "#1b9e77"
RED = "#d6452f"
PURPLE = "#9a62c9"
GREY = "#8c8c8c"
LIGHT_GREY = "#bdbdbd"  # of ground without a peak, or without a class
MARKER_EDGE = "#222222"
SERIES = (BLUE, ORANGE, GREEN, RED, PURPLE, "#a6761d", "#e377c2", "#17becf")
# Colour and marker of each quality class; the shapes tell them apart without colour.
QUALITY_STYLE = {
    Quality.GOOD.value: ("#ffffff", "o"),
    Quality.FAIR.value: ("#ffd34d", "s"),
    Quality.POOR.value: ("#f0703c", "^"),
    Quality.NO_PEAK.value: ("#9e9e9e", "D"),
    Quality.FAILED.value: ("#d7191c", "X"),
}
RAMPS = {
    "f0": "viridis",
    "t0": "viridis_r",
    "depth": "magma_r",
    "vs": "cividis",
    "vs30": "cividis",
    "vs_tt": "cividis",
    "h800": "magma_r",
    "bedrock": "cividis",
    "resonance": "inferno",
}
FIGURE_SUFFIXES = (".png", ".pdf", ".svg")
LOWEST_HV_TOP = 3.0  # a scale of H/V reaches at least this, so that a flat curve looks flat

_SMALLEST_PANEL_IN = 0.1
_TICK_ROOM_IN = 0.33  # for one number along a horizontal axis
_VERTICAL_TICK_DENSITY = 1.6  # numbers stand so much closer on a vertical axis
_TICKS_IN_DECADE = ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1,))  # finest first
_BAR_GAP_IN = 0.08
_BAR_WIDTH_IN = 0.12


@dataclass(frozen=True)
class Theme:
    """The colours of a figure's text and background."""

    ink: str = "#1d1d1d"
    paper: str = "#ffffff"


LIGHT = Theme()
DARK = Theme(ink="#dcdcdc", paper="#232323")


class Margins(NamedTuple):
    """The room around a figure's panels, in inches. The defaults hold the labels of both axes, and no title."""

    left: float = 0.58
    bottom: float = 0.45
    right: float = 0.15
    top: float = 0.15


PLAIN_MARGINS = Margins()


def ramp_of(quantity: str) -> str:
    """Give matplotlib's name of the colour ramp for a map."""
    return "Reds" if quantity.endswith("_uncertainty") else RAMPS.get(quantity, "plasma")


def colour_map(name: str) -> Colormap:
    """Copy one of matplotlib's colour ramps, in a way that works in any of its versions."""
    from matplotlib import cm

    return copy.copy(getattr(cm, name))


def class_colour(rank: int, ranks: int) -> str:
    """Give a class's colour: from blue for a scheme's first to red for its last, and grey for ground without one."""
    from matplotlib.colors import to_hex

    if rank > ranks:
        return LIGHT_GREY
    share = (rank - 1) / max(ranks - 1, 1)
    return str(to_hex(colour_map("Spectral_r")(0.06 + 0.88 * share)))


def literal(text: object, longest: int = 60) -> str:
    """Shorten a user's text to one line, and keep it from being set as mathematics."""
    line = " ".join(str(text).split())
    if len(line) > longest:
        line = line[: longest - 1] + "…"
    return line.replace("$", r"\$")


def size_inches(figure: Figure) -> tuple[float, float]:
    """Give the width and the height of a figure or a region."""
    return figure.bbox.width / figure.dpi, figure.bbox.height / figure.dpi


def panels(
    figure: Figure,
    rows: int | list[float] = 1,
    columns: int = 1,
    margins: tuple[float, float, float, float] = PLAIN_MARGINS,
    gap: tuple[float, float] = (0.7, 0.12),
    theme: Theme = LIGHT,
) -> list[Axes]:
    """Add a grid of axes, and list them row by row.

    ``rows`` is their number, or their relative heights. ``margins`` are as in ``Margins``, and ``gap`` holds the
    inches between columns and between rows. Fixed margins draw twice as fast as matplotlib's automatic layout.
    """
    figure_width, figure_height = size_inches(figure)
    left, bottom, right, top = margins
    column_gap, row_gap = gap
    shares = np.ones(rows) if isinstance(rows, int) else np.array(rows, dtype=float)
    free_width = figure_width - left - right - column_gap * (columns - 1)
    free_height = figure_height - bottom - top - row_gap * (len(shares) - 1)
    width = max(_SMALLEST_PANEL_IN, free_width / columns)
    heights = shares / shares.sum() * max(_SMALLEST_PANEL_IN, free_height)
    row_bottoms = figure_height - top - np.cumsum(heights) - row_gap * np.arange(len(shares))

    figure.set_facecolor(theme.paper)
    added = []
    for y, height in zip(row_bottoms, heights):
        for column in range(columns):
            x = left + column * (width + column_gap)
            axes = figure.add_axes([x / figure_width, y / figure_height, width / figure_width, height / figure_height])
            added.append(themed(axes, theme))
    return added


def themed(axes: Axes, theme: Theme) -> Axes:
    """Give axes the colours of a theme and the common sizes of text, and return them."""
    axes.set_facecolor(theme.paper)
    axes.tick_params(which="both", colors=theme.ink, labelsize=8, grid_color=GREY, grid_alpha=0.25, grid_linewidth=0.6)
    for spine in axes.spines.values():
        spine.set_color(GREY)
    for label in (axes.xaxis.label, axes.yaxis.label):
        label.set(color=theme.ink, fontsize=9)
    return axes


def log_axis(axes: Axes, which: str, low: float, high: float, label: str = "") -> None:
    """Make the axis ``x`` or ``y`` logarithmic, with as many plain numbers as fit."""
    from matplotlib.ticker import NullLocator

    if which == "x":
        axes.set_xscale("log")
        axis, set_limits = axes.xaxis, axes.set_xlim
        room_in = axes.bbox.width / axes.figure.dpi
    else:
        axes.set_yscale("log")
        axis, set_limits = axes.yaxis, axes.set_ylim
        room_in = _VERTICAL_TICK_DENSITY * axes.bbox.height / axes.figure.dpi
    ticks = log_ticks(low, high, most=int(room_in / _TICK_ROOM_IN))
    axis.set_ticks(ticks)
    axis.set_ticklabels([f"{tick:g}" for tick in ticks])
    axis.set_minor_locator(NullLocator())
    axis.grid(True)
    axis.set_label_text(label)
    set_limits(low, high)


def log_ticks(low: float, high: float, most: int = 8) -> list[float]:
    """Choose round values between two positive ones, roughly even in the logarithm.

    >>> log_ticks(0.15, 25)
    [0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0]
    """
    from matplotlib.ticker import MaxNLocator

    low, high = sorted((low, high))
    if high < 4 * low:  # so narrow a range is nearly linear
        locator = MaxNLocator(max(2, min(most, 6)))
        return [_without_rounding_error(tick) for tick in locator.tick_values(low, high) if low <= tick <= high]

    decades = 10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high) + 1)
    choices = _TICKS_IN_DECADE[1:] if high > 15 * low else _TICKS_IN_DECADE
    for factors in choices:
        candidates = [decade * factor for decade in decades for factor in factors]
        ticks = [_without_rounding_error(tick) for tick in candidates if low * 0.999 <= tick <= high * 1.001]
        if len(ticks) <= most:
            break
    step = 1 + (len(ticks) - 1) // max(most, 2)  # even whole decades may be too many
    return ticks[::step]


def _without_rounding_error(tick: float) -> float:
    return float(f"{tick:.6g}")


def legend(axes: Axes, entries: list[LegendEntry], theme: Theme = LIGHT, **options: object) -> None:
    """Add a legend, with any of matplotlib's ``options``.

    The labels are set afterwards, since matplotlib would hide one that starts with an underscore.
    """
    defaults = {"fontsize": 7.5, "framealpha": 0.8, "loc": "upper right", "handlelength": 1.5, "columnspacing": 1.0}
    handles = [handle for handle, _ in entries]
    placeholders = ["-"] * len(entries)
    box = axes.legend(handles, placeholders, facecolor=theme.paper, edgecolor="none", **{**defaults, **options})
    for text, (_, label) in zip(box.get_texts(), entries):
        text.set(text=label, color=theme.ink)


def colour_bar(figure: Figure, axes: Axes, image: ScalarMappable, label: str, theme: Theme = LIGHT) -> None:
    """Add a colour bar to the right of some axes, where the margin should be 0.85 inches."""
    from matplotlib.colors import LogNorm

    whole = axes.figure  # ``figure`` may be only a region of it
    width_in, _ = size_inches(whole)
    box = axes.get_position()
    bar_axes = whole.add_axes([box.x1 + _BAR_GAP_IN / width_in, box.y0, _BAR_WIDTH_IN / width_in, box.height])
    bar = whole.colorbar(image, cax=bar_axes)
    if isinstance(image.norm, LogNorm):
        ticks = log_ticks(image.norm.vmin, image.norm.vmax)
        bar.set_ticks(ticks)
        bar.set_ticklabels([f"{tick:g}" for tick in ticks])
        bar.minorticks_off()
    themed(bar.ax, theme).set_ylabel(label)


def explain(figure: Figure, text: str, theme: Theme = LIGHT) -> None:
    """Write, in place of a plot, why there is none."""
    figure.set_facecolor(theme.paper)
    width_in, _ = size_inches(figure)
    letters_per_line = max(20, int(width_in * 12))
    lines = textwrap.wrap(literal(text, longest=600), letters_per_line)
    figure.text(0.5, 0.5, "\n".join(lines), ha="center", va="center", fontsize=9, color=theme.ink)


def figure_bytes(
    size: tuple[float, float], draw: Callable[[Figure], object], kind: str = "png", dpi: int = 130
) -> bytes:
    """Draw on a new figure of a size in inches, and give the content of its file."""
    from matplotlib.figure import Figure as MatplotlibFigure

    figure = MatplotlibFigure(size, dpi=dpi)
    draw(figure)
    add_fallback_fonts(figure)
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=dpi, metadata={"Software": None} if kind == "png" else None)
    return buffer.getvalue()


def save_figure(path: Path, size: tuple[float, float], draw: Callable[[Figure], object]) -> None:
    """Draw on a new figure of a size in inches, and save it as PNG, PDF or SVG, by the ending of the name."""
    suffix = path.suffix.lower()
    if suffix not in FIGURE_SUFFIXES:
        raise SettingError(f"{path.name}: a figure's name ends in {', '.join(FIGURE_SUFFIXES)}.")
    with staged_file(path) as staging:
        staging.write_bytes(figure_bytes(size, draw, kind=suffix[1:]))
