"""The content of the site list: its columns, their order, and a small curve for each site.

The list shows a layer's cells as they stand, so a quality or a flag in the user's own words is listed too.
"""

from __future__ import annotations

from enum import IntEnum

import numpy as np
from qgis.PyQt.QtCore import QAbstractTableModel, QModelIndex, QPointF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPen, QPixmap, QPolygonF

from ..core.fields import SiteRecord, shown
from ..core.flags import QUALITIES
from ..core.formats.site import natural_order
from ..core.peaks.verdict import Site
from ..core.plots.style import BLUE, RED
from ..core.survey.results import Results
from ..core.tables.table import Row
from ..processing_provider.translation import tr
from .review import Review

CURVE_WIDTH = 64  # pixels
CURVE_HEIGHT = 22
_LOWEST_TOP = 3.0  # the small curve's axis reaches at least this H/V, so that a flat curve looks flat
_TOP_OVER_A0 = 1.5  # and at most this many times the peak, so that noise elsewhere does not dwarf it


class Column(IntEnum):
    """The columns of the list, by position."""

    NAME = 0
    CURVE = 1
    F0 = 2
    QUALITY = 3
    FLAGS = 4


class SiteListModel(QAbstractTableModel):
    """Qt's model of the site list. ``shown`` holds the indices of the listed sites, in the list's order."""

    def __init__(self, review: Review) -> None:
        super().__init__()
        self._review = review
        self._titles = (tr("Site"), "H/V", "f0", tr("Quality"), tr("Flags"))
        self._pictures: dict[tuple[object, ...], QPixmap | None] = {}
        self.shown: list[int] = []

    def show(self, indices: list[int]) -> None:
        """List these sites, in this order."""
        self.beginResetModel()
        self.shown = indices
        self.endResetModel()

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return len(self.shown)

    def columnCount(self, parent: QModelIndex | None = None) -> int:
        return len(Column)

    def headerData(
        self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole
    ) -> str | None:
        if role == Qt.ItemDataRole.DisplayRole and orientation == Qt.Orientation.Horizontal:
            return self._titles[section]
        return None

    def data(self, place: QModelIndex, role: int = Qt.ItemDataRole.DisplayRole) -> str | QPixmap | None:
        index = self.shown[place.row()]
        if index >= len(self._review.results.sites):  # the layer has changed, and the list is yet to follow
            return None
        if role == Qt.ItemDataRole.DisplayRole:
            return self._texts(index)[place.column()]
        if role == Qt.ItemDataRole.DecorationRole and place.column() == Column.CURVE:
            return self._picture(index)
        return None

    def _texts(self, index: int) -> tuple[str, ...]:
        """Give the text of each column for a site."""
        results = self._review.results
        row = results.sites.rows[index]
        return results.names[index], "", shown(row.get("f0")), tr(row["quality"]), ", ".join(written_flags(row))

    def _picture(self, index: int) -> QPixmap | None:
        """Give a site's small curve, which is drawn again only if its record, its f0 or its windows have changed."""
        row = self._review.results.sites.rows[index]
        record = SiteRecord.of(row)
        key = (record.hv_key, record.f0, record.n_windows)
        if key not in self._pictures:
            site = self._review.site(index)
            self._pictures[key] = _small_curve(site) if site else None
        return self._pictures[key]


def written_flags(row: Row) -> list[str]:
    """List the words in a row's field ``flags``, in their order there."""
    cell = row.get("flags") or ""
    return [word for word in cell.split(",") if word]


def sorted_sites(results: Results, indices: list[int], column: Column, descending: bool) -> list[int]:
    """Sort sites by a column of the list. That of the curves sorts by the height of the peak."""
    rows = results.sites.rows
    if column is Column.NAME:
        return sorted(indices, key=lambda index: natural_order(results.names[index]), reverse=descending)
    if column is Column.QUALITY:
        return sorted(indices, key=lambda index: _quality_rank(rows[index]["quality"]), reverse=descending)
    if column is Column.FLAGS:
        return sorted(indices, key=lambda index: written_flags(rows[index]), reverse=descending)
    field = "a0" if column is Column.CURVE else "f0"
    return sorted(indices, key=lambda index: rows[index].get(field) or 0, reverse=descending)


def _quality_rank(word: str) -> int:
    """Rank a quality from the best to the worst. A word that is none of hvmap's comes last."""
    return list(QUALITIES).index(word) if word in QUALITIES else len(QUALITIES)


def _small_curve(site: Site) -> QPixmap | None:
    """Draw a site's H/V over its search range, on a logarithmic axis, with a line at f0."""
    curve = site.curve
    if not curve:
        return None
    f0_hz = site.verdict.f0_hz
    log_low, log_high = np.log(site.measurement.search_hz)
    hv = np.interp(np.linspace(log_low, log_high, CURVE_WIDTH), np.log(curve.frequency_hz), curve.hv)
    top = hv.max()
    if f0_hz:
        top = min(top, _TOP_OVER_A0 * curve.at(f0_hz))
    top = max(_LOWEST_TOP, top)
    heights = (CURVE_HEIGHT - 2) * hv / top

    picture = QPixmap(CURVE_WIDTH, CURVE_HEIGHT)
    picture.fill(QColor("white"))
    painter = QPainter(picture)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    if f0_hz:
        f0_x = (CURVE_WIDTH - 1) * (np.log(f0_hz) - log_low) / (log_high - log_low)
        painter.setPen(QColor(RED))
        painter.drawLine(QPointF(f0_x, 0), QPointF(f0_x, CURVE_HEIGHT))
    painter.setPen(QPen(QColor(BLUE), 1.3))
    painter.drawPolyline(QPolygonF([QPointF(x, CURVE_HEIGHT - 1 - height) for x, height in enumerate(heights)]))
    painter.end()
    return picture
