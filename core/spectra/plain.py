"""The H/V curve and nothing else, for when that is all that is wanted."""

from __future__ import annotations

import numpy as np

from ..errors import InputError
from ..formats.model import Curve, Record
from ..settings import Settings
from .prepare import prepare
from .ratio import FLOOR, horizontal_of, mean_curve, to_north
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
    both = np.empty((2, len(windows), min(n_bins, windows.n_samples // 2 + 1)), np.float32)
    first = 0
    for blocks in zip(*map(windows.blocks, record.components)):
        spectra = {
            name: transformed(detrended(block, scale), settings.taper, n_bins)
            for name, block in zip(record.components, blocks)
        }
        amplitudes = {name: abs(values) for name, values in to_north(spectra, record.azimuth_deg).items()}
        here = slice(first, first := first + len(blocks[0]))
        both[0, here], both[1, here] = horizontal_of(amplitudes, settings.horizontal), amplitudes["Z"]
    horizontal, vertical = np.split(smoother(both.reshape(2 * len(windows), -1)) + FLOOR, 2)
    return mean_curve(smoother.axis.frequency_hz, np.log(horizontal / vertical), settings.averaging, windows.length_s)
