"""``hvmap:update``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis import core as qgs

from . import parameters as p
from .algorithm import Algorithm

if TYPE_CHECKING:
    from .job import Job


class Update(Algorithm):
    """Redoes what is out of date in a survey, from the curves to the calibration and the maps, with the inputs and
    settings that it remembers. It takes in manual picks, values typed into the sites, and changes to the input files.

    Only the folder is needed. Whatever else you give is added, or takes the place of what is remembered; a parameter
    left empty stays as it is.
    """

    ID = "update"
    TITLE = "Update a survey"
    GROUP = "survey"

    def parameters(self) -> list[Any]:
        return [
            p.file("INPUT", "Folder of the survey", folder=True),
            *p.site_parameters("ADD", "Sites to add", optional=True),
            *p.survey_parameters(stored=True),
        ]

    def outputs(self) -> list[Any]:
        return [qgs.QgsProcessingOutputFolder("OUTPUT", "Folder of the survey"), *p.survey_outputs()]

    def work(self, job: Job) -> dict[str, Any]:
        from ..core.survey.survey import Survey

        survey = Survey.open(job.given.text("INPUT"), job.gis, job.feedback)
        job.out.check_saved(survey.folder)
        added = [job.read.points("ADD")] if job.given.has("ADD") else []
        return job.out.survey(survey.revise(job.read.request(added)))
