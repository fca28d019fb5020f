"""Write the synthetic demo survey, and run it."""

from __future__ import annotations

import json
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..arrays import FloatArray
from ..errors import OutputError
from ..feedback import Feedback
from ..files import staged_folder
from ..formats.miniseed import write_miniseed
from ..geo.gis import Gis
from ..geo.positions import located, on_plane, open_table
from ..plots.hv import View, draw_hv
from ..plots.maps import draw_map
from ..plots.region import Region
from ..plots.style import Figure, save_figure
from ..settings import Settings
from ..simulation import basin
from ..storage.schema import SITES_FILE
from ..survey.request import Request
from ..survey.results import Results
from ..survey.survey import Survey
from ..tables.write import write_arrays

INPUT_FOLDER = "synthetic-survey"
_DRILLED = (2, 4, 11, 14, 19, 21, 26, 30, 35, 39)  # the rows of the sites that get a borehole, unless they are on rock
_PROFILE_ROW = 22
_SHOWN_ROW = 11  # of the curve in the overview
_LINE_M = ((50.0, 900), (1700, 1000), (3150, 1300))
_DIGITS = 10
_ABOUT = """This survey is synthetic: no instrument recorded it, and its position is in open ocean.
Its curves come from the same theory that the inversion fits, which flatters that.

stations.csv   the sites and their miniSEED files
boreholes.csv  the true depth at some sites, as if drilled
truth.csv      the true depth, f0, Vs30 and zone of every site
line.geojson   a line for a cross-section
profile.csv    the true layers under site S23
"""


def write_demo_survey(folder: Path, seed: int = 0, feedback: Feedback | None = None) -> Path:
    """Write records and tables into a subfolder, and return its path."""
    feedback = feedback or Feedback()
    xy = basin.site_positions(seed)
    depth = basin.true_depth(xy)
    names = [f"S{number + 1:02}" for number in range(len(xy))]
    target = folder / INPUT_FOLDER
    with staged_folder(target) as staging:
        disturbances = []
        for number, name in enumerate(names):
            feedback.progress(number / len(xy))
            site = basin.site_record(depth[number], number, seed)
            write_miniseed(site.record, staging / f"{name}.mseed", name)
            disturbances.append(site.disturbance)
        _write_tables(staging, names, xy, disturbances)
        write_arrays(staging / "profile.csv", vars(basin.profile_at(depth[_PROFILE_ROW])))
        _write_line(staging / "line.geojson")
        (staging / "README.txt").write_text(_ABOUT)
    return target


def _write_tables(folder: Path, names: list[str], xy: FloatArray, disturbances: list[str]) -> None:
    """Write the sites, the truth at each, and the boreholes."""
    depth = basin.true_depth(xy)
    lon, lat = basin.to_degrees(xy).round(6).T
    places = {"site": names, "lon": lon, "lat": lat}
    stations = {
        **places,
        "elevation": basin.ground_elevation(xy).round(1),
        "file": [f"{name}.mseed" for name in names],
    }
    write_arrays(folder / "stations.csv", stations, _DIGITS)
    truth = {
        **places,
        "true_depth": depth.round(2),
        "true_f0": [round(f0, 4) if f0 else None for f0 in map(basin.true_f0, depth)],
        "true_vs30": [round(basin.profile_at(own).average_vs(30), 1) for own in depth],
        "zone": np.array(basin.ZONES)[basin.true_zone(xy)],
        "disturbance": disturbances,
    }
    write_arrays(folder / "truth.csv", truth, _DIGITS)
    drilled = [row for row in _DRILLED if depth[row]]
    holes = {
        "borehole": [f"B{number + 1}" for number in range(len(drilled))],
        "lon": lon[drilled],
        "lat": lat[drilled],
        "depth": depth[drilled].round(1),
    }
    write_arrays(folder / "boreholes.csv", holes, _DIGITS)


def _write_line(path: Path) -> None:
    line = {"type": "LineString", "coordinates": basin.to_degrees(np.array(_LINE_M)).tolist()}
    feature = {"type": "Feature", "properties": {"name": "Synthetic basin, west to east"}, "geometry": line}
    path.write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))


def run_demo(
    folder: str | Path, settings: Settings, gis: Gis, seed: int = 0, feedback: Feedback | None = None
) -> Results:
    """Write the survey, run it with its boreholes, and draw ``overview.png``. Its front ends have it inverted."""
    folder = Path(folder)
    feedback = feedback or Feedback()
    if (folder / SITES_FILE).exists() and not (folder / INPUT_FOLDER).is_dir():
        raise OutputError(f"{folder} holds the results of another survey. Choose another folder for the demo.")
    inputs = write_demo_survey(folder, seed, feedback.part(0, 0.4))
    sites = located(open_table(inputs / "stations.csv", gis), gis)
    request = Request(
        sites=[replace(sites, name="the synthetic demo")],  # as the report will call it
        inputs={"boreholes": located(open_table(inputs / "boreholes.csv", gis), gis)},
        settings=settings.changes_from(Settings()),
    )
    results = Survey(folder, gis, feedback.part(0.4, 1)).run(request)
    save_figure(folder / "overview.png", (11, 6.8), lambda figure: _draw_overview(figure, results, gis))
    return results


def _draw_overview(figure: Figure, results: Results, gis: Gis) -> None:
    """Draw three maps and one curve, in two rows under a title."""
    figure.text(0.5, 0.97, "hvmap demo: a synthetic basin of 40 sites", ha="center", va="center", fontsize=13)
    height = 0.473
    panels = [Region(figure, left, bottom, 0.5, height) for bottom in (height, 0) for left in (0, 0.5)]
    xy = on_plane(results.sites, gis)[0]
    qualities = results.sites.values("quality")
    velocity = "vs30" if results.raster_path("vs30") else "vs"
    for panel, name in zip(panels, ("f0", "depth", velocity)):
        if raster := results.raster(name, gis):
            label = raster.metadata["QUANTITY"]
            draw_map(panel, raster.grid, raster.values, quantity=name, label=label, xy=xy, qualities=qualities)
    if site := results.site(_SHOWN_ROW):
        draw_hv(panels[-1], site, View())
