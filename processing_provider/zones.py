"""The algorithm ``hvmap:zones``: microzones as polygons."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis import core as qgs

from . import parameters as p
from .algorithm import Algorithm

if TYPE_CHECKING:
    from .job import Job


class Zones(Algorithm):
    """Draws microzones as polygons, each with its statistics and its typical H/V curve.

    'breaks' cuts the interpolated f0 into classes. 'clusters' groups neighbouring sites whose whole curves are alike,
    and needs scikit-learn. Sites with a sound curve and no peak count as stiff ground.
    """

    ID = "zones"
    TITLE = "Microzones"
    GROUP = "products"

    def parameters(self) -> list[qgs.QgsProcessingParameterDefinition]:
        return [
            p.source("INPUT", "Results"),
            p.choice("METHOD", "Method", ("breaks", "clusters")),
            p.text("BREAKS", "Class breaks in Hz, such as 1, 2.5, 5"),
            p.number("COUNT", "Number of zones", default=None, low=1, high=50, whole=True),
            p.source("BOUNDARY", "Only inside", p.POLYGONS, optional=True),
            p.sink("OUTPUT", "Microzones", p.POLYGONS),
            p.file_output("CURVES", "Typical curves", p.CSV_FILES, optional=True),
            p.file_output("PLOT", "Figure of the typical curves", p.FIGURE_FILES, optional=True),
        ]

    def work(self, job: Job) -> dict[str, Any]:
        from ..core.products.zoning import make_zones, write_zone_curves

        boundary = job.read.optional_table("BOUNDARY")
        zoning = make_zones(
            job.read.results(),
            job.gis,
            method=job.given.choice("METHOD"),
            breaks_hz=job.given.numbers("BREAKS"),
            count=job.given.whole("COUNT"),
            boundary=boundary,
            feedback=job.feedback,
        )
        curves_path = job.out.optional_path("CURVES")
        plot_path = job.out.optional_path("PLOT")
        write_zone_curves(zoning, curves_path, plot_path)
        return {
            "OUTPUT": job.out.layer("OUTPUT", zoning.zones),
            "CURVES": str(curves_path) if curves_path else None,
            "PLOT": str(plot_path) if plot_path else None,
        }
