"""All sites as a list: sortable, filtered, and with a small curve for each."""

from __future__ import annotations

from collections import Counter
from typing import Any, Callable

import numpy as np
from qgis.gui import QgsDockWidget
from qgis.PyQt import QtWidgets as widgets
from qgis.PyQt.QtCore import QAbstractTableModel, QItemSelection, QItemSelectionModel, QPointF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPen, QPixmap, QPolygonF

from ..core.fields import shown
from ..core.flags import QUALITIES
from ..core.formats.site import natural_order
from ..core.plots.style import BLUE, RED
from ..core.survey.review import review_order
from ..core.tables.table import Row
from ..processing_provider.algorithm import tr
from .review import Review

_CURVE = (64, 22)
_ROLE = Qt.ItemDataRole


def _flags(row: Row) -> list[str]:
    return [flag for flag in (row.get("flags") or "").split(",") if flag]


class _Sites(QAbstractTableModel):
    """``shown`` are the sites' indices, in the list's order."""

    def __init__(self, review: Review) -> None:
        super().__init__()
        self._review, self._titles = review, (tr("Site"), "H/V", "f0", tr("Quality"), tr("Flags"))
        self.shown: list[int] = []
        self._curves: dict[tuple[Any, ...], QPixmap | None] = {}

    def show(self, indices: list[int]) -> None:
        self.beginResetModel()
        self.shown = indices
        self.endResetModel()

    def rowCount(self, parent: Any = None) -> int:
        return len(self.shown)

    def columnCount(self, parent: Any = None) -> int:
        return len(self._titles)

    def headerData(self, section: int, orientation: Any, role: int = _ROLE.DisplayRole) -> Any:
        return self._titles[section] if role == _ROLE.DisplayRole and orientation == Qt.Orientation.Horizontal else None

    def data(self, place: Any, role: int = _ROLE.DisplayRole) -> Any:
        results, index = self._review.results, self.shown[place.row()]
        if index >= len(results.sites):
            return None
        row = results.sites.rows[index]
        if role == _ROLE.DisplayRole:
            cells = (results.names[index], "", shown(row.get("f0")), tr(row["quality"]), ", ".join(_flags(row)))
            return cells[place.column()]
        if role == _ROLE.DecorationRole and place.column() == 1:
            if (key := (row.get("hv_key"), row.get("f0"), row.get("n_windows"))) not in self._curves:
                self._curves[key] = self._small_curve(index)
            return self._curves[key]
        return None

    def _small_curve(self, index: int) -> QPixmap | None:
        site = self._review.site(index)
        if not (site and (curve := site.curve)):
            return None
        (width, height), (low, high) = _CURVE, np.log(site.measurement.search_hz)
        hv = np.interp(np.linspace(low, high, width), np.log(curve.frequency_hz), curve.hv)
        top = max(3.0, min(hv.max(), 1.5 * curve.at(site.verdict.f0_hz) if site.verdict.f0_hz else np.inf))
        picture = QPixmap(width, height)
        picture.fill(QColor("white"))
        painter = QPainter(picture)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if site.verdict.f0_hz:
            at = (width - 1) * (np.log(site.verdict.f0_hz) - low) / (high - low)
            painter.setPen(QColor(RED))
            painter.drawLine(QPointF(at, 0), QPointF(at, height))
        painter.setPen(QPen(QColor(BLUE), 1.3))
        painter.drawPolyline(QPolygonF([QPointF(x, height - 1 - y) for x, y in enumerate((height - 2) * hv / top)]))
        painter.end()
        return picture


