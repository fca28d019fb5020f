"""Release 0.1.0 stored a survey's results but not its inputs. They are worked out from the results."""

from __future__ import annotations

import json
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import FloatArray
from ..errors import HvmapError
from ..feedback import Feedback
from ..fields import FIELDS
from ..geo.gis import Gis
from ..geo.positions import LOCAL, on_plane
from ..ground.laws import law_from
from ..inputs.listing import ListedSite, Listing
from ..inputs.map_inputs import copies_from_map_inputs
from ..inputs.origin import InputCopy, Origin, as_named
from ..inputs.reader import TableReader
from ..inputs.roster import keys_in, site_keys
from ..inputs.site_tables import SiteTable, SiteTables
from ..settings import Settings
from ..steps.curves import Reading, reading_of
from ..storage.facts import CalibrationFacts
from ..storage.schema import SITES_LAYER
from ..storage.store import SiteState, Store
from ..tables.cells import is_missing
from ..tables.read import read_table
from ..tables.references import Found
from ..tables.roles import Columns, find_column, name_column, with_roles
from ..tables.table import Row, Table, tidy
from ..tables.write import with_coordinates
from ..workers.site import label_of
from .deciding import reading_from_row
from .memory import POSITION
from .notes import place_of
from .state import CSV_FILE, State
from .typed_cells import written_f0

_SEARCHED_FOLDERS = 200  # in the survey's folder, and in that above it


def recall(state: State, store: Store, layer: Table, gis: Gis, feedback: Feedback) -> None:
    """Fill in the state of results that have no memory."""
    facts = state.facts
    layer = with_roles(layer, Columns(id=facts.id_column if facts.id_column in layer.columns else ""))
    written = [column for column in layer.columns if facts.layout is None or f"{SITES_LAYER}.{column}" in facts.layout]
    table = _as_given(layer, [column for column in written if column not in FIELDS], facts.source or layer.name)
    named = replace(_columns_used(table, layer, store), id=find_column(table, "id") or "")
    table = with_roles(table, named)
    keys = site_keys(layer)
    file_column = find_column(table, "file")
    references = table.values(file_column or name_column(table))

    readings = []
    labels = []  # the names and sizes of each site's files
    for key, row, reference in zip(keys, layer.rows, references):
        reading, label = _recalled_reading(state.sites.get(key), key, row, reference, store)
        readings.append(reading)
        labels.append(label)
    sites = tuple(ListedSite(reading.reference, None if reading.key else reading.fields) for reading in readings)
    matched_by = name_column(table) if not file_column and any(labels) else ""
    found = _found_again(Listing(table, sites, matched_by), named, labels, state, gis)
    state.memory = replace(state.memory, sites=SiteTables((found,)))
    _recall_inputs(state, layer, gis, feedback)

    in_csv = _fields_in_csv(state.folder, layer, facts.id_column)
    state.sites = {}
    for key, row, xy, reading in zip(keys, with_coordinates(layer).rows, layer.positions, readings):
        now = {name: value for name, value in row.items() if name in written or name not in layer.columns}
        now.update({"f0": written_f0(row), POSITION: place_of(xy)})
        state.sites[key] = SiteState(reading.stored(), written={**now, **in_csv.get(key, {})}, since=now)
    state.losses.append("the format of hvmap 0.1.0, which cannot open the new ones")


def _recalled_reading(stored: SiteState | None, key: str, row: Row, cell: Any, store: Store) -> tuple[Reading, str]:
    """Give a site's reading, and the label of its files if it has a curve. ``cell`` is what names its record."""
    reading = Reading.restored(stored.reading) if stored and stored.reading else reading_from_row(row)
    reference = "" if is_missing(cell) or reading.fields.picked_by == "table" else str(cell)
    entry = store.entry(reading.key)
    if entry is None:
        return replace(reading, reference=reading.reference or reference), ""
    return reading_of(entry, Settings(**json.loads(entry.settings)), reference or key), entry.source


def _as_given(layer: Table, columns: list[str], name: str) -> Table:
    """Rebuild the site table from its columns in the layer. Those that gave way to a field get their titles back."""
    titles = {}
    for column in columns:
        original = column.removesuffix("_in")
        titles[column] = original if original.lower() in FIELDS else column
    rows = [{titles[column]: row[column] for column in columns} for row in layer.rows]
    table = replace(layer, name=name, columns=tuple(titles.values()), rows=rows, roles=None)
    return with_roles(table, Columns(id=titles.get(find_column(layer, "id") or "", "")))


def _columns_used(table: Table, layer: Table, store: Store) -> Columns:
    """Find out which columns had been named: those that hold what was used, and would not be recognised."""
    x = _column_holding(table, layer.positions[:, 0], tolerance=1e-9)
    y = _column_holding(table, layer.positions[:, 1], tolerance=1e-9)
    usual_x = (find_column(table, "x"), find_column(table, "longitude"))
    usual_y = (find_column(table, "y"), find_column(table, "latitude"))
    named = Columns()
    if x and y and (x not in usual_x or y not in usual_y):
        named = Columns(x=x, y=y)

    for row, key in zip(table.rows, layer.values("hv_key")):
        entry = store.entry(key) if key else None
        if entry:
            first_file = json.loads(entry.source)[0][0]
            column = next((column for column in table.columns if str(row[column]).endswith(first_file)), "")
            return named if column == find_column(table, "file") else replace(named, file=column)

    stated = [written_f0(row) if row.get("picked_by") == "table" else None for row in layer.rows]
    column = _column_holding(table, np.array(stated, dtype=float), tolerance=1e-4)
    return named if column == find_column(table, "f0") else replace(named, f0=column)


