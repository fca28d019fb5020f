"""Keep Python's garbage collector out of a click. A full collection takes longer than drawing a site does."""

from __future__ import annotations

import gc
from itertools import count

from qgis.PyQt.QtCore import QTimer

_HELD_MS = 50
_FULL_EVERY = 12
_releases = count(1)


def hold_collector() -> None:
    """Until the window has been painted. Then it catches up, since every figure leaves much behind."""
    if gc.isenabled():
        gc.disable()
        QTimer.singleShot(_HELD_MS, _release)


def _release() -> None:
    gc.enable()
    gc.collect(1 if next(_releases) % _FULL_EVERY else 2)