class SiteList(QgsDockWidget):
    """Its selection is the layer's. The review's keys work here too, and step through the list as it is shown."""

    def __init__(self, review: Review, centre: Callable[[], None], pass_key: Callable[[Any], bool]) -> None:
        super().__init__(tr("H/V site list"))
        self.setObjectName("hvmapList")
        self._review, self._centre, self._pass_key, self._following = review, centre, pass_key, False
        self._listed: Any = None
        self.model, self.view, self.filter = _Sites(review), widgets.QTableView(), widgets.QComboBox()
        self.accept_button = widgets.QPushButton(tr("Accept"), toolTip=tr("Accept the selected sites as they are"))
        self.view.setModel(self.model)
        self.view.setSelectionBehavior(widgets.QAbstractItemView.SelectionBehavior.SelectRows)
        self.view.verticalHeader().hide()
        self.view.verticalHeader().setDefaultSectionSize(_CURVE[1] + 4)
        self.view.setWordWrap(False)
        self.view.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.view.installEventFilter(self)
        header = self.view.horizontalHeader()
        header.setStretchLastSection(True)
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        header.setSortIndicatorShown(True)
        for column, size in enumerate((84, _CURVE[0] + 8, 56, 64)):
            self.view.setColumnWidth(column, size)
        self.setWidget(widgets.QWidget())
        layout = widgets.QGridLayout(self.widget())
        layout.setContentsMargins(3, 3, 3, 3)
        layout.addWidget(self.filter, 0, 0)
        layout.addWidget(self.accept_button, 0, 1)
        layout.addWidget(self.view, 1, 0, 1, 2)
        layout.setColumnStretch(0, 1)
        header.sortIndicatorChanged.connect(self._relist)
        self.filter.currentIndexChanged.connect(self._relist)
        self.view.selectionModel().selectionChanged.connect(self._choose)
        self.accept_button.clicked.connect(lambda _=False: review.accept_chosen())
        review.changed.connect(self.refresh)

    def eventFilter(self, watched: Any, event: Any) -> bool:
        return self._pass_key(event)

    def refresh(self) -> None:
        """A site that has been decided on keeps its place, until the list is filtered or sorted again."""
        review = self._review
        if self._listed is not review.results.sites.rows:
            self._listed = review.results.sites.rows
            self._list_filters()
            self._relist()
        self.accept_button.setEnabled(bool(review.chosen and review.results.store))
        self._mark_chosen()
        self.view.viewport().update()

    def _list_filters(self) -> None:
        rows, chosen = self._review.results.sites.rows, self.filter.currentData()
        counts = Counter(word for row in rows for word in (row["quality"], *_flags(row)))
        self.filter.blockSignals(True)
        self.filter.clear()
        self.filter.addItem(tr("All {} sites").format(len(rows)), "")
        self.filter.addItem(tr("To review, worst first"), "?")
        for word in [*(quality for quality in QUALITIES if counts[quality]), *sorted(counts.keys() - QUALITIES.keys())]:
            self.filter.addItem(f"{tr(word)} ({counts[word]})", word)
        self.filter.setCurrentIndex(max(0, self.filter.findData(chosen)))
        self.filter.blockSignals(False)

    def _relist(self, *_: object) -> None:
        results, word, header = self._review.results, self.filter.currentData(), self.view.horizontalHeader()
        rows, column = results.sites.rows, header.sortIndicatorSection()
        listed = [i for i, row in enumerate(rows) if word in ("", row["quality"], *_flags(row))]
        listed = review_order(rows) if word == "?" else listed
        keys: list[Callable[[int], Any]] = [
            lambda i: natural_order(results.names[i]),
            lambda i: rows[i].get("a0") or 0,
            lambda i: rows[i].get("f0") or 0,
            lambda i: [*QUALITIES, rows[i]["quality"]].index(rows[i]["quality"]),
            lambda i: _flags(rows[i]),
        ]
        if is_sorted := 0 <= column < len(keys):
            listed.sort(key=keys[column], reverse=header.sortIndicatorOrder() == Qt.SortOrder.DescendingOrder)
        self._review.listed = listed if word or is_sorted else []
        self.model.show(listed)
        self._mark_chosen()

    def _mark_chosen(self) -> None:
        chosen, selection = set(self._review.chosen), QItemSelection()
        places = [self.model.index(number, 0) for number, index in enumerate(self.model.shown) if index in chosen]
        for place in places:
            selection.select(place, place)
        flags, self._following = QItemSelectionModel.SelectionFlag, True
        self.view.selectionModel().select(selection, flags.ClearAndSelect | flags.Rows)
        if len(places) == 1:
            self.view.selectionModel().setCurrentIndex(places[0], flags.NoUpdate)
        self._following = False

    def _choose(self, *_: object) -> None:
        if not self._following:
            self._review.choose([self.model.shown[place.row()] for place in self.view.selectionModel().selectedRows()])
            self._centre()
