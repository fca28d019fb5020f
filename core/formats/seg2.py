"""SEG-2. ObsPy only unpacks 20-bit samples, so that a missing or oddly written acquisition time is no obstacle."""

from __future__ import annotations

import re
import struct

import numpy as np

from ..errors import InputError
from ..limits import MAX_SAMPLES, check_limit
from ..settings import Settings
from .components import component_named
from .model import Trace, position_of
from .obspy_bridge import obspy_stream
from .text import header_number, header_text, parse_time

_SAMPLE_TYPES = {1: "i2", 2: "i4", 4: "f4", 5: "f8"}
_TWENTY_BITS = 3
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


def is_seg2(data: bytes) -> bool:
    """Whether the file starts with SEG-2's block identifier and revision 1."""
    return data[:4] in (b"\x55\x3a\1\0", b"\x3a\x55\0\1")


def read_seg2(data: bytes, settings: Settings) -> list[Trace]:
    """Every trace, scaled by its descaling factor."""
    order = "<" if data[0] == 0x55 else ">"
    try:
        pointer_bytes, count = struct.unpack_from(order + "HH", data, 4)
        pointers = struct.unpack_from(f"{order}{count}I", data, 32)
        blocks = [struct.unpack_from(order + "HHIIB", data, pointer) for pointer in pointers]
    except struct.error as error:
        raise InputError("the SEG-2 file is cut short: a trace is missing.") from error
    check_limit(sum(min(block[3], len(data)) for block in blocks), MAX_SAMPLES, "samples")
    header = _strings(data[32 + pointer_bytes : min(pointers, default=0)], order)
    fix = re.findall(r"-?\d+\.\d+", header_text(header, "GPS_POSITION") or "")
    traces, unpacked = [], None
    for number, (pointer, (mark, size, _, n_samples, code)) in enumerate(zip(pointers, blocks), 1):
        if mark != 0x4422 or pointer + size > len(data):
            raise InputError(f"the header of SEG-2 trace {number} is damaged.")
        if code not in _SAMPLE_TYPES and code != _TWENTY_BITS:
            raise InputError(f"SEG-2 sample format {code} is not supported; export 32-bit samples.")
        own = _strings(data[pointer + 32 : pointer + size], order)
        interval = header_number(own, "SAMPLE_INTERVAL")
        if not interval:
            raise InputError(f"SEG-2 trace {number} states no SAMPLE_INTERVAL.")
        if code == _TWENTY_BITS:
            unpacked = unpacked or obspy_stream(data, "SEG2", "SEG-2")[0]
            samples = unpacked[number - 1].data
        else:
            kind = np.dtype(order + _SAMPLE_TYPES[code])
            samples = np.frombuffer(
                data, kind, min(n_samples, (len(data) - pointer - size) // kind.itemsize), pointer + size
            )
        with np.errstate(all="ignore"):
            samples, present = samples * (header_number(own, "DESCALING_FACTOR") or 1.0), len(samples)
        direction = header_text(own, "REGISTRATION_DIRECTION") or ""
        traces.append(
            Trace(
                channel=f"{number}{direction}",
                samples=samples,
                rate_hz=1 / interval,
                start_s=_start(header),
                component=component_named(direction),
                in_columns=True,
                station=header_text(header, "LOCATION") or "",
                sensor=f" {(number - 1) // 3}" if direction else "",
                position=position_of(float(fix[1]), float(fix[0])) if len(fix) > 1 else None,
                damage=f"only {present} of {n_samples} samples are there" if present < n_samples else "",
            )
        )
    return traces


def _strings(block: bytes, order: str) -> str:
    """A block's keyword strings, one to a line."""
    lines, at = [], 0
    while at + 2 < len(block) and (length := struct.unpack_from(order + "H", block, at)[0]) >= 2:
        lines.append(block[at + 2 : at + length].split(b"\0")[0].decode("latin-1"))
        at += length
    return "\n".join(lines)


def _start(header: str) -> float | None:
    date, time = (header_text(header, rf"ACQUISITION_{part}\b") or "" for part in ("DATE", "TIME"))
    for number, month in enumerate(_MONTHS, 1):
        date = date.upper().replace(month, str(number))
    start = parse_time(f"{date} {time}", "ymd" if date[:4].isdigit() else "dmy")
    microseconds = header_number(header, r"ACQUISITION_TIME_MICROSECONDS\b") or 0
    return None if start is None else start + microseconds % 1e6 / 1e6
