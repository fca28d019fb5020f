"""What a run or an update is given, and what that does to a survey's memory."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..errors import InputError, SettingError
from ..feedback import Feedback
from ..inversion.anchor_tables import measured_from
from ..settings import SITE_STAGES, SPECS, Settings, known_name
from ..steps.depth import needed_column
from ..steps.interpolate import boundary_shape
from ..storage.schema import SITES_FILE
from ..tables.roles import Columns, find_column
from ..tables.table import Table
from .inputs import Door, Held, Origin
from .memory import INPUTS, Memory
from .results import places_of
from .roster import are_related, keys_in
from .state import State
from .velocities import scheme_of

OF_THE_LAW = ("depth_law", "depth_a", "depth_b", "known_vs", "vs_exponent", "law_error")


@dataclass(frozen=True, eq=False)
class Request:
    """Inputs are paths or open tables; those left None stay as they are remembered.

    ``values`` are settings. ``protected`` are further input files, such as the one those were read from.
    """

    sites: Any = None
    values: Mapping[str, Any] = field(default_factory=dict)
    crs: str = ""
    encoding: str = ""
    named: Columns = field(default_factory=Columns)
    boreholes: Any = None
    borehole_columns: Columns = field(default_factory=Columns)
    law: Any = None
    dem: Any = None
    covariates: Sequence[Any] = ()
    boundary: Any = None
    forget: Sequence[str] = ()
    protected: Sequence[Path] = ()
    positions: Any = None
    profiles: Any = None
    classes: Any = None

    def origin(self, source: Any) -> Origin:
        """How a source of sites is to be read."""
        if self.positions and not Path(self.positions).is_file():
            raise InputError(f"{self.positions}: no such file.")
        places = self.positions and places_of(
            Path(self.positions), Path(source) if isinstance(source, (str, Path)) else Path()
        )
        return Origin(crs=self.crs, encoding=self.encoding, named=self.named, positions=places[-1] if places else "")


def for_a_run(state: State, request: Request, door: Door) -> Memory:
    """The sites and the settings are as stated. Other inputs of the same survey stay, unless they are given anew."""
    old, settings = state.memory, Settings().updated(request.values)
    door = replace(door, settings=settings)
    sites = door.sites(request.sites, request.origin(request.sites))
    if held := old.holding(sites):
        memory = old.reread(held, sites, door)
    elif old.sites and are_related(old.roster(door.gis).table, sites.value.table):
        memory = replace(old, sites=(sites,))
    else:
        state.losses += ["another survey's inputs and settings"] * bool(old.sites)
        return _with_inputs(Memory(settings, (sites,)), request, door)
    forget = _forgotten(request)
    if request.law or request.boreholes is not None or set(settings.changes_from(Settings())) & set(OF_THE_LAW[:-1]):
        forget |= {"law", "boreholes"}
    memory = _without(replace(memory, settings=settings), {*forget, *_given(request)}).followed(door, but=sites.origin)
    if dropped := [name for name in forget & set(INPUTS) if getattr(old, name) and name not in _given(request)]:
        state.losses.append(f"the {' and the '.join(sorted(dropped))} of the earlier run")
    if kept := [name for name in INPUTS if getattr(memory, name)]:
        door.feedback.info(f"Remembered from the earlier run: {', '.join(kept)}.")
    stated = {*map(known_name, request.values), "workers"}
    if reset := {name: was for name, was in old.settings.changes_from(settings).items() if name not in stated}:
        listed = ", ".join(f"{name}={value}" for name, value in reset.items())
        door.feedback.warn(f"The earlier run had {listed}, and this one has the default. An update keeps the settings.")
        state.losses.append("the earlier settings")
    return _with_inputs(memory, request, door)


def for_an_update(state: State, request: Request, door: Door) -> Memory:
    """All stays but what is given. Sites are added, and take the place of those of the same name and place."""
    memory, request = _without_tables(state.memory, request)
    forget = _forgotten(request)
    door = replace(door, settings=memory.settings.revised({**dict.fromkeys(forget - set(INPUTS)), **request.values}))
    memory = _without(replace(memory, settings=door.settings), {*forget, *_given(request)})
    if not request.sites:
        memory = _read_otherwise(memory, request, door)
    first = memory.sites[0].origin
    request = replace(request, crs=request.crs or first.crs, encoding=request.encoding or first.encoding)
    for source in request.sites or []:
        added = door.sites(source, request.origin(source))
        before, name = len(memory.roster(door.gis).table), added.value.table.name
        if old := memory.holding(added):  # a file that is written anew each day: its earlier sites stay, as a copy
            copy = replace(old, origin=replace(old.origin, followed=False))
            memory = replace(memory, sites=tuple(copy if held is old else held for held in memory.sites))
        memory = memory.with_sites(added)
        new = len(memory.roster(door.gis).table) - before
        again = len(added.value.table) - new
        door.feedback.info(f"{name} adds {new} site(s)" + f", and replaces {again}" * bool(again) + ".")
    return _with_inputs(memory.without_spent_tables(door.gis).followed(door), request, door)


def _without_tables(memory: Memory, request: Request) -> tuple[Memory, Request]:
    """Forget the site tables that are named, by their path or their file's name. The other names are left."""
    rest = []
    for name in request.forget:
        path = Path(name).parent.resolve() / Path(name).name
        named = [held for held in memory.sites if path in held.origin.places]
        named = named or [held for held in memory.sites if held.value.table.name == name]
        if len({held.origin.places for held in named}) > 1 or len(named) == len(memory.sites):
            raise SettingError(f"{name} names several of the survey's site tables, or its only one.")
        memory = replace(memory, sites=tuple(held for held in memory.sites if held not in named))
        rest += [name] * (not named)
    return memory, replace(request, forget=rest)


