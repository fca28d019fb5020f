"""How long work talks to whichever front end started it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Callable

from .errors import Cancelled

_NAMES_SHOWN = 5


def _ignore(_: object) -> None:
    pass


def _never() -> bool:
    return False


def some(names: Sequence[str]) -> str:
    """List the first of many names for a message, and count the rest.

    >>> some(list("abcdefg"))
    'a, b, c, d, e and 2 more'
    """
    listed = ", ".join(names[:_NAMES_SHOWN])
    if len(names) > _NAMES_SHOWN:
        return f"{listed} and {len(names) - _NAMES_SHOWN} more"
    return listed


@dataclass(frozen=True)
class Feedback:
    """The callbacks by which work reports to a front end. By default none does anything. Progress runs from 0 to 1."""

    on_progress: Callable[[float], None] = _ignore
    info: Callable[[str], None] = _ignore
    warn: Callable[[str], None] = _ignore
    is_cancelled: Callable[[], bool] = _never

    def check(self) -> None:
        """Raise if the user has cancelled."""
        if self.is_cancelled():
            raise Cancelled("Cancelled. Earlier results are unchanged.")

    def progress(self, fraction: float) -> None:
        """Report progress, and raise if the user has cancelled."""
        self.check()
        self.on_progress(fraction)

    def part(self, start: float, end: float) -> Feedback:
        """Make the feedback for a step that takes this one's progress from ``start`` to ``end``."""
        return replace(self, on_progress=lambda fraction: self.on_progress(start + (end - start) * fraction))
