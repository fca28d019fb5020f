"""``hvmap:survey``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis import core as qgs

from . import parameters as p
from .algorithm import Algorithm
from .compat import as_advanced

if TYPE_CHECKING:
    from .job import Job


class Survey(Algorithm):
    """Finds the H/V peak of every site, estimates bedrock depth and average Vs, and interpolates a map of each
    with its uncertainty.

    Give a layer or table with a row for each site, and a field that names its record or curve. The defaults need no
    tuning. A site that cannot be read becomes a 'failed' row that says why.

    Depths are only as good as their law: give boreholes to calibrate it. Running again into the same folder keeps
    manual picks, and redoes only the sites that changed.
    """

    ID, TITLE, GROUP = "survey", "Process a survey", "survey"

    def parameters(self) -> list[Any]:
        return [
            *p.site_parameters(),
            p.source("BOREHOLES", "Boreholes, to calibrate the depth law", p.ANY_TABLE, optional=True),
            p.column("DEPTH_FIELD", "Field with the drilled depth", "BOREHOLES"),
            as_advanced(p.column("UNIT_FIELD", "Field with the geological unit, in boreholes and sites", "BOREHOLES")),
            as_advanced(p.file("LAW", "Depth law saved by a calibration", optional=True)),
            as_advanced(p.raster("DEM", "Ground elevation, for bedrock elevation and sections")),
            as_advanced(p.raster("COVARIATE", "Raster that helps predict f0, such as the DEM")),
            as_advanced(p.source("BOUNDARY", "Map only inside", p.POLYGONS, optional=True)),
            *p.setting_parameters("reading", "spectra", "peaks", "ground", "calibration", "maps", "products", "run"),
            p.switch("LOAD", "Load the results", True),
            p.folder_output("OUTPUT", "Results folder"),
        ]

    def outputs(self) -> list[Any]:
        titles = {"F0": "f0", "DEPTH": "depth", "VS": "Vs"}
        maps = [qgs.QgsProcessingOutputRasterLayer(name, f"Map of {title}") for name, title in titles.items()]
        errors = [
            qgs.QgsProcessingOutputRasterLayer(f"{name}_UNCERTAINTY", f"Uncertainty of {title}")
            for name, title in titles.items()
        ]
        return [qgs.QgsProcessingOutputVectorLayer("SITES", "Sites"), *maps, *errors]

    def work(self, job: Job) -> dict[str, Any]:
        from ..core.ground.calibration import read_law
        from ..core.survey.pipeline import run_survey
        from ..core.survey.results import SITES_FILE

        sites, law, covariate, folder = job.points(), job.file("LAW"), job.raster("COVARIATE"), job.output("OUTPUT")
        results = run_survey(
            sites,
            folder,
            job.settings(),
            job.gis,
            named=job.columns(),
            law=read_law(law) if law else None,
            boreholes=job.points("BOREHOLES") if job.has("BOREHOLES") else None,
            borehole_columns=job.columns(depth="DEPTH_FIELD", unit="UNIT_FIELD"),
            covariates=[covariate] if covariate else [],
            dem=job.raster("DEM"),
            boundary=job.optional_table("BOUNDARY"),
            feedback=job.feedback,
        )
        job.offer_packages(results.sites)
        for name in results.meta["outputs"] if job.switch("LOAD") else []:
            if name.endswith((".gpkg", ".tif")):
                job.load(folder / name)
        job.announce(folder)
        paths = {output.name(): results.raster_path(output.name().lower()) for output in self.outputs()[1:]}
        return {
            "OUTPUT": str(folder),
            "SITES": str(folder / SITES_FILE),
            **{name: path and str(path) for name, path in paths.items()},
        }
