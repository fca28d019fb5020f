"""A survey's measured Vs profiles: which sites they belong to, and which of them speak for its soil."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..feedback import Feedback, some
from ..geo.gis import Gis, moved
from ..inversion.anchors import Anchor, Measured
from ..inversion.ensemble import ConflictError, draw_models
from ..inversion.fitting import Fit
from ..inversion.trend import Trend
from ..settings import Settings
from ..steps.depth import is_stiff
from ..tables.roles import site_names
from ..tables.table import Table

Nearby = dict[int, tuple[Measured, float]]  # by row: a profile, and its distance in metres
_FARTHEST_M = 30_000


def nearest_places(xy: FloatArray, places: FloatArray, reach_m: float) -> dict[int, tuple[int, float]]:
    """For each row within reach of one of some places, the nearest and its distance."""
    found: dict[int, tuple[int, float]] = {}
    for number, place in enumerate(places):
        distance = np.nan_to_num(np.hypot(*(xy - place).T), nan=np.inf)
        for index in np.flatnonzero(distance <= reach_m).tolist():
            if index not in found or distance[index] < found[index][1]:
                found[index] = number, float(distance[index])
    return found


def profiles_at_sites(
    table: Table,
    xy: FloatArray,
    plane: str,
    profiles: Table | None,
    measured: Sequence[Measured],
    settings: Settings,
    gis: Gis,
    feedback: Feedback,
) -> tuple[Nearby, list[Measured]]:
    """A profile belongs to the sites near its position or, if it has none, to the site of its name.

    Also returns those that are not far outside the survey.
    """
    if profiles is None:
        return {}, []
    stated = profiles.positions[[one.row for one in measured]]
    places, names = moved(gis, stated, profiles.crs, plane), site_names(table)
    found = {i: (measured[n], far) for i, (n, far) in nearest_places(xy, places, settings.borehole_distance).items()}
    unplaced = {one.name: one for one, place in zip(measured, stated) if np.isnan(place[0])}
    found.update({i: (unplaced[name], 0.0) for i, name in enumerate(names) if name in unplaced})
    kept, apart = [], []
    for one, place in zip(measured, places):
        near = one.name in unplaced or np.isnan(xy).all() or nearest_places(xy, place[None], _FARTHEST_M)
        if not near:
            feedback.warn(
                f"The profile {one.name} is over {_FARTHEST_M // 1000} km from every site, and is not used. "
                "Check its coordinates."
            )
            continue
        kept.append(one)
        apart += [one.name] * all(one is not own for own, _ in found.values())
    if apart:
        say = feedback.warn if set(apart) & set(names) else feedback.info
        say(f"The measured profile(s) {some(apart)} lie at no site, and count only for the common trend.")
    return found, kept


def of_the_soil(
    measured: Sequence[Measured],
    nearby: Nearby,
    table: Table,
    fits: Mapping[int, Fit],
    anchors: Mapping[int, Sequence[Anchor]],
    feedback: Feedback,
) -> list[Measured]:
    """Those that the trend may learn from: none on stiff ground, and none that its site's anchor contradicts."""
    kept = []
    for one in measured:
        at = sorted((distance, index) for index, (own, distance) in nearby.items() if own is one)
        distance, index = at[0] if at else (0.0, -1)
        if at and is_stiff(table.rows[index]):
            feedback.info(f"The profile {one.name} is on stiff ground, and counts only for its own site.")
            continue
        try:
            if anchors.get(index):
                draw_models(fits[index], anchors[index], Trend(), 0, measured=(one, distance))
        except ConflictError:
            feedback.warn(f"The profile {one.name} contradicts its site's anchor, and is left out of the trend.")
            continue
        except InputError:  # a fault of the site's pick, which its own note tells
            pass
        kept.append(one)
    return kept
