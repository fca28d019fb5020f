"""The forward model and the inversion: accuracy on synthetic grounds that were not used in development, and speed.

Simulated records take about 15 minutes, and are kept in ``build/records`` for the next run.
"""

from timing import DATA, ROOT, best_times, in_new_process, peak_megabytes, seconds  # isort: skip

import resource
import sys
import tempfile
from pathlib import Path

import numpy as np
from profile_cases import basin_profiles, hard_profile, point_force_record, random_profile
from real_axis import real_axis_hv

import hvmap
from hvmap.core.errors import InputError
from hvmap.core.feedback import Feedback
from hvmap.core.formats.miniseed import write_miniseed
from hvmap.core.ground.diffuse import diffuse_hv
from hvmap.core.ground.profile import Profile
from hvmap.core.inversion import model
from hvmap.core.inversion.anchors import drilled
from hvmap.core.inversion.ensemble import draw_models, velocity_fields
from hvmap.core.inversion.fitting import fit_site
from hvmap.core.inversion.site import site_target
from hvmap.core.inversion.trend import Trend
from hvmap.core.settings import Settings
from hvmap.core.simulation import basin
from hvmap.core.tables.write import write_arrays

PROFILES, SURVEYS, SITES = 100, 4, 24


def forward():
    for path in sorted(DATA.glob("diffuse-field/*_model.csv")):
        layers = np.nan_to_num(np.genfromtxt(path, delimiter=",", skip_header=1)).T
        frequency, hv = np.loadtxt(str(path).replace("_model", "_curve"), delimiter=",", skiprows=1).T
        worst = abs(diffuse_hv(Profile(*layers, 1e9), frequency) / hv - 1).max()
        print(f"{path.stem}: at most {worst:.2%} from HV-DFA")
    errors, checks = [], []
    for seed in range(500):
        profile, frequency = hard_profile(rng := np.random.default_rng([6, seed])), np.geomspace(0.2, 30, 25)
        exact = real_axis_hv(profile, frequency := frequency * rng.uniform(1, 1.2))
        errors.append(abs(diffuse_hv(profile, frequency) / exact - 1).max())
        checks += [abs(real_axis_hv(profile, frequency, 4) / exact - 1).max()] if seed % 20 == 0 else []
    print(f"500 random profiles at 25 frequencies: worst point {max(errors):.2%} (yardstick good to {max(checks):.3%})")


def forward_speed():
    frequency, layers = np.geomspace(0.2, 20, 100), ([6, 14, 30, 0], [350, 160, 450, 1200], [700, 1450, 1600, 2400], 2)
    profiles = {q: Profile(*layers, q) for q in (20, 50, 1e9)}
    times = best_times(*(lambda one=one: diffuse_hv(one, frequency) for one in profiles.values()), rounds=20)
    print("Four layers, 100 frequencies:", ", ".join(f"{1000 * t:.1f} ms at Q {q:g}" for q, t in zip(profiles, times)))


def recorded(profile, *seed):
    path = ROOT / "build/records" / f"{'-'.join(map(str, seed))}-{profile.depth_m:.6f}.mseed"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        write_miniseed(point_force_record(profile, np.random.default_rng(seed)), path, "SYNTH")
    return path


def score(title, rows, profiles):
    parts = []
    for name, depth in (("vs30", 30), ("vs_tt", None)):
        pairs = [(row, one.average_vs(depth)) for row, one in zip(rows, profiles) if row.get(name)]
        errors = np.array([row[name] / truth - 1 for row, truth in pairs])
        text = f"{name} {np.median(abs(errors)):.1%} off in the median, {abs(errors).mean():.1%} in the mean"
        if f"{name}_lo" in pairs[0][0]:
            text += f", {np.mean([row[f'{name}_lo'] <= truth <= row[f'{name}_hi'] for row, truth in pairs]):.1%} inside"
        parts.append(text)
    print(f"{title}, {len(pairs)} of {len(rows)}: {'; '.join(parts)}", flush=True)


def without_curve(row, profile):
    anchors = [drilled(profile.depth_m, Settings())]
    try:
        models = draw_models(fit_site(site_target(row, None)), anchors, Trend(), 0, own_scale=False)
    except InputError:  # the pick cannot be that of this depth
        return {}
    return velocity_fields(model.quantities(models[1:]))


def uniform(row, profile):
    """One layer of 4·h·f0, over rock that is 2.5 times as fast."""
    vs = 4 * profile.depth_m * row["f0"]
    return {"vs30": 30 / (min(profile.depth_m, 30) / vs + max(30 - profile.depth_m, 0) / (2.5 * vs)), "vs_tt": vs}


