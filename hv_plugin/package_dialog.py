"""Ask before installing packages, and show the exact command if that fails."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QCheckBox, QDialog, QDialogButtonBox, QLabel, QPlainTextEdit, QProgressBar, QVBoxLayout

from ..core.errors import OPTIONAL_PACKAGES
from ..processing_provider.algorithm import tr
from . import packages
from .tasks import Tasks


class PackageDialog(QDialog):
    """Nothing is downloaded until Install is pressed."""

    def __init__(self, parent: Any, reason: str = "") -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Install packages for H/V Microzonation"))
        self.setMinimumWidth(520)
        self._tasks = Tasks()
        missing = packages.missing_modules()
        where = tr("They are downloaded with pip into your QGIS profile. QGIS's own packages stay as they are.")
        self.status = QLabel(
            f"{reason or tr('This QGIS lacks these Python packages.')} {where}"
            if missing
            else tr("Every package is installed.")
        )
        self.status.setTextFormat(Qt.TextFormat.PlainText)
        self.status.setWordWrap(True)
        self.boxes = {module: QCheckBox("{}: {}".format(*OPTIONAL_PACKAGES[module])) for module in missing}
        self._busy, self.command = QProgressBar(maximum=0, visible=False), QPlainTextEdit(readOnly=True, visible=False)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        self.install_button = buttons.addButton(tr("Install"), QDialogButtonBox.ButtonRole.ActionRole)
        self.install_button.setEnabled(bool(missing))
        self.install_button.clicked.connect(self._install)
        buttons.rejected.connect(self.reject)
        self.finished.connect(self._tasks.cancel_all)
        layout = QVBoxLayout(self)
        for widget in (self.status, *self.boxes.values(), self._busy, self.command, buttons):
            layout.addWidget(widget)
        for box in self.boxes.values():
            box.setChecked(True)

    def _install(self) -> None:
        if modules := [module for module, box in self.boxes.items() if box.isChecked()]:
            self._show(tr("Installing. This takes a minute or two."), busy=True)
            self._tasks.start(
                tr("Installing packages"),
                lambda feedback: packages.install(modules, feedback),
                lambda _: self._succeeded(),
                lambda error: self._failed(modules, error),
            )

    def _show(self, text: str, busy: bool = False) -> None:
        self.status.setText(text)
        self._busy.setVisible(busy)
        self.install_button.setEnabled(not busy)

    def _succeeded(self) -> None:
        self._show(tr("Installed. Run your job again; QGIS needs no restart."))
        self.command.hide()
        self.install_button.hide()

    def _failed(self, modules: list[str], error: Exception) -> None:
        self._show(
            tr(
                "The installation failed. Run this command in a terminal (on "
                "Windows, the OSGeo4W Shell), then restart QGIS."
            )
        )
        self.command.setPlainText(f"{packages.shown_command(modules)}\n\n{error}")
        self.command.show()
