"""Telling what a user has typed into the results from what a spreadsheet does to them by itself."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

from ..tables.cells import is_missing, same_cell
from ..tables.table import Row, tidy
from .memory import POSITION

_STORED_PRECISION = 2e-5  # f0·t0 misses 1 by less, where both have their six digits
_SHOWN_PRECISION = 0.02  # an f0 that is rounded by more than this share was typed
_FEWEST_ROUNDED = 3  # cells of a column, for them to count as a spreadsheet's work
_MOST_DECIMALS = 11


def written_f0(row: Row) -> Any:
    """Give f0 as hvmap wrote it. That is 1/t0, if something else has been typed over it."""
    f0 = row.get("f0")
    t0 = row.get("t0")
    if "t0" not in row or not isinstance(t0, (float, int, type(None))):
        return f0
    if not t0:
        return f0 if is_missing(f0) else None
    if isinstance(f0, (int, float)) and abs(f0 * t0 - 1) < _STORED_PRECISION:
        return f0
    return tidy(1 / t0, 5)


def has_written_f0(row: Row) -> bool:
    """Tell whether a row's f0 is the one that hvmap wrote, rounded or not."""
    written = written_f0(row)
    if written == row.get("f0"):
        return True
    return _is_rounded(written, row.get("f0")) and abs(row["f0"] / written - 1) < _SHOWN_PRECISION


def changed_cells(rows: dict[str, Row], before: dict[str, Row]) -> dict[str, dict[str, Any]]:
    """Find the typed values, by column and then by site.

    A spreadsheet saves a column as it shows it. Where most of a column is rounded, those cells were not typed.
    """
    changed: dict[str, dict[str, Any]] = defaultdict(dict)
    for key, row in rows.items():
        for column, value in row.items():
            old = before[key].get(column)
            is_same = value == old if column == POSITION else same_cell(value, old)
            if not is_same:
                changed[column][key] = value
    for column, values in changed.items():
        rounded = {key for key, value in values.items() if _is_rounded(before[key].get(column), value)}
        if len(rounded) >= max(_FEWEST_ROUNDED, len(rows) / 2):
            changed[column] = {key: value for key, value in values.items() if key not in rounded}
    return changed


def is_from_earlier_results(row: Row, written: Row) -> bool:
    """Tell whether a row is hvmap's own, but not the last that it wrote. Nobody types both a period and a depth."""
    if "hv_key" in row and not same_cell(row["hv_key"], written.get("hv_key")):
        return True
    for name in ("t0", "depth"):
        if name not in row or same_cell(row[name], written.get(name)) or _is_rounded(written.get(name), row[name]):
            return False
    return True


def key_in_a_spreadsheet(key: str) -> str:
    """Reduce a site's key to what is left of it once a spreadsheet has saved it."""
    return key.lstrip("'").strip().lstrip("0")


def _is_rounded(old: Any, new: Any) -> bool:
    """Tell whether a number is another one rounded to some decimals."""
    if not (isinstance(old, float) and isinstance(new, (int, float))):
        return False
    for decimals in range(_MOST_DECIMALS + 1):
        if round(new, decimals) == new and abs(new - old) <= 0.5001 * 10**-decimals:
            return True
    return False
