"""An outline of the record, small enough to store and good enough to draw."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray, quantile
from ..formats.model import Record
from ..formats.spool import STRETCH, stretches

_POINTS = 500


@dataclass(frozen=True, eq=False)
class Outline:
    """For each component, the lowest and highest sample (two rows) from each time on, scaled to ±1. Gaps are NaN."""

    time_s: FloatArray
    extremes: dict[str, FloatArray]


def outline(record: Record) -> Outline:
    """All components share one scale, so that their sizes can be compared."""
    step = max(1, sum(map(len, record.segments)) // _POINTS)
    segments = [segment for segment in record.segments if len(segment) >= step] or [max(record.segments, key=len)]
    edges = [np.arange(0, len(segment), step) for segment in segments]
    time = np.concatenate([np.r_[s.offset_s + e / record.rate_hz, np.nan] for s, e in zip(segments, edges)])
    extremes = {}
    for name in record.components:
        rows = np.hstack([np.c_[_extremes(one.samples[name], step), [np.nan] * 2] for one in segments])
        extremes[name] = rows - quantile((rows[0] + rows[1])[np.isfinite(time)]) / 2
    largest = max(np.nanmax(abs(values)) for values in extremes.values()) or 1.0
    return Outline(time.astype(np.float32), {name: (v / largest).astype(np.float16) for name, v in extremes.items()})


def _extremes(samples: FloatArray, step: int) -> FloatArray:
    found = [
        [pick.reduceat(part, np.arange(0, len(part), step)) for pick in (np.minimum, np.maximum)]
        for part in stretches(samples, step * max(1, STRETCH // step))
    ]
    return np.hstack(found)
