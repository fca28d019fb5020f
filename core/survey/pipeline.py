"""The main job: from a site table to the site layer and the maps."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import asdict, replace
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, OutputError
from ..feedback import Feedback
from ..files import refuse_to_overwrite, staged_folder, unused_name
from ..geo.gis import Gis
from ..geo.positions import on_plane
from ..ground.laws import DepthLaw, law_from
from ..settings import Settings
from ..storage.store import SIDECAR_SUFFIX, Store
from ..tables.roles import Columns, find_column
from ..tables.table import Table
from ..tables.write import write_csv
from .depth import add_depths, calibrate_tables, needed_column, placed_boreholes, write_calibration
from .interpolate import boundary_shape
from .maps import MapInputs, write_maps
from .peaks import find_peaks
from .results import SITES_FILE, Results, law_meta, map_inputs_meta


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
    """Find every peak, estimate the ground, and write the site layer and the maps into a folder.

    Boreholes calibrate the depth law, unless one is given, and the depth map honours them. Results already in the
    folder lend their unchanged sites and their manual picks, and are replaced only once all is written.
    """
    folder, named, feedback = Path(folder), named or Columns(), feedback or Feedback()
    if not len(sites):
        raise InputError(f"{sites.name} has no sites.")
    earlier = Store.open(folder / SITES_FILE)
    ours = earlier.meta().get("outputs", []) if earlier else []
    _check_inputs(
        sites, folder, ours, boreholes, borehole_columns, [*covariates, *([dem] if dem else [])], boundary, gis
    )
    with staged_folder(folder) as staging:
        curves = Store.create(staging / f"curves{SIDECAR_SUFFIX}")
        table = find_peaks(sites, settings, gis, curves, earlier, named, feedback.part(0, 0.75), executor)
        plane, calibration = on_plane(table, gis)[1], None
        if boreholes is not None and law is None:
            try:
                calibration = calibrate_tables(boreholes, table, settings, gis, borehole_columns or Columns(), feedback)
                feedback.info(str(calibration))
                write_calibration(calibration, staging / "law.json", staging / "calibration.png")
            except InputError as error:
                feedback.warn(f"No calibration, so the law {settings.depth_law} is used: {error}")
        law = law or (calibration.law if calibration else law_from(settings))
        table = add_depths(table, law, Columns(f0="f0", a0="a0", f0_error="f0_std"), feedback)
        for note in table.notes:
            feedback.info(note)
        holes = placed_boreholes(boreholes, plane, gis, borehole_columns) if boreholes is not None else ()
        inputs = MapInputs(law, holes, tuple(covariates), dem, boundary)
        maps = _maps_and_table(table, settings, inputs, gis, staging, feedback.part(0.75, 0.97))
        (staging / "settings.json").write_text(settings.to_json(), encoding="utf-8")
        gis.write_layer(replace(table, shapes=None), staging / SITES_FILE, "sites")
        store = Store.create(staging / SITES_FILE)
        store.take_from(curves)
        curves.path.unlink()
        if earlier:  # edits made in the dock while this ran
            store.take_from(earlier, curves=False)
        outputs = sorted(path.name for path in staging.iterdir())
        _refuse_foreign(folder, outputs, ours)
        store.set_meta(
            settings=asdict(settings),
            law=law_meta(law),
            calibration=calibration
            and {
                **calibration.summary(),
                "pairs": np.c_[calibration.f0_hz, calibration.depth_m, calibration.f0_error_hz].tolist(),
            },
            id_column=find_column(sites, "id", named) or "",
            source=sites.name,
            created=datetime.now(timezone.utc).strftime("%Y-%m-%d %H:%M UTC"),
            map_inputs=map_inputs_meta(inputs, folder),
            maps=maps,
            outputs=outputs,
            layout=store.layout(),
        )
        if earlier:
            _keep_additions(earlier, staging, feedback)
        feedback.progress(1.0)
    _remove_stale(folder, ours, outputs)
    return Results(table, Store(folder / SITES_FILE))


def redraw_maps(path: Path, gis: Gis, feedback: Feedback | None = None) -> None:
    """Make the maps and ``sites.csv`` again from the sites in a survey's folder as they now are, after a review."""
    results = Results.open(path, gis)
    folder, store = results.folder, results.store
    if not folder or not store:
        raise InputError("These sites have no maps of their own. Map them with 'Interpolate a map'.")
    before = results.meta["outputs"]
    with staged_folder(folder) as staging:
        maps = _maps_and_table(
            results.sites, results.settings, results.map_inputs, gis, staging, feedback or Feedback()
        )
        kept = [name for name in before if name in (SITES_FILE, "settings.json", "law.json", "calibration.png")]
        outputs = sorted([*kept, *(path.name for path in staging.iterdir())])
        _refuse_foreign(folder, outputs, before)
    store.set_meta(maps=maps, outputs=outputs, maps_stale=False)
    _remove_stale(folder, before, outputs)


