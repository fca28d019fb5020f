"""SEG-2. ObsPy only unpacks 20-bit samples, so that a missing or oddly written acquisition time is no obstacle."""

from __future__ import annotations

import re
import struct
from typing import NamedTuple

import numpy as np

from ..arrays import RealArray
from ..errors import InputError
from ..limits import MAX_SAMPLES, check_limit
from ..settings import Settings
from .components import component_named
from .model import Position, Trace, position_of, shortfall
from .obspy_bridge import obspy_traces
from .text import header_number, header_text, parse_time

_FIXED_BYTES = 32  # at the start of the file's header, and of each trace's
_TRACE_MARK = 0x4422
_SAMPLE_TYPES = {1: "i2", 2: "i4", 4: "f4", 5: "f8"}  # by format code
_TWENTY_BITS = 3
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


class _Descriptor(NamedTuple):
    """The fixed part of a trace's header, and the byte of the file at which that starts."""

    start: int
    mark: int
    header_bytes: int
    n_samples: int
    format_code: int

    @property
    def samples_start(self) -> int:
        return self.start + self.header_bytes


def is_seg2(data: bytes) -> bool:
    """Tell whether the file starts with SEG-2's block identifier and revision 1."""
    return data[:4] in (b"\x55\x3a\1\0", b"\x3a\x55\0\1")


def read_seg2(data: bytes, settings: Settings) -> list[Trace]:
    """Read every trace, scaled by its descaling factor."""
    order = "<" if data[0] == 0x55 else ">"
    file_header, descriptors = _headers(data, order)
    check_limit(sum(min(descriptor.n_samples, len(data)) for descriptor in descriptors), MAX_SAMPLES, "samples")

    traces = []
    by_obspy: list[RealArray] = []
    for index, descriptor in enumerate(descriptors):
        number = index + 1
        header = _trace_header(data, order, descriptor, number)
        step_s = header_number(header, "SAMPLE_INTERVAL")
        if not step_s:
            raise InputError(f"SEG-2 trace {number} states no SAMPLE_INTERVAL.")

        if descriptor.format_code == _TWENTY_BITS:
            if not by_obspy:
                by_obspy = [item.data for item in obspy_traces(data, "SEG2", "SEG-2")]
            stored = by_obspy[index]
        else:
            stored = _stored_samples(data, order, descriptor)
        with np.errstate(all="ignore"):
            samples = stored * (header_number(header, "DESCALING_FACTOR") or 1.0)

        direction = header_text(header, "REGISTRATION_DIRECTION") or ""
        trace = Trace(
            channel=f"{number}{direction}",
            samples=samples,
            rate_hz=1 / step_s,
            start_s=_start(file_header),
            component=component_named(direction),
            in_columns=True,
            station=header_text(file_header, "LOCATION") or "",
            sensor=f" {index // 3}" if direction else "",
            position=_position(file_header),
            damage=shortfall(len(samples), descriptor.n_samples),
        )
        traces.append(trace)
    return traces


def _headers(data: bytes, order: str) -> tuple[str, list[_Descriptor]]:
    """Read the file's own keywords, and the descriptor of each trace."""
    try:
        pointer_bytes, n_traces = struct.unpack_from(order + "HH", data, 4)
        pointers = struct.unpack_from(f"{order}{n_traces}I", data, _FIXED_BYTES)
        descriptors = [_Descriptor(at, *struct.unpack_from(order + "HH4xIB", data, at)) for at in pointers]
    except struct.error as error:
        raise InputError("the SEG-2 file is cut short: a trace is missing.") from error
    return _keywords(data[_FIXED_BYTES + pointer_bytes : min(pointers, default=0)], order), descriptors


def _trace_header(data: bytes, order: str, descriptor: _Descriptor, number: int) -> str:
    """Read the keywords of a trace. Refuse one that is damaged, or whose samples cannot be read."""
    if descriptor.mark != _TRACE_MARK or descriptor.samples_start > len(data):
        raise InputError(f"the header of SEG-2 trace {number} is damaged.")
    if descriptor.format_code not in (*_SAMPLE_TYPES, _TWENTY_BITS):
        raise InputError(f"SEG-2 sample format {descriptor.format_code} is not supported; export 32-bit samples.")
    return _keywords(data[descriptor.start + _FIXED_BYTES : descriptor.samples_start], order)


def _keywords(block: bytes, order: str) -> str:
    """Read a block's keyword strings, one to a line. Each starts with its length, in two bytes that count too."""
    lines = []
    at = 0
    while at + 2 < len(block):
        (length,) = struct.unpack_from(order + "H", block, at)
        if length < 2:
            break
        lines.append(block[at + 2 : at + length].split(b"\0")[0].decode("latin-1"))
        at += length
    return "\n".join(lines)


def _stored_samples(data: bytes, order: str, descriptor: _Descriptor) -> RealArray:
    """Read as many of a trace's samples as the file holds."""
    dtype = np.dtype(order + _SAMPLE_TYPES[descriptor.format_code])
    room = (len(data) - descriptor.samples_start) // dtype.itemsize
    return np.frombuffer(data, dtype, min(descriptor.n_samples, room), descriptor.samples_start)


def _position(header: str) -> Position | None:
    numbers = re.findall(r"-?\d+\.\d+", header_text(header, "GPS_POSITION") or "")
    if len(numbers) < 2:
        return None
    return position_of(latitude=float(numbers[0]), longitude=float(numbers[1]))


def _start(header: str) -> float | None:
    """Read the time of acquisition in seconds since 1970. The month may be a number or a name."""
    date = (header_text(header, r"ACQUISITION_DATE\b") or "").upper()
    time = header_text(header, r"ACQUISITION_TIME\b") or ""
    for number, month in enumerate(_MONTHS, 1):
        date = date.replace(month, str(number))
    start_s = parse_time(f"{date} {time}", "ymd" if date[:4].isdigit() else "dmy")
    if start_s is None:
        return None
    microseconds = header_number(header, r"ACQUISITION_TIME_MICROSECONDS\b") or 0
    return start_s + microseconds % 1e6 / 1e6
