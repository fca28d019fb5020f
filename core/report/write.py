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
_WRITERS = {".html": write_html, ".htm": write_html, ".pdf": write_pdf}


def write_report(
    results: Results,
    path: Path,
    gis: Gis,
    title: str = "",
    sheets: bool = True,
    feedback: Feedback | None = None,
    lines: Table | None = None,
) -> None:
    """Write the report as HTML or PDF, by the ending of the file's name.

    ``sheets`` adds a sheet for each site. ``lines`` are those of the sections.
    """
    write = _WRITERS.get(path.suffix.lower())
    if write is None:
        raise SettingError(f"{path.name}: a report's name ends in .html or .pdf.")
    if "quality" not in results.sites.columns:
        raise InputError(f"{results.sites.name} is not a result of hvmap: it has no field quality.")
    if feedback and not _can_be_drawn(title + "".join(results.names)):
        feedback.warn(
            "No installed font has some letters of the names, so figures show their codes. Install Noto Sans CJK."
        )
    title = title or DEFAULT_TITLE
    with staged_file(path) as staging:
        content = blocks(results, gis, title, sheets, feedback or Feedback(), lines)
        write(content, title, staging)


def _can_be_drawn(text: str) -> bool:
    """Tell whether each letter of a text is in some installed font."""
    return all(family_for(letter) for letter in set(text))
