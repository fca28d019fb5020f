"""Release 0.1.0 stored a survey's results but not its inputs. They are worked out from the results."""

from __future__ import annotations

import json
from contextlib import suppress
from dataclasses import replace
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import FloatArray
from ..errors import HvmapError
from ..feedback import Feedback
from ..fields import FIELDS
from ..geo.gis import Gis
from ..geo.positions import on_plane
from ..ground.laws import law_from
from ..settings import Settings
from ..storage.schema import SITES_LAYER
from ..storage.store import SiteState, Store
from ..tables.cells import is_missing
from ..tables.read import read_table
from ..tables.references import Found
from ..tables.roles import Columns, find_column, name_column, with_roles
from ..tables.table import Row, Table, tidy
from ..tables.write import with_coordinates
from ..workers.site import label_of
from .inputs import Door, Held, Origin
from .memory import POSITION
from .memory_format import candidates
from .readings import Reading, reading_of
from .results import Results
from .review import stated_reading, written_f0
from .roster import keys_in, site_keys
from .sources import Listing, Wanted
from .state import State


def recall(state: State, store: Store, layer: Table, gis: Gis, feedback: Feedback) -> None:
    """Fill in the state of results that have no memory."""
    layout, id_column = state.meta.get("layout"), state.meta.get("id_column", "")
    layer = with_roles(layer, Columns(id=id_column if id_column in layer.columns else ""))
    ours = [column for column in layer.columns if layout is None or f"{SITES_LAYER}.{column}" in layout]
    table = _as_given(layer, [column for column in ours if column not in FIELDS], state.meta.get("source", layer.name))
    named = replace(_columns_used(table, layer, store), id=find_column(table, "id") or "")
    table = with_roles(table, named)
    keys, column = site_keys(layer), find_column(table, "file")
    readings, labels = [], []
    for key, row, given in zip(keys, layer.rows, table.rows):
        stored = state.sites.get(key)
        reading = Reading(**stored.reading) if stored and stored.reading else stated_reading(row)
        reference = given.get(column or name_column(table))
        reference = "" if is_missing(reference) or reading.fields.get("picked_by") == "table" else str(reference)
        if entry := store.entry(reading.key):
            reading = reading_of(entry, Settings(**json.loads(entry[2])), reference or key)
        readings.append(replace(reading, reference=reading.reference or reference))
        labels.append(entry and entry[1])
    wanted = tuple(Wanted(reading.reference, None if reading.key else reading.fields) for reading in readings)
    listing = Listing(table, wanted, "" if column else name_column(table) * any(labels))
    state.memory = replace(state.memory, sites=(_found_again(listing, named, labels, state, gis),))
    _recall_ground(state, Results(layer, store), gis, feedback)
    published = _published(state.folder, layer, id_column)
    state.sites = {}
    for key, row, xy, reading in zip(keys, with_coordinates(layer).rows, layer.positions.tolist(), readings):
        now = {name: value for name, value in row.items() if name in ours or name not in layer.columns}
        now.update({"f0": written_f0(row), POSITION: xy if xy[0] == xy[0] else None})
        state.sites[key] = SiteState(reading.stored(), {**now, **published.get(key, {})}, now)
    state.losses.append("the format of hvmap 0.1.0, which cannot open the new ones")


def _as_given(layer: Table, columns: list[str], name: str) -> Table:
    """The site table's own columns, with their own names where hvmap had put its fields in their place."""
    names = {
        column: column[:-3] if column.endswith("_in") and column[:-3].lower() in FIELDS else column
        for column in columns
    }
    rows = [{names[column]: row[column] for column in columns} for row in layer.rows]
    table = replace(layer, name=name, columns=tuple(names.values()), rows=rows, roles=None)
    id_column = find_column(layer, "id")
    return with_roles(table, Columns(id=names.get(id_column or "", "")))


def _columns_used(table: Table, layer: Table, store: Store) -> Columns:
    """Which columns had been named is not stored either. They are those that hold what was used."""

    def holding(values: FloatArray, tolerance: float) -> str:
        known = np.isfinite(values)
        fit = {
            c: np.isclose(table.numbers(c)[0][known], values[known], rtol=tolerance, atol=0).mean()
            for c in table.columns
            if known.any()
        }
        return next((column for column, share in fit.items() if share > 0.5), "")

    stated = [written_f0(row) if row.get("picked_by") == "table" else None for row in layer.rows]
    named = {"x": holding(layer.positions[:, 0], 1e-9), "y": holding(layer.positions[:, 1], 1e-9)}
    named = {**(named if all(named.values()) else {}), "f0": holding(np.array(stated, dtype=float), 1e-4)}
    index, entry = next(
        ((i, entry) for i, key in enumerate(layer.values("hv_key")) if key and (entry := store.entry(key))), (0, None)
    )
    if entry:
        file = json.loads(entry[1])[0][0]
        named.update(f0="", file=next((c for c in table.columns if str(table.rows[index][c]).endswith(file)), ""))
    usual = {"x": ("x", "longitude"), "y": ("y", "latitude"), "f0": ("f0",), "file": ("file",)}
    odd = {role for role, name in named.items() if name not in (find_column(table, one) for one in usual[role])}
    return Columns(**{role: name for role, name in named.items() if role in odd or (role in "xy" and odd & {"x", "y"})})


