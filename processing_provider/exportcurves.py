"""``hvmap:exportcurves``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from . import parameters as p
from .algorithm import Algorithm

if TYPE_CHECKING:
    from .job import Job


class ExportCurves(Algorithm):
    """Writes each site's mean H/V curve, with its scatter, as a Geopsy .hv file and as CSV. Manual edits count."""

    ID, TITLE, GROUP = "exportcurves", "Export curves", "products"

    def parameters(self) -> list[Any]:
        return [
            p.source("INPUT", "Results", p.ANY_TABLE),
            p.choice("FORMAT", "Format", ("both", "hv", "csv")),
            p.folder_output("OUTPUT", "Folder"),
        ]

    def outputs(self) -> list[Any]:
        return p.number_outputs({"COUNT": "Sites written"})

    def work(self, job: Job) -> dict[str, Any]:
        from ..core.products.export import CURVE_FORMATS, export_curves

        folder, chosen = job.out.path("OUTPUT"), job.given.choice("FORMAT")
        count = export_curves(
            job.read.results(), folder, job.gis, CURVE_FORMATS if chosen == "both" else (chosen,), job.feedback
        )
        return {"OUTPUT": str(folder), "COUNT": count}
