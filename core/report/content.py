"""What the report says, as blocks that the HTML and the PDF writer both lay out."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress
from pathlib import Path
from typing import Callable, Union

import numpy as np

from .. import __version__
from ..feedback import Feedback
from ..fields import FIELDS, FLAGS, QUALITIES, shown
from ..geo.gis import Gis
from ..geo.positions import on_plane
from ..ground.amplification import CAVEAT
from ..ground.calibration import calibrate
from ..mapping.surface import NO_SKILL, Validation
from ..peaks.sesame import criterion_row
from ..peaks.verdict import Site
from ..plots.calibration import draw_calibration
from ..plots.hv import View, draw_hv
from ..plots.maps import draw_map
from ..plots.record import draw_spectra
from ..plots.style import Figure
from ..products.studies import studies_of
from ..settings import SPECS
from ..survey.depth import usable_sites
from ..survey.results import Results

_MAPS = (
    "f0",
    "f0_uncertainty",
    "depth",
    "depth_uncertainty",
    "vs",
    "vs_uncertainty",
    "t0",
    "a0",
    "kg",
    "bedrock",
    "resonance",
)


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2
    new_page: bool = False


@dataclass(frozen=True)
class Paragraph:
    text: str
    warning: bool = False


@dataclass(frozen=True)
class Grid:
    """A table. ``widths`` are the columns' relative widths."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    widths: Sequence[float]


@dataclass(frozen=True)
class Picture:
    draw: Callable[[Figure], object]
    height_in: float
    caption: str


Block = Union[Heading, Paragraph, Grid, Picture]


def blocks(results: Results, gis: Gis, title: str, sheets: bool, feedback: Feedback) -> Iterator[Block]:
    """The whole report, produced as it is written, so that a large survey's curves are never all in memory."""
    yield Heading(title, 1)
    yield from _summary(results)
    yield from _maps(results, gis)
    yield from _site_table(results)
    yield from _methods(results)
    if sheets:
        for index in range(len(results.sites)):
            feedback.progress(index / len(results.sites))
            yield from _sheet(results, index)


def _summary(results: Results) -> Iterator[Block]:
    rows, meta, law = results.sites.rows, results.meta, results.law
    counts = Counter(row.get("quality") for row in rows)
    yield Paragraph(
        f"{len(rows)} sites from {meta.get('source', results.sites.name)}, analysed "
        f"{meta.get('created', '')} with hvmap {meta.get('hvmap', __version__)}."
    )
    ranges, usable = [], list(compress(rows, usable_sites(results.sites, "fair")))
    for name in ("f0", "a0", "depth", "vs"):
        values = [row[name] for row in usable if isinstance(row.get(name), float)]
        if values:
            ranges.append([FIELDS[name].label, *(shown(float(v)) for v in np.quantile(values, [0, 0.5, 1]))])
    if ranges:
        yield Grid(["Good and fair sites", "Lowest", "Median", "Highest"], ranges, [3, 1, 1, 1])
    yield Grid(
        ["Quality", "Sites", "Meaning"],
        [[name, str(counts[name]), text] for name, text in QUALITIES.items()],
        [1, 0.7, 5],
    )
    if "depth" in results.sites.columns:
        caveats = {
            "uncalibrated": (
                f" It was fitted elsewhere ({law.source}), and may be off by a factor of two or more "
                "here. Do not design on these depths without boreholes."
            ),
            "user-defined": " It was supplied by the user, and hvmap has not checked it against boreholes.",
        }
        yield Paragraph(f"The depth law is {law}.{caveats.get(law.status, '')}", warning=law.status != "calibrated")
    if outside := sum("extrapolated" in (row.get("depth_note") or "") for row in rows):
        yield Paragraph(
            f"{outside} depth(s) are extrapolated beyond the law's range, {law.low_hz:.3g} to "
            f"{law.high_hz:.3g} Hz. They are marked * in the site table.",
            True,
        )
    if (checked := meta.get("maps", {}).get("validation")) and (validation := Validation(**checked)).has_no_skill:
        yield Paragraph(f"{NO_SKILL.replace('This map', 'The f0 map')} Cross-validation: {validation}.", True)
    if meta.get("maps_stale"):
        yield Paragraph("Sites were edited after the maps were drawn. Update the survey before relying on them.", True)


