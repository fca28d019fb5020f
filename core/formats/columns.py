"""Records in plain columns, with or without a header or a time column."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray
from ..errors import InputError
from ..settings import Settings
from .components import component_named, order_letters
from .headings import heading
from .model import Trace
from .numbers import NumberTable
from .text import NUMBER, header_number, header_text, parse_decimal, plain_digits
from .vocabulary import UNITS

_RATE_LABEL = (
    r"sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|samp_freq|sampling(?= ?[:=] ?\d)|sps|fs|"
    r"fre[cq]u[eê]n[cz]i?a d[ei] (?:muestreo|amostragem|"
    r"campionamento)|fr[ée]quence d.[ée]chantillonnage|frekuensi sampling|[öo]rnekleme (?:frekans|h[ıi]z)[ıi]|"
    r"サンプリング(?:周波数|レート)|采样(?:率|频率)"
)
_STEP_LABEL = (
    r"dt|delta|time[ _]?step|sampl(?:e|ing)[ _]?(?:interval|period)|intervall?o d[ei] (?:muestreo|amostragem|"
    r"campionamento)|サンプリング間隔|采样间隔"
)
# What follows such a label: a number, with its unit before it, as in "(Hz): 100", or after it.
_NUMBER_WITH_UNIT = rf"(?:[(\[_](.*?)[)\]]?)?[ \t:=,;]*({NUMBER})[ \t]*([^\s,;#]*)"
_SAMPLE_CONCEPTS = {"other", "samples", "muestras"}  # as in "samples/s"; the vocabulary has "sample" under "other"
_MOTION_OF_UNIT = {"velocity": "velocity", "acceleration": "acceleration", "length": "displacement"}

_RATES_AGREE = 0.03  # the relative difference allowed between the header and the time column
_PROBED_ROWS = 5000
_RISING_SHARE = 0.99  # of the steps of a time column
_MOSTLY_FILLED = 0.9  # the share of a time column that must be filled for its empty cells to be ignored
_COUNTER_STEP = 0.999  # a column with steps so large counts samples, or is a time in unknown units
_DATED_FROM_S = 1e8  # a larger time is counted from 1970

# Rounded times step unevenly by one unit of their last digit; a gap is more than that.
_UNEVEN_STEP = 0.05  # a step is uneven if it is off the usual one by this share
_UNEVEN_SHARE = 0.02  # and a column is, if over this share of its steps are
_GAP_STEPS = 1.5
_GAP_STEPS_IF_UNEVEN = 2.5


class _Stretch(NamedTuple):
    """Rows without a gap. Their start is in seconds since 1970, where that is known."""

    start_s: float | None
    rows: slice


class _Calibration(NamedTuple):
    """The attributes of a ``Trace`` that say what its numbers measure."""

    gain: float | None = None
    motion: str = ""
    scale: float | None = None


_ALL_ROWS = _Stretch(None, slice(None))


def header_rate(header: str, label: str, settings: Settings, kind: str = "frequency") -> float | None:
    """Read the rate in Hz from a labelled number, whose unit may make it a step in time.

    ``kind`` is what the label itself names, frequency or time. It decides where there is no unit.
    """
    text = header_text(plain_digits(header), rf"(?:{label})(?![a-z])") or ""
    found = re.match(_NUMBER_WITH_UNIT, text)
    if not found:
        return None
    unit_before, number, unit_after = found.groups(default="")
    value = parse_decimal(number)
    if not value:
        return None

    unit = heading(f"{unit_before} {unit_after}")
    if not unit.words:
        return value if kind == "frequency" else 1 / value
    unit_hz = unit.unit_size("frequency")
    unit_s = unit.unit_size("time")
    if unit_hz:
        return value * unit_hz
    if unit.concepts & _SAMPLE_CONCEPTS:
        return value * (1 / unit_s) if unit_s else value
    if unit_s:
        return 1 / (value * unit_s)
    if not settings.sampling_rate:
        raise InputError(f"the unit in '{text[:40]}' is not understood. Give the rate with the setting sampling_rate.")
    return None


def stated_rate(rate_hz: float | None, settings: Settings) -> float:
    """Give the file's sampling rate, or the user's where the file has none."""
    rate = rate_hz or settings.sampling_rate
    if not rate:
        raise InputError("the file does not state its sampling rate. Give it with the setting sampling_rate.")
    return rate


def traces_from_columns(table: NumberTable, settings: Settings) -> list[Trace]:
    """Make a trace of each column that is not the time. Jumps in the time column are gaps."""
    names = _names(table)
    letters = order_letters(settings)
    time_columns = _time_columns(table.values, names, letters)
    rate_hz, stretches = _timing(table, names, time_columns, settings)

    data_columns = [index for index in range(len(names)) if index not in time_columns]
    components = {index: _component(names[index], table.header) for index in data_columns}
    has_rate = rate_hz or settings.sampling_rate
    has_order = letters or any(components.values())
    if not has_rate and not has_order and len(data_columns) > 1:
        raise InputError(
            "the file states neither its sampling rate nor the order of its columns. "
            "Give them with the settings sampling_rate and component_order (such as ZNE)."
        )

    traces = []
    for index in data_columns:
        calibration = _calibration(names[index], table.header)
        for stretch in stretches:
            trace = Trace(
                channel=names[index],
                samples=table.values[stretch.rows, index],
                rate_hz=stated_rate(rate_hz, settings),
                start_s=stretch.start_s,
                component=components[index],
                damage=table.damage,
                in_columns=True,
                gain=calibration.gain,
                motion=calibration.motion,
                scale=calibration.scale,
            )
            traces.append(trace)
    return traces


def _names(table: NumberTable) -> list[str]:
    """Give the columns' titles, or else number them. A lone column gets no name, and so takes its file's."""
    width = table.values.shape[1]
    if table.names:
        return table.names
    if width == 1:
        return [""]
    return [f"column {index + 1}" for index in range(width)]


def _time_columns(values: FloatArray, names: list[str], letters: list[str]) -> list[int]:
    """Find the columns that hold the time: by their title, by ``component_order``, or as a first column that rises."""
    width = len(names)
    found = []
    for index, name in enumerate(names):
        by_title = _is_time_title(name) and _rises(values[:, index], strictly=False)
        by_order = len(letters) == width and letters[index] == "T"
        by_place = index == 0 and width > 1 and _rises(values[:, index], strictly=True)
        if by_title or by_order or by_place:
            found.append(index)
    return found


def _is_time_title(name: str) -> bool:
    words = heading(name).words
    return bool(words) and (words[0].concept in ("time", "t") or words[0].text in UNITS["time"])


def _rises(column: FloatArray, strictly: bool) -> bool:
    probed = column[:_PROBED_ROWS]
    steps = np.diff(probed[np.isfinite(probed)])
    rising = steps > 0 if strictly else steps >= 0
    return len(steps) > 1 and bool(np.mean(rising) > _RISING_SHARE)


def _component(name: str, header: str) -> str:
    """Find a column's component. A header may say what an axis is, as in ``X = vertical``."""
    if not name:
        return ""
    explained = re.search(rf"\b{re.escape(name)} ?[=:] ?([^\W\d]+)", header)
    by_header = component_named(explained[1]) if explained else ""
    return by_header or component_named(name)


