"""A table in memory, whatever it came from: a CSV file, a spreadsheet or a QGIS layer."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..fields import FIELDS
from ..files import unused_name
from ..limits import MAX_SITES, check_limit
from .cells import read_numbers

Row = dict[str, Any]
_RESERVED = {"fid", "geom", "geometry"}  # by vector layers
_OWN_ROLES = {"f0": "f0", "a0": "a0", "f0_error": "f0_std", "depth": "depth"}  # hvmap's field for each role


class Plane(NamedTuple):
    """The rows' positions in true metres and their CRS, with the ``xy`` and the CRS that they were projected from."""

    xy: FloatArray
    crs: str
    source_xy: FloatArray | None
    source_crs: str


@dataclass(frozen=True, eq=False)
class Table:
    """Rows of named cells, with their positions if they have any.

    The fields that are not compared say where the content came from, and a step's digest leaves them out.
    """

    name: str = field(compare=False)
    columns: tuple[str, ...]
    rows: list[Row]
    lines: list[int] = field(compare=False)  # each row's number in its source
    folder: Path = field(default=Path(), compare=False)
    xy: FloatArray | None = None  # in ``crs``, and NaN where unknown
    crs: str = ""  # none means metres
    shapes: list[Any] | None = None  # for a layer of lines or polygons, each row's shapely geometry or None
    notes: tuple[str, ...] = field(default=(), compare=False)
    problems: dict[int, str] = field(default_factory=dict, compare=False)  # sentences, by row index
    has_header: bool = field(default=True, compare=False)
    added: tuple[str, ...] = field(default=(), compare=False)  # the columns that hvmap has filled in
    roles: dict[str, str] | None = None  # the column for each role, once that is settled
    plane: Plane | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        check_limit(len(self.rows), MAX_SITES, f"rows in {self.name}")

    @classmethod
    def of(cls, name: str, rows: Sequence[Row], **more: Any) -> Table:
        """Make a table from rows that all have the same keys."""
        columns = tuple(rows[0]) if rows else ()
        return cls(name, columns, list(rows), lines=list(range(1, len(rows) + 1)), **more)

    @classmethod
    def of_shapes(
        cls, name: str, columns: Sequence[str], rows: list[Row], shapes: list[Any], crs: str, folder: Path
    ) -> Table:
        """Make a table from a vector layer's rows and shapely geometries. A row's position is its shape's centre."""
        shapes = [None if shape is None or shape.is_empty else shape for shape in shapes]
        kinds = {shape.geom_type for shape in shapes if shape is not None}
        centres = shapes
        if kinds != {"Point"}:
            centres = [None if shape is None else shape.centroid for shape in shapes]
        xy = np.array([(np.nan, np.nan) if centre is None else centre.coords[0][:2] for centre in centres])
        has_lines_or_polygons = bool(kinds - {"Point", "MultiPoint"})
        return cls(
            name=name,
            columns=tuple(columns),
            rows=rows,
            lines=list(range(1, len(rows) + 1)),
            folder=folder,
            xy=xy if kinds else None,
            crs=crs,
            shapes=shapes if has_lines_or_polygons else None,
        )

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def positions(self) -> FloatArray:
        """The same as ``xy``, but all NaN where that is None."""
        return np.full((len(self), 2), np.nan) if self.xy is None else self.xy

    def take(self, indices: Sequence[int]) -> Table:
        """Select some of the rows."""
        return replace(
            self,
            rows=[self.rows[index] for index in indices],
            lines=[self.lines[index] for index in indices],
            xy=None if self.xy is None else self.xy[list(indices)],
            shapes=[self.shapes[index] for index in indices] if self.shapes else self.shapes,
            problems={new: self.problems[old] for new, old in enumerate(indices) if old in self.problems},
        )

    def where(self, index: int) -> str:
        """Name a row, for a message."""
        return f"{self.name}, row {self.lines[index]}"

    def column(self, name: str) -> str:
        """Find the column that a user means: by its name in any case, or by its number from 1."""
        if name in self.columns:
            return name
        for column in self.columns:
            if column.strip().lower() == name.strip().lower():
                return column
        if name.isdecimal() and 1 <= int(name) <= len(self.columns):
            return self.columns[int(name) - 1]
        raise InputError(f"{self.name} has no column '{name}'. Its columns are: {', '.join(self.columns)}.")

    def values(self, column: str) -> list[Any]:
        """List a column's cells. They are all None if there is no such column."""
        return [row.get(column) for row in self.rows]

    def numbers(self, column: str, degrees: bool = False) -> tuple[FloatArray, dict[int, str]]:
        """Read a column as numbers, NaN where empty, with a sentence for each row that holds something else."""
        numbers, bad = read_numbers(self.values(column), degrees)
        return numbers, {index: f"{self.where(index)}: {column} {why}." for index, why in bad.items()}

    def kind(self, column: str) -> type:
        """Find the one type that holds all of a column's values: int, float, bool or str."""
        kinds = {type(value) for value in self.values(column) if value is not None}
        declared = FIELDS[column].kind if column in FIELDS else str
        if not kinds:
            return declared
        if kinds == {int, float} or (kinds == {int} and declared is float):
            return float
        if kinds in ({int}, {float}, {bool}):
            return kinds.pop()
        return str

    def typed_values(self, column: str) -> list[Any]:
        """List a column's cells, each as the column's ``kind`` or None, so that a layer can store them."""
        kind = self.kind(column)
        convert = _storable_text if kind is str else kind
        return [None if value is None else convert(value) for value in self.values(column)]

    def with_columns(self, names: Sequence[str], rows: Sequence[Row], replacing: bool = False) -> Table:
        """Add hvmap's columns. A user's column of the same name is renamed, unless ``replacing`` hvmap's own."""
        kept = [column for column in self.columns if not (replacing and column in names)]
        new_name, notes = _names_beside(kept, names)
        merged = []
        for old, new in zip(self.rows, rows):
            row = {new_name[column]: old.get(column) for column in kept}
            for name in names:
                row[name] = tidy(new.get(name))
            merged.append(row)

        roles = None
        if self.roles is not None:
            roles = {role: new_name[column] for role, column in self.roles.items() if column in new_name}
            roles.update({role: name for role, name in _OWN_ROLES.items() if name in names})
        return replace(
            self,
            columns=(*new_name.values(), *names),
            rows=merged,
            notes=(*self.notes, *notes),
            added=(*self.added, *names),
            roles=roles,
        )


