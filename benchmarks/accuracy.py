"""hvmap against field data with published answers, and against the synthetic demo's truth."""

from timing import DATA  # isort: skip

import tempfile
from pathlib import Path

import numpy as np
from published import GEOPSY
from sklearn.metrics import adjusted_rand_score

from hvmap.core.formats.site import read_site
from hvmap.core.geo.geofiles import GeoFiles
from hvmap.core.ground.calibration import calibrate
from hvmap.core.mapping.points import Points
from hvmap.core.mapping.surface import fit_surface, validation_of
from hvmap.core.products.demo import INPUT_FOLDER, run_demo
from hvmap.core.products.zoning import make_zones
from hvmap.core.settings import Settings
from hvmap.core.tables.read import read_table
from hvmap.core.workers.site import analyse_site


def geopsy():
    for record, curve in (("C50", "c050"), ("C150", "c150")):
        site = analyse_site(DATA / f"geopsy-reference/UT.STN11.A2_{record}.miniseed", GEOPSY)
        theirs = read_site(DATA / f"geopsy-reference/UT_STN11_{curve}.hv")
        error, shift = abs(site.curve.hv / theirs.hv - 1), site.verdict.f0_hz / theirs.header["f0"] - 1
        print(f"Geopsy {record}: median {np.median(error):.2%}, worst {error.max():.1%}, f0 {shift:+.2%}")


def boreholes():
    rows = [row for row in read_table(DATA / "brussels-region/boreholes.csv").rows if row["Region"] != "R4"]
    f0, depth, error = (np.array([row[name] for row in rows]) for name in ("f0_ip", "h", "error"))
    print(calibrate(f0, depth), str(calibrate(f0, depth, "weighted", error)).splitlines()[0], sep="\n")


def maps():
    table = read_table(DATA / "brussels-region/survey.csv")
    x, y, f0, z = (table.numbers(name)[0] for name in ("Easting", "Northing", "f0_ip", "Z (DEM)"))
    splits = [np.arange(len(x)) % 5, *(np.random.default_rng(seed).permutation(len(x)) % 5 for seed in range(1, 5))]
    for title, covariate, method in (
        ("kriging", None, "kriging"),
        ("with elevation", z, "kriging"),
        ("IDW", None, "idw"),
    ):
        points, found = Points.of(np.c_[x, y], f0, 0, covariate), []
        for folds in splits:
            error, sigma = np.zeros((2, len(x)))
            for out in (folds == fold for fold in range(5)):
                surface = fit_surface(points.take(~out), Settings(interpolation=method))
                estimate, sigma[out] = surface.predict(points.xy[out], points.covariates[out])
                error[out] = np.log(f0[out] / estimate)
            found.append(validation_of(error, sigma))
        print(f"404 sites, {title}:", *(f"{v.rms:.4f} ({v.coverage:.1%})" for v in found))


def demo():
    for seed in range(3):
        with tempfile.TemporaryDirectory() as folder:
            results = run_demo(folder, Settings(), GeoFiles(), seed)
            truth = read_table(Path(folder, INPUT_FOLDER, "truth.csv"))
            errors = [
                np.nanmedian(abs(results.sites.numbers(n)[0] / truth.numbers(f"true_{n}")[0] - 1))
                for n in ("f0", "depth")
            ]
            index = adjusted_rand_score(truth.values("zone"), make_zones(results, GeoFiles(), "clusters").site_zones)
            print(
                f"Demo, seed {seed}: median error of f0 {errors[0]:.1%}, of depth "
                f"{errors[1]:.1%}; adjusted Rand index {index:.2f}"
            )


if __name__ == "__main__":
    for part in (geopsy, boreholes, maps, demo):
        part()
