"""The short way to a survey: its inputs, what was understood of them, and a folder that lasts."""

from __future__ import annotations

import os
from dataclasses import replace
from html import escape
from pathlib import Path
from typing import Any, Callable

from qgis.gui import QgsCollapsibleGroupBoxBasic, QgsProjectionSelectionWidget
from qgis.PyQt import QtWidgets as widgets
from qgis.PyQt.QtCore import pyqtSignal

from ..core.errors import HvmapError, MissingPackageError
from ..core.feedback import Feedback
from ..core.geo.positions import LOCAL, open_table
from ..core.inputs.declared import INPUTS, SITES
from ..core.inputs.spec import Column
from ..core.plots.style import RED
from ..core.storage.schema import SITES_FILE
from ..core.survey.check import Check, check_inputs
from ..core.survey.request import Request, columns_by_input
from ..core.survey.survey import Survey
from ..processing_provider.events import events
from ..processing_provider.gdal_gis import GIS
from ..processing_provider.layers import crs_name
from ..processing_provider.translation import tr
from ..processing_provider.wording import with_labels
from .checked_sites import CheckedSites
from .path_field import PathField
from .tasks import Tasks

_COLUMNS = [column for spec in (SITES, *INPUTS.values()) for column in spec.columns]
_CORRECTIONS_IN_A_ROW = 4
_INPUTS_IN_A_ROW = 2


class NewSurvey(widgets.QDialog):
    """A field for each input in the list of inputs. Every change checks them all again, in the background."""

    finished_survey = pyqtSignal(object, object)  # its folder, and the warnings

    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("New H/V survey"))
        self.tasks = Tasks()
        self._proposed_folder = ""
        self._checked: Request | None = None

        self.sites = PathField(tr("A folder of records, or a table"), tr("Folder…"), tr("Table…"))
        self.positions = PathField(
            tr("GPX, KML or CSV, unless the folder or the records have them"), file_button=tr("File…")
        )
        self.inputs = {name: PathField(tr(spec.help), file_button=tr("File…")) for name, spec in INPUTS.items()}
        self.folder = PathField("", folder_button=tr("Folder…"))
        self.more_inputs = QgsCollapsibleGroupBoxBasic(tr("More inputs"))
        self.corrections = QgsCollapsibleGroupBoxBasic(tr("Correct a guess"))
        self.columns = {column.role: widgets.QComboBox() for column in _COLUMNS}
        self.values = {name: widgets.QLineEdit() for name in _setting_labels()}
        self.crs = QgsProjectionSelectionWidget()
        self.local = widgets.QCheckBox(tr("Local grid"))
        self.log = widgets.QTextBrowser()
        self.table = CheckedSites()
        self.status = widgets.QLabel()
        self.run_button = widgets.QPushButton(tr("Run"), autoDefault=False, enabled=False)
        self._lay_out()
        self._connect()

    def _lay_out(self) -> None:
        form = widgets.QFormLayout()
        form.addRow(tr("Records or table"), self.sites)
        form.addRow(tr("Positions"), self.positions)
        more = []
        for name, spec in INPUTS.items():
            self.inputs[name].setToolTip(tr(spec.help))
            if spec.basic:
                form.addRow(tr(spec.label), self.inputs[name])
            else:
                more.append((tr(spec.label), self.inputs[name]))
        form.addRow(tr("Results folder"), self.folder)
        _fill_box(self.more_inputs, more, _INPUTS_IN_A_ROW)

        self.crs.setOptionVisible(QgsProjectionSelectionWidget.CrsOption.CrsNotSet, True)
        corrections = [(tr(column.label), self.columns[column.role]) for column in _COLUMNS]
        corrections += [(label, self.values[name]) for name, label in _setting_labels().items()]
        corrections += [(tr("CRS"), self.crs), ("", self.local)]
        _fill_box(self.corrections, corrections, _CORRECTIONS_IN_A_ROW)

        cancel = widgets.QPushButton(tr("Cancel"), autoDefault=False)
        cancel.clicked.connect(self.reject)
        foot = widgets.QHBoxLayout()
        foot.addWidget(self.status, 1)
        foot.addWidget(cancel)
        foot.addWidget(self.run_button)

        self.log.setMaximumHeight(80)
        layout = widgets.QVBoxLayout(self)
        layout.addLayout(form)
        for widget in (self.more_inputs, self.corrections, self.log, self.table):
            layout.addWidget(widget)
        layout.addLayout(foot)
        self.resize(980, 620)

    def _connect(self) -> None:
        for field in (self.sites, self.positions, *self.inputs.values()):
            field.changed.connect(self._inputs_changed)
        for box in self.columns.values():
            box.activated.connect(self._check)
        for line in self.values.values():
            line.editingFinished.connect(self._check)
        for signal in (self.folder.changed, self.crs.crsChanged, self.local.toggled):
            signal.connect(self._check)
        self.folder.line.textChanged.connect(self._name_the_button)
        self.run_button.clicked.connect(self._run)
        self.finished.connect(lambda _: self.tasks.cancel_all())

    def _inputs_changed(self) -> None:
        sites = self.sites.path
        if sites and sites.name and self.folder.line.text() == self._proposed_folder:
            self._proposed_folder = str(sites.absolute().with_name(f"{sites.stem} results"))
            self.folder.line.setText(self._proposed_folder)
        self.positions.setEnabled(not (sites and sites.is_file()))
        self._offer_titles(SITES.columns, sites)
        for name, spec in INPUTS.items():
            if spec.columns:
                self._offer_titles(spec.columns, self.inputs[name].path)
        self._check()

    def _offer_titles(self, columns: tuple[Column, ...], table: Path | None) -> None:
        """Fill the boxes of some columns with a table's titles. A title that was chosen stays so, if it is there."""
        titles = _titles(table)
        for column in columns:
            box = self.columns[column.role]
            chosen = box.currentText()
            box.clear()
            box.addItems([tr("As recognised"), *titles])
            box.setCurrentIndex(max(0, box.findText(chosen)))
            box.setEnabled(bool(titles))

    def _name_the_button(self) -> None:
        taken = bool(self.folder.path and os.path.isfile(self.folder.path / SITES_FILE))
        self.run_button.setText(tr("Replace the survey in that folder") if taken else tr("Run"))

    def _request(self) -> Request:
        crs = ""
        if self.local.isChecked():
            crs = LOCAL
        elif self.crs.crs().isValid():
            crs = crs_name(self.crs.crs())
        return Request(
            sites=[self.sites.path] if self.sites.path else [],
            inputs={name: field.path for name, field in self.inputs.items()},
            columns=columns_by_input(self._chosen_title),
            settings={name: line.text() for name, line in self.values.items() if line.text().strip()},
            crs=crs,
            positions=self.positions.path if self.positions.isEnabled() else None,
        )

    def _chosen_title(self, column: Column) -> str:
        box = self.columns[column.role]
        return box.currentText() if box.currentIndex() > 0 else ""

    def _check(self, *_: object) -> None:
        request = self._request()
        if request.sites and request != self._checked:
            self._checked = request
            self._start(tr("Checking the inputs…"), lambda feedback: check_inputs(request, GIS, feedback), self._show)

    def _start(self, title: str, work: Callable[[Feedback], Any], done: Callable[[Any, list[str]], None]) -> None:
        """Do some work in the background, show its log, and call ``done`` with its result and its warnings."""
        remarks: list[str] = []
        warnings: list[str] = []

        def logged_work(feedback: Feedback) -> Any:
            return work(replace(feedback, info=remarks.append, warn=warnings.append))

        def report(result: Any) -> None:
            lines = [f"<b>{_as_html(text)}</b>" for text in warnings]
            lines += [_as_html(text) for text in remarks]
            self.log.setHtml("<br>".join(lines))
            done(result, warnings)

        self.tasks.cancel_all()
        self.run_button.setEnabled(False)
        self.status.setText(title)
        self.tasks.start(title, logged_work, report, self._failed)

    def _show(self, checked: Check, warnings: list[str]) -> None:
        self.table.show_sites(checked.sites)
        self.status.setText(checked.summary())
        self.run_button.setEnabled(any(site.usable for site in checked.sites))
        if lacking := [site for site in checked.sites if site.needed_package]:
            self._failed(MissingPackageError(lacking[0].doubts, need=lacking[0].needed_package))

    def _failed(self, error: Exception) -> None:
        self._checked = None
        self.table.setRowCount(0)
        self.log.setHtml(f'<font color="{RED}">{_as_html(str(error))}</font>')
        self.status.setText(tr("Put that right, and it is checked again."))
        self.corrections.setCollapsed(False)
        if isinstance(error, MissingPackageError) and error.need:
            events.package_missing.emit(error.need)

    def _run(self) -> None:
        if self.folder.path is None:
            self.status.setText(tr("Choose a folder for the results."))
            return
        request = self._request()
        folder = self.folder.path.absolute()

        def done(results: object, warnings: list[str]) -> None:
            self.accept()
            self.finished_survey.emit(folder, warnings)

        self._start(tr("Processing the survey…"), lambda feedback: Survey(folder, GIS, feedback).run(request), done)


