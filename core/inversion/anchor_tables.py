"""Dispersion curves and measured profiles, from tables."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray, IntArray
from ..errors import InputError
from ..feedback import Feedback, some
from ..formats.headings import heading
from ..tables.account import log_notes, reading_of
from ..tables.meanings import LAYER_ROLES, Role, fit_of
from ..tables.needed import require_velocity_unit
from ..tables.quantities import quantity, unit_of
from ..tables.roles import find_column
from ..tables.table import Table
from .anchors import Dispersion, Measured
from .model import is_bedrock


class _Range(NamedTuple):
    """The values that a column may hold, with the words for one of them in a message."""

    what: str
    low: float
    high: float


_SLOWEST = 30  # m/s, of any wave in the ground
_FASTEST = 5000
_DEEPEST_M = 5000
_FREQUENCIES = _Range("a frequency in Hz", 0.02, 500)
_PHASE_VELOCITIES = _Range("a phase velocity in m/s", _SLOWEST, _FASTEST)
_SLOWNESSES = _Range("a slowness in s/m", 1 / _FASTEST, 1 / _SLOWEST)
_RELATIVE_ERRORS = _Range("the error over the velocity", 0, 0.7)
_SHEAR_VELOCITIES = _Range("Vs in m/s", _SLOWEST, _FASTEST)

# Dispersion curves. Errors are relative.
_ASSUMED_ERROR = 0.05
_LEAST_ERROR = 0.01
_FEWEST_FREQUENCIES = 3
_MOST_POINTS = 40
# A rise of ln(velocity) to the next frequency, by more than this and so many errors, is a jump to a higher mode.
_LARGEST_RISE = 0.25
_ERRORS_IN_A_RISE = 4
_WORDS_OF_A_WAVE = "phase rayleigh mean fundamental mode r"
_DISPERSION_ROLES = {
    "frequency": Role("frequency", ("frequency|f",), "", "frequency"),
    "period": Role("period", ("period|t",), "", "time"),
    "velocity": Role("velocity", ("velocity|vel|vr|v|c|speed",), _WORDS_OF_A_WAVE, "velocity"),
    "error": Role(
        "error", ("error|scatter|uncertainty|velstd",), f"{_WORDS_OF_A_WAVE} velocity vel standard percent", "velocity"
    ),
}

# Measured profiles.
_LEAST_ROCK_CONTRAST = 1.5  # of a last layer without end to the fastest above it, if it is to count as bedrock
_ENDLESS_CELL = re.compile(r"inf\w*|∞|half.?space", re.IGNORECASE)
_TITLE_TO = re.compile(r"(depth.)?to(\s*[(\[].*)?", re.IGNORECASE)  # as in the pair "from", "to"
_LENGTH_ROLES = {
    "thickness": LAYER_ROLES["thickness"],
    "bottom": Role("bottom", ("bottom|base",), "depth layer drilled", "length"),
    "depth": Role("depth", ("depth|top|z",), "top layer drilled", "length"),
}


class _StatedDispersion(NamedTuple):
    """A dispersion curve in the order of its table, in Hz and m/s, with any relative error and how it was read."""

    frequency_hz: FloatArray
    velocity: FloatArray
    error: FloatArray | None
    reading: str


def dispersion_from(table: Table, feedback: Feedback) -> Dispersion:
    """Read a dispersion curve from columns of frequency, velocity and error. Untitled, they may be Dinver's."""
    stated = _titled_dispersion(table) if table.has_header else _untitled_dispersion(table)
    _check_range(table, stated.frequency_hz, _FREQUENCIES)
    _check_range(table, stated.velocity, _PHASE_VELOCITIES)
    error = stated.error
    if error is None:
        error = np.full(len(table), _ASSUMED_ERROR)
        feedback.warn(f"{table.name} states no error, so {_ASSUMED_ERROR:.0%} is assumed.")
    _check_range(table, error, _RELATIVE_ERRORS)

    order = np.argsort(stated.frequency_hz, kind="stable")
    dispersion = Dispersion(stated.frequency_hz[order], stated.velocity[order], np.maximum(error[order], _LEAST_ERROR))
    if len(np.unique(dispersion.frequency_hz)) < _FEWEST_FREQUENCIES:
        raise InputError(f"{table.name}: a dispersion curve needs at least {_FEWEST_FREQUENCIES} frequencies.")
    _check_one_mode(table, dispersion, order)
    feedback.info(f"{table.name}: {stated.reading}; taken as the fundamental Rayleigh mode.")
    log_notes(table, feedback)
    return _thinned(dispersion)


