"""A site keeps its feature id for good, and no other site ever gets it.

QGIS holds an unsaved edit, a selection and a relation by feature id. Were the layer numbered anew, they would pass to
other sites.
"""

from __future__ import annotations

import json
import sqlite3
import struct
from collections import defaultdict, deque
from collections.abc import Hashable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Callable, NamedTuple

from ..fields import SITE_FIELD
from .geopackage import geometry_column, id_column, spatial_index
from .schema import PREFIX, SITES_LAYER
from .sql import WAIT_FOR_LOCK_S, columns_of, definitions, has_table, statement, without_triggers

# A GeoPackage geometry is a header, an envelope whose kind stands in the header's flags, and well-known binary.
_HEADER_BYTES = 8
_ENVELOPE_BYTES = (0, 32, 48, 48, 64)


class _Feature(NamedTuple):
    """A row of the site layer. One that a user has added, or that release 0.1.0 wrote, has no key."""

    id: int
    key: str | None
    name: str | None
    place: tuple[float, ...] | None


class _Numbering(NamedTuple):
    """The feature ids of the earlier results."""

    present: dict[str, int]  # by key: of the sites in the layer
    absent: dict[str, int]  # by key: of those that the layer once had
    unkeyed: list[_Feature]
    highest: int  # that was ever given out


def keep_feature_ids(earlier: Path, new: Path, renamed: Mapping[str, str]) -> None:
    """Give the sites in a new GeoPackage the ids that they have in the earlier one, and record them in its store.

    ``renamed`` maps an earlier key to the new one. Without an earlier file, the ids stay 1 to n.
    """
    before = _numbering_in(earlier, renamed)
    with closing(sqlite3.connect(new)) as connection, connection:
        connection.execute("PRAGMA synchronous = OFF")  # the publication flushes the file once it is whole
        connection.execute("BEGIN")
        features = _features(connection)
        ids = _choose_ids(features, before)
        if any(old != chosen for old, chosen in ids.items()):
            _renumber(connection, ids)

        record = {**before.absent, **before.present}
        record.update({feature.key: ids[feature.id] for feature in features if feature.key})
        connection.executemany("INSERT INTO gpkgext_hvmap_features VALUES (?, ?)", record.items())
        # A feature that is added in QGIS takes the next number of this counter.
        highest = max([before.highest, *ids.values()])
        connection.execute("UPDATE sqlite_sequence SET seq = ? WHERE name = ?", (highest, SITES_LAYER))


def _numbering_in(path: Path, renamed: Mapping[str, str]) -> _Numbering:
    if not path.is_file():
        return _Numbering(present={}, absent={}, unkeyed=[], highest=0)
    with closing(sqlite3.connect(path, timeout=WAIT_FOR_LOCK_S)) as connection:
        features = _features(connection)
        recorded = _pairs(connection, f"{PREFIX}features", "site", "id")
        written = _pairs(connection, f"{PREFIX}sites", "site", "rowid")
        counter = _pairs(connection, "sqlite_sequence", "name", "seq").get(SITES_LAYER, 0)

    # The record has the last word, for a program that writes the whole layer anew also numbers it anew.
    given_out = set(recorded.values())
    present: dict[str, int] = {}
    unkeyed = []
    for feature in features:
        is_site = feature.key in written and feature.key not in present  # a pasted copy has its original's key
        if feature.key and is_site and feature.key in recorded:
            present[feature.key] = recorded[feature.key]
        elif feature.id in given_out:
            continue
        elif feature.key and is_site:
            present[feature.key] = feature.id
        else:
            unkeyed.append(feature)
    absent = {key: number for key, number in recorded.items() if key not in present}
    highest = max([counter, *given_out, *(feature.id for feature in features)])
    return _Numbering(_with_new_keys(present, renamed), _with_new_keys(absent, renamed), unkeyed, highest)


def _pairs(connection: sqlite3.Connection, table: str, key: str, number: str) -> dict[str, int]:
    """Read two columns of a table that earlier releases may not have written."""
    if not has_table(connection, table):
        return {}
    return dict(connection.execute(statement("SELECT {}, {} FROM {}", key, number, table)))


def _with_new_keys(ids: dict[str, int], renamed: Mapping[str, str]) -> dict[str, int]:
    unchanged = {key: number for key, number in ids.items() if key not in renamed}
    return {**unchanged, **{new: ids[old] for old, new in renamed.items() if old in ids}}


