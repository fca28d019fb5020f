"""Buttons for the toolbars of the docks."""

from __future__ import annotations

from typing import Callable

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtWidgets import QToolBar

from ..processing_provider.compat import QAction

ICON_SIZE = QSize(18, 18)


def add_button(bar: QToolBar, text: str, tip: str, slot: Callable[[], object], icon: str = "") -> QAction:
    """Add a button that calls ``slot``. It shows the one of QGIS's own icons that is named, or else its text."""
    action = _add_action(bar, text, tip, icon)
    action.triggered.connect(lambda _checked=False: slot())
    return action


def add_toggle(bar: QToolBar, text: str, tip: str, slot: Callable[[bool], object], icon: str = "") -> QAction:
    """Add a button that stays down. ``slot`` is told whether the user has switched it on or off."""
    action = _add_action(bar, text, tip, icon)
    action.setCheckable(True)
    action.triggered.connect(lambda checked=False: slot(checked))
    return action


def _add_action(bar: QToolBar, text: str, tip: str, icon: str) -> QAction:
    action = bar.addAction(QgsApplication.getThemeIcon(icon), text) if icon else bar.addAction(text)
    action.setToolTip(tip)
    return action
