"""Which column is which, from the names that people usually give them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..formats.headings import NUMERAL, folded, heading
from ..formats.vocabulary import OWN_UNITS, QUALITY_OF
from .meanings import ROLES, Fit, Role, fit_of
from .quantities import quantity
from .table import Table

_OF_RESULTS = {"picked_by", "depth_note"}  # columns that mark a table as hvmap's own
_OPTION_WORDS = {"longitude": "x", "latitude": "y", "period": "f0", "f0_error": "error"}  # where not the role's name

# A title with one of the first concepts and none of the second may be of something else, such as a sampling frequency.
_VAGUE_CONCEPTS = {"period", "frequency", "bedrock"}
_DEFINITE_CONCEPTS = {"peak", "f0", "t0", "hv", "depth"}

# Two columns say the same if they agree to within this.
_SAME_DEGREES = 2e-4
_SAME_COORDINATE_M = 1
_SAME_SHARE = 0.02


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


class BestColumn(NamedTuple):
    """The column for a role. Without one, ``doubt`` says why a column that nearly fits was not taken."""

    column: str | None
    doubt: str = ""


def plain_name(name: str) -> str:
    """Spell a title in lower case, without accents, punctuation or a bracketed unit.

    >>> plain_name(" Elevación (m)"), plain_name("f₀ [Hz]")
    ('elevacion', 'f0')
    """
    before_bracket = re.sub(r"[(\[].*", "", name.strip())
    decomposed = unicodedata.normalize("NFKD", before_bracket or name).lower()
    without_accents = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", decomposed))
    return re.sub(r"[\W_]", "", without_accents)


def is_known_name(name: object) -> bool:
    """Tell whether a cell reads like the title of one of the columns that hvmap looks for."""
    title = str(name)
    if _is_numbered(title):
        return False
    return any(fit_of(title, role) for role in ROLES.values())


def _is_numbered(title: str) -> bool:
    """Tell whether a title has a number that is not part of a CRS, as "Site 3" has and "UTM 33" has not."""
    concepts = heading(title).concepts
    return NUMERAL in concepts and "crs" not in concepts


def is_scheme(titles: Iterable[str]) -> bool:
    """Tell whether titles are those of a table of site classes, whose E is no easting, and whose SD no deviation."""
    return {"class", "rule"} <= {title.strip().lower() for title in titles}


def option_of(role: str) -> str:
    """Give the option that names a role's column. In QGIS, the field of the dialog takes its place in a message."""
    return f"--{_OPTION_WORDS.get(role, role)}-column"


def best_column(table: Table, name: str, role: Role) -> BestColumn:
    """Choose the column that best fits the role of a name. Where that is in doubt, choose none and say why."""
    fits = {}
    for column in table.columns:
        fit = _column_fit(table, column, name, role)
        if fit:
            fits[column] = fit
    if not fits:
        return BestColumn(None)
    best_rank = min(fit.rank for fit in fits.values())
    best = [column for column, fit in fits.items() if fit.rank == best_rank]

    if name in best and _OF_RESULTS & set(table.columns):
        return BestColumn(name)
    if name in ("id", "quality") or (name == "file" and len(best) == 1):
        return BestColumn(name if name in best else best[0])
    understood = [column for column in best if not fits[column].strange]
    if not understood:
        return BestColumn(None, f"'{' '.join(fits[best[0]].strange)}' in the column {best[0]} is not understood")
    if name == "depth" and len(understood) == 1 and not heading(understood[0]).besides(["bedrock"], "length"):
        return BestColumn(None, f"the column {understood[0]} may be a depth or an elevation")

    chosen, *others = sorted(understood, key=lambda column: _needs_converting(column, role))
    for other in others:
        if not _agree(table, chosen, other, name, role):
            return BestColumn(None, f"the columns {chosen} and {other} both fit, and differ")
    return BestColumn(chosen)


def _needs_converting(column: str, role: Role) -> bool:
    unit = heading(column).unit(role.kind)
    return unit is not None and unit[1] != 1


def _column_fit(table: Table, column: str, name: str, role: Role) -> Fit | None:
    """Judge how well a column fits a role: by its title, and where that says little, by its values."""
    concepts = heading(column).concepts
    if "reached" in concepts and table.kind(column) is not float:
        return None  # it says yes or no
    if name == "depth" and column.lower() == "depth_in":
        return Fit(rank=-1)  # the user's own depth, renamed in hvmap's results

    title = _original_title(table, column)
    fit = fit_of(title, role)
    if not fit or not role.kind:
        return fit
    is_vague = bool(concepts & _VAGUE_CONCEPTS) and not concepts & _DEFINITE_CONCEPTS
    if len(table) and (is_vague or name == "period"):
        return fit if _has_plausible_values(table, column, name, is_vague) else None
    if title == column and _is_numbered(column) and "(" not in column:
        return None
    return fit


def _original_title(table: Table, column: str) -> str:
    """Take off the number that a title was given because it came twice."""
    title = re.sub(r"_\d$", "", column)
    came_twice = title != column and any(other.lower() == title.lower() for other in table.columns)
    return title if came_twice else column


