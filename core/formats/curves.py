"""Ready H/V curves: Geopsy, hvsrpy, Grilla, CSV and bare columns."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

import numpy as np

from ..arrays import BoolArray, FloatArray
from ..errors import InputError
from ..feedback import some
from ..settings import Settings
from .components import component_named
from .headings import heading
from .model import Curve
from .numbers import NumberTable, read_numbers
from .text import NUMBER, header_number, header_text, parse_decimal

# Patterns of column titles.
_LOWER = r"\bmin|lower|below|minus|-\s*1?\s*(std|sd|sigma)"
_UPPER = r"\bmax|upper|above|plus|\+\s*1?\s*(std|sd|sigma)"
_SCATTER = r"std|\bsd\b|sigma|deviation"
_NOT_THE_MEAN = f"{_LOWER}|{_UPPER}|{_SCATTER}|period|周期|freq|^(index|no|unnamed.*)?$"
_MEANS = (  # the most telling first
    r"(mean|median|average).*(curve|h/?v)|h/?v.*(mean|median|average)",
    r"mean|medi[ao]|average|moyenne|平均",
    r"h ?/? ?v|ratio",
)
_FREQUENCY_CONCEPTS = {"frequency", "f", "hz", "rad/s", "omega"}
_PROGRAMS = r"GEOPSY|hvsrpy|header_data_separation|freq\.\s+H/V"  # their mean is the first column that can be one
_GRILLA_COMPONENTS = {"NS": "N", "EW": "E", "UD": "Z"}

_PROBED_ROWS = 2000
_USUAL_HV = (0.01, 100)  # a column without a title can be H/V if its median lies between these
_MIN_POINTS = 12
_MIN_DISTINCT_SHARE = 0.75  # of the frequencies of one curve

# Values beyond these are no-data codes or damage.
_LOWEST_HZ, _HIGHEST_HZ = 1e-6, 1e6
_LOWEST_HV, _HIGHEST_HV = 1e-12, 1e12
_HIGHEST_LOG_STD = 20
_HIGHEST_IN_HEADER = 1e9  # for the number of windows, and their length in seconds


@dataclass(frozen=True)
class _Axis:
    """The column of frequencies or of periods, and the size of its unit in Hz or in seconds."""

    column: int = 0
    is_period: bool = False
    unit: float = 1.0

    def frequency_hz(self, values: FloatArray) -> FloatArray:
        scaled = values[:, self.column] * self.unit
        return 1 / scaled if self.is_period else scaled


@dataclass(frozen=True, eq=False)
class _Ordinates:
    """H/V for each row of a table, its scatter, the components' spectra, and a note on any choice that was made."""

    hv: FloatArray
    log_std: FloatArray | None = None
    spectra: dict[str, FloatArray] = field(default_factory=dict)
    note: str = ""


