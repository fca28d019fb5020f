"""The H/V curve and nothing else, for when that is all that is wanted."""

from __future__ import annotations

import numpy as np

from ..arrays import ComplexArray
from ..errors import InputError
from ..formats.model import Curve, Record
from ..settings import Settings
from .prepare import prepare
from .ratio import log_spectra, mean_curve, to_north
from .transform import smoother_for
from .windows import Windows, choose_windows, detrended, scale_for, transformed


def plain_curve(record: Record, settings: Settings | None = None) -> Curve:
    """Average H/V over all windows. This equals the full analysis with ``rejection=none``, but checks no channel."""
    settings = settings or Settings()
    record = prepare(record, settings)
    if "Z" not in record.components:
        raise InputError("H/V needs a vertical component.")
    windows = choose_windows(record, settings)
    smoother, n_bins = smoother_for(windows, settings)
    scale = scale_for(_widest_span(record))
    spectra = {name: _spectra(windows, name, scale, settings.taper, n_bins) for name in record.components}

    turned = to_north(spectra, record.azimuth_deg)
    amplitudes = {name: np.abs(values) for name, values in turned.items()}
    by_energy = settings.averaging == "energy"
    horizontal, vertical = log_spectra(amplitudes, settings.horizontal, smoother, by_energy, turned)
    return mean_curve(smoother.axis.frequency_hz, horizontal - vertical, settings.averaging, windows.length_s, vertical)


def _widest_span(record: Record) -> float:
    """Find the widest range of samples in any component of any segment."""
    arrays = [samples for segment in record.segments for samples in segment.samples.values()]
    return max(float(samples.max()) - float(samples.min()) for samples in arrays)


def _spectra(windows: Windows, component: str, scale: float, taper: float, n_bins: int) -> ComplexArray:
    """Transform every window of one component."""
    spectra = np.empty((len(windows), min(n_bins, windows.n_samples // 2 + 1)), np.complex64)
    for numbers, block in windows.numbered_blocks(component):
        spectra[numbers] = transformed(detrended(block, scale), taper, n_bins)
    return spectra