def _read_otherwise(memory: Memory, request: Request, door: Door) -> Memory:
    """A CRS, an encoding or a column that is named without a new table is meant for the survey's first one."""
    stated = (
        {}
        if request.boreholes is not None or request.profiles is not None
        else {"crs": request.crs, "encoding": request.encoding}
    )
    changes: dict[str, Any] = {name: value for name, value in stated.items() if value}
    named = {role: name for role, name in vars(request.named).items() if name}
    if not changes and not named:
        return memory
    old, holes = memory.sites[0], memory.boreholes
    if not (old.origin.followed and old.origin.path):
        raise InputError(
            f"{old.value.table.name} cannot be read again: the survey has only a copy. Run it into this folder."
        )
    new = door.sites(old.origin.path, replace(old.origin, named=replace(old.origin.named, **named), **changes))
    if changes and holes and holes.origin.followed and holes.origin.path and holes.origin.crs == old.origin.crs:
        memory = replace(memory, boreholes=door.points(holes.origin.path, replace(holes.origin, **changes)))
    return memory.with_sites(new, old)


def for_a_selection(state: State, request: Request, door: Door) -> Memory:
    """The selected sites are updated or added, and settings of a site become theirs alone. The rest stays."""
    values = {known_name(name): value for name, value in request.values.items()}
    own = {name: value for name, value in values.items() if SPECS[name].stage in SITE_STAGES}
    state.memory.settings.revised(own)
    settings = state.memory.settings.revised({name: value for name, value in values.items() if name not in own})
    memory, table = replace(state.memory, settings=settings), request.sites
    if isinstance(table, Table) and _is_the_layer(table, state.folder):
        keys = keys_in(table, state.meta.get("id_column", ""))
    else:
        memory = memory.with_sites(door.sites(table, Origin(named=request.named, selection=True)))
        roster = memory.roster(door.gis)
        keys = [key for key, (number, _) in zip(roster.keys, roster.entries) if number == len(memory.sites) - 1]
    theirs = f" Their own settings: {', '.join(own)}." if own else ""
    door.feedback.info(f"{len(keys)} selected site(s) are updated, and the rest of the survey stays.{theirs}")
    return _with_inputs(memory.configured(keys, own), request, door)


