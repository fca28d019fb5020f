"""What a run would make of its inputs, found without the long work."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import HvmapError
from ..feedback import Feedback
from ..formats.model import Curve
from ..formats.site import decode_site, is_long, load_files
from ..geo.gis import Gis
from ..settings import Settings
from ..steps.depth import needed_column
from ..tables.account import log_notes, log_reading
from ..tables.nondata import data_rows
from ..tables.references import Found
from ..tables.roles import site_names
from ..tables.table import Row, Table, tidy
from .inputs import Door
from .requests import Request
from .sources import duplicate_ids, site_settings

_EMPTY = dict.fromkeys(("files", "channels", "rate_hz", "length_s", "x", "y", "crs"))


def check_inputs(request: Request, gis: Gis, feedback: Feedback) -> Table:
    """A row for each site: its files, channels, rate, length and position, whether it can be used, and every doubt."""
    settings = Settings().updated(request.values)
    door = Door(Path(request.sites, "-") if isinstance(request.sites, Path) else Path("-"), gis, settings, feedback)
    how = request.origin(request.sites)
    listing = door.sites(request.sites, how).value
    table = listing.table
    if request.boreholes is not None:
        holes = data_rows(
            door.points(request.boreholes, replace(how, named=request.borehole_columns, positions="")).value
        )
        needed_column(holes, "depth", request.borehole_columns)
        log_reading(holes, ("id", "depth", "f0"), feedback, request.borehole_columns)
        log_notes(holes, feedback)
    own, doubled, rows = site_settings(table, settings, {}, feedback), duplicate_ids(table, request.named), []
    for index, (name, files, (x, y)) in enumerate(zip(site_names(table), listing.files, table.positions.tolist())):
        feedback.progress(index / len(table))
        found, doubts = _site(files, own[index])
        row = {"site": name, **_EMPTY, **found, **({"x": x, "y": y, "crs": table.crs or "local"} if x == x else {})}
        doubts += filter(None, [table.problems.get(index), doubled.get(index)])
        doubts += ["It has no position."] * (row["x"] is None and index not in table.problems)
        rows.append({**row, "doubts": " ".join(doubts)})
    return Table.of(f"check of {table.name}", rows, xy=table.xy, crs=table.crs)


def _site(files: Found | Row, settings: Settings | str) -> tuple[Row, list[str]]:
    if not isinstance(files, Found):
        usable = files["quality"] != "failed"
        stated = f"f0 {files['f0']:.4g} Hz, from the table" if files.get("f0") else None
        return {"channels": stated, "usable": usable}, [files["message"]] * (not usable)
    row: Row = {"files": "; ".join(path.name for path in files.paths)}
    if isinstance(settings, str):
        return {**row, "usable": False}, [settings]
    try:
        source = decode_site(load_files(files.paths, files.listed, is_long(files.paths)), settings)
    except HvmapError as error:
        return {**row, "usable": False}, [str(error)]
    doubts = [*source.notes, *(f"{damage}." for damage in source.damage)]
    if isinstance(source, Curve):
        row["channels"] = "a curve from {:.3g} to {:.3g} Hz".format(*source.frequency_hz[np.array([0, -1])])
        return {**row, "usable": True}, doubts
    row.update(channels=source.channels, rate_hz=tidy(source.rate_hz), length_s=tidy(source.duration_s))
    if source.position:
        row.update(x=source.position.longitude, y=source.position.latitude, crs="EPSG:4326")
    return {**row, "usable": True}, [*doubts, *source.doubts]


def check_lines(checked: Table) -> list[str]:
    """A line for each site, one under it for its doubts, and a sum."""
    lines = []
    for row in checked.rows:
        timing = f"{row['rate_hz']:g} Hz, {row['length_s'] / 60:.3g} min" if row["rate_hz"] else ""
        place = "" if row["x"] is None else f"at {row['x']:.9g}, {row['y']:.9g}"
        lines.append(f"{row['site']}: " + " | ".join(filter(None, [row["files"], row["channels"], timing, place])))
        lines += [f"    {'Doubt' if row['usable'] else 'Cannot be used'}: {row['doubts']}"] * bool(row["doubts"])
    usable = [row for row in checked.rows if row["usable"]]
    doubtful = sum(bool(row["doubts"]) for row in usable)
    return [*lines, f"{len(usable)} of {len(checked)} sites can be used, {doubtful} of them with a doubt."]
