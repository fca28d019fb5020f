"""The menu that sets how a site's plots are drawn."""

from __future__ import annotations

from dataclasses import replace

from qgis.PyQt.QtWidgets import QMenu, QToolButton

from ..processing_provider.compat import QAction
from ..processing_provider.translation import tr
from .site_view import SiteView


class ViewButton(QToolButton):
    """A button with a menu of switches for a ``SiteView``. ``toggles`` holds them by name."""

    def __init__(self, site_view: SiteView) -> None:
        super().__init__()
        self._site_view = site_view
        self.setText(tr("View"))
        self.setMenu(QMenu(self))
        self.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.toggles = {
            "period": self._add_toggle(tr("Period instead of frequency"), site_view.view.period),
            "windows": self._add_toggle(tr("Single windows"), site_view.view.windows),
            "methods": self._add_toggle(tr("Each method's pick"), site_view.view.methods),
            "neighbours": self._add_toggle(tr("The neighbours' curves"), site_view.with_neighbours),
        }

    def _add_toggle(self, text: str, on: bool) -> QAction:
        action = self.menu().addAction(text)
        action.setCheckable(True)
        action.setChecked(on)
        action.toggled.connect(self._apply)
        return action

    def _apply(self, _on: bool) -> None:
        view = replace(
            self._site_view.view,
            period=self.toggles["period"].isChecked(),
            windows=self.toggles["windows"].isChecked(),
            methods=self.toggles["methods"].isChecked(),
        )
        self._site_view.set_view(view, with_neighbours=self.toggles["neighbours"].isChecked())
