"""``hvmap:response``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from . import parameters as p
from .algorithm import Algorithm

if TYPE_CHECKING:
    from .job import Job


class Response(Algorithm):
    """Computes the SH transfer functions of damped layers (over the outcrop, the incident and the within motion),
    their average Vs and Vs30, their H/V in a diffuse field, Rayleigh and Love dispersion, and Rayleigh ellipticity.

    The profile is a table with the columns thickness, vs, vp, density and q, in m, m/s and t/m³, top down. Its last
    row is the half-space. Tied to a site, its curves are drawn over the measured H/V, also in the dock and the report.
    """

    ID, TITLE, GROUP = "response", "Response of a profile", "ground"

    def parameters(self) -> list[Any]:
        return [
            p.source("PROFILE", "Profile", p.ANY_TABLE),
            *p.tie_parameters(),
            p.number("FMIN", "Lowest frequency (Hz)", 0.1, 0.001, 100),
            p.number("FMAX", "Highest frequency (Hz)", 25.0, 0.5, 200),
            p.file_output("OUTPUT", "Curves", p.CSV_FILES),
            p.file_output("PLOT", "Figure", p.FIGURE_FILES, optional=True),
        ]

    def outputs(self) -> list[Any]:
        titles = {
            "F0_WITHIN": "First peak over the within motion",
            "F0_OUTCROP": "First peak over the outcrop",
            "VS_AVERAGE": "Average Vs",
            "VS30": "Vs30",
        }
        return p.number_outputs(titles)

    def work(self, job: Job) -> dict[str, Any]:
        from ..core.ground.summary import response_of
        from ..core.plots.ground import draw_response

        site, found = job.read.tied_site(), response_of(job.read.profile(needs_q=False), job.given.settings())
        job.read.tie("response", found)
        figures = {name.upper(): value for name, value in found.figures().items()}
        plot = job.out.figure(
            "PLOT",
            (13, 4.2),
            lambda figure: draw_response(figure, found, *((site.curve, site.settings) if site else ())),
        )
        return {
            **{out.name(): figures[out.name()] for out in self.outputs()},
            "OUTPUT": job.out.columns("OUTPUT", found.columns()),
            "PLOT": plot,
        }
