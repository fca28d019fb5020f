"""Japanese WIN. ObsPy is not used: its reader joins the seconds on both sides of a gap."""

from __future__ import annotations

import re
import struct
from collections import defaultdict

import numpy as np

from ..arrays import IntArray
from ..errors import InputError
from ..limits import MAX_SAMPLES, check_limit
from ..settings import Settings
from .model import Trace
from .text import parse_time

# A block holds one second: its length in four bytes, its time in six, and then each channel.
_LENGTH_BYTES = 4
_TIME_BYTES = 6
_BLOCK_HEADER_BYTES = _LENGTH_BYTES + _TIME_BYTES
_CHANNEL_HEADER = struct.Struct(">HHi")  # number, width of a difference with the rate, first sample
_MAX_WIDTH_BYTES = 4


def is_win(data: bytes) -> bool:
    """Tell whether the file starts with a whole block: its length, a date in binary-coded decimal, and channels."""
    return _block_time(data, 0) is not None and bool(_block_channels(data, 0))


def is_win32(data: bytes) -> bool:
    """Tell whether four zero bytes are followed by a date with its century, in binary-coded decimal."""
    return data[:4] == bytes(4) and bool(re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d[0-2]\d{5}", data[4:11].hex()))


def refuse_win32(data: bytes, settings: Settings) -> list[Trace]:
    """Take the place of a reader of WIN32, and say what to do with such a file."""
    raise InputError("this is WIN32, which hvmap does not read. Convert it to WIN or SAC first.")


def read_win(data: bytes, settings: Settings) -> list[Trace]:
    """Read one trace for each second of each channel, ordered by channel number."""
    seconds: dict[str, list[tuple[float, IntArray]]] = defaultdict(list)
    n_samples = 0
    damage = ""
    at = 0
    while length := _block_length(data, at):
        start_s = _block_time(data, at)
        channels = _block_channels(data, at)
        if start_s is None or not channels:
            damage = f"the WIN data is cut short or damaged from byte {at} on"
            break
        for channel, samples in channels.items():
            seconds[channel].append((start_s, samples))
            n_samples += len(samples)
        check_limit(n_samples, MAX_SAMPLES, "samples")
        at += length
    if not seconds:
        raise InputError(f"{damage}.")
    return [
        Trace(channel, samples, rate_hz=float(len(samples)), start_s=start_s, damage=damage)
        for channel in sorted(seconds)
        for start_s, samples in seconds[channel]
    ]


def _block_length(data: bytes, at: int) -> int:
    return int.from_bytes(data[at : at + _LENGTH_BYTES], "big")


def _block_time(data: bytes, at: int) -> float | None:
    """Read a block's time, which is in binary-coded decimal, as seconds since 1970."""
    stamp = data[at + _LENGTH_BYTES : at + _BLOCK_HEADER_BYTES]
    if len(stamp) < _TIME_BYTES or not stamp.hex().isdigit():
        return None
    return parse_time(stamp.hex(" "))


def _block_channels(data: bytes, block_at: int) -> dict[str, IntArray]:
    """Read one second of each channel in a block. A block that is cut short or damaged has no channels."""
    block_end = block_at + _block_length(data, block_at)
    if block_end > len(data):
        return {}
    channels = {}
    at = block_at + _BLOCK_HEADER_BYTES
    while at + _CHANNEL_HEADER.size <= block_end:
        number, width_and_rate, first = _CHANNEL_HEADER.unpack_from(data, at)
        at += _CHANNEL_HEADER.size
        width = width_and_rate >> 12
        rate = width_and_rate & 0xFFF
        n_bytes = (rate - 1) * width if width else rate // 2
        if width > _MAX_WIDTH_BYTES or not rate or at + n_bytes > block_end:
            return {}
        differences = _differences(np.frombuffer(data, np.uint8, n_bytes, at), width)
        channels[f"{number:04x}"] = np.cumsum(np.r_[first, differences[: rate - 1]])
        at += n_bytes
    return channels if at == block_end else {}


def _differences(packed: IntArray, width: int) -> IntArray:
    """Unpack signed numbers that have ``width`` bytes each, the highest first. A width of 0 means half a byte."""
    packed = packed.astype(np.int64)
    if width:
        n_bits = 8 * width
        unsigned = packed.reshape(-1, width) @ (256 ** np.arange(width - 1, -1, -1, dtype=np.int64))
    else:
        n_bits = 4
        unsigned = np.column_stack([packed >> 4, packed & 0xF]).ravel()
    sign_bit = 1 << (n_bits - 1)
    return (unsigned ^ sign_bit) - sign_bit
