"""``hvmap:simulate``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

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

    ID, TITLE, GROUP = "simulate", "Simulate microtremors", "ground"

    def parameters(self) -> list[Any]:
        return [
            p.source("PROFILE", "Profile", p.ANY_TABLE),
            p.number("RF", "R_F", 0.5, 0, 10),
            p.number("DURATION", "Duration (s)", 80.0, 20, 7200),
            *p.simulation_parameters(),
            p.file_output("OUTPUT", "Synthetic record", "miniSEED (*.mseed)"),
        ]

    def outputs(self) -> list[Any]:
        titles = {
            "LOVE_PERCENT": "Love waves (%)",
            "RAYLEIGH_PERCENT": "Rayleigh waves (%)",
            "UH_UV": "Orbit ratio uh/uv",
        }
        return p.number_outputs(titles)

    def work(self, job: Job) -> dict[str, Any]:
        from ..core.simulation.files import write_simulation

        profile, path = job.read.profile(), job.out.path("OUTPUT")
        facts = write_simulation(
            profile, job.given.number("RF"), job.given.whole("SEED"), job.given.simulation_setup(), path, job.feedback
        )
        return {"OUTPUT": str(path), **{output.name(): facts[output.name().lower()] for output in self.outputs()}}
