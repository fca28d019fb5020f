"""Which column is which, from the names that people usually give them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..formats.headings import NUMERAL, folded, heading
from ..formats.vocabulary import OWN_UNITS, QUALITY_OF
from .meanings import ROLES, Fit, Role, fit_of
from .quantities import quantity
from .table import Table


@dataclass(frozen=True)
class Columns:
    """Columns that the user has named, by name or by number. Empty ones are recognised."""

    id: str = ""
    file: str = ""
    x: str = ""
    y: str = ""
    elevation: str = ""
    f0: str = ""
    a0: str = ""
    f0_error: str = ""
    depth: str = ""
    unit: str = ""


COLUMN_ROLES = tuple(item.name for item in fields(Columns))


def plain_name(name: str) -> str:
    """Lower case, without accents, punctuation or a bracketed unit.

    >>> plain_name(" Elevación (m)"), plain_name("f₀ [Hz]")
    ('elevacion', 'f0')
    """
    text = unicodedata.normalize("NFKD", re.sub(r"[(\[].*", "", name.strip()) or name).lower()
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", text)))


def is_known_name(name: object) -> bool:
    """Whether a cell reads like the title of one of the columns that hvmap looks for."""
    title = str(name)
    if NUMERAL in heading(title).concepts and not heading(title).concepts & {"crs"}:
        return False
    return any(fit_of(title, role) for role in ROLES.values())


def is_scheme(titles: Iterable[str]) -> bool:
    """Whether they are those of a table of site classes, whose E is no easting, and whose SD no deviation."""
    return {"class", "rule"} <= {title.strip().lower() for title in titles}


def option_of(role: str) -> str:
    """The option that names a role's column. In QGIS, the field of the dialog takes its place in a message."""
    role = {"longitude": "x", "latitude": "y", "period": "f0", "f0_error": "error"}.get(role, role)
    return f"--{role}-column"


def best_column(table: Table, name: str, role: Role) -> tuple[str | None, str]:
    """The column that fits a role best; or, where that is in doubt, none and the question."""
    fits = {column: fit for column in table.columns if (fit := _fit_in(table, column, name, role))}
    if not fits:
        return None, ""
    best = [column for column, fit in fits.items() if fit.rank == min(one.rank for one in fits.values())]
    clear = [column for column in best if not fits[column].strange]
    if name in best and {"picked_by", "depth_note"} & set(table.columns):  # hvmap's own, in its results
        return name, ""
    if name in ("id", "quality") or (name == "file" and len(best) == 1):
        return name if name in best else best[0], ""
    if not clear:
        return None, f"'{' '.join(fits[best[0]].strange)}' in the column {best[0]} is not understood"
    if name == "depth" and heading(clear[0]).besides(["bedrock"], "length") == [] and len(clear) == 1:
        return None, f"the column {clear[0]} may be a depth or an elevation"
    clear.sort(key=lambda column: (heading(column).unit(role.kind) or ("", 1))[1] != 1)
    if other := next((column for column in clear[1:] if not _agree(table, clear[0], column, name, role)), None):
        return None, f"the columns {clear[0]} and {other} both fit, and differ"
    return clear[0], ""


def _fit_in(table: Table, column: str, name: str, role: Role) -> Fit | None:
    """By its title, and where that says little, by its values."""
    original = re.sub(r"_\d$", "", column)  # a title that came twice
    repeated = original != column and original.lower() in (other.lower() for other in table.columns)
    fit, concepts = fit_of(original if repeated else column, role), heading(column).concepts
    if "reached" in concepts and table.kind(column) is not float:
        return None
    if name == "depth" and column.lower() == "depth_in":
        return Fit(-1)
    if not fit or not role.kind:
        return fit
    vague = concepts & {"period", "frequency", "bedrock"} and not concepts & {"peak", "f0", "t0", "hv", "depth"}
    if len(table) and (vague or name == "period"):
        values = table.numbers(column)[0]
        values = values[values > 0]
        usable = len(values) > len(table) / 2 and (len(values) == 1 or np.ptp(values) > 0 or not vague)
        return fit if usable and (name == "depth" or not vague or (values % 1).any()) else None
    numbered = NUMERAL in concepts and not repeated and "crs" not in concepts and "(" not in column
    return None if numbered else fit


