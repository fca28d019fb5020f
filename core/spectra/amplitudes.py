"""The windows' amplitude spectra along true north, east and the vertical, with and without machines' lines."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import BoolArray, ComplexArray, FloatArray
from .lines import Line, find_lines, notched
from .ratio import mean_of, to_north
from .screening import Screening


@dataclass(frozen=True, eq=False)
class Amplitudes:
    """The unsmoothed spectra of the usable components, with a row for each window."""

    spectra: dict[str, ComplexArray]
    plain: dict[str, FloatArray]  # their amplitudes
    notched: dict[str, FloatArray]  # the same with the lines bridged
    lines: tuple[Line, ...]
    notch: bool  # whether the user wants the lines taken out of the curve

    @property
    def shown(self) -> dict[str, FloatArray]:
        """The amplitudes that the site's curve is made of."""
        return self.notched if self.notch else self.plain

    @property
    def shows_lines(self) -> bool:
        """Whether there are lines, and they stay in the curve."""
        return bool(self.lines) and not self.notch

    @property
    def hides_lines(self) -> bool:
        """Whether there are lines, and they are taken out of the curve."""
        return bool(self.lines) and self.notch


def amplitudes_of(screening: Screening, notch: bool) -> Amplitudes:
    """Turn the spectra to north, find machines' lines in the kept windows, and bridge them in all."""
    spectra = screening.spectra
    azimuth_deg = spectra.windows.record.azimuth_deg
    turned = to_north({name: spectra.channels[name].spectrum for name in screening.live}, azimuth_deg)
    if azimuth_deg % 360 == 0:
        plain = {name: spectra.channels[name].amplitude for name in screening.live}
    else:
        plain = {name: np.abs(turned[name]) for name in screening.live}

    means = {name: mean_of(screening.kept, rows) for name, rows in plain.items()}
    lines = find_lines(spectra.bins_hz, means, int(screening.kept.sum()))
    bridged = plain
    if lines:
        bridged = {name: notched(turned[name], spectra.smoother.step_hz, lines, plain[name]) for name in plain}
    return Amplitudes(spectra=turned, plain=plain, notched=bridged, lines=lines, notch=notch)


def mean_power(amplitudes: Mapping[str, FloatArray], kept: BoolArray) -> dict[str, FloatArray]:
    """Average each component's squared amplitudes over the kept windows."""
    return {name: mean_of(kept, np.square(rows)) for name, rows in amplitudes.items()}
