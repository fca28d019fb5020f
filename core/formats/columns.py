"""Records in plain columns, with or without a header or a time column."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..settings import Settings
from .components import component_named, order_letters
from .headings import heading
from .model import Trace
from .numbers import NumberTable
from .text import NUMBER, header_number, header_text, plain_digits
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


def header_rate(header: str, label: str, settings: Settings, kind: str = "frequency") -> float | None:
    """The rate in Hz from a labelled number, whose unit may make it a step in time. ``kind`` is the label's own."""
    text = header_text(plain_digits(header), rf"(?:{label})(?![a-z])") or ""
    found = re.match(rf"(?:[(\[_](.*?)[)\]]?)?[ \t:=,;]*({NUMBER})[ \t]*([^\s,;#]*)", text)
    if not found or not (value := float(found[2].replace(",", "."))):
        return None
    unit = heading(f"{found[1] or ''} {found[3]}")
    counted = len(unit.words) and unit.concepts & {"other", "samples", "muestras"}
    if rate := unit.unit("frequency") or (counted and ("", 1 / (unit.unit("time") or ("", 1))[1])):
        return value * rate[1]
    if step := unit.unit("time"):
        return 1 / (value * step[1])
    if unit.words and not settings.sampling_rate:
        raise InputError(f"the unit in '{text[:40]}' is not understood. Give the rate with the setting sampling_rate.")
    return None if unit.words else value if kind == "frequency" else 1 / value


def stated_rate(rate_hz: float | None, settings: Settings) -> float:
    """The file's sampling rate, or the user's where the file has none."""
    rate = rate_hz or settings.sampling_rate
    if not rate:
        raise InputError("the file does not state its sampling rate. Give it with the setting sampling_rate.")
    return rate


def traces_from_columns(table: NumberTable, settings: Settings) -> list[Trace]:
    """A trace for each column that is not the time. Jumps in the time column are gaps."""
    values, width = table.values, table.values.shape[1]
    names = table.names or [f"column {index + 1}" if width > 1 else "" for index in range(width)]
    letters = order_letters(settings)
    clocks = [
        index
        for index in range(width)
        if (_is_clock(names[index]) and _rises(values[:, index], strictly=False))
        or (len(letters) == width and letters[index] == "T")
        or (index == 0 and width > 1 and _rises(values[:, 0]))
    ]
    data = [index for index in range(width) if index not in clocks]
    rate = header_rate(table.header, _RATE_LABEL, settings) or header_rate(table.header, _STEP_LABEL, settings, "time")
    pieces: list[tuple[float | None, slice]] = [(None, slice(None))]
    if clocks:
        stated, (rate, pieces) = rate, _timing(values[:, clocks[-1]], names[clocks[-1]], rate or settings.sampling_rate)
        if stated and rate and abs(rate / stated - 1) > 0.03 and not settings.sampling_rate:
            raise InputError(
                f"the header states {stated:g} Hz, and the time column gives {rate:g} Hz. "
                "Give the true one with the setting sampling_rate."
            )
    components = {index: _component(names[index], table.header) for index in data}
    if not (rate or settings.sampling_rate) and len(data) > 1 and not letters and not any(components.values()):
        raise InputError(
            "the file states neither its sampling rate nor the order of its columns. "
            "Give them with the settings sampling_rate and component_order (such as ZNE)."
        )
    return [
        Trace(
            names[index],
            values[rows, index],
            stated_rate(rate, settings),
            start,
            component,
            damage=table.damage,
            in_columns=True,
            **_scale(names[index], table.header),
        )
        for index, component in components.items()
        for start, rows in pieces
    ]


def _is_clock(name: str) -> bool:
    words = heading(name).words
    return bool(words) and (words[0].concept in ("time", "t") or words[0].text in UNITS["time"])


def _component(name: str, header: str) -> str:
    """A header may say what an axis is, as in ``X = vertical``."""
    told = re.search(rf"\b{re.escape(name)} ?[=:] ?([^\W\d]+)", header) if name else None
    return (told and component_named(told[1])) or component_named(name)


def _scale(name: str, header: str) -> dict[str, Any]:
    """The gain and the kind of motion that a column's unit states."""
    for kind, motion in (("velocity", "velocity"), ("acceleration", "acceleration"), ("length", "displacement")):
        if unit := heading(name).unit(kind):
            return {"gain": 1 / unit[1], "motion": motion}
    if volts := heading(name.partition("(")[2] or name.partition("[")[2]).unit("voltage"):
        return {"gain": 1 / volts[1]}
    label = re.escape(name)
    return (
        {"scale": header_number(header, f"(?:gain|sensitivity)[ _]{label}|{label}[ _](?:gain|sensitivity)")}
        if name
        else {}
    )


def _rises(column: FloatArray, strictly: bool = True) -> bool:
    steps = np.diff(column[:5000][np.isfinite(column[:5000])])
    return len(steps) > 1 and bool(np.mean(steps > 0 if strictly else steps >= 0) > 0.99)


def _timing(
    time: FloatArray, name: str, known_rate: float | None
) -> tuple[float | None, list[tuple[float | None, slice]]]:
    """The rate that a time column implies, and the start and rows of each stretch without a gap."""
    known = np.isfinite(time)
    if not known.all():
        time = (
            np.interp(np.arange(len(time)), np.flatnonzero(known), time[known]) if known.any() else np.zeros(len(time))
        )
    unit = None if re.search("[:：]", name) else heading(name).unit("time")  # hh:mm:ss is read as seconds
    time = time * unit[1] if unit else time
    steps = np.diff(time)
    if not (steps > 0).any():
        return known_rate, [(None, slice(None))]
    tick = float(np.median(steps[steps > 0][:5000]))
    # Rounded times step unevenly by one unit of their last digit; a gap is more than that.
    uneven = np.mean(abs(steps - tick) > 0.05 * tick) > 0.02
    jumps = (steps > (2.5 if uneven else 1.5) * tick) | (steps < 0)
    step = float(steps[~jumps & ((known[1:] & known[:-1]) | (known.mean() < 0.9))].mean())
    if step >= 0.999 and not (unit and unit[1] != 1):  # a sample counter, or a time in unknown units
        rate, time = known_rate, (time - time[0]) / step / (known_rate or 1)
    else:
        rate = float(f"{1 / step:.6g}")
    edges = [0, *(np.flatnonzero(jumps) + 1).tolist(), len(time)]
    dated = time[0] > 1e8 and not (steps < 0).any()
    if len(edges) == 2 and not dated:
        return rate, [(None, slice(None))]
    return rate, [(float(time[a]) if dated else None, slice(a, b)) for a, b in zip(edges, edges[1:])]
