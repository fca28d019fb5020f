"""hvmap from Python: one synthetic site, then a small survey. Run it with a folder to write to."""

import sys
from pathlib import Path

import numpy as np

from hvmap.core.formats.miniseed import write_miniseed
from hvmap.core.formats.model import Record
from hvmap.core.ground.profile import Profile
from hvmap.core.settings import Settings
from hvmap.core.simulation.noise import ambient
from hvmap.core.survey.geofiles import GeoFiles
from hvmap.core.survey.pipeline import run_survey
from hvmap.core.survey.positions import located, open_table
from hvmap.core.survey.site import analyse_site


def main(folder):
    folder.mkdir(parents=True, exist_ok=True)
    lines = ["site,lon,lat,file"]
    for number, depth in enumerate([60, 40, 30, 20]):  # soil of 240 m/s resonates at 60 m / depth Hz
        profile = Profile(thickness=[depth, 0], vs=[240, 1400], vp=[1800, 2800], density=[1.9, 2.3], q=[20, 100])
        motion = 100 * ambient(profile, 90_000, 100.0, np.random.default_rng(number))
        write_miniseed(Record.from_arrays(*motion, rate_hz=100.0), folder / f"{number}.mseed", f"S{number}")
        lines.append(f"S{number},{-30 + number / 500},{35 + number % 2 / 500},{number}.mseed")
    (folder / "stations.csv").write_text("\n".join(lines))

    site = analyse_site(folder / "0.mseed")
    print(site.verdict.quality, site.verdict.f0_hz, site.curve.hv.max())

    gis = GeoFiles()
    sites = located(open_table(folder / "stations.csv", gis), gis)
    results = run_survey(sites, folder / "results", Settings(depth_law="velocity", known_vs=240), gis)
    for row in results.sites.rows:
        print(f"{row['site']}: {row['f0']:.2f} Hz, {row['depth']:.0f} m. {row['message']}")
    return results


if __name__ == "__main__":
    main(Path(sys.argv[1]))
