"""The algorithm ``hvmap:sitesfromfolder``: a site table from a folder of records."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis import core as qgs

from . import parameters as p
from .algorithm import Algorithm

if TYPE_CHECKING:
    from .job import Job


class SitesFromFolder(Algorithm):
    """Groups the records and curves in a folder, and in its subfolders, into sites.

    Files of different components, and consecutive files, become one site. Positions come from the headers where they
    have them; place the other sites by hand, or join a table. The result is ready for 'Process a survey'.
    """

    ID = "sitesfromfolder"
    TITLE = "Sites from a folder"
    GROUP = "survey"

    def parameters(self) -> list[qgs.QgsProcessingParameterDefinition]:
        return [
            p.file("INPUT", "Folder of records", folder=True),
            *p.setting_parameters("reading"),
            p.sink("OUTPUT", "Sites"),
        ]

    def work(self, job: Job) -> dict[str, Any]:
        from ..core.tables.folder import sites_from_folder

        folder = job.given.file("INPUT") or ""
        table = sites_from_folder(folder, job.given.settings(), job.feedback)
        root = table.folder.resolve()
        for row in table.rows:  # the layer may be saved anywhere, so its paths are made absolute
            paths = [str(root / name) for name in row["file"].split(";")]
            row["file"] = ";".join(paths)
        n_placed = sum(row["lon"] is not None for row in table.rows)
        job.feedback.info(f"{len(table)} site(s), {n_placed} with a position.")
        return {"OUTPUT": job.out.layer("OUTPUT", table)}
