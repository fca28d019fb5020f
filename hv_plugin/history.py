"""What a review can undo and redo."""

from __future__ import annotations

from typing import Callable, NamedTuple

from ..core.peaks.verdict import Edit
from ..core.tables.table import Row


class Decision(NamedTuple):
    """A site's edit, and the fields that its row has under that edit."""

    row_index: int
    edit: Edit
    fields: Row


class _Change(NamedTuple):
    before: Decision
    after: Decision


class History:
    """The changes that have been made, and those that have been undone since.

    ``save`` puts a decision into effect, and tells whether it could. A change that it refuses stays where it is.
    """

    def __init__(self, save: Callable[[Decision], bool]) -> None:
        self._save = save
        self._done: list[_Change] = []
        self._undone: list[_Change] = []

    @property
    def can_undo(self) -> bool:
        return bool(self._done)

    @property
    def can_redo(self) -> bool:
        return bool(self._undone)

    def change(self, before: Decision, after: Decision) -> None:
        """Save a new decision in place of an earlier one. What was undone can then no longer be redone."""
        if self._save(after):
            self._done.append(_Change(before, after))
            self._undone.clear()

    def undo(self) -> Decision | None:
        """Take back the last change, and return the decision that holds again. Return None if nothing changed."""
        if not self._done or not self._save(self._done[-1].before):
            return None
        change = self._done.pop()
        self._undone.append(change)
        return change.before

    def redo(self) -> Decision | None:
        """Repeat the change that was last undone, and return its decision. Return None if nothing changed."""
        if not self._undone or not self._save(self._undone[-1].after):
            return None
        change = self._undone.pop()
        self._done.append(change)
        return change.after

    def clear(self) -> None:
        """Forget every change."""
        self._done.clear()
        self._undone.clear()
