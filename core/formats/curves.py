"""Ready H/V curves: Geopsy, hvsrpy, Grilla, CSV and bare columns."""

from __future__ import annotations

import re

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..settings import Settings
from .model import Curve
from .numbers import NumberTable, read_numbers
from .text import NUMBER, header_number, header_text

_MIN_POINTS = 12
_AXIS = r"freq|^f\b|^f_|\bhz\b|frecu|周波数"
_PERIOD = r"period|周期"
_LOWER = r"\bmin|lower|below|minus|-\s*1?\s*(std|sd|sigma)"
_UPPER = r"\bmax|upper|above|plus|\+\s*1?\s*(std|sd|sigma)"
_SCATTER = r"std|\bsd\b|sigma|deviation"


def is_curve(table: NumberTable) -> bool:
    """Whether plain columns are a curve and not a record: by their names, else by their shape."""
    values = table.values[:: 1 + len(table.values) // 2000]
    values = values[np.isfinite(values).all(axis=1)]
    if values.shape[1] < 2 or len(values) < 2:
        return False
    if _column(table.names, f"{_AXIS}|{_PERIOD}") is not None:
        return True
    steps = np.diff(values[:, 0])
    monotonic = (steps >= 0).all() or (steps <= 0).all()
    if not monotonic or (values < 0).any() or _column(table.names, r"^t\b|time") is not None:
        return False
    banded = values.shape[1] == 4 and _brackets(values[:, 1], values[:, 2], values[:, 3])
    evenly_spaced = np.ptp(steps) < 0.5 * abs(np.median(steps))
    return bool(0.01 < np.median(values[:, 1]) < 100 and (values.shape[1] < 4 or banded or not evenly_spaced))


def read_curve(text: str, settings: Settings) -> Curve:
    """A curve from a file that is known to hold one."""
    return curve_from_columns(read_numbers(text))


def curve_from_columns(table: NumberTable) -> Curve:
    """Find the frequency, the mean and, where its meaning is plain, the scatter. Empty rows are dropped."""
    names, values = table.names, table.values
    if values.shape[1] < 2:
        raise InputError("a curve needs two columns, frequency and H/V.")
    axis = _column(names, _AXIS)
    period = _column(names, _PERIOD) if axis is None else None
    taken = axis or period or 0
    mean = _mean_column(names, taken)
    with np.errstate(all="ignore"):
        frequency, hv = (values[:, taken] if period is None else 1 / values[:, period]), values[:, mean]
        log_std = _log_std(table, mean)
        valid = (frequency > 1e-6) & (frequency < 1e6) & (hv > 1e-12) & (hv < 1e12)
    if (hv < 0).any():
        raise InputError("the H/V column has negative values. A curve must hold the ratio, not its logarithm.")
    frequency, first = np.unique(frequency[valid], return_index=True)
    if len(frequency) < _MIN_POINTS:
        raise InputError(f"the curve has only {len(frequency)} usable points; at least {_MIN_POINTS} are needed.")
    if len(frequency) < 0.75 * valid.sum():
        raise InputError("frequencies repeat, so the file seems to hold several curves. Give each its own file.")
    if log_std is not None:
        log_std = log_std[valid][first]
        known = (log_std >= 0) & (log_std < 20)
        log_std = np.interp(frequency, frequency[known], log_std[known]) if log_std[known].any() else None
    n_windows = header_number(table.header, r"Number of (?:Accepted Windows \(\)|windows)(?! for| \()")
    length = header_number(table.header, r"Window Length \(s\)")
    return Curve(
        frequency,
        hv[valid][first],
        log_std,
        n_windows=int(n_windows) if n_windows and 0 < n_windows < 1e9 else None,
        window_length_s=length if length and 0 < length < 1e9 else None,
        header=_header_peak(table.header),
        damage=(table.damage,) if table.damage else (),
        spectra={name: column[valid][first] for name, column in _grilla_spectra(table, valid).items()},
    )


def _grilla_spectra(table: NumberTable, valid: FloatArray) -> dict[str, FloatArray]:
    """Grilla writes the velocity spectra after its four columns of H/V, in the order of its second row of titles."""
    order = re.findall(r"\b(NS|EW|UD) ?\[\(?mm/s\)", table.header)
    columns = table.values[:, 4:7]
    if sorted(order) != ["EW", "NS", "UD"] or columns.shape[1] < 3 or not (columns[valid] > 0).all():
        return {}
    return {{"NS": "N", "EW": "E", "UD": "Z"}[name]: column for name, column in zip(order, columns.T)}


def _column(names: list[str], pattern: str) -> int | None:
    return next((i for i, name in enumerate(names) if re.search(pattern, name.replace("_", " "), re.I)), None)


def _mean_column(names: list[str], axis: int) -> int:
    plain = [
        "" if index == axis or _column([name], f"{_LOWER}|{_UPPER}|{_SCATTER}|{_PERIOD}") is not None else name
        for index, name in enumerate(names)
    ]
    for pattern in (r"(mean|median|average).*(curve|h/?v)|h/?v.*(mean|median|average)", "h/?v|mean|median|average"):
        found = _column(plain, pattern)
        if found is not None:
            return found
    return axis + 1 if axis + 1 < max(len(names), 2) else axis - 1


def _brackets(middle: FloatArray, lower: FloatArray, upper: FloatArray) -> bool:
    return bool(not (lower > middle * 1.001).any() and not (upper < middle * 0.999).any() and (upper > lower).any())


def _log_std(table: NumberTable, mean: int) -> FloatArray | None:
    names, values = table.names, table.values
    hv, upper, scatter = values[:, mean], _column(names, _UPPER), _column(names, _SCATTER)
    if upper is None and scatter is None and values.shape[1] == 4 and mean == 1:
        upper = 3 if _brackets(hv, values[:, 2], values[:, 3]) else None
    if upper is not None:
        return np.log(values[:, upper] / hv)
    if scatter is None:
        return None
    if _column([names[scatter]], r"log|\bln\b") is not None:
        return values[:, scatter]
    if "GEOPSY" in table.header.upper():  # which states scatter as a factor
        return np.log(values[:, scatter])
    return np.sqrt(np.log1p((values[:, scatter] / hv) ** 2))


def _header_peak(header: str) -> dict[str, float]:
    """The mean curve's f0, not the windows' average, which Geopsy also states; and the windows' scatter."""
    stated = {"f0": header_number(header, r"f0 from average|Me(?:di)?an Curve Peak Frequency \(Hz\)[^,;\n]*")}
    spread = re.findall(NUMBER, re.sub(r",(?=\d+\.)", " ", header_text(header, "f0 from windows") or ""))
    if len(spread) == 3:
        stated["f0_std"] = (float(spread[2].replace(",", ".")) - float(spread[1].replace(",", "."))) / 2
    return {name: value for name, value in stated.items() if value and 0 < value < 1e6}
