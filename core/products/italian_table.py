"""A survey's sites as the table ``hvsr`` of CNR-IGAG's mzs-tools, with the style of the frequency map."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ..feedback import Feedback
from ..fields import SiteRecord
from ..files import staged_folder
from ..flags import Quality
from ..geo.gis import Gis
from ..survey.results import Results
from ..tables.table import Row, Table
from ..tables.usable import is_stiff
from ..tables.write import write_csv
from .frequency_style import frequency_qml
from .site_selection import select_sites

_PEAK_FIELDS = (("f0", "a0"), ("f1", "a1"), ("f2", "a2"), ("f3", "a3"))  # the same in both tables


def write_italian_table(results: Results, path: Path, gis: Gis, feedback: Feedback) -> int:
    """Write the table as CSV or GeoPackage, with a QGIS style beside it, and return the number of its sites."""
    table = results.sites
    sites = [SiteRecord.of(row) for row in table.rows]
    has_result = np.array([site.quality is not Quality.FAILED and not site.is_excluded for site in sites], bool)
    indices = select_sites(results, {"failed or excluded": has_result}, feedback)
    rows = [_italian_row(results.names[index], sites[index], table.rows[index]) for index in indices]
    layer = Table.of("hvsr", rows, xy=table.positions[indices], crs=table.crs)
    with staged_folder(path.parent) as staging:
        staged_path = staging / path.name
        if path.suffix.lower() == ".csv":
            write_csv(layer, staged_path)
        else:
            gis.write_layer(layer, staged_path, "hvsr")
        staged_path.with_suffix(".qml").write_text(frequency_qml(), encoding="utf-8")
    return len(rows)


def _italian_row(name: str, site: SiteRecord, row: Row) -> Row:
    """Give a site's Italian fields, in which ``fr`` and ``ar`` are hvmap's f0 and a0.

    The values are copied from the row, since a CSV file's numbers are text.
    """
    if site.quality is Quality.GOOD:
        rank = "A"
    elif site.quality is Quality.FAIR or is_stiff(row):
        rank = "B"
    else:
        rank = "C"
    return {
        "sito": name,
        "qualita": rank,
        "tipo": "Tipo 1" if site.quality in (Quality.GOOD, Quality.FAIR) else "Tipo 2",
        **_peaks_by_frequency(row),
        "fr": row.get("f0"),
        "ar": row.get("a0"),
    }


def _peaks_by_frequency(row: Row) -> Row:
    """Give the fields f0 to f3 and a0 to a3 by rising frequency, where hvmap has the best peak first."""
    peaks = []
    if row.get("f0"):
        peaks = sorted((row[frequency], row.get(height)) for frequency, height in _PEAK_FIELDS if row.get(frequency))
    cells = {}
    for number, (frequency, height) in enumerate(_PEAK_FIELDS):
        cells[frequency], cells[height] = peaks[number] if number < len(peaks) else (None, None)
    return cells
