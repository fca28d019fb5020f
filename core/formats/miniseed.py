"""miniSEED 2 and 3, decoded by pymseed or else by ObsPy once the record headers have been found sound."""

from __future__ import annotations

import importlib
import io
import struct
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Callable

import numpy as np

from ..errors import InputError, require
from ..limits import MAX_SAMPLES, check_limit
from ..settings import Settings
from .miniseed_records import HEADER, Batch, sound_batches
from .model import Record, Trace
from .obspy_bridge import OBSPY_LOCK, damaged_data, read_with_obspy, seed_trace

Decoder = Callable[[bytes], list[Trace]]

_FIRST_RECORD_WITHIN_BYTES = 8300
_MAX_TRIES = 2000  # at decoding parts of a file, in search of the records that fail

_MARK_3 = b"MS\3"
_HEADER_3_BYTES = 40
_SIZES_3 = struct.Struct("<24xI5xBHI")  # the number of samples, and the bytes of name, extra headers and data
_MAX_SAMPLES_PER_BYTE = 2


def is_miniseed(data: bytes) -> bool:
    """Tell whether a data record starts near the top. Full SEED volumes put their station headers first."""
    is_full_seed = data[6:7] == b"V"
    end = len(data) if is_full_seed else _FIRST_RECORD_WITHIN_BYTES
    return HEADER.search(data, 0, end) is not None


def is_version_3(data: bytes) -> bool:
    """Tell whether the file starts with a record of miniSEED 3."""
    return data.startswith(_MARK_3)


def read_miniseed(data: bytes, settings: Settings) -> list[Trace]:
    """Read every run of every channel. Damaged records are left out, and become gaps."""
    traces, lost_bytes = sound_traces(data)
    return with_loss(traces, lost_bytes)


def next_record(data: bytes, start: int) -> int | None:
    """Find where the first record from ``start`` on begins."""
    found = HEADER.search(data, start)
    return found.start() if found else None


def sound_traces(data: bytes) -> tuple[list[Trace], int]:
    """Decode the sound records of miniSEED 2, and count the bytes that were lost to damage."""
    batches, unsound_bytes = sound_batches(data)
    if _pymseed():
        with suppress(InputError):  # ObsPy forgives some faults that the newer libmseed does not
            traces, failed_bytes = _decoded(batches, _by_pymseed)
            if traces:
                return traces, unsound_bytes + failed_bytes
    traces, failed_bytes = _decoded(batches, _by_obspy)
    return traces, unsound_bytes + failed_bytes


def read_version_3(data: bytes, settings: Settings) -> list[Trace]:
    """Read every run of every channel of miniSEED 3. Records that are cut short or fail their checksum become gaps."""
    require("pymseed", "read miniSEED 3 files")
    batches = _whole_records_3(data)
    check_limit(sum(batch.n_samples for batch in batches), MAX_SAMPLES, "samples")
    unsound_bytes = len(data) - sum(len(batch.data) for batch in batches)
    traces, failed_bytes = _decoded(batches, _by_pymseed)
    return with_loss(traces, unsound_bytes + failed_bytes)


def _whole_records_3(data: bytes) -> list[Batch]:
    """Find the records of miniSEED 3 that are complete, and have room for their samples. Each is a batch."""
    batches = []
    at = data.find(_MARK_3)
    while 0 <= at <= len(data) - _HEADER_3_BYTES:
        n_samples, name_bytes, extra_bytes, data_bytes = _SIZES_3.unpack_from(data, at)
        length = _HEADER_3_BYTES + name_bytes + extra_bytes + data_bytes
        if at + length <= len(data) and n_samples <= _MAX_SAMPLES_PER_BYTE * data_bytes:
            batches.append(Batch(data[at : at + length], length, n_samples))
            at = data.find(_MARK_3, at + length)
        else:
            at = data.find(_MARK_3, at + 1)
    return batches


def with_loss(traces: list[Trace], lost_bytes: int) -> list[Trace]:
    """Let the first trace tell of the lost bytes. Refuse a file of which no trace is left."""
    if not traces:
        raise InputError("no whole miniSEED record with samples was found; the file is cut short or damaged.")
    if lost_bytes:
        traces[0] = replace(traces[0], damage=f"{lost_bytes} bytes of damaged or incomplete records were skipped")
    return traces


def _decoded(batches: list[Batch], decoder: Decoder) -> tuple[list[Trace], int]:
    """Decode the records that the decoder accepts, and count the bytes of the others."""
    if not batches:
        return [], 0
    with suppress(InputError):
        return decoder(b"".join(batch.data for batch in batches)), 0
    records = [record for batch in batches for record in batch.records()]
    accepted = b"".join(_accepted(records, decoder))
    traces = decoder(accepted) if accepted else []
    return traces, sum(map(len, records)) - len(accepted)


def _accepted(records: list[bytes], decoder: Decoder) -> list[bytes]:
    """Find the records that can be decoded, by halving each group that fails, for as long as tries are left."""
    accepted = []
    pending = [records]
    n_tries = 0
    while pending:
        group = pending.pop()
        n_tries += 1
        try:
            decoder(b"".join(group))
        except InputError:
            if len(group) > 1 and n_tries <= _MAX_TRIES:
                middle = len(group) // 2
                pending += [group[middle:], group[:middle]]  # the earlier half is taken next
        else:
            accepted += group
    return accepted


@lru_cache(maxsize=1)
def _pymseed() -> ModuleType | None:
    try:
        return importlib.import_module("pymseed")
    except ImportError:
        return None


def _by_pymseed(data: bytes) -> list[Trace]:
    pymseed = importlib.import_module("pymseed")
    traces = []
    try:
        channels = pymseed.MS3TraceList.from_buffer(data, unpack_data=True)
        n_failed = sum("integrity check" in message for message in pymseed.get_error_messages())
        for channel in channels:
            _, station, location, code = pymseed.sourceid2nslc(channel.sourceid)
            for run in channel:
                if run.sampletype not in ("i", "f", "d"):  # integers, floats and doubles; a log is text
                    continue
                trace = seed_trace(
                    station=station,
                    location=location,
                    channel=code,
                    rate_hz=run.samprate,
                    start_s=run.starttime_seconds,
                    samples=run.take_np_datasamples(),
                    n_failed=n_failed,
                )
                traces.append(trace)
    except (pymseed.PymseedError, ValueError) as error:
        raise damaged_data("miniSEED", error) from error
    return traces


def _by_obspy(data: bytes) -> list[Trace]:
    return read_with_obspy(io.BytesIO(data), "MSEED", "miniSEED")


def write_miniseed(record: Record, path: Path, station: str) -> None:
    """Write a record of whole counts as Steim-2 miniSEED, with channels HHZ, HHN and HHE."""
    with OBSPY_LOCK:
        obspy = require("obspy", "write miniSEED files")
        traces = []
        for segment in record.segments:
            for name, samples in segment.samples.items():
                header = {
                    "network": "XX",
                    "station": station,
                    "sampling_rate": record.rate_hz,
                    "channel": f"HH{name}",
                    "starttime": (record.start_s or 0.0) + segment.offset_s,
                }
                traces.append(obspy.Trace(np.round(samples).astype(np.int32), header))
        with path.open("wb") as file:
            obspy.Stream(traces).write(file, format="MSEED", encoding="STEIM2", reclen=4096)
