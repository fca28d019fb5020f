"""miniSEED 2 and 3, decoded by pymseed or else by ObsPy once the record headers have been found sound."""

from __future__ import annotations

import importlib
import io
import re
import struct
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any, Callable

import numpy as np

from ..arrays import IntArray
from ..errors import InputError, require
from ..limits import MAX_SAMPLES, check_limit
from ..settings import Settings
from .model import Record, Trace
from .obspy_bridge import OBSPY_LOCK, read_with_obspy, seed_trace

Batch = tuple[bytes, int]  # records of one length, and that length
_MOST_TRIES = 2000
_HEADER = re.compile(rb"[\d \0]{6}[DRQM][ \0][\x20-\xff\0]{12}(?:[\x07\x08].|.[\x07\x08])", re.DOTALL)
_BYTES_PER_SAMPLE = {1: 2, 3: 4, 4: 4, 5: 8, 10: 1, 11: 0.5, 12: 3, 13: 2, 14: 2, 16: 2, 30: 2, 32: 2}
_BATCH = 4096
# The bytes that may stand in each of a header's first places: sequence number, quality, codes, and time of day.
_PLACES = dict(enumerate([b"0123456789 \0"] * 6 + [b"DRQM", b" \0"]))
_PLACES.update({24: bytes(range(24)), 25: bytes(range(60)), 26: bytes(range(61))})
_ALLOWED = {place: np.array([byte in allowed for byte in range(256)]) for place, allowed in _PLACES.items()}


def is_miniseed(data: bytes) -> bool:
    """Whether a data record starts near the top. Full SEED volumes put their station headers first."""
    return _HEADER.search(data, 0, len(data) if data[6:7] == b"V" else 8300) is not None


def is_version_3(data: bytes) -> bool:
    return data.startswith(b"MS\3")


def read_miniseed(data: bytes, settings: Settings) -> list[Trace]:
    """Every run of every channel. Damaged records are left out, and become gaps."""
    return with_loss(*sound_traces(data))


def next_record(data: bytes, start: int) -> int | None:
    """Where the first record from there on begins."""
    found = _HEADER.search(data, start)
    return found.start() if found else None


def sound_traces(data: bytes) -> tuple[list[Trace], int]:
    """And the bytes that were lost to damage."""
    batches, lost = _sound_records(data)
    if _pymseed():
        with suppress(InputError):  # ObsPy forgives some faults that the newer libmseed does not
            if (found := _traces(batches, lost, _by_pymseed))[0]:
                return found
    return _traces(batches, lost, _by_obspy)


def read_version_3(data: bytes, settings: Settings) -> list[Trace]:
    """Likewise. Each record has a checksum."""
    require("pymseed", "read miniSEED 3 files")
    batches, at, n_samples = [], 0, 0
    while 0 <= (at := data.find(b"MS\3", at)) <= len(data) - 40:
        count, name, extra, payload = struct.unpack_from("<I5xBHI", data, at + 24)
        length = 40 + name + extra + payload
        if at + length <= len(data) and count <= 2 * payload:
            batches.append((data[at : at + length], length))
            at, n_samples = at + length - 1, n_samples + count
        at += 1
    check_limit(n_samples, MAX_SAMPLES, "samples")
    return with_loss(*_traces(batches, len(data) - sum(length for _, length in batches), _by_pymseed))


def _traces(batches: list[Batch], lost: int, decoder: Callable[[bytes], list[Trace]]) -> tuple[list[Trace], int]:
    try:
        traces = decoder(b"".join(batch for batch, _ in batches)) if batches else []
    except InputError:
        records = [batch[at : at + length] for batch, length in batches for at in range(0, len(batch), length)]
        sound = b"".join(_decodable(records, decoder, [_MOST_TRIES]))
        traces, lost = decoder(sound) if sound else [], lost + sum(map(len, records)) - len(sound)
    return traces, lost


def with_loss(traces: list[Trace], lost: int) -> list[Trace]:
    """The first trace tells of the lost bytes."""
    if not traces:
        raise InputError("no whole miniSEED record with samples was found; the file is cut short or damaged.")
    if lost:
        traces[0] = replace(traces[0], damage=f"{lost} bytes of damaged or incomplete records were skipped")
    return traces


