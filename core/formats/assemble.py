"""From the traces of a site's files to one record: one rate, one time base, split at every gap."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple, cast

import numpy as np

from ..arrays import FloatArray, true_runs
from ..errors import InputError
from ..limits import MAX_SAMPLES, check_limit
from ..settings import Settings
from .components import COMPONENT_NAMES, choose_components, mapping_of
from .model import OVERRULES, Record, Segment, Trace
from .sensors import Components, on_one_scale
from .spool import Samples, changed, joined, stretches

# A sampling rate outside these is a damaged header.
_LOWEST_RATE_HZ = 1e-3
_HIGHEST_RATE_HZ = 1e7
_SAME_RATE = 1e-4  # the relative difference up to which two rates count as one
_FAIR_SHARE = 0.1  # a rate counts if it has this share of the samples of the commonest one

# Resampling is by a ratio of whole numbers, through a low-pass filter whose length grows with the denominator.
_MAX_DENOMINATOR = 2000
_TAPS_PER_DENOMINATOR = 120
_KAISER_BETA = 8.0

_UNDATED_GAP_S = 10  # is put between files that state no time
_MAX_CONFLICT_S = 30.0  # pieces that overlap for longer, with different samples, are different recordings
_WILD = 1e9  # times the usual sample: more than any digitiser spans
_PROBED_SAMPLES = 200  # the usual sample is the upper quartile of at most so many
_RIGHT_ANGLE_WITHIN_DEG = 10


class _Run(NamedTuple):
    """Samples of one component without a gap. ``first`` is the index of the first on the common time base."""

    first: int
    samples: Samples

    @property
    def end(self) -> int:
        return self.first + len(self.samples)


class _Span(NamedTuple):
    """A stretch that every component covers, with the samples of each."""

    first: int
    samples: dict[str, Samples]


def assemble(traces: list[Trace], settings: Settings) -> Record:
    """Choose the three components, bring them to one rate, and keep the times that they all cover."""
    components, notes = choose_components(_usable(traces), settings)
    components, scale_notes, doubts = on_one_scale(components, settings)
    components, rate_notes = _at_stated_rate(components, settings)
    notes += scale_notes + rate_notes

    chosen = _all_traces(components)
    is_dated = all(trace.start_s is not None for trace in chosen)
    if not is_dated:
        components = _one_after_another(components)
    rate_hz = _common_rate(components)
    notes += _notes_on_rates(chosen, rate_hz)

    origin_s = _earliest_start(components)
    runs = {name: _runs(found, origin_s, rate_hz, name) for name, found in components.items()}
    spans = _common_spans(runs)
    if not spans:
        raise InputError("the components have no time in common. Check that the files belong to one recording.")
    if len(spans) > 1:
        notes.append(f"The record has {len(spans) - 1} gap(s); no window crosses one.")

    azimuth_deg, is_mirrored = _orientation(components, settings)
    if is_mirrored:
        spans = [_with_east_reversed(span) for span in spans]
    return Record(
        segments=_segments(spans, rate_hz),
        rate_hz=rate_hz,
        start_s=origin_s + spans[0].first / rate_hz if is_dated else None,
        azimuth_deg=azimuth_deg,
        position=next((trace.position for trace in chosen if trace.position), None),
        notes=tuple(notes),
        damage=tuple(dict.fromkeys(trace.damage for trace in traces if trace.damage)),
        channels=mapping_of(chosen),
        doubts=doubts,
    )


def _usable(traces: list[Trace]) -> list[Trace]:
    check_limit(sum(len(trace.samples) for trace in traces), MAX_SAMPLES, "samples")
    usable = [trace for trace in traces if len(trace.samples) and _LOWEST_RATE_HZ < trace.rate_hz < _HIGHEST_RATE_HZ]
    if not usable:
        raise InputError("there are no samples with a usable sampling rate.")
    return usable


def _all_traces(components: Components) -> list[Trace]:
    return [trace for found in components.values() for trace in found]


def _earliest_start(components: Components) -> float:
    return min(trace.start_s or 0.0 for trace in _all_traces(components))


def _at_stated_rate(components: Components, settings: Settings) -> tuple[Components, list[str]]:
    """Correct the headers' rate by the setting, and with it the times of all later pieces. A note says so."""
    header_hz = _common_rate(components)
    factor = (settings.sampling_rate or header_hz) / header_hz
    if abs(factor - 1) <= _SAME_RATE:
        return components, []
    origin_s = _earliest_start(components)

    def corrected(trace: Trace) -> Trace:
        start_s = trace.start_s
        if start_s:
            start_s = origin_s + (start_s - origin_s) / factor
        return replace(trace, rate_hz=trace.rate_hz * factor, start_s=start_s)

    note = f"sampling_rate={settings.sampling_rate:g} {OVERRULES}, which states {header_hz:g} Hz."
    return {name: [corrected(trace) for trace in found] for name, found in components.items()}, [note]


