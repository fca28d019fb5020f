"""Keep Python's garbage collector out of a click. A full collection takes longer than drawing a site does."""

from __future__ import annotations

import gc
from itertools import count

from qgis.PyQt.QtCore import QTimer

_HELD_MS = 50
_FULL_EVERY = 12  # releases; the others collect only the younger generations
_releases = count(1)


def hold_collector() -> None:
    """Switch the collector off until the window has been painted.

    It then catches up, since every figure leaves much behind.
    """
    if gc.isenabled():
        gc.disable()
        QTimer.singleShot(_HELD_MS, _release)


def _release() -> None:
    gc.enable()
    if next(_releases) % _FULL_EVERY == 0:
        gc.collect()
    else:
        gc.collect(generation=1)