def is_curve(table: NumberTable) -> bool:
    """Tell whether plain columns are a curve and not a record: by their names, else by their shape."""
    values = table.values[:: 1 + len(table.values) // _PROBED_ROWS]
    values = values[np.isfinite(values).all(axis=1)]
    n_rows, width = values.shape
    if width < 2 or n_rows < 2:
        return False
    if _titled_axis(table.names):
        return True

    steps = np.diff(values[:, 0])
    is_monotonic = (steps >= 0).all() or (steps <= 0).all()
    if not is_monotonic or (values < 0).any() or _first_titled(table.names, r"^t\b|time") is not None:
        return False
    lowest, highest = _USUAL_HV
    if not lowest < np.median(values[:, 1]) < highest:
        return False
    if width < 4 or (width == 4 and _is_band(values[:, 1], values[:, 2], values[:, 3])):
        return True
    is_evenly_spaced = np.ptp(steps) < 0.5 * abs(np.median(steps))  # as a time beside three components is
    return not is_evenly_spaced


def read_curve(text: str, settings: Settings) -> Curve:
    """Read a curve from a file that is known to hold one."""
    return curve_from_columns(read_numbers(text), settings)


def curve_from_columns(table: NumberTable, settings: Settings | None = None) -> Curve:
    """Find the frequency, the mean and, where its meaning is plain, the scatter. Empty rows are dropped."""
    if table.values.shape[1] < 2:
        raise InputError("a curve needs two columns, frequency and H/V.")
    axis = _titled_axis(table.names) or _Axis()
    with np.errstate(all="ignore"):
        all_hz = axis.frequency_hz(table.values)
        ordinates = _ordinates(table, axis.column, settings or Settings())
        hv = ordinates.hv
        is_valid = (all_hz > _LOWEST_HZ) & (all_hz < _HIGHEST_HZ) & (hv > _LOWEST_HV) & (hv < _HIGHEST_HV)
    if (hv < 0).any():
        raise InputError("the H/V column has negative values. A curve must hold the ratio, not its logarithm.")

    frequency_hz, first_of_each = np.unique(all_hz[is_valid], return_index=True)
    if len(frequency_hz) < _MIN_POINTS:
        raise InputError(f"the curve has only {len(frequency_hz)} usable points; at least {_MIN_POINTS} are needed.")
    if len(frequency_hz) < _MIN_DISTINCT_SHARE * is_valid.sum():
        raise InputError("frequencies repeat, so the file seems to hold several curves. Give each its own file.")
    rows = np.flatnonzero(is_valid)[first_of_each]

    spectra = ordinates.spectra or _grilla_spectra(table, is_valid)
    n_windows = _header_size(table.header, r"Number of (?:Accepted Windows \(\)|windows)(?! for| \()")
    return Curve(
        frequency_hz=frequency_hz,
        hv=hv[rows],
        log_std=None if ordinates.log_std is None else _filled_scatter(frequency_hz, ordinates.log_std[rows]),
        n_windows=None if n_windows is None else int(n_windows),
        window_length_s=_header_size(table.header, r"Window Length \(s\)"),
        header=_header_peak(table.header),
        damage=(table.damage,) if table.damage else (),
        spectra={name: column[rows] for name, column in spectra.items()},
        notes=(ordinates.note,) if ordinates.note else (),
    )


def _has_title(name: str, pattern: str) -> bool:
    return re.search(pattern, name.replace("_", " "), re.IGNORECASE) is not None


def _first_titled(names: list[str], pattern: str) -> int | None:
    return next((column for column, name in enumerate(names) if _has_title(name, pattern)), None)


def _titled_axis(names: list[str]) -> _Axis | None:
    """Find the column whose title names a frequency, or else a period."""
    for column, name in enumerate(names):
        concepts = heading(name).concepts
        if concepts & _FREQUENCY_CONCEPTS or "freq" in name.lower():
            return _Axis(column, is_period=False, unit=_axis_unit(name, _FREQUENCY_CONCEPTS, "frequency"))

    period_concepts = {"period"}
    if any("hv" in heading(name).concepts for name in names):
        period_concepts.add("t")  # which is the time, except beside H/V
    for column, name in enumerate(names):
        if heading(name).concepts & period_concepts:
            return _Axis(column, is_period=True, unit=_axis_unit(name, period_concepts, "time"))
    return None


def _axis_unit(name: str, concepts: set[str], kind: str) -> float:
    """Give the size of the unit in the title of an axis. Refuse a unit that is unknown, and a logarithm."""
    title = heading(name)
    for word in title.besides(concepts | {"log"}, kind):
        if word.bracketed:
            raise InputError(f"'{word.text}' in {name} is not understood. Give the axis in Hz or s.")
    if title.concepts & {"log", "ln", "log10"}:
        raise InputError(f"{name} is a logarithm. Give the axis in Hz or s.")
    if "omega" in title.concepts:
        return 1 / (2 * np.pi)
    return title.unit_size(kind) or 1.0


def _ordinates(table: NumberTable, axis_column: int, settings: Settings) -> _Ordinates:
    """Find H/V: in the column that the user names, from the components' spectra, or in the column of the mean."""
    width = table.values.shape[1]
    names = table.names or [f"column {column + 1}" for column in range(width)]
    candidates = {
        column: name
        for column, name in enumerate(names)
        if column != axis_column and not _has_title(name, _NOT_THE_MEAN)
    }

    wanted = settings.use_channels.strip().lower()
    for column, name in candidates.items():
        if wanted in (name.lower(), str(column + 1)):
            return _Ordinates(_ratio(table, column), note=f"H/V is the column {name}.")

    means = _titled_as_mean(candidates)
    components = {component_named(_without_denominator(name)): column for column, name in candidates.items()}
    if not means and "N" in components and "E" in components:
        are_ratios = "/" in names[components["N"]]
        if "Z" in components or are_ratios:
            return _from_components(table, components, settings)

    by_known_program = bool(re.search(_PROGRAMS, table.header, re.IGNORECASE))
    if not table.names and (by_known_program or width <= 3 or _is_mean_with_band(table.values)):
        note = "Column 3 has no title, and is not used." if width == 3 else ""
        return _Ordinates(table.values[:, 1], _log_std(table, 1), note=note)

    column = _only_mean(means or candidates, by_known_program)
    return _Ordinates(_ratio(table, column), _log_std(table, column))


def _titled_as_mean(candidates: dict[int, str]) -> dict[int, str]:
    """Keep the columns that match the most telling title of a mean that any of them matches."""
    for pattern in _MEANS:
        found = {column: name for column, name in candidates.items() if _has_title(name, pattern)}
        if found:
            return found
    return {}


def _without_denominator(name: str) -> str:
    """Shorten a title such as NS/UD to its horizontal."""
    return re.sub(r"(?i) ?/ ?(ud|z|v)$", "", name)


def _only_mean(candidates: dict[int, str], by_known_program: bool) -> int:
    """Give the one column that can be H/V. Refuse several, and one that is a single component's spectrum."""
    if len(candidates) == 1 or (candidates and by_known_program):
        column = min(candidates)
        name = candidates[column]
        is_component = component_named(name) and len(name) > 1 and "hv" not in heading(name).concepts
        if not is_component:
            return column
    raise InputError(
        f"nothing says which column is H/V ({some(list(candidates.values()))}). Name it with the setting use_channels."
    )


def _ratio(table: NumberTable, column: int) -> FloatArray:
    """Read a column as H/V. One that is titled V/H is inverted."""
    name = table.names[column] if table.names else ""
    if re.search(r"(?i)\bdb\b|^(log|ln)(10)?[ _(]*h ?/? ?v", name):
        raise InputError(f"{name} is a logarithm. A curve must hold the ratio itself.")
    if re.search(r"(?i)\bv ?/ ?h\b|\bvhsr", name):
        return table.values[:, column] ** -1.0
    return table.values[:, column]


def _from_components(table: NumberTable, columns: dict[str, int], settings: Settings) -> _Ordinates:
    """Form H/V from amplitude spectra, or from each horizontal's ratio to the vertical."""
    if re.search(r"(?i)psd|power|\bdb\b|\^2|²", table.header):
        raise InputError("these seem to be power spectra. Give their square roots, or a column of H/V.")
    spectra = {name: table.values[:, columns[name]] for name in "ZNE" if name in columns}
    if settings.horizontal == "geometric":
        mean = "geometric"
        horizontal = np.sqrt(spectra["N"] * spectra["E"])
    else:
        mean = "quadratic"
        horizontal = np.hypot(spectra["N"], spectra["E"]) / np.sqrt(2)
    are_complete = len(spectra) == 3 and all((values > 0).all() for values in spectra.values())
    titles = ", ".join(table.names[columns[name]] for name in spectra)
    return _Ordinates(
        hv=horizontal / spectra["Z"] if "Z" in spectra else horizontal,
        spectra=spectra if are_complete else {},
        note=f"H/V was formed from {titles}, with the horizontals' {mean} mean.",
    )


def _is_mean_with_band(values: FloatArray) -> bool:
    """Tell whether four columns are frequency, mean, and the two ends of a band in either order."""
    if values.shape[1] != 4:
        return False
    _, mean, third, fourth = values.T
    return _is_band(mean, third, fourth) or _is_band(mean, fourth, third)


def _is_band(middle: FloatArray, lower: FloatArray, upper: FloatArray) -> bool:
    """Tell whether two columns enclose a third, but for 0.1% of rounding."""
    strays = (lower > middle * 1.001) | (upper < middle * 0.999)
    return not strays.any() and bool((upper > lower).any())


def _grilla_spectra(table: NumberTable, is_valid: BoolArray) -> dict[str, FloatArray]:
    """Read the velocity spectra that Grilla writes after its four columns of H/V.

    They are in the order of its second row of titles.
    """
    order = re.findall(r"\b(NS|EW|UD) ?\[\(?mm/s\)", table.header)
    columns = table.values[:, 4:7]
    if sorted(order) != ["EW", "NS", "UD"] or columns.shape[1] < 3 or not (columns[is_valid] > 0).all():
        return {}
    return {_GRILLA_COMPONENTS[name]: column for name, column in zip(order, columns.T)}


def _log_std(table: NumberTable, mean_column: int) -> FloatArray | None:
    """Work out the standard deviation of ln(H/V), from the upper end of a band or from a column of scatter."""
    names, values = table.names, table.values
    hv = values[:, mean_column]

    upper_column = _first_titled(names, _UPPER)
    if upper_column is not None:
        return np.log(values[:, upper_column] / hv)

    scatter_column = _first_titled(names, _SCATTER)
    if scatter_column is not None:
        scatter = values[:, scatter_column]
        if _has_title(names[scatter_column], r"log|\bln\b"):
            return scatter
        if "GEOPSY" in table.header.upper():  # which states scatter as a factor
            return np.log(scatter)
        return np.sqrt(np.log1p((scatter / hv) ** 2))  # as for a log-normal distribution

    if values.shape[1] == 4 and mean_column == 1 and _is_band(hv, values[:, 2], values[:, 3]):
        return np.log(values[:, 3] / hv)
    return None


def _filled_scatter(frequency_hz: FloatArray, log_std: FloatArray) -> FloatArray | None:
    """Interpolate the scatter where it is missing or absurd. If it is nowhere above zero, it is unknown."""
    is_known = (log_std >= 0) & (log_std < _HIGHEST_LOG_STD)
    if not log_std[is_known].any():
        return None
    return np.interp(frequency_hz, frequency_hz[is_known], log_std[is_known])


def _header_size(header: str, label: str) -> float | None:
    """Read a labelled number, if it can be a count or a length."""
    size = header_number(header, label)
    return size if size and 0 < size < _HIGHEST_IN_HEADER else None


def _header_peak(header: str) -> dict[str, float]:
    """Read the mean curve's f0, and beside it the average and the scatter of the windows' peaks that Geopsy states."""
    stated = {"f0": header_number(header, r"f0 from average|Me(?:di)?an Curve Peak Frequency \(Hz\)[^,;\n]*")}
    line = header_text(header, "f0 from windows") or ""
    numbers = re.findall(NUMBER, re.sub(r",(?=\d+\.)", " ", line))  # such a comma is no decimal mark
    if len(numbers) == 3:
        mean, low, high = map(parse_decimal, numbers)
        stated["f0_windows"] = mean
        stated["f0_std"] = (high - low) / 2
    return {name: value for name, value in stated.items() if value and 0 < value < _HIGHEST_HZ}
