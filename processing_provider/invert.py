"""``hvmap:invert``."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from qgis import core as qgs

from ..core.errors import SettingError
from ..core.inputs.declared import inputs_for_inversion
from . import parameters as p
from .algorithm import Algorithm
from .compat import as_advanced

if TYPE_CHECKING:
    from .job import Job

_NUMBERS = {
    "VS30": "Vs30",
    "VS30_LO": "Lower end of Vs30",
    "VS30_HI": "Upper end of Vs30",
    "VS_TT": "Average Vs",
    "H800": "Depth to 800 m/s",
    "INV_MISFIT": "Misfit",
    "CLASS_PROB": "Probability of the class",
}
_OF_ONE_SITE = ("DEPTH", "VS", "DISPERSION", "F0")
_OF_BOTH = ("LAW", "CLASSES")


class Invert(Algorithm):
    """Finds an ensemble of Vs profiles for each site, and from it Vs30, the travel-time average Vs, the depth to
    800 m/s and the site class, each with its uncertainty. A survey also gets their maps, and they follow its updates.

    H/V alone gives no velocity. A survey needs boreholes, measured profiles or a depth law that holds there; those
    that it already has are enough. Or give one site's record or curve instead, with a drilled depth, a known Vs or
    a Rayleigh dispersion curve.

    The velocities are inferred. No real downhole profile has confirmed the method.
    """

    ID = "invert"
    TITLE = "Vs profiles and site classes"
    GROUP = "survey"

    def parameters(self) -> list[Any]:
        settings = p.setting_parameters("inversion", stored=True)
        return [
            p.file("INPUT", "Folder of the survey", optional=True, folder=True),
            *p.input_parameters(inputs_for_inversion(), prominent=["profiles"]),
            *(one for one in settings if one.name() != "INVERT"),
            *(as_advanced(one) for one in p.setting_parameters("ground", stored=True) if one.name() != "SETTINGS"),
            p.file("FILE", "Or one site: its record or curve", optional=True),
            p.number("DEPTH", "One site: drilled depth (m)", None, 0.5, 5000),
            p.number("VS", "One site: known average Vs (m/s)", None, 40, 1800),
            p.file("DISPERSION", "One site: Rayleigh dispersion curve", optional=True),
            as_advanced(p.number("F0", "One site: f0 in place of the automatic pick (Hz)", None, 0.01, 200)),
            p.switch("LOAD", "Load the results", True),
            p.file_output("PROFILE", "One site: profile", p.CSV_FILES, optional=True),
            p.file_output("PLOT", "One site: figure", p.FIGURE_FILES, optional=True),
        ]

    def outputs(self) -> list[Any]:
        return [
            qgs.QgsProcessingOutputFolder("OUTPUT", "Folder of the survey"),
            qgs.QgsProcessingOutputVectorLayer("SITES", "Sites"),
            *(
                qgs.QgsProcessingOutputRasterLayer(f"{name}_MAP", f"Map of {name.lower()}")
                for name in ("VS30", "VS_TT", "H800")
            ),
            *p.number_outputs(_NUMBERS),
            qgs.QgsProcessingOutputString("SITE_CLASS", "Site class"),
        ]

    def work(self, job: Job) -> dict[str, Any]:
        given = job.given
        if given.has("INPUT") == given.has("FILE"):
            raise SettingError("Give either the folder of a survey, or one site's record or curve.")
        if given.has("INPUT"):
            self._refuse(job, _OF_ONE_SITE, "a survey")
            return self._survey(job)
        of_a_survey = [spec.parameter for spec in inputs_for_inversion() if spec.parameter not in _OF_BOTH]
        self._refuse(job, of_a_survey, "one site")
        return self._site(job)

    def _refuse(self, job: Job, parameters: Sequence[str], subject: str) -> None:
        for name in parameters:
            if job.given.has(name):
                raise SettingError(f"'{self.parameterDefinition(name).description()}' does not go with {subject}.")

    def _survey(self, job: Job) -> dict[str, Any]:
        from ..core.survey.survey import Survey

        survey = Survey.open(job.given.text("INPUT"), job.gis, job.feedback)
        request = job.read.request()
        job.out.check_saved(survey.folder)
        return job.out.survey(survey.revise(replace(request, settings={**request.settings, "invert": True})))

    def _site(self, job: Job) -> dict[str, Any]:
        from ..core.products.inversion import invert

        given = job.given
        paths = given.files("FILE").paths
        given.inputs += paths
        found = invert(
            paths,
            depth=given.number("DEPTH"),
            vs=given.number("VS"),
            dispersion=given.file("DISPERSION"),
            law=given.file("LAW"),
            f0=given.number("F0"),
            classes=given.file("CLASSES"),
            feedback=job.feedback,
            **given.setting_values(),
        )
        job.feedback.info("; ".join(f"{name}: {value}" for name, value in found.fields.items() if value))
        outputs = {name: found.fields[name.lower()] for name in (*_NUMBERS, "SITE_CLASS")}
        paths_to_write = {name: job.out.optional_path(name) if found.vs30 else None for name in ("PROFILE", "PLOT")}
        for name, path in paths_to_write.items():
            if path:
                found.save(path)
            outputs[name] = str(path) if path else None
        return outputs
