"""A finished survey, opened again: its sites, curves, settings and maps."""

from __future__ import annotations

import json
import os
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..geo.gis import Gis, Raster, read_raster
from ..geo.positions import placed
from ..ground.calibration import law_from_json, law_to_json
from ..ground.laws import DepthLaw, law_from
from ..ground.profile import Profile
from ..inversion.ensemble import Inversion
from ..peaks.verdict import Edit, Site
from ..settings import Settings
from ..steps.depth import Borehole
from ..storage.publication import finish_interrupted
from ..storage.schema import SITES_FILE
from ..storage.store import Store, recording_of, store_path, stored_site
from ..tables.roles import Columns, site_names, with_roles
from ..tables.table import Row, Table
from .maps import MapInputs
from .roster import keys_in


@dataclass(frozen=True, eq=False)
class Results:
    """A site table with hvmap's fields. Without a store it has no curves, and default settings."""

    sites: Table
    store: Store | None = None
    overrides: dict[str, Any] = field(default_factory=dict)  # settings that take the place of the stored ones
    typed: dict[int, Edit] = field(default_factory=dict)  # by row: decisions that are not stored yet

    @classmethod
    def open(cls, path: str | Path, gis: Gis) -> Results:
        """From a survey's folder, or from a layer file with hvmap's fields."""
        path = Path(path) / SITES_FILE if Path(path).is_dir() else Path(path)
        finish_interrupted(path.parent)
        if not path.is_file():
            raise InputError(f"{path}: no such file. Run the survey first.")
        store = Store.open(store_path(path))
        return cls.of(gis.read_layer(path), store, gis)

    @classmethod
    def of(cls, table: Table, store: Store | None, gis: Gis) -> Results:
        """With the table's columns and its map plane settled, once for all that is made from it."""
        column = store.meta().get("id_column", "") if store else ""
        own = {"f0": "f0", "a0": "a0", "f0_error": "f0_std"} if "hv_key" in table.columns else {}
        named = {role: name for role, name in {"id": column, **own}.items() if name in table.columns}
        table = with_roles(table, Columns(**named))
        with suppress(InputError):  # for whatever needs the positions to report
            table = placed(table, gis)
        return cls(table, store)

    @cached_property
    def meta(self) -> dict[str, Any]:
        return {**(self.store.meta() if self.store else {}), **({"maps_stale": True} if self.typed else {})}

    @cached_property
    def settings(self) -> Settings:
        stored = {**self.meta.get("settings", {}), **self.meta.get("amplification", {}).get("settings", {})}
        return Settings(**stored).updated(self.overrides)

    @cached_property
    def amplification_layers(self) -> Profile | None:
        layers = self.meta.get("amplification", {}).get("layers")
        return Profile(**layers) if layers else None

    @cached_property
    def law(self) -> DepthLaw:
        return law_from_json(json.dumps(self.meta["law"])) if "law" in self.meta else law_from(self.settings)

    @cached_property
    def names(self) -> list[str]:
        column = self.meta.get("id_column", "")
        return site_names(self.sites, Columns(id=column if column in self.sites.columns else ""))

    @property
    def folder(self) -> Path | None:
        """Where the maps are, if these are the results of a whole survey."""
        return self.store.path.parent if self.store and "outputs" in self.meta else None

    @cached_property
    def keys(self) -> list[str]:
        """Under which each row's decision is stored."""
        return keys_in(self.sites, self.meta.get("id_column", ""))

    def index_of(self, site: object) -> int:
        """The row of the site with a name or, where names repeat, with a key."""
        by_name, by_key = (
            [i for i, name in enumerate(known) if name == str(site)] for known in (self.names, self.keys)
        )
        if len(rows := by_name if len(by_name) == 1 else by_key or by_name) == 1:
            return rows[0]
        examples = [self.keys[index] for index in rows] or self.keys
        raise InputError(
            f"{self.sites.name} has {len(rows) or 'no'} sites named '{site}'. Some are: {', '.join(examples[:8])}."
        )

    def recording(self, index: int) -> str:
        return recording_of(self.sites.rows[index].get("hv_key") or "")

    def edit(self, index: int) -> Edit:
        """What has been decided about a row, with or without a curve."""
        if index in self.typed or self.store is None:
            return self.typed.get(index, Edit())
        return self.store.decision(self.keys[index], self.recording(index))

    def site(self, index: int) -> Site | None:
        key = self.sites.rows[index].get("hv_key")
        entry = self.store.entry(key) if self.store and key else None
        site = stored_site(entry, self.edit(index)) if entry else None
        if site and self.store and site.settings.prefer == "neighbours":
            state = self.store.states(self.keys[index]).get(self.keys[index])
            return replace(site, horizon_hz=state.reading.get("horizon_hz") if state and state.reading else None)
        return site

    def inversion(self, row: Row) -> Inversion | None:
        """That of a row, if it has an ensemble which still holds."""
        key = str(row.get("hv_site"))
        return self.store.inversions(key).get(key) if self.store and row.get("inv_note") and row.get("vs30") else None

    def raster_path(self, name: str) -> Path | None:
        """Of one of the survey's maps, if it was made and is still there."""
        path = self.folder / f"{name}.tif" if self.folder else None
        return path if path and path.name in self.meta["outputs"] and path.is_file() else None

    def raster(self, name: str, gis: Gis) -> Raster | None:
        path = self.raster_path(name)
        return read_raster(gis, path) if path else None

    @cached_property
    def map_inputs(self) -> MapInputs:
        stored = self.meta.get("map_inputs", {})

        def found(places: list[str]) -> Path:
            paths = [(self.folder or Path()) / place for place in places]
            return next((path for path in paths if path.exists()), paths[0])

        inputs = MapInputs(
            self.law,
            tuple(Borehole(**hole) for hole in stored.get("boreholes", [])),
            tuple(map(found, stored.get("covariates", []))),
            found(stored["dem"]) if stored.get("dem") else None,
        )
        if not stored.get("boundary"):
            return inputs
        from shapely.geometry import shape

        shapes = [shape(geojson) for geojson in stored["boundary"]["shapes"]]
        boundary = Table.of("boundary", [{} for _ in shapes], shapes=shapes, crs=stored["boundary"]["crs"])
        return replace(inputs, boundary=boundary)