def _published(folder: Path, layer: Table, id_column: str) -> dict[str, Row]:
    """hvmap's fields in ``sites.csv``, which are behind those of the layer where sites were edited since."""
    with suppress(HvmapError):
        table = read_table(folder / "sites.csv")
        rows = [{**{name: row[name] for name in row if name in FIELDS}, "f0": written_f0(row)} for row in table.rows]
        return dict(zip(keys_in(table, id_column, layer), rows))
    return {}


def _found_again(listing: Listing, named: Columns, labels: list[Any], state: State, gis: Gis) -> Held[Listing]:
    """Only the table's name was stored. A folder near by is its own if the records there have the stored sizes."""
    home, table = state.folder.resolve(), listing.table
    near = [home.parent, home, Path.cwd(), home.parent.parent]
    with suppress(OSError):
        near += [path for parent in near[:2] for path in sorted(parent.iterdir())[:200] if path.is_dir()]
    for folder in near:
        with suppress(HvmapError, OSError):
            if not (folder / table.name).is_file() and folder.name != table.name:
                continue
            here = replace(listing, table=replace(table, folder=folder))
            sizes = [
                label_of(files) == label
                for files, label in zip(here.files, labels)
                if label and isinstance(files, Found)
            ]
            if any(labels) and not (sizes and np.mean(sizes) > 0.5):
                continue
            with suppress(HvmapError):
                how = Origin(crs=table.crs or "local", named=named)
                source = folder if folder.name == table.name else folder / table.name
                held = Door(home, gis, state.memory.settings, Feedback()).sites(source, how)
                if _share_alike(held.value, listing) >= 0.5:
                    return Held(here, replace(held.origin, stamp=held.origin.stamp and "not known"))
            if any(labels):
                return Held(here)
    return Held(replace(listing, table=replace(table, folder=home / "records-not-known")))


def _share_alike(found: Listing, recalled: Listing) -> float:
    """Of the recalled sites, those that a table gives alike: it may have been corrected, or be another survey's."""

    def marks(listing: Listing, placed: bool) -> list[tuple[Any, ...]]:
        places = [tidy(value, 9) for value in listing.table.positions[:, 0].tolist()] if placed else repeat(None)
        return [(x, one.reference, tidy((one.fields or {}).get("f0"), 4)) for x, one in zip(places, listing.wanted)]

    placed = found.table.xy is not None or not any(wanted.reference for wanted in recalled.wanted)
    theirs = set(marks(found, placed))
    return float(np.mean([mark in theirs for mark in marks(recalled, placed)]))


def _recall_ground(state: State, results: Results, gis: Gis, feedback: Feedback) -> None:
    """Boreholes that took their f0 from the sites go on doing so. Any other calibration stays as it was fitted."""
    inputs, stored, calibration = results.map_inputs, state.meta.get("map_inputs", {}), state.meta.get("calibration")
    xy, plane = on_plane(results.sites, gis)
    rows = [{"name": hole.name, "depth": hole.depth_m} for hole in inputs.boreholes]
    holes = Table.of("boreholes", rows, xy=np.array([(h.x, h.y) for h in inputs.boreholes]).reshape(-1, 2), crs=plane)
    joined = bool(calibration and rows and _took_from_sites(calibration["pairs"], holes, results.sites, xy))
    if joined and inputs.law.units:
        feedback.warn("The boreholes' units were not stored, so the law stays as it was. Give the boreholes again.")
    fixed = inputs.law != law_from(state.memory.settings) and (not joined or bool(inputs.law.units))

    def raster(places: list[str]) -> Origin:
        return Origin(candidates(places, state.folder), followed=True)

    state.memory = replace(
        state.memory,
        boreholes=Held(holes) if rows else None,
        law=Held(inputs.law) if fixed else None,
        dem=raster(stored["dem"]) if stored.get("dem") else None,
        covariates=tuple(map(raster, stored.get("covariates", []))),
        boundary=Held(inputs.boundary) if inputs.boundary is not None else None,
    )


def _took_from_sites(pairs: list[list[float]], holes: Table, sites: Table, xy: Any) -> bool:
    """Whether most calibrated pairs are a borehole's depth with its nearest site's f0, picked or automatic."""
    found = set()
    for place, depth in zip(holes.positions, holes.values("depth")):
        row = sites.rows[int(np.nan_to_num(np.hypot(*(xy - place).T), nan=np.inf).argmin())]
        found |= {(row.get(name), depth) for name in ("f0", "f0_auto")}
    return 2 * sum((f0, depth) in found for f0, depth, _ in pairs) > len(pairs)
