"""What the report says, as blocks that the HTML and the PDF writer both lay out."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import compress
from pathlib import Path

import numpy as np

from .. import __version__
from ..feedback import Feedback
from ..fields import FIELDS, SiteRecord, shown
from ..flags import Flag, Quality, flag_words
from ..geo.gis import Gis, Raster
from ..geo.positions import on_plane
from ..ground.calibration import calibrate
from ..ground.laws import DepthLaw
from ..mapping.surface import NO_SKILL
from ..plots.calibration import draw_calibration
from ..plots.maps import draw_map
from ..plots.style import Figure
from ..steps.depth import extrapolated_sites
from ..steps.velocity_maps import MAPPED
from ..storage.facts import MapFacts, NoMaps
from ..survey.results import Results
from ..tables.table import Row, Table
from ..tables.usable import usable_sites
from .ground import class_blocks, section_blocks, zone_blocks
from .methods import method_blocks
from .parts import MAP_HEIGHT_IN, Block, Grid, Heading, Paragraph, Picture, Sheet, SiteMap, short_crs
from .sheets import sheet

_UNCERTAINTY = "_uncertainty"  # ends the name of the map of a quantity's relative error
_MAPS_WITH_UNCERTAINTY = ("f0", "depth", "vs", *MAPPED)
_OTHER_MAPS = ("t0", "a0", "kg", "bedrock", "resonance")


def blocks(
    results: Results, gis: Gis, title: str, sheets: bool, feedback: Feedback, lines: Table | None = None
) -> Iterator[Block]:
    """Produce the whole report as it is written, so that a large survey's curves are never all in memory."""
    sites = [SiteRecord.of(row) for row in results.sites.rows]
    extrapolated = extrapolated_sites(results.sites, results.facts.law)
    yield Heading(title, level=1)
    yield from _summary(results, sites)
    yield from _warnings(results, extrapolated)
    yield from _site_table(results, sites, extrapolated, gis)
    yield from _maps(results, gis)
    yield from _calibration(results)
    yield from zone_blocks(results, gis)
    yield from class_blocks(results, gis)
    yield from section_blocks(results, gis, lines)
    yield from method_blocks(results, gis)
    if sheets:
        for index in range(len(sites)):
            feedback.progress(index / len(sites))
            yield Sheet(list(sheet(results, index, results.site(index))))


def _summary(results: Results, sites: Sequence[SiteRecord]) -> Iterator[Block]:
    """Give the survey's origin, the ranges of its values, its sites by quality, and its depth law."""
    source = results.facts.source or results.sites.name
    created = results.facts.created
    version = results.facts.release or __version__
    yield Paragraph(f"{len(sites)} sites from {source}, analysed {created} with hvmap {version}.")

    if ranges := _ranges(results.sites):
        yield Grid(["Good and fair sites", "Lowest", "Median", "Highest"], ranges, widths=[3, 1, 1, 1])

    counts = Counter(site.quality for site in sites)
    qualities = [[quality.value, str(counts[quality]), quality.meaning] for quality in Quality]
    yield Grid(["Quality", "Sites", "Meaning"], qualities, widths=[1, 0.7, 5])

    if "depth" in results.sites.columns:
        yield _law_paragraph(results.law)


def _ranges(table: Table) -> list[list[str]]:
    """List each main field's label with its lowest, median and highest value over the good and fair sites."""
    names = ["f0", "a0", "depth", "vs"]
    if "inv_note" in table.columns:
        names += ["vs_tt", "vs30"]
    usable = usable_sites(table, Quality.FAIR.value)
    ranges = []
    for name in names:
        values = [value for value in compress(table.values(name), usable) if isinstance(value, float)]
        if values:
            low, median, high = np.quantile(values, [0, 0.5, 1]).tolist()
            ranges.append([FIELDS[name].label, shown(low), shown(median), shown(high)])
    return ranges


def _law_paragraph(law: DepthLaw) -> Paragraph:
    text = f"The depth law is {law}."
    if law.status == "uncalibrated":
        text += (
            f" It was fitted elsewhere ({law.source}), and may be off by a factor of two or more "
            "here. Do not design on these depths without boreholes."
        )
    elif law.status == "user-defined":
        text += " It was supplied by the user, and hvmap has not checked it against boreholes."
    return Paragraph(text, warning=law.status != "calibrated")


def _warnings(results: Results, extrapolated: Sequence[bool]) -> Iterator[Block]:
    """Warn of extrapolated depths, of an f0 map without skill, and of maps that are out of date."""
    if any(extrapolated):
        yield Paragraph(
            f"{sum(extrapolated)} depth(s) are extrapolated beyond the law's range, {results.law.low_hz:.3g} to "
            f"{results.law.high_hz:.3g} Hz. They are marked * in the site table.",
            warning=True,
        )
    maps = results.facts.maps
    if isinstance(maps, MapFacts) and maps.validation.has_no_skill:
        no_skill = NO_SKILL.replace("This map", "The f0 map")
        yield Paragraph(f"{no_skill} Cross-validation: {maps.validation}.", warning=True)
    if results.facts.maps_stale:
        yield Paragraph(
            "Sites were edited after the maps were drawn. Update the survey before relying on them.", warning=True
        )