def _column_holding(table: Table, values: FloatArray, tolerance: float) -> str:
    """Find the first column that has most of some values, to within a share of each. Empty if there is none."""
    known = np.isfinite(values)
    if not known.any():
        return ""
    for column in table.columns:
        if np.isclose(table.numbers(column)[0][known], values[known], rtol=tolerance, atol=0).mean() > 0.5:
            return column
    return ""


def _fields_in_csv(folder: Path, layer: Table, id_column: str) -> dict[str, Row]:
    """Read hvmap's fields in ``sites.csv``, which are behind those of the layer where sites were edited since."""
    try:
        table = read_table(folder / CSV_FILE)
        keys = keys_in(table, id_column, layer)
    except HvmapError:
        return {}
    rows = {}
    for key, row in zip(keys, table.rows):
        rows[key] = {name: value for name, value in row.items() if name in FIELDS}
        rows[key]["f0"] = written_f0(row)
    return rows


def _found_again(listing: Listing, named: Columns, labels: list[str], state: State, gis: Gis) -> SiteTable:
    """Look for the site table, of which only the name was stored.

    A folder near by is its own if the records there have the stored sizes. The table's file is followed from then on
    if it still gives most of the sites alike.
    """
    home = state.folder.resolve()
    name = listing.table.name
    reader = TableReader(home, gis, state.memory.settings, Feedback())
    how = Origin(crs=listing.table.crs or LOCAL, named=as_named(vars(named)))
    for folder in _folders_near(home):
        with suppress(HvmapError, OSError):
            source = folder if folder.name == name else folder / name  # a folder of records, or a table
            if source != folder and not source.is_file():
                continue
            here = replace(listing, table=replace(listing.table, folder=folder))
            if any(labels) and not _has_the_records(here, labels):
                continue
            with suppress(HvmapError):
                now = reader.sites(source, how)
                if _share_alike(now.value, listing) >= 0.5:
                    stamp = "not known" if now.origin.stamp else ""  # so that a folder of records is listed again
                    return InputCopy(here, replace(now.origin, stamp=stamp))
            if any(labels):
                return InputCopy(here)
    return InputCopy(replace(listing, table=replace(listing.table, folder=home / "records-not-known")))


def _folders_near(home: Path) -> list[Path]:
    folders = [home.parent, home, Path.cwd(), home.parent.parent]
    with suppress(OSError):
        folders += [
            path
            for parent in (home.parent, home)
            for path in sorted(parent.iterdir())[:_SEARCHED_FOLDERS]
            if path.is_dir()
        ]
    return folders


def _has_the_records(listing: Listing, labels: list[str]) -> bool:
    """Tell whether most of the files that are found have the stored names and sizes."""
    same = [
        label_of(files) == label for files, label in zip(listing.files, labels) if label and isinstance(files, Found)
    ]
    return 2 * sum(same) > len(same)


def _share_alike(found: Listing, recalled: Listing) -> float:
    """Give the share of the recalled sites that a table gives alike. It may be corrected, or be another survey's."""
    # Sites with records may have taken their positions from the headers.
    by_position = found.table.xy is not None or not any(site.reference for site in recalled.sites)

    def marks(listing: Listing) -> list[tuple[float | None, str, float | None]]:
        result = []
        for site, x in zip(listing.sites, listing.table.positions[:, 0].tolist()):
            f0 = site.stated.f0 if site.stated else None
            result.append((tidy(x, 9) if by_position else None, site.reference, tidy(f0, 4)))
        return result

    in_table = set(marks(found))
    return float(np.mean([mark in in_table for mark in marks(recalled)]))


def _recall_inputs(state: State, layer: Table, gis: Gis, feedback: Feedback) -> None:
    """Let boreholes that took their f0 from the sites go on doing so. Any other calibration stays as it was fitted."""
    xy, plane = on_plane(layer, gis)
    inputs = copies_from_map_inputs(state.facts.map_inputs, state.folder, plane)
    law_of_settings = law_from(state.memory.settings)
    law = state.facts.law or law_of_settings
    holes = inputs.values().boreholes
    calibration = state.facts.calibration
    can_be_refitted = bool(calibration and holes and _took_from_sites(calibration, holes, layer, xy))
    if can_be_refitted and law.units:
        feedback.warn("The boreholes' units were not stored, so the law stays as it was. Give the boreholes again.")
        can_be_refitted = False
    if law != law_of_settings and not can_be_refitted:
        inputs = inputs.with_copies("law", [InputCopy(law)])
    state.memory = replace(state.memory, inputs=inputs)


def _took_from_sites(calibration: CalibrationFacts, holes: Table, sites: Table, xy: FloatArray) -> bool:
    """Tell whether most calibrated pairs are a borehole's depth with its nearest site's f0, picked or automatic."""
    from_sites = set()
    for place, depth in zip(holes.positions, holes.values("depth")):
        distance = np.nan_to_num(np.hypot(*(xy - place).T), nan=np.inf)
        nearest = sites.rows[int(distance.argmin())]
        from_sites |= {(nearest.get("f0"), depth), (nearest.get("f0_auto"), depth)}
    pairs = list(zip(calibration.f0_hz.tolist(), calibration.depth_m.tolist()))
    return 2 * sum(pair in from_sites for pair in pairs) > len(pairs)