def _is_the_layer(table: Table, folder: Path) -> bool:
    path = table.folder / table.name
    return path.is_file() and os.path.samefile(path, folder / SITES_FILE)


def _given(request: Request) -> set[str]:
    return {
        name for name in INPUTS if getattr(request, name) is not None and (name != "covariates" or request.covariates)
    }


def _forgotten(request: Request) -> set[str]:
    names = {
        name.strip().lower().replace("covariates", "covariate").replace("covariate", "covariates")
        for name in request.forget
    }
    try:
        return {name if name in INPUTS else known_name(name) for name in names}
    except SettingError as error:
        raise SettingError(f"{error} Inputs that can be forgotten: {', '.join(INPUTS)}, or an added table.") from error


def _without(memory: Memory, names: set[str]) -> Memory:
    empty = Memory()
    return replace(memory, **{name: getattr(empty, name) for name in names if name in INPUTS})


def _with_inputs(memory: Memory, request: Request, door: Door) -> Memory:
    """Each is checked now, not after the long part."""
    if request.boreholes is not None:
        how = Origin(crs=request.crs, encoding=request.encoding, named=request.borehole_columns)
        memory = replace(memory, boreholes=door.points(request.boreholes, how))
    elif request.borehole_columns != Columns():
        if not memory.boreholes:
            raise SettingError("A column of the boreholes is named, but there are no boreholes.")
        origin = replace(memory.boreholes.origin, named=request.borehole_columns)
        memory = replace(memory, boreholes=Held(memory.boreholes.value, origin))
    if memory.boreholes:
        needed_column(memory.boreholes.value, "depth", memory.boreholes.origin.named)
        find_column(memory.boreholes.value, "unit", memory.boreholes.origin.named)
    if request.boundary is not None:
        memory = replace(memory, boundary=(boundary := door.boundary(request.boundary)))
        boundary_shape(boundary.value, door.gis, boundary.value.crs)
    for name in (name for name in ("profiles", "classes") if getattr(request, name) is not None):
        given: dict[str, Any] = {
            name: door.points(getattr(request, name), Origin(crs=request.crs, encoding=request.encoding))
        }
        memory = replace(memory, **given)
    if memory.profiles:
        measured_from(memory.profiles.value, Feedback())
    scheme_of(memory)
    memory = replace(
        memory,
        law=memory.law if request.law is None else door.law(request.law),
        dem=memory.dem if request.dem is None else door.raster(request.dem),
        covariates=tuple(map(door.raster, request.covariates)) or memory.covariates,
    )
    _warn_of_the_unused(memory, request, door)
    return memory


def _warn_of_the_unused(memory: Memory, request: Request, door: Door) -> None:
    stated = {known_name(name) for name in request.values} & set(memory.settings.changes_from(Settings()))
    ruling = "law" if memory.law else "boreholes" if memory.boreholes else ""
    if ruling and (idle := [name for name in OF_THE_LAW if name in stated]):
        door.feedback.warn(
            f"{idle[0]} has no effect while the survey has its {ruling}. An update can forget '{ruling}'."
        )
    if memory.law and request.law is None and request.boreholes is not None:
        door.feedback.warn("The boreholes do not calibrate while the survey has its law. An update can forget 'law'.")
    if memory.classes and "site_classes" in stated:
        door.feedback.warn(
            "site_classes has no effect while the survey has its classes. An update can forget 'classes'."
        )
    asked = {*_given(request), *stated} & {"profiles", *["classes", "site_classes"] * (not scheme_of(memory).by_period)}
    if asked and not memory.settings.invert:
        door.feedback.warn(f"{min(asked)} has no effect without the setting invert.")
