"""Bringing a survey up to date: curves, table, calibration and maps, each redone only if what it rests on changed."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import asdict
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from ..errors import InputError
from ..feedback import Feedback, some
from ..fields import VELOCITY_FIELDS
from ..files import removed
from ..geo.gis import Gis
from ..geo.positions import on_plane
from ..ground.calibration import Calibration
from ..ground.laws import law_from
from ..steps.depth import add_depths, calibrate_tables, placed_boreholes, write_calibration
from ..storage.decisions import Decisions
from ..storage.publication import Publication, digest_of, leftovers, publishing
from ..storage.schema import SITES_FILE, SITES_LAYER
from ..storage.store import SIDECAR_SUFFIX, Entry, SiteState, Store
from ..tables.roles import find_column
from ..tables.table import Table
from ..tables.write import with_coordinates, write_csv
from .changes import CSV_FILE, SETTINGS_FILE
from .fits import Fits
from .maps import BOREHOLES_FILE, MapInputs, map_names, write_maps
from .memory import POSITION
from .memory_format import stored_memory
from .notes import with_notes
from .peaks import peak_table, settled_decisions
from .readings import Reading, digest, plan_readings, take_readings
from .results import Results, law_meta, map_inputs_meta
from .sources import site_settings
from .state import State
from .velocities import Known, Velocities, invert_sites, is_anchored, scheme_of, with_period_classes, without_anchor

STEPS = ("curves", "profiles", "table", "calibration", "maps")
_OF_CALIBRATION = ("law.json", "calibration.png")
_MAPPED = ("f0", "f0_lo", "f0_hi", "a0", "quality", "flags", "picked_by", "depth")
_SETTINGS_ASIDE = "settings-used.json"  # where settings.json is the user's
_BEHIND = "Its record was not found, so this result is that of the earlier settings."


class Update:
    """One pass over a survey whose state has all of the user's changes. Only ``publish`` reads records, or writes."""

    def __init__(self, state: State, gis: Gis, feedback: Feedback, trust_stamps: bool = True) -> None:
        self._state, self._gis, self._feedback = state, gis, feedback
        roster = state.memory.roster(gis)
        self._keys = roster.keys
        state.rename(_new_keys(state, roster.keys, roster.table.positions, roster.references))
        noted = with_notes(roster, state.memory, gis)
        self._roster, state.memory, self._moved = noted.roster, noted.memory, noted.moved
        state.losses += [f"what was typed into {column}, which the site table now changes" for column in noted.lost]
        own = {index: state.memory.own[key] for index, key in enumerate(roster.keys) if key in state.memory.own}
        settings = site_settings(self._roster.table, state.memory.settings, own, feedback)
        self._plan = plan_readings(self._roster, settings, state.readings, trust_stamps)
        scheme = scheme_of(state.memory)
        self._scheme = scheme if state.memory.settings.invert or scheme.by_period else None

    def out_of_date(self) -> list[str]:
        """The steps that ``publish`` would take."""
        memory = self._state.memory
        if self._plan.to_read or self._plan.to_choose:
            idle = {"calibration": memory.law or not memory.boreholes, "profiles": not memory.settings.invert}
            return [step for step in STEPS if not idle.get(step)]
        self._work_out([self._plan.ready[index] for index in range(len(self._plan.ready))])
        fitting = bool(self._fits and self._fits.missing)
        self._finish(None if fitting else self._velocities_of(self._feedback))
        due = [step for step in STEPS[2:] if self._is_due(step) or (fitting and step != "calibration")]
        return [*STEPS[:1] * bool(self._plan.behind), *["profiles"] * fitting, *due]

    def publish(self, protected: Sequence[Path] = (), executor: Executor | None = None) -> Results:
        """For the holder of the folder's lock. ``protected`` are input files besides those that are remembered."""
        state, feedback, path = self._state, self._feedback, self._state.folder / SITES_FILE
        memory, earlier = state.memory, state.store
        for left in leftovers(state.folder, state.meta):
            removed(left)
        seen = (digest_of(path), earlier.decisions()) if earlier else (None, Decisions())
        with publishing(state.folder, state.files, [*memory.files, *protected], feedback) as out:
            calibrates = bool(memory.boreholes and not memory.law)
            maps = [*map_names(memory.settings, bool(self._scheme)), *[BOREHOLES_FILE] * bool(memory.boreholes)]
            out.check([SITES_FILE, CSV_FILE, *maps, *_OF_CALIBRATION * calibrates])
            curves = Store.create(out.scratch / f"curves{SIDECAR_SUFFIX}", durable=False)
            workers, reading = memory.settings.workers, feedback.part(0, 0.2 if memory.settings.invert else 0.75)
            self._work_out(take_readings(self._plan, curves, earlier, workers, reading, executor), curves)
            if self._fits:
                self._fits.complete(self._entry_of, workers, feedback.part(0.2, 0.7), executor)
            self._finish(self._velocities_of(feedback.part(0.7, 0.75)))
            facts, kept = self._write_ground(out)
            if not self._is_new(out) and earlier:
                feedback.info("Nothing could be redone." if self._plan.behind else "Everything is up to date.")
                return Results(self._table, earlier)
            store = self._write_sites(out, curves, facts)
            if earlier:
                _take_in_meanwhile(earlier, store, seen[1])
                out.losses += ["what was changed in the layer during this run"] * (digest_of(path) != seen[0])
            out.losses += [*state.losses, *self._dropped()]
            lent = {reading.key for reading in self._readings if reading.key} - store.curve_keys() if earlier else ()
            out.publish(kept, (SETTINGS_FILE, _SETTINGS_ASIDE), lent)
        return Results(self._table, Store(path))

    def _work_out(self, readings: list[Reading], curves: Store | None = None) -> None:
        """The table, the law, and which curves are still to be fitted."""
        state, gis, feedback, memory = self._state, self._gis, self._feedback, self._state.memory
        self._stores = [store for store in (curves, state.store) if store]
        self._log_lost_records()
        self._log_own_settings(readings)
        self._decisions = settled_decisions(state.decisions, self._roster, readings, feedback)
        remarks = {**dict.fromkeys(self._moved, "It was moved by hand."), **dict.fromkeys(self._plan.behind, _BEHIND)}
        table, self._readings = peak_table(
            self._roster, readings, self._decisions, self._entry_of, gis, feedback, remarks
        )
        self._calibration = self._calibrate(table)
        calibrated = self._calibration and self._calibration.law
        law = memory.law.value if memory.law else calibrated or law_from(memory.settings)
        self._table = table = add_depths(table, law, feedback=feedback)
        plane = on_plane(table, gis)[1]
        holes = memory.boreholes and placed_boreholes(memory.boreholes.value, plane, gis, memory.boreholes.origin.named)
        self._inputs = MapInputs(
            law,
            holes or (),
            tuple(origin.path or origin.places[-1] for origin in memory.covariates),
            (memory.dem.path or memory.dem.places[-1]) if memory.dem else None,
            memory.boundary.value if memory.boundary else None,
            self._scheme,
        )
        self._known = Known(law, self._calibration, holes or (), memory.profiles.value if memory.profiles else None)
        self._fits = None
        if memory.settings.invert and is_anchored(self._known, memory.settings):
            edits = [self._decisions.of(key, one.recording) for key, one in zip(self._keys, self._readings)]
            self._fits = Fits(table.rows, self._keys, edits, state.store.inversions() if state.store else {})

    def _entry_of(self, key: str) -> Entry | None:
        return next(filter(None, (store.entry(key) for store in self._stores)), None)

    def _velocities_of(self, feedback: Feedback) -> Velocities | None:
        table, scheme, settings = self._table, self._scheme, self._state.memory.settings
        if not scheme:
            return None
        if not settings.invert:
            return Velocities(with_period_classes(table, scheme, settings.seed), {})
        if not self._fits:
            return without_anchor(table, scheme, settings.seed, feedback)
        return invert_sites(table, self._keys, self._fits, self._known, settings, scheme, self._gis, feedback)

    def _finish(self, velocities: Velocities | None) -> None:
        """The whole table, and the digest of what each step rests on."""
        state, memory, law, holes = self._state, self._state.memory, self._inputs.law, self._inputs.boreholes
        self._velocities = velocities or Velocities(self._table, {})
        self._table = table = self._velocities.table
        for note in (note for note in table.notes if note not in self._roster.table.notes):
            self._feedback.info(note)
        xy, plane = on_plane(table, self._gis)
        mapped = [*_MAPPED, find_column(table, "elevation") or ""]
        mapped += [field.name for field in VELOCITY_FIELDS if field.unit and memory.settings.invert]
        about = map_inputs_meta(self._inputs, state.folder)
        self._basis = {
            "table": digest(table.columns, table.rows, table.positions.tolist(), table.crs),
            "calibration": self._calibration and digest(_calibration_meta(self._calibration)),
            "maps": digest(
                [__version__, law_meta(law), plane, xy.round(4).tolist(), [table.values(name) for name in mapped]],
                [np.round([(hole.x, hole.y, hole.depth_m) for hole in holes], 4).tolist(), about["boundary"]],
                [memory.settings.of_stages("maps", "products"), [origin.stamp for origin in memory.rasters]],
                *([self._scheme, memory.settings.seed] if self._scheme else []),
            ),
        }

    def _log_lost_records(self) -> None:
        behind = [self._keys[index] for index in self._plan.behind]
        if gone := [self._keys[index] for index in self._plan.recordless]:
            self._feedback.warn(f"The records of {some(gone)} were not found. Their stored curves are used.")
        if behind:
            self._feedback.warn(
                f"The new settings need the records, and so do not apply to {some(behind)}. "
                "Put the records back, or add their site table again from where it now is."
            )

    def _log_own_settings(self, readings: list[Reading]) -> None:
        own, old = self._state.memory.own, self._state.readings
        told = {
            key: f"{key} ({', '.join(f'{n}={v}' for n, v in own[key].items())})" for key in self._keys if key in own
        }
        if told:
            self._feedback.info(f"Sites with settings of their own: {some(list(told.values()))}.")
        recordings = {key: reading.recording for key, reading in zip(self._keys, readings)}
        if anew := [
            text for key, text in told.items() if key in old and old[key].recording not in ("", recordings[key])
        ]:
            self._feedback.warn(
                f"Measured again, and still with settings of their own: {some(anew)}. Do those still fit?"
            )

    def _calibrate(self, table: Table) -> Calibration | None:
        memory = self._state.memory
        if memory.law or not memory.boreholes:
            return None
        holes, named = memory.boreholes.value, memory.boreholes.origin.named
        try:
            return calibrate_tables(holes, table, memory.settings, self._gis, named, self._feedback)
        except InputError as error:
            self._feedback.warn(f"No calibration, so the law {memory.settings.depth_law} is used: {error}")
            return None

    def _outputs_of(self, step: str) -> list[str]:
        """As they were last written."""
        outputs, others = self._state.meta.get("outputs", []), (SITES_FILE, SETTINGS_FILE, _SETTINGS_ASIDE)
        of_step = {"table": [CSV_FILE], "calibration": [name for name in outputs if name in _OF_CALIBRATION]}
        return of_step.get(step, [name for name in outputs if name not in (*others, CSV_FILE, *_OF_CALIBRATION)])

    def _is_due(self, step: str) -> bool:
        state = self._state
        if step == "calibration" and self._keeps_calibration():
            return False
        missing = any(not (state.folder / name).exists() for name in self._outputs_of(step))
        return missing or self._basis[step] != state.meta.get("basis", {}).get(step)

    def _keeps_calibration(self) -> bool:
        """Where the survey's own law has been handed back to it, that law's files and boreholes still hold."""
        state = self._state
        whole = all((state.folder / name).exists() for name in _OF_CALIBRATION)
        return bool(state.memory.law and whole and state.meta.get("calibration")) and self._has_same_law()

    def _has_same_law(self) -> bool:
        return bool(law_meta(self._inputs.law) == self._state.meta.get("law"))

    def _write_ground(self, out: Publication) -> tuple[dict[str, Any], list[str]]:
        """The calibration and the maps, where they are due. Returns the facts of both, and the files that stay."""
        state, feedback, calibration = self._state, self._feedback, self._calibration
        facts, kept = {name: state.meta.get(name) for name in ("calibration", "maps")}, []
        if self._is_due("calibration"):
            facts["calibration"] = calibration and _calibration_meta(calibration)
            if calibration:
                feedback.info(str(calibration))
                write_calibration(calibration, *(out.staging / name for name in _OF_CALIBRATION))
        else:
            kept += self._outputs_of("calibration")
        if state.store and not self._has_same_law():
            was = Results(self._table, state.store).law
            if str(was) != str(self._inputs.law):
                feedback.info(f"The depth law was {was}, and is now {self._inputs.law}.")
        if self._is_due("maps"):
            facts["maps"] = self._write_maps(out.staging)
        else:
            kept += self._outputs_of("maps")
            if error := (facts["maps"] or {}).get("error"):
                feedback.warn(f"No maps were made: {error}")
        return facts, kept

    def _write_maps(self, staging: Path) -> dict[str, Any]:
        memory, feedback = self._state.memory, self._feedback.part(0.75, 0.97)
        for origin in memory.rasters:
            if not origin.path:
                name = "dem" if origin is memory.dem else "covariates"
                raise InputError(
                    f"{origin.places[-1]}: the maps need this raster, and it is gone. Give it again, or forget {name}."
                )
        try:
            if not np.isfinite(self._table.positions).any():
                raise InputError(
                    "no site has a position. Add columns lon and lat, or name them with --x-column and --y-column."
                )
            return write_maps(self._table, memory.settings, self._inputs, self._gis, staging, feedback)
        except InputError as error:  # the sites' results are worth keeping without maps
            feedback.warn(f"No maps were made: {error}")
            return {"error": str(error)}

    def _is_new(self, out: Publication) -> bool:
        """Whether anything at all would be written otherwise than it stands."""
        state = self._state
        self._memory = stored_memory(state.memory, state.folder)
        decisions = sorted((place, asdict(edit)) for place, edit in self._decisions.items())
        readings = [reading.stored() for reading in self._readings]
        self._basis["all"] = digest(self._basis, self._memory, asdict(state.memory.settings), decisions, readings)
        texts = [name for name in state.meta.get("outputs", []) if name in (CSV_FILE, SETTINGS_FILE, _SETTINGS_ASIDE)]
        return (
            self._basis != state.meta.get("basis")
            or bool(state.losses or state.meta.get("maps_stale") or any(out.staging.iterdir()))
            or any(digest_of(state.folder / name) != state.files[name] for name in texts)
            or digest_of(state.folder / SITES_FILE) != state.meta.get("layer")
        )

    def _write_sites(self, out: Publication, curves: Store, facts: dict[str, Any]) -> Store:
        state, table, settings = self._state, self._table, self._state.memory.settings
        write_csv(table, out.staging / CSV_FILE)
        (path := out.staging / SETTINGS_FILE).write_text(settings.to_json(), encoding="utf-8")
        if out.is_foreign(SETTINGS_FILE) or out.is_input(SETTINGS_FILE):
            path.rename(path.with_name(_SETTINGS_ASIDE))
            self._feedback.info(f"{SETTINGS_FILE} is yours, so the settings that were used are in {_SETTINGS_ASIDE}.")
        self._gis.write_layer(table, out.staging / SITES_FILE, SITES_LAYER)
        store = Store.create(out.staging / SITES_FILE, durable=False)
        store.take_curves(curves, {reading.key for reading in self._readings})
        if state.store:
            store.take_from(state.store, curves=False)
        store.set_decisions(self._decisions)
        store.set_inversions(self._velocities.inversions)
        rows = with_coordinates(table).rows
        places = [xy if xy[0] == xy[0] else None for xy in table.positions.tolist()]
        written = zip(self._keys, self._readings, rows, places)
        store.set_states({key: SiteState(one.stored(), {**row, POSITION: xy}) for key, one, row, xy in written})
        store.set_memory(
            self._memory,
            settings=asdict(settings),
            law=law_meta(self._inputs.law),
            id_column=find_column(table, "id") or "",
            source=table.name,
            created=datetime.now(timezone.utc).strftime("%Y-%m-%d %H:%M UTC"),
            map_inputs=map_inputs_meta(self._inputs, state.folder),
            maps_stale=False,
            inversion=self._velocities.facts,
            scheme=self._scheme and self._scheme.name,
            layout=store.layout(),
            basis=self._basis,
            **facts,
        )
        return store

    def _dropped(self) -> list[str]:
        """The sites, curves and columns that the earlier results have, and the new ones lack."""
        state, now = self._state, dict(zip(self._keys, self._readings))
        old, recordings = state.readings, {reading.recording for reading in self._readings}
        sites = [key for key in old if key not in now]
        curves = [key for key in old if key in now and old[key].key and old[key].recording not in recordings]
        columns = [column for column in (state.layer.columns if state.layer else ()) if column != "fid_in"]
        columns = [column for column in columns if column not in self._table.columns]
        found = (("the site(s)", sites), ("the earlier curve(s) of", curves), ("the column(s)", columns))
        return [f"{what} {some(names)}" for what, names in found if names]


