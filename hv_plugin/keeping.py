"""Results in QGIS's temporary folder are gone after a restart, so their reviewer is offered a lasting one."""

from __future__ import annotations

import shutil
from pathlib import Path
from typing import Callable

from qgis.core import Qgis, QgsProcessingUtils, QgsProject
from qgis.gui import QgisInterface, QgsMessageBarItem
from qgis.PyQt.QtWidgets import QFileDialog, QPushButton

from ..processing_provider.translation import tr
from .messages import TITLE, warn

_UNTIL_CLOSED = 0  # in place of the seconds for which a message shows


class Keeper:
    """The offer, in the message bar, to save temporary results to a folder."""

    def __init__(self, iface: QgisInterface, open_results: Callable[[Path], None]) -> None:
        self._iface = iface
        self._open_results = open_results
        self._last_folder: Path | None = None

    def offer(self, folder: Path | None) -> None:
        """Make the offer if the folder is temporary, once each time that its results come into the dock."""
        is_new = folder != self._last_folder
        self._last_folder = folder
        if folder is None or not is_new or not _is_temporary(folder):
            return
        bar = self._iface.messageBar()
        message = bar.createMessage(TITLE, tr("These results are temporary, and a review of them would be lost."))
        button = QPushButton(tr("Save to a folder…"))
        button.clicked.connect(lambda _checked=False: self._ask_for_target(folder, message))
        message.layout().addWidget(button)
        bar.pushWidget(message, Qgis.MessageLevel.Warning, _UNTIL_CLOSED)

    def _ask_for_target(self, folder: Path, message: QgsMessageBarItem) -> None:
        name = QFileDialog.getExistingDirectory(self._iface.mainWindow(), tr("Folder for the survey's results"))
        if not name:
            return
        saved = self.save(folder, Path(name))
        if saved:
            self._iface.messageBar().popWidget(message)

    def save(self, folder: Path, target: Path) -> bool:
        """Copy results into an empty folder, or else into a new one inside it, and tell whether that worked.

        The saved layers take the place of the others in the project.
        """
        from .loading import remove_results

        try:
            if _has_content(target):
                target = target / tr("H-V results")
            remove_results(QgsProject.instance(), folder)  # which also closes the files, so that they are whole
            shutil.copytree(folder, target, dirs_exist_ok=not _has_content(target))
        except OSError as error:
            self._open_results(folder)
            warn(self._iface, tr("The results cannot be saved in {}: {}").format(target, error))
            return False
        self._open_results(target)
        return True


def _is_temporary(folder: Path) -> bool:
    return Path(QgsProcessingUtils.tempFolder()).resolve() in folder.resolve().parents


def _has_content(folder: Path) -> bool:
    return folder.is_dir() and any(folder.iterdir())
