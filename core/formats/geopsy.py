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
    """Version 1.1 of the format. A curve without a peak has no f0 lines."""
    lines = ["# GEOPSY output version 1.1", f"# Number of windows = {curve.n_windows or 0}"]
    if f0_hz:
        spread = f0_std_hz or 0.0
        imported = curve.header.get("f0_windows", f0_hz) if spread else f0_hz
        mean = fmean(window_peaks_hz) if len(window_peaks_hz) else imported
        lines += [
            f"# f0 from average\t{f0_hz:.6g}",
            f"# Number of windows for f0 = {len(window_peaks_hz) or curve.n_windows or 0}",
            f"# f0 from windows\t{mean:.6g}\t{mean - spread:.6g}\t{mean + spread:.6g}",
            f"# Peak amplitude\t{curve.at(f0_hz):.6g}",
        ]
    lines += [
        f"# Position\t{position[0]:.10g} {position[1]:.10g} 0",
        "# Category\tDefault",
        "# Frequency\tAverage\tMin\tMax",
    ]
    lines += ["\t".join(f"{value:.6g}" for value in row) for row in zip(curve.frequency_hz, curve.hv, *curve.band())]
    return "\n".join(lines) + "\n"
