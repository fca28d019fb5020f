"""A finished survey, opened again: its sites, curves, settings, inputs and maps."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..fields import SiteRecord
from ..flags import Quality
from ..geo.gis import Gis, Raster, read_raster
from ..geo.positions import placed
from ..ground.laws import DepthLaw, law_from
from ..ground.profile import Profile
from ..inputs.copies import InputCopies
from ..inputs.declared import INPUTS, Inputs
from ..inputs.map_inputs import copies_from_map_inputs
from ..inputs.roster import keys_in
from ..inversion.ensemble import Inversion
from ..peaks.verdict import Edit, Site
from ..settings import Settings
from ..steps.curves import Reading
from ..steps.depth import Borehole, place_holes
from ..steps.step import Step
from ..storage.facts import Facts
from ..storage.publication import finish_interrupted
from ..storage.schema import SITES_FILE
from ..storage.store import SiteState, Store, recording_of, store_path, stored_site
from ..tables.roles import Columns, site_names, with_roles
from ..tables.table import Row, Table

_SHOWN_KEYS = 8


@dataclass(frozen=True, eq=False)
class Results:
    """A site table with hvmap's fields. Without a store it has no curves, and default settings."""

    sites: Table
    store: Store | None = None
    overrides: dict[str, Any] = field(default_factory=dict)  # settings that take the place of the stored ones
    typed: dict[int, Edit] = field(default_factory=dict)  # by row: decisions that are not stored yet

    @classmethod
    def open(cls, path: str | Path, gis: Gis) -> Results:
        """Open a survey's folder, or a layer file with hvmap's fields."""
        path = Path(path) / SITES_FILE if Path(path).is_dir() else Path(path)
        finish_interrupted(path.parent)
        if not path.is_file():
            raise InputError(f"{path}: no such file. Run the survey first.")
        store = Store.open(store_path(path))
        table = gis.read_layer(path)
        return cls.of(_in_listed_order(table, store) if store else table, store, gis)

    @classmethod
    def of(cls, table: Table, store: Store | None, gis: Gis) -> Results:
        """Settle a table's columns and its map plane, once for all that is made from it."""
        roles = {"id": Facts.of(store.meta()).id_column if store else ""}
        if "hv_key" in table.columns:
            roles.update(f0="f0", a0="a0", f0_error="f0_std")
        named = Columns(**{role: column for role, column in roles.items() if column in table.columns})
        table = with_roles(table, named)
        with suppress(InputError):  # whatever needs the positions will report that
            table = placed(table, gis)
        return cls(table, store)

    @cached_property
    def meta(self) -> dict[str, Any]:
        """The facts as they are stored. hvmap's own code reads ``facts``."""
        meta = self.store.meta() if self.store else {}
        return {**meta, "maps_stale": True} if self.typed else meta

    @cached_property
    def facts(self) -> Facts:
        return Facts.of(self.meta)

    @cached_property
    def settings(self) -> Settings:
        settings = self.facts.settings
        if self.facts.amplification:
            settings = settings.updated(self.facts.amplification.settings.of_stages("amplification"))
        return settings.updated(self.overrides)

    @property
    def amplification_layers(self) -> Profile | None:
        return self.facts.amplification.layers if self.facts.amplification else None

    @cached_property
    def law(self) -> DepthLaw:
        return self.facts.law or law_from(self.settings)

    @property
    def folder(self) -> Path | None:
        """Where the maps are, if these are the results of a whole survey."""
        return self.store.path.parent if self.store and self.facts.is_of_a_survey else None

    @cached_property
    def names(self) -> list[str]:
        column = self.facts.id_column
        return site_names(self.sites, Columns(id=column if column in self.sites.columns else ""))

    @cached_property
    def keys(self) -> list[str]:
        """The key under which each row's decision is stored."""
        return keys_in(self.sites, self.facts.id_column)

    @cached_property
    def inputs(self) -> Inputs:
        """The inputs of the survey's last update."""
        folder = self.folder or Path()
        rows = self.store.memory(INPUTS) if self.store else {}
        if rows:
            return InputCopies.restored(rows, folder).values()
        plane = self.sites.plane.crs if self.sites.plane else ""
        return copies_from_map_inputs(self.facts.map_inputs, folder, plane).values()

    def holes(self, gis: Gis) -> tuple[Borehole, ...]:
        """Place the survey's boreholes on the sites' map plane."""
        return Step(place_holes, self.inputs, self.sites, gis).run()

    def index_of(self, site: object) -> int:
        """Find the row of the site with a name or, where names repeat, with a key."""
        by_name = [index for index, name in enumerate(self.names) if name == str(site)]
        by_key = [index for index, key in enumerate(self.keys) if key == str(site)]
        rows = by_key if by_key and len(by_name) != 1 else by_name
        if len(rows) == 1:
            return rows[0]
        examples = [self.keys[index] for index in rows] or self.keys
        raise InputError(
            f"{self.sites.name} has {len(rows) or 'no'} sites named '{site}'. "
            f"Some are: {', '.join(examples[:_SHOWN_KEYS])}."
        )

    def recording(self, index: int) -> str:
        return recording_of(self.sites.rows[index].get("hv_key") or "")

    def edit(self, index: int) -> Edit:
        """Give what has been decided about a row, with or without a curve."""
        if index in self.typed or self.store is None:
            return self.typed.get(index, Edit())
        return self.store.decision(self.keys[index], self.recording(index))

    def state(self, index: int) -> SiteState | None:
        key = self.keys[index]
        return self.store.states(key).get(key) if self.store else None

    def reading(self, index: int) -> Reading:
        """Give a row's stored reading, or an empty one."""
        state = self.state(index)
        return Reading.restored(state.reading) if state and state.reading else Reading()

    def own_settings(self) -> dict[str, dict[str, Any]]:
        """Give the settings that single sites have of their own, by their keys."""
        return dict(self.store.memory(["own"]).get("own", {})) if self.store else {}

    def site(self, index: int) -> Site | None:
        """Unpack a row's curve, with its decision. None if it has no curve."""
        key = self.sites.rows[index].get("hv_key")
        entry = self.store.entry(key) if self.store and key else None
        if entry is None:
            return None
        site = stored_site(entry, self.edit(index))
        if site.settings.prefer == "neighbours":
            return replace(site, horizon_hz=self.reading(index).horizon_hz)
        return site

    def inversion(self, row: Row) -> Inversion | None:
        """Give a row's ensemble, if it has one which still holds."""
        site = SiteRecord.of(row)
        if not (self.store and site.hv_site and site.inv_note and site.vs30):
            return None
        return self.store.inversions(site.hv_site).get(site.hv_site)

    def needed_package(self) -> str:
        """Say which package a site failed for want of, if one did and that package can be installed."""
        failed = [index for index, quality in enumerate(self.sites.values("quality")) if quality == Quality.FAILED]
        needs = (self.reading(index).needed_package for index in failed)
        return next(filter(None, needs), "")

    def raster_path(self, name: str) -> Path | None:
        """Find one of the survey's maps, if it was made and is still there."""
        file = f"{name}.tif"
        if self.folder and file in self.facts.outputs and (self.folder / file).is_file():
            return self.folder / file
        return None

    def raster(self, name: str, gis: Gis) -> Raster | None:
        path = self.raster_path(name)
        return read_raster(gis, path) if path else None


def _in_listed_order(layer: Table, store: Store) -> Table:
    """Put a survey's sites in the order of their tables. The layer has them by feature id, which each keeps for good.

    Features that the user has added come last.
    """
    places = {key: place for place, key in enumerate(store.memory(["order"]).get("order", ()))}
    keys = layer.values("hv_site")
    order = sorted(range(len(layer)), key=lambda index: places.get(keys[index], len(places)))
    return layer if order == list(range(len(layer))) else layer.take(order)