def _one_after_another(components: Components) -> Components:
    """Give undated files times in the order listed, with a gap between, since nothing says that they join."""
    if len({len(found) for found in components.values()}) > 1:
        raise InputError("the files state no start times, and the components have different numbers of files.")
    starts_s = [0.0]
    for simultaneous in zip(*components.values()):
        length_s = max(len(trace.samples) / trace.rate_hz for trace in simultaneous)
        starts_s.append(starts_s[-1] + (length_s + _UNDATED_GAP_S))
    return {
        name: [replace(trace, start_s=float(start_s)) for trace, start_s in zip(found, starts_s)]
        for name, found in components.items()
    }


def _common_rate(components: Components) -> float:
    return min(_main_rate(found) for found in components.values())


def _main_rate(traces: list[Trace]) -> float:
    """Find the lowest rate that holds a fair share of the samples, so that one damaged header cannot set it."""
    counts: dict[float, int] = Counter()
    for trace in traces:
        counts[trace.rate_hz] += len(trace.samples)
    enough = _FAIR_SHARE * max(counts.values())
    return min(rate_hz for rate_hz, count in counts.items() if count >= enough)


def _is_faster(trace: Trace, rate_hz: float) -> bool:
    return trace.rate_hz > rate_hz * (1 + _SAME_RATE)


def _is_slower(trace: Trace, rate_hz: float) -> bool:
    return trace.rate_hz < rate_hz * (1 - _SAME_RATE)


def _notes_on_rates(traces: list[Trace], rate_hz: float) -> list[str]:
    notes = []
    if any(_is_faster(trace, rate_hz) for trace in traces):
        notes.append(f"The sampling rates differ; all were brought to {rate_hz:g} Hz.")
    if any(_is_slower(trace, rate_hz) for trace in traces):
        notes.append(f"Parts sampled below {rate_hz:g} Hz were left out.")
    return notes


def _downsampled(samples: Samples, rate_hz: float, target_hz: float) -> Samples:
    from scipy.signal import firwin, resample_poly  # slow to import, and seldom needed

    ratio = Fraction(target_hz / rate_hz).limit_denominator(_MAX_DENOMINATOR)
    if not ratio or len(samples) < 2:
        return samples[:0]
    up, down = ratio.numerator, ratio.denominator
    taps = firwin(_TAPS_PER_DENOMINATOR * down + 1, 1 / down, window=("kaiser", _KAISER_BETA))
    return resample_poly(np.asarray(samples, float), up, down, window=taps, padtype="line")