def _storable_text(value: object) -> str:
    """Spell a value without the NUL characters and lone surrogates that a layer cannot hold."""
    return str(value).encode(errors="replace").decode().replace("\0", "")


def _names_beside(columns: Sequence[str], added: Sequence[str]) -> tuple[dict[str, str], list[str]]:
    """Give each column a name that differs from the added and the reserved ones, and the notes that tell of it."""
    own = {name.lower() for name in added}
    unavailable = own | _RESERVED
    taken = unavailable | {column.lower() for column in columns}
    new_name = {}
    notes = []
    for column in columns:
        if column.lower() not in unavailable:
            new_name[column] = column
            continue
        new_name[column] = unused_name(f"{column[:7]}_in", taken)  # ten characters, for Shapefiles
        taken.add(new_name[column].lower())
        if column.lower() in own:
            notes.append(f"Your column {column} is kept as {new_name[column]}, since hvmap writes its own.")
    return new_name, notes


def tidy(value: Any, digits: int = 6) -> Any:
    """Turn a result into what is stored: a float is rounded to significant digits, or is None if it is not finite."""
    if isinstance(value, np.generic):
        value = value.item()
    if not isinstance(value, float):
        return value
    return float(f"{value:.{digits}g}") if math.isfinite(value) else None


def distinct_columns(names: Sequence[object]) -> tuple[str, ...]:
    """Turn titles into names that are not empty, and that differ in more than their case."""
    taken: set[str] = set()
    columns = []
    for number, name in enumerate(names, 1):
        title = "" if name is None else re.sub(r"[\s\0]+", " ", str(name)).strip()
        column = unused_name(title or f"column{number}", taken)
        taken.add(column.lower())
        columns.append(column)
    return tuple(columns)
