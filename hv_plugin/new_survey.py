"""The short way to a survey: its inputs, what was understood of them, and a folder that lasts."""

from __future__ import annotations

import os
from contextlib import suppress
from dataclasses import replace
from html import escape
from pathlib import Path
from typing import Any, Callable

from qgis.gui import QgsCollapsibleGroupBoxBasic, QgsProjectionSelectionWidget
from qgis.PyQt import QtWidgets as widgets
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtGui import QColor

from ..core.errors import HvmapError, MissingPackageError
from ..core.feedback import Feedback
from ..core.fields import shown
from ..core.geo.positions import LOCAL, open_table
from ..core.plots.style import RED
from ..core.storage.schema import SITES_FILE
from ..core.survey.check import check_inputs, check_lines
from ..core.survey.requests import Request
from ..core.survey.survey import Survey
from ..core.tables.roles import Columns
from ..core.tables.table import Table
from ..processing_provider.algorithm import tr
from ..processing_provider.events import events
from ..processing_provider.gdal_gis import GIS
from ..processing_provider.layers import crs_name
from ..processing_provider.wording import with_labels
from .tasks import Tasks

_SHOWN_SITES = 2000


class PathField(widgets.QWidget):
    """A path, typed or chosen. Each button is a text and whether it chooses a folder."""

    changed = pyqtSignal()

    def __init__(self, hint: str, *buttons: tuple[str, bool]) -> None:
        super().__init__()
        self.line, self._told, layout = widgets.QLineEdit(), "", widgets.QHBoxLayout(self)
        self.line.setPlaceholderText(hint)
        self.line.editingFinished.connect(self._tell)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.line)
        self.buttons = [widgets.QPushButton(text, autoDefault=False) for text, _ in buttons]
        for button, (_, folder) in zip(self.buttons, buttons):
            button.clicked.connect(lambda _=False, folder=folder: self._choose(folder))
            layout.addWidget(button)

    @property
    def path(self) -> Path | None:
        return Path(text).expanduser() if (text := self.line.text().strip().strip('"')) else None

    def _choose(self, folder: bool) -> None:
        dialog, start = widgets.QFileDialog, self.line.text()
        if (
            name := dialog.getExistingDirectory(self, "", start)
            if folder
            else dialog.getOpenFileName(self, "", start)[0]
        ):
            self.line.setText(name)
            self._tell()

    def _tell(self) -> None:
        if self.line.text() != self._told:
            self._told = self.line.text()
            self.changed.emit()


