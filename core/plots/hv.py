"""The H/V curve of one site, or of several overlaid."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import overload

import numpy as np

from ..arrays import FloatArray
from ..formats.model import Curve
from ..peaks.measurement import kept_windows
from ..peaks.verdict import Site, Verdict
from . import style
from .style import Axes, Figure, LegendEntry, Margins, Theme

_METHOD_MARKS = {
    "lowpass": ("v", style.GREEN),
    "window": ("s", style.PURPLE),
    "phase": ("D", style.ORANGE),
    "maximum": ("P", style.GREY),
}
_NO_CURVE = "This site has no H/V curve, because its vertical is dead or absent. The dock shows its phase spectrum."
_MOST_WINDOWS = 80  # that are drawn of the kept ones, and of the rejected ones
_WIDE_FROM_IN = 6  # a narrower figure has fewer columns, and so more rows, in its legend
_TOP_OVER_PEAK = 2.5  # noise that towers over the chosen peak runs off the top, so that the peak stays readable

# Overlaid curves take each colour in turn, and then the next dashes.
_DASHES = ("-", "--", ":")
_LEGEND_ROWS = 8


@dataclass(frozen=True)
class View:
    """The choices of how a site is shown: against period or frequency, and with what beside its mean curve."""

    period: bool = False
    windows: bool = True
    methods: bool = True
    theme: Theme = style.LIGHT
    behind: tuple[Curve, ...] = ()  # the neighbours' curves

    @overload
    def x(self, frequency_hz: float) -> float: ...

    @overload
    def x(self, frequency_hz: FloatArray) -> FloatArray: ...

    def x(self, frequency_hz: float | FloatArray) -> float | FloatArray:
        """Convert from frequency to the horizontal axis, or back."""
        return 1 / frequency_hz if self.period else frequency_hz

    def frequency_axis(self, axes: Axes, frequency_hz: FloatArray, which: str = "x") -> None:
        """Make an axis of frequency or period, from the first of some frequencies to the last."""
        low, high = sorted(self.x(frequency_hz[[0, -1]]))
        style.log_axis(axes, which, low, high, "Period (s)" if self.period else "Frequency (Hz)")


def draw_hv(figure: Figure, site: Site, view: View) -> None:
    """Draw the mean curve with its scatter, the windows, each method's pick and the chosen peak."""
    curve = site.curve
    if curve is None:
        style.explain(figure, _NO_CURVE, view.theme)
        return
    legend_columns, legend_height_in = _legend_layout(figure, view)
    (axes,) = style.panels(figure, margins=Margins(left=0.5, top=legend_height_in), theme=view.theme)

    entries = _draw_mean(axes, curve, view)
    entries += _draw_neighbours(axes, view)
    if view.windows:
        entries += _draw_windows(axes, site, view.x(curve.frequency_hz))
    if view.methods:
        entries += _draw_methods(axes, site, curve, view)
    _shade_unsearched(axes, curve, site.measurement.search_hz, view)
    for line in site.measurement.lines:
        axes.plot(view.x(line.frequency_hz), 0, "|", color=style.RED, ms=12, transform=axes.get_xaxis_transform())
    highest_top = np.inf
    if f0_hz := site.verdict.f0_hz:
        _draw_peaks(axes, f0_hz, site.verdict, curve, view)
        _label_peak(axes, f0_hz, curve, view)
        highest_top = _TOP_OVER_PEAK * curve.at(f0_hz)

    view.frequency_axis(axes, curve.frequency_hz)
    _ratio_axis(axes, [curve], site.measurement.search_hz, highest_top)
    style.legend(
        axes, entries, view.theme, loc="lower center", bbox_to_anchor=(0.5, 1.0), ncol=legend_columns, borderaxespad=0.1
    )


def _legend_layout(figure: Figure, view: View) -> tuple[int, float]:
    """Choose the number of columns of the legend over a site's curve, and its height in inches."""
    width_in, _ = style.size_inches(figure)
    if width_in > _WIDE_FROM_IN:
        return 5, 0.42
    return 3, 0.75 if view.behind else 0.6


def _ratio_axis(axes: Axes, curves: Sequence[Curve], span_hz: tuple[float, float], highest_top: float = np.inf) -> None:
    """Scale the H/V axis to hold the curves within a span, and their scatter unless that is very wide."""
    low_hz, high_hz = span_hz
    band_tops = []
    curve_tops = []
    for curve in curves:
        inside = (curve.frequency_hz >= low_hz) & (curve.frequency_hz <= high_hz)
        _, upper = curve.band()
        band_tops.append(upper[inside].max(initial=0))
        curve_tops.append(curve.hv[inside].max(initial=0))
    top = min(highest_top, 1.15 * max(band_tops), 1.6 * max(curve_tops))
    axes.set(ylim=(0, max(style.LOWEST_HV_TOP, top)), ylabel="H/V")
    axes.locator_params("y", nbins=7, steps=[1, 2, 5, 10], integer=True)
    axes.yaxis.grid(True)


def _draw_mean(axes: Axes, curve: Curve, view: View) -> list[LegendEntry]:
    x = view.x(curve.frequency_hz)
    (mean,) = axes.plot(x, curve.hv, color=style.BLUE, lw=2, zorder=5)
    if curve.log_std is None:
        return [(mean, "Mean")]
    band = axes.fill_between(x, *curve.band(), color=style.BLUE, alpha=0.2, lw=0, zorder=3)
    return [(mean, "Mean"), (band, "±1σ")]


def _draw_neighbours(axes: Axes, view: View) -> list[LegendEntry]:
    lines = []
    for curve in view.behind:
        lines += axes.plot(view.x(curve.frequency_hz), curve.hv, color=style.ORANGE, lw=0.8, alpha=0.7, zorder=4)
    return [(lines[0], "Neighbours")] if lines else []


