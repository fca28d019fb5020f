"""The algorithm ``hvmap:nextsites``: where more measurements would help most."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis import core as qgs

from . import parameters as p
from .algorithm import Algorithm

if TYPE_CHECKING:
    from .job import Job


class NextSites(Algorithm):
    """Finds the places where more measurements would cut a map's uncertainty most, best first.

    The field var_cut is the percentage of the map's mean variance that is gone once the sites up to that rank are
    measured. With a boundary, its whole area counts, however far from the present sites.
    """

    ID = "nextsites"
    TITLE = "Where to measure next"
    GROUP = "products"

    def parameters(self) -> list[qgs.QgsProcessingParameterDefinition]:
        return [
            p.source("INPUT", "Sites"),
            p.column("FIELD", "Mapped field", default="f0"),
            p.number("COUNT", "Number of new sites", default=5, low=1, high=500, whole=True),
            p.source("BOUNDARY", "Study area", p.POLYGONS, optional=True),
            *p.setting_parameters("maps", basic=False),
            p.sink("OUTPUT", "Next sites"),
        ]

    def work(self, job: Job) -> dict[str, Any]:
        from ..core.products.next_sites import suggest_sites

        boundary = job.read.optional_table("BOUNDARY")
        suggested = suggest_sites(
            job.read.table(),
            column=job.given.text("FIELD"),
            count=job.given.whole("COUNT"),
            settings=job.given.settings(),
            gis=job.gis,
            boundary=boundary,
            feedback=job.feedback,
        )
        return {"OUTPUT": job.out.layer("OUTPUT", suggested)}
