"""The tabs of plots for the chosen sites."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Callable

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QComboBox, QTabBar, QVBoxLayout, QWidget

from ..core.plots import record
from ..core.plots.hv import View, draw_hv, draw_overlay
from ..core.products.studies import profile_study, studies_of
from ..core.survey.review import repicked, with_window_toggled
from ..processing_provider.algorithm import tr
from .plot_view import PlotView
from .review import Review

MOST_OVERLAID = 16
_TABS = (
    ("H/V", draw_hv),
    ("Spectra", record.draw_spectra),
    ("Waves", record.draw_waveforms),
    ("Time", record.draw_over_time),
    ("Azimuth", record.draw_azimuths),
    ("Phase", record.draw_phase),
)
_OVER_TIME = (2, 3)
_PROFILES = len(_TABS) + 1  # after More, in a survey that is inverted


class SiteView(QWidget):
    """While ``editing``, a click picks the peak or, on a plot over time, drops the window."""

    def __init__(self, review: Review) -> None:
        super().__init__()
        self._review, self.view, self.editing = review, View(), False
        self.with_neighbours = False
        self._drawers: list[Callable[[Any, View], object]] = []
        self._shown: tuple[Any, ...] = ()
        self.tabs, self.plot = QTabBar(), PlotView()
        self.tabs.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.tabs.setExpanding(False)
        self.tabs.setStyleSheet("QTabBar::tab { padding: 4px 4px; }")
        for title in (*(title for title, _ in _TABS), "More"):
            self.tabs.addTab(tr(title))
        self.studies = QComboBox()
        self.studies.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.studies.activated.connect(self._show_tab)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.tabs)
        layout.addWidget(self.studies)
        layout.addWidget(self.plot)
        self.tabs.currentChanged.connect(self._show_tab)
        self.plot.clicked.connect(self._edit_at)

    def show_neighbours(self, on: bool) -> None:
        self.with_neighbours = on
        self._show_tab()

    def set_view(self, **changes: bool) -> None:
        self.view = replace(self.view, **changes)  # type: ignore[arg-type]
        self._show_tab()

    def refresh(self) -> None:
        review, site, studies = self._review, self._review.site(self._review.current), []
        row = {} if review.current is None else review.results.sites.rows[review.current]
        self._drawers = []
        if site:
            studies = studies_of(review.results, row, site)
            self._drawers = [lambda figure, view, draw=draw: draw(figure, site, view) for _, draw in _TABS]  # type: ignore[misc]
            self._drawers += [study.draw for study in studies]
        inverted = "inv_note" in review.results.sites.columns
        if inverted and self.tabs.count() == _PROFILES:
            self.tabs.addTab(tr("Vs"))
        elif not inverted:
            self.tabs.removeTab(_PROFILES)
        self._list_studies([tr(study.title) for study in studies])
        self.tabs.setEnabled(bool(site or row.get("inv_note")))
        self._show_tab()

    def _list_studies(self, titles: list[str]) -> None:
        chosen = self.studies.currentText()
        self.studies.clear()
        self.studies.addItems(titles)
        self.studies.setCurrentIndex(max(0, self.studies.findText(chosen)))

    def _show_tab(self, *_: object) -> None:
        review, view = self._review, self.view
        if self.with_neighbours:
            view = replace(view, behind=tuple(site.curve for site in review.neighbours() if site.curve))
        tab = self.tabs.currentIndex()
        more = tab == len(_TABS)
        number = len(_TABS) + max(0, self.studies.currentIndex()) if more else tab
        before, self._shown = self._shown, (review.current, tab, number, view.period)
        self.studies.setVisible(more and self.studies.count() > 1)
        draw = self._drawers[number] if number < len(self._drawers) and tab != _PROFILES else None
        if tab == _PROFILES and review.current is not None:
            row = review.results.sites.rows[review.current]
            if not (study := profile_study(review.results, row, review.site(review.current))):
                return self.plot.show_text(row.get("inv_note") or tr("This site has no Vs profile."))
            draw = study.draw
        if draw is not None:
            self.plot.show_figure(
                lambda figure, theme: draw(figure, replace(view, theme=theme)), keep_zoom=before == self._shown
            )
        elif len(review.chosen) > 1:
            sites = [(review.results.names[index], review.site(index)) for index in review.chosen[:MOST_OVERLAID]]
            curves = [(name, site.curve, site.verdict.f0_hz) for name, site in sites if site and site.curve]
            self.plot.show_figure(lambda figure, theme: draw_overlay(figure, curves, replace(view, theme=theme)))
        else:
            self.plot.show_text(self._why_empty())

    def _why_empty(self) -> str:
        review = self._review
        if review.layer is None:
            return tr(
                "There are no H/V results in this project. From the plugin's menu, "
                "start a new survey, open results, or run the demo."
            )
        if review.current is None:
            return tr("Click a site on the map, or select it in the attribute table.")
        if self._drawers:
            return tr(
                "Nothing more is known of this site. A depth gives an amplification estimate, and the "
                "ground response algorithms can tie their results to it."
            )
        if review.results.sites.rows[review.current].get("hv_key"):
            return tr(
                "This site's curve was not found. It is stored in the GeoPackage that hvmap "
                "wrote, or in the .hvmap file beside the layer."
            )
        return tr("This site has no curve: see below.")

    def _edit_at(self, x: float, _: float) -> None:
        site, tab = self._review.site(self._review.current), self.tabs.currentIndex()
        if self.editing and site and tab < len(_TABS):
            self._review.apply(
                with_window_toggled(site, 60 * x)
                if tab in _OVER_TIME
                else repicked(site, self.view.x(x), snap=tab == 0)
            )
