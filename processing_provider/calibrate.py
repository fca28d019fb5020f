"""``hvmap:calibrate``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from . import parameters as p
from .algorithm import Algorithm

if TYPE_CHECKING:
    from .job import Job


class Calibrate(Algorithm):
    """Fits h = a·f^b to boreholes, and says how far to trust it: confidence and prediction intervals, the
    leave-one-out error, the valid range, and its rank among the published laws.

    The boreholes either have a field of f0, or take that of the nearest site. With a field of geological units, every
    unit with five or more boreholes gets a law of its own. Give the saved law to 'Process a survey' or 'Estimate
    depth and Vs'.
    """

    ID = "calibrate"
    TITLE = "Calibrate a depth law"
    GROUP = "steps"

    def parameters(self) -> list[Any]:
        return [
            p.source("INPUT", "Boreholes", p.ANY_TABLE),
            p.column("DEPTH_FIELD", "Field with the depth to bedrock"),
            p.column("F0_FIELD", "Field with f0 in Hz"),
            p.source("SITES", "Sites to take f0 from instead", optional=True),
            p.column("ERROR_FIELD", "Field with the error of f0, for the weighted fit"),
            p.column("UNIT_FIELD", "Field with the geological unit"),
            *p.setting_parameters("calibration"),
            p.file_output("OUTPUT", "Depth law", "JSON (*.json)"),
            p.file_output("PLOT", "Figure", p.FIGURE_FILES, optional=True),
        ]

    def outputs(self) -> list[Any]:
        titles = {"A": "a", "B": "b", "N": "Boreholes used", "ERROR": "Median leave-one-out error"}
        return p.number_outputs(titles)

    def work(self, job: Job) -> dict[str, Any]:
        from ..core.steps.law import calibrate_tables
        from ..core.steps.writing import write_calibration

        sites = job.read.optional_table("SITES")
        named = job.given.columns(depth="DEPTH_FIELD", f0="F0_FIELD", f0_error="ERROR_FIELD", unit="UNIT_FIELD")
        boreholes = job.read.table() if sites is None else job.read.points()
        found = calibrate_tables(boreholes, sites, job.given.settings(), job.gis, named, job.feedback)
        job.feedback.info(str(found))
        law = job.out.path("OUTPUT")
        plot = job.out.optional_path("PLOT")
        write_calibration(found, law, plot)
        return {
            "OUTPUT": str(law),
            "PLOT": str(plot) if plot else None,
            "A": found.law.a,
            "B": found.law.b,
            "N": len(found.f0_hz),
            "ERROR": found.median_error,
        }
