"""A fitted depth law among its boreholes, and against the published laws."""

from __future__ import annotations

import numpy as np

from ..arrays import Z95
from ..ground.calibration import Calibration
from . import style
from .style import Figure


def draw_calibration(figure: Figure, calibration: Calibration) -> None:
    """The fit with its 95% intervals, and the ranking by median error."""
    left, right = style.panels(figure, columns=2, margins=(0.65, 0.45, 0.2, 0.3), gap=(1.1, 0))
    law = calibration.law
    frequency = np.geomspace(law.low_hz / 1.15, law.high_hz * 1.15, 100)
    depth = law.depth(frequency)
    entries = [
        (left.plot(calibration.f0_hz, calibration.depth_m, "o", color="black", ms=3.5, zorder=4)[0], "Boreholes"),
        (left.plot(frequency, depth, color=style.BLUE)[0], f"h = {law.a:.4g} f^{law.b:.4g}"),
    ]
    for of_mean, alpha, label in ((True, 0.35, "95% confidence"), (False, 0.13, "95% prediction")):
        factor = np.exp(Z95 * law.error(frequency, of_mean))
        entries.append(
            (left.fill_between(frequency, depth / factor, depth * factor, color=style.BLUE, alpha=alpha, lw=0), label)
        )
    for (name, unit), colour in zip(calibration.units.items(), style.SERIES[1:]):
        ends = np.array([unit.law.low_hz, unit.law.high_hz])
        left.plot(unit.f0_hz, unit.depth_m, "o", color=colour, ms=3.5, zorder=5)
        entries.append((left.plot(ends, unit.law.depth(ends), color=colour)[0], style.literal(name, 20)))
    style.log_axis(left, "x", frequency[0], frequency[-1], "f0 (Hz)")
    style.log_axis(
        left,
        "y",
        min(depth[-1], calibration.depth_m.min()) / 1.3,
        max(depth[0], calibration.depth_m.max()) * 1.3,
        "Depth (m)",
    )
    style.legend(left, entries)
    names, errors = zip(*calibration.ranking()[::-1])
    right.barh(
        names, 100 * np.array(errors), color=[style.BLUE if name == "this fit" else style.GREY for name in names]
    )
    for place, error in enumerate(errors):
        right.text(100 * error, place, f" {error:.0%}", fontsize=8, va="center")
    right.set(xlabel="Median error at the boreholes (%)", xlim=(0, 115 * max(errors) + 1))
    right.set_title("This fit is judged on left-out boreholes", fontsize=9)
