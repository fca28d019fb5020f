"""A survey's sites as a site model for the OpenQuake engine.

The engine rounds positions to five decimals, and then refuses two sites at one place. It takes ids of up to 8 bytes,
and no empty cells.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..arrays import BoolArray, FloatArray
from ..errors import InputError
from ..feedback import Feedback
from ..fields import SiteRecord
from ..files import staged_file
from ..geo.gis import WGS84, Gis, moved
from ..survey.results import Results
from ..tables.table import Row, Table
from ..tables.usable import is_stiff, usable_sites
from ..tables.write import write_rows
from .site_selection import select_sites

_DECIMALS = 5
_VALID_ID = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_-]{0,7}")
_UNKNOWN = -999  # the engine's value for a basin depth that is not known


def write_site_model(results: Results, path: Path, gis: Gis, feedback: Feedback) -> int:
    """Write the sites that have a Vs30 and count for the maps as CSV, and return their number."""
    table = results.sites
    degrees = moved(gis, table.positions, table.crs, WGS84).round(_DECIMALS)
    if "inv_note" not in table.columns or not any(table.values("vs30")):
        raise InputError(
            f"{table.name} has no Vs30, which a site model needs. Invert the survey first, with an anchor."
        )
    indices = select_sites(results, _tests(table, degrees, results.settings.min_quality), feedback)
    ids = _site_ids(results.names, indices, feedback)
    rows = [_model_row(site_id, degrees[index], table.rows[index]) for site_id, index in zip(ids, indices)]

    incomplete = [name for name in rows[0] if any(row[name] is None for row in rows)]
    if incomplete:
        feedback.warn(f"Some sites have no {', '.join(incomplete)}, so that is left out for all.")
    columns = [name for name in rows[0] if name not in incomplete]
    with staged_file(path) as staging:
        write_rows(staging, columns, ([row[name] for name in columns] for row in rows))
    return len(rows)


def _tests(table: Table, degrees: FloatArray, min_quality: str) -> dict[str, BoolArray]:
    """Tell which rows pass each test, by the reason why the others are left out."""
    stiff_without_vs30 = np.array([not row["vs30"] and is_stiff(row) for row in table.rows], bool)
    tests = {
        "without a position": np.isfinite(degrees[:, 0]),
        "without a Vs30, though their curves show stiff ground": ~stiff_without_vs30,
        "without a Vs30": table.numbers("vs30")[0] > 0,
        f"excluded or below {min_quality} quality": usable_sites(table, min_quality),
    }
    candidates = np.flatnonzero(np.all(list(tests.values()), axis=0)).tolist()
    tests["at the very place of a surer site"] = _surest_at_each_place(table, degrees, candidates)
    return tests


def _surest_at_each_place(table: Table, degrees: FloatArray, candidates: Sequence[int]) -> BoolArray:
    """Mark, of the candidate rows at each position, that with the narrowest interval of Vs30."""

    def interval_factor(index: int) -> float:
        row = table.rows[index]
        return row["vs30_hi"] / row["vs30_lo"]

    surest: dict[tuple[float, ...], int] = {}
    for index in sorted(candidates, key=interval_factor):
        surest.setdefault(tuple(degrees[index]), index)
    return np.isin(np.arange(len(table)), list(surest.values()))


def _site_ids(names: Sequence[str], indices: Sequence[int], feedback: Feedback) -> list[str]:
    """Give some rows' names if the engine takes them all, and else their row numbers."""
    ids = [names[index] for index in indices]
    if len(set(ids)) == len(ids) and all(map(_VALID_ID.fullmatch, ids)):
        return ids
    feedback.warn(
        "OpenQuake takes ids of up to 8 plain letters and digits, so custom_site_id is the site's row number."
    )
    return [str(index + 1) for index in indices]


def _model_row(site_id: str, degrees: FloatArray, row: Row) -> Row:
    """Give a site's values under the engine's names."""
    site = SiteRecord.of(row)
    longitude, latitude = degrees
    return {
        "custom_site_id": site_id,
        "lon": f"{longitude:.{_DECIMALS}f}",
        "lat": f"{latitude:.{_DECIMALS}f}",
        "vs30": None if site.vs30 is None else round(site.vs30, 1),
        "vs30measured": 0 if site.f0 else 1,  # without a peak, the Vs30 is a measured profile's
        "z1pt0": _UNKNOWN,
        "z2pt5": _UNKNOWN,
        "f0": site.f0,
        "THV": site.t0,
        "PHV": site.a0,
        "h800": site.h800,
    }
