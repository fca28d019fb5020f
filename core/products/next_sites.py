"""Suggest where to measure next."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..errors import InputError, require
from ..feedback import Feedback
from ..geo.gis import Gis
from ..mapping.design import MOST_CANDIDATES, best_places
from ..mapping.outlines import covers
from ..settings import Settings
from ..steps.interpolate import fit_field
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
    """The places where ``count`` more sites would cut the map's mean variance most, best first.

    They lie in the boundary if there is one, however far from the sites; else in the mapped area, among the sites.
    """
    require("shapely", "suggest sites")
    from shapely.geometry import MultiPoint

    feedback = feedback or Feedback()
    fitted = fit_field(table, column, replace(settings, interpolation="kriging"), gis, feedback=feedback)
    surface = fitted.surface
    if boundary is None:
        area = fitted.area(settings, gis)
        xy = area.xy[covers(MultiPoint(surface.points.xy.tolist()).convex_hull.buffer(area.reach_m / 3), area.xy)]
    else:
        xy = fitted.cells_in(boundary, gis)
    if not len(xy):
        raise InputError("there is no ground to suggest sites on. Check the boundary and cell_size.")
    xy = xy[np.random.default_rng(0).permutation(len(xy))[:MOST_CANDIDATES]]
    feedback.progress(0.5)
    chosen = best_places(surface.points, surface.variogram, xy, np.zeros((len(xy), 0)), count)
    places = xy[[index for index, _ in chosen]]
    rows = [
        {"rank": rank, "estimate": tidy(value), "sigma": tidy(sigma), "var_cut": tidy(100 * cut)}
        for rank, ((_, cut), value, sigma) in enumerate(zip(chosen, *surface.predict(places)), 1)
    ]
    feedback.info(f"These {len(rows)} sites would cut the map's mean variance by {chosen[-1][1]:.0%}.")
    return Table.of("next sites", rows, xy=places, crs=fitted.plane)
