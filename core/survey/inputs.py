"""A survey's inputs, each held as a copy and, where it is a file, followed there."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Callable, Generic, TypeVar

import numpy as np

from ..errors import HvmapError, InputError, MissingPackageError, SettingError
from ..feedback import Feedback
from ..geo.gis import WGS84, Gis, moved
from ..geo.positions import LOCAL, located, open_table
from ..ground.calibration import read_law
from ..ground.laws import DepthLaw
from ..settings import Settings
from ..storage.publication import EARLIER
from ..tables.cells import same_cell
from ..tables.folder import sites_from_folder
from ..tables.nondata import data_rows
from ..tables.references import data_files
from ..tables.roles import Columns
from ..tables.table import Table
from ..tables.waypoints import WAYPOINT_SUFFIXES
from .readings import stamp_of
from .roster import are_related
from .sources import Listing, listing_of

Value = TypeVar("Value")


@dataclass(frozen=True)
class Origin:
    """Where an input came from, and how to read it again. Of several ``places`` the last is where it was given."""

    places: tuple[Path, ...] = ()
    followed: bool = False
    crs: str = ""
    encoding: str = ""
    named: Columns = Columns()  # noqa: RUF009
    stamp: str = ""  # of the files in a folder of records
    selection: bool = False  # some features of a layer, which correct the sites of their names
    positions: str = ""  # a file of waypoints for a folder of records, as a path from that folder

    @property
    def path(self) -> Path | None:
        return next((place for place in self.places if place.exists()), None)

    def is_at(self, other: Origin) -> bool:
        return bool(set(self.places) & set(other.places))


@dataclass(frozen=True, eq=False)
class Held(Generic[Value]):
    value: Value
    origin: Origin = Origin()


@dataclass(frozen=True)
class Door:
    """Reads the inputs of the survey in ``folder``. An input is a path, or a table that is already open."""

    folder: Path
    gis: Gis
    settings: Settings
    feedback: Feedback

    def sites(self, source: Any, how: Origin) -> Held[Listing]:
        if isinstance(source, (str, os.PathLike)) and Path(source).is_dir():
            how = replace(how, stamp=stamp_of(self._records_in(Path(source), how)))
        elif how.positions:
            raise SettingError("A file of positions goes with a folder of records. A table has its own.")
        held = self.points(source, how)
        if not len(held.value):
            raise InputError(f"{held.value.name} has no sites.")
        return Held(listing_of(data_rows(replace(held.value, shapes=None)), how.named, self.feedback), held.origin)

    def points(self, source: Any, how: Origin) -> Held[Table]:
        return self._table(source, how, self._read_points)

    def boundary(self, source: Any) -> Held[Table]:
        return self._table(source, Origin(), self._read_layer)

    def law(self, source: Any) -> Held[DepthLaw]:
        if isinstance(source, DepthLaw):
            return Held(source)
        return Held(read_law(source), Origin((Path(source).resolve(),), followed=True))

    def raster(self, source: Any) -> Origin:
        self.gis.raster_info(Path(source))
        return Origin((Path(source).resolve(),), followed=True, stamp=stamp_of([Path(source)]))

    def _table(self, source: Any, how: Origin, read: Callable[[Path, Origin], Table]) -> Held[Table]:
        """An open table is followed only if its file gives the same: it may be filtered, joined or edited."""
        if not isinstance(source, Table):
            path = Path(os.path.abspath(source))
            return Held(
                _plain(read(Path(source), how)),
                replace(how, places=(path.parent.resolve() / path.name,), followed=True),
            )
        table, path = _plain(source), source.folder.resolve() / source.name
        how = replace(how, places=(path,), crs=source.crs or how.crs or LOCAL * (source.xy is not None))
        try:
            return Held(table, replace(how, followed=not how.selection and same_table(table, read(path, how))))
        except (HvmapError, OSError):
            return Held(table, how)

    def _read_layer(self, path: Path, _: Origin) -> Table:
        return self.gis.read_layer(path)

    def _read_points(self, path: Path, how: Origin) -> Table:
        if path.is_dir():
            given, feedback = path / how.positions, self.feedback.part(0, 0.2)
            marks = self._in_degrees(given, how) if given.is_file() else None
            records = [one for one in self._records_in(path, how) if one.resolve() != given.resolve()]
            return sites_from_folder(path, self.settings, feedback, records, marks)
        return located(open_table(path, self.gis, how.encoding or None), self.gis, how.crs, how.named)

    def _in_degrees(self, path: Path, how: Origin) -> Table:
        table = located(open_table(path, self.gis, how.encoding or None), self.gis, how.crs)
        if table.xy is None or not table.crs:
            raise InputError(f"{table.name}: positions need longitude and latitude, or x and y with their CRS.")
        return replace(table, xy=moved(self.gis, table.xy, table.crs, WGS84), crs=WGS84)

    def _records_in(self, folder: Path, how: Origin) -> list[Path]:
        """But not the survey's own files, where it lies among its records."""
        inside = Path(os.path.relpath(self.folder.resolve(), folder.resolve())) if _holds(folder, self.folder) else None
        ours = inside and folder / (inside if inside.parts else EARLIER)
        found = [path for path in data_files(folder, WAYPOINT_SUFFIXES) if ours not in path.parents]
        given = folder / how.positions
        return found + [given] * (given.is_file() and given.resolve() not in map(Path.resolve, found))

    def followed_sites(self, held: Held[Listing]) -> Held[Listing]:
        """As its file now is. The copy serves where the file is gone."""
        how, old = held.origin, held.value
        if how.stamp and (path := how.path):
            records = self._records_in(path, how)
            if how.stamp == stamp_of(records) or not records:
                return Held(replace(old, table=replace(old.table, folder=path)), replace(how, places=(path,)))
            how = replace(how, stamp=stamp_of(records))
        now = self._followed(Held(old.table, how), self._read_points)
        if now.value.rows is old.table.rows:
            return Held(replace(old, table=now.value), now.origin)
        return Held(
            listing_of(data_rows(replace(now.value, shapes=None)), how.named, self.feedback, old.matched_by), now.origin
        )

    def followed_points(self, held: Held[Table]) -> Held[Table]:
        return self._followed(held, self._read_points)

    def followed_boundary(self, held: Held[Table]) -> Held[Table]:
        return self._followed(held, self._read_layer)

    def followed_law(self, held: Held[DepthLaw]) -> Held[DepthLaw]:
        now = self.law(held.origin.path) if held.origin.path else held
        if now.value != held.value:
            self.feedback.info(f"{now.origin.path} has changed, and was read again.")
        return now

    def _followed(self, held: Held[Table], read: Callable[[Path, Origin], Table]) -> Held[Table]:
        how = held.origin
        for path in (place for place in how.places if how.followed and place.exists()):
            try:
                table = _plain(read(path, how))
            except MissingPackageError as error:
                self.feedback.warn(f"{path} cannot be checked for changes. {error}")
                return held
            except InputError:
                if path == how.places[-1]:
                    raise
                continue
            if same_table(held.value, table):
                return Held(replace(held.value, folder=table.folder), replace(how, places=(path,)))
            if path == how.places[-1] or are_related(held.value, table):  # else a namesake, beside a moved survey
                self.feedback.info(f"{path} has changed, and was read again.")
                return Held(table, replace(how, places=(path,)))
        if how.followed:
            self.feedback.info(f"{how.places[-1]} is no longer there, so the survey's copy of it is used.")
        return held


def _holds(folder: Path, other: Path) -> bool:
    return folder.resolve() in (other.resolve(), *other.resolve().parents)


def _plain(table: Table) -> Table:
    """With only such values as can be stored, so that the copy gives what the original gave."""

    def plain(value: Any) -> Any:
        value = value.item() if isinstance(value, np.generic) else value
        if isinstance(value, float):
            return value if value == value else None
        return value if value is None or isinstance(value, (str, int)) else str(value)

    rows = [{column: plain(row.get(column)) for column in table.columns} for row in table.rows]
    return replace(table, rows=rows, folder=table.folder.resolve())


def same_table(first: Table, second: Table) -> bool:
    """Whether two readers, or two readings, of a file found the same."""
    columns = [[column for column in table.columns if column != "fid"] for table in (first, second)]
    shapes = [[shape and shape.normalize().wkt for shape in table.shapes or []] for table in (first, second)]
    return (
        columns[0] == columns[1]
        and len(first) == len(second)
        and all(
            same_cell(ours.get(c), theirs.get(c)) for ours, theirs in zip(first.rows, second.rows) for c in columns[0]
        )
        and np.allclose(first.positions, second.positions, rtol=1e-12, atol=0, equal_nan=True)
        and shapes[0] == shapes[1]
    )
