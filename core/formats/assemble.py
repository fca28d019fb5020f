"""From the traces of a site's files to one record: one rate, one time base, split at every gap."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ..arrays import FloatArray, true_runs
from ..errors import InputError
from ..limits import MAX_SAMPLES, check_limit
from ..settings import Settings
from .components import COMPONENT_NAMES, choose_components, mapping_of
from .model import OVERRULES, Record, Segment, Trace
from .sensors import on_one_scale
from .spool import changed, joined, stretches

Run = tuple[int, FloatArray]  # index of the first sample on the common time base, and the samples

_SAME_RATE = 1e-4
_CONFLICT_S = 30.0
_WILD = 1e9  # times the usual sample: more than any digitiser spans


def assemble(traces: list[Trace], settings: Settings) -> Record:
    """Choose the three components, bring them to one rate, and keep the times that they all cover."""
    damage = tuple(dict.fromkeys(trace.damage for trace in traces if trace.damage))
    check_limit(sum(len(trace.samples) for trace in traces), MAX_SAMPLES, "samples")
    usable = [trace for trace in traces if len(trace.samples) and 1e-3 < trace.rate_hz < 1e7]
    if not usable:
        raise InputError("there are no samples with a usable sampling rate.")
    components, notes = choose_components(usable, settings)
    components, more, doubts = on_one_scale(components, settings)
    notes += more
    components = _at_stated_rate(components, settings, notes)
    chosen = [trace for found in components.values() for trace in found]
    timed = all(trace.start_s is not None for trace in chosen)
    if not timed:
        components = _one_after_another(components)
    rate = min(_main_rate(found) for found in components.values())
    if any(trace.rate_hz > rate * (1 + _SAME_RATE) for trace in chosen):
        notes.append(f"The sampling rates differ; all were brought to {rate:g} Hz.")
    if any(trace.rate_hz < rate * (1 - _SAME_RATE) for trace in chosen):
        notes.append(f"Parts sampled below {rate:g} Hz were left out.")
    origin = min(trace.start_s or 0.0 for found in components.values() for trace in found)
    runs = {name: _runs(found, origin, rate, name) for name, found in components.items()}
    spans = _common_spans(runs)
    if not spans:
        raise InputError("the components have no time in common. Check that the files belong to one recording.")
    if len(spans) > 1:
        notes.append(f"The record has {len(spans) - 1} gap(s); no window crosses one.")
    azimuth, mirrored = _orientation(components, settings)
    if mirrored:
        spans = [(first, {**part, "E": changed(part["E"], lambda east: -east.astype(float))}) for first, part in spans]
    return Record(
        segments=tuple(Segment((first - spans[0][0]) / rate, part) for first, part in spans),
        rate_hz=rate,
        start_s=origin + spans[0][0] / rate if timed else None,
        azimuth_deg=azimuth,
        position=next((trace.position for trace in chosen if trace.position), None),
        notes=tuple(notes),
        damage=damage,
        channels=mapping_of(chosen),
        doubts=doubts,
    )


def _at_stated_rate(components: dict[str, list[Trace]], settings: Settings, notes: list[str]) -> dict[str, list[Trace]]:
    """The setting corrects a header's rate, and with it the times of all later pieces."""
    stated = min(_main_rate(found) for found in components.values())
    factor = (settings.sampling_rate or stated) / stated
    if abs(factor - 1) <= _SAME_RATE:
        return components
    notes.append(f"sampling_rate={settings.sampling_rate:g} {OVERRULES}, which states {stated:g} Hz.")
    origin = min(trace.start_s or 0.0 for found in components.values() for trace in found)
    return {
        name: [
            replace(t, rate_hz=t.rate_hz * factor, start_s=t.start_s and origin + (t.start_s - origin) / factor)
            for t in found
        ]
        for name, found in components.items()
    }


def _one_after_another(components: dict[str, list[Trace]]) -> dict[str, list[Trace]]:
    """Give undated files times in the order listed, with a gap between, since nothing says that they join."""
    if len({len(found) for found in components.values()}) > 1:
        raise InputError("the files state no start times, and the components have different numbers of files.")
    lengths = [max(len(trace.samples) / trace.rate_hz for trace in part) for part in zip(*components.values())]
    starts = np.cumsum([0.0, *(length + 10 for length in lengths)])
    return {
        name: [replace(trace, start_s=float(start)) for trace, start in zip(found, starts)]
        for name, found in components.items()
    }