def _check_one_mode(table: Table, dispersion: Dispersion, rows: IntArray) -> None:
    """Refuse a curve that jumps to a higher mode. ``rows`` are the indices of its points in the table."""
    rises = np.diff(np.log(dispersion.velocity))
    jumps = np.flatnonzero(rises > _LARGEST_RISE + _ERRORS_IN_A_RISE * dispersion.error[1:])
    if len(jumps):
        where = table.where(rows[jumps[0] + 1])
        raise InputError(f"{where}: the velocity jumps up here. Give the fundamental mode alone.")


def _thinned(dispersion: Dispersion) -> Dispersion:
    """Keep, of a curve with many points, those nearest to even steps of ln(f)."""
    frequency_hz = dispersion.frequency_hz
    if len(frequency_hz) <= _MOST_POINTS:
        return dispersion
    wanted_hz = np.geomspace(frequency_hz[0], frequency_hz[-1], _MOST_POINTS)
    kept = np.unique(abs(frequency_hz[:, None] - wanted_hz).argmin(axis=0))
    return Dispersion(frequency_hz[kept], dispersion.velocity[kept], dispersion.error[kept])


def _titled_dispersion(table: Table) -> _StatedDispersion:
    """Read columns whose titles say what they hold. Periods may stand for frequencies."""
    columns = _dispersion_columns(table)
    axis = "frequency" if "frequency" in columns else "period"
    if axis not in columns or "velocity" not in columns:
        raise InputError(
            f"{table.name}: a dispersion curve needs the columns frequency and velocity, and may have error. "
            f"The columns are: {', '.join(table.columns)}."
        )
    along_axis = _values(table, columns[axis], _DISPERSION_ROLES[axis].kind)
    velocity = _values(table, columns["velocity"], "velocity")
    _check_range(table, along_axis, _Range(f"a {axis}", 1e-3, 1e3))
    _check_range(table, velocity, _PHASE_VELOCITIES)
    frequency_hz = along_axis if axis == "frequency" else 1 / along_axis

    error = None
    if "error" in columns:
        error = _relative_error(table, columns["error"], columns["velocity"], velocity)

    readings = [f"{name} = {column}" for name, column in columns.items()]
    readings.append(f"{velocity.min():.0f} to {velocity.max():.0f} m/s")
    unused = [column for column in table.columns if column not in columns.values()]
    if unused:
        readings.append(f"not used: {some(unused)}")
    return _StatedDispersion(frequency_hz, velocity, error, "; ".join(readings))


def _dispersion_columns(table: Table) -> dict[str, str]:
    """Find the columns of a dispersion curve, by role. Love waves and group velocities are refused."""
    for title in table.columns:
        if heading(title).concepts & {"love", "group"}:
            raise InputError(f"{table.name}: {title} is no Rayleigh phase velocity, which alone is fitted.")
    columns = {}
    for name, role in _DISPERSION_ROLES.items():
        column = _only_column(table, name, role)
        if column:
            columns[name] = column
    return columns


def _relative_error(table: Table, column: str, velocity_column: str, velocity: FloatArray) -> FloatArray:
    """Read errors in percent or as velocities. Without a unit of their own, they have that of the velocity column."""
    error = _values(table, column, "velocity")
    if "percent" in heading(column).concepts:
        return error / 100
    velocity_unit = unit_of(velocity_column, "velocity")
    if velocity_unit and not unit_of(column, "velocity"):
        _, unit_size = velocity_unit
        return error / (velocity / unit_size)
    return error / velocity


