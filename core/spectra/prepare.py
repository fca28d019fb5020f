"""What the user may ask to be done to a record before windowing: trimming and a band-pass."""

from __future__ import annotations

import math
from dataclasses import replace

from ..errors import InputError
from ..formats.model import Record, Segment
from ..formats.text import parse_clock, parse_time
from ..settings import Settings

_DAY_S = 86400


def prepare(record: Record, settings: Settings) -> Record:
    """The record as the windows will see it."""
    if settings.trim_start or settings.trim_end:
        record = _trimmed(record, settings)
    if settings.bandpass_low or settings.bandpass_high:
        record = band_passed(record, settings.bandpass_low, settings.bandpass_high)
    return record


def _trimmed(record: Record, settings: Settings) -> Record:
    start = _offset_s(record, "trim_start", settings.trim_start) if settings.trim_start else 0.0
    end = _offset_s(record, "trim_end", settings.trim_end) if settings.trim_end else math.inf
    segments = []
    for segment in record.segments:
        first, last = (round(min(max(at - segment.offset_s, 0) * record.rate_hz, len(segment))) for at in (start, end))
        if last > first:
            samples = {name: values[first:last] for name, values in segment.samples.items()}
            segments.append(Segment(segment.offset_s + first / record.rate_hz, samples))
    if not segments:
        span = record.segments[-1].offset_s + len(record.segments[-1]) / record.rate_hz
        gaps = ", with gaps" * (len(record.segments) > 1)
        raise InputError(f"nothing of the record ({span:.0f} s{gaps}) lies between trim_start and trim_end.")
    return replace(record, segments=tuple(segments))


def _offset_s(record: Record, name: str, text: str) -> float:
    try:
        if math.isfinite(seconds := float(text)):
            return seconds
    except ValueError:
        pass
    clock, moment = parse_clock(text), parse_time(text)
    if clock is None and moment is None:
        raise InputError(f"{name} is seconds, hh:mm:ss or yyyy-mm-ddThh:mm:ss, not '{text}'.")
    if record.start_s is None:
        raise InputError(f"the file states no start time, so give {name} in seconds.")
    if moment is not None:
        return moment - record.start_s
    # A time of day means the one nearest the middle of the record, which may run past midnight.
    middle = (record.segments[-1].offset_s + len(record.segments[-1]) / record.rate_hz) / 2
    return ((clock or 0) - record.start_s - middle + _DAY_S / 2) % _DAY_S - _DAY_S / 2 + middle


def band_passed(record: Record, low_hz: float | None, high_hz: float | None) -> Record:
    """Fourth-order Butterworth, forwards and backwards. An upper corner past Nyquist has no effect."""
    from scipy.signal import butter, sosfiltfilt  # slow to import, and seldom needed

    nyquist = record.rate_hz / 2
    if low_hz and low_hz >= nyquist:
        raise InputError(f"bandpass_low ({low_hz:g} Hz) is above all that the record holds ({nyquist:g} Hz).")
    corners = [(corner, kind) for corner, kind in ((low_hz, "high"), (high_hz, "low")) if corner and corner < nyquist]
    segments = []
    for segment in record.segments:
        samples = {name: values - float(values[0]) for name, values in segment.samples.items()}
        for corner, kind in corners:
            sections = butter(4, corner, kind, fs=record.rate_hz, output="sos")
            padding = min(len(segment) - 1, round(3 * record.rate_hz / corner))
            samples = {name: sosfiltfilt(sections, values, padlen=padding) for name, values in samples.items()}
        segments.append(Segment(segment.offset_s, samples))
    return replace(record, segments=tuple(segments))
