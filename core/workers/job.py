"""What a worker is given, and what it hands back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

# A result as the store takes it: some texts, and lastly the bytes of its arrays.
Encoded = TypeVar("Encoded", bound=tuple[Any, ...], covariant=True)


@dataclass(frozen=True)
class Outcome(Generic[Encoded]):
    """A new entry for the store; or only the key of a known one; or why there is neither."""

    key: str = ""
    entry: Encoded | None = None
    error: str = ""
    lasting: bool = False  # the fault lies in the files' content, so that trying again is of no use
    needed_package: str = ""  # the ``need`` of a MissingPackageError, if that was the fault


class Job(Protocol[Encoded]):
    """The work on one site, which can be sent to another process."""

    @property
    def name(self) -> str:
        """What to call the site in a message."""

    def run(self) -> Outcome[Encoded]:
        """Do the work. This never raises: one bad site must not stop a survey."""

    def packed(self) -> dict[str, Any]:
        """Give the job in a form that JSON can hold, and from which its class's ``unpacked`` rebuilds it."""

    def entry_of(self, texts: Sequence[str], arrays: bytes) -> Encoded:
        """Rebuild the job's entry from the parts in which another process has sent it."""


def unexpected_fault(name: str, error: Exception) -> str:
    """Word an error that hvmap has no message for."""
    return f"{name}: an unexpected fault in hvmap; please report it ({error!r})."
