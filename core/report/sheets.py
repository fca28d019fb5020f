"""A site's sheet: where and how it was measured, its result, and its curves."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from datetime import datetime, timedelta, timezone
from functools import partial

from ..fields import FIELDS, SiteRecord, shown
from ..flags import Quality
from ..peaks.sesame import criterion_row
from ..peaks.verdict import Site
from ..plots.hv import View, draw_hv
from ..plots.record import draw_spectra
from ..plots.region import Region
from ..plots.style import Figure
from ..products.studies import profile_study, studies_of
from ..settings import SITE_STAGES, SPECS, Settings
from ..storage.store import Store
from ..survey.results import Results
from ..tables.table import Row
from .parts import Block, Grid, Heading, Paragraph, Picture, short_crs

_RESULT_FIELDS = ("f0", "f0_lo", "f0_hi", "a0", "depth", "vs", "kg", "n_windows", "quality")
_MOST_FILES = 9  # that are named
_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
_LATEST_START_S = 2e11  # keeps a damaged clock within the years that a datetime can hold


def sheet(results: Results, index: int, site: Site | None) -> Iterator[Block]:
    """Give the blocks of one row's sheet. ``site`` is None if the row has no stored curve."""
    row = results.sites.rows[index]
    record = SiteRecord.of(row)
    name = results.names[index]
    yield Heading(f"Site {name}", level=3, new_page=site is not None)
    yield Paragraph(" ".join(_facts(results, index, site)))
    yield _result_table(row)
    yield _remarks(record)
    if site is not None:
        yield from _curves(site)
        yield from _studies(results, row, site)
    if profile := profile_study(results, row, site):
        caption = f"Vs profiles of {name}. {record.inv_note}"
        yield Picture(partial(profile.draw, view=View()), height_in=3.2, caption=caption)
    elif record.inv_note and row.get("f0"):
        yield Paragraph(f"There is no Vs profile. {record.inv_note}")


def _facts(results: Results, index: int, site: Site | None) -> Iterator[str]:
    """Give sentences on where a site is, and on how it was recorded and processed."""
    x, y = results.sites.positions[index].tolist()
    if math.isnan(x):
        yield "No position."
    else:
        yield f"Position {x:.9g}, {y:.9g} ({short_crs(results.sites.crs)})."
    if site is None or results.store is None:
        return
    if files := _file_names(results.store, results.sites.rows[index]["hv_key"]):
        listed = ", ".join(files[:_MOST_FILES])
        if len(files) > _MOST_FILES:
            listed += f" and {len(files) - _MOST_FILES} more"
        yield f"Files: {listed}."
    yield from _recording_facts(site)
    if own := _own_settings(site, results.settings):
        yield f"Its own settings: {', '.join(own)}."


def _file_names(store: Store, key: str) -> list[str]:
    """List the files of a stored curve, if its source is stored as a JSON list of their names and sizes."""
    entry = store.entry(key)
    if entry is None or not entry.source.startswith("[["):
        return []
    return [name for name, _size in json.loads(entry.source)]


def _recording_facts(site: Site) -> Iterator[str]:
    recording = site.measurement.recording
    if recording.get("start_s"):
        start = _EPOCH + timedelta(seconds=min(recording["start_s"], _LATEST_START_S))
        yield f"Recorded {start:%Y-%m-%d %H:%M} by the logger's clock."
    if recording:
        yield f"{recording['duration_s'] / 60:.3g} min at {recording['rate_hz']:g} Hz."
    if windows := site.measurement.windows:
        yield f"{len(windows.reasons)} windows of {windows.length_s:.3g} s."


def _own_settings(site: Site, common: Settings) -> list[str]:
    """List the settings of a site's processing that differ from the survey's, as name=value."""
    changed = site.settings.changes_from(common)
    return [f"{name}={value}" for name, value in changed.items() if SPECS[name].stage in SITE_STAGES]


def _result_table(row: Row) -> Grid:
    fields = [FIELDS[name] for name in _RESULT_FIELDS if name in row]
    header = [f"{field.name} ({field.unit})" if field.unit else field.name for field in fields]
    cells = [shown(row[field.name]) for field in fields]
    return Grid(header, [cells], widths=[1] * len(fields))


def _remarks(record: SiteRecord) -> Paragraph:
    sentences = []
    if record.message:
        sentences.append(record.message)
    if record.depth_note:
        sentences.append(f"Depth {record.depth_note}.")
    return Paragraph(" ".join(sentences), warning=record.quality is Quality.FAILED)


def _curves(site: Site) -> Iterator[Block]:
    """Give the picture of a site's curves, and the SESAME criteria of its peak."""
    if site.measurement.spectra:
        caption = "H/V, and the spectra of the components."
        yield Picture(partial(_draw_hv_over_spectra, site=site), height_in=4.8, caption=caption, site=site)
    else:
        yield Picture(partial(draw_hv, site=site, view=View()), height_in=3.2, caption="H/V.", site=site)
    if site.verdict.peak:
        rows = [criterion_row(criterion) for criterion in site.verdict.peak.sesame]
        yield Grid(["SESAME", "Criterion", "Value and limit", ""], rows, widths=[0.8, 4, 1.8, 1])


def _draw_hv_over_spectra(figure: Figure, site: Site) -> None:
    draw_hv(Region(figure, left=0, bottom=0.4, width=1, height=0.6), site, View())
    draw_spectra(Region(figure, left=0, bottom=0, width=1, height=0.4), site, View())


def _studies(results: Results, row: Row, site: Site) -> Iterator[Block]:
    for study in studies_of(results, row, site, amplification=results.facts.amplification is not None):
        caption = f"{study.title}. {study.caveat}" if study.caveat else study.title
        yield Picture(partial(study.draw, view=View()), height_in=5.5 if study.tall else 3.0, caption=caption)
