"""What the report says, as blocks that the HTML and the PDF writer both lay out."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import compress
from pathlib import Path

import numpy as np

from .. import __version__
from ..feedback import Feedback
from ..fields import FIELDS, shown
from ..flags import FLAGS, QUALITIES
from ..geo.gis import Gis, read_raster
from ..geo.positions import on_plane
from ..ground.calibration import calibrate
from ..ground.laws import law_from
from ..mapping.surface import NO_SKILL, Validation
from ..plots.calibration import draw_calibration
from ..plots.maps import draw_map
from ..plots.style import Figure
from ..settings import SPECS
from ..steps.depth import usable_sites
from ..survey.requests import OF_THE_LAW
from ..survey.results import Results
from ..survey.velocity_maps import MAPPED
from ..tables.table import Table
from .ground import class_blocks, section_blocks, zone_blocks
from .parts import Block, Grid, Heading, Paragraph, Picture, Sheet, SiteMap
from .sheets import sheet

_MAPS = (
    "f0",
    "f0_uncertainty",
    "depth",
    "depth_uncertainty",
    "vs",
    "vs_uncertainty",
    *(name + kind for name in MAPPED for kind in ("", "_uncertainty")),
    "t0",
    "a0",
    "kg",
    "bedrock",
    "resonance",
)


def blocks(
    results: Results, gis: Gis, title: str, sheets: bool, feedback: Feedback, lines: Table | None = None
) -> Iterator[Block]:
    """The whole report, produced as it is written, so that a large survey's curves are never all in memory."""
    yield Heading(title, 1)
    yield from _summary(results)
    yield from _site_table(results, gis)
    yield from _maps(results, gis)
    yield from zone_blocks(results, gis)
    yield from class_blocks(results, gis)
    yield from section_blocks(results, gis, lines)
    yield from _methods(results, gis)
    for index in range(len(results.sites) * sheets):
        feedback.progress(index / len(results.sites))
        yield Sheet(list(sheet(results, index, results.site(index))))


def _summary(results: Results) -> Iterator[Block]:
    rows, meta, law = results.sites.rows, results.meta, results.law
    counts = Counter(row.get("quality") for row in rows)
    yield Paragraph(
        f"{len(rows)} sites from {meta.get('source', results.sites.name)}, analysed "
        f"{meta.get('created', '')} with hvmap {meta.get('hvmap', __version__)}."
    )
    ranges, usable = [], list(compress(rows, usable_sites(results.sites, "fair")))
    for name in ("f0", "a0", "depth", "vs", *["vs_tt", "vs30"] * ("inv_note" in results.sites.columns)):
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
        label = f"Uncertainty of {name.rpartition('_')[0]} (1σ, %)" if relative else about["QUANTITY"]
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
                boreholes=[(hole.x, hole.y) for hole in results.map_inputs.boreholes],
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


def _site_table(results: Results, gis: Gis) -> Iterator[Block]:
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
    yield Heading("Sites")
    qualities, f0 = [str(quality) for quality in results.sites.values("quality")], results.sites.numbers("f0")[0]
    yield SiteMap(on_plane(results.sites, gis)[0], results.names, qualities, f0, results.raster("f0", gis))
    yield Grid(
        ["Site", "f0 (Hz)", "A0", "Depth (m)", "95% (m)", "Vs (m/s)", "Quality", "Flags"],
        rows,
        [1.7, 0.9, 0.7, 1.15, 1.25, 1, 1, 3],
        of_sites=True,
    )
    raised = {flag for row in results.sites.rows for flag in (row.get("flags") or "").split(",")}
    if explained := [[flag, text] for flag, text in FLAGS.items() if flag in raised]:
        yield Grid(["Flag", "Meaning"], explained, [1, 3])


def _methods(results: Results, gis: Gis) -> Iterator[Block]:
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
    used = _settings_used(results, gis)
    yield Grid(
        ["Setting", "Name", "Value"], [[SPECS[name].label, name, text] for name, text in used.items()], [3, 2, 3]
    )


def _settings_used(results: Results, gis: Gis) -> dict[str, str]:
    """Those that had an effect, with what was chosen where they were automatic."""
    settings, law, sites = results.settings, results.law, range(len(results.sites))
    lengths = {s.measurement.windows.length_s for i in sites if (s := results.site(i)) and s.measurement.windows}
    stages = ["ground", "maps", "products", *["reading", "spectra"] * bool(lengths)]
    stages += ["peaks"] * any(results.sites.values("hv_key")) + ["calibration"] * bool(results.meta.get("calibration"))
    values = settings.of_stages(*stages, *["inversion"] * bool(results.meta.get("scheme")))
    values.update({"site_classes": results.meta["scheme"]} if results.meta.get("scheme") else {})
    if law != law_from(settings):
        values = {name: value for name, value in values.items() if name not in OF_THE_LAW[1:]}
    values["depth_law"] = str(law)
    if lengths:
        values["window_length"] = " to ".join(dict.fromkeys(f"{s:.3g}" for s in (min(lengths), max(lengths)))) + " s"
        values["bandwidth"] = settings.smoothing_bandwidth
    if path := results.raster_path("f0"):
        values["cell_size"] = float(read_raster(gis, path).grid.cell)
    return {
        name: f"{value:g} {SPECS[name].unit}" if isinstance(value, float) else str(value)
        for name, value in values.items()
        if value is not None and value != ""
    }


def _draw_image(figure: Figure, path: Path) -> None:
    from matplotlib.image import imread

    axes = figure.add_axes([0, 0, 1, 1])
    axes.imshow(imread(path))
    axes.set_axis_off()
