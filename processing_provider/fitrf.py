"""The algorithm ``hvmap:fitrf``: the ratio of the sources' forces that best explains a record."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis import core as qgs

from . import parameters as p
from .algorithm import Algorithm

if TYPE_CHECKING:
    from .job import Job


class FitRf(Algorithm):
    """Finds the R_F, from 0 to 1 in steps of 0.1, whose simulated microtremors best match a record of ground velocity
    in horizontal spectrum, H/V, phase spectrum and orbit. Each value gets five trials.

    A notch takes a narrow traffic or machine peak out of the record first. For a record in several files, give a
    pattern or separate them by semicolons.
    """

    ID = "fitrf"
    TITLE = "Fit R_F to a record"
    GROUP = "ground"

    def parameters(self) -> list[qgs.QgsProcessingParameterDefinition]:
        return [
            p.file("INPUT", "Record"),
            p.source("PROFILE", "Profile", p.ANY_TABLE),
            p.text("BAND", "Band to compare, in Hz", default="0.5, 10", optional=False),
            p.text("NOTCH_BAND", "Band to notch, in Hz, such as 3.55, 3.75"),
            p.number("DURATION", "Duration of a trial (s); longer ones scatter less", default=320.0, low=20, high=7200),
            *p.tie_parameters(),
            *p.simulation_parameters(),
            *p.setting_parameters("reading"),
            p.file_output("OUTPUT", "Figure", p.FIGURE_FILES),
            p.sink("MISFITS", "Misfit of each R_F", p.ANY_TABLE, optional=True),
        ]

    def outputs(self) -> list[qgs.QgsProcessingOutputDefinition]:
        return p.number_outputs({"RF": "Best R_F", "LOVE_PERCENT": "Love waves (%)"})

    def work(self, job: Job) -> dict[str, Any]:
        from ..core.plots.ground import draw_rf_fit
        from ..core.plots.hv import View
        from ..core.simulation.files import misfit_table, read_record
        from ..core.simulation.fitting import fit_rf
        from ..core.simulation.microtremor import Simulator

        job.read.tied_site()  # a wrong id should not wait for the end
        record = read_record(job.given.files("INPUT"), job.given.settings())
        band_hz = job.given.band("BAND")
        notch_hz = job.given.band("NOTCH_BAND") if job.given.has("NOTCH_BAND") else None
        simulator = Simulator(job.read.profile(), job.given.simulation_setup(), job.feedback.part(0, 0.9))
        fit = fit_rf(record, simulator, band_hz, notch_hz, job.given.whole("SEED"), job.feedback.part(0.9, 1))

        misfits = misfit_table(fit)
        listing = ", ".join(f"{row['rf']:g}: {row['misfit']:.3f}" for row in misfits.rows)
        job.feedback.info(f"Misfit by R_F: {listing}")
        job.read.tie("rf", fit)
        return {
            "OUTPUT": job.out.figure("OUTPUT", (11, 6), lambda figure: draw_rf_fit(figure, fit, View())),
            "MISFITS": job.out.layer("MISFITS", misfits) if job.given.has("MISFITS") else None,
            "RF": fit.rf,
            "LOVE_PERCENT": fit.love_percent,
        }
