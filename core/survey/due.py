"""Which of a survey's files have to be written again: those of a step whose digest has changed, or that are gone."""

from __future__ import annotations

from ..digest import digest
from ..steps.law import ChosenLaw
from ..storage.digests import digest_of
from ..storage.schema import SITES_FILE
from .state import CALIBRATION_FILES, CSV_FILE, SETTINGS_ASIDE, SETTINGS_FILE, State

_TEXT_FILES = (CSV_FILE, SETTINGS_FILE, SETTINGS_ASIDE)


def files_of(step: str, state: State) -> list[str]:
    """List the files that ``table``, ``calibration`` or ``maps`` last wrote. The maps are all the rest."""
    outputs = state.facts.outputs
    if step == "table":
        return [CSV_FILE]
    if step == "calibration":
        return [name for name in outputs if name in CALIBRATION_FILES]
    return [name for name in outputs if name not in (SITES_FILE, *_TEXT_FILES, *CALIBRATION_FILES)]


def is_due(step: str, present_digest: str | None, state: State) -> bool:
    """Tell whether a step rests on something else than it last did, or one of its files is not as it should be."""
    if present_digest != state.facts.digests.get(step):
        return True
    return any(name in state.facts.unwritten or not (state.folder / name).exists() for name in files_of(step, state))


def calibration_digest(chosen: ChosenLaw) -> str | None:
    return digest(chosen.calibration) if chosen.calibration else None


def is_calibration_due(chosen: ChosenLaw, state: State) -> bool:
    """Tell whether the calibration is due. It is not where the survey's own law has been handed back to it."""
    is_own_law = "law" in state.memory.inputs and state.facts.calibration and chosen.law == state.facts.law
    if is_own_law and all((state.folder / name).exists() for name in CALIBRATION_FILES):
        return False
    return is_due("calibration", calibration_digest(chosen), state)


def is_as_written(state: State) -> bool:
    """Tell whether nothing has been decided, typed or left unwritten since the last update."""
    facts = state.facts
    if state.losses or facts.maps_stale or facts.unwritten:
        return False
    texts = [name for name in facts.outputs if name in _TEXT_FILES]
    if any(digest_of(state.folder / name) != facts.files[name] for name in texts):
        return False
    return digest_of(state.folder / SITES_FILE) == facts.layer
