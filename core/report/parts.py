"""The blocks that a report is made of, which the HTML and the PDF writer both lay out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable, Union

from ..arrays import FloatArray
from ..geo.gis import Raster
from ..peaks.verdict import Site
from ..plots.style import Figure


@dataclass(frozen=True)
class Heading:
    """``new_page`` asks for much room below it."""

    text: str
    level: int = 2
    new_page: bool = False


@dataclass(frozen=True)
class Paragraph:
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
    """The picture of a ``site``'s curves may be drawn from its data instead."""

    draw: Callable[[Figure], object]
    height_in: float
    caption: str
    site: Site | None = None


@dataclass(frozen=True, eq=False)
class SiteMap:
    """Where the sites are, for a reader who can click on them."""

    xy: FloatArray
    names: Sequence[str]
    qualities: Sequence[str]
    f0_hz: FloatArray
    raster: Raster | None


@dataclass(frozen=True)
class Sheet:
    """All about one site."""

    blocks: Sequence[Block]


Block = Union[Heading, Paragraph, Grid, Picture, SiteMap, Sheet]
