"""The algorithm ``hvmap:exportcurves``: each site's curve as files."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis import core as qgs

from . import parameters as p
from .algorithm import Algorithm

if TYPE_CHECKING:
    from .job import Job


class ExportCurves(Algorithm):
    """Writes each site's mean H/V curve, with its scatter, as a Geopsy .hv file and as CSV. Manual edits count."""

    ID = "exportcurves"
    TITLE = "Export curves"
    GROUP = "products"

    def parameters(self) -> list[qgs.QgsProcessingParameterDefinition]:
        return [
            p.source("INPUT", "Results", p.ANY_TABLE),
            p.choice("FORMAT", "Format", ("both", "hv", "csv")),
            p.folder_output("OUTPUT", "Folder"),
        ]

    def outputs(self) -> list[qgs.QgsProcessingOutputDefinition]:
        return p.number_outputs({"COUNT": "Sites written"})

    def work(self, job: Job) -> dict[str, Any]:
        from ..core.products.export import CURVE_FORMATS, export_curves

        folder = job.out.path("OUTPUT")
        chosen = job.given.choice("FORMAT")
        formats = CURVE_FORMATS if chosen == "both" else (chosen,)
        count = export_curves(job.read.results(), folder, job.gis, formats, job.feedback)
        return {"OUTPUT": str(folder), "COUNT": count}
