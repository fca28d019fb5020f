"""Ready H/V curves: Geopsy, hvsrpy, Grilla, CSV and bare columns."""

from __future__ import annotations

import re

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..feedback import some
from ..settings import Settings
from .components import component_named
from .headings import heading
from .model import Curve
from .numbers import NumberTable, read_numbers
from .text import NUMBER, header_number, header_text

_MIN_POINTS = 12
_LOWER = r"\bmin|lower|below|minus|-\s*1?\s*(std|sd|sigma)"
_UPPER = r"\bmax|upper|above|plus|\+\s*1?\s*(std|sd|sigma)"
_SCATTER = r"std|\bsd\b|sigma|deviation"
_NOT_THE_MEAN = f"{_LOWER}|{_UPPER}|{_SCATTER}|period|周期|freq|^(index|no|unnamed.*)?$"
_MEANS = (
    r"(mean|median|average).*(curve|h/?v)|h/?v.*(mean|median|average)",
    r"mean|medi[ao]|average|moyenne|平均",
    r"h ?/? ?v|ratio",
)
_PROGRAMS = r"GEOPSY|hvsrpy|header_data_separation|freq\.\s+H/V"


def is_curve(table: NumberTable) -> bool:
    """Whether plain columns are a curve and not a record: by their names, else by their shape."""
    values = table.values[:: 1 + len(table.values) // 2000]
    values = values[np.isfinite(values).all(axis=1)]
    if values.shape[1] < 2 or len(values) < 2:
        return False
    if _axis(table.names):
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
    return curve_from_columns(read_numbers(text), settings)


def curve_from_columns(table: NumberTable, settings: Settings | None = None) -> Curve:
    """Find the frequency, the mean and, where its meaning is plain, the scatter. Empty rows are dropped."""
    names, values = table.names, table.values
    if values.shape[1] < 2:
        raise InputError("a curve needs two columns, frequency and H/V.")
    axis, kind, size = _axis(names) or (0, "frequency", 1.0)
    with np.errstate(all="ignore"):
        frequency = values[:, axis] * size if kind == "frequency" else 1 / (values[:, axis] * size)
        hv, log_std, spectra, note = _ordinates(table, axis, settings or Settings())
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
        spectra={name: column[valid][first] for name, column in (spectra or _grilla_spectra(table, valid)).items()},
        notes=(note,) if note else (),
    )


def _axis(names: list[str]) -> tuple[int, str, float] | None:
    """The column of frequencies, or else of periods; that kind of quantity, and the size of its unit."""
    titles = [heading(name) for name in names]
    ratio = any("hv" in title.concepts for title in titles)
    for kind, concepts in (
        ("frequency", {"frequency", "f", "hz", "rad/s", "omega"}),
        ("time", {"period", *"t" * ratio}),
    ):
        for index, title in enumerate(titles):
            if title.concepts & concepts or (kind == "frequency" and "freq" in names[index].lower()):
                if strange := [w.text for w in title.besides(concepts | {"log"}, kind) if w.bracketed]:
                    raise InputError(f"'{strange[0]}' in {names[index]} is not understood. Give the axis in Hz or s.")
                if title.concepts & {"log", "ln", "log10"}:
                    raise InputError(f"{names[index]} is a logarithm. Give the axis in Hz or s.")
                if "omega" in title.concepts:
                    return index, kind, 1 / (2 * np.pi)
                return index, kind, (title.unit(kind) or ("", 1.0))[1]
    return None


