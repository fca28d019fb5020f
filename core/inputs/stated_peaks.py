"""The results of sites whose peak a table states, and of those that have no result."""

from __future__ import annotations

import math
from dataclasses import replace

from ..fields import SiteRecord
from ..flags import Flag, Quality
from ..tables.roles import role_numbers, role_values, stated_qualities
from ..tables.table import Table
from ..tables.usable import is_stiff

PLAUSIBLE_HZ = (0.01, 500.0)
LARGEST_VALUE = 1e4  # no f0 or H/V is as large, so that a cell above it is a code or a slip
_WITH_A_PEAK = (Quality.GOOD, Quality.FAIR, Quality.POOR)
STATED_FLAT = SiteRecord(
    quality=Quality.NO_PEAK,
    flags=frozenset({Flag.FLAT}),
    picked_by="table",
    message="The table says there is no peak.",
)


def failed_site(message: str) -> SiteRecord:
    """Make the record of a site without a result."""
    return SiteRecord(quality=Quality.FAILED, message=message)


def stated_peak(f0: float, a0: float | None, error: float | None, quality: str | None) -> SiteRecord:
    """Make the record of a site whose f0 a table states. An A0 or an error that cannot be right is left empty."""
    return SiteRecord(
        f0=f0,
        t0=1 / f0,
        a0=a0 if a0 is not None and 0 < a0 < LARGEST_VALUE else None,
        f0_std=error if error is not None and 0 <= error < f0 else None,
        quality=Quality(quality) if quality and quality in _WITH_A_PEAK else Quality.FAIR,
        picked_by="table",
        message="f0 comes from the table; hvmap has not seen its curve.",
    )


def stated_peaks(table: Table, f0_column: str) -> list[SiteRecord]:
    """Make a record for each row of a table that has a column of f0."""
    frequencies, problems = role_values(table, "f0")
    a0 = role_numbers(table, "a0").tolist()
    error = role_numbers(table, "f0_error").tolist()
    low = table.numbers("f0_lo")[0].tolist()
    high = table.numbers("f0_hi")[0].tolist()
    sites = []
    for index, (f0, quality) in enumerate(zip(frequencies.tolist(), stated_qualities(table))):
        if PLAUSIBLE_HZ[0] <= f0 <= PLAUSIBLE_HZ[1]:
            contradicted = quality in (Quality.NO_PEAK, Quality.FAILED)
            site = stated_peak(f0, a0[index], error[index], Quality.POOR if contradicted else quality)
            if 0 < low[index] <= f0 <= high[index]:
                site = replace(site, f0_lo=low[index], f0_hi=high[index])
        elif quality == Quality.NO_PEAK:
            stiff = is_stiff({**table.rows[index], "quality": quality})
            site = STATED_FLAT if stiff else replace(STATED_FLAT, flags=frozenset())
        else:
            what = "is empty" if math.isnan(f0) else f"is {f0:g}, not a plausible frequency in Hz"
            site = failed_site(problems.get(index) or f"{table.where(index)}: {f0_column} {what}.")
        sites.append(site)
    return sites
