"""``hvmap:amplification``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from . import parameters as p
from .algorithm import Algorithm

if TYPE_CHECKING:
    from .job import Job


class Amplification(Algorithm):
    """Estimates how much each site amplifies an incident shear wave, by Sawada's method: one layer of the site's
    depth over rock, scaled by the height of its H/V peak.

    This is a preliminary, linear estimate, and no substitute for a site response analysis. It is relative to the
    incident wave; halve it for the motion of a rock outcrop. Your own layers may replace the single one, and are
    scaled to each site's depth and average Vs.
    """

    ID = "amplification"
    TITLE = "Amplification estimate"
    GROUP = "ground"

    def parameters(self) -> list[Any]:
        return [
            p.source("INPUT", "Results with depths"),
            p.text("FREQUENCIES", "Also at these frequencies in Hz, such as 1, 2, 5"),
            p.source("PROFILE", "Your own layers", p.ANY_TABLE, optional=True),
            *p.setting_parameters("amplification"),
            p.sink("OUTPUT", "Amplification"),
            p.folder_output("MAPS", "Folder for spectra and maps", optional=True),
        ]

    def work(self, job: Job) -> dict[str, Any]:
        from dataclasses import replace

        from ..core.products.amplification import add_amplification, write_amplification
        from ..core.storage.facts import AmplificationFacts

        results = job.read.results()
        frequencies = job.given.numbers("FREQUENCIES")
        layers = job.read.profile() if job.given.has("PROFILE") else None
        settings = replace(results.settings, **job.given.settings().of_stages("amplification"))
        table, estimates = add_amplification(results.sites, settings, frequencies, layers, job.feedback.part(0, 0.5))
        folder = job.out.optional_path("MAPS")
        if folder:
            feedback = job.feedback.part(0.5, 1)
            paths = write_amplification(
                table, estimates, frequencies, settings, job.gis, folder=folder, feedback=feedback
            )
            for path in paths:
                job.out.load(path)
        store = job.out.derived_store(results, amplification=AmplificationFacts(settings, layers))
        return {"OUTPUT": job.out.layer("OUTPUT", table, "INPUT", store), "MAPS": str(folder) if folder else None}
