"""Reading a survey's tables and layers, and reading them again to see whether they have changed."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Callable, Union

import numpy as np

from ..errors import HvmapError, InputError, MissingPackageError, SettingError
from ..feedback import Feedback
from ..geo.gis import WGS84, Gis, moved
from ..geo.positions import LOCAL, located, open_table
from ..settings import Settings
from ..storage.earlier import EARLIER
from ..tables.cells import same_cell
from ..tables.folder import sites_from_folder
from ..tables.nondata import data_rows
from ..tables.references import data_files
from ..tables.table import Table
from ..tables.waypoints import WAYPOINT_SUFFIXES
from .listing import Listing, listing_of
from .origin import InputCopy, Origin, as_columns, stamp_of
from .roster import are_related

TableSource = Union[str, Path, Table]  # a file or a folder, or a table that is already open
ReadFile = Callable[[Path, Origin], Table]


@dataclass(frozen=True)
class TableReader:
    """Reads the tables of the survey in ``folder``.

    An argument ``how`` is an ``Origin`` with the CRS, the encoding and the columns that the user has stated. The
    copy that comes back has that origin, with the file's place filled in.
    """

    folder: Path
    gis: Gis
    settings: Settings
    feedback: Feedback

    def sites(self, source: TableSource, how: Origin) -> InputCopy[Listing]:
        """Read a site table or a folder of records, and work out what each site is to be analysed from."""
        if not isinstance(source, Table) and Path(source).is_dir():
            how = replace(how, stamp=stamp_of(self._records_in(Path(source), how)))
        elif how.positions:
            raise SettingError("A file of positions goes with a folder of records. A table has its own.")
        copy = self.table(source, how, self.read_points)
        if not len(copy.value):
            raise InputError(f"{copy.value.name} has no sites.")
        return InputCopy(self._listing(copy.value, how), copy.origin)

    def followed_sites(self, copy: InputCopy[Listing]) -> InputCopy[Listing]:
        """Give a site table as its file now is. ``has_same_rows`` then tells whether it was read anew."""
        how = copy.origin
        old = copy.value
        folder_of_records = how.path if how.stamp else None  # a table in a file has no stamp
        if folder_of_records:
            records = self._records_in(folder_of_records, how)
            stamp = stamp_of(records)
            if stamp == how.stamp or not records:
                table = replace(old.table, folder=folder_of_records)
                return InputCopy(replace(old, table=table), replace(how, places=(folder_of_records,)))
            how = replace(how, stamp=stamp)
        now = self.followed_table(InputCopy(old.table, how), self.read_points)
        if has_same_rows(old.table, now.value):
            return InputCopy(replace(old, table=now.value), now.origin)
        return InputCopy(self._listing(now.value, how, old.matched_by), now.origin)

    def table(self, source: TableSource, how: Origin, read: ReadFile) -> InputCopy[Table]:
        """Copy a table. An open one is followed only if its file gives the same: it may be filtered or edited."""
        if not isinstance(source, Table):
            path = Path(os.path.abspath(source))
            origin = replace(how, places=(path.parent.resolve() / path.name,), followed=True)
            return InputCopy(_storable(read(Path(source), how)), origin)
        table = _storable(source)
        path = source.folder.resolve() / source.name
        crs = source.crs or how.crs
        if not crs and source.xy is not None:
            crs = LOCAL
        how = replace(how, places=(path,), crs=crs)
        try:
            followed = not how.selection and same_table(table, read(path, how))
        except (HvmapError, OSError):
            return InputCopy(table, how)
        return InputCopy(table, replace(how, followed=followed))

    def followed_table(self, copy: InputCopy[Table], read: ReadFile) -> InputCopy[Table]:
        """Give a table as its file now is. The copy serves where the file is gone."""
        how = copy.origin
        if not how.followed:
            return copy
        for path in filter(Path.exists, how.places):
            as_given = path == how.places[-1]  # any other may be a mere namesake, beside a survey that has moved
            try:
                table = _storable(read(path, how))
            except MissingPackageError as error:
                self.feedback.warn(f"{path} cannot be checked for changes. {error}")
                return copy
            except InputError:
                if as_given:
                    raise
                continue
            origin = replace(how, places=(path,))
            if same_table(copy.value, table) and not self._has_new_crs(copy, table):
                return InputCopy(replace(copy.value, folder=table.folder), origin)
            if as_given or are_related(copy.value, table):
                self.feedback.info(f"{path} has changed, and was read again.")
                return InputCopy(table, origin)
        self.feedback.info(f"{how.places[-1]} is no longer there, so the survey's copy of it is used.")
        return copy

    def _has_new_crs(self, copy: InputCopy[Table], now: Table) -> bool:
        """Tell whether a file now has another CRS, and not just another name for it. The user's own outranks both."""
        old = copy.value
        is_stated = bool(old.crs) and old.crs == copy.origin.crs
        if old.crs == now.crs or is_stated or copy.origin.crs == LOCAL:
            return False
        if not (old.crs and now.crs):
            return True
        in_new_crs = moved(self.gis, old.positions, old.crs, now.crs)
        return not np.allclose(in_new_crs, old.positions, rtol=1e-9, atol=0, equal_nan=True)

    def read_layer(self, path: Path, how: Origin) -> Table:
        """Read a vector layer with its shapes."""
        return self.gis.read_layer(path)

    def read_points(self, path: Path, how: Origin) -> Table:
        """Read a table with its positions, or make one of a folder of records."""
        if not path.is_dir():
            return located(self._opened(path, how), self.gis, how.crs, as_columns(how.named))
        positions_file = path / how.positions
        waypoints = self._waypoints(positions_file, how) if positions_file.is_file() else None
        records = [file for file in self._records_in(path, how) if file.resolve() != positions_file.resolve()]
        return sites_from_folder(path, self.settings, self.feedback.part(0, 0.2), records, waypoints)

    def _opened(self, path: Path, how: Origin) -> Table:
        return open_table(path, self.gis, how.encoding or None)

    def _listing(self, table: Table, how: Origin, matched_by: str = "") -> Listing:
        return listing_of(data_rows(replace(table, shapes=None)), as_columns(how.named), self.feedback, matched_by)

    def _waypoints(self, path: Path, how: Origin) -> Table:
        """Read a file of positions, in degrees."""
        table = located(self._opened(path, how), self.gis, how.crs)
        if table.xy is None or not table.crs:
            raise InputError(f"{table.name}: positions need longitude and latitude, or x and y with their CRS.")
        return replace(table, xy=moved(self.gis, table.xy, table.crs, WGS84), crs=WGS84)

    def _records_in(self, folder: Path, how: Origin) -> list[Path]:
        """List a folder's records and waypoints, without the survey's own files if it lies among them."""
        ours = self._own_part_of(folder)
        found = [path for path in data_files(folder, WAYPOINT_SUFFIXES) if ours not in path.parents]
        positions_file = folder / how.positions
        if positions_file.is_file() and positions_file.resolve() not in map(Path.resolve, found):
            found.append(positions_file)
        return found

    def _own_part_of(self, folder: Path) -> Path | None:
        """Find the subfolder of a folder of records that holds only hvmap's files."""
        survey = self.folder.resolve()
        if survey == folder.resolve():
            return folder / EARLIER
        if folder.resolve() in survey.parents:
            return folder / survey.relative_to(folder.resolve())
        return None


