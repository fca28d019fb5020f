"""Writing what an update has found into the survey's folder: the files that are due, and then the sites."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from datetime import datetime, timezone
from pathlib import Path
from typing import Any, NamedTuple

from ..digest import digest
from ..errors import InputError
from ..feedback import Feedback, some
from ..fields import own_fields
from ..inputs.declared import INPUTS
from ..inputs.spec import Kind
from ..steps.law import ChosenLaw
from ..steps.maps import Maps, map_files
from ..steps.peaks import Peaks
from ..steps.step import Step
from ..steps.velocities import Velocities
from ..steps.writing import save_maps, write_calibration
from ..storage.decisions import Decisions
from ..storage.digests import digest_of
from ..storage.facts import CalibrationFacts, Facts, MapFacts, NoMaps
from ..storage.publication import Publication
from ..storage.schema import SITES_FILE, SITES_LAYER
from ..storage.store import SiteState, Store
from ..tables.roles import find_column
from ..tables.table import Row, Table
from ..tables.write import with_coordinates, write_csv
from .due import calibration_digest, files_of, is_as_written, is_calibration_due, is_due
from .memory import POSITION
from .notes import place_of
from .plan import Plan
from .state import CALIBRATION_FILES, CSV_FILE, SETTINGS_ASIDE, SETTINGS_FILE, State

_WRITTEN_FACTS = (
    *("created", "source", "id_column", "settings", "law", "calibration"),
    *("trend", "scheme", "maps", "maps_stale", "digests"),
)


@dataclass(frozen=True, eq=False)
class Findings:
    """The results of the steps. The maps have yet to be made, if they are due."""

    peaks: Peaks
    chosen: ChosenLaw
    velocities: Velocities
    maps: Step[Maps]

    @property
    def table(self) -> Table:
        """The sites with all their fields."""
        return self.velocities.table


class Snapshot(NamedTuple):
    """The layer's digest and the decisions as an update begins, to tell what was changed while it ran."""

    layer: str | None
    decisions: Decisions

    @classmethod
    def of(cls, state: State) -> Snapshot:
        if state.store is None:
            return cls(None, Decisions())
        return cls(digest_of(state.store.path), state.store.decisions())


def planned_files(plan: Plan, calibrates: bool) -> list[str]:
    """List the files that an update may write, so that it can refuse before the long work."""
    chain = plan.chain
    maps = map_files(chain.settings, has_classes=bool(chain.scheme), has_holes=chain.inputs.boreholes is not None)
    return [SITES_FILE, CSV_FILE, *maps, *(CALIBRATION_FILES if calibrates else ())]


def write_and_publish(
    plan: Plan, findings: Findings, publication: Publication, new_curves: Store, at_start: Snapshot, feedback: Feedback
) -> None:
    """Write what is due into the publication, and publish that, unless all would be as it stands."""
    state = plan.state
    memory = state.memory.stored(state.folder)
    digests = _digests(plan, findings, memory)
    kept = []
    calibration = state.facts.calibration
    if is_calibration_due(findings.chosen, state):
        calibration = _write_calibration(findings.chosen, publication.staging, feedback)
    else:
        kept += files_of("calibration", state)
    if state.facts.law and str(state.facts.law) != str(findings.chosen.law):
        feedback.info(f"The depth law was {state.facts.law}, and is now {findings.chosen.law}.")
    maps = state.facts.maps
    if is_due("maps", digests["maps"], state):
        maps = _write_maps(plan, findings.maps, publication.staging, feedback)
    else:
        kept += files_of("maps", state)
    if isinstance(maps, NoMaps):
        feedback.warn(f"No maps were made: {maps.error}")

    has_new_files = any(publication.staging.iterdir())
    if state.store and digests == state.facts.digests and not has_new_files and is_as_written(state):
        feedback.info("Nothing could be redone." if plan.curves.behind else "Everything is up to date.")
        return

    _write_texts(state, findings.table, publication, feedback)
    store = _write_sites(plan, findings, publication.staging / SITES_FILE, new_curves)
    facts = replace(_facts_of(plan, findings), calibration=calibration, maps=maps, digests=digests)
    about_the_csv = {"order": plan.roster.keys, "csv_cells": _cells_behind(plan, findings.table)}
    store.set_memory({**memory, **about_the_csv}, **facts.stored(*_WRITTEN_FACTS))
    curves_to_keep: set[str] = set()
    if state.store:
        curves_to_keep = {reading.key for reading in findings.peaks.readings if reading.key} - store.curve_keys()
        _take_in_meanwhile(state.store, store, at_start.decisions)
        if digest_of(state.store.path) != at_start.layer:
            publication.losses.append("what was changed in the layer during this run")
    publication.losses += [*state.losses, *_dropped(plan, findings)]
    publication.publish(kept, expendable=(SETTINGS_FILE, SETTINGS_ASIDE), curves=curves_to_keep, renamed=plan.renamed)


def _digests(plan: Plan, findings: Findings, memory: dict[str, Any]) -> dict[str, str | None]:
    """Fingerprint what each step's files rest on, and under ``all`` everything else that is stored."""
    digests = {
        "table": digest(findings.table),
        "calibration": calibration_digest(findings.chosen),
        "maps": findings.maps.digest(),
    }
    decisions = sorted((place, asdict(edit)) for place, edit in findings.peaks.decisions.items())
    readings = [reading.stored() for reading in findings.peaks.readings]
    return {**digests, "all": digest(digests, memory, plan.chain.settings, decisions, readings)}


