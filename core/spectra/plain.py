"""The H/V curve and nothing else, for when that is all that is wanted."""

from __future__ import annotations

import numpy as np

from ..errors import InputError
from ..formats.model import Curve, Record
from ..settings import Settings
from .prepare import prepare
from .ratio import log_spectra, mean_curve, to_north
from .transform import smoother_for
from .windows import choose_windows, detrended, scale_for, transformed


def plain_curve(record: Record, settings: Settings | None = None) -> Curve:
    """The mean over all windows. It equals the full analysis with ``rejection=none``, but checks no channel."""
    settings = settings or Settings()
    record = prepare(record, settings)
    if "Z" not in record.components:
        raise InputError("H/V needs a vertical component.")
    windows = choose_windows(record, settings)
    smoother, n_bins = smoother_for(windows, settings)
    arrays = [samples for segment in record.segments for samples in segment.samples.values()]
    scale = scale_for(max(float(samples.max()) - float(samples.min()) for samples in arrays))
    shape = (len(windows), min(n_bins, windows.n_samples // 2 + 1))
    spectra = {name: np.empty(shape, np.complex64) for name in record.components}
    for name, spectrum in spectra.items():
        first = 0
        for block in windows.blocks(name):
            spectrum[first : (first := first + len(block))] = transformed(
                detrended(block, scale), settings.taper, n_bins
            )
    turned = to_north(spectra, record.azimuth_deg)
    amplitudes = {name: abs(values) for name, values in turned.items()}
    horizontal, vertical = log_spectra(
        amplitudes, settings.horizontal, smoother, settings.averaging == "energy", turned
    )
    return mean_curve(smoother.axis.frequency_hz, horizontal - vertical, settings.averaging, windows.length_s, vertical)
