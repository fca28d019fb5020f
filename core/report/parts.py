"""The blocks that a report is made of, which the HTML and the PDF writer both lay out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable, Union

from ..arrays import FloatArray
from ..geo.gis import Raster
from ..peaks.verdict import Site
from ..plots.style import Figure

MAP_HEIGHT_IN = 3.9
_LONGEST_CRS = 40  # characters; a CRS without a code is named by its whole definition


@dataclass(frozen=True)
class Heading:
    """The title of the report (level 1), a chapter (2) or a sheet (3). ``new_page`` asks for much room below it."""

    text: str
    level: int = 2
    new_page: bool = False


@dataclass(frozen=True)
class Paragraph:
    """Running text, which stands out if it is a ``warning``."""

    text: str
    warning: bool = False


@dataclass(frozen=True)
class Grid:
    """A table. ``widths`` are the columns' relative widths. One ``of_sites`` has a row for each site, in order."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    widths: Sequence[float]
    of_sites: bool = False


@dataclass(frozen=True)
class Picture:
    """A figure as wide as the text. If it shows the curves of a ``site``, a writer may draw from their data instead."""

    draw: Callable[[Figure], object]
    height_in: float
    caption: str
    site: Site | None = None


@dataclass(frozen=True, eq=False)
class SiteMap:
    """The sites' positions in metres, over the ``raster`` of f0, for a reader who can click on them."""

    xy: FloatArray
    names: Sequence[str]
    qualities: Sequence[str]
    f0_hz: FloatArray
    raster: Raster | None


@dataclass(frozen=True)
class Sheet:
    """The blocks about one site."""

    blocks: Sequence[Block]


Block = Union[Heading, Paragraph, Grid, Picture, SiteMap, Sheet]


def short_crs(crs: str, without: str = "local grid") -> str:
    """Name a CRS in a caption, or give the words ``without`` if there is none."""
    return crs[:_LONGEST_CRS] if crs else without
