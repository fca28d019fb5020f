"""The tabs of plots for the chosen sites."""

from __future__ import annotations

from dataclasses import replace
from typing import Callable, NamedTuple

from matplotlib.figure import Figure
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QComboBox, QTabBar, QVBoxLayout, QWidget

from ..core.fields import SiteRecord
from ..core.peaks.verdict import Site
from ..core.plots import record
from ..core.plots.hv import View, draw_hv, draw_overlay
from ..core.products.studies import Study, profile_study, studies_of
from ..core.survey.review import repicked, with_window_toggled
from ..processing_provider.translation import tr
from .plot_view import PlotView
from .review import Review

MOST_OVERLAID = 16  # of a larger selection, only the first so many sites are drawn and listed


class _SiteTab(NamedTuple):
    """A tab with a plot of one site. Its horizontal axis is in minutes if ``over_time``, and else a frequency."""

    title: str
    draw: Callable[[Figure, Site, View], object]
    over_time: bool = False


_SITE_TABS = (
    _SiteTab("H/V", draw_hv),
    _SiteTab("Spectra", record.draw_spectra),
    _SiteTab("Waves", record.draw_waveforms, over_time=True),
    _SiteTab("Time", record.draw_over_time, over_time=True),
    _SiteTab("Azimuth", record.draw_azimuths),
    _SiteTab("Phase", record.draw_phase),
)
_HV_TAB = 0
_MORE_TAB = len(_SITE_TABS)  # the site's studies
_PROFILE_TAB = _MORE_TAB + 1  # only in a survey that is inverted


class _Subject(NamedTuple):
    """What a plot is of. The zoom is kept for as long as this stays the same."""

    site_index: int | None
    tab: int
    study_index: int | None
    by_period: bool


