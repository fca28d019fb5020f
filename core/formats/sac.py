"""Binary SAC of either byte order. ObsPy is not used: its detection refuses real files with odd flags."""

from __future__ import annotations

import re

import numpy as np

from ..errors import InputError
from ..settings import Settings
from .components import component_named
from .model import Trace, position_of
from .text import parse_time

_HEADER_BYTES = 632
_UNSET = -12345
_MOTIONS = {6: "displacement", 7: "velocity", 8: "acceleration"}


def _byte_order(data: bytes) -> str | None:
    orders = {b"\6\0\0\0": "<", b"\7\0\0\0": "<", b"\0\0\0\6": ">", b"\0\0\0\7": ">"}
    return orders.get(data[304:308])


def is_sac(data: bytes) -> bool:
    """Whether the header has a SAC version number, and SAC's mark for an unset value."""
    order = _byte_order(data)
    return order is not None and np.array(_UNSET, order + "f4").tobytes() in data[:280]


def read_sac(data: bytes, settings: Settings) -> list[Trace]:
    """The file's one channel."""
    if len(data) < _HEADER_BYTES:
        raise InputError("the SAC header is cut short.")
    order = _byte_order(data) or "<"
    # str() gives the shortest decimal that is this float32, so that a step of 0.01 s is exactly 100 Hz.
    floats = [float(str(value)) for value in np.frombuffer(data, order + "f4", 70)]
    delta, begin, latitude, longitude, elevation, azimuth, incidence, scale = (
        floats[index] if floats[index] != _UNSET and abs(floats[index]) < 1e12 else None
        for index in (0, 5, 31, 32, 33, 57, 58, 3)
    )
    integers = np.frombuffer(data, order + "i4", 40, 280).tolist()
    if integers[15] in (2, 3, 51) or integers[35] == 0:
        raise InputError("this SAC file is not an evenly sampled time series.")
    if not delta or delta < 0 or integers[9] <= 0:
        raise InputError("the SAC header has no valid sampling interval or sample count.")
    count = min(integers[9], (len(data) - _HEADER_BYTES) // 4)
    year, day, hour, minute, second, millisecond = integers[:6]
    start = parse_time(f"{year} 1 1 {hour} {minute} {second}") if min(integers[:6]) >= 0 else None
    station, channel = (_word(data, at) for at in (440, 600))
    component = component_named(channel) or (component_named(channel[-1]) if re.fullmatch("..[^UV]", channel) else "")
    if not component and incidence is not None and azimuth is not None and abs((incidence + 45) % 90 - 45) < 10:
        along_north = not 45 <= azimuth % 180 < 135
        component = "Z" if abs(incidence % 180 - 90) > 45 else "N" if along_north else "E"
    return [
        Trace(
            channel=channel,
            samples=np.frombuffer(data, order + "f4", count, _HEADER_BYTES).astype(np.float32, copy=False),
            rate_hz=float(f"{1 / delta:.7g}"),
            start_s=None if start is None else start + (day - 1) * 86400 + millisecond / 1000 + (begin or 0),
            component=component,
            station=station,
            sensor=channel[:2] if len(channel) == 3 else "",
            azimuth_deg=azimuth,
            dip_deg=None if incidence is None else incidence - 90,
            scale=scale,
            motion=_MOTIONS.get(integers[16], ""),
            position=position_of(longitude, latitude, elevation),
            damage=f"only {count} of {integers[9]} samples are there" if count < integers[9] else "",
        )
    ]


def _word(data: bytes, at: int) -> str:
    word = data[at : at + 8].split(b"\0")[0].decode("latin-1").strip()
    return "" if word == str(_UNSET) else word
