"""Ask before installing packages, and show the way for a computer without internet."""

from __future__ import annotations

from pathlib import Path
from typing import Callable

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QLabel,
    QPlainTextEdit,
    QProgressBar,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from ..core.installer import PACKAGES, download_command, missing_modules
from ..core.interpreter import as_typed
from ..processing_provider.translation import tr
from . import packages
from .tasks import Tasks

_SHOWN_ERROR_LENGTH = 500  # characters, from the end of what pip said


class PackageDialog(QDialog):
    """The dialog that offers the missing packages. Nothing is downloaded until Install is pressed.

    ``reason`` is a sentence that says what a package is needed for, if one has led here.
    """

    def __init__(self, parent: QWidget, reason: str = "") -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Install packages for H/V Microzonation"))
        self.setMinimumWidth(520)
        self._tasks = Tasks()
        missing = missing_modules()

        self.status = QLabel(_introduction(reason) if missing else tr("Every package is installed."))
        self.status.setTextFormat(Qt.TextFormat.PlainText)
        self.status.setWordWrap(True)
        self.boxes = {module: _make_check_box(module) for module in missing}
        self._progress = QProgressBar(maximum=0, visible=False)
        self.command = QPlainTextEdit(readOnly=True, visible=False)

        button_box = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        self.install_button = _add_button(button_box, tr("Install"), self.install)
        self.offline_button = _add_button(button_box, tr("Without internet…"), self._explain_offline)
        self.folder_button = _add_button(button_box, tr("Install from a folder…"), self._ask_for_folder)
        self.folder_button.hide()
        self._buttons = (self.install_button, self.offline_button, self.folder_button)
        for button in self._buttons:
            button.setEnabled(bool(missing))

        layout = QVBoxLayout(self)
        for widget in (self.status, *self.boxes.values(), self._progress, self.command, button_box):
            layout.addWidget(widget)

        button_box.rejected.connect(self.reject)
        self.finished.connect(self._tasks.cancel_all)

    def _chosen_modules(self) -> list[str]:
        return [module for module, box in self.boxes.items() if box.isChecked()]

    def install(self, wheels: Path | None = None) -> None:
        """Install the ticked packages in the background, from the internet or from a folder of wheels."""
        modules = self._chosen_modules()
        if not modules:
            return
        self._show_status(tr("Installing. This takes a minute or two."), busy=True)
        self._tasks.start(
            tr("Installing packages"),
            work=lambda feedback: packages.install(modules, feedback, wheels),
            done=lambda _: self._show_success(),
            failed=self._explain_offline,
        )

    def _ask_for_folder(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self, tr("The folder hvmap-packages")):
            self.install(Path(folder))

    def _show_status(self, text: str, busy: bool = False) -> None:
        self.status.setText(text)
        self._progress.setVisible(busy)
        for button in self._buttons:
            button.setEnabled(not busy)

    def _show_success(self) -> None:
        self._show_status(tr("Installed. Run your job again; QGIS needs no restart."))
        for widget in (self.command, *self._buttons):
            widget.hide()

    def _explain_offline(self, error: Exception | None = None) -> None:
        """Show the command that downloads the packages elsewhere, after the error of any installation that failed."""
        paragraphs = []
        if error is not None:
            ending = str(error)[-_SHOWN_ERROR_LENGTH:]
            paragraphs.append(tr("The installation failed, and nothing was changed:") + f"\n{ending}")
        paragraphs.append(
            tr(
                "Without internet here, run this command on any computer that has it and Python. Bring the folder "
                "hvmap-packages over, and choose 'Install from a folder'."
            )
        )
        self._show_status("\n\n".join(paragraphs))
        self.command.setPlainText(as_typed(download_command(self._chosen_modules())))
        self.command.show()
        self.offline_button.hide()
        self.folder_button.show()
        self.folder_button.setDefault(True)
        self._grow_to_fit()

    def _grow_to_fit(self) -> None:
        """Make room for the text, since a window does not grow by itself with a label that wraps."""
        self.layout().activate()
        needed_height = self.layout().totalHeightForWidth(self.width())
        self.resize(self.width(), max(self.height(), needed_height))


def _introduction(reason: str) -> str:
    """Say why the dialog has opened, and what it does."""
    why = reason or tr("This QGIS lacks these Python packages.")
    where = tr("What you tick is downloaded with pip into your QGIS profile. QGIS's own packages stay as they are.")
    return f"{why} {where}"


def _make_check_box(module: str) -> QCheckBox:
    package, purpose = PACKAGES[module]
    return QCheckBox(f"{package}: {purpose}", checked=True)


def _add_button(box: QDialogButtonBox, text: str, slot: Callable[[], None]) -> QPushButton:
    button = box.addButton(text, QDialogButtonBox.ButtonRole.ActionRole)
    button.clicked.connect(lambda _checked=False: slot())
    return button