def _has_plausible_values(table: Table, column: str, name: str, is_vague: bool) -> bool:
    """Tell whether a column is mostly positive numbers.

    Under a vague title they must also vary and, unless they are depths, not all be whole.
    """
    values = table.numbers(column)[0]
    values = values[values > 0]
    if len(values) <= len(table) / 2:
        return False
    if not is_vague:
        return True
    if len(values) > 1 and np.ptp(values) == 0:
        return False
    return name == "depth" or bool((values % 1).any())


def _agree(table: Table, first: str, second: str, name: str, role: Role) -> bool:
    """Tell whether two columns say the same, perhaps in other units, or the second says nothing."""
    if not role.kind and name == "file":
        return table.values(first) == table.values(second)
    first_values = quantity(table, first, role.kind, name)[0]
    second_values = quantity(table, second, role.kind, name)[0]
    if role.kind == "angle":
        same = np.isclose(first_values, second_values, rtol=0, atol=_SAME_DEGREES)
    elif name in ("x", "y"):
        same = np.isclose(first_values, second_values, rtol=0, atol=_SAME_COORDINATE_M)
    else:
        same = np.isclose(first_values, second_values, rtol=_SAME_SHARE, atol=0)
    return bool((same | np.isnan(second_values)).all())


def _column_of_role(table: Table) -> dict[str, str]:
    """Give the roles that are settled, or else recognise them."""
    return _recognised(table) if table.roles is None else table.roles


def _recognised(table: Table) -> dict[str, str]:
    """Search a table's titles for every role. A period stands for f0 where nothing else may."""
    choices = {name: best_column(table, name, role) for name, role in ROLES.items()}
    period = choices.pop("period")
    if not choices["f0"].column and not choices["f0"].doubt:
        choices["f0"] = period
    return {name: choice.column for name, choice in choices.items() if choice.column}


def doubt_about(table: Table, role: str) -> str:
    """Say why a role has no column though some title nearly fits, and ask for it. Give "" if there is no such doubt."""
    if find_column(table, role):
        return ""
    doubt = best_column(table, role, ROLES[role]).doubt
    if not doubt and role == "f0":
        doubt = best_column(table, "period", ROLES["period"]).doubt
    if not doubt:
        return ""
    kind = ROLES[role].kind
    unit = f", in {OWN_UNITS[kind]} unless its title has another unit" if kind else ""
    return f"{table.name}: {doubt}. Name the column of {ROLES[role].label} with {option_of(role)}{unit}."


def refuse_doubt(table: Table, *roles: str) -> None:
    """Raise an error that asks for the column, if one of the roles that are needed is in doubt."""
    for role in roles:
        doubt = doubt_about(table, role)
        if doubt:
            raise InputError(doubt)


def with_roles(table: Table, named: Columns | None = None) -> Table:
    """Settle a table's roles, so that nothing searches for them again. Columns that are named come first."""
    given = {}
    for role in COLUMN_ROLES:
        name = getattr(named, role, "")
        if name:
            given[role] = table.column(name)
    return replace(table, roles={**_column_of_role(table), **given})


def find_column(table: Table, role: str, named: Columns | None = None) -> str | None:
    """Find the column with a role: the one named, else the one settled on, else the best recognised."""
    name = getattr(named, role, "")
    if name:
        return table.column(name)
    return _column_of_role(table).get(role)


def role_values(table: Table, role: str, named: Columns | None = None) -> tuple[FloatArray, dict[int, str]]:
    """Read the column with a role in hvmap's own unit, with a sentence for each row that holds something else."""
    return quantity(table, find_column(table, role, named) or "", ROLES[role].kind, role)


def role_numbers(table: Table, role: str, named: Columns | None = None) -> FloatArray:
    """Read the column with a role in hvmap's own unit. The numbers are all NaN if there is no such column."""
    return role_values(table, role, named)[0]


def stated_qualities(table: Table) -> list[str | None]:
    """List each row's quality in hvmap's words, with None where it has none or one that is not understood."""
    column = "quality" if "quality" in table.columns else find_column(table, "quality")
    cells = table.values(column or "")
    qualities = {cell: _quality_in(cell) for cell in set(cells)}
    return [qualities[cell] for cell in cells]


def _quality_in(cell: object) -> str | None:
    """Read a quality, without a leading "very", a remark after it or punctuation."""
    word = re.sub(r"^very|[(,;].*|[\W_]", "", folded(str(cell)))
    return QUALITY_OF.get(word)


def name_column(table: Table, named: Columns | None = None) -> str:
    """Find the column that names the sites: that of the ids, else the first if it is text, else that of the files.

    Give "" if there is none.
    """
    ids = find_column(table, "id", named)
    if ids:
        return ids
    first = table.columns[0] if table.columns else ""
    if first and first != "f0" and table.kind(first) is str:
        return first
    return find_column(table, "file", named) or ""


def site_names(table: Table, named: Columns | None = None) -> list[str]:
    """List each row's id, or its file, or else its row number."""
    values = table.values(name_column(table, named))
    return [f"row {line}" if value is None else str(value) for value, line in zip(values, table.lines)]
