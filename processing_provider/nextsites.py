"""``hvmap:nextsites``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from . import parameters as p
from .algorithm import Algorithm

if TYPE_CHECKING:
    from .job import Job


class NextSites(Algorithm):
    """Finds the places where more measurements would cut a map's uncertainty most, best first.

    The field var_cut is the percentage of the map's mean variance that is gone once the sites up to that rank are
    measured. With a boundary, its whole area counts, however far from the present sites.
    """

    ID, TITLE, GROUP = "nextsites", "Where to measure next", "products"

    def parameters(self) -> list[Any]:
        return [
            p.source("INPUT", "Sites"),
            p.column("FIELD", "Mapped field", default="f0"),
            p.number("COUNT", "Number of new sites", 5, 1, 500, whole=True),
            p.source("BOUNDARY", "Study area", p.POLYGONS, optional=True),
            *p.setting_parameters("maps", basic=False),
            p.sink("OUTPUT", "Next sites"),
        ]

    def work(self, job: Job) -> dict[str, Any]:
        from ..core.products.next_sites import suggest_sites

        boundary = job.read.optional_table("BOUNDARY")
        table = suggest_sites(
            job.read.table(),
            job.given.text("FIELD"),
            job.given.whole("COUNT"),
            job.given.settings(),
            job.gis,
            boundary,
            job.feedback,
        )
        return {"OUTPUT": job.out.layer("OUTPUT", table)}
