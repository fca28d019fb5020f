"""``hvmap:fitrf``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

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

    ID, TITLE, GROUP = "fitrf", "Fit R_F to a record", "ground"

    def parameters(self) -> list[Any]:
        return [
            p.file("INPUT", "Record"),
            p.source("PROFILE", "Profile", p.ANY_TABLE),
            p.text("BAND", "Band to compare, in Hz", "0.5, 10", optional=False),
            p.text("NOTCH_BAND", "Band to notch, in Hz, such as 3.55, 3.75"),
            p.number("DURATION", "Duration of a trial (s); longer ones scatter less", 320.0, 20, 7200),
            *p.tie_parameters(),
            *p.simulation_parameters(),
            *p.setting_parameters("reading"),
            p.file_output("OUTPUT", "Figure", p.FIGURE_FILES),
            p.sink("MISFITS", "Misfit of each R_F", p.ANY_TABLE, optional=True),
        ]

    def outputs(self) -> list[Any]:
        return p.number_outputs({"RF": "Best R_F", "LOVE_PERCENT": "Love waves (%)"})

    def work(self, job: Job) -> dict[str, Any]:
        from ..core.plots.ground import draw_rf_fit
        from ..core.plots.hv import View
        from ..core.simulation.files import misfit_table, read_record
        from ..core.simulation.fitting import fit_rf
        from ..core.simulation.microtremor import Simulator

        job.read.tied_site()  # a wrong id should not wait for the end
        record, band, notch = (
            read_record(job.given.files("INPUT"), job.given.settings()),
            job.given.band("BAND"),
            job.given.band("NOTCH_BAND") if job.given.has("NOTCH_BAND") else None,
        )
        simulator = Simulator(job.read.profile(), job.given.simulation_setup(), job.feedback.part(0, 0.9))
        fit = fit_rf(record, simulator, band, notch, job.given.whole("SEED"), job.feedback.part(0.9, 1))
        job.feedback.info(
            "Misfit by R_F: " + ", ".join(f"{row['rf']:g}: {row['misfit']:.3f}" for row in misfit_table(fit).rows)
        )
        job.read.tie("rf", fit)
        figure = job.out.figure("OUTPUT", (11, 6), lambda figure: draw_rf_fit(figure, fit, View()))
        misfits = job.out.layer("MISFITS", misfit_table(fit)) if job.given.has("MISFITS") else None
        return {"OUTPUT": figure, "MISFITS": misfits, "RF": fit.rf, "LOVE_PERCENT": fit.love_percent}
