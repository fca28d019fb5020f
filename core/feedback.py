"""How long work talks to whichever front end started it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Callable

from .errors import Cancelled


def _ignore(_: object) -> None:
    return None


def some(names: Sequence[str]) -> str:
    """The first of many names, for a message.

    >>> some(list("abcdefg"))
    'a, b, c, d, e and 2 more'
    """
    return ", ".join(names[:5]) + f" and {len(names) - 5} more" * (len(names) > 5)


@dataclass(frozen=True)
class Feedback:
    """Four callbacks; by default none does anything. Progress runs from 0 to 1."""

    on_progress: Callable[[float], None] = _ignore
    info: Callable[[str], None] = _ignore
    warn: Callable[[str], None] = _ignore
    is_cancelled: Callable[[], bool] = bool

    def check(self) -> None:
        """Raise if the user has cancelled."""
        if self.is_cancelled():
            raise Cancelled("Cancelled. Earlier results are unchanged.")

    def progress(self, fraction: float) -> None:
        """Report progress, and raise if the user has cancelled."""
        self.check()
        self.on_progress(fraction)

    def part(self, start: float, end: float) -> Feedback:
        """Feedback for a step that takes up that part of this one's progress."""
        return replace(self, on_progress=lambda fraction: self.on_progress(start + (end - start) * fraction))
