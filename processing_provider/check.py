"""``hvmap:check``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from . import parameters as p
from .algorithm import Algorithm

if TYPE_CHECKING:
    from .job import Job


class Check(Algorithm):
    """Shows what 'Process a survey' would make of its inputs, before the long work.

    The log says which column is taken for what, and in which unit. The table has each site's files, channels, sampling
    rate, length and position, whether it can be used, and every doubt.
    """

    ID, TITLE, GROUP = "check", "Check a survey's inputs", "survey"

    def parameters(self) -> list[Any]:
        return [
            *p.site_parameters(),
            p.source("BOREHOLES", "Boreholes", p.ANY_TABLE, optional=True),
            p.column("DEPTH_FIELD", "Field with the depth to bedrock", "BOREHOLES"),
            *p.setting_parameters("reading"),
            p.sink("OUTPUT", "Checked sites", p.ANY_TABLE),
        ]

    def work(self, job: Job) -> dict[str, Any]:
        from ..core.survey.check import check_inputs, check_lines

        checked = check_inputs(job.read.request(job.read.points()), job.gis, job.feedback)
        *lines, total = check_lines(checked)
        job.feedback.info("\n".join([*lines[:200], total]))
        return {"OUTPUT": job.out.layer("OUTPUT", checked)}
