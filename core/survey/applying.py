"""What a request does to a survey's memory. A run, an update and a run of selected sites each have their rule.

Each ``apply_`` function returns the new memory. What it drops of the old one, it adds to ``state.losses``.
"""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..errors import InputError, SettingError
from ..feedback import Feedback
from ..inputs.copies import InputCopies
from ..inputs.declared import INPUTS, SITES
from ..inputs.origin import Origin
from ..inputs.reader import TableReader, TableSource
from ..inputs.roster import are_related, keys_in
from ..inputs.site_tables import SiteTables
from ..inputs.spec import Kind
from ..settings import SITE_STAGES, SPECS, Settings, known_name
from ..steps.classes import choose_scheme
from ..steps.law import LAW_SETTINGS
from ..storage.schema import SITES_FILE
from ..tables.table import Table
from .memory import Memory, with_own_settings
from .request import Request
from .state import State


def apply_run(state: State, request: Request, reader: TableReader) -> Memory:
    """Take the sites and the settings as stated. The same survey's other inputs stay, unless they are given anew."""
    old = state.memory
    settings = Settings().updated(request.settings)
    reader = replace(reader, settings=settings)
    (source,) = request.sites
    table = reader.sites(source, request.how_to_read_sites(source))
    if same_file := old.sites.in_same_file(table):
        sites = old.sites.reread(same_file, table, reader)
    elif old.sites and are_related(old.sites.roster(reader.gis).table, table.value.table):
        sites = SiteTables((table,))
    else:
        if old.sites:
            state.losses.append("another survey's inputs and settings")
        return _with_given_inputs(Memory(settings, SiteTables((table,))), request, reader)

    forgotten = _forgotten(request.forget)
    if _states_a_law(request, settings):
        forgotten |= {"law", "boreholes"}
    inputs = old.inputs.without({*forgotten, *request.given})
    memory = replace(old, settings=settings, sites=sites, inputs=inputs).followed(reader, just_read=table.origin)
    state.losses += _report_rerun(old, memory, request, reader.feedback)
    return _with_given_inputs(memory, request, reader)


def apply_update(state: State, request: Request, reader: TableReader) -> Memory:
    """Keep all but what is given. Sites are added, and take the place of those of the same name and place."""
    sites, other_names = _without_tables(state.memory.sites, request.forget)
    forgotten = _forgotten(other_names)
    defaults = {name: None for name in forgotten if name not in INPUTS}  # None gives a setting its default
    settings = state.memory.settings.revised({**defaults, **request.settings})
    reader = replace(reader, settings=settings)
    inputs = state.memory.inputs.without({*forgotten, *request.given})
    memory = replace(state.memory, settings=settings, sites=sites, inputs=inputs)
    if not request.sites:
        memory = _with_first_table_restated(memory, request, reader)

    first = memory.sites.first.origin
    request = replace(request, crs=request.crs or first.crs, encoding=request.encoding or first.encoding)
    sites = memory.sites
    for source in request.sites:
        sites = _with_added(sites, source, request, reader)
    memory = replace(memory, sites=sites.without_spent(reader.gis)).followed(reader)
    return _with_given_inputs(memory, request, reader)


def apply_selection(state: State, request: Request, reader: TableReader) -> Memory:
    """Update or add the selected sites, and make the settings of a site theirs alone. The rest stays."""
    values = {known_name(name): value for name, value in request.settings.items()}
    own = {name: value for name, value in values.items() if SPECS[name].stage in SITE_STAGES}
    shared = {name: value for name, value in values.items() if name not in own}
    state.memory.settings.revised(own)  # raises for a value that is not allowed
    memory = replace(state.memory, settings=state.memory.settings.revised(shared))
    (source,) = request.sites
    if isinstance(source, Table) and _is_the_layer(source, state.folder):
        keys = keys_in(source, state.facts.id_column)
    else:
        selection = reader.sites(source, Origin(named=request.named(SITES.name), selection=True))
        memory = replace(memory, sites=memory.sites.with_table(selection))
        roster = memory.sites.roster(reader.gis)
        last = len(memory.sites.copies) - 1
        keys = [key for key, row in zip(roster.keys, roster.sources) if row.listing == last]
    theirs = f" Their own settings: {', '.join(own)}." if own else ""
    reader.feedback.info(f"{len(keys)} selected site(s) are updated, and the rest of the survey stays.{theirs}")
    memory = replace(memory, own_settings=with_own_settings(memory.own_settings, keys, own))
    return _with_given_inputs(memory, request, reader)


def read_given_inputs(inputs: InputCopies, request: Request, reader: TableReader) -> InputCopies:
    """Read each input that is given, and name the columns of those that are remembered."""
    for name, spec in INPUTS.items():
        if sources := request.sources(name):
            inputs = inputs.with_read(spec, sources, request.how_to_read(name), reader)
        elif request.named(name):
            inputs = inputs.with_named_columns(name, request.named(name))
    return inputs


def _with_given_inputs(memory: Memory, request: Request, reader: TableReader) -> Memory:
    inputs = read_given_inputs(memory.inputs, request, reader)
    inputs.check(Feedback())  # now, and not after the long part; the steps will say what there is to say
    memory = replace(memory, inputs=inputs)
    _warn_of_the_unused(memory, request, reader.feedback)
    return memory


def _report_rerun(old: Memory, new: Memory, request: Request, feedback: Feedback) -> list[str]:
    """Log what a second run keeps of the first and which settings it resets, and list what it loses."""
    losses = []
    if dropped := [name for name in old.inputs.names if name not in new.inputs and name not in request.given]:
        losses.append(f"the {' and the '.join(sorted(dropped))} of the earlier run")
    if new.inputs.names:
        feedback.info(f"Remembered from the earlier run: {', '.join(new.inputs.names)}.")
    stated = {*map(known_name, request.settings), "workers"}
    reset = {name: was for name, was in old.settings.changes_from(new.settings).items() if name not in stated}
    if reset:
        listed = ", ".join(f"{name}={value}" for name, value in reset.items())
        feedback.warn(f"The earlier run had {listed}, and this one has the default. An update keeps the settings.")
        losses.append("the earlier settings")
    return losses


