"""The fifth step: each site's fit of its curve. A stored fit serves for as long as it was made for the same request."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

from .. import __version__
from ..digest import digest
from ..feedback import Feedback
from ..fields import SiteRecord
from ..inversion.ensemble import Inversion
from ..inversion.fitting import Fit, fit_site
from ..inversion.site import PeakToFit, site_target, why_no_peak
from ..inversion.target import Target
from ..peaks.verdict import Edit
from ..storage.codec import decode
from ..storage.store import stored_site
from ..tables.table import Table
from ..workers.fit import FitTask
from ..workers.pool import outcomes
from .peaks import EntryLookup


@dataclass(frozen=True)
class FitRequest:
    """All that one site's fit is made from, so that one changed pick costs one fit."""

    peak: PeakToFit
    curve_key: str | None
    windows: Edit  # only which windows were dropped or taken back

    def target(self, entry_of: EntryLookup) -> Target:
        entry = entry_of(self.curve_key) if self.curve_key else None
        return site_target(self.peak, stored_site(entry, self.windows) if entry else None)


@dataclass(frozen=True, eq=False)
class Fits:
    """The fits by row, with the digests of their requests. A site without a peak has no entry anywhere."""

    digests: Mapping[int, str]
    found: Mapping[int, Fit]
    missing: Mapping[int, FitRequest]  # yet to be fitted
    errors: Mapping[int, str]


def stored_fits(sites: Table, edits: Sequence[Edit], stored: Iterable[Inversion]) -> Fits:
    """Find the stored fits that still hold, and list the others as missing."""
    by_digest = {inversion.basis: inversion.fit for inversion in stored}
    digests = {}
    found = {}
    missing = {}
    for index, (row, edit) in enumerate(zip(sites.rows, edits)):
        site = SiteRecord.of(row)
        if why_no_peak(site):
            continue
        windows = Edit(dropped_s=edit.dropped_s, restored_s=edit.restored_s)
        request = FitRequest(PeakToFit.of(site), site.hv_key, windows)
        digests[index] = digest(__version__, request)
        if digests[index] in by_digest:
            found[index] = by_digest[digests[index]]
        else:
            missing[index] = request
    return Fits(digests, found, missing, errors={})


def completed_fits(
    fits: Fits,
    keys: Sequence[str],
    entry_of: EntryLookup,
    workers: int | None,
    feedback: Feedback,
    executor: Executor | None,
) -> Fits:
    """Make the missing fits."""
    found = dict(fits.found)
    errors = {}
    tasks = {}
    for index, request in fits.missing.items():
        feedback.check()
        target = request.target(entry_of)
        if len(target.log_hv):
            tasks[index] = FitTask(keys[index], target)
        else:  # an f0 alone is fitted sooner than it is sent to a worker
            found[index] = fit_site(target)
    for index, outcome in outcomes(tasks, workers, feedback, executor):
        if outcome.entry:
            found[index] = decode(*outcome.entry)
        else:
            errors[index] = outcome.error
    in_order = dict(sorted(found.items()))  # sums must not depend on which worker came first
    return Fits(fits.digests, in_order, missing={}, errors=errors)