def _main_rate(traces: list[Trace]) -> float:
    """The lowest rate that holds a fair share of the samples, so that one damaged header cannot set it."""
    counts: dict[float, int] = Counter()
    for trace in traces:
        counts[trace.rate_hz] += len(trace.samples)
    return min(rate for rate, count in counts.items() if count >= 0.1 * max(counts.values()))


def _resampled(samples: FloatArray, rate: float, target: float) -> FloatArray:
    if rate <= target * (1 + _SAME_RATE):
        return samples
    from scipy.signal import firwin, resample_poly  # slow to import, and seldom needed

    ratio = Fraction(target / rate).limit_denominator(2000)
    if not ratio or len(samples) < 2:
        return samples[:0]
    taps = firwin(120 * ratio.denominator + 1, 1 / ratio.denominator, window=("kaiser", 8.0))
    return resample_poly(np.asarray(samples, float), ratio.numerator, ratio.denominator, window=taps, padtype="line")


def _finite_stretches(samples: FloatArray) -> list[tuple[int, int]]:
    """Between the samples that are missing, or so wild that they can only be damage or a no-data code."""
    if samples.dtype.kind != "f":
        return [(0, len(samples))]
    some = np.sort(abs(samples[:: 1 + len(samples) // 200]))
    usual, largest = float(some[len(some) * 3 // 4]), float(np.finfo(samples.dtype).max)
    limit = min(_WILD * usual, largest) if usual > 0 else largest
    if all(-limit <= part.min() and part.max() <= limit for part in stretches(samples)):
        return [(0, len(samples))]
    return true_runs(np.concatenate([abs(part) <= limit for part in stretches(samples)]))


def _runs(traces: list[Trace], origin: float, rate: float, name: str) -> list[Run]:
    """One component as runs in time order that do not overlap. Pieces that meet become one run."""
    pieces = [
        (
            ((trace.start_s or 0.0) - origin + first / trace.rate_hz) * rate,
            _resampled(trace.samples[first:last], trace.rate_hz, rate),
        )
        for trace in traces
        if trace.rate_hz >= rate * (1 - _SAME_RATE)
        for first, last in _finite_stretches(trace.samples)
    ]
    runs: list[tuple[int, list[FloatArray]]] = []
    end = 0
    for start, samples in sorted(pieces, key=lambda piece: (piece[0], -len(piece[1]))):
        first = round(start)
        joins = bool(runs) and first == end
        if runs and first < end:
            shared = min(end - first, len(samples))
            earlier = joined(runs[-1][1])
            runs[-1][1][:] = [earlier]
            at = len(earlier) - (end - first)
            joins = at >= 0 and np.array_equal(earlier[at : at + shared], samples[:shared])
            if at >= 0 and not joins and shared / rate > _CONFLICT_S:
                raise InputError(
                    f"two different {COMPONENT_NAMES[name]} records cover the same {shared / rate:.0f} s. "
                    "List the files of one recording only."
                )
            first, samples = end, samples[shared:]
        if not len(samples):
            continue
        if joins:
            runs[-1][1].append(samples)
        else:
            runs.append((first, [samples]))
        end = first + len(samples)
    return [(first, joined(parts)) for first, parts in runs]


def _common_spans(runs: dict[str, list[Run]]) -> list[tuple[int, dict[str, FloatArray]]]:
    spans = []
    at = dict.fromkeys(runs, 0)
    while all(at[name] < len(runs[name]) for name in runs):
        current = {name: runs[name][at[name]] for name in runs}
        ends = {name: start + len(samples) for name, (start, samples) in current.items()}
        first, last = max(start for start, _ in current.values()), min(ends.values())
        if last > first:
            spans.append((first, {name: data[first - start : last - start] for name, (start, data) in current.items()}))
        at[min(ends, key=ends.__getitem__)] += 1
    return spans


def _orientation(components: dict[str, list[Trace]], settings: Settings) -> tuple[float, bool]:
    """Azimuth of the N axis, and whether the E axis lies anticlockwise from it."""
    north, east = (components[name][0].azimuth_deg if name in components else None for name in "NE")
    turn = 90.0 if north is None or east is None else (east - north) % 360
    if abs(turn % 180 - 90) > 10:  # not at right angles: headers that were never filled in
        north, turn = None, 90.0
    return (north or 0.0) if settings.sensor_azimuth is None else settings.sensor_azimuth, turn > 180
