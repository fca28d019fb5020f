"""``hvmap:check``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..core.inputs.declared import INPUTS
from . import parameters as p
from .algorithm import Algorithm

if TYPE_CHECKING:
    from .job import Job

_LOGGED_LINES = 200


class Check(Algorithm):
    """Shows what 'Process a survey' would make of its inputs, before the long work.

    The log says which column is taken for what, and in which unit. The table has each site's files, channels, sampling
    rate, length and position, whether it can be used, and every doubt.
    """

    ID = "check"
    TITLE = "Check a survey's inputs"
    GROUP = "survey"

    def parameters(self) -> list[Any]:
        return [
            *p.site_parameters(),
            *p.input_parameters(INPUTS.values()),
            *p.setting_parameters("reading"),
            p.sink("OUTPUT", "Checked sites", p.ANY_TABLE),
        ]

    def work(self, job: Job) -> dict[str, Any]:
        from ..core.survey.check import check_inputs

        checked = check_inputs(job.read.request([job.read.points()]), job.gis, job.feedback)
        job.feedback.info("\n".join([*checked.site_lines()[:_LOGGED_LINES], checked.summary()]))
        return {"OUTPUT": job.out.layer("OUTPUT", checked.table())}
