"""What the user may ask to be done to a record before windowing: trimming and a band-pass."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

from ..errors import InputError
from ..formats.model import Record, Segment
from ..formats.text import parse_clock, parse_time
from ..settings import Settings

_DAY_S = 86400
_FILTER_ORDER = 4
_PADDING_PERIODS = 3  # of a corner frequency, added to each end of a segment for the filter to settle


def prepare(record: Record, settings: Settings) -> Record:
    """Trim and filter a record as the settings ask."""
    if settings.trim_start or settings.trim_end:
        record = _trimmed(record, settings)
    if settings.bandpass_low or settings.bandpass_high:
        record = band_passed(record, settings.bandpass_low, settings.bandpass_high)
    return record


def _trimmed(record: Record, settings: Settings) -> Record:
    start_s = _offset_s(record, "trim_start", settings.trim_start) if settings.trim_start else 0.0
    end_s = _offset_s(record, "trim_end", settings.trim_end) if settings.trim_end else math.inf
    segments = []
    for segment in record.segments:
        first = _sample_at(start_s, segment, record.rate_hz)
        end = _sample_at(end_s, segment, record.rate_hz)
        if end > first:
            samples = {name: values[first:end] for name, values in segment.samples.items()}
            segments.append(Segment(segment.offset_s + first / record.rate_hz, samples))
    if not segments:
        gaps = ", with gaps" if len(record.segments) > 1 else ""
        raise InputError(f"nothing of the record ({_span_s(record):.0f} s{gaps}) lies between trim_start and trim_end.")
    return replace(record, segments=tuple(segments))


def _sample_at(offset_s: float, segment: Segment, rate_hz: float) -> int:
    """Find a segment's sample at a time from the start of the record. A time outside it gives its nearer end."""
    return round(min(max(offset_s - segment.offset_s, 0) * rate_hz, len(segment)))


def _span_s(record: Record) -> float:
    """Measure a record's length with its gaps."""
    last = record.segments[-1]
    return last.offset_s + len(last) / record.rate_hz


def _offset_s(record: Record, name: str, text: str) -> float:
    """Read the text of the setting ``name`` as seconds from the start of the record."""
    with suppress(ValueError):
        seconds = float(text)
        if math.isfinite(seconds):
            return seconds
    clock_s = parse_clock(text)
    moment_s = parse_time(text)
    if clock_s is None and moment_s is None:
        raise InputError(f"{name} is seconds, hh:mm:ss or yyyy-mm-ddThh:mm:ss, not '{text}'.")
    if record.start_s is None:
        raise InputError(f"the file states no start time, so give {name} in seconds.")
    if moment_s is not None:
        return moment_s - record.start_s
    # A time of day means the one nearest the middle of the record, which may run past midnight.
    middle_s = _span_s(record) / 2
    from_middle_s = (clock_s or 0) - record.start_s - middle_s
    nearest_s = (from_middle_s + _DAY_S / 2) % _DAY_S - _DAY_S / 2
    return nearest_s + middle_s


def band_passed(record: Record, low_hz: float | None, high_hz: float | None) -> Record:
    """Apply a fourth-order Butterworth filter forwards and backwards. An upper corner past Nyquist has no effect."""
    from scipy.signal import butter, sosfiltfilt  # slow to import, and seldom needed

    nyquist_hz = record.rate_hz / 2
    if low_hz and low_hz >= nyquist_hz:
        raise InputError(f"bandpass_low ({low_hz:g} Hz) is above all that the record holds ({nyquist_hz:g} Hz).")
    corners_hz = {}
    if low_hz:
        corners_hz["highpass"] = low_hz
    if high_hz and high_hz < nyquist_hz:
        corners_hz["lowpass"] = high_hz

    segments = []
    for segment in record.segments:
        samples = {name: values - float(values[0]) for name, values in segment.samples.items()}
        for kind, corner_hz in corners_hz.items():
            sections = butter(_FILTER_ORDER, corner_hz, kind, fs=record.rate_hz, output="sos")
            padding = min(len(segment) - 1, round(_PADDING_PERIODS * record.rate_hz / corner_hz))
            samples = {name: sosfiltfilt(sections, values, padlen=padding) for name, values in samples.items()}
        segments.append(Segment(segment.offset_s, samples))
    return replace(record, segments=tuple(segments))
