"""The algorithm ``hvmap:response``: the response of a layered profile."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis import core as qgs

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

    ID = "response"
    TITLE = "Response of a profile"
    GROUP = "ground"

    def parameters(self) -> list[qgs.QgsProcessingParameterDefinition]:
        return [
            p.source("PROFILE", "Profile", p.ANY_TABLE),
            *p.tie_parameters(),
            p.number("FMIN", "Lowest frequency (Hz)", default=0.1, low=0.001, high=100),
            p.number("FMAX", "Highest frequency (Hz)", default=25.0, low=0.5, high=200),
            p.file_output("OUTPUT", "Curves", p.CSV_FILES),
            p.file_output("PLOT", "Figure", p.FIGURE_FILES, optional=True),
        ]

    def outputs(self) -> list[qgs.QgsProcessingOutputDefinition]:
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

        site = job.read.tied_site()
        response = response_of(job.read.profile(needs_q=False), job.given.settings())
        job.read.tie("response", response)

        numbers = {name.upper(): value for name, value in response.figures().items()}
        outputs: dict[str, Any] = {output.name(): numbers[output.name()] for output in self.outputs()}
        measured = site.curve if site else None
        site_settings = site.settings if site else None
        outputs["PLOT"] = job.out.figure(
            "PLOT", (13, 4.2), lambda figure: draw_response(figure, response, measured, site_settings)
        )
        outputs["OUTPUT"] = job.out.columns("OUTPUT", response.columns())
        return outputs
