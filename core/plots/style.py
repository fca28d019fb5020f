"""Colours, layout and axes that all figures share. Nothing here touches matplotlib's global state."""

from __future__ import annotations

import copy
import io
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable

import numpy as np

from ..errors import SettingError
from ..files import staged_file
from .fonts import add_fallback_fonts

Figure = Any  # a matplotlib Figure, or a Region of one
Axes = Any

BLUE, ORANGE, GREEN, RED, PURPLE, GREY = "#2f7fc1", "#e08a1e", "#1b9e77", "#d6452f", "#9a62c9", "#8c8c8c"
SERIES = (BLUE, ORANGE, GREEN, RED, PURPLE, "#a6761d", "#e377c2", "#17becf")
# Colour and marker of each quality class; the shapes tell them apart without colour.
QUALITY_STYLE = {
    "good": ("#ffffff", "o"),
    "fair": ("#ffd34d", "s"),
    "poor": ("#f0703c", "^"),
    "no-peak": ("#9e9e9e", "D"),
    "failed": ("#d7191c", "X"),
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


@dataclass(frozen=True)
class Theme:
    ink: str = "#1d1d1d"
    paper: str = "#ffffff"


LIGHT, DARK = Theme(), Theme("#dcdcdc", "#232323")


def ramp_of(quantity: str) -> str:
    """The matplotlib name of a map's colour ramp."""
    return "Reds" if quantity.endswith("_uncertainty") else RAMPS.get(quantity, "plasma")


def colour_map(name: str) -> Any:
    """A copy of one of matplotlib's, in any of its versions."""
    from matplotlib import cm

    return copy.copy(getattr(cm, name))


def class_colour(rank: int, ranks: int) -> str:
    """From blue for a scheme's first class to red for its last, and grey for ground without one."""
    from matplotlib.colors import to_hex

    share = (rank - 1) / max(ranks - 1, 1)
    return "#bdbdbd" if rank > ranks else str(to_hex(colour_map("Spectral_r")(0.06 + 0.88 * share)))


def literal(text: object, longest: int = 60) -> str:
    """A user's text, shortened, and safe from being set as mathematics."""
    line = " ".join(str(text).split())
    return (line if len(line) <= longest else line[: longest - 1] + "…").replace("$", r"\$")


def size_inches(figure: Figure) -> tuple[float, float]:
    return figure.bbox.width / figure.dpi, figure.bbox.height / figure.dpi


def panels(
    figure: Figure,
    rows: int | list[float] = 1,
    columns: int = 1,
    margins: tuple[float, float, float, float] = (0.58, 0.45, 0.15, 0.15),
    gap: tuple[float, float] = (0.7, 0.12),
    theme: Theme = LIGHT,
) -> list[Axes]:
    """Axes row by row, with margins (left, bottom, right, top) and gaps in inches. ``rows`` may be relative heights.

    Fixed margins draw twice as fast as matplotlib's automatic layout.
    """
    width, height = size_inches(figure)
    shares = np.ones(rows) if isinstance(rows, int) else np.array(rows, dtype=float)
    wide = max(0.1, (width - margins[0] - margins[2] - gap[0] * (columns - 1)) / columns)
    heights = shares / shares.sum() * max(0.1, height - margins[1] - margins[3] - gap[1] * (len(shares) - 1))
    bottoms = height - margins[3] - np.cumsum(heights) - gap[1] * np.arange(len(shares))
    figure.set_facecolor(theme.paper)
    return [
        themed(
            figure.add_axes(
                [(margins[0] + column * (wide + gap[0])) / width, bottom / height, wide / width, high / height]
            ),
            theme,
        )
        for bottom, high in zip(bottoms, heights)
        for column in range(columns)
    ]


def themed(axes: Axes, theme: Theme) -> Axes:
    axes.set_facecolor(theme.paper)
    axes.tick_params(which="both", colors=theme.ink, labelsize=8, grid_color=GREY, grid_alpha=0.25, grid_linewidth=0.6)
    for spine in axes.spines.values():
        spine.set_color(GREY)
    for label in (axes.xaxis.label, axes.yaxis.label):
        label.set(color=theme.ink, fontsize=9)
    return axes


def log_axis(axes: Axes, which: str, low: float, high: float, label: str = "") -> None:
    """A logarithmic axis with plain numbers, as many as fit."""
    from matplotlib.ticker import NullLocator

    getattr(axes, f"set_{which}scale")("log")
    axis = getattr(axes, f"{which}axis")
    room = (axes.bbox.width if which == "x" else 1.6 * axes.bbox.height) / axes.figure.dpi
    ticks = log_ticks(low, high, int(room / 0.33))
    axis.set_ticks(ticks)
    axis.set_ticklabels([f"{tick:g}" for tick in ticks])
    axis.set_minor_locator(NullLocator())
    axis.grid(True)
    axis.set_label_text(label)
    getattr(axes, f"set_{which}lim")(low, high)


def log_ticks(low: float, high: float, most: int = 8) -> list[float]:
    """Round values between two positive ones, roughly even in the logarithm.

    >>> log_ticks(0.15, 25)
    [0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0]
    """
    from matplotlib.ticker import MaxNLocator

    low, high = sorted((low, high))
    if high < 4 * low:
        return [float(f"{t:.6g}") for t in MaxNLocator(max(2, min(most, 6))).tick_values(low, high) if low <= t <= high]
    powers = 10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high) + 1)
    for steps in ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1,))[int(high > 15 * low) :]:
        ticks = [float(f"{p * s:.6g}") for p in powers for s in steps if low * 0.999 <= p * s <= high * 1.001]
        if len(ticks) <= most:
            break
    return ticks[:: 1 + (len(ticks) - 1) // max(most, 2)]


def legend(axes: Axes, entries: list[tuple[Any, str]], theme: Theme = LIGHT, **options: Any) -> None:
    """Entries are given outright, since matplotlib would hide a label that starts with an underscore."""
    style = {
        "fontsize": 7.5,
        "framealpha": 0.8,
        "loc": "upper right",
        "handlelength": 1.5,
        "columnspacing": 1.0,
        **options,
    }
    box = axes.legend(
        [handle for handle, _ in entries], ["-"] * len(entries), facecolor=theme.paper, edgecolor="none", **style
    )
    for text, (_, label) in zip(box.get_texts(), entries):
        text.set(text=label, color=theme.ink)


def colour_bar(figure: Figure, axes: Axes, image: Any, label: str, theme: Theme = LIGHT) -> None:
    """In the right margin, which should be 0.85 inches."""
    from matplotlib.colors import LogNorm

    whole, box = axes.figure, axes.get_position()
    width, _ = size_inches(whole)
    bar = whole.colorbar(image, cax=whole.add_axes([box.x1 + 0.08 / width, box.y0, 0.12 / width, box.height]))
    if isinstance(image.norm, LogNorm):
        ticks = log_ticks(image.norm.vmin, image.norm.vmax)
        bar.set_ticks(ticks)
        bar.set_ticklabels([f"{tick:g}" for tick in ticks])
        bar.minorticks_off()
    themed(bar.ax, theme).set_ylabel(label)


def explain(figure: Figure, text: str, theme: Theme = LIGHT) -> None:
    """In place of a plot: why there is none."""
    import textwrap

    figure.set_facecolor(theme.paper)
    lines = textwrap.wrap(literal(text, 600), max(20, int(size_inches(figure)[0] * 12)))
    figure.text(0.5, 0.5, "\n".join(lines), ha="center", va="center", fontsize=9, color=theme.ink)


def figure_bytes(
    size: tuple[float, float], draw: Callable[[Figure], object], kind: str = "png", dpi: int = 130
) -> bytes:
    """Draw on a new figure of a size in inches."""
    from matplotlib.figure import Figure as NewFigure

    figure, buffer = NewFigure(size, dpi=dpi), io.BytesIO()
    draw(figure)
    add_fallback_fonts(figure)
    figure.savefig(buffer, format=kind, dpi=dpi, metadata={"Software": None} if kind == "png" else None)
    return buffer.getvalue()


def save_figure(path: Path, size: tuple[float, float], draw: Callable[[Figure], object]) -> None:
    """As PNG, PDF or SVG, by the name's ending."""
    if path.suffix.lower() not in FIGURE_SUFFIXES:
        raise SettingError(f"{path.name}: a figure's name ends in {', '.join(FIGURE_SUFFIXES)}.")
    with staged_file(path) as staging:
        staging.write_bytes(figure_bytes(size, draw, path.suffix.lower()[1:]))
