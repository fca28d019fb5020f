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
_RESERVED = {"fid", "geom", "geometry"}
_OWN_ROLES = {"f0": "f0", "a0": "a0", "f0_error": "f0_std", "depth": "depth"}


class Plane(NamedTuple):
    """The rows' positions in true metres and their CRS, with the ``xy`` and the CRS that they were projected from."""

    xy: FloatArray
    crs: str
    source_xy: FloatArray | None
    source_crs: str


@dataclass(frozen=True, eq=False)
class Table:
    """``lines`` numbers each row as its source does. ``xy`` is in ``crs``, NaN where unknown; no CRS means metres.

    ``shapes`` holds shapely geometries for a layer of lines or polygons. ``problems`` are sentences by row index.
    The fields that are not compared say where the content came from, and a step's digest leaves them out.
    """

    name: str = field(compare=False)
    columns: tuple[str, ...]
    rows: list[Row]
    lines: list[int] = field(compare=False)
    folder: Path = field(default=Path(), compare=False)
    xy: FloatArray | None = None
    crs: str = ""
    shapes: list[Any] | None = None
    notes: tuple[str, ...] = field(default=(), compare=False)
    problems: dict[int, str] = field(default_factory=dict, compare=False)
    has_header: bool = field(default=True, compare=False)
    added: tuple[str, ...] = field(default=(), compare=False)  # the columns that hvmap has filled in
    roles: dict[str, str] | None = None  # the column for each role, once that is settled
    plane: Plane | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        check_limit(len(self.rows), MAX_SITES, f"rows in {self.name}")

    @classmethod
    def of(cls, name: str, rows: Sequence[Row], **more: Any) -> Table:
        """From rows that all have the same keys."""
        return cls(name, tuple(rows[0]) if rows else (), list(rows), list(range(1, len(rows) + 1)), **more)

    @classmethod
    def of_shapes(
        cls, name: str, columns: Sequence[str], rows: list[Row], shapes: list[Any], crs: str, folder: Path
    ) -> Table:
        """From a vector layer's shapely geometries. A row's position is its shape's centre."""
        shapes = [None if shape is None or shape.is_empty else shape for shape in shapes]
        kinds = {shape.geom_type for shape in shapes if shape is not None}
        centres = shapes if kinds == {"Point"} else [None if shape is None else shape.centroid for shape in shapes]
        xy = np.array([(np.nan, np.nan) if centre is None else centre.coords[0][:2] for centre in centres])
        lines = list(range(1, len(rows) + 1))
        return cls(
            name,
            tuple(columns),
            rows,
            lines,
            folder,
            xy if kinds else None,
            crs,
            shapes if kinds - {"Point", "MultiPoint"} else None,
        )

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def positions(self) -> FloatArray:
        """``xy``, or all NaN where there is none."""
        return np.full((len(self), 2), np.nan) if self.xy is None else self.xy

    def take(self, indices: Sequence[int]) -> Table:
        """Some of the rows."""
        rows, lines = [self.rows[i] for i in indices], [self.lines[i] for i in indices]
        shapes = self.shapes and [self.shapes[i] for i in indices]
        problems = {new: self.problems[old] for new, old in enumerate(indices) if old in self.problems}
        return replace(
            self,
            rows=rows,
            lines=lines,
            xy=None if self.xy is None else self.xy[list(indices)],
            shapes=shapes,
            problems=problems,
        )

    def where(self, index: int) -> str:
        """A row, for a message."""
        return f"{self.name}, row {self.lines[index]}"

    def column(self, name: str) -> str:
        """The column that a user means: by its name in any case, or by its number from 1."""
        loose = [column for column in self.columns if column.strip().lower() == name.strip().lower()]
        if name in self.columns or loose:
            return name if name in self.columns else loose[0]
        if name.isdecimal() and 1 <= int(name) <= len(self.columns):
            return self.columns[int(name) - 1]
        raise InputError(f"{self.name} has no column '{name}'. Its columns are: {', '.join(self.columns)}.")

    def values(self, column: str) -> list[Any]:
        """None throughout, if there is no such column."""
        return [row.get(column) for row in self.rows]

    def numbers(self, column: str, degrees: bool = False) -> tuple[FloatArray, dict[int, str]]:
        """A column as numbers, NaN where empty, with a sentence for each row that holds something else."""
        numbers, bad = read_numbers(self.values(column), degrees)
        return numbers, {index: f"{self.where(index)}: {column} {why}." for index, why in bad.items()}

    def kind(self, column: str) -> type:
        """The one type that holds all of a column's values."""
        kinds = {type(value) for value in self.values(column) if value is not None}
        if not kinds or (kinds == {int} and column in FIELDS and FIELDS[column].kind is float):
            return FIELDS[column].kind if column in FIELDS else str
        return (
            kinds.pop() if len(kinds) == 1 and kinds <= {int, float, bool} else float if kinds == {int, float} else str
        )

    def typed_values(self, column: str) -> list[Any]:
        """The values, each of the column's ``kind`` or None."""
        kind = self.kind(column)
        values = [None if value is None else kind(value) for value in self.values(column)]
        return [v and v.encode(errors="replace").decode().replace("\0", "") for v in values] if kind is str else values

    def with_columns(self, names: Sequence[str], rows: Sequence[Row], replacing: bool = False) -> Table:
        """With our columns added. A user's column of the same name is renamed, unless ``replacing`` our own."""
        ours = {name.lower() for name in names}
        kept = [column for column in self.columns if not (replacing and column in names)]
        taken = ours | _RESERVED | {column.lower() for column in kept}
        renamed, notes = {}, list(self.notes)
        for column in kept:
            renamed[column] = column
            if column.lower() in ours | _RESERVED:
                renamed[column] = unused_name(f"{column[:7]}_in", taken)
                taken.add(renamed[column].lower())
                if column.lower() in ours:
                    notes.append(f"Your column {column} is kept as {renamed[column]}, since hvmap writes its own.")
        merged = [
            {**{renamed[column]: old.get(column) for column in kept}, **{name: tidy(new.get(name)) for name in names}}
            for old, new in zip(self.rows, rows)
        ]
        roles = self.roles
        if roles is not None:
            roles = {role: renamed[column] for role, column in roles.items() if column in renamed}
            roles.update({role: name for role, name in _OWN_ROLES.items() if name in names})
        columns, added = (*renamed.values(), *names), (*self.added, *names)
        return replace(self, columns=columns, rows=merged, notes=tuple(notes), added=added, roles=roles)


def tidy(value: Any, digits: int = 6) -> Any:
    """A result as it is stored: floats to six digits, and None for what is not a number."""
    if isinstance(value, np.generic):
        value = value.item()
    return (float(f"{value:.{digits}g}") if math.isfinite(value) else None) if isinstance(value, float) else value


def distinct_columns(names: Sequence[object]) -> tuple[str, ...]:
    """Names that are neither empty nor, in any case, the same."""
    taken: set[str] = set()
    result = []
    for number, name in enumerate(names, 1):
        text = re.sub(r"[\s\0]+", " ", "" if name is None else str(name)).strip()
        result.append(unused_name(text or f"column{number}", taken))
        taken.add(result[-1].lower())
    return tuple(result)
