"""``hvmap:exportsites``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from . import parameters as p
from .algorithm import Algorithm

if TYPE_CHECKING:
    from .job import Job


class ExportSites(Algorithm):
    """Writes the sites for another program: a site model for OpenQuake (CSV), which needs an inverted survey; the
    Italian table of H/V peaks (GeoPackage or CSV), with the style of its frequency map; or a KMZ.

    The file gets the format's ending, if it has another.
    """

    ID, TITLE, GROUP = "exportsites", "Export sites", "products"

    def parameters(self) -> list[Any]:
        return [
            p.source("INPUT", "Results", p.ANY_TABLE),
            p.choice("FORMAT", "Format", ("openquake", "italy", "kmz")),
            p.file_output("OUTPUT", "File", f"GeoPackage (*.gpkg);;{p.CSV_FILES};;KMZ (*.kmz)"),
        ]

    def outputs(self) -> list[Any]:
        return p.number_outputs({"COUNT": "Sites written"})

    def work(self, job: Job) -> dict[str, Any]:
        from ..core.products.site_exports import SUFFIXES, export_sites

        results, kind, path = job.read.results(), job.given.choice("FORMAT"), job.out.path("OUTPUT")
        if path.suffix.lower() not in SUFFIXES[kind] and not path.with_suffix(SUFFIXES[kind][0]).exists():
            path = path.with_suffix(SUFFIXES[kind][0])
        return {"OUTPUT": str(path), "COUNT": export_sites(results, kind, path, job.gis, job.feedback)}