def _site_table(
    results: Results, sites: Sequence[SiteRecord], extrapolated: Sequence[bool], gis: Gis
) -> Iterator[Block]:
    """Give the map and the table of all sites, and explain the flags that occur."""
    table = results.sites
    yield Heading("Sites")
    yield SiteMap(
        xy=on_plane(table, gis)[0],
        names=results.names,
        qualities=[str(quality) for quality in table.values("quality")],
        f0_hz=table.numbers("f0")[0],
        raster=results.raster("f0", gis),
    )
    yield Grid(
        ["Site", "f0 (Hz)", "A0", "Depth (m)", "95% (m)", "Vs (m/s)", "Quality", "Flags"],
        list(map(_site_cells, results.names, sites, table.rows, extrapolated)),
        widths=[1.7, 0.9, 0.7, 1.15, 1.25, 1, 1, 3],
        of_sites=True,
    )
    raised = {flag for site in sites for flag in site.flags}
    if raised:
        yield Grid(["Flag", "Meaning"], [[flag.value, flag.meaning] for flag in Flag if flag in raised], widths=[1, 3])


def _site_cells(name: str, site: SiteRecord, row: Row, is_extrapolated: bool) -> list[str]:
    """Format a site's line of the table. Cells are printed from the row, since a CSV file's numbers are text."""
    depth = shown(row.get("depth"))
    if is_extrapolated:
        depth += "*"
    interval = f"{shown(row['depth_lo'])}–{shown(row['depth_hi'])}" if row.get("depth_lo") else "–"
    remarks = flag_words(site.flags)
    if site.picked_by == "manual":
        remarks.insert(0, "manual pick")
    return [
        name,
        shown(row.get("f0")),
        shown(row.get("a0")),
        depth,
        interval,
        shown(row.get("vs")),
        shown(row.get("quality")),
        ", ".join(remarks),
    ]


def _maps(results: Results, gis: Gis) -> Iterator[Block]:
    """Give every map that the survey has, and the validation of that of f0."""
    rasters = _read_maps(results, gis)
    yield Heading("Maps", new_page=bool(rasters))
    if not rasters:
        maps = results.facts.maps
        reason = maps.error if isinstance(maps, NoMaps) else "these sites are not the result of a whole survey."
        yield Paragraph(f"There are no maps: {reason}")
        return

    draw_with_sites = partial(
        draw_map,
        xy=on_plane(results.sites, gis)[0],
        qualities=[quality or Quality.FAIR.value for quality in results.sites.values("quality")],
        names=results.names,
        boreholes=[(hole.x, hole.y) for hole in results.holes(gis)],
    )
    for name, raster in rasters.items():
        if name.endswith(_UNCERTAINTY):
            values = raster.values * 100
            label = f"Uncertainty of {name.removesuffix(_UNCERTAINTY)} (1σ, %)"
            notes = ""
        else:
            values = raster.values
            label = raster.metadata["QUANTITY"]
            notes = _map_notes(raster)
        draw = partial(draw_with_sites, grid=raster.grid, values=values, quantity=name, label=label)
        yield Picture(draw, height_in=MAP_HEIGHT_IN, caption=f"{label}. {notes}")

    if results.folder and (results.folder / "validation.png").is_file():
        yield Picture(
            partial(_draw_image, path=results.folder / "validation.png"),
            height_in=2.9,
            caption="The variogram of f0, and each site against its prediction from the others.",
        )


def _read_maps(results: Results, gis: Gis) -> dict[str, Raster]:
    """Read the maps that exist, by name and in the report's order."""
    names: list[str] = []
    for name in _MAPS_WITH_UNCERTAINTY:
        names += [name, name + _UNCERTAINTY]
    rasters = {}
    for name in [*names, *_OTHER_MAPS]:
        if raster := results.raster(name, gis):
            rasters[name] = raster
    return rasters


def _map_notes(raster: Raster) -> str:
    """Word a map's metadata for its caption."""
    notes = {
        "Warning": raster.metadata.get("WARNING", "").rstrip("."),
        "Depth law": raster.metadata.get("DEPTH_LAW"),
        "Cross-validation": raster.metadata.get("CROSS_VALIDATION"),
        "CRS": short_crs(raster.crs, without="local"),
    }
    return " ".join(f"{topic}: {text}." for topic, text in notes.items() if text)


def _draw_image(figure: Figure, path: Path) -> None:
    from matplotlib.image import imread

    axes = figure.add_axes([0, 0, 1, 1])
    axes.imshow(imread(path))
    axes.set_axis_off()


def _calibration(results: Results) -> Iterator[Block]:
    """Give the calibration of the depth law, if there was one, by fitting its stored boreholes again."""
    stored = results.facts.calibration
    if stored is None:
        return
    calibration = calibrate(stored.f0_hz, stored.depth_m, stored.method, stored.f0_error_hz)
    caption = " ".join(str(calibration).splitlines()[:3])
    yield Heading("Calibration of the depth law", new_page=True)
    yield Picture(partial(draw_calibration, calibration=calibration), height_in=3.3, caption=caption)
