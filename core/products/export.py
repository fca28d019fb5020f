"""Write the stored curves as files that other programs read."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ..errors import InputError, OutputError
from ..feedback import Feedback
from ..files import safe_names, staged_folder
from ..formats.geopsy import geopsy_text
from ..geo.gis import Gis
from ..geo.positions import on_plane
from ..peaks.verdict import evidence_of
from ..survey.results import Results
from ..tables.write import write_arrays, write_rows

CURVE_FORMATS = ("hv", "csv")
_INDEX = "hvmap-curves.csv"


def export_curves(
    results: Results, folder: Path, gis: Gis, formats: tuple[str, ...] = CURVE_FORMATS, feedback: Feedback | None = None
) -> int:
    """A file for each site and format, and an index of them. Returns the number of sites written."""
    feedback, xy, index = feedback or Feedback(), np.nan_to_num(on_plane(results.sites, gis)[0]), []
    with staged_folder(folder) as staging:
        for number, (name, stem) in enumerate(zip(results.names, safe_names(results.names))):
            feedback.progress(number / len(results.sites))
            site = results.site(number)
            if site is None or (curve := site.curve) is None:
                continue
            if "hv" in formats:
                peak = site.verdict.peak
                evidence = evidence_of(site.measurement, site.settings, site.edit)
                windows = evidence.window_peaks(peak.frequency_hz).tolist() if peak else []
                text = geopsy_text(
                    curve, site.verdict.f0_hz, peak.std_hz if peak else None, (xy[number, 0], xy[number, 1]), windows
                )
                (staging / f"{stem}.hv").write_text(text, encoding="ascii")
            if "csv" in formats:
                lower, upper = curve.band()
                write_arrays(
                    staging / f"{stem}.csv",
                    {"frequency": curve.frequency_hz, "hv": curve.hv, "lower": lower, "upper": upper},
                )
            index.append((name, f"{stem}.{formats[0]}"))
        if not index:
            raise InputError(f"{results.sites.name} has no stored curves. Use a layer written by hvmap's peak search.")
        taken = [path.name for path in staging.iterdir() if (folder / path.name).exists()]
        if taken and not (folder / _INDEX).exists():  # these may be the very curves that the survey was made from
            raise OutputError(f"{folder / taken[0]} exists, and is no earlier export. Choose an empty folder.")
        write_rows(staging / _INDEX, ["site", "file"], index)
    feedback.info(f"{len(index)} of {len(results.sites)} site(s) have a curve, and were written.")
    return len(index)
