"""Formats that ObsPy decodes whole, each known here by its own mark."""

from __future__ import annotations

import io
import re
import struct
from dataclasses import replace
from typing import Any

from ..limits import MAX_SAMPLES, check_limit
from ..settings import Settings
from .model import Trace
from .obspy_bridge import obspy_stream, trace_of
from .sac import read_sac

_SEGY_COMPONENTS = {12: "Z", 13: "E", 14: "N"}  # its trace codes for vertical, cross-line and in-line


def is_reftek(data: bytes) -> bool:
    """Whether the first packets of 1,024 bytes each start with a packet type."""
    kinds = [data[at : at + 2] for at in range(0, min(len(data), 8192), 1024)]
    return len(kinds) > 1 and b"DT" in kinds and all(re.fullmatch(b"AD|CD|DS|DT|EH|ET|FD|OM|SC|SH", k) for k in kinds)


def read_reftek(data: bytes, settings: Settings) -> list[Trace]:
    """Its channels have only numbers, unless the logger was given their codes."""
    return [trace_of(item) for item in obspy_stream(data, "REFTEK130", "Reftek 130", from_file=True)[0]]


def is_seisan(data: bytes) -> bool:
    """Whether a first Fortran record of 80 characters stands between its two length marks."""
    marks = [struct.pack(form, 80) for form in ("<i", ">i", "<q", ">q")]
    return any(data.startswith(mark) and data[80 + len(mark) :].startswith(mark) for mark in marks) or (
        data[:2] == b"KP" and data[82:83] == b"P"
    )


def read_seisan(data: bytes, settings: Settings) -> list[Trace]:
    return [trace_of(item) for item in obspy_stream(data, "SEISAN", "SEISAN", from_file=True)[0]]


def is_gse2(data: bytes) -> bool:
    return re.search(rb"^WID2 \d{4}/", data[:4096], re.MULTILINE) is not None


def read_gse2(data: bytes, settings: Settings) -> list[Trace]:
    """Scaled by each channel's calibration."""
    counts = re.findall(rb"^WID2 .{43}([ \d]{7}\d)", data, re.MULTILINE)
    check_limit(sum(int(count.split()[-1]) for count in counts), MAX_SAMPLES, "samples")
    return list(map(_calibrated, obspy_stream(data, "GSE2", "GSE2", from_file=True)[0]))


def is_evt(data: bytes) -> bool:
    """Whether it starts with Kinemetrics's tag, and then its header."""
    return data[:1] == b"K" and data[16:19] == b"KMI"


def read_evt(data: bytes, settings: Settings) -> list[Trace]:
    """Channels are named by their ids where they have any, and else by their numbers."""
    traces = []
    for item in obspy_stream(data, "KINEMETRICS_EVT", "Kinemetrics EVT")[0]:
        item.stats.channel = item.stats.kinemetrics_evt.get("chan_id") or item.stats.channel
        traces.append(replace(_calibrated(item), in_columns=True))
    return traces


def is_segy(data: bytes) -> bool:
    """SEG-Y has no signature: its binary header must be plausible, and agree with the first trace's."""
    for order in "><" * (len(data) > 3840):
        interval, samples, code = struct.unpack_from(order + "H2xH2xH", data, 3216)
        if interval and samples and code in (1, 2, 3, 5) and struct.unpack_from(order + "H", data, 3714)[0] == samples:
            return True
    return False


def read_segy(data: bytes, settings: Settings) -> list[Trace]:
    """A channel is a trace's number within its field record."""
    traces = []
    for number, item in enumerate(obspy_stream(data, "SEGY", "SEG-Y")[0], 1):
        header = item.stats.segy.trace_header
        trace = trace_of(item)
        traces.append(
            replace(
                trace,
                channel=str(header.trace_number_within_the_original_field_record or number),
                component=_SEGY_COMPONENTS.get(header.trace_identification_code, ""),
                start_s=trace.start_s or None,
                in_columns=True,
            )
        )
    return traces


def is_sac_text(data: bytes) -> bool:
    """Whether it starts with SAC's 14 lines of five numbers, some of them unset, and then whole numbers."""
    lines = data[:2048].splitlines()[:16]
    return (
        len(lines) == 16
        and b"-12345" in data[:1100]
        and all(len(line.split()) == 5 for line in lines)
        and (b"." in lines[13] and b"." not in lines[14])
    )


def read_sac_text(data: bytes, settings: Settings) -> list[Trace]:
    """By way of the binary form, so that both give the same."""
    binary = io.BytesIO()
    for item in obspy_stream(data, "SACXY", "alphanumeric SAC")[0]:
        item.write(binary, format="SAC")
    return read_sac(binary.getvalue(), settings)


def _calibrated(item: Any) -> Trace:
    return replace(trace_of(item), gain=1 / item.stats.calib if item.stats.calib > 0 else None)


FORMATS = (
    (is_reftek, read_reftek),
    (is_seisan, read_seisan),
    (is_gse2, read_gse2),
    (is_evt, read_evt),
    (is_sac_text, read_sac_text),
    (is_segy, read_segy),
)
