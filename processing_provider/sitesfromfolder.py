"""``hvmap:sitesfromfolder``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from . import parameters as p
from .algorithm import Algorithm

if TYPE_CHECKING:
    from .job import Job


class SitesFromFolder(Algorithm):
    """Groups the records and curves in a folder, and in its subfolders, into sites.

    Files of different components, and consecutive files, become one site. Positions come from the headers where they
    have them; place the other sites by hand, or join a table. The result is ready for 'Process a survey'.
    """

    ID, TITLE, GROUP = "sitesfromfolder", "Sites from a folder", "survey"

    def parameters(self) -> list[Any]:
        return [
            p.file("INPUT", "Folder of records", folder=True),
            *p.setting_parameters("reading"),
            p.sink("OUTPUT", "Sites"),
        ]

    def work(self, job: Job) -> dict[str, Any]:
        from ..core.tables.folder import sites_from_folder

        table = sites_from_folder(job.given.file("INPUT") or "", job.given.settings(), job.feedback)
        for row in table.rows:  # the layer may be saved anywhere
            row["file"] = ";".join(str(table.folder.resolve() / name) for name in row["file"].split(";"))
        job.feedback.info(f"{len(table)} site(s), {sum(row['lon'] is not None for row in table.rows)} with a position.")
        return {"OUTPUT": job.out.layer("OUTPUT", table)}
