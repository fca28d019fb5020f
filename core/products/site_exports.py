"""A survey's sites for other programs: OpenQuake's site model, the Italian table of H/V, and a KMZ."""

from __future__ import annotations

from pathlib import Path

from ..errors import InputError, SettingError
from ..feedback import Feedback
from ..geo.gis import Gis
from ..survey.results import Results
from .italian_table import write_italian_table
from .kmz import write_kmz
from .openquake import write_site_model

SUFFIXES = {"openquake": (".csv",), "italy": (".gpkg", ".csv"), "kmz": (".kmz",)}
_WRITERS = {"openquake": write_site_model, "italy": write_italian_table, "kmz": write_kmz}
_IN_DEGREES = ("openquake", "kmz")


def export_sites(results: Results, kind: str, path: Path, gis: Gis, feedback: Feedback | None = None) -> int:
    """Write the sites in a format, and return how many were written. Those left out are named in a warning."""
    if path.suffix.lower() not in SUFFIXES[kind]:
        raise SettingError(f"{path.name}: the name for the format {kind} ends in {' or '.join(SUFFIXES[kind])}.")
    if "quality" not in results.sites.columns:
        raise InputError(f"{results.sites.name} is not a result of hvmap: it has no field quality.")
    if results.folder and path.name in results.facts.outputs and path.parent.resolve() == results.folder.resolve():
        raise SettingError(f"{path} is one of the survey's own files. Choose another name.")
    if kind in _IN_DEGREES and not results.sites.crs:
        raise InputError(
            f"{results.sites.name} is on a local grid, and the format {kind} needs longitude and latitude."
        )
    return _WRITERS[kind](results, path, gis, feedback or Feedback())
