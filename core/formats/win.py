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


def _block_time(data: bytes, at: int) -> float | None:
    digits = data[at + 4 : at + 10].hex(" ")
    return parse_time(digits) if len(digits) == 17 and digits.replace(" ", "").isdigit() else None


def is_win(data: bytes) -> bool:
    """Whether the file starts with a whole block: its length, a date in binary-coded decimal, and channels."""
    length = int.from_bytes(data[:4], "big")
    return 18 <= length <= len(data) and _block_time(data, 0) is not None and bool(_channels(data[10:length]))


def is_win32(data: bytes) -> bool:
    """Whether four zero bytes are followed by a date with its century, in binary-coded decimal."""
    return data[:4] == bytes(4) and bool(re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d[0-2]\d{5}", data[4:11].hex()))


def refuse_win32(data: bytes, settings: Settings) -> list[Trace]:
    raise InputError("this is WIN32, which hvmap does not read. Convert it to WIN or SAC first.")


def read_win(data: bytes, settings: Settings) -> list[Trace]:
    """One trace for each second of each channel, ordered by channel number."""
    seconds: dict[str, list[tuple[float, IntArray]]] = defaultdict(list)
    at, n_samples, damage = 0, 0, ""
    while length := int.from_bytes(data[at : at + 4], "big"):
        start = _block_time(data, at)
        channels = _channels(data[at + 10 : at + length]) if at + length <= len(data) else None
        if start is None or not channels:
            damage = f"the WIN data is cut short or damaged from byte {at} on"
            break
        for channel, samples in channels.items():
            seconds[channel].append((start, samples))
            n_samples += len(samples)
        check_limit(n_samples, MAX_SAMPLES, "samples")
        at += length
    if not seconds:
        raise InputError(f"{damage}.")
    return [
        Trace(channel, samples, float(len(samples)), start, damage=damage)
        for channel in sorted(seconds)
        for start, samples in seconds[channel]
    ]


def _channels(block: bytes) -> dict[str, IntArray] | None:
    """One second of each channel: a first value, then differences of half a byte to four bytes."""
    channels, at = {}, 0
    while at + 8 <= len(block):
        channel, packed, first = struct.unpack_from(">HHi", block, at)
        width, rate = packed >> 12, packed & 0xFFF
        size = (rate - 1) * width if width else rate // 2
        if width > 4 or not rate or at + 8 + size > len(block):
            return None
        raw = np.frombuffer(block, np.uint8, size, at + 8).astype(np.int64)
        if width:
            steps = raw.reshape(-1, width) @ (256 ** np.arange(width - 1, -1, -1, dtype=np.int64))
        else:
            steps = np.column_stack([raw >> 4, raw & 15]).ravel()[: rate - 1]
        half = 1 << (8 * width - 1 if width else 3)
        channels[f"{channel:04x}"] = np.cumsum(np.r_[first, (steps ^ half) - half])
        at += 8 + size
    return channels if at == len(block) else None
