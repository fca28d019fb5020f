"""Each site's fit of its curve: the stored one while that holds, and else a new one."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Callable

from .. import __version__
from ..feedback import Feedback
from ..inversion.ensemble import Inversion
from ..inversion.fitting import Fit, fit_site
from ..inversion.site import f0_interval, site_target, why_no_peak
from ..peaks.verdict import Edit
from ..storage.codec import decode
from ..storage.store import Entry, stored_site
from ..tables.table import Row
from ..workers.fit import FitTask
from ..workers.pool import outcomes
from .readings import digest


class Fits:
    """By row. A fit rests on the site's curve and its peak alone, so one changed pick costs one fit."""

    def __init__(
        self, rows: Sequence[Row], keys: Sequence[str], edits: Sequence[Edit], stored: dict[str, Inversion]
    ) -> None:
        self._rows, self._keys, self._edits = rows, keys, edits
        self.bases = {index: _basis(row, edits[index]) for index, row in enumerate(rows) if not why_no_peak(row)}
        known = {one.basis: one.fit for one in stored.values()}
        self.found: dict[int, Fit] = {index: known[basis] for index, basis in self.bases.items() if basis in known}
        self.errors: dict[int, str] = {}

    @property
    def missing(self) -> list[int]:
        return [index for index in self.bases if index not in self.found]

    def complete(
        self,
        entry_of: Callable[[str], Entry | None],
        workers: int | None,
        feedback: Feedback,
        executor: Executor | None,
    ) -> None:
        tasks = {}
        for index in self.missing:
            feedback.check()
            entry = entry_of(key) if (key := self._rows[index].get("hv_key")) else None
            target = site_target(self._rows[index], stored_site(entry, self._edits[index]) if entry else None)
            if len(target.log_hv):
                tasks[index] = FitTask(self._keys[index], target)
            else:
                self.found[index] = fit_site(target)
        for index, outcome in outcomes(tasks, workers, feedback, executor):
            if outcome.entry:
                self.found[index] = decode(*outcome.entry)
            else:
                self.errors[index] = outcome.error
        self.found = dict(sorted(self.found.items()))  # sums must not depend on which worker came first


def _basis(row: Row, edit: Edit) -> str:
    windy = "low-frequency-noise" in (row.get("flags") or "")
    return digest(__version__, row.get("hv_key"), row["f0"], f0_interval(row), windy, edit.dropped_s, edit.restored_s)
