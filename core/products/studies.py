"""What has been worked out for a site beyond its peak, and how each such study is drawn."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

from ..errors import InputError
from ..fields import SiteRecord
from ..ground.amplification import CAVEAT, Amplification
from ..peaks.verdict import Site
from ..plots import ground
from ..plots.inversion import draw_inversion
from ..survey.results import Results
from ..tables.table import Row
from .amplification import site_amplification

if TYPE_CHECKING:
    from ..ground.earthquakes import EarthquakeStudy
    from ..ground.summary import Response
    from ..plots.hv import View
    from ..plots.style import Figure
    from ..simulation.fitting import RfFit


class Drawing(Protocol):
    """A function that draws a study on a figure."""

    def __call__(self, figure: Figure, view: View) -> None: ...


@dataclass(frozen=True)
class Study:
    """A figure for the dock and the report.

    A ``tall`` one has several rows of panels. The report prints the ``caveat`` after the title.
    """

    title: str
    draw: Drawing
    tall: bool = False
    caveat: str = ""


def site_index(results: Results, name: str) -> int:
    """Find the row of the site with an id."""
    return results.index_of(name)


def tie_study(results: Results, name: str, kind: str, study: Response | EarthquakeStudy | RfFit) -> None:
    """Store a ``response``, ``earthquakes`` or ``rf`` study with a site, for the dock and the report."""
    key = SiteRecord.of(results.sites.rows[site_index(results, name)]).hv_key
    if not key or not results.store:
        raise InputError(f"the site {name} has no stored curve to tie this to.")
    results.store.set_study(key, kind, study)


def profile_study(results: Results, row: Row, site: Site | None) -> Study | None:
    """Give the study of a site's ensemble of profiles, if it has one. It needs no curve."""
    inversion = results.inversion(row)
    if inversion is None:
        return None
    return Study("Vs profile", lambda figure, view: draw_inversion(figure, inversion, row, site, view))


def studies_of(results: Results, row: Row, site: Site, amplification: bool = True) -> list[Study]:
    """List the stored studies of a site and, if it has a depth, its amplification estimate."""
    stored = results.store.studies(row["hv_key"]) if results.store else {}
    studies = []
    if response := stored.get("response"):
        studies.append(_response_study(response, site))
    estimate = _amplification_of(results, row) if amplification else None
    if estimate:
        studies.append(_amplification_study(estimate, site))
    if earthquakes := stored.get("earthquakes"):
        studies.append(_earthquake_study(earthquakes, site))
    if fit := stored.get("rf"):
        studies.append(_simulation_study(fit))
    return studies


def _response_study(response: Response, site: Site) -> Study:
    def draw(figure: Figure, view: View) -> None:
        ground.draw_response_curves(figure, response, site.curve, view, settings=site.settings)

    return Study("Profile response", draw)


def _amplification_of(results: Results, row: Row) -> Amplification | None:
    """Estimate a site's amplification as the survey did, or give None if its values allow none."""
    try:
        return site_amplification(row, results.settings, results.amplification_layers)
    except InputError:
        return None


def _amplification_study(estimate: Amplification, site: Site) -> Study:
    def draw(figure: Figure, view: View) -> None:
        ground.draw_amplification(figure, estimate, site.curve, view)

    return Study("Amplification", draw, caveat=CAVEAT)


def _earthquake_study(earthquakes: EarthquakeStudy, site: Site) -> Study:
    title = earthquake_title(earthquakes, site)

    def draw(figure: Figure, view: View) -> None:
        ground.draw_earthquake_ratios(figure, earthquakes.ratios, site.curve, view, title)

    return Study("Earthquake ratios", draw)


def _simulation_study(fit: RfFit) -> Study:
    def draw(figure: Figure, view: View) -> None:
        ground.draw_rf_fit(figure, fit, view)

    return Study("Simulated microtremors", draw, tall=True)


def earthquake_title(study: EarthquakeStudy, site: Site | None) -> str:
    """Word the number of earthquakes and, if it can be judged, their likeness to a site's microtremor H/V."""
    title = f"Mean of {len(study.s_arrivals_s)} earthquake(s)"
    try:
        rank = study.compared_with(site).get("rank")
    except InputError:
        return title
    return f"{title}; likeness to microtremor H/V: {rank}" if rank else title
