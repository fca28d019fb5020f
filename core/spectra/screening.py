"""The spectra of a record's windows, with the channels and the windows that are fit for use."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import BoolArray, IntArray, true_runs
from ..formats.model import Record
from ..settings import Settings
from .health import check_channels
from .rejection import DEAD, KEPT, reject_in_time
from .transform import WindowSpectra, window_spectra
from .windows import FEW_WINDOWS, SHORT_WINDOW_S, Windows, choose_windows, lay_windows

_WORTH_SHORTENING_S = 1.2 * SHORT_WINDOW_S  # shorter windows are not laid anew
_SHORTENED = 0.99  # windows under this share of the user's length were shortened, and not just rounded
# A run of rejected windows is reported if it has this many, and is one of at most so many parts of the record.
_LASTING_WINDOWS = 10
_LASTING_PARTS = 7
_MOST_SPANS_NAMED = 4


@dataclass(frozen=True, eq=False)
class Screening:
    """The spectra of all windows, and what the tests of the channels and of the windows found."""

    spectra: WindowSpectra
    live: str  # the usable components
    flags: dict[str, str]  # about the channels, each with its sentence
    reasons: tuple[str, ...]  # why each window is rejected; empty for one that is kept

    @cached_property
    def kept(self) -> BoolArray:
        """Whether each window is kept."""
        return np.array(self.reasons) == KEPT

    def rejecting(self, numbers: IntArray, reason: str) -> Screening:
        """Reject some more windows."""
        reasons = np.array(self.reasons, dtype=object)
        reasons[numbers] = reason
        return replace(self, reasons=tuple(reasons))


def screen(record: Record, settings: Settings) -> Screening:
    """Cut a record into windows, transform them, and test the channels and, in time, the windows.

    Where disturbances spoil most windows of automatic length, shorter ones are laid to fit between them.
    """
    windows = choose_windows(record, settings)
    while True:
        spectra = window_spectra(windows, settings)
        live, flags = check_channels(spectra)
        reasons = tuple(reject_in_time(spectra, live, settings))
        may_shorten = not settings.window_length and windows.length_s >= _WORTH_SHORTENING_S
        if reasons.count(KEPT) >= FEW_WINDOWS or not may_shorten:
            return Screening(spectra, live, flags, reasons)
        windows = lay_windows(record, max(SHORT_WINDOW_S, windows.length_s / 2), settings.overlap)


def window_notes(screening: Screening, settings: Settings) -> tuple[str, ...]:
    """Tell the user of shortened windows, and of the stretches that were left out."""
    windows = screening.spectra.windows
    notes = []
    if settings.window_length and windows.length_s < _SHORTENED * settings.window_length:
        notes.append(f"The windows were shortened to {windows.length_s:.0f} s to fit the record.")
    dead = np.array(screening.reasons) == DEAD
    if dead.any():
        notes.append(f"The sensor gave no signal from {_spans(windows, dead)}, which was left out.")
    lasting = _in_long_runs(~screening.kept & ~dead)
    if lasting.any():
        notes.append(f"Every window from {_spans(windows, lasting)} was rejected; the record may have changed there.")
    return tuple(notes)


def _in_long_runs(rejected: BoolArray) -> BoolArray:
    """Mark the rejected windows that are in a run of at least ten, and of a seventh of the record."""
    shortest = max(_LASTING_WINDOWS, len(rejected) / _LASTING_PARTS)
    found = np.zeros(len(rejected), bool)
    for first, end in true_runs(rejected):
        if end - first >= shortest:
            found[first:end] = True
    return found


def _spans(windows: Windows, chosen: BoolArray) -> str:
    """Word the stretches that some windows cover, in minutes."""
    starts_min = windows.offsets_s / 60
    ends_min = starts_min + windows.length_s / 60
    spans = [f"{starts_min[first]:.3g} to {ends_min[end - 1]:.3g}" for first, end in true_runs(chosen)]
    text = ", ".join(spans[:_MOST_SPANS_NAMED]) + " min"
    if len(spans) > _MOST_SPANS_NAMED:
        text += " and later"
    return text
