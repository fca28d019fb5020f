"""Records in plain columns, with or without a header or a time column."""

from __future__ import annotations

import re

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..settings import Settings
from .components import component_named, order_letters
from .model import Trace
from .numbers import NumberTable
from .text import header_number

_TIME_NAME = re.compile(
    r"(t|times?|time_?stamp|date_?time|date|secs?|seconds?|zeit|temps|tiempo|tempo|時[間刻])(\b|_)", re.I
)
_RATE_LABEL = r"(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|samp_freq|sps|fs)(?: ?[(\[]Hz[)\]])?"
_STEP_LABEL = r"(?:dt|delta|sampl(?:e|ing)[ _]?interval)(?: ?[(\[]s[)\]])?(?=[ \t:=]*[\d.,]+ *(?:s|sec)?$)"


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
        if (_TIME_NAME.match(names[index]) and _rises(values[:, index], strictly=False))
        or (len(letters) == width and letters[index] == "T")
        or (index == 0 and width > 1 and _rises(values[:, 0]))
    ]
    data = [index for index in range(width) if index not in clocks]
    step = header_number(table.header, _STEP_LABEL)
    rate = header_number(table.header, _RATE_LABEL) or (1 / step if step else None)
    pieces: list[tuple[float | None, slice]] = [(None, slice(None))]
    if clocks:
        rate, pieces = _timing(values[:, clocks[-1]], names[clocks[-1]], rate or settings.sampling_rate)
    components = {index: component_named(names[index]) for index in data}
    if not (rate or settings.sampling_rate) and len(data) > 1 and not letters and not any(components.values()):
        raise InputError(
            "the file states neither its sampling rate nor the order of its columns. "
            "Give them with the settings sampling_rate and component_order (such as ZNE)."
        )
    return [
        Trace(names[index], values[rows, index], stated_rate(rate, settings), start, component, damage=table.damage)
        for index, component in components.items()
        for start, rows in pieces
    ]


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
    in_milliseconds = bool(re.search(r"(\b|_)(ms|msec|millis\w*)\b", name, re.IGNORECASE))
    time = time / 1000 if in_milliseconds else time
    steps = np.diff(time)
    if not (steps > 0).any():
        return known_rate, [(None, slice(None))]
    tick = float(np.median(steps[steps > 0][:5000]))
    # Rounded times step unevenly by one unit of their last digit; a gap is more than that.
    uneven = np.mean(abs(steps - tick) > 0.05 * tick) > 0.02
    jumps = (steps > (2.5 if uneven else 1.5) * tick) | (steps < 0)
    step = float(steps[~jumps & ((known[1:] & known[:-1]) | (known.mean() < 0.9))].mean())
    if step >= 0.999 and not in_milliseconds:  # a sample counter, or a time in unknown units
        rate, time = known_rate, (time - time[0]) / step / (known_rate or 1)
    else:
        rate = float(f"{1 / step:.6g}")
    edges = [0, *(np.flatnonzero(jumps) + 1).tolist(), len(time)]
    dated = time[0] > 1e8 and not (steps < 0).any()
    if len(edges) == 2 and not dated:
        return rate, [(None, slice(None))]
    return rate, [(float(time[a]) if dated else None, slice(a, b)) for a, b in zip(edges, edges[1:])]