def _calibration_meta(calibration: Calibration) -> dict[str, Any]:
    pairs = np.c_[calibration.f0_hz, calibration.depth_m, calibration.f0_error_hz]
    return {**calibration.summary(), "pairs": pairs.tolist()}


def _new_keys(state: State, keys: list[str], xy: Any, references: list[str]) -> dict[str, str]:
    """A site that is gone, and a new one with the same files or else at the very same place, are one site renamed."""
    present, gone = set(keys), {}
    names: dict[str, str] = {}
    for key, site in state.sites.items():
        if key not in present:
            place = (site.written or {}).get(POSITION)
            gone.update({mark: key for mark in (place and tuple(place), (site.reading or {}).get("reference")) if mark})
    for key, place, reference in zip(keys, xy.tolist(), references) if gone else ():
        old = gone.get(reference) or gone.get(tuple(place))
        if old and key not in state.sites:
            names.setdefault(old, key)
    return names


def _take_in_meanwhile(earlier: Store, store: Store, before: Decisions) -> None:
    """Edits that a program stored while this ran count from the next update."""
    if since := {place: edit for place, edit in earlier.decisions().items() if before.get(place) != edit}:
        recordings = {recording for site, recording in since if not site}
        kept = {place: edit for place, edit in store.decisions().items() if place[1] not in recordings}
        store.set_decisions(Decisions({**kept, **since}))
        store.set_meta(maps_stale=True)