def _maps(results: Results, gis: Gis) -> Iterator[Block]:
    xy, qualities = on_plane(results.sites, gis)[0], [row.get("quality") or "fair" for row in results.sites.rows]
    rasters = {name: raster for name in _MAPS if (raster := results.raster(name, gis))}
    yield Heading("Maps", new_page=bool(rasters))
    if not rasters:
        yield Paragraph(
            "There are no maps: "
            f"{results.meta.get('maps', {}).get('error', 'these sites are not the result of a whole survey.')}"
        )
    for name, raster in rasters.items():
        about, relative = raster.metadata, name.endswith("_uncertainty")
        label = f"Uncertainty of {name.partition('_')[0]} (1σ, %)" if relative else about["QUANTITY"]
        notes = {
            "Warning": about.get("WARNING", "").rstrip("."),
            "Depth law": about.get("DEPTH_LAW"),
            "Cross-validation": about.get("CROSS_VALIDATION"),
            "CRS": raster.crs[:40] or "local",
        }
        caption = f"{label}. " + (
            "" if relative else " ".join(f"{key}: {text}." for key, text in notes.items() if text)
        )
        values = raster.values * (100 if relative else 1)
        yield Picture(
            partial(
                draw_map,
                grid=raster.grid,
                values=values,
                quantity=name,
                label=label,
                xy=xy,
                qualities=qualities,
                names=results.names,
            ),
            3.9,
            caption,
        )
    if results.folder and rasters and (figure_file := results.folder / "validation.png").is_file():
        caption = "The variogram of f0, and each site against its prediction from the others."
        yield Picture(partial(_draw_image, path=figure_file), 2.9, caption)
    if calibration := results.meta.get("calibration"):
        pairs = np.array(calibration["pairs"])
        refitted = calibrate(pairs[:, 0], pairs[:, 1], calibration["method"], pairs[:, 2])
        yield Heading("Calibration of the depth law", new_page=True)
        yield Picture(partial(draw_calibration, calibration=refitted), 3.3, " ".join(str(refitted).splitlines()[:3]))


def _site_table(results: Results) -> Iterator[Block]:
    rows = []
    for name, row in zip(results.names, results.sites.rows):
        depth = shown(row.get("depth")) + "*" * ("extrapolated" in (row.get("depth_note") or ""))
        interval = f"{shown(row['depth_lo'])}–{shown(row['depth_hi'])}" if row.get("depth_lo") else "–"
        flags = ", ".join(
            filter(None, ["manual pick" * (row.get("picked_by") == "manual"), *(row.get("flags") or "").split(",")])
        )
        rows.append(
            [
                name,
                shown(row.get("f0")),
                shown(row.get("a0")),
                depth,
                interval,
                shown(row.get("vs")),
                shown(row.get("quality")),
                flags,
            ]
        )
    yield Heading("Sites", new_page=True)
    yield Grid(
        ["Site", "f0 (Hz)", "A0", "Depth (m)", "95% (m)", "Vs (m/s)", "Quality", "Flags"],
        rows,
        [1.7, 0.9, 0.7, 1.15, 1.25, 1, 1, 3],
    )
    raised = {flag for row in results.sites.rows for flag in (row.get("flags") or "").split(",")}
    if explained := [[flag, text] for flag, text in FLAGS.items() if flag in raised]:
        yield Grid(["Flag", "Meaning"], explained, [1, 3])