def _setting_labels() -> dict[str, str]:
    """Name the settings without which a record may not be readable at all."""
    return {
        "component_order": tr("Component order"),
        "sampling_rate": tr("Sampling rate"),
        "use_channels": tr("Channels to use"),
    }


def _fill_box(box: Any, labelled: list[tuple[str, Any]], in_a_row: int) -> None:
    """Lay out widgets with their labels in a group box, and collapse it."""
    grid = widgets.QGridLayout(box)
    for number, (label, widget) in enumerate(labelled):
        row, place = divmod(number, in_a_row)
        grid.addWidget(widgets.QLabel(label), row, 2 * place)
        grid.addWidget(widget, row, 2 * place + 1)
        grid.setColumnStretch(2 * place + 1, 1)
    box.setCollapsed(True)


def _as_html(message: str) -> str:
    """Escape a message of the core's, and put this dialog's labels in the place of the options that it names."""
    labels = {column.parameter: tr(column.label) for column in _COLUMNS}
    labels.update(CRS=tr("CRS"), LOCAL_GRID=tr("Local grid"))
    return escape(with_labels(message, labels.get))


def _titles(path: Path | None) -> tuple[str, ...]:
    """Read a table's titles. Whatever is wrong with it, the check will say."""
    if path is None or not path.is_file():
        return ()
    try:
        return open_table(path, GIS).columns
    except HvmapError:
        return ()