def _agree(table: Table, first: str, second: str, name: str, role: Role) -> bool:
    """Whether two columns say the same, perhaps in other units, or the second says nothing."""
    if not role.kind and name == "file":
        return table.values(first) == table.values(second)
    ours, theirs = (quantity(table, column, role.kind, name)[0] for column in (first, second))
    relative, absolute = (0, 2e-4) if role.kind == "angle" else (0, 1) if name in "xy" else (0.02, 0)
    return bool((np.isnan(theirs) | np.isclose(ours, theirs, relative, absolute)).all())


def _recognised(table: Table) -> dict[str, str]:
    found = {name: best_column(table, name, role) for name, role in ROLES.items()}
    period = found.pop("period")
    found["f0"] = period if found["f0"] == (None, "") else found["f0"]
    return {name: column for name, (column, _) in found.items() if column}


def doubt_about(table: Table, role: str) -> str:
    """Why a role has no column though some title nearly fits, as a question. Empty if there is no such doubt."""
    if find_column(table, role):
        return ""
    doubts = (best_column(table, name, ROLES[name])[1] for name in ([role, "period"] if role == "f0" else [role]))
    if not (doubt := next(filter(None, doubts), "")):
        return ""
    unit = f", in {OWN_UNITS[ROLES[role].kind]} unless its title has another unit" if ROLES[role].kind else ""
    return f"{table.name}: {doubt}. Name the column of {ROLES[role].label} with {option_of(role)}{unit}."


def refuse_doubt(table: Table, *roles: str) -> None:
    """Ask, where a role that is needed is in doubt."""
    if doubt := next(filter(None, (doubt_about(table, role) for role in roles)), ""):
        raise InputError(doubt)


def with_roles(table: Table, named: Columns | None = None) -> Table:
    """The table with its columns settled, so that nothing searches for them again. Those named come first."""
    given = {role: table.column(name) for role in COLUMN_ROLES if (name := getattr(named, role, ""))}
    return replace(table, roles={**(_recognised(table) if table.roles is None else table.roles), **given})


def find_column(table: Table, role: str, named: Columns | None = None) -> str | None:
    """The column with a role: the one named, else the one settled on, else the best recognised."""
    if given := getattr(named, role, ""):
        return table.column(given)
    return (_recognised(table) if table.roles is None else table.roles).get(role)


def role_values(table: Table, role: str, named: Columns | None = None) -> tuple[FloatArray, dict[int, str]]:
    """The numbers in the column with a role, in hvmap's own unit, and a sentence for each row with something else."""
    return quantity(table, find_column(table, role, named) or "", ROLES[role].kind, role)


def role_numbers(table: Table, role: str, named: Columns | None = None) -> FloatArray:
    """Those numbers alone; NaN throughout if there is no such column."""
    return role_values(table, role, named)[0]


def stated_qualities(table: Table) -> list[str | None]:
    """Each row's quality in hvmap's words; None where it has none, or one that is not understood."""
    column = "quality" if "quality" in table.columns else find_column(table, "quality") or ""
    words = {value: re.sub(r"^very|[(,;].*|[\W_]", "", folded(str(value))) for value in set(table.values(column))}
    return [QUALITY_OF.get(words[value]) for value in table.values(column)]


def name_column(table: Table, named: Columns | None = None) -> str:
    """That of the ids; else the first if it is text; else that of the files. Empty if there is none."""
    first = table.columns[0] if table.columns else ""
    first = first if table.kind(first) is str and first != "f0" else ""
    return find_column(table, "id", named) or first or find_column(table, "file", named) or ""


def site_names(table: Table, named: Columns | None = None) -> list[str]:
    """Each row's id, or its file, or else its row number."""
    values = table.values(name_column(table, named))
    return [f"row {line}" if value is None else str(value) for value, line in zip(values, table.lines)]
