"""miniSEED 2, decoded by ObsPy once the record headers have been found sound."""

from __future__ import annotations

import io
import re
import struct
import threading
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import IntArray
from ..errors import InputError, require
from ..limits import MAX_SAMPLES, check_limit
from ..settings import Settings
from .components import component_named
from .model import Record, Trace

# ObsPy's C libraries log through process-wide callbacks, and crash when two threads are inside at once.
_OBSPY = threading.Lock()
_HEADER = re.compile(rb"[\d \0]{6}[DRQM][ \0][\x20-\x7e\0]{12}(?:[\x07\x08].|.[\x07\x08])", re.DOTALL)
_BYTES_PER_SAMPLE = {1: 2, 3: 4, 4: 4, 5: 8, 10: 1, 11: 0.5, 12: 3, 13: 2, 14: 2, 16: 2, 30: 2, 32: 2}
_BATCH = 4096
# The bytes that may stand in each of a header's first places: sequence number, quality, codes, and time of day.
_PLACES = (
    [b"0123456789 \0"] * 6
    + [b"DRQM", b" \0"]
    + [bytes(range(limit)) for limit in [127] * 12 + [256] * 4 + [24, 60, 61]]
)
_ALLOWED = np.array([[byte in allowed for byte in range(256)] for allowed in _PLACES])


def is_miniseed(data: bytes) -> bool:
    """Whether a data record starts near the top. Full SEED volumes put their station headers first."""
    return _HEADER.search(data, 0, len(data) if data[6:7] == b"V" else 8300) is not None


def read_miniseed(data: bytes, settings: Settings) -> list[Trace]:
    """Every run of every channel. Damaged records are left out, and become gaps."""
    sound, lost = _sound_records(data)
    if not sound:
        raise InputError("no whole miniSEED record with samples was found; the file is cut short or damaged.")
    traces = read_with_obspy(io.BytesIO(sound), "MSEED", "miniSEED")
    if lost and traces:
        traces[0] = replace(traces[0], damage=f"{lost} bytes of damaged or incomplete records were skipped")
    return traces


def read_with_obspy(source: Any, obspy_format: str, title: str) -> list[Trace]:
    """Decode with one named ObsPy reader: its own detection would unpickle a file."""
    with _OBSPY, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        obspy = require("obspy", f"read {title} files")
        try:
            stream = obspy.read(source, format=obspy_format, check_compression=False)
        except Exception as error:  # ObsPy raises bare Exception, among many others
            raise InputError(f"damaged {title} data ({' '.join(str(error).split())[:160]}).") from error
    failed = sum("integrity check" in str(warning.message) for warning in caught)
    damage = f"{failed} record(s) failed their checksum" if failed else ""
    return [_trace(item, damage) for item in stream if item.data.dtype.kind in "if"]


def _trace(item: Any, damage: str) -> Trace:
    stats = item.stats
    code = stats.channel.upper()
    named = component_named(code)
    # The second letter of a three-letter code is the instrument: mass positions and logs are no ground motion.
    if not named and len(code) == 3 and code[1] not in "MCEDK":
        named = component_named(code[2]) if code[2] != "U" and code[2] != "V" else ""
    return Trace(
        channel=".".join(part for part in (stats.location, stats.channel) if part),
        samples=item.data,
        rate_hz=float(stats.sampling_rate),
        start_s=stats.starttime.timestamp,
        component=named,
        station=stats.station,
        sensor=f"{code[:2] if len(code) == 3 else '  '}{stats.location}",
        damage=damage,
    )


def _sound_records(data: bytes) -> tuple[bytes, int]:
    """The records that libmseed can decode without reading past their end, and the bytes lost to damage."""
    kept: list[bytes] = []
    at, lost, n_samples = 0, 0, 0
    while found := _HEADER.search(data, at):
        lost += len(data[at : found.start()].strip(b"\0 ")) if kept else 0
        counts, length = _sample_counts(data, found.start())
        at = found.start() + (len(counts) * length or 8)
        if len(counts):
            kept.append(data[found.start() : at])
            n_samples += int(counts.sum())
        else:
            lost += 8
    check_limit(n_samples, MAX_SAMPLES, "samples")
    return b"".join(kept), lost + len(data[at:].strip(b"\0 \xff"))


def _sample_counts(data: bytes, start: int) -> tuple[IntArray, int]:
    """Samples in each of the sound records laid out like the one at ``start``, and their length in bytes."""
    none = np.zeros(0, int), 0
    head = data[start : start + 256].ljust(256, b"\0")
    year, day = struct.unpack_from(">HH", head, 20)
    order = ">" if 1900 <= year <= 2100 and 1 <= day <= 366 else "<"
    chain, links, layout = struct.unpack_from(order + "H", head, 46)[0], [39, 46, 47], 0
    while chain:
        if not max(links) < chain <= 248:
            return none
        kind, following = struct.unpack_from(order + "HH", head, chain)
        links += range(chain, chain + (7 if kind == 1000 else 4))
        layout, chain = (chain if kind == 1000 else layout), following
    if not layout or not 7 <= head[layout + 6] <= 20 or head[layout + 5] > 1:
        return none
    encoding, length = head[layout + 4], 1 << head[layout + 6]
    n_records = min((len(data) - start) // length, _BATCH)
    rows = np.frombuffer(data, np.uint8, n_records * length, start).reshape(n_records, length)
    if max(links) >= length or (encoding and encoding not in _BYTES_PER_SAMPLE):
        return none
    years, days, counts, offsets = rows[:, [20, 21, 22, 23, 30, 31, 44, 45]].copy("C").view(order + "u2").T.astype(int)
    sound = (
        (rows[:, links] == np.frombuffer(head, np.uint8)[links]).all(axis=1)
        & _ALLOWED[np.arange(27), rows[:, :27]].all(axis=1)
        & (abs(years - 2000) <= 100)
        & (abs(days - 183.5) < 183)
        & ((counts == 0) | ((offsets > max(links)) & (offsets + counts * _BYTES_PER_SAMPLE.get(encoding, 1) <= length)))
    )
    return counts[: len(sound) if sound.all() else int(sound.argmin())], length


def write_miniseed(record: Record, path: Path, station: str) -> None:
    """Write a record of whole counts as Steim-2 miniSEED, with channels HHZ, HHN and HHE."""
    with _OBSPY:
        obspy = require("obspy", "write miniSEED files")
        header = {"network": "XX", "station": station, "sampling_rate": record.rate_hz}
        traces = [
            obspy.Trace(
                np.round(samples).astype(np.int32),
                {**header, "channel": f"HH{name}", "starttime": (record.start_s or 0.0) + segment.offset_s},
            )
            for segment in record.segments
            for name, samples in segment.samples.items()
        ]
        with path.open("wb") as file:
            obspy.Stream(traces).write(file, format="MSEED", encoding="STEIM2", reclen=4096)