def _states_a_law(request: Request, settings: Settings) -> bool:
    """Tell whether a run brings a depth law of its own, in any form. An error of the law alone is none."""
    law_settings = set(LAW_SETTINGS) - {"law_error"}
    return bool({"law", "boreholes"} & set(request.given) or law_settings & set(settings.changes_from(Settings())))


def _with_added(sites: SiteTables, source: TableSource, request: Request, reader: TableReader) -> SiteTables:
    added = reader.sites(source, request.how_to_read_sites(source))
    count_before = len(sites.roster(reader.gis).table)
    if same_file := sites.in_same_file(added):  # a file that is written anew each day: its earlier sites stay
        sites = sites.unfollowed(same_file)
    sites = sites.with_table(added)
    new = len(sites.roster(reader.gis).table) - count_before
    replaced = len(added.value.table) - new
    ending = f", and replaces {replaced}." if replaced else "."
    reader.feedback.info(f"{added.value.table.name} adds {new} site(s){ending}")
    return sites


def _without_tables(sites: SiteTables, names: Sequence[str]) -> tuple[SiteTables, list[str]]:
    """Forget the site tables that are named by their path or their file's name. Also return the other names."""
    others = []
    for name in map(os.fspath, names):
        path = Path(name).parent.resolve() / Path(name).name
        by_path = [table for table in sites.copies if path in table.origin.places]
        named = by_path or [table for table in sites.copies if table.value.table.name == name]
        if len({table.origin.places for table in named}) > 1:
            raise SettingError(f"{name} names several of the survey's site tables. Give the path of one.")
        if len(named) == len(sites.copies):
            raise SettingError(f"{name} cannot be forgotten: of the survey's site tables it is the only one.")
        if named:
            sites = SiteTables(tuple(table for table in sites.copies if table not in named))
        else:
            others.append(name)
    return sites, others


def _forgotten(names: Sequence[str]) -> set[str]:
    """Give the inputs and the settings that some names stand for, as they are spelled in their lists."""
    inputs = {spelling: name for name, spec in INPUTS.items() for spelling in (name, spec.singular or name)}
    words = [os.fspath(name).strip().lower() for name in names]
    try:
        return {inputs.get(word) or known_name(word) for word in words}
    except SettingError as error:
        raise SettingError(f"{error} Inputs that can be forgotten: {', '.join(INPUTS)}, or an added table.") from error


def _with_first_table_restated(memory: Memory, request: Request, reader: TableReader) -> Memory:
    """Read the survey's first site table again, if a CRS, an encoding or a column is stated without new sites.

    A CRS or an encoding that comes with another table of points, such as boreholes, is meant for that one alone.
    """
    is_for_another_table = any(INPUTS[name].kind is Kind.POINTS for name in request.given)
    crs = "" if is_for_another_table else request.crs
    encoding = "" if is_for_another_table else request.encoding
    named = request.named(SITES.name)
    if not (crs or encoding or named):
        return memory

    def restated(origin: Origin) -> Origin:
        return replace(origin, crs=crs or origin.crs, encoding=encoding or origin.encoding)

    old = memory.sites.first
    path = old.origin.followed_path
    if path is None:
        raise InputError(
            f"{old.value.table.name} cannot be read again: the survey has only a copy. Run it into this folder."
        )
    new = reader.sites(path, restated(old.origin).with_named(named))
    inputs = memory.inputs
    if crs or encoding:  # the other tables of points that were read in the same way were as wrong
        for name in inputs.names:
            origin = inputs.by_name[name][0].origin
            if INPUTS[name].kind is Kind.POINTS and origin.followed_path and origin.crs == old.origin.crs:
                inputs = inputs.with_read(INPUTS[name], [origin.followed_path], restated(origin), reader)
    return replace(memory, sites=memory.sites.with_table(new, in_place_of=old), inputs=inputs)


def _is_the_layer(table: Table, folder: Path) -> bool:
    path = table.folder / table.name
    return path.is_file() and os.path.samefile(path, folder / SITES_FILE)


def _warn_of_the_unused(memory: Memory, request: Request, feedback: Feedback) -> None:
    """Warn of what the request gives in vain, because something else outranks it or a setting is off.

    These are rules between particular inputs. An input that has no such rule needs no line here.
    """
    inputs = memory.inputs
    stated = {known_name(name) for name in request.settings} & set(memory.settings.changes_from(Settings()))
    ruling = next((name for name in ("law", "boreholes") if name in inputs), None)
    idle = [name for name in LAW_SETTINGS if name in stated]
    if ruling and idle:
        feedback.warn(f"{idle[0]} has no effect while the survey has its {ruling}. An update can forget '{ruling}'.")
    if "law" in inputs and "law" not in request.given and "boreholes" in request.given:
        feedback.warn("The boreholes do not calibrate while the survey has its law. An update can forget 'law'.")
    if "classes" in inputs and "site_classes" in stated:
        feedback.warn("site_classes has no effect while the survey has its classes. An update can forget 'classes'.")
    if memory.settings.invert:
        return
    need_inversion = {"profiles"}
    if choose_scheme(memory.settings, classes=inputs.values().classes) is None:
        need_inversion |= {"classes", "site_classes"}
    if asked := need_inversion & {*request.given, *stated}:
        feedback.warn(f"{min(asked)} has no effect without the setting invert.")