def _decodable(records: list[bytes], decoder: Callable[[bytes], list[Trace]], tries: list[int]) -> list[bytes]:
    """Found by halving, for as many tries as are left."""
    tries[0] -= 1
    try:
        decoder(b"".join(records))
    except InputError:
        if len(records) == 1 or tries[0] < 0:
            return []
        return [
            one
            for half in (records[: len(records) // 2], records[len(records) // 2 :])
            for one in _decodable(half, decoder, tries)
        ]
    return records


@lru_cache(maxsize=1)
def _pymseed() -> Any:
    try:
        return importlib.import_module("pymseed")
    except ImportError:
        return None


def _by_pymseed(data: bytes) -> list[Trace]:
    pymseed, traces = importlib.import_module("pymseed"), []
    try:
        channels = pymseed.MS3TraceList.from_buffer(data, unpack_data=True)
        failed = sum("integrity check" in message for message in pymseed.get_error_messages())
        for channel in channels:
            _, station, location, code = pymseed.sourceid2nslc(channel.sourceid)
            for run in (run for run in channel if run.sampletype in ("i", "f", "d")):
                timing = run.samprate, run.starttime_seconds
                traces.append(seed_trace(station, location, code, run.take_np_datasamples(), *timing, failed))
    except (pymseed.PymseedError, ValueError) as error:
        raise InputError(f"damaged miniSEED data ({' '.join(str(error).split())[:160]}).") from error
    return traces


def _by_obspy(data: bytes) -> list[Trace]:
    return read_with_obspy(io.BytesIO(data), "MSEED", "miniSEED")


def _sound_records(data: bytes) -> tuple[list[Batch], int]:
    """The records that libmseed can decode without reading past their end, and the bytes lost to damage."""
    kept: list[Batch] = []
    at, lost, n_samples = 0, 0, 0
    while found := _HEADER.search(data, at):
        lost += len(data[at : found.start()].strip(b"\0 ")) if kept else 0
        counts, length = _sample_counts(data, found.start())
        batch = data[found.start() : found.start() + len(counts) * length]
        if not len(counts) and (batch := _with_layout(data, found.start())):
            counts, length = _sample_counts(batch, 0)
        at = found.start() + (len(counts) * length or 8)
        if len(counts):
            kept.append((_with_plain_codes(batch, length), length))
            n_samples += int(counts.sum())
        else:
            lost += 8
    check_limit(n_samples, MAX_SAMPLES, "samples")
    return kept, lost + len(data[at:].strip(b"\0 \xff"))


def _with_plain_codes(batch: bytes, length: int) -> bytes:
    """Some loggers write stray bytes into the codes of station and location."""
    rows = np.frombuffer(batch, np.uint8).reshape(-1, length)
    if rows[:, 8:20].max() < 127:
        return batch
    rows = rows.copy()
    rows[:, 8:20][rows[:, 8:20] >= 127] = ord(" ")
    return rows.tobytes()


def _with_layout(data: bytes, start: int) -> bytes:
    """A record without blockette 1000, given one: Steim-1, as libmseed assumes, and as long as its place."""
    head = data[start : start + 48].ljust(48, b"\0")
    order = _byte_order(head)
    offset, chain = struct.unpack_from(order + "HH", head, 44)
    ends = (power for power in range(8, 14) if start + 2**power == len(data) or _HEADER.match(data, start + 2**power))
    power = next(ends, 0)
    if not power or chain or not 48 <= offset < 2**power:
        return b""
    frames = data[start + offset : start + 2**power]
    layout = struct.pack(order + "HHHHBBBx", 64, 48, 1000, 0, 10, order == ">", power)
    record = head[:39] + b"\1" + head[40:44] + layout.ljust(20, b"\0") + frames
    return record[: 2**power].ljust(2**power, b"\0")


def _byte_order(head: bytes) -> str:
    year, day = struct.unpack_from(">HH", head, 20)
    return ">" if 1900 <= year <= 2100 and 1 <= day <= 366 else "<"


def _sample_counts(data: bytes, start: int) -> tuple[IntArray, int]:
    """Samples in each of the sound records laid out like the one at ``start``, and their length in bytes."""
    none = np.zeros(0, int), 0
    head = data[start : start + 256].ljust(256, b"\0")
    order = _byte_order(head)
    chain, links, layout = struct.unpack_from(order + "H", head, 46)[0], [39, 46, 47], 0
    while chain:
        if not max(links) < chain <= 248:
            return none
        kind, following = struct.unpack_from(order + "HH", head, chain)
        links += range(chain, chain + (7 if kind == 1000 else 4))
        layout, chain = (chain if kind == 1000 else layout), following
    if not layout or not 7 <= head[layout + 6] <= 20:
        return none
    encoding, length = head[layout + 4], 1 << head[layout + 6]
    n_records = min((len(data) - start) // length, _BATCH)
    rows = np.frombuffer(data, np.uint8, n_records * length, start).reshape(n_records, length)
    if max(links) >= length or (encoding and encoding not in _BYTES_PER_SAMPLE):
        return none
    heads = rows[:, : max(links) // 2 * 2 + 2].copy()
    years, days, counts, offsets = heads.view(order + "u2")[:, [10, 11, 15, 22]].T.astype(int)
    places = heads.T.copy()
    sound = (
        (places[links] == np.frombuffer(head, np.uint8)[links, None]).all(axis=0)
        & np.all([allowed.take(places[place]) for place, allowed in _ALLOWED.items()], axis=0)
        & (abs(years - 2000) <= 100)
        & (abs(days - 183.5) < 183)
        & ((counts == 0) | ((offsets > max(links)) & (offsets + counts * _BYTES_PER_SAMPLE.get(encoding, 1) <= length)))
    )
    return counts[: len(sound) if sound.all() else int(sound.argmin())], length


def write_miniseed(record: Record, path: Path, station: str) -> None:
    """Write a record of whole counts as Steim-2 miniSEED, with channels HHZ, HHN and HHE."""
    with OBSPY_LOCK:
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
