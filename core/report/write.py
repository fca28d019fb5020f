"""Write a survey's report."""

from __future__ import annotations

from pathlib import Path

from ..errors import InputError, SettingError
from ..feedback import Feedback
from ..files import staged_file
from ..geo.gis import Gis
from ..plots.fonts import family_for
from ..survey.results import Results
from ..tables.table import Table
from .content import blocks
from .html import write_html
from .pdf import write_pdf

DEFAULT_TITLE = "H/V microzonation report"


def write_report(
    results: Results,
    path: Path,
    gis: Gis,
    title: str = "",
    sheets: bool = True,
    feedback: Feedback | None = None,
    lines: Table | None = None,
) -> None:
    """As HTML or PDF, by the name's ending. ``sheets`` adds one for each site; ``lines`` are those of the sections."""
    write = {".html": write_html, ".htm": write_html, ".pdf": write_pdf}.get(path.suffix.lower())
    if write is None:
        raise SettingError(f"{path.name}: a report's name ends in .html or .pdf.")
    if "quality" not in results.sites.columns:
        raise InputError(f"{results.sites.name} is not a result of hvmap: it has no field quality.")
    if feedback and not all(map(family_for, set("".join([title, *results.names])))):
        feedback.warn(
            "No installed font has some letters of the names, so figures show their codes. Install Noto Sans CJK."
        )
    with staged_file(path) as staging:
        write(
            blocks(results, gis, title or DEFAULT_TITLE, sheets, feedback or Feedback(), lines),
            title or DEFAULT_TITLE,
            staging,
        )
