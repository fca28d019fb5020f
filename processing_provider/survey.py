"""``hvmap:survey``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from . import parameters as p
from .algorithm import Algorithm

if TYPE_CHECKING:
    from .job import Job


class Survey(Algorithm):
    """Finds the H/V peak of every site, estimates bedrock depth and average Vs, and interpolates a map of each
    with its uncertainty.

    Give a layer or table with a row for each site, and a field that names its record or curve. The defaults need no
    tuning. A site that cannot be read becomes a 'failed' row that says why.

    Depths are only as good as their law: give boreholes to calibrate it. The folder remembers the inputs and your
    decisions, so use 'Update a survey' from then on. Selected features that are run into a survey's folder update
    those sites, and leave the rest.
    """

    ID = "survey"
    TITLE = "Process a survey"
    GROUP = "survey"

    def parameters(self) -> list[Any]:
        return [*p.site_parameters(), *p.survey_parameters(), p.folder_output("OUTPUT", "Results folder")]

    def outputs(self) -> list[Any]:
        return p.survey_outputs()

    def work(self, job: Job) -> dict[str, Any]:
        from ..core.survey import survey

        request = job.read.request([job.read.points()])
        folder = job.out.path("OUTPUT")
        job.out.check_saved(folder)
        results = survey.Survey(folder, job.gis, job.feedback).run(request, selection=job.read.is_selection())
        return job.out.survey(results)
