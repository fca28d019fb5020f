"""``hvmap:peaks``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from . import parameters as p
from .algorithm import Algorithm

if TYPE_CHECKING:
    from .job import Job


class Peaks(Algorithm):
    """Computes every site's H/V curve and chooses its peak, with a quality class, flags and the reason.

    The curves are stored with the output, inside a GeoPackage or in a .hvmap file beside any other format, so that
    the dock can show them. Writing to the same file again keeps manual picks.
    """

    ID = "peaks"
    TITLE = "Find H/V peaks"
    GROUP = "steps"

    def parameters(self) -> list[Any]:
        return [
            *p.site_parameters(),
            *p.setting_parameters("reading", "spectra", "peaks", "run"),
            p.sink("OUTPUT", "Peaks"),
        ]

    def work(self, job: Job) -> dict[str, Any]:
        from ..core.steps.peaks import find_peaks
        from ..core.storage.facts import Facts
        from ..core.survey.results import Results
        from ..core.tables.roles import find_column
        from .layers import own_store

        settings = job.given.settings()
        store = job.out.new_store()
        table = find_peaks(
            job.read.points(),
            settings,
            job.gis,
            store,
            earlier=own_store(job.out.sink_file("OUTPUT")),
            named=job.read.site_columns(),
            feedback=job.feedback,
        )
        facts = Facts(settings=settings, id_column=find_column(table, "id") or "")
        store.set_meta(**facts.stored("settings", "id_column"))
        job.out.offer_packages(Results(table, store))
        return {"OUTPUT": job.out.layer("OUTPUT", table, "INPUT", store)}