def _maps_and_table(
    table: Table, settings: Settings, inputs: MapInputs, gis: Gis, staging: Path, feedback: Feedback
) -> dict[str, Any]:
    write_csv(table, staging / "sites.csv")
    try:
        if not np.isfinite(table.positions).any():
            raise InputError(
                "no site has a position. Add columns lon and lat, or name them with --x-column and --y-column."
            )
        return write_maps(table, settings, inputs, gis, staging, feedback)
    except InputError as error:  # the sites' results are worth keeping without maps
        feedback.warn(f"No maps were made: {error}")
        return {"error": str(error)}


def _check_inputs(
    sites: Table,
    folder: Path,
    ours: list[str],
    boreholes: Table | None,
    borehole_columns: Columns | None,
    rasters: list[Path],
    boundary: Table | None,
    gis: Gis,
) -> None:
    """Find out before the long part what would spoil the end."""
    names = [SITES_FILE, "sites.csv", *ours]
    tables = [table.folder / table.name for table in (sites, boreholes, boundary) if table is not None]
    refuse_to_overwrite([folder / name for name in names], [*tables, *rasters])
    _refuse_foreign(folder, names, ours)
    if boreholes is not None:
        needed_column(boreholes, "depth", borehole_columns)
    if boundary is not None:
        boundary_shape(boundary, gis, boundary.crs)
    for path in rasters:
        gis.raster_info(path)


def _refuse_foreign(folder: Path, names: list[str], ours: list[str]) -> None:
    """A site table that hvmap did not write is never replaced: it may be the only copy of someone's field notes."""
    for path in (folder / name for name in names if name not in ours and name.startswith("sites.")):
        if path.exists() and (path.suffix == ".gpkg" or b"hv_key" not in path.read_bytes()[:20_000]):
            raise OutputError(f"{path} was not written by hvmap, and would be overwritten. Choose another folder.")


def _keep_additions(earlier: Store, staging: Path, feedback: Feedback) -> None:
    """Columns and layers that the user added to the earlier results live on in a copy of that file."""
    layout = earlier.layout()
    if added := sorted(set(layout) - set(earlier.meta().get("layout", layout))):
        name = unused_name("earlier_sites", {path.stem.lower() for path in earlier.path.parent.iterdir()}) + ".gpkg"
        earlier.back_up(staging / name)
        feedback.warn(f"{SITES_FILE} had additions of yours, such as {added[0]}. The old file is kept as {name}.")


def _remove_stale(folder: Path, before: list[str], now: list[str]) -> None:
    """A map of the earlier run that this one did not make would pass for a new one."""
    for name in set(before) - set(now):
        try:
            (folder / Path(name).name).unlink(missing_ok=True)
        except OSError as error:
            raise OutputError(f"{folder / name} is out of date, and cannot be removed ({error.strerror}).") from error