def _methods(results: Results) -> Iterator[Block]:
    settings, maps = results.settings, results.meta.get("maps", {})
    yield Heading("Methods, settings and limits", new_page=True)
    if any(row.get("hv_key") for row in results.sites.rows):
        yield Paragraph(
            "Each record was cut into windows, which were detrended, tapered and transformed. The horizontals were "
            f"combined ({settings.horizontal}), both spectra smoothed ({settings.smoothing}, "
            f"{settings.smoothing_bandwidth:g}), "
            f"and their ratio averaged ({settings.averaging}) over the windows "
            f"that passed rejection ({settings.rejection}). "
            f"Ready curves were used as given. The peak was chosen by the {settings.picker} picker between "
            f"{settings.peak_fmin:g} and {settings.peak_fmax:g} Hz, and judged by the SESAME (2004) criteria."
        )
    if "method" in maps:
        yield Paragraph(
            f"The f0 map is {maps['method']}, those of {settings.min_quality} quality or better. Its variogram: "
            f"{maps['variogram_text']}. Depth and Vs follow from it cell by "
            f"cell. Cells over {maps['reach_m']:.0f} m from "
            "a site, or nearer to a site without a peak, are blank."
        )
    yield Paragraph(
        "Limits. H/V gives the resonance frequency of roughly level layers over a strong contrast. Its amplitude is "
        "not the amplification of an earthquake. The depth is that of the contrast, which need not be the geological "
        "bedrock, and is only as good as its law. Nothing smaller than the site spacing is resolved."
    )
    used = settings.of_stages("reading", "spectra", "peaks", "ground", "calibration", "maps", "products")
    rows = [
        [
            SPECS[name].label,
            name,
            "automatic"
            if value is None
            else f"{value:g} {SPECS[name].unit}"
            if isinstance(value, float)
            else str(value),
        ]
        for name, value in used.items()
        if value != ""
    ]
    yield Grid(
        ["Setting", "Name", "Value"],
        [row for row in rows if row[2] != "automatic" or row[1] in ("window_length", "bandwidth", "cell_size")],
        [3, 2, 2],
    )


def _sheet(results: Results, index: int) -> Iterator[Block]:
    row, site = results.sites.rows[index], results.site(index)
    yield Heading(f"Site {results.names[index]}", 3, new_page=site is not None)
    names = [
        name for name in ("f0", "f0_lo", "f0_hi", "a0", "depth", "vs", "kg", "n_windows", "quality") if name in row
    ]
    header = [f"{name} ({FIELDS[name].unit})" if FIELDS[name].unit else name for name in names]
    yield Grid(header, [[shown(row[name]) for name in names]], [1] * len(names))
    yield Paragraph(
        " ".join(filter(None, [row.get("message"), row.get("depth_note") and f"Depth {row['depth_note']}."])),
        row.get("quality") == "failed",
    )
    if site is None:
        return
    yield Picture(
        partial(_draw_site, site=site),
        5.0 if site.measurement.spectra else 3.2,
        "H/V" + ", and the spectra of the components" * bool(site.measurement.spectra) + ".",
    )
    if site.verdict.peak:
        yield Grid(
            ["SESAME", "Criterion", "Value and limit", ""],
            [criterion_row(c) for c in site.verdict.peak.sesame],
            [0.8, 4, 1.8, 1],
        )
    for study in studies_of(results, row, site, amplification="amplification" in results.meta):
        caption = re.sub("^Amplification$", f"Amplification. {CAVEAT}", study.title)
        yield Picture(partial(study.draw, view=View()), 5.5 if study.tall else 3.0, caption)


def _draw_image(figure: Figure, path: Path) -> None:
    from matplotlib.image import imread

    axes = figure.add_axes([0, 0, 1, 1])
    axes.imshow(imread(path))
    axes.set_axis_off()


def _draw_site(figure: Figure, site: Site) -> None:
    if not site.measurement.spectra:
        return draw_hv(figure, site, View())
    upper, lower = figure.subfigures(2, 1, height_ratios=[3, 2])
    draw_hv(upper, site, View())
    draw_spectra(lower, site, View())
