"""Write a curve as Geopsy's ``.hv``."""

from __future__ import annotations

from collections.abc import Sequence
from statistics import fmean

from .model import Curve


def geopsy_text(
    curve: Curve,
    f0_hz: float | None,
    f0_std_hz: float | None,
    position: tuple[float, float] = (0, 0),
    window_peaks_hz: Sequence[float] = (),
) -> str:
    """Write a curve in version 1.1 of the format. A curve without a peak has no f0 lines."""
    lines = ["# GEOPSY output version 1.1", f"# Number of windows = {curve.n_windows or 0}"]
    if f0_hz:
        lines += _peak_lines(curve, f0_hz, f0_std_hz or 0.0, window_peaks_hz)
    lines += [
        f"# Position\t{position[0]:.10g} {position[1]:.10g} 0",
        "# Category\tDefault",
        "# Frequency\tAverage\tMin\tMax",
    ]
    lower, upper = curve.band()
    for row in zip(curve.frequency_hz, curve.hv, lower, upper):
        lines.append("\t".join(f"{value:.6g}" for value in row))
    return "\n".join(lines) + "\n"


def _peak_lines(curve: Curve, f0_hz: float, std_hz: float, window_peaks_hz: Sequence[float]) -> list[str]:
    """Write the lines on f0. An imported curve has no windows, but its header may have stated their mean peak."""
    n_windows = curve.n_windows or 0
    if len(window_peaks_hz):
        n_windows = len(window_peaks_hz)
        mean_hz = fmean(window_peaks_hz)
    elif std_hz:
        mean_hz = curve.header.get("f0_windows", f0_hz)
    else:
        mean_hz = f0_hz
    return [
        f"# f0 from average\t{f0_hz:.6g}",
        f"# Number of windows for f0 = {n_windows}",
        f"# f0 from windows\t{mean_hz:.6g}\t{mean_hz - std_hz:.6g}\t{mean_hz + std_hz:.6g}",
        f"# Peak amplitude\t{curve.at(f0_hz):.6g}",
    ]
