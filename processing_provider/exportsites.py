"""The algorithm ``hvmap:exportsites``: the sites in another program's format."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis import core as qgs

from . import parameters as p
from .algorithm import Algorithm

if TYPE_CHECKING:
    from .job import Job


class ExportSites(Algorithm):
    """Writes the sites for another program: a site model for OpenQuake (CSV), which needs an inverted survey; the
    Italian table of H/V peaks (GeoPackage or CSV), with the style of its frequency map; or a KMZ.

    The file gets the format's ending, if it has another.
    """

    ID = "exportsites"
    TITLE = "Export sites"
    GROUP = "products"

    def parameters(self) -> list[qgs.QgsProcessingParameterDefinition]:
        return [
            p.source("INPUT", "Results", p.ANY_TABLE),
            p.choice("FORMAT", "Format", ("openquake", "italy", "kmz")),
            p.file_output("OUTPUT", "File", f"GeoPackage (*.gpkg);;{p.CSV_FILES};;KMZ (*.kmz)"),
        ]

    def outputs(self) -> list[qgs.QgsProcessingOutputDefinition]:
        return p.number_outputs({"COUNT": "Sites written"})

    def work(self, job: Job) -> dict[str, Any]:
        from ..core.products.site_exports import SUFFIXES, export_sites

        results = job.read.results()
        file_format = job.given.choice("FORMAT")
        path = job.out.path("OUTPUT")
        suffixes = SUFFIXES[file_format]
        if path.suffix.lower() not in suffixes:
            renamed = path.with_suffix(suffixes[0])
            if not renamed.exists():  # a file that the user did not name is never replaced
                path = renamed
        count = export_sites(results, file_format, path, job.gis, job.feedback)
        return {"OUTPUT": str(path), "COUNT": count}