def _write_calibration(chosen: ChosenLaw, staging: Path, feedback: Feedback) -> CalibrationFacts | None:
    if chosen.calibration is None:
        return None
    feedback.info(str(chosen.calibration))
    law_file, figure_file = CALIBRATION_FILES
    write_calibration(chosen.calibration, staging / law_file, staging / figure_file)
    return CalibrationFacts.of(chosen.calibration)


def _write_maps(plan: Plan, step: Step[Maps], staging: Path, feedback: Feedback) -> MapFacts | NoMaps:
    for name in step.input_names:
        if INPUTS[name].kind is not Kind.RASTER:
            continue
        for raster in plan.state.memory.inputs.values_of(name):
            if not raster.path.exists():
                raise InputError(
                    f"{raster.path}: the maps need this raster, and it is gone. Give it again, or forget {name}."
                )
    try:
        maps = step.run()
    except InputError as error:  # the sites' results are worth keeping without maps
        return NoMaps(str(error))
    save_maps(maps, staging, plan.chain.gis, feedback)
    return maps.facts


def _write_texts(state: State, table: Table, publication: Publication, feedback: Feedback) -> None:
    write_csv(table, publication.staging / CSV_FILE)
    settings_file = SETTINGS_FILE
    if publication.is_foreign(SETTINGS_FILE) or publication.is_input(SETTINGS_FILE):
        settings_file = SETTINGS_ASIDE
        feedback.info(f"{SETTINGS_FILE} is yours, so the settings that were used are in {SETTINGS_ASIDE}.")
    (publication.staging / settings_file).write_text(state.memory.settings.to_json(), encoding="utf-8")


def _write_sites(plan: Plan, findings: Findings, path: Path, new_curves: Store) -> Store:
    """Write the site layer, and into the same file all that is stored by site. Earlier curves come in later."""
    table = findings.table
    readings = findings.peaks.readings
    plan.chain.gis.write_layer(table, path, SITES_LAYER)
    store = Store.create(path, durable=False)
    store.take_curves(new_curves, {reading.key for reading in readings})
    if plan.state.store:
        store.take_from(plan.state.store, curves=False)
    store.set_decisions(findings.peaks.decisions)
    store.set_inversions(findings.velocities.inversions)
    states = {}
    for key, reading, row, xy in zip(plan.roster.keys, readings, with_coordinates(table).rows, table.positions):
        states[key] = SiteState(reading.stored(), written={**row, POSITION: place_of(xy)})
    store.set_states(states)
    return store


def _cells_behind(plan: Plan, table: Table) -> dict[str, Row]:
    """Collect the cells that a user may type into, and in which the present ``sites.csv`` differs from the new one.

    If that file turns out to be locked, the next update needs them to tell what has been typed since.
    """
    ours = own_fields(table.columns)
    typable = ["f0", *(column for column in table.columns if column not in ours)]
    behind = {}
    for key, row in zip(plan.roster.keys, table.rows):
        seen = plan.state.in_csv.get(key, {})
        if cells := {column: seen[column] for column in typable if column in seen and seen[column] != row[column]}:
            behind[key] = cells
    return behind


def _facts_of(plan: Plan, findings: Findings) -> Facts:
    scheme = plan.chain.scheme
    return Facts(
        created=datetime.now(timezone.utc).strftime("%Y-%m-%d %H:%M UTC"),
        source=findings.table.name,
        id_column=find_column(findings.table, "id") or "",
        settings=plan.chain.settings,
        law=findings.chosen.law,
        trend=findings.velocities.trend,
        scheme=scheme.name if scheme else None,
    )


def _take_in_meanwhile(earlier: Store, store: Store, before: Decisions) -> None:
    """Keep the edits that a program stored while the update ran. They count from the next one."""
    since = {place: edit for place, edit in earlier.decisions().items() if before.get(place) != edit}
    if not since:
        return
    for_any_site = {recording for site, recording in since if not site}
    kept = {
        (site, recording): edit
        for (site, recording), edit in store.decisions().items()
        if recording not in for_any_site
    }
    store.set_decisions(Decisions({**kept, **since}))
    store.set_meta(maps_stale=True)


def _dropped(plan: Plan, findings: Findings) -> list[str]:
    """Name the sites, curves and columns that the earlier results have, and the new ones lack."""
    keys = set(plan.roster.keys)
    recordings = {reading.recording for reading in findings.peaks.readings}
    earlier_columns = plan.state.layer.columns if plan.state.layer else ()
    losses = []
    if sites := [key for key in plan.earlier if key not in keys]:
        losses.append(f"the site(s) {some(sites)}")
    if curves := [
        key for key, old in plan.earlier.items() if key in keys and old.key and old.recording not in recordings
    ]:
        losses.append(f"the earlier curve(s) of {some(curves)}")
    if columns := [column for column in earlier_columns if column not in (*findings.table.columns, "fid_in")]:
        losses.append(f"the column(s) {some(columns)}")
    return losses
