"""One run at a time in a survey's folder. The system lifts the lock when its holder dies."""

from __future__ import annotations

import errno
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import BusyError
from ..files import writing_to

_LOCK_FILE = ".hvmap-lock/held"
_RETRY_AFTER_S = 0.05


@contextmanager
def locked(folder: Path, wait_s: float = 0.0) -> Iterator[None]:
    """Hold a folder's lock. Raises ``BusyError`` if another thread or process still holds it after ``wait_s``."""
    path = folder / _LOCK_FILE
    deadline = time.monotonic() + wait_s
    with writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)
        handle = _take(path)
        while handle is None:
            if time.monotonic() >= deadline:
                raise BusyError(f"{folder}: another run of hvmap is at work there. Try again when it has finished.")
            time.sleep(_RETRY_AFTER_S)
            handle = _take(path)
    try:
        yield
    finally:
        if sys.platform == "win32":  # which cannot remove a file that is open, ours or the next holder's
            os.close(handle)
        with suppress(OSError):
            path.unlink()
            path.parent.rmdir()
        if sys.platform != "win32":
            os.close(handle)


def _take(path: Path) -> int | None:
    """Try once to lock the file. Returns its descriptor, or None if someone else has it."""
    try:
        path.parent.mkdir(exist_ok=True)
        handle = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    except FileNotFoundError:  # its holder is just leaving
        return None
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(handle, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        if os.path.samestat(os.fstat(handle), path.stat()):  # else the last holder has just removed this file
            return handle
    except OSError as error:
        if error.errno in (errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP):  # a network drive that has no locks
            return handle
    os.close(handle)
    return None
