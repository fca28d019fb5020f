"""Messages in QGIS's message bar."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape

from qgis.core import Qgis
from qgis.gui import QgisInterface

from ..core.errors import Cancelled, HvmapError, MissingPackageError
from ..processing_provider.events import events
from ..processing_provider.translation import tr

TITLE = "H/V Microzonation"
_SHOWN_S = 8
_SHOWN_WITH_WARNINGS_S = 15


def tell(
    iface: QgisInterface, text: str, level: Qgis.MessageLevel = Qgis.MessageLevel.Info, more: Sequence[str] = ()
) -> None:
    """Show a message. ``more`` are warnings, which a button shows.

    The text is escaped, because the bar reads HTML and the text may hold a user's names.
    """
    bar = iface.messageBar()
    if more:
        text += " " + tr("Warnings: {}.").format(len(more))
        details = "\n\n".join(more)
        bar.pushMessage(TITLE, escape(text, quote=False), details, Qgis.MessageLevel.Warning, _SHOWN_WITH_WARNINGS_S)
    else:
        bar.pushMessage(TITLE, escape(text, quote=False), level, _SHOWN_S)


def warn(iface: QgisInterface, problem: Exception | str) -> None:
    """Show a problem, unless it is a cancellation. A missing package that can be installed is offered instead."""
    if isinstance(problem, Cancelled):
        return
    if isinstance(problem, MissingPackageError) and problem.need:
        events.package_missing.emit(problem.need)
    elif isinstance(problem, (HvmapError, str)):
        tell(iface, str(problem), Qgis.MessageLevel.Warning)
    else:
        tell(iface, repr(problem), Qgis.MessageLevel.Warning)
