"""An outline of the record, small enough to store and good enough to draw."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray, quantile
from ..formats.model import Record
from ..formats.spool import STRETCH, stretches

_POINTS = 500  # an outline has about this many


@dataclass(frozen=True, eq=False)
class Outline:
    """For each component, the lowest and highest sample (two rows) from each time on, scaled to ±1. Gaps are NaN."""

    time_s: FloatArray
    extremes: dict[str, FloatArray]


def outline(record: Record) -> Outline:
    """Outline a record. All components share one scale, so that their sizes can be compared."""
    step = max(1, sum(map(len, record.segments)) // _POINTS)
    segments = [segment for segment in record.segments if len(segment) >= step]
    if not segments:
        segments = [max(record.segments, key=len)]

    times_s = []
    for segment in segments:
        times_s.append(segment.offset_s + np.arange(0, len(segment), step) / record.rate_hz)
        times_s.append(np.full(1, np.nan))
    time_s = np.concatenate(times_s)

    centred = {}
    for name in record.components:
        parts = []
        for segment in segments:
            parts.append(_extremes(segment.samples[name], step))
            parts.append(np.full((2, 1), np.nan))
        extremes = np.hstack(parts)
        middle = quantile((extremes[0] + extremes[1])[np.isfinite(time_s)]) / 2
        centred[name] = extremes - middle

    largest = max(np.nanmax(abs(values)) for values in centred.values()) or 1.0
    scaled = {name: (values / largest).astype(np.float16) for name, values in centred.items()}
    return Outline(time_s.astype(np.float32), scaled)


def _extremes(samples: FloatArray, step: int) -> FloatArray:
    """Find the lowest and the highest of every ``step`` samples, in two rows. A long record is read in stretches."""
    found = []
    for stretch in stretches(samples, step * max(1, STRETCH // step)):
        starts = np.arange(0, len(stretch), step)
        found.append([np.minimum.reduceat(stretch, starts), np.maximum.reduceat(stretch, starts)])
    return np.hstack(found)
