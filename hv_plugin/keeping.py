"""Results in QGIS's temporary folder are gone after a restart, so their reviewer is offered a lasting one."""

from __future__ import annotations

import shutil
from pathlib import Path
from typing import Any, Callable

from qgis.core import Qgis, QgsProcessingUtils, QgsProject
from qgis.PyQt.QtWidgets import QFileDialog, QPushButton

from ..processing_provider.algorithm import tr
from .messages import TITLE, warn


class Keeper:
    def __init__(self, iface: Any, open_results: Callable[[Path], None]) -> None:
        self._iface, self._open = iface, open_results
        self._offered: Path | None = None

    def offer(self, folder: Path | None) -> None:
        """Once each time that such results come into the dock."""
        before, self._offered = self._offered, folder
        if folder and folder != before and Path(QgsProcessingUtils.tempFolder()).resolve() in folder.resolve().parents:
            bar, button = self._iface.messageBar(), QPushButton(tr("Save to a folder…"))
            item = bar.createMessage(TITLE, tr("These results are temporary, and a review of them would be lost."))
            item.layout().addWidget(button)
            button.clicked.connect(lambda _=False: self._ask(folder) and bar.popWidget(item))
            bar.pushWidget(item, Qgis.MessageLevel.Warning, 0)

    def _ask(self, folder: Path) -> bool:
        name = QFileDialog.getExistingDirectory(self._iface.mainWindow(), tr("Folder for the survey's results"))
        return bool(name) and self.save(folder, Path(name))

    def save(self, folder: Path, target: Path) -> bool:
        """Into an empty folder, or else into a new one inside it. The saved layers take the others' place."""
        from .loading import remove_results

        try:
            if target.is_dir() and any(target.iterdir()):
                target = target / tr("H-V results")
            remove_results(QgsProject.instance(), folder)  # which also closes the files, so that they are whole
            shutil.copytree(folder, target, dirs_exist_ok=target.is_dir() and not any(target.iterdir()))
        except OSError as error:
            self._open(folder)
            warn(self._iface, tr("The results cannot be saved in {}: {}").format(target, error))
            return False
        self._open(target)
        return True
