"""The algorithm ``hvmap:report``: a survey's report as HTML or PDF."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis import core as qgs

from . import parameters as p
from .algorithm import Algorithm

if TYPE_CHECKING:
    from .job import Job


class Report(Algorithm):
    """Writes one self-contained HTML or PDF file: the sites, maps, zones and sections, the methods, settings and limits
    of the run, and a sheet for each site.
    """

    ID = "report"
    TITLE = "Report"
    GROUP = "products"

    def parameters(self) -> list[qgs.QgsProcessingParameterDefinition]:
        return [
            p.source("INPUT", "Results"),
            p.text("TITLE", "Title"),
            p.switch("SHEETS", "A sheet for each site", default=True),
            p.source("LINES", "Lines for the sections, if not the survey's long axis", p.LINES, optional=True),
            p.file_output("OUTPUT", "Report", "HTML files (*.html);;PDF (*.pdf)"),
        ]

    def work(self, job: Job) -> dict[str, Any]:
        from ..core.report.write import write_report

        results = job.read.results()
        lines = job.read.optional_table("LINES")
        path = job.out.path("OUTPUT")
        write_report(
            results,
            path,
            job.gis,
            title=job.given.text("TITLE"),
            sheets=job.given.switch("SHEETS"),
            feedback=job.feedback,
            lines=lines,
        )
        return {"OUTPUT": str(path)}
