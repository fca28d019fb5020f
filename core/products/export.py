"""Write the stored curves as files that other programs read."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ..errors import InputError, OutputError
from ..feedback import Feedback
from ..files import safe_names, staged_folder
from ..formats.geopsy import geopsy_text
from ..formats.model import Curve
from ..geo.gis import Gis
from ..geo.positions import on_plane
from ..peaks.verdict import Site, evidence_of
from ..survey.results import Results
from ..tables.write import write_arrays, write_rows

CURVE_FORMATS = ("hv", "csv")
_INDEX_FILE = "hvmap-curves.csv"


def export_curves(
    results: Results, folder: Path, gis: Gis, formats: tuple[str, ...] = CURVE_FORMATS, feedback: Feedback | None = None
) -> int:
    """Write a file for each site and format, and an index of them. Return the number of sites written."""
    feedback = feedback or Feedback()
    xy = np.nan_to_num(on_plane(results.sites, gis)[0])
    written = []
    with staged_folder(folder) as staging:
        for index, (name, stem) in enumerate(zip(results.names, safe_names(results.names))):
            feedback.progress(index / len(results.sites))
            site = results.site(index)
            curve = site.curve if site else None
            if site is None or curve is None:
                continue
            if "hv" in formats:
                _write_geopsy(staging / f"{stem}.hv", site, curve, position=(xy[index, 0], xy[index, 1]))
            if "csv" in formats:
                _write_csv(staging / f"{stem}.csv", curve)
            written.append((name, f"{stem}.{formats[0]}"))
        if not written:
            raise InputError(f"{results.sites.name} has no stored curves. Use a layer written by hvmap's peak search.")
        _refuse_to_replace_other_files(staging, folder)
        write_rows(staging / _INDEX_FILE, ["site", "file"], written)
    feedback.info(f"{len(written)} of {len(results.sites)} site(s) have a curve, and were written.")
    return len(written)


def _write_geopsy(path: Path, site: Site, curve: Curve, position: tuple[float, float]) -> None:
    if peak := site.verdict.peak:
        f0_std_hz = peak.std_hz
        evidence = evidence_of(site.measurement, site.settings, site.edit)
        window_peaks_hz = evidence.window_peaks(peak.frequency_hz).tolist()
    else:
        f0_std_hz = None
        window_peaks_hz = []
    path.write_text(geopsy_text(curve, site.verdict.f0_hz, f0_std_hz, position, window_peaks_hz), encoding="ascii")


def _write_csv(path: Path, curve: Curve) -> None:
    lower, upper = curve.band()
    write_arrays(path, {"frequency": curve.frequency_hz, "hv": curve.hv, "lower": lower, "upper": upper})


def _refuse_to_replace_other_files(staging: Path, folder: Path) -> None:
    """Let only an earlier export be replaced: other files may be the very curves that the survey was made from."""
    if (folder / _INDEX_FILE).exists():
        return
    for staged in staging.iterdir():
        target = folder / staged.name
        if target.exists():
            raise OutputError(f"{target} exists, and is no earlier export. Choose an empty folder.")
