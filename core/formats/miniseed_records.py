"""Find the sound records in miniSEED 2, so that libmseed is never given one that it would read past the end of."""

from __future__ import annotations

import re
import struct
from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, IntArray
from ..limits import MAX_SAMPLES, check_limit

# The start of a record: sequence number, quality, a blank, the codes, and a year in either byte order.
HEADER = re.compile(rb"[\d \0]{6}[DRQM][ \0][\x20-\xff\0]{12}(?:[\x07\x08].|.[\x07\x08])", re.DOTALL)

# Places in a record's fixed header, in bytes. From the year on, each but the number of blockettes has two.
_CODES = slice(8, 20)  # of station, location, channel and network
_YEAR = 20
_DAY = 22
_N_SAMPLES = 30
_N_BLOCKETTES = 39
_DATA_OFFSET = 44
_FIRST_BLOCKETTE = 46
_FIXED_HEADER_BYTES = 48

# Blockette 1000 says how a record's samples are encoded, and gives its length as a power of two.
_BLOCKETTE_1000 = 1000
_ENCODING = 4  # places in that blockette
_LENGTH_POWER = 6
_LENGTH_POWERS = range(7, 21)
_GUESSED_LENGTH_POWERS = range(8, 14)  # for a record without the blockette
_TEXT, _STEIM_1 = 0, 10
# The fewest bytes that a sample takes, by SEED's number of the encoding.
_BYTES_PER_SAMPLE = {_TEXT: 1, 1: 2, 3: 4, 4: 4, 5: 8, _STEIM_1: 1, 11: 0.5, 12: 3, 13: 2, 14: 2, 16: 2, 30: 2, 32: 2}

_FIRST_YEAR, _LAST_YEAR = 1900, 2100
_HEAD_BYTES = 256  # blockettes are followed so far into a record
_LAST_BLOCKETTE = _HEAD_BYTES - 8
_BATCH_RECORDS = 4096  # are checked at a time
_SKIPPED_BYTES = 8  # of a damaged record, before the next one is looked for


def _byte_table(allowed: bytes) -> BoolArray:
    return np.array([byte in allowed for byte in range(256)])


# For some places in a header, which bytes may stand there.
_ALLOWED_BYTES = {
    **dict.fromkeys(range(6), _byte_table(b"0123456789 \0")),  # sequence number
    6: _byte_table(b"DRQM"),  # quality
    7: _byte_table(b" \0"),
    24: _byte_table(bytes(range(24))),  # hour
    25: _byte_table(bytes(range(60))),  # minute
    26: _byte_table(bytes(range(61))),  # second, which may be a leap second
}


class Batch(NamedTuple):
    """Whole records of one length, one after another."""

    data: bytes
    record_bytes: int
    n_samples: int

    def records(self) -> list[bytes]:
        """Split the batch into its records."""
        return [self.data[at : at + self.record_bytes] for at in range(0, len(self.data), self.record_bytes)]


class _Layout(NamedTuple):
    """How a record is built. Records with the same bytes at its ``places`` are built alike."""

    byte_order: str
    record_bytes: int
    bytes_per_sample: float
    places: list[int]


def sound_batches(data: bytes) -> tuple[list[Batch], int]:
    """Find the records that are safe to decode, and count the bytes that are lost to damage.

    Padding is no loss, nor is anything before the first sound record.
    """
    batches: list[Batch] = []
    lost_bytes = 0
    at = 0
    while found := HEADER.search(data, at):
        start = found.start()
        if batches:
            lost_bytes += len(data[at:start].strip(b"\0 "))
        batch = _batch_at(data, start) or _repaired_record_at(data, start)
        if batch:
            batches.append(_with_ascii_codes(batch))
            at = start + len(batch.data)
        else:
            lost_bytes += _SKIPPED_BYTES
            at = start + _SKIPPED_BYTES
    check_limit(sum(batch.n_samples for batch in batches), MAX_SAMPLES, "samples")
    return batches, lost_bytes + len(data[at:].strip(b"\0 \xff"))


