"""A survey's copies of all its inputs besides the sites. Everything here goes through the list in ``declared.py``."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..errors import InputError, SettingError
from ..feedback import Feedback
from ..tables.table import Table
from .columns import require_needed_columns, with_declared_columns
from .declared import INPUTS, Inputs
from .kinds import HANDLERS
from .origin import InputCopy, Named, Origin
from .reader import TableReader
from .spec import InputSpec, Kind
from .stored import Stored


@dataclass(frozen=True, eq=False)
class InputCopies:
    """The copies by the input's name. An input that the survey lacks has no entry."""

    by_name: Mapping[str, tuple[InputCopy[Any], ...]] = field(default_factory=dict)

    def __contains__(self, name: str) -> bool:
        return name in self.by_name

    @property
    def names(self) -> list[str]:
        """The inputs that the survey has, in the order of the list."""
        return [name for name in INPUTS if name in self]

    @property
    def files(self) -> list[Path]:
        """Every place at which the file of an input may be."""
        return [place for copies in self.by_name.values() for copy in copies for place in copy.origin.places]

    def with_copies(self, name: str, copies: Sequence[InputCopy[Any]]) -> InputCopies:
        """Put copies in the place of those that an input had."""
        return InputCopies({**self.by_name, name: tuple(copies)})

    def without(self, names: Collection[str]) -> InputCopies:
        return InputCopies({name: copies for name, copies in self.by_name.items() if name not in names})

    def with_read(self, spec: InputSpec, sources: Sequence[Any], how: Origin, reader: TableReader) -> InputCopies:
        """Read what the user has given for an input."""
        if len(sources) > 1 and not spec.several:
            raise SettingError(f"{spec.name} takes one {spec.kind.value}, and not {len(sources)}.")
        handler = HANDLERS[spec.kind]
        return self.with_copies(spec.name, [handler.read(source, how, reader) for source in sources])

    def with_named_columns(self, name: str, named: Named) -> InputCopies:
        """Name columns of an input that the survey already has."""
        if name not in self:
            raise SettingError(f"A column of the {name} is named, but there are no {name}.")
        copies = [replace(copy, origin=copy.origin.with_named(named)) for copy in self.by_name[name]]
        return self.with_copies(name, copies)

    def followed(self, reader: TableReader) -> InputCopies:
        """Give every input as its file now is."""
        now = {}
        for name in self.names:
            handler = HANDLERS[INPUTS[name].kind]
            now[name] = tuple(handler.followed(copy, reader) for copy in self.by_name[name])
        return InputCopies(now)

    def values_of(self, name: str) -> list[Any]:
        """Give an input as the steps get it: a table then carries the columns that were named for it."""
        copies = self.by_name.get(name, ())
        if INPUTS[name].columns:
            return [with_declared_columns(copy.value, INPUTS[name], copy.origin.named) for copy in copies]
        return [copy.value for copy in copies]

    def values(self) -> Inputs:
        """Give all the inputs as the steps get them."""
        values: dict[str, Any] = {}
        for name in self.names:
            found = self.values_of(name)
            values[name] = tuple(found) if INPUTS[name].several else found[0]
        return Inputs(**values)

    def check(self, feedback: Feedback) -> None:
        """Raise an ``InputError`` for an input that lacks its shapes or a needed column, or fails its own check."""
        for name in self.names:
            spec = INPUTS[name]
            for value in self.values_of(name):
                if isinstance(value, Table):
                    _require_shapes(value, spec)
                    require_needed_columns(value, spec)
                if spec.check:
                    spec.check(value, feedback)

    def stored(self, folder: Path) -> dict[str, Any]:
        """Give a row of the store's memory table for each input, whether the survey in a folder has it or not."""
        rows: dict[str, Any] = {}
        for name, spec in INPUTS.items():
            copies = [HANDLERS[spec.kind].stored(copy, folder) for copy in self.by_name.get(name, ())]
            if spec.several:
                rows[name] = copies
            else:
                rows[name] = copies[0] if copies else None
        return rows

    @classmethod
    def restored(cls, rows: Stored, folder: Path) -> InputCopies:
        """Read what ``stored`` wrote. An earlier release has no row for an input that it did not know."""
        by_name = {}
        for name, spec in INPUTS.items():
            if not rows.get(name):
                continue
            copies = rows[name] if spec.several else [rows[name]]
            by_name[name] = tuple(HANDLERS[spec.kind].restored(copy, folder) for copy in copies)
        return cls(by_name)


def _require_shapes(table: Table, spec: InputSpec) -> None:
    shapes = [shape for shape in table.shapes or [] if shape is not None]
    if spec.kind is Kind.POLYGONS and not any(shape.area > 0 for shape in shapes):
        raise InputError(f"the {spec.name} {table.name} has no polygon.")
    if spec.kind is Kind.LINES and not any(shape.length > 0 and not shape.area for shape in shapes):
        raise InputError(f"the {spec.name} {table.name} has no line.")
