"""Dispersion curves and measured profiles, from tables."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..feedback import Feedback, some
from ..formats.headings import heading
from ..tables.account import log_notes, reading_of
from ..tables.meanings import LAYER_ROLES, Role, fit_of
from ..tables.quantities import quantity, unit_of
from ..tables.roles import find_column
from ..tables.table import Table
from .anchors import Dispersion, Measured

_ASSUMED_ERROR = 0.05
_MOST_POINTS = 40
_ROCK_VS = 800.0
_ENDLESS = re.compile(r"inf\w*|∞|half.?space", re.IGNORECASE)
_OF_A_WAVE = "phase rayleigh mean fundamental mode r"
_WAVES = {
    "frequency": Role("frequency", ("frequency|f",), "", "frequency"),
    "period": Role("period", ("period|t",), "", "time"),
    "velocity": Role("velocity", ("velocity|vel|vr|v|c|speed",), _OF_A_WAVE, "velocity"),
    "error": Role(
        "error", ("error|scatter|uncertainty|velstd",), f"{_OF_A_WAVE} velocity vel standard percent", "velocity"
    ),
}
_DEPTHS = {
    "thickness": LAYER_ROLES["thickness"],
    "bottom": Role("bottom", ("bottom|base",), "depth layer drilled", "length"),
    "depth": Role("depth", ("depth|top|z",), "top layer drilled", "length"),
}


def _values(table: Table, column: str, kind: str, may_be_empty: bool = False) -> FloatArray:
    values, problems = quantity(table, column, kind)
    empty = {i: f"{table.where(i)}: {column} is empty." for i in np.flatnonzero(np.isnan(values)).tolist()}
    if problems := {**({} if may_be_empty else empty), **table.problems, **problems}:
        raise InputError(problems[min(problems)])
    return values


def _check_range(table: Table, values: FloatArray, low: float, high: float, what: str) -> None:
    for index in np.flatnonzero((values < low) | (values > high))[:1].tolist():
        raise InputError(f"{table.where(index)}: {what} is from {low:g} to {high:g}, not {values[index]:g}.")


def _column(table: Table, name: str, role: Role) -> str | None:
    fits = {column: fit for column in table.columns if (fit := fit_of(column, role))}
    if len(fits) > 1:
        raise InputError(f"{table.name}: the columns {' and '.join(fits)} may all be the {name}. Keep one.")
    for column, fit in fits.items():
        if fit.strange:
            raise InputError(
                f"{table.name}: '{' '.join(fit.strange)}' in {column} is not understood. Give it a plain title."
            )
    return next(iter(fits), None)


def dispersion_from(table: Table, feedback: Feedback) -> Dispersion:
    """From titled columns of frequency, velocity and error; or from bare ones, which may be in Dinver's layout."""
    frequency, velocity, error, reading = (_titled if table.has_header else _bare)(table)
    _check_range(table, frequency, 0.02, 500, "a frequency in Hz")
    _check_range(table, velocity, 30, 5000, "a phase velocity in m/s")
    if error is None:
        error = np.full(len(table), _ASSUMED_ERROR)
        feedback.warn(f"{table.name} states no error, so {_ASSUMED_ERROR:.0%} is assumed.")
    _check_range(table, error, 0, 0.7, "the error over the velocity")
    order = np.argsort(frequency, kind="stable")
    frequency, velocity, error = frequency[order], velocity[order], np.maximum(error[order], 0.01)
    if len(np.unique(frequency)) < 3:
        raise InputError(f"{table.name}: a dispersion curve needs at least 3 frequencies.")
    jumps = np.flatnonzero(np.diff(np.log(velocity)) > 0.25 + 4 * error[1:])
    if len(jumps):
        raise InputError(
            f"{table.where(order[jumps[0] + 1])}: the velocity jumps up here. Give the fundamental mode alone."
        )
    feedback.info(f"{table.name}: {reading}; taken as the fundamental Rayleigh mode.")
    log_notes(table, feedback)
    if len(frequency) > _MOST_POINTS:
        places = np.geomspace(frequency[0], frequency[-1], _MOST_POINTS)
        kept = np.unique(abs(frequency[:, None] - places).argmin(axis=0))
        frequency, velocity, error = frequency[kept], velocity[kept], error[kept]
    return Dispersion(frequency, velocity, error)


def _titled(table: Table) -> tuple[FloatArray, FloatArray, FloatArray | None, str]:
    if other := next((c for c in table.columns if heading(c).concepts & {"love", "group"}), None):
        raise InputError(f"{table.name}: {other} is no Rayleigh phase velocity, which alone is fitted.")
    found = {name: column for name, role in _WAVES.items() if (column := _column(table, name, role))}
    axis = "frequency" if "frequency" in found else "period"
    if not {axis, "velocity"} <= set(found):
        raise InputError(
            f"{table.name}: a dispersion curve needs the columns frequency and velocity, and may have error. "
            f"The columns are: {', '.join(table.columns)}."
        )
    places, velocity = _values(table, found[axis], _WAVES[axis].kind), _values(table, found["velocity"], "velocity")
    _check_range(table, places, 1e-3, 1e3, f"a {axis}")
    _check_range(table, velocity, 30, 5000, "a phase velocity in m/s")
    error = None
    if column := found.get("error"):
        size = 1 if unit_of(column, "velocity") else (unit_of(found["velocity"], "velocity") or ("", 1))[1]
        error = _values(table, column, "velocity") / (100 if "percent" in heading(column).concepts else velocity / size)
    unused = [column for column in table.columns if column not in found.values()]
    reading = "; ".join(f"{name} = {column}" for name, column in found.items())
    reading += f"; {velocity.min():.0f} to {velocity.max():.0f} m/s"
    return (
        places if axis == "frequency" else 1 / places,
        velocity,
        error,
        reading + f"; not used: {some(unused)}" * bool(unused),
    )


