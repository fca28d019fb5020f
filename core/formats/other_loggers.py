"""Formats that ObsPy decodes whole, each known here by its own mark."""

from __future__ import annotations

import io
import re
import struct
from dataclasses import replace
from typing import TYPE_CHECKING

from ..limits import MAX_SAMPLES, check_limit
from ..settings import Settings
from .model import Trace
from .obspy_bridge import obspy_traces, trace_of
from .sac import read_sac

if TYPE_CHECKING:
    from obspy import Trace as ObspyTrace

_REFTEK_PACKET_BYTES = 1024
_REFTEK_PROBED_PACKETS = 8
_REFTEK_PACKET_TYPES = {b"AD", b"CD", b"DS", b"DT", b"EH", b"ET", b"FD", b"OM", b"SC", b"SH"}  # DT holds the samples

_SEISAN_LINE_BYTES = 80

# Places in a SEG-Y file, in bytes.
_SEGY_INTERVAL_AT = 3216  # the number of samples and their format follow it
_SEGY_TRACE_SAMPLES_AT = 3714  # in the first trace's header
_SEGY_HEADERS_END = 3840
_SEGY_SAMPLE_FORMATS = (1, 2, 3, 5)
_SEGY_COMPONENTS = {12: "Z", 13: "E", 14: "N"}  # its trace codes for vertical, cross-line and in-line

_SAC_FLOAT_LINES = 14


def is_reftek(data: bytes) -> bool:
    """Tell whether each of the first packets starts with a packet type, and one of them holds samples."""
    head = data[: _REFTEK_PROBED_PACKETS * _REFTEK_PACKET_BYTES]
    types = [head[at : at + 2] for at in range(0, len(head), _REFTEK_PACKET_BYTES)]
    return len(types) > 1 and b"DT" in types and set(types) <= _REFTEK_PACKET_TYPES


def read_reftek(data: bytes, settings: Settings) -> list[Trace]:
    """Read a Reftek 130 file. Its channels have only numbers, unless the logger was given their codes."""
    return [trace_of(item) for item in obspy_traces(data, "REFTEK130", "Reftek 130", from_file=True)]


def is_seisan(data: bytes) -> bool:
    """Tell whether a first Fortran record of 80 characters stands between its two length marks."""
    for form in ("<i", ">i", "<q", ">q"):
        mark = struct.pack(form, _SEISAN_LINE_BYTES)
        if data.startswith(mark) and data.startswith(mark, len(mark) + _SEISAN_LINE_BYTES):
            return True
    # In another layout a K comes first, and the marks are single bytes: P is 80.
    return data.startswith(b"KP") and data.startswith(b"P", 2 + _SEISAN_LINE_BYTES)


def read_seisan(data: bytes, settings: Settings) -> list[Trace]:
    """Read every channel of a SEISAN file."""
    return [trace_of(item) for item in obspy_traces(data, "SEISAN", "SEISAN", from_file=True)]


def is_gse2(data: bytes) -> bool:
    """Tell whether a line near the top is the header of a GSE2 waveform."""
    return re.search(rb"^WID2 \d{4}/", data[:4096], re.MULTILINE) is not None


def read_gse2(data: bytes, settings: Settings) -> list[Trace]:
    """Read every channel of a GSE2 file, with its calibration as the gain."""
    counts = re.findall(rb"^WID2 .{43}([ \d]{7}\d)", data, re.MULTILINE)
    check_limit(sum(int(count.split()[-1]) for count in counts), MAX_SAMPLES, "samples")
    return [_calibrated(item) for item in obspy_traces(data, "GSE2", "GSE2", from_file=True)]


def is_evt(data: bytes) -> bool:
    """Tell whether the file starts with Kinemetrics's tag, and then its header."""
    return data[:1] == b"K" and data[16:19] == b"KMI"


def read_evt(data: bytes, settings: Settings) -> list[Trace]:
    """Read a Kinemetrics EVT file. Channels are named by their ids where they have any, and else by their numbers."""
    traces = []
    for item in obspy_traces(data, "KINEMETRICS_EVT", "Kinemetrics EVT"):
        item.stats.channel = item.stats.kinemetrics_evt.get("chan_id") or item.stats.channel
        traces.append(replace(_calibrated(item), in_columns=True))
    return traces


def is_segy(data: bytes) -> bool:
    """Tell whether the binary header is plausible, and agrees with the first trace's. SEG-Y has no signature."""
    if len(data) <= _SEGY_HEADERS_END:
        return False
    for order in (">", "<"):
        interval, n_samples, sample_format = struct.unpack_from(order + "H2xH2xH", data, _SEGY_INTERVAL_AT)
        (n_in_first_trace,) = struct.unpack_from(order + "H", data, _SEGY_TRACE_SAMPLES_AT)
        if interval and n_samples and sample_format in _SEGY_SAMPLE_FORMATS and n_in_first_trace == n_samples:
            return True
    return False


def read_segy(data: bytes, settings: Settings) -> list[Trace]:
    """Read a SEG-Y file. A channel is a trace's number within its field record."""
    traces = []
    for number, item in enumerate(obspy_traces(data, "SEGY", "SEG-Y"), 1):
        header = item.stats.segy.trace_header
        trace = trace_of(item)
        traces.append(
            replace(
                trace,
                channel=str(header.trace_number_within_the_original_field_record or number),
                component=_SEGY_COMPONENTS.get(header.trace_identification_code, ""),
                start_s=trace.start_s or None,  # ObsPy gives 1970 for a trace without a date
                in_columns=True,
            )
        )
    return traces


def is_sac_text(data: bytes) -> bool:
    """Tell whether the file starts with SAC's 14 lines of five numbers, some of them unset, and then whole numbers."""
    n_probed = _SAC_FLOAT_LINES + 2
    lines = data[:2048].splitlines()[:n_probed]
    if len(lines) < n_probed or any(len(line.split()) != 5 for line in lines):
        return False
    last_of_floats = lines[_SAC_FLOAT_LINES - 1]
    first_of_integers = lines[_SAC_FLOAT_LINES]
    return b"-12345" in data[:1100] and b"." in last_of_floats and b"." not in first_of_integers


def read_sac_text(data: bytes, settings: Settings) -> list[Trace]:
    """Read alphanumeric SAC by way of the binary form, so that both give the same."""
    binary = io.BytesIO()
    for item in obspy_traces(data, "SACXY", "alphanumeric SAC"):
        item.write(binary, format="SAC")
    return read_sac(binary.getvalue(), settings)


def _calibrated(item: ObspyTrace) -> Trace:
    motion_per_count = item.stats.calib
    return replace(trace_of(item), gain=1 / motion_per_count if motion_per_count > 0 else None)


FORMATS = (
    (is_reftek, read_reftek),
    (is_seisan, read_seisan),
    (is_gse2, read_gse2),
    (is_evt, read_evt),
    (is_sac_text, read_sac_text),
    (is_segy, read_segy),
)
