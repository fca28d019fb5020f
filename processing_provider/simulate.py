"""The algorithm ``hvmap:simulate``: a synthetic record of microtremors."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis import core as qgs

from . import parameters as p
from .algorithm import Algorithm

if TYPE_CHECKING:
    from .job import Job


class Simulate(Algorithm):
    """Writes a synthetic three-component microtremor record as miniSEED, after Tokeshi, Sugimura and Karkee: point
    forces at random times on the surface of a profile, carried by its Green's functions.

    R_F is the sources' horizontal over their vertical force. At 0 there are no Love waves. The same seed gives the
    same record.
    """

    ID = "simulate"
    TITLE = "Simulate microtremors"
    GROUP = "ground"

    def parameters(self) -> list[qgs.QgsProcessingParameterDefinition]:
        return [
            p.source("PROFILE", "Profile", p.ANY_TABLE),
            p.number("RF", "R_F", default=0.5, low=0, high=10),
            p.number("DURATION", "Duration (s)", default=80.0, low=20, high=7200),
            *p.simulation_parameters(),
            p.file_output("OUTPUT", "Synthetic record", "miniSEED (*.mseed)"),
        ]

    def outputs(self) -> list[qgs.QgsProcessingOutputDefinition]:
        titles = {
            "LOVE_PERCENT": "Love waves (%)",
            "RAYLEIGH_PERCENT": "Rayleigh waves (%)",
            "UH_UV": "Orbit ratio uh/uv",
        }
        return p.number_outputs(titles)

    def work(self, job: Job) -> dict[str, Any]:
        from ..core.simulation.files import write_simulation

        profile = job.read.profile()
        path = job.out.path("OUTPUT")
        facts = write_simulation(
            profile,
            rf=job.given.number("RF"),
            seed=job.given.whole("SEED"),
            setup=job.given.simulation_setup(),
            path=path,
            feedback=job.feedback,
        )
        numbers = {output.name(): facts[output.name().lower()] for output in self.outputs()}
        return {"OUTPUT": str(path), **numbers}