def _draw_windows(axes: Axes, site: Site, x: FloatArray) -> list[LegendEntry]:
    """Draw the kept windows over the rejected ones. For speed, only some are drawn, at every other frequency."""
    from matplotlib.collections import LineCollection

    windows = site.measurement.windows
    if windows is None or windows.log_hv is None:
        return []
    kept = kept_windows(site.measurement, site.edit.dropped_s, restored_s=site.edit.restored_s)
    entries: list[LegendEntry] = []
    for chosen, colour, label in ((~kept, style.GREY, "Rejected"), (kept, style.BLUE, "Windows")):
        count = chosen.sum()
        if not count:
            continue
        step = 1 + count // _MOST_WINDOWS
        hv = np.exp(windows.log_hv[chosen][::step, ::2])
        points = np.stack([np.broadcast_to(x[::2], hv.shape), hv], axis=2)
        lines = LineCollection(points, colors=colour, lw=0.5, alpha=0.35, zorder=2)
        axes.add_collection(lines, autolim=False)
        entries.append((lines, f"{label} ({count})"))
    return entries[::-1]


def _draw_methods(axes: Axes, site: Site, curve: Curve, view: View) -> list[LegendEntry]:
    """Draw the low-pass curve, and mark each published picker's choice in a row of its own above the axis."""
    entries: list[LegendEntry] = []
    lowpass = site.measurement.lowpass
    if lowpass is not None:
        (line,) = axes.plot(view.x(curve.frequency_hz), lowpass, color=style.GREEN, lw=1, ls="--", zorder=4)
        entries.append((line, "Low-pass curve"))
    transform = axes.get_xaxis_transform()
    for row, (method, (marker, colour)) in enumerate(_METHOD_MARKS.items()):
        if pick_hz := site.verdict.picks.get(method):
            height = 0.04 + 0.04 * row
            (mark,) = axes.plot(view.x(pick_hz), height, marker, color=colour, ms=5, zorder=7, transform=transform)
            entries.append((mark, method))
    return entries


def _shade_unsearched(axes: Axes, curve: Curve, search_hz: tuple[float, float], view: View) -> None:
    low_hz, high_hz = search_hz
    for span_hz in ((curve.frequency_hz[0], low_hz), (high_hz, curve.frequency_hz[-1])):
        axes.axvspan(*view.x(np.array(span_hz)), color=style.GREY, alpha=0.12, lw=0)


def _draw_peaks(axes: Axes, f0_hz: float, verdict: Verdict, curve: Curve, view: View) -> None:
    """Mark f0 with its interval, the other real peaks, and the picker's own choice if that was overruled."""
    if verdict.interval_hz:
        axes.axvspan(*view.x(np.array(verdict.interval_hz)), color=style.RED, alpha=0.1, lw=0)
    axes.axvline(view.x(f0_hz), color=style.RED, lw=1, zorder=6)
    axes.plot(view.x(f0_hz), curve.at(f0_hz), "o", color=style.RED, ms=6, zorder=8)
    for other in verdict.others:
        other_hz = other.frequency_hz
        axes.plot(view.x(other_hz), curve.at(other_hz), "o", mfc="none", color=style.RED, ms=6, zorder=8)
    if verdict.picked_by in ("manual", "neighbours") and verdict.automatic_f0_hz:
        axes.axvline(view.x(verdict.automatic_f0_hz), color=style.RED, lw=1, ls=":")


def _label_peak(axes: Axes, f0_hz: float, curve: Curve, view: View) -> None:
    """Write the peak's frequency or period at the top of its line, on the side that has more room."""
    below_middle = f0_hz**2 < curve.frequency_hz[0] * curve.frequency_hz[-1]
    in_left_half = not below_middle if view.period else below_middle
    axes.annotate(
        f"T0 = {1 / f0_hz:.3g} s" if view.period else f"f0 = {f0_hz:.3g} Hz",
        (view.x(f0_hz), 1),
        xycoords=axes.get_xaxis_transform(),
        xytext=(6 if in_left_half else -6, -5),
        textcoords="offset points",
        ha="left" if in_left_half else "right",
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
    """Draw several curves, each given with its name and its f0 in Hz, if it has one. ``band`` adds their scatter."""
    if not curves:
        style.explain(figure, "None of these sites has a curve.", view.theme)
        return
    (axes,) = style.panels(figure, theme=view.theme)
    entries = []
    for number, (name, curve, f0_hz) in enumerate(curves):
        turn, colour_number = divmod(number, len(style.SERIES))
        colour = style.SERIES[colour_number]
        x = view.x(curve.frequency_hz)
        (line,) = axes.plot(x, curve.hv, color=colour, ls=_DASHES[turn % len(_DASHES)], lw=1.4)
        entries.append((line, style.literal(name, longest=26)))
        if band:
            axes.fill_between(x, *curve.band(), color=colour, alpha=0.15, lw=0)
        if f0_hz:
            axes.plot(view.x(f0_hz), curve.at(f0_hz), "o", color=colour, ms=5)

    drawn = [curve for _, curve, _ in curves]
    low_hz = min(curve.frequency_hz[0] for curve in drawn)
    high_hz = max(curve.frequency_hz[-1] for curve in drawn)
    view.frequency_axis(axes, np.array([low_hz, high_hz]))
    scaled_from_hz = max(low_hz, min(0.2, high_hz / 4))  # noise at the lowest frequencies does not set the scale
    _ratio_axis(axes, drawn, (scaled_from_hz, high_hz))
    style.legend(axes, entries[: 2 * _LEGEND_ROWS], view.theme, ncol=2 if len(entries) > _LEGEND_ROWS else 1)
