"""A line for a path, with buttons to choose it."""

from __future__ import annotations

from pathlib import Path

from qgis.PyQt import QtWidgets as widgets
from qgis.PyQt.QtCore import pyqtSignal


class PathField(widgets.QWidget):
    """A path, typed or chosen. It has a button for a folder, for a file, or both, where their texts are given."""

    changed = pyqtSignal()

    def __init__(self, hint: str, folder_button: str = "", file_button: str = "") -> None:
        super().__init__()
        self._announced = ""
        self.line = widgets.QLineEdit()
        self.line.setPlaceholderText(hint)
        self.line.editingFinished.connect(self._announce)
        layout = widgets.QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.line)
        for text, choose in ((folder_button, self._choose_folder), (file_button, self._choose_file)):
            if text:
                button = widgets.QPushButton(text, autoDefault=False)
                button.clicked.connect(choose)
                layout.addWidget(button)

    @property
    def path(self) -> Path | None:
        text = self.line.text().strip().strip('"')  # Windows copies a path in quotes
        return Path(text).expanduser() if text else None

    def _choose_folder(self, *_: object) -> None:
        self._take(widgets.QFileDialog.getExistingDirectory(self, "", self.line.text()))

    def _choose_file(self, *_: object) -> None:
        self._take(widgets.QFileDialog.getOpenFileName(self, "", self.line.text())[0])

    def _take(self, chosen: str) -> None:
        if chosen:
            self.line.setText(chosen)
            self._announce()

    def _announce(self) -> None:
        if self.line.text() != self._announced:
            self._announced = self.line.text()
            self.changed.emit()
