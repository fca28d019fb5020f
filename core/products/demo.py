"""Write the synthetic demo survey, and run it."""

from __future__ import annotations

import json
from dataclasses import replace
from pathlib import Path

import numpy as np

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
from ..survey.pipeline import run_survey
from ..survey.results import SITES_FILE, Results
from ..tables.write import write_arrays

INPUT_FOLDER = "synthetic-survey"
_DRILLED = (2, 4, 11, 14, 19, 21, 26, 30, 35, 39)
_ABOUT = """This survey is synthetic: no instrument recorded it, and its position is in open ocean.
Its curves come from the same theory that the inversion fits, which flatters that.

stations.csv   the sites and their miniSEED files
boreholes.csv  the true depth at some sites, as if drilled
truth.csv      the true depth, f0, Vs30 and zone of every site
line.geojson   a line for a cross-section
profile.csv    the true layers under site S23
"""


def write_demo_survey(folder: Path, seed: int = 0, feedback: Feedback | None = None) -> Path:
    """Write records and tables into a subfolder, whose path is returned."""
    xy, feedback, target = basin.site_positions(seed), feedback or Feedback(), folder / INPUT_FOLDER
    names = np.array([f"S{number + 1:02}" for number in range(len(xy))])
    depth, (lon, lat) = basin.true_depth(xy), basin.to_degrees(xy).T
    place = {"site": names, "lon": lon.round(6), "lat": lat.round(6)}
    with staged_folder(target) as staging:
        disturbances = []
        for number, name in enumerate(names.tolist()):
            feedback.progress(number / len(xy))
            site = basin.site_record(depth[number], number, seed)
            write_miniseed(site.record, staging / f"{name}.mseed", name)
            disturbances.append(site.disturbance)
        files = [f"{name}.mseed" for name in names]
        write_arrays(
            staging / "stations.csv", {**place, "elevation": basin.ground_elevation(xy).round(1), "file": files}, 10
        )
        truth = {"true_depth": depth.round(2), "true_f0": [f0 and round(f0, 4) for f0 in map(basin.true_f0, depth)]}
        truth["true_vs30"] = [round(basin.profile_at(own).average_vs(30), 1) for own in depth]
        zones = {"zone": np.array(basin.ZONES)[basin.true_zone(xy)], "disturbance": disturbances}
        write_arrays(staging / "truth.csv", {**place, **truth, **zones}, 10)
        drilled = [number for number in _DRILLED if depth[number]]
        holes = {
            "borehole": [f"B{number + 1}" for number in range(len(drilled))],
            "lon": place["lon"][drilled],
            "lat": place["lat"][drilled],
        }
        write_arrays(staging / "boreholes.csv", {**holes, "depth": depth[drilled].round(1)}, 10)
        write_arrays(staging / "profile.csv", vars(basin.profile_at(depth[22])))
        line = {
            "type": "LineString",
            "coordinates": basin.to_degrees(np.array([[50.0, 900], [1700, 1000], [3150, 1300]])).tolist(),
        }
        feature = {"type": "Feature", "properties": {"name": "Synthetic basin, west to east"}, "geometry": line}
        (staging / "line.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
        (staging / "README.txt").write_text(_ABOUT)
    return target


def run_demo(
    folder: str | Path, settings: Settings, gis: Gis, seed: int = 0, feedback: Feedback | None = None
) -> Results:
    """Write the survey, run it with its boreholes, and draw ``overview.png``. Its front ends have it inverted."""
    folder, feedback = Path(folder), feedback or Feedback()
    if (folder / SITES_FILE).exists() and not (folder / INPUT_FOLDER).is_dir():
        raise OutputError(f"{folder} holds the results of another survey. Choose another folder for the demo.")
    inputs = write_demo_survey(folder, seed, feedback.part(0, 0.4))
    sites, boreholes = (located(open_table(inputs / name, gis), gis) for name in ("stations.csv", "boreholes.csv"))
    sites = replace(sites, name="the synthetic demo")  # as the report will call it
    results = run_survey(sites, folder, settings, gis, boreholes=boreholes, feedback=feedback.part(0.4, 1))
    save_figure(folder / "overview.png", (11, 6.8), lambda figure: _draw_overview(figure, results, gis))
    return results


def _draw_overview(figure: Figure, results: Results, gis: Gis) -> None:
    figure.text(0.5, 0.97, "hvmap demo: a synthetic basin of 40 sites", ha="center", va="center", fontsize=13)
    *map_panels, curve_panel = (Region(figure, x, y, 0.5, 0.473) for y in (0.473, 0) for x in (0, 0.5))
    xy, qualities = on_plane(results.sites, gis)[0], results.sites.values("quality")
    for panel, name in zip(map_panels, ("f0", "depth", "vs30" if results.raster_path("vs30") else "vs")):
        if raster := results.raster(name, gis):
            draw_map(panel, raster.grid, raster.values, name, raster.metadata["QUANTITY"], xy, qualities)
    if site := results.site(11):
        draw_hv(curve_panel, site, View())
