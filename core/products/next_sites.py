"""Suggest where to measure next."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError, require
from ..feedback import Feedback
from ..geo.gis import Gis
from ..mapping.design import MOST_CANDIDATES, best_places
from ..mapping.outlines import covers
from ..settings import Settings
from ..steps.interpolate import FittedField, fit_field
from ..tables.table import Table, tidy


def suggest_sites(
    table: Table,
    column: str,
    count: int,
    settings: Settings,
    gis: Gis,
    boundary: Table | None = None,
    feedback: Feedback | None = None,
) -> Table:
    """Find the places where ``count`` more sites would cut the map's mean variance most, best first.

    They lie in the boundary if there is one, however far from the sites; else in the mapped area, among the sites.
    """
    require("shapely", "suggest sites")
    feedback = feedback or Feedback()
    fitted = fit_field(table, column, replace(settings, interpolation="kriging"), gis, feedback=feedback)
    surface = fitted.surface
    candidates = _candidates(fitted, settings, gis, boundary)
    feedback.progress(0.5)

    no_covariates = np.zeros((len(candidates), 0))
    chosen = best_places(surface.points, surface.variogram, candidates, no_covariates, count)
    places = candidates[[index for index, _ in chosen]]
    cuts = [cut for _, cut in chosen]  # each is the share of the variance that the sites so far remove
    estimates, sigmas = surface.predict(places)
    rows = [
        {"rank": rank, "estimate": tidy(estimate), "sigma": tidy(sigma), "var_cut": tidy(100 * cut)}
        for rank, (estimate, sigma, cut) in enumerate(zip(estimates, sigmas, cuts), start=1)
    ]
    feedback.info(f"These {len(rows)} sites would cut the map's mean variance by {cuts[-1]:.0%}.")
    return Table.of("next sites", rows, xy=places, crs=fitted.plane)


def _candidates(fitted: FittedField, settings: Settings, gis: Gis, boundary: Table | None) -> FloatArray:
    """Draw a fixed sample of the centres of the map's cells where a site may go."""
    from shapely.geometry import MultiPoint

    if boundary is None:
        area = fitted.area(settings, gis)
        among_sites = MultiPoint(fitted.surface.points.xy.tolist()).convex_hull.buffer(area.reach_m / 3)
        xy = area.xy[covers(among_sites, area.xy)]
    else:
        xy = fitted.cells_in(boundary, gis)
    if not len(xy):
        raise InputError("there is no ground to suggest sites on. Check the boundary and cell_size.")
    shuffled = np.random.default_rng(0).permutation(len(xy))
    return xy[shuffled[:MOST_CANDIDATES]]
