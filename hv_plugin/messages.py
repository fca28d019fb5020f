"""Messages in QGIS's message bar."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from typing import Any

from qgis.core import Qgis

from ..core.errors import Cancelled, HvmapError, MissingPackageError
from ..processing_provider.algorithm import tr
from ..processing_provider.events import events

TITLE = "H/V Microzonation"


def tell(iface: Any, text: str, level: Any = Qgis.MessageLevel.Info, more: Sequence[str] = ()) -> None:
    """``more`` are warnings, which a button shows. The bar reads HTML, and the text may hold a user's names."""
    if more:
        text += " " + tr("Warnings: {}.").format(len(more))
        iface.messageBar().pushMessage(
            TITLE, escape(text, quote=False), "\n\n".join(more), Qgis.MessageLevel.Warning, 15
        )
    else:
        iface.messageBar().pushMessage(TITLE, escape(text, quote=False), level, 8)


def warn(iface: Any, problem: Exception | str) -> None:
    """A missing package becomes an offer to install it."""
    if isinstance(problem, MissingPackageError):
        events.package_missing.emit(str(problem))
    elif not isinstance(problem, Cancelled):
        tell(
            iface, str(problem) if isinstance(problem, (HvmapError, str)) else repr(problem), Qgis.MessageLevel.Warning
        )
