"""A survey's memory as the store holds it. The names in quotes here are part of the stored format."""

from __future__ import annotations

import json
import os
from dataclasses import replace
from pathlib import Path
from typing import Any, Callable

import numpy as np

from ..errors import require
from ..ground.calibration import law_from_json
from ..settings import Settings
from ..tables.roles import Columns
from ..tables.table import Table
from .inputs import Held, Origin
from .memory import Memory
from .results import law_meta, places_of
from .sources import Listing, Wanted

_ROLES = ("id", "file", "x", "y", "elevation", "f0", "a0", "f0_error", "depth", "unit")


def stored_memory(memory: Memory, folder: Path) -> dict[str, Any]:
    """All but the settings, which stand among the store's facts."""

    def origin(how: Origin) -> dict[str, Any]:
        named = {role: getattr(how.named, role) for role in _ROLES}
        reading = {"crs": how.crs, "encoding": how.encoding, "named": named, "selection": how.selection}
        places = places_of(how.path or how.places[-1], folder) if how.places else []
        return {"places": places, "followed": how.followed, "stamp": how.stamp, "positions": how.positions, **reading}

    def table(value: Table) -> dict[str, Any]:
        return {
            "name": value.name,
            "columns": value.columns,
            "rows": [[row.get(column) for column in value.columns] for row in value.rows],
            "lines": value.lines,
            "folder": places_of(value.folder, folder),
            "xy": None if value.xy is None else np.where(np.isfinite(value.xy), value.xy, None).tolist(),
            "crs": value.crs,
            "shapes": value.shapes and [shape and shape.__geo_interface__ for shape in value.shapes],
            "notes": value.notes,
            "problems": list(value.problems.items()),
            "roles": value.roles,
        }

    def listing(value: Listing) -> dict[str, Any]:
        wanted = [[one.reference, one.fields] for one in value.wanted]
        return {
            "table": table(value.table),
            "wanted": wanted,
            "matched_by": value.matched_by,
            "superseded": sorted(value.superseded),
        }

    def held(one: Held[Any] | None, form: Callable[[Any], Any]) -> dict[str, Any] | None:
        return {"value": form(one.value), "origin": origin(one.origin)} if one else None

    return {
        "sites": [held(one, listing) for one in memory.sites],
        "boreholes": held(memory.boreholes, table),
        "law": held(memory.law, law_meta),
        "dem": memory.dem and origin(memory.dem),
        "covariates": [origin(one) for one in memory.covariates],
        "boundary": held(memory.boundary, table),
        "profiles": held(memory.profiles, table),
        "classes": held(memory.classes, table),
        "own": memory.own,
        "notes": memory.notes,
        "note_columns": memory.note_columns,
    }


def candidates(places: list[str], folder: Path) -> tuple[Path, ...]:
    """Where a remembered file may be: beside the survey as it was, which may have moved, and then where it was."""
    return tuple(dict.fromkeys(Path(os.path.normpath(folder.resolve() / place)) for place in reversed(places)))


def restored_memory(stored: dict[str, Any], settings: Settings, folder: Path) -> Memory:
    """The inverse of ``stored_memory``."""

    def origin(how: dict[str, Any]) -> Origin:
        places, named = candidates(how["places"], folder), Columns(**how["named"])
        return Origin(
            places,
            how["followed"],
            how["crs"],
            how["encoding"],
            named,
            how["stamp"],
            how["selection"],
            how.get("positions", ""),
        )

    def table(value: dict[str, Any]) -> Table:
        folders, columns = candidates(value["folder"], folder)[::-1], tuple(value["columns"])
        found = Table(value["name"], columns, [dict(zip(columns, row)) for row in value["rows"]], value["lines"])
        return replace(
            found,
            folder=next((place for place in folders if place.is_dir()), folders[0]),
            xy=None if value["xy"] is None else np.array(value["xy"], dtype=float).reshape(-1, 2),
            crs=value["crs"],
            shapes=value["shapes"] and [shape and _shape(shape) for shape in value["shapes"]],
            notes=tuple(value["notes"]),
            problems=dict(value["problems"]),
            roles=value["roles"],
        )

    def listing(value: dict[str, Any]) -> Listing:
        return Listing(
            table(value["table"]),
            tuple(Wanted(*one) for one in value["wanted"]),
            value["matched_by"],
            frozenset(value["superseded"]),
        )

    def held(one: dict[str, Any], form: Callable[[Any], Any]) -> Held[Any]:
        return Held(form(one["value"]), origin(one["origin"]))

    return Memory(
        settings=settings,
        sites=tuple(held(one, listing) for one in stored["sites"]),
        boreholes=stored["boreholes"] and held(stored["boreholes"], table),
        law=stored["law"] and held(stored["law"], lambda law: law_from_json(json.dumps(law))),
        dem=stored["dem"] and origin(stored["dem"]),
        covariates=tuple(map(origin, stored["covariates"])),
        boundary=stored["boundary"] and held(stored["boundary"], table),
        **{name: held(stored[name], table) for name in ("profiles", "classes") if stored.get(name)},
        own=stored["own"],
        notes=stored["notes"],
        note_columns=tuple(stored["note_columns"]),
    )


def _shape(geojson: dict[str, Any]) -> Any:
    require("shapely", "read the survey's boundary")
    from shapely.geometry import shape

    return shape(geojson)