def _calibration(name: str, header: str) -> _Calibration:
    """Read the gain and the kind of motion that a column's unit states, or else its scale in the header."""
    if not name:
        return _Calibration()
    for kind, motion in _MOTION_OF_UNIT.items():
        size = heading(name).unit_size(kind)
        if size:
            return _Calibration(gain=1 / size, motion=motion)
    in_brackets = name.partition("(")[2] or name.partition("[")[2]  # outside them, V is the vertical
    volts = heading(in_brackets).unit_size("voltage")
    if volts:
        return _Calibration(gain=1 / volts)
    label = re.escape(name)
    return _Calibration(scale=header_number(header, f"(?:gain|sensitivity)[ _]{label}|{label}[ _](?:gain|sensitivity)"))


def _timing(
    table: NumberTable, names: list[str], time_columns: list[int], settings: Settings
) -> tuple[float | None, list[_Stretch]]:
    """Find the rate in Hz and the stretches without a gap, from the header and the last time column."""
    header_hz = header_rate(table.header, _RATE_LABEL, settings)
    if not header_hz:
        header_hz = header_rate(table.header, _STEP_LABEL, settings, kind="time")
    if not time_columns:
        return header_hz, [_ALL_ROWS]
    index = time_columns[-1]
    rate_hz, stretches = _read_time_column(table.values[:, index], names[index], header_hz or settings.sampling_rate)
    if header_hz and rate_hz and abs(rate_hz / header_hz - 1) > _RATES_AGREE and not settings.sampling_rate:
        raise InputError(
            f"the header states {header_hz:g} Hz, and the time column gives {rate_hz:g} Hz. "
            "Give the true one with the setting sampling_rate."
        )
    return rate_hz, stretches


def _read_time_column(time: FloatArray, name: str, known_hz: float | None) -> tuple[float | None, list[_Stretch]]:
    """Find the rate in Hz that a time column implies, or else keep the known one, and split the rows at each gap."""
    is_filled = np.isfinite(time)
    time = _interpolated(time, is_filled)
    unit_s = _time_unit(name)
    if unit_s != 1:
        time = time * unit_s

    steps = np.diff(time)
    if not (steps > 0).any():
        return known_hz, [_ALL_ROWS]
    is_gap = _gaps(steps)
    is_regular = ~is_gap
    if is_filled.mean() >= _MOSTLY_FILLED:
        is_regular &= is_filled[1:] & is_filled[:-1]
    step = float(steps[is_regular].mean())

    if step >= _COUNTER_STEP and unit_s == 1:
        rate_hz = known_hz
        time = (time - time[0]) / step / (known_hz or 1)
    else:
        rate_hz = float(f"{1 / step:.6g}")

    is_dated = time[0] > _DATED_FROM_S and not (steps < 0).any()
    edges = [0, *(np.flatnonzero(is_gap) + 1).tolist(), len(time)]
    stretches = []
    for first, end in zip(edges, edges[1:]):
        stretches.append(_Stretch(float(time[first]) if is_dated else None, slice(first, end)))
    return rate_hz, stretches


def _time_unit(name: str) -> float:
    """Give the unit of a time column in seconds, and 1 if its title has none."""
    if re.search("[:：]", name):  # hh:mm:ss has been read as seconds
        return 1
    return heading(name).unit_size("time") or 1


def _interpolated(time: FloatArray, is_filled: BoolArray) -> FloatArray:
    """Fill the empty cells of a time column from their neighbours."""
    if is_filled.all():
        return time
    if not is_filled.any():
        return np.zeros(len(time))
    return np.interp(np.arange(len(time)), np.flatnonzero(is_filled), time[is_filled])


def _gaps(steps: FloatArray) -> BoolArray:
    """Mark the steps in time that are too long, or go back."""
    usual = float(np.median(steps[steps > 0][:_PROBED_ROWS]))
    is_uneven = np.mean(abs(steps - usual) > _UNEVEN_STEP * usual) > _UNEVEN_SHARE
    longest = (_GAP_STEPS_IF_UNEVEN if is_uneven else _GAP_STEPS) * usual
    return (steps > longest) | (steps < 0)
