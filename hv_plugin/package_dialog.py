"""Ask before installing packages, and show the way for a computer without internet."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QLabel,
    QPlainTextEdit,
    QProgressBar,
    QVBoxLayout,
)

from ..core.installer import PACKAGES, download_command, missing_modules
from ..core.interpreter import as_typed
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
        missing = missing_modules()
        where = tr("What you tick is downloaded with pip into your QGIS profile. QGIS's own packages stay as they are.")
        self.status = QLabel(
            f"{reason or tr('This QGIS lacks these Python packages.')} {where}"
            if missing
            else tr("Every package is installed.")
        )
        self.status.setTextFormat(Qt.TextFormat.PlainText)
        self.status.setWordWrap(True)
        self.boxes = {module: QCheckBox("{}: {}".format(*PACKAGES[module])) for module in missing}
        self._busy, self.command = QProgressBar(maximum=0, visible=False), QPlainTextEdit(readOnly=True, visible=False)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        self.install_button = buttons.addButton(tr("Install"), QDialogButtonBox.ButtonRole.ActionRole)
        self.offline_button = buttons.addButton(tr("Without internet…"), QDialogButtonBox.ButtonRole.ActionRole)
        self.folder_button = buttons.addButton(tr("Install from a folder…"), QDialogButtonBox.ButtonRole.ActionRole)
        self.folder_button.hide()
        self._buttons = self.install_button, self.offline_button, self.folder_button
        for button, slot in zip(self._buttons, (self.install, self._explain_offline, self._ask_for_folder)):
            button.setEnabled(bool(missing))
            button.clicked.connect(lambda _=False, slot=slot: slot())
        buttons.rejected.connect(self.reject)
        self.finished.connect(self._tasks.cancel_all)
        layout = QVBoxLayout(self)
        for widget in (self.status, *self.boxes.values(), self._busy, self.command, buttons):
            layout.addWidget(widget)
        for box in self.boxes.values():
            box.setChecked(True)

    def _chosen(self) -> list[str]:
        return [module for module, box in self.boxes.items() if box.isChecked()]

    def install(self, wheels: Path | None = None) -> None:
        if modules := self._chosen():
            self._show(tr("Installing. This takes a minute or two."), busy=True)
            self._tasks.start(
                tr("Installing packages"),
                lambda feedback: packages.install(modules, feedback, wheels),
                lambda _: self._succeeded(),
                self._explain_offline,
            )

    def _ask_for_folder(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self, tr("The folder hvmap-packages")):
            self.install(Path(folder))

    def _show(self, text: str, busy: bool = False) -> None:
        self.status.setText(text)
        self._busy.setVisible(busy)
        for button in self._buttons:
            button.setEnabled(not busy)

    def _succeeded(self) -> None:
        self._show(tr("Installed. Run your job again; QGIS needs no restart."))
        for widget in (self.command, *self._buttons):
            widget.hide()

    def _explain_offline(self, error: Exception | None = None) -> None:
        lead = tr("The installation failed, and nothing was changed:") + f"\n{str(error)[-500:]}\n\n" if error else ""
        self._show(
            lead
            + tr(
                "Without internet here, run this command on any computer that has it and Python. Bring the folder "
                "hvmap-packages over, and choose 'Install from a folder'."
            )
        )
        self.command.setPlainText(as_typed(download_command(self._chosen())))
        self.command.show()
        self.offline_button.hide()
        self.folder_button.show()
        self.folder_button.setDefault(True)
        self.layout().activate()  # a window does not grow by itself with a label that wraps
        self.resize(self.width(), max(self.height(), self.layout().totalHeightForWidth(self.width())))
