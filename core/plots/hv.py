"""The H/V curve of one site, or of several overlaid."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import FloatArray
from ..formats.model import Curve
from ..peaks.measurement import kept_windows
from ..peaks.verdict import Site
from . import style
from .style import Axes, Figure, Theme

_METHOD_MARKS = {
    "lowpass": ("v", style.GREEN),
    "window": ("s", style.PURPLE),
    "phase": ("D", style.ORANGE),
    "maximum": ("P", style.GREY),
}
_MOST_WINDOWS = 80


@dataclass(frozen=True)
class View:
    """How to show a site."""

    period: bool = False
    windows: bool = True
    methods: bool = True
    theme: Theme = style.LIGHT
    behind: tuple[Curve, ...] = ()  # the neighbours' curves

    def x(self, frequency_hz: Any) -> Any:
        """From frequency to the horizontal axis, and back."""
        return 1 / frequency_hz if self.period else frequency_hz

    def frequency_axis(self, axes: Axes, frequency_hz: FloatArray, which: str = "x") -> None:
        low, high = sorted(self.x(frequency_hz[[0, -1]]))
        style.log_axis(axes, which, low, high, "Period (s)" if self.period else "Frequency (Hz)")


def draw_hv(figure: Figure, site: Site, view: View) -> None:
    """The mean curve with its scatter, the windows, each method's pick and the chosen peak."""
    curve, verdict, theme = site.curve, site.verdict, view.theme
    if curve is None:
        style.explain(
            figure,
            "This site has no H/V curve, because its vertical is dead or absent. The dock shows its phase spectrum.",
            theme,
        )
        return
    wide = style.size_inches(figure)[0] > 6
    (axes,) = style.panels(
        figure, margins=(0.5, 0.45, 0.15, 0.42 if wide else 0.6 + 0.15 * bool(view.behind)), theme=theme
    )
    x = view.x(curve.frequency_hz)
    entries = [(axes.plot(x, curve.hv, color=style.BLUE, lw=2, zorder=5)[0], "Mean")]
    if curve.log_std is not None:
        entries.append((axes.fill_between(x, *curve.band(), color=style.BLUE, alpha=0.2, lw=0, zorder=3), "±1σ"))
    behind = [
        axes.plot(view.x(c.frequency_hz), c.hv, color=style.ORANGE, lw=0.8, alpha=0.7, zorder=4)[0] for c in view.behind
    ]
    entries += [(line, "Neighbours") for line in behind[:1]]
    if view.windows:
        entries += _draw_windows(axes, site, x)
    if view.methods:
        entries += _draw_methods(axes, site, curve, view)
    low, high = site.measurement.search_hz
    for span in ((curve.frequency_hz[0], low), (high, curve.frequency_hz[-1])):
        axes.axvspan(*view.x(np.array(span)), color=style.GREY, alpha=0.12, lw=0)
    for line in site.measurement.lines:
        axes.plot(view.x(line.frequency_hz), 0, "|", color=style.RED, ms=12, transform=axes.get_xaxis_transform())
    if verdict.f0_hz:
        _draw_peak(axes, site, curve, view)
    view.frequency_axis(axes, curve.frequency_hz)
    # Noise that towers over the chosen peak runs off the top, so that the peak stays readable.
    _ratio_axis(axes, [curve], (low, high), 2.5 * curve.at(verdict.f0_hz) if verdict.f0_hz else np.inf)
    style.legend(
        axes, entries, theme, loc="lower center", bbox_to_anchor=(0.5, 1.0), ncol=5 if wide else 3, borderaxespad=0.1
    )


def _ratio_axis(axes: Axes, curves: Sequence[Curve], span: tuple[float, float], most: float = np.inf) -> None:
    top = max(c.band()[1][(c.frequency_hz >= span[0]) & (c.frequency_hz <= span[1])].max(initial=0) for c in curves)
    tallest = max(c.hv[(c.frequency_hz >= span[0]) & (c.frequency_hz <= span[1])].max(initial=0) for c in curves)
    axes.set(ylim=(0, max(3.0, min(most, 1.15 * top, 1.6 * tallest))), ylabel="H/V")
    axes.locator_params("y", nbins=7, steps=[1, 2, 5, 10], integer=True)
    axes.yaxis.grid(True)


