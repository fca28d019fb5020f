"""Binary SAC of either byte order. ObsPy is not used: its detection refuses real files with odd flags."""

from __future__ import annotations

import re

import numpy as np

from ..errors import InputError
from ..settings import Settings
from .components import component_named, horizontal_nearest
from .model import Trace, position_of, shortfall
from .text import parse_time

# The header has 70 floats, 40 integers, and then words of eight bytes. The names here are SAC's own.
_N_FLOATS = 70
_N_INTEGERS = 40
_INTEGERS_AT = 4 * _N_FLOATS
_HEADER_BYTES = 632
_FLOAT_INDEX = {"delta": 0, "scale": 3, "b": 5, "stla": 31, "stlo": 32, "stel": 33, "cmpaz": 57, "cmpinc": 58}
_REFERENCE_TIME = slice(0, 6)  # among the integers
_NPTS = 9
_IFTYPE = 15
_IDEP = 16
_LEVEN = 35
_NVHDR_BYTES = slice(304, 308)
_KSTNM_BYTES = slice(440, 448)
_KCMPNM_BYTES = slice(600, 608)

_BYTE_ORDERS = {b"\6\0\0\0": "<", b"\7\0\0\0": "<", b"\0\0\0\6": ">", b"\0\0\0\7": ">"}  # by version 6 or 7
_UNSET = -12345
_ABSURD = 1e12  # a float so large counts as unset
_NOT_TIME_SERIES = (2, 3, 51)  # values of iftype: two kinds of spectrum, and a grid
_MOTIONS = {6: "displacement", 7: "velocity", 8: "acceleration"}  # by idep
_INCIDENCE_WITHIN_DEG = 10  # an axis so near to vertical or to level counts as that


def is_sac(data: bytes) -> bool:
    """Tell whether the header has a SAC version number, and SAC's mark for an unset value."""
    order = _BYTE_ORDERS.get(data[_NVHDR_BYTES])
    return order is not None and np.array(_UNSET, order + "f4").tobytes() in data[:_INTEGERS_AT]


def read_sac(data: bytes, settings: Settings) -> list[Trace]:
    """Read the file's one channel."""
    if len(data) < _HEADER_BYTES:
        raise InputError("the SAC header is cut short.")
    order = _BYTE_ORDERS.get(data[_NVHDR_BYTES], "<")
    floats = _floats(data, order)
    integers = np.frombuffer(data, order + "i4", _N_INTEGERS, _INTEGERS_AT).tolist()
    if integers[_IFTYPE] in _NOT_TIME_SERIES or not integers[_LEVEN]:
        raise InputError("this SAC file is not an evenly sampled time series.")
    step_s = floats.get("delta", 0)
    if step_s <= 0 or integers[_NPTS] <= 0:
        raise InputError("the SAC header has no valid sampling interval or sample count.")

    n_samples = min(integers[_NPTS], (len(data) - _HEADER_BYTES) // 4)
    channel = _word(data[_KCMPNM_BYTES])
    azimuth_deg = floats.get("cmpaz")
    incidence_deg = floats.get("cmpinc")  # from straight up
    trace = Trace(
        channel=channel,
        samples=np.frombuffer(data, order + "f4", n_samples, _HEADER_BYTES).astype(np.float32, copy=False),
        rate_hz=float(f"{1 / step_s:.7g}"),
        start_s=_start(integers[_REFERENCE_TIME], floats.get("b", 0)),
        component=_component_by_name(channel) or _component_by_direction(azimuth_deg, incidence_deg),
        station=_word(data[_KSTNM_BYTES]),
        sensor=channel[:2] if len(channel) == 3 else "",
        azimuth_deg=azimuth_deg,
        dip_deg=None if incidence_deg is None else incidence_deg - 90,
        scale=floats.get("scale"),
        motion=_MOTIONS.get(integers[_IDEP], ""),
        position=position_of(floats.get("stlo"), floats.get("stla"), floats.get("stel")),
        damage=shortfall(n_samples, integers[_NPTS]),
    )
    return [trace]


def _floats(data: bytes, order: str) -> dict[str, float]:
    """Read those of the header's floats that hvmap uses, and that are set."""
    stored = np.frombuffer(data, order + "f4", _N_FLOATS)
    # str() gives the shortest decimal that is this float32, so that a step of 0.01 s is exactly 100 Hz.
    values = {name: float(str(stored[index])) for name, index in _FLOAT_INDEX.items()}
    return {name: value for name, value in values.items() if value != _UNSET and abs(value) < _ABSURD}


def _word(field: bytes) -> str:
    word = field.split(b"\0")[0].decode("latin-1").strip()
    return "" if word == str(_UNSET) else word


def _start(reference_time: list[int], begin_s: float) -> float | None:
    """Work out the time of the first sample in seconds since 1970, if the reference time is set."""
    if min(reference_time) < 0:
        return None
    year, day_of_year, hour, minute, second, millisecond = reference_time
    on_first_day = parse_time(f"{year} 1 1 {hour} {minute} {second}")
    if on_first_day is None:
        return None
    return on_first_day + (day_of_year - 1) * 86400 + millisecond / 1000 + begin_s


def _component_by_name(channel: str) -> str:
    """Read the component from a channel's name, or from the last of three letters. U and V there are oblique axes."""
    component = component_named(channel)
    if not component and re.fullmatch("..[^UV]", channel):
        return component_named(channel[-1])
    return component


def _component_by_direction(azimuth_deg: float | None, incidence_deg: float | None) -> str:
    if azimuth_deg is None or incidence_deg is None:
        return ""
    off_a_right_angle_deg = abs((incidence_deg + 45) % 90 - 45)
    if off_a_right_angle_deg >= _INCIDENCE_WITHIN_DEG:
        return ""
    is_vertical = abs(incidence_deg % 180 - 90) > 45
    return "Z" if is_vertical else horizontal_nearest(azimuth_deg)