def _batch_at(data: bytes, start: int) -> Batch | None:
    """Take the record at ``start`` and those after it, for as long as they are sound and built like it."""
    layout = _layout(data[start : start + _HEAD_BYTES].ljust(_HEAD_BYTES, b"\0"))
    if layout is None:
        return None
    length = layout.record_bytes
    n_records = min((len(data) - start) // length, _BATCH_RECORDS)
    if not n_records:
        return None
    records = np.frombuffer(data, np.uint8, n_records * length, start).reshape(n_records, length)
    is_sound, counts = _check_headers(records, layout)
    n_sound = n_records if is_sound.all() else int(is_sound.argmin())
    if not n_sound:
        return None
    return Batch(data[start : start + n_sound * length], length, int(counts[:n_sound].sum()))


def _byte_order(head: bytes) -> str:
    """Tell a record's byte order by which one makes its date plausible."""
    year, day = struct.unpack_from(">HH", head, _YEAR)
    return ">" if _FIRST_YEAR <= year <= _LAST_YEAR and 1 <= day <= 366 else "<"


def _layout(head: bytes) -> _Layout | None:
    """Follow a record's chain of blockettes. Return None if it is broken, or has no valid blockette 1000."""
    order = _byte_order(head)
    places = [_N_BLOCKETTES, _FIRST_BLOCKETTE, _FIRST_BLOCKETTE + 1]
    blockette_1000 = None
    (at,) = struct.unpack_from(order + "H", head, _FIRST_BLOCKETTE)
    while at:
        if not max(places) < at <= _LAST_BLOCKETTE:
            return None
        kind, following = struct.unpack_from(order + "HH", head, at)
        if kind == _BLOCKETTE_1000:
            blockette_1000 = head[at:]
            places += range(at, at + _LENGTH_POWER + 1)
        else:
            places += range(at, at + 4)  # just its kind, and its link to the next
        at = following
    if blockette_1000 is None:
        return None

    encoding = blockette_1000[_ENCODING]
    power = blockette_1000[_LENGTH_POWER]
    if encoding not in _BYTES_PER_SAMPLE or power not in _LENGTH_POWERS or max(places) >= 2**power:
        return None
    return _Layout(order, 2**power, _BYTES_PER_SAMPLE[encoding], places)


def _check_headers(records: IntArray, layout: _Layout) -> tuple[BoolArray, IntArray]:
    """Tell for each row of bytes whether it is a sound record, built like the first, and count its samples."""
    last_place = max(layout.places)
    heads = records[:, : last_place // 2 * 2 + 2].copy()  # an even number of bytes, to be read in pairs
    pairs = [place // 2 for place in (_YEAR, _DAY, _N_SAMPLES, _DATA_OFFSET)]
    years, days, counts, offsets = heads.view(layout.byte_order + "u2")[:, pairs].T.astype(int)
    by_place = heads.T.copy()

    structure = by_place[layout.places]
    is_alike = (structure == structure[:, :1]).all(axis=0)
    is_allowed = np.all([allowed.take(by_place[place]) for place, allowed in _ALLOWED_BYTES.items()], axis=0)
    is_dated = (years >= _FIRST_YEAR) & (years <= _LAST_YEAR) & (days >= 1) & (days <= 366)
    samples_fit = (offsets > last_place) & (offsets + counts * layout.bytes_per_sample <= layout.record_bytes)
    return is_alike & is_allowed & is_dated & ((counts == 0) | samples_fit), counts


def _with_ascii_codes(batch: Batch) -> Batch:
    """Blank out the stray bytes that some loggers write into the codes of station and location."""
    records = np.frombuffer(batch.data, np.uint8).reshape(-1, batch.record_bytes)
    is_stray = records[:, _CODES] > ord("~")
    if not is_stray.any():
        return batch
    records = records.copy()
    records[:, _CODES][is_stray] = ord(" ")
    return batch._replace(data=records.tobytes())


def _repaired_record_at(data: bytes, start: int) -> Batch | None:
    """Give a record without blockettes a blockette 1000: Steim-1, as libmseed assumes, and as long as its place."""
    head = data[start : start + _FIXED_HEADER_BYTES].ljust(_FIXED_HEADER_BYTES, b"\0")
    order = _byte_order(head)
    data_offset, first_blockette = struct.unpack_from(order + "HH", head, _DATA_OFFSET)
    power = _guessed_length_power(data, start)
    if power is None or first_blockette or not _FIXED_HEADER_BYTES <= data_offset < 2**power:
        return None
    length = 2**power

    header = bytearray(head.ljust(64, b"\0"))  # Steim frames start at a multiple of 64 bytes
    header[_N_BLOCKETTES] = 1
    struct.pack_into(order + "HH", header, _DATA_OFFSET, len(header), _FIXED_HEADER_BYTES)
    is_big_endian = order == ">"
    blockette = struct.pack(order + "HHBBB", _BLOCKETTE_1000, 0, _STEIM_1, is_big_endian, power)
    header[_FIXED_HEADER_BYTES : _FIXED_HEADER_BYTES + len(blockette)] = blockette

    record = bytes(header) + data[start + data_offset : start + length]
    return _batch_at(record[:length].ljust(length, b"\0"), 0)


def _guessed_length_power(data: bytes, start: int) -> int | None:
    """Find the power of two in bytes after which the next record starts, or the data ends."""
    for power in _GUESSED_LENGTH_POWERS:
        end = start + 2**power
        if end == len(data) or HEADER.match(data, end):
            return power
    return None
