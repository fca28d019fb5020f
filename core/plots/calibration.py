"""A fitted depth law among its boreholes, and against the published laws."""

from __future__ import annotations

import numpy as np

from ..arrays import Z95
from ..ground.calibration import Calibration
from . import style
from .style import Axes, Figure, LegendEntry, Margins


def draw_calibration(figure: Figure, calibration: Calibration) -> None:
    """Draw the fit with its 95% intervals, and beside it the ranking of the laws by median error."""
    left, right = style.panels(figure, columns=2, margins=Margins(left=0.65, right=0.2, top=0.3), gap=(1.1, 0))
    _draw_fit(left, calibration)
    _draw_ranking(right, calibration)


def _draw_fit(axes: Axes, calibration: Calibration) -> None:
    law = calibration.law
    frequency_hz = np.geomspace(law.low_hz / 1.15, law.high_hz * 1.15, 100)
    depth_m = law.depth(frequency_hz)
    (boreholes,) = axes.plot(calibration.f0_hz, calibration.depth_m, "o", color="black", ms=3.5, zorder=4)
    (fit,) = axes.plot(frequency_hz, depth_m, color=style.BLUE)
    entries = [(boreholes, "Boreholes"), (fit, f"h = {law.a:.4g} f^{law.b:.4g}")]
    for of_mean, alpha, label in ((True, 0.35, "95% confidence"), (False, 0.13, "95% prediction")):
        factor = np.exp(Z95 * law.error(frequency_hz, of_mean))
        band = axes.fill_between(frequency_hz, depth_m / factor, depth_m * factor, color=style.BLUE, alpha=alpha, lw=0)
        entries.append((band, label))
    entries += _draw_units(axes, calibration)

    shallowest_m = min(depth_m[-1], calibration.depth_m.min())
    deepest_m = max(depth_m[0], calibration.depth_m.max())
    style.log_axis(axes, "x", frequency_hz[0], frequency_hz[-1], "f0 (Hz)")
    style.log_axis(axes, "y", shallowest_m / 1.3, deepest_m * 1.3, "Depth (m)")
    style.legend(axes, entries)


def _draw_units(axes: Axes, calibration: Calibration) -> list[LegendEntry]:
    """Draw the boreholes and the law of each geological unit in a colour of its own."""
    entries: list[LegendEntry] = []
    for (name, unit), colour in zip(calibration.units.items(), style.SERIES[1:]):
        axes.plot(unit.f0_hz, unit.depth_m, "o", color=colour, ms=3.5, zorder=5)
        ends_hz = np.array([unit.law.low_hz, unit.law.high_hz])
        (line,) = axes.plot(ends_hz, unit.law.depth(ends_hz), color=colour)
        entries.append((line, style.literal(name, longest=20)))
    return entries


def _draw_ranking(axes: Axes, calibration: Calibration) -> None:
    """Draw a bar for each law's median error, with the best at the top."""
    worst_first = calibration.ranking()[::-1]
    names = [name for name, _ in worst_first]
    errors = [error for _, error in worst_first]
    colours = [style.BLUE if name == "this fit" else style.GREY for name in names]
    axes.barh(names, 100 * np.array(errors), color=colours)
    for place, error in enumerate(errors):
        axes.text(100 * error, place, f" {error:.0%}", fontsize=8, va="center")
    axes.set(xlabel="Median error at the boreholes (%)", xlim=(0, 115 * max(errors) + 1))
    axes.set_title("This fit is judged on left-out boreholes", fontsize=9)
