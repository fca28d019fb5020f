"""A survey's run, update and steps as release 0.1.0 offered them. Each hands over to today's code."""

from __future__ import annotations

import importlib
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from ..arrays import FloatArray
from ..feedback import Feedback
from ..fields import SiteRecord
from ..geo.gis import Gis
from ..ground.laws import DepthLaw
from ..ground.profile import Profile
from ..inputs.listing import listing_of
from ..inputs.origin import RasterFile, as_named, places_of
from ..inputs.site_settings import site_settings
from ..inputs.stated_peaks import failed_site
from ..peaks.verdict import Site
from ..settings import Settings
from ..steps.curves import Reading
from ..steps.depth import Borehole
from ..steps.maps import make_maps, settings_to_map, sites_to_map
from ..steps.neighbours import contradicted, contradicting_f0, is_trusted
from ..steps.peaks import decided_peak
from ..steps.writing import save_maps
from ..storage.facts import AmplificationFacts, stored_law
from ..survey.deciding import fields_with_peak, reading_at
from ..survey.request import Request
from ..survey.results import Results
from ..survey.survey import Survey
from ..tables.references import Found
from ..tables.roles import Columns
from ..tables.table import Row, Table


def run_survey(
    sites: Table,
    folder: str | Path,
    settings: Settings,
    gis: Gis,
    *,
    named: Columns | None = None,
    law: DepthLaw | None = None,
    boreholes: Table | None = None,
    borehole_columns: Columns | None = None,
    covariates: Sequence[Path] = (),
    dem: Path | None = None,
    boundary: Table | None = None,
    feedback: Feedback | None = None,
    executor: Executor | None = None,
) -> Results:
    """Run a survey from tables that are already open. See ``Survey.create``."""
    request = Request(
        sites=[sites],
        inputs={"law": law, "boreholes": boreholes, "covariates": list(covariates), "dem": dem, "boundary": boundary},
        columns={
            "sites": as_named(vars(named or Columns())),
            "boreholes": as_named(vars(borehole_columns or Columns())),
        },
        settings=settings.changes_from(Settings()),
    )
    return Survey(folder, gis, feedback or Feedback()).run(request, executor)


def redraw_maps(path: Path, gis: Gis, feedback: Feedback | None = None) -> None:
    """Update a survey. See ``Survey.update``."""
    Survey.open(path, gis, feedback or Feedback()).update()


@dataclass(frozen=True)
class Source:
    """A site's files and settings, or else its finished fields."""

    files: Found | None = None
    settings: Settings | None = None
    fields: Row | None = None


def failed(message: str) -> Row:
    """Give the fields of a site without a result."""
    return failed_site(message).filled_cells()


def sources_of(table: Table, settings: Settings, named: Columns, feedback: Feedback) -> list[Source]:
    """Say what each row is to be analysed from."""
    sources = []
    for files, own in zip(listing_of(table, named, feedback).files, site_settings(table, settings, {}, feedback)):
        if isinstance(files, SiteRecord):
            empty = dict.fromkeys(("a0", "f0_std") if files.f0 else ())
            sources.append(Source(fields={**empty, **files.filled_cells()}))
        elif isinstance(own, str):
            sources.append(Source(fields=failed(own)))
        else:
            sources.append(Source(files, own))
    return sources


def flag_contradicted(xy: FloatArray, rows: list[Row], alternatives: dict[int, list[float]]) -> None:
    """Add the flag ``neighbours`` to rows, in place, and offer one of their other peaks that would agree."""
    sites = [SiteRecord.of(row) for row in rows]
    trusted = [is_trusted(site.quality, site.flags) for site in sites]
    for index, expected_hz in contradicting_f0(xy, [site.f0 for site in sites], trusted).items():
        if not sites[index].is_decided:
            flagged = contradicted(sites[index], expected_hz, alternatives.get(index, []))
            rows[index].update(flagged.cells(["f0_alt", "flags", "quality", "message"]))


def edited_fields(results: Results, xy: FloatArray, index: int, site: Site) -> Row:
    """Give the fields of a row that change when its site is as given. ``xy`` is on the map plane."""
    reading = replace(reading_at(results, xy, index), remark="")
    peak = decided_peak(Reading(), site, site.edit)
    return fields_with_peak(results, xy, index, peak, reading, _gis())


@dataclass(frozen=True, eq=False)
class MapInputs:
    """What the maps take besides the sites."""

    law: DepthLaw
    boreholes: tuple[Borehole, ...] = ()
    covariates: tuple[Path, ...] = ()
    dem: Path | None = None
    boundary: Table | None = None


def write_maps(
    sites: Table, settings: Settings, inputs: MapInputs, gis: Gis, folder: Path, feedback: Feedback
) -> dict[str, Any]:
    """Write every map into a folder, and return what is worth storing about them."""
    maps = make_maps(
        sites_to_map(sites),
        settings_to_map(settings),
        depth_law=inputs.law,
        holes=inputs.boreholes,
        classing=None,
        gis=gis,
        feedback=feedback,
        dem=RasterFile(inputs.dem) if inputs.dem else None,
        covariates=tuple(map(RasterFile, inputs.covariates)),
        boundary=inputs.boundary,
    )
    save_maps(maps, folder, gis, feedback)
    return maps.facts.stored()


@property  # type: ignore[misc]  # of Results
def map_inputs(self: Results) -> MapInputs:
    """What a survey's maps were made with."""
    inputs = self.inputs
    return MapInputs(
        law=self.law,
        boreholes=self.holes(_gis()),
        covariates=tuple(raster.path for raster in inputs.covariates),
        dem=inputs.dem.path if inputs.dem else None,
        boundary=inputs.boundary,
    )


def map_inputs_meta(inputs: MapInputs, folder: Path) -> dict[str, Any]:
    """Give the inputs of the maps as format 1 stored them."""
    boundary = None
    if inputs.boundary is not None:
        shapes = [shape.__geo_interface__ for shape in inputs.boundary.shapes or [] if shape is not None]
        boundary = {"crs": inputs.boundary.crs, "shapes": shapes}
    return {
        "boreholes": [asdict(hole) for hole in inputs.boreholes],
        "covariates": [places_of(path, folder) for path in inputs.covariates],
        "dem": places_of(inputs.dem, folder) if inputs.dem else None,
        "boundary": boundary,
    }


def amplification_meta(settings: Settings, layers: Profile | None) -> dict[str, Any]:
    """Say how the amplification was estimated, as the store holds that."""
    return AmplificationFacts(settings, layers).stored()


def law_meta(law: DepthLaw) -> dict[str, Any]:
    """Give a law as the store holds it."""
    return stored_law(law)


def _gis() -> Gis:
    """Find the GIS for a function that was given none: QGIS's own inside QGIS, and else GeoPandas and rasterio."""
    package = importlib.import_module(__name__.rsplit(".", 3)[0])
    return package.Survey(Path())._gis
