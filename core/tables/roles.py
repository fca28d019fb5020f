"""Which column is which, from the names that people usually give them."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass, fields, replace

from ..arrays import FloatArray
from .table import Table

# For each role, patterns in order of preference, on names reduced by ``plain_name``.
_NAMES = {
    "id": (
        r"(site|station|point|sta|stn)(id|name|code|no|nr|number)?",
        r"id|name|code|label|nom|nome|nombre|sito|sitio|estacion|stazione|punto|borehole|地点名?|測点名?|観測点名?",
        r"nr|no|number",
    ),
    "file": (
        r"(data|record|hv|raw|curve)?(file|path)s?(name|path)?s?|fichier|archivo|datei|ファイル名?",
        r"record(ing)?s?|data|folder|curve|waveform",
    ),
    "longitude": (r"(wgs84|gps)?(lon|long|lng|longitude?|longtitude|longitudine)(wgs84|dd|deg|e)?|経度",),
    "latitude": (r"(wgs84|gps)?(lat|latitude?|lattitude|latitudine)(wgs84|dd|deg|n)?|緯度",),
    "x": (
        r"x|easting|east",
        r"(utm|lambert|coord|point|pos|gk|proj)(x|e|easting)|(x|e|easting)(utm|coord\w*|m|proj)",
        r"e",
    ),
    "y": (
        r"y|northing|north",
        r"(utm|lambert|coord|point|pos|gk|proj)(y|n|northing)|(y|n|northing)(utm|coord\w*|m|proj)",
        r"n",
    ),
    "elevation": (r"(ground|surface)?(elevation|elev|altitude|alt)m?|標高", r"z|zdem|zm"),
    "f0": (
        r"f[0o](hz)?",
        r"(peak|fundamental|resonance|resonant|predominant|dominant)(frequency|freq|f)(f0|hz)?|fp",
        r"f0ip",
    ),
    "a0": (r"a[0o]|(hv|hvsr|peak)(amplitude|amp)(a0)?",),
    "f0_error": (r"f0(std|sd|error|err|sigma)", r"error"),
    "depth": (r"depthin|(bedrock|drilled|rock)depthm?|depthto(bed)?rock", r"depthm?|thickness|sedimentthickness|h"),
}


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
    return any(re.fullmatch(pattern, plain_name(str(name))) for patterns in _NAMES.values() for pattern in patterns)


def _recognised(table: Table) -> dict[str, str]:
    plain, roles = {column: plain_name(column) for column in table.columns}, {}
    for role, patterns in _NAMES.items():
        matches = ([column for column, name in plain.items() if re.fullmatch(pattern, name)] for pattern in patterns)
        if found := next(filter(None, matches), None):
            roles[role] = role if role in found else found[0]
    return roles


def with_roles(table: Table, named: Columns | None = None) -> Table:
    """The table with its columns settled, so that nothing searches for them again. Those named come first."""
    given = {role: table.column(name) for role in COLUMN_ROLES if (name := getattr(named, role, ""))}
    return replace(table, roles={**(_recognised(table) if table.roles is None else table.roles), **given})


def find_column(table: Table, role: str, named: Columns | None = None) -> str | None:
    """The column with a role: the one named, else the one settled on, else the best recognised."""
    if given := getattr(named, role, ""):
        return table.column(given)
    return (_recognised(table) if table.roles is None else table.roles).get(role)


def role_numbers(table: Table, role: str, named: Columns | None = None) -> FloatArray:
    """The numbers in the column with a role; NaN throughout if there is none."""
    return table.numbers(find_column(table, role, named) or "")[0]


def name_column(table: Table, named: Columns | None = None) -> str:
    """That of the ids; else the first if it is text; else that of the files. Empty if there is none."""
    first = table.columns[0] if table.columns else ""
    first = first if table.kind(first) is str and first != "f0" else ""
    return find_column(table, "id", named) or first or find_column(table, "file", named) or ""


def site_names(table: Table, named: Columns | None = None) -> list[str]:
    """Each row's id, or its file, or else its row number."""
    values = table.values(name_column(table, named))
    return [f"row {line}" if value is None else str(value) for value, line in zip(values, table.lines)]
