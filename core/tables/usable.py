"""Which rows of a site table count as evidence. The table may be hvmap's, of any release, or a user's own."""

from __future__ import annotations

import numpy as np

from ..arrays import BoolArray
from ..flags import Flag, Quality, read_flags
from .roles import stated_qualities
from .table import Row, Table

_HIDE_A_PEAK = frozenset({Flag.LOW_FREQUENCY_NOISE, Flag.BAD_SCALE, Flag.EDGE})
_BELOW = {
    "good": (Quality.FAIR, Quality.POOR, Quality.FAILED),
    "fair": (Quality.POOR, Quality.FAILED),
    "poor": (Quality.FAILED,),
}


def is_stiff(row: Row) -> bool:
    """Tell whether a row is evidence of stiff ground, and not merely a curve that cannot tell."""
    if row.get("quality") != Quality.NO_PEAK:
        return False
    flags = read_flags(row.get("flags"))
    if Flag.EXCLUDED in flags:
        return False
    if "f0_lo" in row and "hv_key" in row:
        return Flag.FLAT in flags
    # Users' tables and results of format 1 do not have that flag.
    return not flags & _HIDE_A_PEAK


def usable_sites(table: Table, min_quality: str) -> BoolArray:
    """Mark the rows of at least a quality that are not excluded. A table without qualities is all usable."""
    refused = _BELOW[min_quality]
    usable = [
        quality not in refused and Flag.EXCLUDED not in read_flags(flags)
        for quality, flags in zip(stated_qualities(table), table.values("flags"))
    ]
    return np.array(usable, bool)
