"""The table in which the New survey dialog shows what was found of each site."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape

from qgis.PyQt import QtWidgets as widgets
from qgis.PyQt.QtGui import QColor

from ..core.fields import shown
from ..core.plots.style import RED
from ..core.survey.check import CheckedSite
from ..processing_provider.translation import tr

_SHOWN_SITES = 2000
_FEWEST_ROWS = 6  # that are in sight, the titles included
_WIDEST_COLUMN = 220  # pixels


class CheckedSites(widgets.QTableWidget):
    """The sites that cannot be used come first, and then those with a doubt."""

    def __init__(self) -> None:
        titles = (tr("Site"), tr("Files"), tr("Channels"), "Hz", tr("Minutes"), tr("Position"), tr("Doubts"))
        super().__init__(0, len(titles))
        self.setHorizontalHeaderLabels(titles)
        self.setEditTriggers(widgets.QAbstractItemView.EditTrigger.NoEditTriggers)
        self.horizontalHeader().setStretchLastSection(True)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self.setWordWrap(False)
        self.setMinimumHeight(_FEWEST_ROWS * self.verticalHeader().defaultSectionSize())

    def show_sites(self, sites: Sequence[CheckedSite]) -> None:
        listed = sorted(sites, key=lambda site: (site.usable, not site.doubts))[:_SHOWN_SITES]
        self.setRowCount(len(listed))
        for row, site in enumerate(listed):
            for column, text in enumerate(_cells(site)):
                item = widgets.QTableWidgetItem(text)
                item.setToolTip(f"<p>{escape(text)}</p>")
                if not site.usable:
                    item.setForeground(QColor(RED))
                self.setItem(row, column, item)
        self.resizeColumnsToContents()
        for column in range(self.columnCount() - 1):
            self.setColumnWidth(column, min(self.columnWidth(column), _WIDEST_COLUMN))


def _cells(site: CheckedSite) -> list[str]:
    minutes = None if site.length_s is None else site.length_s / 60
    place = "" if site.x is None else f"{site.x:.8g}, {site.y:.8g}"
    return [site.site, site.files or "", site.channels or "", shown(site.rate_hz), shown(minutes), place, site.doubts]
