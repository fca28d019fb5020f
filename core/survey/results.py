"""A finished survey, opened again: its sites, curves, settings and maps."""

from __future__ import annotations

import json
import os
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..geo.gis import Gis, Raster, read_raster
from ..ground.calibration import law_from_json, law_to_json
from ..ground.laws import DepthLaw, law_from
from ..ground.profile import Profile
from ..peaks.verdict import Site
from ..settings import Settings
from ..storage.store import Store, store_path
from ..tables.roles import Columns, site_names
from ..tables.table import Table
from .depth import Borehole
from .maps import MapInputs

SITES_FILE = "sites.gpkg"


@dataclass(frozen=True, eq=False)
class Results:
    """A site table with hvmap's fields. Without a store it has no curves, and default settings."""

    sites: Table
    store: Store | None = None
    overrides: dict[str, Any] = field(default_factory=dict)  # settings that take the place of the stored ones

    @classmethod
    def open(cls, path: str | Path, gis: Gis) -> Results:
        """From a survey's folder, or from a layer file with hvmap's fields."""
        path = Path(path) / SITES_FILE if Path(path).is_dir() else Path(path)
        if not path.is_file():
            raise InputError(f"{path}: no such file. Run the survey first.")
        return cls(gis.read_layer(path), Store.open(store_path(path)))

    @cached_property
    def meta(self) -> dict[str, Any]:
        return self.store.meta() if self.store else {}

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

    def site(self, index: int) -> Site | None:
        key = self.sites.rows[index].get("hv_key")
        return self.store.site(key) if self.store and key else None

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


def map_inputs_meta(inputs: MapInputs, folder: Path) -> dict[str, Any]:
    """Rasters are remembered by both their absolute and their relative path, so that either may move."""

    def places(path: Path) -> list[str]:
        same_drive = path.resolve().drive == folder.resolve().drive
        return [str(path.resolve()), *([Path(os.path.relpath(path, folder)).as_posix()] if same_drive else [])]

    boundary = inputs.boundary
    shapes = (
        [shape.__geo_interface__ for shape in boundary.shapes or [] if shape is not None]
        if boundary is not None
        else []
    )
    return {
        "boreholes": [asdict(hole) for hole in inputs.boreholes],
        "covariates": [places(path) for path in inputs.covariates],
        "dem": places(inputs.dem) if inputs.dem else None,
        "boundary": {"crs": boundary.crs, "shapes": shapes} if boundary is not None else None,
    }
