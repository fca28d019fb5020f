"""What the declaration of an input says. Like ``declared.py``, this imports nothing heavy."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from typing import Any, Callable


class Kind(Enum):
    """What sort of file an input is. That decides how it is asked for, read, followed and stored."""

    POINTS = "table or point layer"  # a step gets a Table, with ``xy`` in ``crs`` if it has positions
    TABLE = "table"  # a step gets a Table
    POLYGONS = "polygon layer"  # a step gets a Table, with ``shapes`` in ``crs``
    LINES = "line layer"  # likewise
    RASTER = "raster"  # a step gets a RasterFile
    LAW = "law file"  # a step gets a DepthLaw


@dataclass(frozen=True)
class Column:
    """A column that the user may name where it is not recognised.

    A role in ``ROLES`` of ``tables/meanings.py`` is recognised in every language there. Any other is recognised by its
    ``titles``, whatever their case, spaces and bracketed unit. The options are named after the role, so no two inputs
    can offer the same one.
    """

    role: str
    label: str  # a word or two, for the dialog
    meaning: str  # what follows "the column with"
    titles: tuple[str, ...] = ()
    needed: bool = False  # the input is refused without it
    basic: bool = False  # Processing shows it outside the advanced parameters
    short_name: str = ""  # takes the role's place in the flag and the parameter

    @property
    def keyword(self) -> str:
        """The option in Python."""
        return f"{self.role}_column"

    @property
    def flag(self) -> str:
        """The option on the command line."""
        return f"--{self.short_name or self.role}-column".replace("_", "-")

    @property
    def parameter(self) -> str:
        """The parameter in Processing."""
        return f"{(self.short_name or self.role).upper()}_FIELD"


@dataclass(frozen=True)
class InputSpec:
    """How an input is asked for and checked. ``name`` is its option in Python."""

    name: str
    kind: Kind
    label: str  # a word or two, for the dialogs
    help: str  # whole sentences
    columns: tuple[Column, ...] = ()
    also_recognised: tuple[str, ...] = ()  # the roles of further columns, which cannot be named
    check: Callable[[Any, Any], None] | None = None  # takes the value and a Feedback, and may raise InputError
    several: bool = False  # it may be given more than once, and a step gets a tuple
    singular: str = ""  # takes the name's place in the flag and the parameter
    basic: bool = False  # the dialogs show it at first sight
    for_inversion: bool = False  # ``invert`` takes it too

    @property
    def flag(self) -> str:
        """The option on the command line."""
        return f"--{self.singular or self.name}".replace("_", "-")

    @property
    def parameter(self) -> str:
        """The parameter in Processing."""
        return (self.singular or self.name).upper()
