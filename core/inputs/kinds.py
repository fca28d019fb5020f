"""How each kind of input is read, followed in its file, and stored."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol

from ..ground.calibration import read_law
from ..ground.laws import DepthLaw
from ..storage.facts import restored_law, stored_law
from ..tables.table import Table
from .origin import InputCopy, Origin, RasterFile, stamp_of
from .reader import ReadFile, TableReader, TableSource
from .spec import Kind
from .stored import Stored, restored_origin, restored_table, stored_origin, stored_table


class Handler(Protocol):
    """What there is to do with an input of one kind. ``folder`` is the survey's."""

    def read(self, source: Any, how: Origin, reader: TableReader) -> InputCopy[Any]:
        """Read what the user has given."""

    def followed(self, copy: InputCopy[Any], reader: TableReader) -> InputCopy[Any]:
        """Give the input as its file now is."""

    def stored(self, copy: InputCopy[Any], folder: Path) -> Stored:
        """Give the input as JSON can hold it."""

    def restored(self, stored: Stored, folder: Path) -> InputCopy[Any]:
        """Read what ``stored`` wrote."""


class _Tables:
    """A table, with its positions if it has any."""

    def _read_file(self, reader: TableReader) -> ReadFile:
        return reader.read_points

    def read(self, source: TableSource, how: Origin, reader: TableReader) -> InputCopy[Table]:
        return reader.table(source, how, self._read_file(reader))

    def followed(self, copy: InputCopy[Table], reader: TableReader) -> InputCopy[Table]:
        return reader.followed_table(copy, self._read_file(reader))

    def stored(self, copy: InputCopy[Table], folder: Path) -> Stored:
        return {"value": stored_table(copy.value, folder), "origin": stored_origin(copy.origin, folder)}

    def restored(self, stored: Stored, folder: Path) -> InputCopy[Table]:
        return InputCopy(restored_table(stored["value"], folder), restored_origin(stored["origin"], folder))


class _Shapes(_Tables):
    """A layer of polygons or of lines. It states its own CRS."""

    def _read_file(self, reader: TableReader) -> ReadFile:
        return reader.read_layer

    def read(self, source: TableSource, how: Origin, reader: TableReader) -> InputCopy[Table]:
        return super().read(source, Origin(named=how.named), reader)


class _Rasters:
    """A raster, of which only the origin is stored."""

    def read(self, source: str | Path, how: Origin, reader: TableReader) -> InputCopy[RasterFile]:
        path = Path(source)
        reader.gis.raster_info(path)  # raises if it is no raster
        return raster_copy(Origin((path.resolve(),), followed=True, stamp=stamp_of([path])))

    def followed(self, copy: InputCopy[RasterFile], reader: TableReader) -> InputCopy[RasterFile]:
        path = copy.origin.path
        if path is None:
            return copy
        return raster_copy(replace(copy.origin, places=(path,), stamp=stamp_of([path])))

    def stored(self, copy: InputCopy[RasterFile], folder: Path) -> Stored:
        return stored_origin(copy.origin, folder)

    def restored(self, stored: Stored, folder: Path) -> InputCopy[RasterFile]:
        return raster_copy(restored_origin(stored, folder))


def raster_copy(origin: Origin) -> InputCopy[RasterFile]:
    """Refer to the raster at an origin, or to where it was given if it is gone."""
    return InputCopy(RasterFile(origin.path or origin.places[-1], origin.stamp), origin)


class _Laws:
    """A depth law, or its file."""

    def read(self, source: DepthLaw | str | Path, how: Origin, reader: TableReader) -> InputCopy[DepthLaw]:
        return InputCopy(source) if isinstance(source, DepthLaw) else self._from_file(Path(source))

    def _from_file(self, path: Path) -> InputCopy[DepthLaw]:
        return InputCopy(read_law(path), Origin((path.resolve(),), followed=True))

    def followed(self, copy: InputCopy[DepthLaw], reader: TableReader) -> InputCopy[DepthLaw]:
        path = copy.origin.path
        if path is None:
            return copy
        now = self._from_file(path)
        if now.value != copy.value:
            reader.feedback.info(f"{now.origin.path} has changed, and was read again.")
        return now

    def stored(self, copy: InputCopy[DepthLaw], folder: Path) -> Stored:
        return {"value": stored_law(copy.value), "origin": stored_origin(copy.origin, folder)}

    def restored(self, stored: Stored, folder: Path) -> InputCopy[DepthLaw]:
        return InputCopy(restored_law(stored["value"]), restored_origin(stored["origin"], folder))


HANDLERS: dict[Kind, Handler] = {
    Kind.POINTS: _Tables(),
    Kind.TABLE: _Tables(),
    Kind.POLYGONS: _Shapes(),
    Kind.LINES: _Shapes(),
    Kind.RASTER: _Rasters(),
    Kind.LAW: _Laws(),
}
