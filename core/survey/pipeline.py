"""A survey's run and update as plain functions, over tables that are already open."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from pathlib import Path

from ..feedback import Feedback
from ..geo.gis import Gis
from ..ground.laws import DepthLaw
from ..settings import Settings
from ..tables.roles import Columns
from ..tables.table import Table
from .requests import Request
from .results import Results
from .survey import Survey


def run_survey(
    sites: Table,
    folder: str | Path,
    settings: Settings,
    gis: Gis,
    *,
    named: Columns | None = None,
    law: DepthLaw | None = None,
    boreholes: Table | None = None,
    borehole_columns: Columns | None = None,
    covariates: Sequence[Path] = (),
    dem: Path | None = None,
    boundary: Table | None = None,
    feedback: Feedback | None = None,
    executor: Executor | None = None,
) -> Results:
    """See ``Survey.create``."""
    request = Request(
        sites,
        settings.changes_from(Settings()),
        named=named or Columns(),
        boreholes=boreholes,
        borehole_columns=borehole_columns or Columns(),
        law=law,
        dem=dem,
        covariates=covariates,
        boundary=boundary,
    )
    return Survey(folder, gis, feedback or Feedback()).run(request, executor)


def redraw_maps(path: Path, gis: Gis, feedback: Feedback | None = None) -> None:
    """See ``Survey.update``."""
    Survey.open(path, gis, feedback or Feedback()).update()
