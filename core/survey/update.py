"""Bringing a survey up to date. Each step is redone only if what it rests on has changed."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ..digest import digest
from ..feedback import Feedback
from ..files import removed
from ..steps.curves import Reading, take_readings
from ..steps.depth import Ground
from ..steps.fits import Fits, completed_fits
from ..steps.law import ChosenLaw
from ..steps.peaks import EntryLookup, Peaks, decide_peaks
from ..storage.publication import leftovers, publishing
from ..storage.schema import SITES_FILE
from ..storage.store import SIDECAR_SUFFIX, Entry, Store
from .due import is_calibration_due, is_due
from .outputs import Findings, Snapshot, planned_files, write_and_publish
from .plan import Plan, log_special_sites
from .results import Results

# How far the progress bar has come at the end of each step.
_CURVES_BEFORE_FITS = 0.2
_FITS = 0.7
_TABLE = 0.75
_MAPS = 0.97


class _BeforeFitting(NamedTuple):
    """The results of the steps that come before the profiles are fitted."""

    peaks: Peaks
    chosen: ChosenLaw
    ground: Ground
    fits: Fits | None


def out_of_date(plan: Plan) -> list[str]:
    """List what an update would redo, without reading a record or fitting a curve."""
    state = plan.state
    if plan.curves.has_work:  # what follows from the new curves cannot be known yet
        steps = ["curves"]
        if state.memory.settings.invert:
            steps.append("profiles")
        steps.append("table")
        if _calibrates(plan):
            steps.append("calibration")
        return [*steps, "maps"]

    readings = [plan.curves.ready[row] for row in range(len(plan.curves.ready))]
    early = _up_to_the_fits(plan, readings, partial(_entry_in, [state.store]), Feedback())
    due = {"curves": bool(plan.curves.behind), "calibration": is_calibration_due(early.chosen, state)}
    if early.fits and early.fits.missing:
        due.update(profiles=True, table=True, maps=True)
    else:
        findings = _findings(plan, early, Feedback())
        due["table"] = is_due("table", digest(findings.table), state)
        due["maps"] = is_due("maps", findings.maps.digest(), state)
    return [step for step in ("curves", "profiles", "table", "calibration", "maps") if due.get(step)]


def carry_out(plan: Plan, protected: Sequence[Path], executor: Executor | None, feedback: Feedback) -> Results:
    """Run the steps, and publish what has changed. The caller holds the folder's lock.

    ``protected`` are input files besides those that the survey remembers.
    """
    state = plan.state
    settings = state.memory.settings
    inputs = [*state.memory.files, *protected]
    for path in leftovers(state.folder, state.facts, inputs):
        removed(path)
    at_start = Snapshot.of(state)
    with publishing(state.folder, dict(state.facts.files), inputs, feedback) as publication:
        publication.check(planned_files(plan, _calibrates(plan)))
        new_curves = Store.create(publication.scratch / f"curves{SIDECAR_SUFFIX}", durable=False)
        entry_of = partial(_entry_in, [new_curves, state.store])
        curves_progress = feedback.part(0, _CURVES_BEFORE_FITS if settings.invert else _TABLE)
        readings = take_readings(plan.curves, new_curves, state.store, settings.workers, curves_progress, executor)
        early = _up_to_the_fits(plan, readings, entry_of, feedback)
        if early.fits:
            fits_progress = feedback.part(_CURVES_BEFORE_FITS, _FITS)
            fits = completed_fits(early.fits, plan.roster.keys, entry_of, settings.workers, fits_progress, executor)
            early = early._replace(fits=fits)
        findings = _findings(plan, early, feedback)
        write_and_publish(plan, findings, publication, new_curves, at_start, feedback)
    return Results(findings.table, Store(state.folder / SITES_FILE))


def _up_to_the_fits(plan: Plan, readings: list[Reading], entry_of: EntryLookup, feedback: Feedback) -> _BeforeFitting:
    state = plan.state
    chain = plan.chain
    log_special_sites(plan, readings, feedback)
    peaks = decide_peaks(
        plan.roster, readings, state.decisions, entry_of, plan.remarks, gis=chain.gis, feedback=feedback
    )
    chosen = chain.law(peaks, feedback)
    ground = chain.ground(peaks, chosen, feedback)
    stored = state.store.inversions() if state.store and chain.settings.invert else {}
    return _BeforeFitting(peaks, chosen, ground, chain.fits(peaks, chosen, ground, stored.values()))


def _findings(plan: Plan, early: _BeforeFitting, feedback: Feedback) -> Findings:
    velocities = plan.chain.velocities(early.chosen, early.ground, early.fits, feedback.part(_FITS, _TABLE))
    for note in velocities.table.notes:
        if note not in plan.roster.table.notes:
            feedback.info(note)
    maps = plan.chain.maps(velocities.table, early.chosen, early.ground, feedback.part(_TABLE, _MAPS))
    return Findings(early.peaks, early.chosen, velocities, maps)


def _calibrates(plan: Plan) -> bool:
    inputs = plan.chain.inputs
    return inputs.boreholes is not None and inputs.law is None


def _entry_in(stores: Sequence[Store | None], key: str) -> Entry | None:
    """Find a curve in the first of some stores that has it."""
    for store in stores:
        entry = store.entry(key) if store else None
        if entry:
            return entry
    return None