def _draw_windows(axes: Axes, site: Site, x: FloatArray) -> list[tuple[Any, str]]:
    from matplotlib.collections import LineCollection

    windows = site.measurement.windows
    if windows is None or windows.log_hv is None:
        return []
    kept = kept_windows(site.measurement, site.edit.dropped_s, restored_s=site.edit.restored_s)
    entries: list[tuple[Any, str]] = []
    for rows, colour, label in ((~kept, style.GREY, "Rejected"), (kept, style.BLUE, "Windows")):
        if rows.any():
            curves = np.exp(windows.log_hv[rows][:: 1 + rows.sum() // _MOST_WINDOWS, ::2])
            lines = np.stack([np.broadcast_to(x[::2], curves.shape), curves], axis=2)
            drawn = axes.add_collection(
                LineCollection(lines, colors=colour, lw=0.5, alpha=0.35, zorder=2), autolim=False
            )
            entries.insert(0, (drawn, f"{label} ({rows.sum()})"))
    return entries


def _draw_methods(axes: Axes, site: Site, curve: Curve, view: View) -> list[tuple[Any, str]]:
    entries = []
    if site.measurement.lowpass is not None:
        (line,) = axes.plot(
            view.x(curve.frequency_hz), site.measurement.lowpass, color=style.GREEN, lw=1, ls="--", zorder=4
        )
        entries.append((line, "Low-pass curve"))
    for row, (method, (marker, colour)) in enumerate(_METHOD_MARKS.items()):
        if pick := site.verdict.picks.get(method):
            place = axes.get_xaxis_transform()
            entries.append(
                (
                    axes.plot(view.x(pick), 0.04 + 0.04 * row, marker, color=colour, ms=5, zorder=7, transform=place)[
                        0
                    ],
                    method,
                )
            )
    return entries


def _draw_peak(axes: Axes, site: Site, curve: Curve, view: View) -> None:
    verdict = site.verdict
    f0 = verdict.f0_hz or 1.0
    if verdict.interval_hz:
        axes.axvspan(*view.x(np.array(verdict.interval_hz)), color=style.RED, alpha=0.1, lw=0)
    axes.axvline(view.x(f0), color=style.RED, lw=1, zorder=6)
    axes.plot(view.x(f0), curve.at(f0), "o", color=style.RED, ms=6, zorder=8)
    for other in verdict.others:
        axes.plot(
            view.x(other.frequency_hz), curve.at(other.frequency_hz), "o", mfc="none", color=style.RED, ms=6, zorder=8
        )
    if verdict.picked_by in ("manual", "neighbours") and verdict.automatic_f0_hz:
        axes.axvline(view.x(verdict.automatic_f0_hz), color=style.RED, lw=1, ls=":")
    on_left = (f0**2 < curve.frequency_hz[0] * curve.frequency_hz[-1]) != view.period
    axes.annotate(
        f"T0 = {1 / f0:.3g} s" if view.period else f"f0 = {f0:.3g} Hz",
        (view.x(f0), 1),
        xycoords=axes.get_xaxis_transform(),
        xytext=(6 if on_left else -6, -5),
        textcoords="offset points",
        ha="left" if on_left else "right",
        va="top",
        fontsize=9,
        fontweight="bold",
        color=style.RED,
        zorder=9,
        bbox={"facecolor": view.theme.paper, "alpha": 0.75, "lw": 0, "pad": 1},
    )


def draw_overlay(
    figure: Figure, curves: Sequence[tuple[str, Curve, float | None]], view: View, band: bool = False
) -> None:
    """Named curves, each with its peak if it has one."""
    if not curves:
        style.explain(figure, "None of these sites has a curve.", view.theme)
        return
    (axes,) = style.panels(figure, theme=view.theme)
    entries = []
    for number, (name, curve, f0) in enumerate(curves):
        colour, dashes = style.SERIES[number % len(style.SERIES)], ("-", "--", ":")[number // len(style.SERIES) % 3]
        (line,) = axes.plot(view.x(curve.frequency_hz), curve.hv, color=colour, ls=dashes, lw=1.4)
        entries.append((line, style.literal(name, 26)))
        if band:
            axes.fill_between(view.x(curve.frequency_hz), *curve.band(), color=colour, alpha=0.15, lw=0)
        if f0:
            axes.plot(view.x(f0), curve.at(f0), "o", color=colour, ms=5)
    ends = np.array([min(c.frequency_hz[0] for _, c, _ in curves), max(c.frequency_hz[-1] for _, c, _ in curves)])
    view.frequency_axis(axes, ends)
    _ratio_axis(axes, [curve for _, curve, _ in curves], (max(ends[0], min(0.2, ends[1] / 4)), ends[1]))
    style.legend(axes, entries[:16], view.theme, ncol=1 + (len(entries) > 8))