def _ordinates(
    table: NumberTable, axis: int, settings: Settings
) -> tuple[FloatArray, FloatArray | None, dict[str, FloatArray], str]:
    """H/V, its scatter, the components' spectra, and a note on any choice that was made."""
    width = table.values.shape[1]
    names = table.names or [f"column {number + 1}" for number in range(width)]
    plain = [i for i in range(width) if i != axis and _column([names[i]], _NOT_THE_MEAN) is None]
    wanted = settings.use_channels.strip().lower()
    if chosen := [i for i in plain if wanted in (names[i].lower(), str(i + 1))]:
        return _ratio(table, chosen[0]), None, {}, f"H/V is the column {names[chosen[0]]}."
    means = next(filter(None, ([i for i in plain if _column([names[i]], p) is not None] for p in _MEANS)), [])
    parts = {component_named(re.sub(r"(?i) ?/ ?(ud|z|v)$", "", names[i])): i for i in plain}
    if not means and {"N", "E"} <= parts.keys() and ("Z" in parts or "/" in names[parts["N"]]):
        return _of_components(table, parts, settings)
    known = bool(re.search(_PROGRAMS, table.header, re.IGNORECASE))
    if not table.names and (known or width <= 3 or _is_banded(table.values)):
        return table.values[:, 1], _log_std(table, 1), {}, "Column 3 has no title, and is not used." * (width == 3)
    means = means or plain
    if (len(means) != 1 and not (known and means)) or (
        component_named(names[means[0]]) in ("N", "E", "Z")
        and len(names[means[0]]) > 1
        and "hv" not in heading(names[means[0]]).concepts
    ):
        raise InputError(
            f"nothing says which column is H/V ({some([names[i] for i in means or plain])}). "
            "Name it with the setting use_channels."
        )
    return _ratio(table, means[0]), _log_std(table, means[0]), {}, ""


def _ratio(table: NumberTable, column: int) -> FloatArray:
    name = table.names[column] if table.names else ""
    if re.search(r"(?i)\bdb\b|^(log|ln)(10)?[ _(]*h ?/? ?v", name):
        raise InputError(f"{name} is a logarithm. A curve must hold the ratio itself.")
    return table.values[:, column] ** (-1.0 if re.search(r"(?i)\bv ?/ ?h\b|\bvhsr", name) else 1)


def _of_components(
    table: NumberTable, parts: dict[str, int], settings: Settings
) -> tuple[FloatArray, None, dict[str, FloatArray], str]:
    """From amplitude spectra, or from each horizontal's ratio to the vertical."""
    if re.search(r"(?i)psd|power|\bdb\b|\^2|²", table.header):
        raise InputError("these seem to be power spectra. Give their square roots, or a column of H/V.")
    spectra = {name: table.values[:, parts[name]] for name in "ZNE" if name in parts}
    north, east = spectra["N"], spectra["E"]
    geometric = settings.horizontal == "geometric"
    hv = (np.sqrt(north * east) if geometric else np.hypot(north, east) / np.sqrt(2)) / spectra.get("Z", 1)
    whole = len(spectra) == 3 and all((values > 0).all() for values in spectra.values())
    mean, titles = "geometric" if geometric else "quadratic", ", ".join(table.names[parts[name]] for name in spectra)
    return hv, None, spectra if whole else {}, f"H/V was formed from {titles}, with the horizontals' {mean} mean."


def _is_banded(values: FloatArray) -> bool:
    """Whether four columns are frequency, mean, and the two ends of a band."""
    return values.shape[1] == 4 and any(_brackets(values[:, 1], *values[:, ends].T) for ends in ([2, 3], [3, 2]))


def _grilla_spectra(table: NumberTable, valid: FloatArray) -> dict[str, FloatArray]:
    """Grilla writes the velocity spectra after its four columns of H/V, in the order of its second row of titles."""
    order = re.findall(r"\b(NS|EW|UD) ?\[\(?mm/s\)", table.header)
    columns = table.values[:, 4:7]
    if sorted(order) != ["EW", "NS", "UD"] or columns.shape[1] < 3 or not (columns[valid] > 0).all():
        return {}
    return {{"NS": "N", "EW": "E", "UD": "Z"}[name]: column for name, column in zip(order, columns.T)}


def _column(names: list[str], pattern: str) -> int | None:
    return next((i for i, name in enumerate(names) if re.search(pattern, name.replace("_", " "), re.I)), None)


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
        stated["f0_windows"] = float(spread[0].replace(",", "."))
        stated["f0_std"] = (float(spread[2].replace(",", ".")) - float(spread[1].replace(",", "."))) / 2
    return {name: value for name, value in stated.items() if value and 0 < value < 1e6}
