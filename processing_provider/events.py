"""How an algorithm, in whatever thread, tells the desktop what has happened."""

from __future__ import annotations

from qgis.PyQt.QtCore import QObject, pyqtSignal


class _Events(QObject):
    """The signals that the desktop listens to."""

    files_changed = pyqtSignal(str)  # the folder whose files have changed
    package_missing = pyqtSignal(str)  # a sentence on which package is needed, and what for


events = _Events()