def amplification_meta(settings: Settings, layers: Profile | None) -> dict[str, Any]:
    """How the amplification was estimated, so that the dock and the report can show the same."""
    columns = layers and {name: values.tolist() for name, values in vars(layers).items()}
    return {"settings": settings.of_stages("amplification"), "layers": columns}


def law_meta(law: DepthLaw) -> dict[str, Any]:
    """A law as the store holds it."""
    return dict(json.loads(law_to_json(law)))


def places_of(path: Path, folder: Path) -> list[str]:
    """A file is remembered by its absolute path and by its path from the survey, so that either may move."""
    path, folder = path.parent.resolve() / path.name, folder.resolve()
    return [str(path), *([Path(os.path.relpath(path, folder)).as_posix()] if path.drive == folder.drive else [])]


def map_inputs_meta(inputs: MapInputs, folder: Path) -> dict[str, Any]:
    """What the maps were made with, for the sections and the report."""
    boundary = inputs.boundary
    shapes = (
        [shape.__geo_interface__ for shape in boundary.shapes or [] if shape is not None]
        if boundary is not None
        else []
    )
    return {
        "boreholes": [asdict(hole) for hole in inputs.boreholes],
        "covariates": [places_of(path, folder) for path in inputs.covariates],
        "dem": places_of(inputs.dem, folder) if inputs.dem else None,
        "boundary": {"crs": boundary.crs, "shapes": shapes} if boundary is not None else None,
    }