def _features(connection: sqlite3.Connection) -> list[_Feature]:
    """Read the site layer in the order of its ids."""
    columns = columns_of(connection, SITES_LAYER)
    if not columns:
        return []
    ids = id_column(connection, SITES_LAYER)

    def values(column: str | None) -> dict[int, object]:
        if column is None or column not in columns:
            return {}
        return dict(connection.execute(statement("SELECT {}, {} FROM {}", ids, column, SITES_LAYER)))

    keys = values(SITE_FIELD.name)
    names = values(_name_column(connection))
    geometries = values(geometry_column(connection, SITES_LAYER))
    numbers = connection.execute(statement("SELECT {0} FROM {1} ORDER BY {0}", ids, SITES_LAYER))
    return [_Feature(n, _text(keys.get(n)), _text(names.get(n)), _place(geometries.get(n))) for (n,) in numbers]


def _name_column(connection: sqlite3.Connection) -> str | None:
    if not has_table(connection, f"{PREFIX}meta"):
        return None
    found = connection.execute("SELECT value FROM gpkgext_hvmap_meta WHERE name = 'id_column'").fetchone()
    return _text(json.loads(found[0])) if found else None


def _text(value: object) -> str | None:
    return None if value in (None, "") else str(value)


def _place(geometry: object) -> tuple[float, ...] | None:
    """Read x and y from a point as a GeoPackage stores it. An empty point has none."""
    if not isinstance(geometry, bytes):
        return None
    try:
        envelope = (geometry[3] >> 1) & 0b111
        point = geometry[_HEADER_BYTES + _ENVELOPE_BYTES[envelope] :]
        byte_order = "<" if point[0] else ">"
        _, x, y = struct.unpack_from(f"{byte_order}Idd", point, offset=1)
    except (IndexError, struct.error):
        return None
    return (x, y) if x == x else None


def _choose_ids(features: list[_Feature], before: _Numbering) -> dict[int, int]:
    """Map each feature's id in the new file to the one that it is to have."""
    ids = {feature.id: before.present[feature.key] for feature in features if feature.key in before.present}
    ids.update(_recognised([feature for feature in features if feature.id not in ids], before.unkeyed))
    highest = before.highest
    for feature in features:
        if feature.id in ids:
            continue
        if feature.key in before.absent:
            ids[feature.id] = before.absent[feature.key]
        else:
            highest += 1
            ids[feature.id] = highest
    return ids


def _recognised(sites: list[_Feature], unkeyed: list[_Feature]) -> dict[int, int]:
    """Pair sites with earlier features that have no key: by name and place, else by either. Equals pair in order."""
    marks: list[Callable[[_Feature], Hashable]] = [
        lambda feature: (feature.name, feature.place),
        lambda feature: feature.name,
        lambda feature: feature.place,
    ]
    ids: dict[int, int] = {}
    for mark_of in marks:
        paired = set(ids.values())
        waiting: dict[Hashable, deque[int]] = defaultdict(deque)
        for feature in unkeyed:
            if feature.id not in paired and mark_of(feature) is not None:
                waiting[mark_of(feature)].append(feature.id)
        for site in sites:
            if site.id not in ids and waiting.get(mark_of(site)):
                ids[site.id] = waiting[mark_of(site)].popleft()
    return ids


def _renumber(connection: sqlite3.Connection, ids: dict[int, int]) -> None:
    """Change the ids in the site layer and in its spatial index."""
    change = statement("UPDATE {0} SET {1} = ? WHERE {1} = ?", SITES_LAYER, id_column(connection, SITES_LAYER))
    moving = [(old, new) for old, new in ids.items() if old != new]
    # They first move beyond all others, so that no two features ever have the same id.
    beyond = max([*ids, *ids.values()])
    with without_triggers(connection, definitions(connection, "trigger", SITES_LAYER)):
        connection.executemany(change, [(beyond + old, old) for old, _ in moving])
        connection.executemany(change, [(new, beyond + old) for old, new in moving])
    if index := spatial_index(connection, SITES_LAYER):
        boxes = connection.execute(statement("SELECT * FROM {}", index)).fetchall()
        connection.execute(statement("DELETE FROM {}", index))
        rows = [(ids[old], *box) for old, *box in boxes]
        connection.executemany(statement("INSERT INTO {} VALUES (?, ?, ?, ?, ?)", index), rows)
