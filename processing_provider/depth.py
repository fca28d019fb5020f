"""``hvmap:depth``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from . import parameters as p
from .algorithm import Algorithm

if TYPE_CHECKING:
    from .job import Job


class Depth(Algorithm):
    """Adds bedrock depth with its 95% interval, average Vs and the vulnerability index Kg to any layer with f0.

    The default law is Japanese, and may be off by a factor of two elsewhere. The field depth_note says where a depth
    is uncalibrated or extrapolated. A law saved by 'Calibrate a depth law' takes the place of the choice below.
    """

    ID = "depth"
    TITLE = "Estimate depth and Vs"
    GROUP = "steps"

    def parameters(self) -> list[Any]:
        return [
            p.source("INPUT", "Sites with f0", p.ANY_TABLE),
            p.column("F0_FIELD", "Field with f0 in Hz"),
            p.column("A0_FIELD", "Field with the peak's amplitude"),
            p.file("LAW", "Depth law saved by a calibration", optional=True),
            *p.setting_parameters("ground"),
            p.sink("OUTPUT", "Depths", p.ANY_TABLE),
        ]

    def work(self, job: Job) -> dict[str, Any]:
        from ..core.ground.calibration import read_law
        from ..core.ground.laws import law_from
        from ..core.steps.depth import add_depths

        results = job.read.results()
        law_file = job.given.file("LAW")
        law = read_law(law_file) if law_file else law_from(job.given.settings())
        table = add_depths(results.sites, law, job.read.site_columns(), job.feedback)
        store = job.out.derived_store(results, law=law, calibration=None)
        return {"OUTPUT": job.out.layer("OUTPUT", table, "INPUT", store)}
