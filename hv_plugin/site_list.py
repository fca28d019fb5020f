"""All sites as a list: sortable, filtered, and with a small curve for each."""

from __future__ import annotations

from collections import Counter
from typing import Callable

from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import QEvent, QItemSelection, QItemSelectionModel, QObject, Qt
from qgis.PyQt.QtWidgets import QAbstractItemView, QComboBox, QGridLayout, QPushButton, QTableView, QWidget

from ..core.flags import QUALITIES
from ..core.survey.review import review_order
from ..core.tables.table import Row
from ..processing_provider.translation import tr
from .review import Review
from .site_list_model import CURVE_HEIGHT, CURVE_WIDTH, Column, SiteListModel, sorted_sites, written_flags

# Each other filter is the word of a quality or a flag.
_ALL_SITES = ""
_TO_REVIEW = "?"

_COLUMN_WIDTHS = {Column.NAME: 84, Column.CURVE: CURVE_WIDTH + 8, Column.F0: 56, Column.QUALITY: 64}
_UNSORTED = -1  # in place of the column to sort by


class SiteList(QgsDockWidget):
    """The dock that lists the sites. Its selection is the layer's.

    The review's keys work here too, through ``pass_key``, and step through the list as it is shown.
    """

    def __init__(self, review: Review, centre_map: Callable[[], None], pass_key: Callable[[QEvent], bool]) -> None:
        super().__init__(tr("H/V site list"))
        self.setObjectName("hvmapList")
        self._review = review
        self._centre_map = centre_map
        self._pass_key = pass_key
        self._listed_rows: list[Row] | None = None
        self._is_following_layer = False

        self.model = SiteListModel(review)
        self.view = _make_view(self.model)
        self.filter = QComboBox()
        self.accept_button = QPushButton(tr("Accept"), toolTip=tr("Accept the selected sites as they are"))
        self._lay_out()

        self.view.installEventFilter(self)
        self.view.horizontalHeader().sortIndicatorChanged.connect(self._list_sites)
        self.view.selectionModel().selectionChanged.connect(self._choose_selected)
        self.filter.currentIndexChanged.connect(self._list_sites)
        self.accept_button.clicked.connect(lambda _checked=False: review.accept_chosen())
        review.changed.connect(self.refresh)

    def _lay_out(self) -> None:
        self.setWidget(QWidget())
        layout = QGridLayout(self.widget())
        layout.setContentsMargins(3, 3, 3, 3)
        layout.addWidget(self.filter, 0, 0)
        layout.addWidget(self.accept_button, 0, 1)
        layout.addWidget(self.view, 1, 0, 1, 2)
        layout.setColumnStretch(0, 1)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        return self._pass_key(event)

    def refresh(self) -> None:
        """Follow the review. A site that has been decided on keeps its place until the next filtering or sorting."""
        review = self._review
        if self._listed_rows is not review.results.sites.rows:
            self._listed_rows = review.results.sites.rows
            self._list_filters()
            self._list_sites()
        self.accept_button.setEnabled(bool(review.chosen and review.results.store))
        self._select_chosen()
        self.view.viewport().update()

    def _list_filters(self) -> None:
        """Offer a filter for each quality and flag that occurs. The chosen filter stays, if it is still offered."""
        rows = self._review.results.sites.rows
        counts = Counter(word for row in rows for word in _filter_words(row))
        qualities = [quality for quality in QUALITIES if counts[quality]]
        other_words = sorted(counts.keys() - QUALITIES.keys())

        chosen = self.filter.currentData()
        self.filter.blockSignals(True)
        self.filter.clear()
        self.filter.addItem(tr("All {} sites").format(len(rows)), _ALL_SITES)
        self.filter.addItem(tr("To review, worst first"), _TO_REVIEW)
        for word in qualities + other_words:
            self.filter.addItem(f"{tr(word)} ({counts[word]})", word)
        self.filter.setCurrentIndex(max(0, self.filter.findData(chosen)))
        self.filter.blockSignals(False)

    def _list_sites(self, *_: object) -> None:
        """Filter and sort the sites, and give the review the order to step through."""
        results = self._review.results
        word = self.filter.currentData()
        indices = _filtered_sites(results.sites.rows, word)

        header = self.view.horizontalHeader()
        is_sorted = 0 <= header.sortIndicatorSection() < len(Column)
        if is_sorted:
            descending = header.sortIndicatorOrder() == Qt.SortOrder.DescendingOrder
            indices = sorted_sites(results, indices, Column(header.sortIndicatorSection()), descending)

        self._review.listed = indices if word or is_sorted else []
        self.model.show(indices)
        self._select_chosen()

    def _select_chosen(self) -> None:
        """Select in the list the sites that are chosen in the layer."""
        chosen = set(self._review.chosen)
        places = [self.model.index(line, 0) for line, index in enumerate(self.model.shown) if index in chosen]
        selection = QItemSelection()
        for place in places:
            selection.select(place, place)

        self._is_following_layer = True
        whole_rows = QItemSelectionModel.SelectionFlag.ClearAndSelect | QItemSelectionModel.SelectionFlag.Rows
        self.view.selectionModel().select(selection, whole_rows)
        if len(places) == 1:
            self.view.selectionModel().setCurrentIndex(places[0], QItemSelectionModel.SelectionFlag.NoUpdate)
        self._is_following_layer = False

    def _choose_selected(self, *_: object) -> None:
        """Choose in the layer the sites that the user has selected in the list."""
        if self._is_following_layer:
            return
        places = self.view.selectionModel().selectedRows()
        self._review.choose([self.model.shown[place.row()] for place in places])
        self._centre_map()


def _make_view(model: SiteListModel) -> QTableView:
    view = QTableView()
    view.setModel(model)
    view.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
    view.setWordWrap(False)
    view.setTextElideMode(Qt.TextElideMode.ElideMiddle)
    view.verticalHeader().hide()
    view.verticalHeader().setDefaultSectionSize(CURVE_HEIGHT + 4)
    header = view.horizontalHeader()
    header.setStretchLastSection(True)
    header.setSortIndicator(_UNSORTED, Qt.SortOrder.AscendingOrder)
    header.setSortIndicatorShown(True)
    for column, width in _COLUMN_WIDTHS.items():
        view.setColumnWidth(column.value, width)
    return view


def _filter_words(row: Row) -> list[str]:
    return [str(row["quality"]), *written_flags(row)]


def _filtered_sites(rows: list[Row], word: str) -> list[int]:
    if word == _ALL_SITES:
        return list(range(len(rows)))
    if word == _TO_REVIEW:
        return review_order(rows)
    return [index for index, row in enumerate(rows) if word in _filter_words(row)]