class NewSurvey(widgets.QDialog):
    """Every change checks the inputs again, in the background."""

    finished_survey = pyqtSignal(object, object)  # its folder, and the warnings

    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("New H/V survey"))
        self.tasks, self._proposed = Tasks(), ""
        self.sites = PathField(tr("A folder of records, or a table"), (tr("Folder…"), True), (tr("Table…"), False))
        self.positions = PathField(
            tr("GPX, KML or CSV, unless the folder or the records have them"), (tr("File…"), False)
        )
        self.boreholes = PathField(tr("Optional, but depths are uncalibrated without"), (tr("File…"), False))
        self.folder = PathField("", (tr("Folder…"), True))
        self._labels = {
            "id": tr("Site names"), "file": tr("Files"), "x": tr("East"), "y": tr("North"), "f0": tr("f0"),
            "elevation": tr("Elevation"), "depth": tr("Borehole depth"),
        }  # fmt: skip
        self.columns = {role: widgets.QComboBox() for role in self._labels}
        self.values = {name: widgets.QLineEdit() for name in ("component_order", "sampling_rate", "use_channels")}
        self.crs, self.local = QgsProjectionSelectionWidget(), widgets.QCheckBox(tr("Local grid"))
        self.table, self.log, self.status = widgets.QTableWidget(0, 7), widgets.QTextBrowser(), widgets.QLabel()
        self.corrections = QgsCollapsibleGroupBoxBasic(tr("Correct a guess"))
        self.run_button = widgets.QPushButton(tr("Run"), autoDefault=False, enabled=False)
        self._lay_out()
        for field in (self.sites, self.positions, self.boreholes):
            field.changed.connect(self._inputs_changed)
        self.folder.changed.connect(self._check)
        self.folder.line.textChanged.connect(self._name_the_button)
        edits = [line.editingFinished for line in self.values.values()]
        for signal in (
            *(box.activated for box in self.columns.values()),
            *edits,
            self.crs.crsChanged,
            self.local.toggled,
        ):
            signal.connect(self._check)
        self.run_button.clicked.connect(self._run)
        self.finished.connect(lambda _: self.tasks.cancel_all())
        self._checked: Request | None = None

    def _lay_out(self) -> None:
        form, grid, foot = widgets.QFormLayout(), widgets.QGridLayout(self.corrections), widgets.QHBoxLayout()
        fields = (self.sites, self.positions, self.boreholes, self.folder)
        for label, field in zip(
            (tr("Records or table"), tr("Positions"), tr("Boreholes"), tr("Results folder")), fields
        ):
            form.addRow(label, field)
        labels = [*self._labels.values(), tr("Component order"), tr("Sampling rate"), tr("Channels to use"), tr("CRS")]
        for number, (label, widget) in enumerate(
            zip(labels, [*self.columns.values(), *self.values.values(), self.crs])
        ):
            grid.addWidget(widgets.QLabel(label), number // 3, number % 3 * 2)
            grid.addWidget(widget, number // 3, number % 3 * 2 + 1)
            grid.setColumnStretch(number % 3 * 2 + 1, 1)
        grid.addWidget(self.local, 3, 5)
        self.crs.setOptionVisible(QgsProjectionSelectionWidget.CrsOption.CrsNotSet, True)
        self.corrections.setCollapsed(True)
        titles = (tr("Site"), tr("Files"), tr("Channels"), "Hz", tr("Minutes"), tr("Position"), tr("Doubts"))
        self.table.setHorizontalHeaderLabels(titles)
        self.table.setEditTriggers(widgets.QAbstractItemView.EditTrigger.NoEditTriggers)
        self.table.horizontalHeader().setStretchLastSection(True)
        self.table.verticalHeader().hide()
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self.table.setWordWrap(False)
        self.log.setMaximumHeight(80)
        close = widgets.QPushButton(tr("Cancel"), autoDefault=False)
        close.clicked.connect(self.reject)
        foot.addWidget(self.status, 1)
        foot.addWidget(close)
        foot.addWidget(self.run_button)
        layout = widgets.QVBoxLayout(self)
        layout.addLayout(form)
        for widget in (self.corrections, self.log, self.table):
            layout.addWidget(widget)
        layout.addLayout(foot)
        self.resize(980, 620)

    def _inputs_changed(self) -> None:
        if (path := self.sites.path) and path.name and self.folder.line.text() == self._proposed:
            self._proposed = str(path.absolute().with_name(f"{path.stem} results"))
            self.folder.line.setText(self._proposed)
        self.positions.setEnabled(not (path and path.is_file()))
        of_sites, of_holes = _titles(path), _titles(self.boreholes.path)
        for role, box in self.columns.items():
            chosen = box.currentText()
            box.clear()
            box.addItems([tr("As recognised"), *(of_holes if role == "depth" else of_sites)])
            box.setCurrentIndex(max(0, box.findText(chosen)))
            box.setEnabled(box.count() > 1)
        self._check()

    def _name_the_button(self) -> None:
        taken = bool(self.folder.path and os.path.isfile(self.folder.path / SITES_FILE))
        self.run_button.setText(tr("Replace the survey in that folder") if taken else tr("Run"))

    def _request(self) -> Request:
        named = {role: box.currentText() * (box.currentIndex() > 0) for role, box in self.columns.items()}
        return Request(
            self.sites.path,
            {name: line.text() for name, line in self.values.items() if line.text().strip()},
            LOCAL if self.local.isChecked() else crs_name(self.crs.crs()) if self.crs.crs().isValid() else "",
            borehole_columns=Columns(depth=named.pop("depth")),
            named=Columns(**named),
            boreholes=self.boreholes.path,
            positions=self.positions.path if self.positions.isEnabled() else None,
        )

    def _check(self, *_: object) -> None:
        request = self._request()
        if request.sites and not (self._checked and vars(request) == vars(self._checked)):
            self._checked = request
            self._start(tr("Checking the inputs…"), lambda feedback: check_inputs(request, GIS, feedback), self._show)

    def _start(self, title: str, work: Callable[[Feedback], Any], done: Callable[[Any, list[str]], None]) -> None:
        said: list[str] = []
        warned: list[str] = []

        def report(result: Any) -> None:
            lines = [*(f"<b>{self._worded(text)}</b>" for text in warned), *map(self._worded, said)]
            self.log.setHtml("<br>".join(lines))
            done(result, warned)

        self.tasks.cancel_all()
        self.run_button.setEnabled(False)
        self.status.setText(title)
        self.tasks.start(
            title, lambda own: work(replace(own, info=said.append, warn=warned.append)), report, self._failed
        )

    def _worded(self, text: str) -> str:
        labels = {f"{role.upper()}_FIELD": label for role, label in self._labels.items()}
        return escape(with_labels(text, {**labels, "CRS": tr("CRS"), "LOCAL_GRID": tr("Local grid")}.get))

    def _show(self, checked: Table, _: list[str]) -> None:
        rows = sorted(checked.rows, key=lambda row: (row["usable"], not row["doubts"]))[:_SHOWN_SITES]
        self.table.setRowCount(len(rows))
        for number, row in enumerate(rows):
            place = "" if row["x"] is None else f"{row['x']:.8g}, {row['y']:.8g}"
            timing = (shown(row["rate_hz"]), shown(row["length_s"] and row["length_s"] / 60))
            for column, text in enumerate((row["site"], row["files"], row["channels"], *timing, place, row["doubts"])):
                item = widgets.QTableWidgetItem(text or "")
                item.setToolTip(f"<p>{escape(text or '')}</p>")
                if not row["usable"]:
                    item.setForeground(QColor(RED))
                self.table.setItem(number, column, item)
        self.table.resizeColumnsToContents()
        for column in range(self.table.columnCount() - 1):
            self.table.setColumnWidth(column, min(self.table.columnWidth(column), 220))
        self.status.setText(check_lines(checked)[-1])
        self.run_button.setEnabled(any(row["usable"] for row in rows))
        if lacking := next((row["doubts"] for row in rows if row["doubts"].startswith("The Python package")), None):
            self._failed(MissingPackageError(lacking))

    def _failed(self, error: Exception) -> None:
        self._checked = None
        self.table.setRowCount(0)
        self.log.setHtml(f'<font color="{RED}">{self._worded(str(error))}</font>')
        self.status.setText(tr("Put that right, and it is checked again."))
        self.corrections.setCollapsed(False)
        if isinstance(error, MissingPackageError):
            events.package_missing.emit(str(error))

    def _run(self) -> None:
        request, folder = self._request(), self.folder.path
        if folder is None:
            return self.status.setText(tr("Choose a folder for the results."))

        def done(_: object, warnings: list[str]) -> None:
            self.accept()
            self.finished_survey.emit(folder.absolute(), warnings)

        self._start(tr("Processing the survey…"), lambda own: Survey(folder.absolute(), GIS, own).run(request), done)


def _titles(path: Path | None) -> tuple[str, ...]:
    """Whatever is wrong with a table, the check will say."""
    with suppress(HvmapError):
        return open_table(path, GIS).columns if path and path.is_file() else ()
    return ()
