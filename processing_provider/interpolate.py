"""The algorithm ``hvmap:interpolate``: a map of one field."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis import core as qgs

from . import parameters as p
from .algorithm import Algorithm
from .compat import as_advanced

if TYPE_CHECKING:
    from .job import Job


class Interpolate(Algorithm):
    """Interpolates one field to a raster, by default by kriging its logarithm with a variogram that is fitted and
    chosen by cross-validation.

    The uncertainty is the standard deviation of the logarithm: 0.1 is about 10%. Geographic input is mapped in its
    UTM zone. Cells far from every site stay empty. Sites below the lowest quality are left out, and the log says how
    many.
    """

    ID = "interpolate"
    TITLE = "Interpolate a map"
    GROUP = "steps"

    def parameters(self) -> list[qgs.QgsProcessingParameterDefinition]:
        return [
            p.source("INPUT", "Sites", p.ANY_TABLE),
            p.column("FIELD", "Field to map", default="f0"),
            p.raster("COVARIATE", "Raster that helps predict it, such as a DEM"),
            p.source("BOUNDARY", "Map only inside", p.POLYGONS, optional=True),
            as_advanced(p.column("ERROR_FIELD", "Field with each site's standard error")),
            as_advanced(p.source("AT", "Points to predict at", optional=True)),
            *p.position_parameters(),
            *p.setting_parameters("maps"),
            qgs.QgsProcessingParameterRasterDestination("OUTPUT", "Map"),
            qgs.QgsProcessingParameterRasterDestination("UNCERTAINTY", "Uncertainty", optional=True),
            p.file_output("VALIDATION", "Variogram and cross-validation", p.FIGURE_FILES, optional=True),
            p.sink("PREDICTIONS", "Predictions at the points", optional=True),
        ]

    def outputs(self) -> list[qgs.QgsProcessingOutputDefinition]:
        titles = {
            "RMS": "Cross-validation error",
            "BIAS": "Cross-validation bias",
            "COVERAGE": "Share inside the 95% interval",
            "SKILL": "Skill: 0 is no better than the plain mean, 1 is perfect",
        }
        return p.number_outputs(titles)

    def work(self, job: Job) -> dict[str, Any]:
        from ..core.steps.interpolate import fit_field, predict_at
        from ..core.steps.writing import write_field_map

        settings = job.given.settings()
        covariate = job.read.raster("COVARIATE")
        fitted = fit_field(
            job.read.points(),
            column=job.given.text("FIELD"),
            settings=settings,
            gis=job.gis,
            covariates=[covariate] if covariate else [],
            error_column=job.given.text("ERROR_FIELD"),
            feedback=job.feedback,
        )
        boundary = job.read.optional_table("BOUNDARY")
        points = job.read.points("AT") if job.given.has("AT") and job.given.has("PREDICTIONS") else None
        paths = (job.out.path("OUTPUT"), job.out.optional_path("UNCERTAINTY"), job.out.optional_path("VALIDATION"))
        write_field_map(fitted, settings, job.gis, paths, boundary, job.feedback)

        validation = fitted.validation
        outputs: dict[str, Any] = {
            "RMS": validation.rms,
            "BIAS": validation.bias,
            "COVERAGE": validation.coverage,
            "SKILL": validation.skill,
        }
        for name, path in zip(("OUTPUT", "UNCERTAINTY", "VALIDATION"), paths):
            if path:
                job.out.style(path)
                outputs[name] = str(path)
        if points is not None:
            predictions = predict_at(fitted, points, job.gis, job.feedback)
            outputs["PREDICTIONS"] = job.out.layer("PREDICTIONS", predictions, "AT")
        return outputs