def _untitled_dispersion(table: Table) -> _StatedDispersion:
    """Read columns of frequency, of velocity or slowness, and perhaps of error. The second's size tells which it is."""
    if not 2 <= len(table.columns) <= 3:
        raise InputError(
            f"{table.name} has {len(table.columns)} column(s) without titles. Title frequency and velocity."
        )
    columns = [_values(table, column, "") for column in table.columns]
    frequency_hz = columns[0]
    second = columns[1]
    third = columns[2] if len(columns) == 3 else None

    if np.median(second) >= _PHASE_VELOCITIES.low:
        _check_range(table, second, _PHASE_VELOCITIES)
        error = None if third is None else third / second
        return _StatedDispersion(frequency_hz, second, error, "Hz, and velocity in m/s")

    if np.median(second) > _SLOWNESSES.high:
        raise InputError(f"{table.name}: the second column may be km/s or s/km. Give titles, such as velocity (km/s).")
    _check_range(table, second, _SLOWNESSES)
    if third is None:
        error = None
    elif third.min() >= 1:  # Dinver states the error as a factor
        error = np.log(third)
    else:
        error = third / second
    return _StatedDispersion(frequency_hz, 1 / second, error, "Hz, and slowness in s/m")


def measured_from(table: Table, feedback: Feedback) -> list[Measured]:
    """Read profiles from a row for each layer, top down, with ``vs`` and its ``thickness`` or a depth.

    A column of names tells the profiles apart.
    """
    vs_column = _only_column(table, "vs", LAYER_ROLES["vs"])
    kind, length_column = _length_column(table)
    if not vs_column or not length_column:
        raise InputError(
            f"{table.name}: measured profiles need the columns vs, and thickness, bottom or top. "
            f"The columns are: {', '.join(table.columns)}."
        )
    require_velocity_unit(table, vs_column, length_column)
    vs = _values(table, vs_column, "velocity")
    lengths = _lengths(table, length_column)
    _check_range(table, vs, _SHEAR_VELOCITIES)
    _check_range(table, lengths, _Range(f"a {kind} in m", 0, _DEEPEST_M))

    rows_by_name = _rows_by_profile(table)
    if kind == "depth":
        first_depths = [lengths[rows[0]] for rows in rows_by_name.values()]
        kind = _top_or_bottom(table, length_column, first_depths)
    profiles = [
        _profile(table, name, rows, _thicknesses(lengths[rows], kind), vs[rows]) for name, rows in rows_by_name.items()
    ]

    length_reading = reading_of(table, length_column, kind, _LENGTH_ROLES["thickness"])
    vs_reading = reading_of(table, vs_column, "vs", LAYER_ROLES["vs"])
    listed = some([str(profile) for profile in profiles])
    feedback.info(f"{table.name}: {length_reading}; {vs_reading}. {len(profiles)} profile(s): {listed}.")
    log_notes(table, feedback)
    return profiles


def _length_column(table: Table) -> tuple[str, str]:
    """Find what places the layers (``thickness``, ``bottom`` or ``depth``), and its column. Both may be empty."""
    for title in table.columns:
        if _TITLE_TO.fullmatch(title):
            return "bottom", title
    for kind, role in _LENGTH_ROLES.items():
        column = _only_column(table, kind, role)
        if column:
            return kind, column
    return "", ""


def _lengths(table: Table, column: str) -> FloatArray:
    """Read thicknesses or depths in metres. A cell that is empty, or says that its layer has no end, gives NaN."""
    rows = []
    for row in table.rows:
        is_endless = _ENDLESS_CELL.fullmatch(str(row.get(column)))
        rows.append({**row, column: None} if is_endless else row)
    return _values(replace(table, rows=rows), column, "length", may_be_empty=True)


def _name_column(table: Table) -> str:
    """Find the column that names the profiles. The result is empty if there is none."""
    column = find_column(table, "id")
    if column:
        return column
    return next((title for title in table.columns if "profile" in heading(title).concepts), "")