def _storable(table: Table) -> Table:
    """Keep only such values as can be stored, so that the copy gives what the original gave."""
    rows = [{column: _storable_cell(row.get(column)) for column in table.columns} for row in table.rows]
    return replace(table, rows=rows, folder=table.folder.resolve())


def _storable_cell(value: Any) -> str | float | None:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return None if value != value else value  # NaN
    if value is None or isinstance(value, (str, int)):
        return value
    return str(value)


def has_same_rows(old: Table, followed: Table) -> bool:
    """Tell whether following a table has left it as it was. It then has the very same list of rows."""
    return followed.rows is old.rows


def same_table(first: Table, second: Table) -> bool:
    """Tell whether two readers, or two readings, of a file found the same."""
    columns = _own_columns(first)
    if columns != _own_columns(second) or len(first) != len(second):
        return False
    for ours, theirs in zip(first.rows, second.rows):
        if not all(same_cell(ours.get(column), theirs.get(column)) for column in columns):
            return False
    if not np.allclose(first.positions, second.positions, rtol=1e-12, atol=0, equal_nan=True):
        return False
    return _shape_texts(first) == _shape_texts(second)


def _own_columns(table: Table) -> list[str]:
    """List the columns without the feature id, which QGIS shows and GeoPandas does not."""
    return [column for column in table.columns if column != "fid"]


def _shape_texts(table: Table) -> list[str | None]:
    texts = []
    for shape in table.shapes or []:
        if hasattr(shape, "normalize"):  # from shapely 1.8 on; two readers may start a ring at different corners
            shape = shape.normalize()
        texts.append(shape.wkt if shape else None)
    return texts
