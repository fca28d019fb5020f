"""The algorithm ``hvmap:earthquakeratios``: spectral ratios of one station's earthquakes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis import core as qgs

from . import parameters as p
from .algorithm import Algorithm

if TYPE_CHECKING:
    from .job import Job


class EarthquakeRatios(Algorithm):
    """Averages the spectral ratios of one station's earthquakes: H/V at the surface and, with borehole records, the
    horizontal and vertical transfer functions and their quotient.

    Files are grouped into earthquakes by time. KiK-net's borehole files may lie in the same folder. The S arrivals are
    picked unless you give them; check them in the log. Tied to a site, the result gains the ratios of spectrum
    intensity and a rank, A, B or C, for its likeness to the microtremor H/V.
    """

    ID = "earthquakeratios"
    TITLE = "Earthquake spectral ratios"
    GROUP = "ground"

    def parameters(self) -> list[qgs.QgsProcessingParameterDefinition]:
        return [
            p.file("INPUT", "Folder of surface records", folder=True),
            p.file("BOREHOLE", "Folder of borehole records", optional=True, folder=True),
            p.text("S_ARRIVALS", "S arrivals, in seconds into each record, in time order"),
            p.number("LENGTH", "Length of the S window (s); 40 in deep basins", default=10.0, low=1, high=600),
            p.number("WIDTH", "Parzen width (Hz); 0.05 in deep basins", default=1.0, low=0.01, high=5),
            *p.tie_parameters(),
            *p.setting_parameters("reading"),
            p.file_output("OUTPUT", "Ratios", p.CSV_FILES),
            p.file_output("PLOT", "Figure", p.FIGURE_FILES, optional=True),
        ]

    def outputs(self) -> list[qgs.QgsProcessingOutputDefinition]:
        titles = {
            "INTENSITY_SURFACE_HV": "Intensity ratio of earthquake H/V",
            "INTENSITY_TRANSFER_H": "Intensity ratio of the transfer function",
        }
        return [
            qgs.QgsProcessingOutputString("RANK", "Likeness"),
            *p.number_outputs(titles),
        ]

    def work(self, job: Job) -> dict[str, Any]:
        from ..core.ground.earthquakes import study_earthquakes
        from ..core.plots.ground import draw_earthquake_ratios
        from ..core.plots.hv import View
        from ..core.products.studies import earthquake_title

        site = job.read.tied_site()
        borehole = job.given.files("BOREHOLE") if job.given.has("BOREHOLE") else None
        study = study_earthquakes(
            surface=job.given.files("INPUT"),
            borehole=borehole,
            s_arrivals_s=job.given.numbers("S_ARRIVALS"),
            length_s=job.given.number("LENGTH"),
            width_hz=job.given.number("WIDTH"),
            settings=job.given.settings(),
        )
        arrivals = ", ".join(f"{time_s:.2f}" for time_s in study.s_arrivals_s)
        job.feedback.info(f"S arrivals: {arrivals} s.")
        comparison = study.compared_with(site)
        title = earthquake_title(study, site)
        measured = site.curve if site else None
        job.read.tie("earthquakes", study)

        outputs = {output.name(): comparison.get(output.name().lower()) for output in self.outputs()}
        outputs["PLOT"] = job.out.figure(
            "PLOT", (7.5, 4.5), lambda figure: draw_earthquake_ratios(figure, study.ratios, measured, View(), title)
        )
        outputs["OUTPUT"] = job.out.columns("OUTPUT", study.columns())
        return outputs