def _rows_by_profile(table: Table) -> dict[str, list[int]]:
    """Group the rows' indices by name. A row without one has that of the row above, or else the table's."""
    rows_by_name: dict[str, list[int]] = {}
    name = table.name
    for index, cell in enumerate(table.values(_name_column(table))):
        if cell is not None:
            name = str(cell)
        rows_by_name.setdefault(name, []).append(index)
    return rows_by_name


def _top_or_bottom(table: Table, column: str, first_depths: list[float]) -> str:
    """Decide which end of its layer a depth is. Unless the title says so, depths are tops if they start at 0."""
    if "top" in heading(column).concepts:
        return "top"
    starts_at_zero = [depth == 0 for depth in first_depths]
    if all(starts_at_zero):
        return "top"
    if any(starts_at_zero):
        raise InputError(f"{table.name}: only some profiles start at 0. Title {column} top, or bottom.")
    return "bottom"


def _thicknesses(lengths: FloatArray, kind: str) -> FloatArray:
    """Turn a profile's tops or bottoms into thicknesses. The first layer reaches up to the surface."""
    if kind == "top":
        return np.diff(np.r_[0, lengths[1:], np.nan])
    if kind == "bottom":
        return np.diff(np.r_[0, lengths])
    return lengths


def _profile(table: Table, name: str, rows: list[int], thickness: FloatArray, vs: FloatArray) -> Measured:
    """Part a profile's layers into soil and rock. A last one without end is bedrock, if it is much faster."""
    # Only the last layer may lack a thickness, and none may have a negative one.
    misplaced = np.flatnonzero(~(thickness[:-1] >= 0) | (thickness[1:] < 0)) + 1
    if len(misplaced):
        raise InputError(
            f"{table.where(rows[misplaced[0]])}: the layers of {name} do not go on downwards. "
            "List each profile from the top, with its name in a column site."
        )
    rock = is_bedrock(vs)
    last_is_endless = not thickness[-1] > 0
    if last_is_endless and len(vs) > 1 and vs[-1] > _LEAST_ROCK_CONTRAST * vs[:-1].max():
        rock[-1] = True
    soil = ~rock & (thickness > 0)
    if not soil.any():
        raise InputError(f"{table.where(rows[0])}: {name} has no layer of soil with a thickness.")
    rock_vs = float(vs[rock][0]) if rock.any() else None
    return Measured(name, thickness[soil], vs[soil], rock_vs, row=rows[0])


def _only_column(table: Table, name: str, role: Role) -> str | None:
    """Find the column of a role, if there is one. Several are refused, and so is a title that is not understood."""
    fits = {}
    for column in table.columns:
        fit = fit_of(column, role)
        if fit:
            fits[column] = fit
    if not fits:
        return None
    if len(fits) > 1:
        raise InputError(f"{table.name}: the columns {' and '.join(fits)} may all be the {name}. Keep one.")
    column, fit = fits.popitem()
    if fit.strange:
        raise InputError(
            f"{table.name}: '{' '.join(fit.strange)}' in {column} is not understood. Give it a plain title."
        )
    return column


def _values(table: Table, column: str, kind: str, may_be_empty: bool = False) -> FloatArray:
    """Read a column's numbers in hvmap's units, and refuse the first row that has a problem."""
    values, unreadable = quantity(table, column, kind)
    problems = {}
    if not may_be_empty:
        for index in np.flatnonzero(np.isnan(values)).tolist():
            problems[index] = f"{table.where(index)}: {column} is empty."
    problems.update(table.problems)
    problems.update(unreadable)
    if problems:
        raise InputError(problems[min(problems)])
    return values


def _check_range(table: Table, values: FloatArray, allowed: _Range) -> None:
    """Refuse the first row whose value is out of range."""
    outside = np.flatnonzero((values < allowed.low) | (values > allowed.high))
    if len(outside):
        index = int(outside[0])
        raise InputError(
            f"{table.where(index)}: {allowed.what} is from {allowed.low:g} to {allowed.high:g}, not {values[index]:g}."
        )
