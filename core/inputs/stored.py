"""Origins, tables and site tables as the store holds them. The keys in quotes here are part of the stored format."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import require
from ..fields import SiteRecord
from ..tables.table import Table
from .listing import ListedSite, Listing
from .origin import InputCopy, Origin, as_named, candidates, places_of

Stored = Mapping[str, Any]  # a JSON object


def stored_origin(origin: Origin, folder: Path) -> Stored:
    """Store an origin. ``folder`` is the survey's, here and below."""
    return {
        "places": places_of(origin.path or origin.places[-1], folder) if origin.places else [],
        "followed": origin.followed,
        "stamp": origin.stamp,
        "positions": origin.positions,
        "crs": origin.crs,
        "encoding": origin.encoding,
        "named": origin.named,
        "selection": origin.selection,
    }


def restored_origin(stored: Stored, folder: Path) -> Origin:
    return Origin(
        places=candidates(stored["places"], folder),
        followed=stored["followed"],
        crs=stored["crs"],
        encoding=stored["encoding"],
        named=as_named(stored["named"]),
        stamp=stored["stamp"],
        selection=stored["selection"],
        positions=stored.get("positions", ""),
    )


def stored_table(table: Table, folder: Path) -> Stored:
    xy = None
    if table.xy is not None:
        cells = table.xy.astype(object)
        cells[~np.isfinite(table.xy)] = None
        xy = cells.tolist()
    shapes = None
    if table.shapes is not None:
        shapes = [shape.__geo_interface__ if shape else None for shape in table.shapes]
    return {
        "name": table.name,
        "columns": table.columns,
        "rows": [[row.get(column) for column in table.columns] for row in table.rows],
        "lines": table.lines,
        "folder": places_of(table.folder, folder),
        "xy": xy,
        "crs": table.crs,
        "shapes": shapes,
        "notes": table.notes,
        "problems": list(table.problems.items()),
        "roles": table.roles,
    }


def restored_table(stored: Stored, folder: Path) -> Table:
    columns = tuple(stored["columns"])
    homes = candidates(stored["folder"], folder)[::-1]
    shapes = None
    if stored["shapes"] is not None:
        shapes = [restored_shape(shape) if shape else None for shape in stored["shapes"]]
    return Table(
        name=stored["name"],
        columns=columns,
        rows=[dict(zip(columns, row)) for row in stored["rows"]],
        lines=stored["lines"],
        folder=next((home for home in homes if home.is_dir()), homes[0]),
        xy=None if stored["xy"] is None else np.array(stored["xy"], dtype=float).reshape(-1, 2),
        crs=stored["crs"],
        shapes=shapes,
        notes=tuple(stored["notes"]),
        problems=dict(stored["problems"]),
        roles=stored["roles"],
    )


def restored_shape(geojson: Stored) -> Any:
    """Make a shapely geometry of GeoJSON."""
    require("shapely", "read the survey's boundary")
    from shapely.geometry import shape

    return shape(geojson)


def stored_sites(copy: InputCopy[Listing], folder: Path) -> Stored:
    listing = copy.value
    value = {
        "table": stored_table(listing.table, folder),
        "wanted": [[site.reference, site.stated.filled_cells() if site.stated else None] for site in listing.sites],
        "matched_by": listing.matched_by,
        "superseded": sorted(listing.superseded),
    }
    return {"value": value, "origin": stored_origin(copy.origin, folder)}


def restored_sites(stored: Stored, folder: Path) -> InputCopy[Listing]:
    value = stored["value"]
    sites = [ListedSite(reference, SiteRecord.of(cells) if cells else None) for reference, cells in value["wanted"]]
    listing = Listing(
        table=restored_table(value["table"], folder),
        sites=tuple(sites),
        matched_by=value["matched_by"],
        superseded=frozenset(value["superseded"]),
    )
    return InputCopy(listing, restored_origin(stored["origin"], folder))