def single_sites():
    profiles = [random_profile(np.random.default_rng([21, seed])) for seed in range(PROFILES)]
    rows = [hvmap.invert(recorded(one, 22, seed), depth=one.depth_m).fields for seed, one in enumerate(profiles)]
    score("Depth known", rows, profiles)
    rows, profiles = zip(*((row, one) for row, one in zip(rows, profiles) if row["f0"] and row["vs30"]))
    score("Those with a peak", rows, profiles)
    score("The prior without the curve", list(map(without_curve, rows, profiles)), profiles)
    score("A uniform layer", list(map(uniform, rows, profiles)), profiles)


def surveys():
    """Alone, a site has the same anchor: its borehole, or else the law that the survey has calibrated."""
    alone, together, truths = [], [], []
    for seed in range(3, 3 + SURVEYS):  # the first three served in development
        profiles = basin_profiles(np.random.default_rng([13, seed]), SITES)
        files = [recorded(one, 14, seed, number) for number, one in enumerate(profiles)]
        place = {"x": 300.0 * (np.arange(SITES) % 6), "y": 300.0 * (np.arange(SITES) // 6)}
        with tempfile.TemporaryDirectory() as name:
            sites, holes, out = (Path(name, part) for part in ("sites.csv", "holes.csv", "out"))
            write_arrays(sites, {"site": [f"S{n}" for n in range(SITES)], **place, "file": list(map(str, files))})
            write_arrays(holes, {**place, "depth": [one.depth_m for one in profiles[:10]]})
            survey = hvmap.Survey.create(sites, out, boreholes=holes, crs="local", invert=True, feedback=Feedback())
            for number, row in enumerate(survey.results().sites.rows):
                anchor = {"depth": profiles[number].depth_m} if number < 10 else {"law": out / "law.json"}
                if row["vs30"]:
                    alone.append(hvmap.invert(files[number], **anchor).fields)
                    together.append(row)
                    truths.append(profiles[number])
        score(f"Up to survey {seed - 2}, each site alone", alone, truths)
        score(f"Up to survey {seed - 2}, together", together, truths)


def big_survey():
    xy = np.random.default_rng(0).uniform((700, 0), basin.SIZE_M, (400, 2))
    with tempfile.TemporaryDirectory() as name:
        folder, depth = Path(name), basin.true_depth(xy).clip(10)
        for number in range(len(xy)):
            write_miniseed(basin.site_record(depth[number], number, 0).record, folder / f"S{number}.mseed", "SYNTH")
        place = {"x": xy[:, 0], "y": xy[:, 1]}
        write_arrays(folder / "sites.csv", {**place, "file": [f"S{n}.mseed" for n in range(len(xy))]})
        write_arrays(folder / "holes.csv", {**place, "depth": depth[:10]})
        options = {"boreholes": folder / "holes.csv", "crs": "local", "workers": 2, "feedback": Feedback()}
        survey = hvmap.Survey.create(folder / "sites.csv", folder / "out", **options)
        took = seconds(survey.invert)
        print(f"400 sites inverted and mapped on two cores: {took:.0f} s; {peak_megabytes():.0f} MB, and", end=" ")
        print(f"{peak_megabytes(resource.RUSAGE_CHILDREN):.0f} MB a worker; {survey.sites.vs30.count()} have a Vs30")


def field():
    for path in sorted(DATA.glob("wellington/*seed"))[::4]:
        row = hvmap.invert(path, dispersion=DATA / "dispersion/wellington-rayleigh.txt").fields
        print(f"{path.stem}: Vs30 {row['vs30']:.0f} m/s, missed by {row['dispersion_misfit']:.2f} of its scatter")
    patterns = (
        "brussels-line/hv/*.hv",
        "chicago/*.[mM]*",
        "geopsy-reference/*.hv",
        "sesame/*.hv",
        "ferrara/*",
        "wellington/*seed",
    )
    rows = [hvmap.invert(path).fields for pattern in patterns for path in sorted(DATA.glob(pattern))]
    misfits = np.array([row["inv_misfit"] for row in rows if row["inv_misfit"]])
    print(f"{len(misfits)} real curves: misfit {np.median(misfits):.2f} in the median, at most {misfits.max():.2f}")


def scale():
    in_new_process(big_survey)


if __name__ == "__main__":
    for part in sys.argv[1:] or ("forward", "forward_speed", "field", "single_sites", "surveys", "scale"):
        globals()[part]()