def _sound_stretches(samples: Samples) -> list[tuple[int, int]]:
    """Find the stretches between samples that are missing, or so wild that they are damage or a no-data code."""
    whole = [(0, len(samples))]
    if samples.dtype.kind != "f":
        return whole
    probed = np.sort(abs(samples[:: 1 + len(samples) // _PROBED_SAMPLES]))
    usual = float(probed[len(probed) * 3 // 4])
    limit = float(np.finfo(probed.dtype).max)
    if usual > 0:
        limit = min(_WILD * usual, limit)
    if all(-limit <= part.min() and part.max() <= limit for part in stretches(samples)):
        return whole
    return true_runs(np.concatenate([abs(part) <= limit for part in stretches(samples)]))


def _pieces(traces: list[Trace], origin_s: float, rate_hz: float) -> list[_Run]:
    """Put the sound stretches of a component on the common time base, in time order. They may overlap."""
    pieces = []
    for trace in traces:
        if _is_slower(trace, rate_hz):
            continue
        for first, end in _sound_stretches(trace.samples):
            samples = trace.samples[first:end]
            if _is_faster(trace, rate_hz):
                samples = _downsampled(samples, trace.rate_hz, rate_hz)
            offset_s = (trace.start_s or 0.0) - origin_s + first / trace.rate_hz
            pieces.append((offset_s * rate_hz, samples))
    pieces.sort(key=lambda piece: (piece[0], -len(piece[1])))  # of two that start together, the longer is first
    return [_Run(round(start), samples) for start, samples in pieces]


def _runs(traces: list[Trace], origin_s: float, rate_hz: float, component: str) -> list[_Run]:
    """Turn one component into runs in time order that do not overlap. Pieces that meet become one run."""
    firsts: list[int] = []
    parts: list[list[Samples]] = []  # of each run; they are joined only when that is needed
    end = 0
    for piece in _pieces(traces, origin_s, rate_hz):
        if parts and piece.first < end:
            latest = _Run(firsts[-1], joined(parts[-1]))
            parts[-1] = [latest.samples]
            continues = _repeats(piece, latest, rate_hz, component)
            piece = _Run(end, piece.samples[end - piece.first :])
        else:
            continues = bool(parts) and piece.first == end
        if not len(piece.samples):
            continue
        if continues:
            parts[-1].append(piece.samples)
        else:
            firsts.append(piece.first)
            parts.append([piece.samples])
        end = piece.end
    return [_Run(first, joined(own)) for first, own in zip(firsts, parts)]


def _repeats(piece: _Run, run: _Run, rate_hz: float, component: str) -> bool:
    """Tell whether a piece has the samples of a run where it overlaps that. Refuse a long overlap that differs."""
    start = piece.first - run.first
    if start < 0:
        return False
    n_shared = min(run.end, piece.end) - piece.first
    if np.array_equal(run.samples[start : start + n_shared], piece.samples[:n_shared]):
        return True
    shared_s = n_shared / rate_hz
    if shared_s > _MAX_CONFLICT_S:
        raise InputError(
            f"two different {COMPONENT_NAMES[component]} records cover the same {shared_s:.0f} s. "
            "List the files of one recording only."
        )
    return False


def _common_spans(runs: dict[str, list[_Run]]) -> list[_Span]:
    """Walk through the runs of all components in step, and cut out the stretches that they share."""
    spans = []
    index = dict.fromkeys(runs, 0)
    while all(index[name] < len(runs[name]) for name in runs):
        current = {name: runs[name][index[name]] for name in runs}
        first_to_end = min(current, key=lambda name: current[name].end)
        first = max(run.first for run in current.values())
        end = current[first_to_end].end
        if end > first:
            samples = {name: run.samples[first - run.first : end - run.first] for name, run in current.items()}
            spans.append(_Span(first, samples))
        index[first_to_end] += 1
    return spans


def _orientation(components: Components, settings: Settings) -> tuple[float, bool]:
    """Find the azimuth of the N axis in degrees, and whether the E axis lies anticlockwise from it."""
    azimuths = {name: found[0].azimuth_deg for name, found in components.items()}
    north_deg, east_deg = azimuths.get("N"), azimuths.get("E")
    is_mirrored = False
    if north_deg is not None and east_deg is not None:
        turn_deg = (east_deg - north_deg) % 360
        if abs(turn_deg % 180 - 90) > _RIGHT_ANGLE_WITHIN_DEG:  # the headers were never filled in
            north_deg = None
        else:
            is_mirrored = turn_deg > 180
    if settings.sensor_azimuth is not None:
        return settings.sensor_azimuth, is_mirrored
    return north_deg or 0.0, is_mirrored


def _with_east_reversed(span: _Span) -> _Span:
    east = changed(span.samples["E"], lambda samples: -samples.astype(float))
    return _Span(span.first, {**span.samples, "E": east})


def _segments(spans: list[_Span], rate_hz: float) -> tuple[Segment, ...]:
    segments = []
    for span in spans:
        offset_s = (span.first - spans[0].first) / rate_hz
        # Whoever uses a record computes with counts and with spooled samples as with an array of floats.
        segments.append(Segment(offset_s, cast("dict[str, FloatArray]", span.samples)))
    return tuple(segments)
