"""A site's sheet: where and how it was measured, its result, and its curves."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from datetime import datetime, timedelta, timezone
from functools import partial

from ..fields import FIELDS, shown
from ..ground.amplification import CAVEAT
from ..peaks.sesame import criterion_row
from ..peaks.verdict import Site
from ..plots.hv import View, draw_hv
from ..plots.record import draw_spectra
from ..plots.region import Region
from ..plots.style import Figure
from ..products.studies import profile_study, studies_of
from ..settings import SITE_STAGES, SPECS
from ..survey.results import Results
from ..tables.table import Row
from .parts import Block, Grid, Heading, Paragraph, Picture

_NUMBERS = ("f0", "f0_lo", "f0_hi", "a0", "depth", "vs", "kg", "n_windows", "quality")


def sheet(results: Results, index: int, site: Site | None) -> Iterator[Block]:
    row = results.sites.rows[index]
    yield Heading(f"Site {results.names[index]}", 3, new_page=site is not None)
    yield Paragraph(" ".join(_facts(results, index, site)))
    names = [name for name in _NUMBERS if name in row]
    header = [f"{name} ({FIELDS[name].unit})" if FIELDS[name].unit else name for name in names]
    yield Grid(header, [[shown(row[name]) for name in names]], [1] * len(names))
    remarks = [row.get("message"), row.get("depth_note") and f"Depth {row['depth_note']}."]
    yield Paragraph(" ".join(filter(None, remarks)), row.get("quality") == "failed")
    if site is not None:
        yield from _curves(results, row, site)
    if profile := profile_study(results, row, site):
        yield Picture(
            partial(profile.draw, view=View()), 3.2, f"Vs profiles of {results.names[index]}. {row['inv_note']}"
        )
    elif row.get("inv_note") and row.get("f0"):
        yield Paragraph(f"There is no Vs profile. {row['inv_note']}")


def _curves(results: Results, row: Row, site: Site) -> Iterator[Block]:
    spectra = bool(site.measurement.spectra)
    caption = "H/V" + ", and the spectra of the components" * spectra + "."
    yield Picture(partial(_draw_site, site=site), 4.8 if spectra else 3.2, caption, site)
    if site.verdict.peak:
        rows = [criterion_row(criterion) for criterion in site.verdict.peak.sesame]
        yield Grid(["SESAME", "Criterion", "Value and limit", ""], rows, [0.8, 4, 1.8, 1])
    for study in studies_of(results, row, site, amplification="amplification" in results.meta):
        caption = re.sub("^Amplification$", f"Amplification. {CAVEAT}", study.title)
        yield Picture(partial(study.draw, view=View()), 5.5 if study.tall else 3.0, caption)


def _facts(results: Results, index: int, site: Site | None) -> Iterator[str]:
    (x, y), crs = results.sites.positions[index].tolist(), results.sites.crs
    yield f"Position {x:.9g}, {y:.9g} ({crs[:40] or 'local grid'})." if x == x else "No position."
    if site is None or results.store is None:
        return
    entry = results.store.entry(results.sites.rows[index]["hv_key"])
    if names := re.match(r"\[\[", entry[1] if entry else "") and entry and [name for name, _ in json.loads(entry[1])]:
        yield f"Files: {', '.join(names[:9])}{f' and {len(names) - 9} more' * (len(names) > 9)}."
    about, windows = site.measurement.recording, site.measurement.windows
    if about.get("start_s"):
        start = datetime(1970, 1, 1, tzinfo=timezone.utc) + timedelta(seconds=min(about["start_s"], 2e11))
        yield f"Recorded {start:%Y-%m-%d %H:%M} by the logger's clock."
    if about:
        yield f"{about['duration_s'] / 60:.3g} min at {about['rate_hz']:g} Hz."
    if windows:
        yield f"{len(windows.reasons)} windows of {windows.length_s:.3g} s."
    changed = site.settings.changes_from(results.settings)
    if own := [f"{name}={value}" for name, value in changed.items() if SPECS[name].stage in SITE_STAGES]:
        yield f"Its own settings: {', '.join(own)}."


def _draw_site(figure: Figure, site: Site) -> None:
    if not site.measurement.spectra:
        return draw_hv(figure, site, View())
    upper, lower = Region(figure, 0, 0.4, 1, 0.6), Region(figure, 0, 0, 1, 0.4)
    draw_hv(upper, site, View())
    draw_spectra(lower, site, View())
