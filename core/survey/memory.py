"""What a survey remembers: its inputs, its settings, and what the user has set for single sites."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..feedback import some
from ..geo.gis import Gis
from ..ground.laws import DepthLaw
from ..settings import Settings
from ..storage.schema import SITES_FILE
from ..tables.roles import site_names
from ..tables.table import Table
from .inputs import Door, Held, Origin
from .readings import stamp_of
from .roster import Roster, roster_of, taken_back
from .sources import Listing

INPUTS = ("boreholes", "law", "dem", "covariates", "boundary", "profiles", "classes")  # besides the sites
POSITION = ""  # among a site's notes, in the place of a column's name


@dataclass(frozen=True, eq=False)
class Memory:
    """``own`` holds each site's own settings, by its key.

    ``notes`` holds what was typed into the results, by key and column: the value, and the one it was typed over.
    """

    settings: Settings = field(default_factory=Settings)
    sites: tuple[Held[Listing], ...] = ()
    boreholes: Held[Table] | None = None
    law: Held[DepthLaw] | None = None
    dem: Origin | None = None
    covariates: tuple[Origin, ...] = ()
    boundary: Held[Table] | None = None
    own: dict[str, dict[str, Any]] = field(default_factory=dict)
    notes: dict[str, dict[str, list[Any]]] = field(default_factory=dict)
    note_columns: tuple[str, ...] = ()  # that the user has added to the results
    profiles: Held[Table] | None = None  # measured ones
    classes: Held[Table] | None = None

    def roster(self, gis: Gis) -> Roster:
        return roster_of([held.value for held in self.sites], gis, [held.origin.selection for held in self.sites])

    @property
    def rasters(self) -> list[Origin]:
        return [*self.covariates, *filter(None, [self.dem])]

    @property
    def files(self) -> list[Path]:
        """Of all the inputs, none of which may be written to."""
        held: list[Any] = [*self.sites, self.boreholes, self.law, self.boundary, self.profiles, self.classes]
        return [place for origin in (*(one.origin for one in held if one), *self.rasters) for place in origin.places]

    def followed(self, door: Door, but: Origin | None = None) -> Memory:
        """With every input as its file now is, but one that has just been read."""
        memory = replace(
            self,
            boreholes=self.boreholes and door.followed_points(self.boreholes),
            law=self.law and door.followed_law(self.law),
            dem=self.dem and _followed_raster(self.dem),
            covariates=tuple(map(_followed_raster, self.covariates)),
            boundary=self.boundary and door.followed_boundary(self.boundary),
            profiles=self.profiles and door.followed_points(self.profiles),
            classes=self.classes and door.followed_points(self.classes),
        )
        for number in range(len(self.sites)):
            held = next((held for held in memory.sites if held.origin is self.sites[number].origin), None)
            if held and held.origin.followed and held.origin is not but:
                memory = memory.reread(held, door.followed_sites(held), door)
            elif held and not held.origin.places and held.value.table.name != SITES_FILE:
                door.feedback.warn(
                    f"{held.value.table.name} was not found beside these results of release 0.1.0, or not as it was, "
                    "so changes to it do not count. Run it into this folder once; your decisions stay."
                )
        return memory

    def reread(self, old: Held[Listing], new: Held[Listing], door: Door) -> Memory:
        """With a table as it now is. Where two tables hold one site, the one that changed it last counts."""
        sites = list(self.sites)
        if new.value.table.rows is not old.value.table.rows:
            still = old.value.superseded - taken_back(old.value, new.value, old.value, door.gis)
            new = replace(new, value=replace(new.value, superseded=still))
            for number in range(sites.index(old) + 1, len(sites)):
                later = sites[number].value
                if names := taken_back(old.value, new.value, later, door.gis) - later.superseded:
                    door.feedback.info(
                        f"{some(sorted(names))}: now from {new.origin.path}, and no longer {later.table.name}."
                    )
                    sites[number] = replace(sites[number], value=replace(later, superseded=later.superseded | names))
        return replace(self, sites=tuple(sites)).with_sites(new, old)

    def without_spent_tables(self, gis: Gis) -> Memory:
        """Without those whose file is gone, and all of whose sites have been given again."""
        used = {number for number, _ in self.roster(gis).entries}
        kept = (
            held
            for number, held in enumerate(self.sites)
            if number in used or (held.origin.followed and held.origin.path)
        )
        return replace(self, sites=tuple(kept))

    def holding(self, new: Held[Listing]) -> Held[Listing] | None:
        """The table that is followed in the same file as a new one."""
        same = (held for held in self.sites if held.origin.followed and held.origin.is_at(new.origin))
        return next(same, None) if new.origin.followed else None

    def with_sites(self, new: Held[Listing], old: Held[Listing] | None = None) -> Memory:
        """With a table added, or in the place of an old one. It supersedes earlier selections from its file."""
        sites, names = [], set(site_names(new.value.table))
        for held in self.sites:
            if held is old:
                sites.append(new)
            elif held.origin.selection and held.origin.is_at(new.origin) and (new.origin.path or new.origin.selection):
                rest = [i for i, name in enumerate(site_names(held.value.table)) if name not in names]
                sites += [replace(held, value=held.value.take(rest))] * bool(rest)
            else:
                sites.append(held)
        return replace(self, sites=(*sites, *[new] * (old is None)))

    def configured(self, keys: list[str], values: Mapping[str, Any]) -> Memory:
        """With settings of their own for some sites. None gives a setting back to the survey."""
        own = {**self.own, **{key: {**self.own.get(key, {}), **values} for key in keys}}
        own = {key: {name: value for name, value in given.items() if value is not None} for key, given in own.items()}
        return replace(self, own={key: given for key, given in own.items() if given})

    def renamed(self, names: Mapping[str, str]) -> Memory:
        own = {names.get(key, key): values for key, values in self.own.items()}
        return replace(self, own=own, notes={names.get(key, key): values for key, values in self.notes.items()})


def _followed_raster(origin: Origin) -> Origin:
    return replace(origin, places=(path,), stamp=stamp_of([path])) if (path := origin.path) else origin
