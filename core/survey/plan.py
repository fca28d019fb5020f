"""An update, prepared: the sites under their keys, and which of their records are to be read."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ..feedback import Feedback, some
from ..geo.gis import Gis
from ..inputs.roster import Roster
from ..inputs.site_settings import site_settings
from ..steps.chain import Chain
from ..steps.curves import CurvePlan, Reading, plan_curves
from .memory import POSITION
from .notes import with_notes
from .state import State

_MOVED = "It was moved by hand."
_BEHIND = "Its record was not found, so this result is that of the earlier settings."


@dataclass(frozen=True, eq=False)
class Plan:
    """All that the steps start from. Making it reads no record, and writes nothing."""

    state: State
    roster: Roster
    earlier: dict[str, Reading]  # the last update's readings, by the sites' present keys
    renamed: dict[str, str]  # from a site's earlier key to its present one
    remarks: dict[int, str]  # by row, for the end of a site's message
    curves: CurvePlan
    chain: Chain


def plan_update(state: State, gis: Gis, feedback: Feedback, trust_stamps: bool = True) -> Plan:
    """Prepare the update of a survey whose state has all of the user's changes, and the request."""
    roster = state.memory.sites.roster(gis)
    renamed = _renamed_sites(state, roster)
    state.rename(renamed)
    noted = with_notes(roster, state.memory, gis)
    state.memory = noted.memory
    state.losses += [f"what was typed into {column}, which the site table now changes" for column in noted.lost_columns]

    memory = state.memory
    roster = noted.roster
    own = {index: memory.own_settings[key] for index, key in enumerate(roster.keys) if key in memory.own_settings}
    earlier = state.readings()
    curves = plan_curves(roster, site_settings(roster.table, memory.settings, own, feedback), earlier, trust_stamps)
    return Plan(
        state=state,
        roster=roster,
        earlier=earlier,
        renamed=renamed,
        remarks={**dict.fromkeys(noted.moved_rows, _MOVED), **dict.fromkeys(curves.behind, _BEHIND)},
        curves=curves,
        chain=Chain(memory.settings, memory.inputs.values(), gis),
    )


def log_special_sites(plan: Plan, readings: Sequence[Reading], feedback: Feedback) -> None:
    """Name the sites whose records are gone, and those with settings of their own."""
    keys = plan.roster.keys
    if gone := [keys[index] for index in plan.curves.recordless]:
        feedback.warn(f"The records of {some(gone)} were not found. Their stored curves are used.")
    if behind := [keys[index] for index in plan.curves.behind]:
        feedback.warn(
            f"The new settings need the records, and so do not apply to {some(behind)}. "
            "Put the records back, or add their site table again from where it now is."
        )
    configured = []
    measured_again = []
    for key, reading in zip(keys, readings):
        own = plan.state.memory.own_settings.get(key)
        if not own:
            continue
        listed = ", ".join(f"{name}={value}" for name, value in own.items())
        configured.append(f"{key} ({listed})")
        if key in plan.earlier and plan.earlier[key].recording not in ("", reading.recording):
            measured_again.append(configured[-1])
    if configured:
        feedback.info(f"Sites with settings of their own: {some(configured)}.")
    if measured_again:
        feedback.warn(
            f"Measured again, and still with settings of their own: {some(measured_again)}. Do those still fit?"
        )


def _renamed_sites(state: State, roster: Roster) -> dict[str, str]:
    """Pair each site that is gone with a new one that has the same files, or else lies at the very same place."""
    present = set(roster.keys)
    by_reference = {}
    by_place = {}
    for key, site in state.sites.items():
        if key in present:
            continue
        if site.reading and site.reading.get("reference"):
            by_reference[site.reading["reference"]] = key
        if site.written and site.written.get(POSITION):
            by_place[tuple(site.written[POSITION])] = key
    renamed: dict[str, str] = {}
    for key, place, reference in zip(roster.keys, roster.table.positions.tolist(), roster.references):
        old_key = by_reference.get(reference) or by_place.get(tuple(place))
        if old_key and key not in state.sites:
            renamed.setdefault(old_key, key)
    return renamed
