"""The algorithm ``hvmap:section``: cross-sections along lines."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis import core as qgs

from . import parameters as p
from .algorithm import Algorithm

if TYPE_CHECKING:
    from .job import Job


class Section(Algorithm):
    """Draws a cross-section along each line: f0, the ground and the bedrock with its 95% interval, and the H/V
    curves in colour.

    Lines may bend, and be in any CRS. Sites and boreholes within the corridor are projected onto the line. With
    several lines, each figure's name gets the line's. The profiles are also written as a CSV file beside the figures.
    """

    ID = "section"
    TITLE = "Cross-sections"
    GROUP = "products"

    def parameters(self) -> list[qgs.QgsProcessingParameterDefinition]:
        return [
            p.source("INPUT", "Results"),
            p.source("LINES", "Lines", p.LINES),
            p.number("CORRIDOR", "Show sites up to this far from the line (m)", default=None, low=0.01, high=1e6),
            p.raster("DEM", "Ground elevation, in place of the sites' own"),
            p.switch("BY_DEPTH", "Migrate the curves from frequency to depth"),
            p.file_output("OUTPUT", "Figure", p.FIGURE_FILES),
        ]

    def outputs(self) -> list[qgs.QgsProcessingOutputDefinition]:
        return [
            qgs.QgsProcessingOutputFile("PROFILE", "Profiles"),
            qgs.QgsProcessingOutputString("FIGURES", "All figures, separated by semicolons"),
        ]

    def work(self, job: Job) -> dict[str, Any]:
        from ..core.products.sections import write_sections

        dem = job.read.raster("DEM")
        written = write_sections(
            job.read.results(),
            lines=job.read.table("LINES"),
            path=job.out.path("OUTPUT"),
            gis=job.gis,
            corridor_m=job.given.number("CORRIDOR"),
            dem=dem,
            by_depth=job.given.switch("BY_DEPTH"),
            feedback=job.feedback,
        )
        *figures, profile = [str(path) for path in written]
        return {"OUTPUT": figures[0], "FIGURES": ";".join(figures), "PROFILE": profile}
