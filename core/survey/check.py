"""What a run would make of its inputs, found without the long work."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from pathlib import Path

from ..errors import HvmapError, MissingPackageError
from ..feedback import Feedback
from ..fields import SiteRecord
from ..flags import Quality
from ..formats.model import Curve
from ..formats.site import decode_site, is_long, load_files
from ..geo.gis import WGS84, Gis
from ..geo.positions import LOCAL
from ..inputs.copies import InputCopies
from ..inputs.declared import INPUTS, SITES
from ..inputs.listing import duplicate_ids
from ..inputs.origin import as_columns
from ..inputs.reader import TableReader
from ..inputs.site_settings import site_settings
from ..settings import Settings
from ..tables.account import log_notes, log_reading
from ..tables.meanings import ROLES
from ..tables.nondata import data_rows
from ..tables.references import Found
from ..tables.roles import find_column, site_names
from ..tables.table import Row, Table, tidy
from .applying import read_given_inputs
from .request import Request

_COLUMNS = ("site", "files", "channels", "rate_hz", "length_s", "x", "y", "crs", "usable", "doubts")


@dataclass(frozen=True)
class CheckedSite:
    """What was found of one site."""

    site: str
    usable: bool
    files: str | None = None
    channels: str | None = None  # or what it has in their place: a curve, or an f0
    rate_hz: float | None = None
    length_s: float | None = None
    x: float | None = None
    y: float | None = None
    crs: str | None = None
    doubts: str = ""
    needed_package: str = ""  # the ``need`` of a MissingPackageError, if that was the fault

    def row(self) -> Row:
        return {name: getattr(self, name) for name in _COLUMNS}

    def with_doubt(self, sentence: str) -> CheckedSite:
        return replace(self, doubts=f"{self.doubts} {sentence}".strip())


@dataclass(frozen=True, eq=False)
class Check:
    """The checked sites, and the table that they came from."""

    sites: list[CheckedSite]
    source: Table

    def table(self) -> Table:
        rows = [site.row() for site in self.sites]
        return Table.of(f"check of {self.source.name}", rows, xy=self.source.xy, crs=self.source.crs)

    def site_lines(self) -> list[str]:
        """Give a line for each site, and one under it for its doubts."""
        lines = []
        for site in self.sites:
            parts = [site.files, site.channels]
            if site.rate_hz and site.length_s is not None:
                parts.append(f"{site.rate_hz:g} Hz, {site.length_s / 60:.3g} min")
            if site.x is not None:
                parts.append(f"at {site.x:.9g}, {site.y:.9g}")
            lines.append(f"{site.site}: " + " | ".join(filter(None, parts)))
            if site.doubts:
                lines.append(f"    {'Doubt' if site.usable else 'Cannot be used'}: {site.doubts}")
        return lines

    def summary(self) -> str:
        usable = [site for site in self.sites if site.usable]
        doubtful = [site for site in usable if site.doubts]
        return f"{len(usable)} of {len(self.sites)} sites can be used, {len(doubtful)} of them with a doubt."


def check_inputs(request: Request, gis: Gis, feedback: Feedback) -> Check:
    """Read every input as a run would, log how each was understood, and look into each site's files."""
    settings = Settings().updated(request.settings)
    (source,) = request.sites
    no_folder = Path(source, "-") if isinstance(source, Path) else Path("-")  # there are no results to pass over
    reader = TableReader(no_folder, gis, settings, feedback)
    listing = reader.sites(source, request.how_to_read_sites(source)).value
    _check_other_inputs(read_given_inputs(InputCopies(), request, reader), feedback)

    table = listing.table
    own_settings = site_settings(table, settings, {}, feedback)
    duplicates = duplicate_ids(table, as_columns(request.named(SITES.name)))
    sites = []
    for index, (name, (x, y)) in enumerate(zip(site_names(table), table.positions.tolist())):
        feedback.progress(index / len(table))
        files = listing.files[index]
        if isinstance(files, Found):
            site = _checked_files(name, files, own_settings[index])
        else:
            site = _checked_row(name, files)
        if not math.isnan(x):
            site = replace(site, x=x, y=y, crs=table.crs or LOCAL)
        site = site.with_doubt(table.problems.get(index, "")).with_doubt(duplicates.get(index, ""))
        if site.x is None and index not in table.problems:
            site = site.with_doubt("It has no position.")
        sites.append(site)
    return Check(sites, table)


def _check_other_inputs(inputs: InputCopies, feedback: Feedback) -> None:
    inputs.check(feedback)
    for name in inputs.names:
        spec = INPUTS[name]
        for value, copy in zip(inputs.values_of(name), inputs.by_name[name]):
            if isinstance(value, Table):
                feedback.info(f"{spec.label}: {value.name}, with {len(value)} row(s).")
            elif copy.origin.path:
                feedback.info(f"{spec.label}: {copy.origin.path.name}.")
            if spec.columns:
                table = data_rows(value)
                roles = [column.role for column in spec.columns if column.role in ROLES]
                log_reading(table, ("id", *roles, *spec.also_recognised), feedback)
                for column in spec.columns:
                    if column.role not in ROLES and find_column(table, column.role):
                        feedback.info(f"{table.name}: {column.role} = {find_column(table, column.role)}.")
                log_notes(table, feedback)


def _checked_row(name: str, stated: SiteRecord) -> CheckedSite:
    if stated.quality is Quality.FAILED:
        return CheckedSite(name, usable=False, doubts=stated.message)
    return CheckedSite(name, usable=True, channels=f"f0 {stated.f0:.4g} Hz, from the table" if stated.f0 else None)


def _checked_files(name: str, files: Found, settings: Settings | str) -> CheckedSite:
    """Decode a site's files. ``settings`` is a sentence where the site's own are wrong."""
    site = CheckedSite(name, usable=False, files="; ".join(path.name for path in files.paths))
    if isinstance(settings, str):
        return site.with_doubt(settings)
    try:
        source = decode_site(load_files(files.paths, files.listed, is_long(files.paths)), settings)
    except HvmapError as error:
        need = error.need if isinstance(error, MissingPackageError) else ""
        return replace(site, doubts=str(error), needed_package=need)
    doubts = [*source.notes, *(f"{damage}." for damage in source.damage)]
    if isinstance(source, Curve):
        channels = f"a curve from {source.frequency_hz[0]:.3g} to {source.frequency_hz[-1]:.3g} Hz"
        return replace(site, usable=True, channels=channels, doubts=" ".join(doubts))
    if source.position:
        site = replace(site, x=source.position.longitude, y=source.position.latitude, crs=WGS84)
    return replace(
        site,
        usable=True,
        channels=source.channels,
        rate_hz=tidy(source.rate_hz),
        length_s=tidy(source.duration_s),
        doubts=" ".join([*doubts, *source.doubts]),
    )