class SiteView(QWidget):
    """A row of tabs over a plot of the current site, or of the curves of several.

    While ``editing``, a click picks the peak or, on a plot over time, drops or restores the window.
    """

    def __init__(self, review: Review) -> None:
        super().__init__()
        self._review = review
        self.view = View()
        self.with_neighbours = False
        self.editing = False
        self._site: Site | None = None
        self._site_studies: list[Study] = []
        self._subject: _Subject | None = None

        self.tabs = _make_tabs()
        self.studies = QComboBox()
        self.studies.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.plot = PlotView()

        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.tabs)
        layout.addWidget(self.studies)
        layout.addWidget(self.plot)

        self.tabs.currentChanged.connect(self._show_tab)
        self.studies.activated.connect(self._show_tab)
        self.plot.clicked.connect(self._edit_at)

    def set_view(self, view: View, with_neighbours: bool) -> None:
        """Draw the plots in another way, with or without the neighbours' curves behind the site's."""
        self.view = view
        self.with_neighbours = with_neighbours
        self._show_tab()

    def refresh(self) -> None:
        """Show the sites that are chosen now."""
        review = self._review
        row = {} if review.current is None else review.results.sites.rows[review.current]
        self._site = review.site(review.current)
        self._site_studies = studies_of(review.results, row, self._site) if self._site else []
        self._offer_profile_tab("inv_note" in review.results.sites.columns)
        self._list_studies()
        self.tabs.setEnabled(bool(self._site or SiteRecord.of(row).inv_note))
        self._show_tab()

    def _offer_profile_tab(self, is_inverted: bool) -> None:
        has_tab = self.tabs.count() > _PROFILE_TAB
        if is_inverted and not has_tab:
            self.tabs.addTab(tr("Vs"))
        elif has_tab and not is_inverted:
            self.tabs.removeTab(_PROFILE_TAB)

    def _list_studies(self) -> None:
        """Offer the site's studies. The chosen kind of study stays, if this site has one too."""
        chosen_title = self.studies.currentText()
        self.studies.clear()
        self.studies.addItems([tr(study.title) for study in self._site_studies])
        self.studies.setCurrentIndex(max(0, self.studies.findText(chosen_title)))

    def _show_tab(self, *_: object) -> None:
        review = self._review
        view = self._view_with_neighbours()
        tab = self.tabs.currentIndex()
        self.studies.setVisible(tab == _MORE_TAB and self.studies.count() > 1)

        study_index = max(0, self.studies.currentIndex()) if tab == _MORE_TAB else None
        subject = _Subject(review.current, tab, study_index, view.period)
        keep_zoom = subject == self._subject
        self._subject = subject

        site = self._site
        if tab == _PROFILE_TAB and review.current is not None:
            self._show_profile(review.current, view, keep_zoom)
        elif study_index is not None and study_index < len(self._site_studies):
            self._show_figure(self._site_studies[study_index].draw, view, keep_zoom)
        elif tab < len(_SITE_TABS) and site:
            self._show_figure(lambda figure, view: _SITE_TABS[tab].draw(figure, site, view), view, keep_zoom)
        elif len(review.chosen) > 1:
            self._show_overlay(view)
        else:
            self.plot.show_text(self._why_empty())

    def _view_with_neighbours(self) -> View:
        if not self.with_neighbours:
            return self.view
        curves = tuple(site.curve for site in self._review.neighbours() if site.curve)
        return replace(self.view, behind=curves)

    def _show_figure(self, draw: Callable[[Figure, View], object], view: View, keep_zoom: bool) -> None:
        self.plot.show_figure(lambda figure, theme: draw(figure, replace(view, theme=theme)), keep_zoom)

    def _show_profile(self, index: int, view: View, keep_zoom: bool) -> None:
        results = self._review.results
        row = results.sites.rows[index]
        study = profile_study(results, row, self._review.site(index))
        if study:
            self._show_figure(study.draw, view, keep_zoom)
        else:
            self.plot.show_text(SiteRecord.of(row).inv_note or tr("This site has no Vs profile."))

    def _show_overlay(self, view: View) -> None:
        review = self._review
        curves = []
        for index in review.chosen[:MOST_OVERLAID]:
            site = review.site(index)
            if site and site.curve:
                curves.append((review.results.names[index], site.curve, site.verdict.f0_hz))
        self._show_figure(lambda figure, view: draw_overlay(figure, curves, view), view, keep_zoom=False)

    def _why_empty(self) -> str:
        review = self._review
        if review.layer is None:
            return tr(
                "There are no H/V results in this project. From the plugin's menu, "
                "start a new survey, open results, or run the demo."
            )
        if review.current is None:
            return tr("Click a site on the map, or select it in the attribute table.")
        if self._site:
            return tr(
                "Nothing more is known of this site. A depth gives an amplification estimate, and the "
                "ground response algorithms can tie their results to it."
            )
        if SiteRecord.of(review.results.sites.rows[review.current]).hv_key:
            return tr(
                "This site's curve was not found. It is stored in the GeoPackage that hvmap "
                "wrote, or in the .hvmap file beside the layer."
            )
        return tr("This site has no curve: see below.")

    def _edit_at(self, x: float, _y: float) -> None:
        """Act on a click in the plot. Only on the H/V curve does a pick snap to the nearest peak."""
        site = self._review.site(self._review.current)
        tab = self.tabs.currentIndex()
        if not self.editing or not site or tab >= len(_SITE_TABS):
            return
        if _SITE_TABS[tab].over_time:
            edit = with_window_toggled(site, 60 * x)
        else:
            edit = repicked(site, self.view.x(x), snap=tab == _HV_TAB)
        self._review.apply(edit)


def _make_tabs() -> QTabBar:
    tabs = QTabBar()
    tabs.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    tabs.setExpanding(False)
    tabs.setStyleSheet("QTabBar::tab { padding: 4px 4px; }")
    for tab in _SITE_TABS:
        tabs.addTab(tr(tab.title))
    tabs.addTab(tr("More"))
    return tabs