def _bare(table: Table) -> tuple[FloatArray, FloatArray, FloatArray | None, str]:
    if not 2 <= len(table.columns) <= 3:
        raise InputError(
            f"{table.name} has {len(table.columns)} column(s) without titles. Title frequency and velocity."
        )
    frequency, second, *rest = (_values(table, column, "") for column in table.columns)
    if np.median(second) >= 30:
        _check_range(table, second, 30, 5000, "a phase velocity in m/s")
        return frequency, second, rest[0] / second if rest else None, "Hz, and velocity in m/s"
    if np.median(second) > 1 / 30:
        raise InputError(f"{table.name}: the second column may be km/s or s/km. Give titles, such as velocity (km/s).")
    _check_range(table, second, 1 / 5000, 1 / 30, "a slowness in s/m")
    error = None if not rest else np.log(rest[0]) if rest[0].min() >= 1 else rest[0] / second
    return frequency, 1 / second, error, "Hz, and slowness in s/m"


def measured_from(table: Table, feedback: Feedback) -> list[Measured]:
    """A row for each layer, top down, with ``vs`` and its ``thickness`` or a depth. Names tell the profiles apart."""
    vs_column = _column(table, "vs", LAYER_ROLES["vs"])
    found = ((name, column) for name, role in _DEPTHS.items() if (column := _column(table, name, role)))
    until = (("bottom", c) for c in table.columns if re.fullmatch(r"(depth.)?to(\s*[(\[].*)?", c, re.IGNORECASE))
    kind, column = next(until, None) or next(found, ("", ""))
    if not (vs_column and column):
        raise InputError(
            f"{table.name}: measured profiles need the columns vs, and thickness, bottom or top. "
            f"The columns are: {', '.join(table.columns)}."
        )
    if not unit_of(vs_column, "velocity") and (unit := unit_of(column, "length")) and unit[1] != 1:
        raise InputError(f"{table.name}: {column} is in {unit[0]}, but {vs_column} has no unit. Add it to the title.")
    endless = [{**row, column: None} if _ENDLESS.fullmatch(str(row.get(column))) else row for row in table.rows]
    vs, lengths = _values(table, vs_column, "velocity"), _values(replace(table, rows=endless), column, "length", True)
    _check_range(table, vs, 30, 5000, "Vs in m/s")
    _check_range(table, lengths, 0, 5000, f"a {kind} in m")
    named = find_column(table, "id") or next((c for c in table.columns if "profile" in heading(c).concepts), "")
    groups: dict[str, list[int]] = {}
    name = table.name
    for index, cell in enumerate(table.values(named)):
        groups.setdefault(name := name if cell is None else str(cell), []).append(index)
    if kind == "depth":  # a title that does not say leaves it to the first depth
        tops = "top" in heading(column).concepts or lengths[0] == 0
        if len({lengths[rows[0]] == 0 for rows in groups.values()}) > 1 and "top" not in heading(column).concepts:
            raise InputError(f"{table.name}: only some profiles start at 0. Title {column} top, or bottom.")
        kind = "top" if tops else "bottom"
    profiles = [_measured(table, name, rows, kind, lengths[rows], vs[rows]) for name, rows in groups.items()]
    readings = [
        reading_of(table, column, kind, _DEPTHS["thickness"]),
        reading_of(table, vs_column, "vs", LAYER_ROLES["vs"]),
    ]
    feedback.info(f"{table.name}: {'; '.join(readings)}. {len(profiles)} profile(s): {some(list(map(str, profiles)))}.")
    log_notes(table, feedback)
    return profiles


def _measured(table: Table, name: str, rows: list[int], kind: str, lengths: FloatArray, vs: FloatArray) -> Measured:
    """The first layer reaches up to the surface. A last one without end is bedrock, if it is much faster."""
    if kind != "thickness":
        lengths = np.diff(np.r_[0, lengths[1:], np.nan] if kind == "top" else np.r_[0, lengths])
    for index in np.flatnonzero(~(lengths[:-1] >= 0) | (lengths[1:] < 0))[:1].tolist():
        raise InputError(
            f"{table.where(rows[index + 1])}: the layers of {name} do not go on downwards. "
            "List each profile from the top, with its name in a column site."
        )
    rock = np.flip(np.cumprod(np.flip(vs >= _ROCK_VS))).astype(bool)
    rock[-1] |= not lengths[-1] > 0 and vs[-1] > 1.5 * vs[:-1].max(initial=np.inf if len(vs) == 1 else 0)
    soil = ~rock & (lengths > 0)
    if not soil.any():
        raise InputError(f"{table.where(rows[0])}: {name} has no layer of soil with a thickness.")
    return Measured(name, lengths[soil], vs[soil], float(vs[rock][0]) if rock.any() else None, rows[0])
