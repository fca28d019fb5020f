"""What has been worked out for a site beyond its peak, and how each such study is drawn."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Callable

from ..errors import InputError
from ..peaks.verdict import Site
from ..plots import ground
from ..plots.inversion import draw_inversion
from ..survey.results import Results
from .amplification import site_amplification


@dataclass(frozen=True)
class Study:
    """A figure for the dock and the report. ``tall`` ones have several rows of panels."""

    title: str
    draw: Callable[..., None]  # of a figure and a view
    tall: bool = False


def site_index(results: Results, name: str) -> int:
    """The row of the site with an id."""
    return results.index_of(name)


def tie_study(results: Results, name: str, kind: str, study: Any) -> None:
    """Store a ``response``, ``earthquakes`` or ``rf`` study with a site, for the dock and the report."""
    key = results.sites.rows[site_index(results, name)].get("hv_key")
    if not key or not results.store:
        raise InputError(f"the site {name} has no stored curve to tie this to.")
    results.store.set_study(key, kind, study)


def profile_study(results: Results, row: dict[str, Any], site: Site | None) -> Study | None:
    """A site's ensemble, if it has one. It needs no curve."""
    if (inversion := results.inversion(row)) is None:
        return None
    return Study("Vs profile", lambda figure, view: draw_inversion(figure, inversion, row, site, view))


def studies_of(results: Results, row: dict[str, Any], site: Site, amplification: bool = True) -> list[Study]:
    """The stored studies of a site and, if it has a depth, its amplification estimate."""
    stored, curve, studies = results.store.studies(row["hv_key"]) if results.store else {}, site.curve, []
    if response := stored.get("response"):
        studies.append(
            Study(
                "Profile response",
                lambda figure, view: ground.draw_response_curves(figure, response, curve, view, None, site.settings),
            )
        )
    try:
        estimate = site_amplification(row, results.settings, results.amplification_layers) if amplification else None
    except InputError:
        estimate = None
    if estimate:
        studies.append(
            Study("Amplification", lambda figure, view: ground.draw_amplification(figure, estimate, curve, view))
        )
    if quakes := stored.get("earthquakes"):
        title = earthquake_title(quakes, site)
        studies.append(
            Study(
                "Earthquake ratios",
                lambda figure, view: ground.draw_earthquake_ratios(figure, quakes.ratios, curve, view, title),
            )
        )
    if fit := stored.get("rf"):
        studies.append(
            Study("Simulated microtremors", lambda figure, view: ground.draw_rf_fit(figure, fit, view), tall=True)
        )
    return studies


def earthquake_title(study: Any, site: Site | None) -> str:
    """The number of earthquakes, and the likeness if it can be judged."""
    try:
        rank = study.compared_with(site).get("rank")
    except InputError:
        rank = None
    return f"Mean of {len(study.s_arrivals_s)} earthquake(s)" + (
        f"; likeness to microtremor H/V: {rank}" if rank else ""
    )
