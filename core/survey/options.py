"""The keyword options of ``Survey``, as a request."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..errors import SettingError
from ..geo.gis import Gis
from ..geo.positions import located
from ..inputs.declared import INPUTS, SITES
from ..inputs.origin import as_columns
from ..inputs.spec import Kind
from ..settings import known_name, read_settings
from ..tables.roles import Columns
from .request import Request, as_list, columns_by_input


def request_from(sites: Sequence[Any], options: Mapping[str, Any], gis: Gis) -> Request:
    """Sort the options into inputs, columns and the rest. Whatever is left over has to be a setting."""
    rest = dict(options)
    crs = rest.pop("crs", None)
    crs = crs.to_wkt() if hasattr(crs, "to_wkt") else str(crs or "")
    columns = columns_by_input(lambda column: str(rest.pop(column.keyword, "") or ""))
    inputs = {}
    for name, spec in INPUTS.items():
        sources = as_list(rest.pop(name, None)) + as_list(rest.pop(spec.singular, None))
        if spec.kind in (Kind.RASTER, Kind.LAW) and any(map(_is_frame, sources)):
            raise SettingError(f"{name} takes a file, and not a DataFrame.")
        inputs[name] = [_opened(source, gis, crs) for source in sources]
    encoding = rest.pop("encoding", None) or ""
    positions = rest.pop("positions", None)
    forget = as_list(rest.pop("forget", None))
    settings_file = rest.pop("settings", None)
    settings = read_settings(settings_file) if settings_file else {}
    settings.update({known_name(name): value for name, value in rest.items()})
    return Request(
        sites=[_opened(source, gis, crs, as_columns(columns[SITES.name])) for source in sites],
        inputs=inputs,
        columns=columns,
        settings=settings,
        crs=crs,
        encoding=encoding,
        positions=positions,
        forget=forget,
        protected=[Path(settings_file)] if settings_file else [],
    )


def _is_frame(source: object) -> bool:
    return hasattr(source, "convert_dtypes")  # asked without importing pandas


def _opened(source: Any, gis: Gis, crs: str, named: Columns | None = None) -> Any:
    """Make a table of a DataFrame, whose files are then sought from the working folder. Leave anything else."""
    if not _is_frame(source):
        return source
    from ..geo.geofiles import table_of_frame

    table = table_of_frame(source, "the DataFrame", Path.cwd())
    return table if table.shapes else located(table, gis, crs, named)
