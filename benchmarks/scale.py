"""Time and memory: text records, start-up, a day-long record, two cores, large surveys and the KASAI study."""

from timing import DATA, RECORD, ROOT, best_times, in_new_process, peak_megabytes, seconds  # isort: skip

import os
import resource
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np

from hvmap import Survey
from hvmap.cli import main as hvmap
from hvmap.core.feedback import Feedback
from hvmap.core.formats.miniseed import write_miniseed
from hvmap.core.formats.model import Record
from hvmap.core.formats.site import read_site
from hvmap.core.simulation import basin, noise
from hvmap.core.workers.site import analyse_site

TEXTS = {
    "cityshark/170626_1045.202": {"skiprows": 21},
    "saf/mt_20211122_133110.saf": {"skiprows": 25},
    "text/TT202210210939_RT202210210940_MT-01.csv": {"skiprows": 1, "delimiter": ","},
}


def text_records(folder):
    tromino = zipfile.ZipFile(next(DATA.glob("formats/tromino/*.zip"))).extract("example_tromino_data.dat", folder)
    cases = {
        **{DATA / "formats" / name: how for name, how in TEXTS.items()},
        Path(tromino): {"skiprows": 36, "encoding": "latin-1"},
    }
    for path, how in cases.items():
        theirs, ours = best_times(lambda p=path, h=how: np.loadtxt(p, **h), lambda p=path: read_site(p), rounds=40)
        print(f"{path.name}: {ours / theirs:.2f} times numpy.loadtxt")


def start_up(folder):
    (time,) = best_times(
        lambda: subprocess.run([Path(sys.executable).with_name("hvmap"), "--help"], capture_output=True)
    )
    print(f"hvmap --help: {time:.2f} s")


def _write_day(path, rate):
    hour = 300 * noise.ambient(basin.profile_at(40), round(3600 * rate), rate, np.random.default_rng(0))
    write_miniseed(Record.from_arrays(*np.tile(hour.astype(np.int32), 24), rate), path, "DAY")


def _analyse(path):
    return seconds(lambda: analyse_site(path)), peak_megabytes()


def long_records(folder):
    for rate in (100.0, 500.0):
        in_new_process(_write_day, folder / "day.mseed", rate)
        print("24 hours at {:g} Hz: {:.1f} s, {:.0f} MB".format(rate, *in_new_process(_analyse, folder / "day.mseed")))


def write_survey(folder, count, records=()):
    """Sites over the synthetic basin, each with its own file, linked to a record of about its depth."""
    folder.mkdir()
    xy = np.random.default_rng(0).uniform((700, 0), basin.SIZE_M, (count, 2))
    depths = np.geomspace(14, 140, 60)
    records = records or [folder / f"depth{number}.mseed" for number in range(60)]
    for number, path in enumerate(records):
        if not path.exists():
            write_miniseed(basin.site_record(depths[number], number, 0).record, path, "SYNTH")
    lines = ["site,lon,lat,file"]
    for number, (place, depth) in enumerate(zip(basin.to_degrees(xy * (count / 40) ** 0.5 / 4), basin.true_depth(xy))):
        os.symlink(records[abs(depths - depth).argmin() % len(records)], folder / f"{number}.mseed")
        lines.append(f"{number},{place[0]},{place[1]},{number}.mseed")
    (folder / "stations.csv").write_text("\n".join(lines))
    return folder / "stations.csv"


def _run(table, name, *settings):
    time = seconds(lambda: hvmap(["run", str(table), "-q", "-o", str(table.parent / name), *settings]))
    return time, peak_megabytes(), peak_megabytes(resource.RUSAGE_CHILDREN)


def two_cores(folder):
    table = write_survey(folder / "cores", 1600, [RECORD])
    one, two = (in_new_process(_run, table, f"out{n}", "--set", f"workers={n}")[0] for n in (1, 2))
    print(f"1,600 thirty-minute records, whole run: {one:.1f} s on one core, {two:.1f} s on two, {one / two:.2f} times")


def large_surveys(folder):
    runs = [in_new_process(_run, write_survey(folder / str(count), count), "out") for count in (1600, 16_000)]
    for count, (time, memory, worker) in zip(("1,600", "16,000"), runs):
        print(f"{count} twenty-minute records with maps: {time:.0f} s, {memory:.0f} MB and {worker:.0f} MB a worker")
    print(f"time grows {runs[1][0] / runs[0][0]:.1f}-fold")


def one_pick(folder):
    table = write_survey(folder / "pick", 1600)
    first = in_new_process(_timed_survey, table, folder / "out")
    cold, warm = np.median([in_new_process(_updates, folder / "out", site) for site in (7, 700, 1500)], axis=0)
    print(
        f"1,600 sites on one core: {first:.1f} s. After one changed pick: {warm:.2f} s, {warm / first:.1%} of it;",
        end=" ",
    )
    print(f"as a process's first job {cold:.2f} s, {cold / first:.1%}")


def _timed_survey(table, out):
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    return seconds(lambda: Survey.create(table, out, feedback=Feedback()))


def _updates(out, site):
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    survey, times = Survey(out, feedback=Feedback()), []
    for factor in (1.3, 1.2):
        survey.pick(str(site), factor * survey.results().sites.rows[site]["f0"])
        times.append(seconds(survey.update))
    return times


def report(folder):
    table = write_survey(folder / "report", 1600)
    survey, page = in_new_process(_run, table, "out")[0], table.with_name("report.html")
    time = seconds(lambda: hvmap(["report", str(table.with_name("out")), "-q", "-o", str(page)]))
    print(f"HTML report of 1,600 sites: {page.stat().st_size / 1e6:.1f} MB, {time:.0f} s; their survey {survey:.0f} s")


def _kasai():
    from hvmap.core.ground.profile_table import profile_from
    from hvmap.core.simulation.fitting import fit_rf
    from hvmap.core.simulation.microtremor import Setup, Simulator, orbit_ratio
    from hvmap.core.tables.read import read_table

    profile = profile_from(read_table(ROOT / "tests/fixtures/kasai.csv"))
    for model in ("square", "circular"):
        made = []
        time = seconds(
            lambda m=model, made=made: made.append(s := Simulator(profile, Setup(m)))
            or fit_rf(s.trial(999).record(0.1), s)
        )
        simulator = made[0]
        orbits = [orbit_ratio(simulator.trial(seed).displacement(0.1)) for seed in range(5)]
        print(
            f"KASAI study, {model}: {time:.1f} s, {peak_megabytes():.0f} MB; uh/uv "
            f"{np.mean(orbits):.2f} ± {np.std(orbits, ddof=1):.2f}"
        )
    print("Love shares:", [round(simulator.love_percent(rf), 1) for rf in (0.1, 0.5, 1)])
    longer = Simulator(profile, Setup(duration_s=320, fmax_hz=12))
    for rf in (0.1, 0.4, 0.7):
        records = (simulator.trial(seed).record(rf) for seed in range(5000, 5020))
        print(
            f"R_F {rf} from twenty 80 s records:",
            *np.unique([fit_rf(record, longer).rf for record in records], return_counts=True),
        )


def kasai(folder):
    in_new_process(_kasai)


if __name__ == "__main__":
    for part in sys.argv[1:] or (
        "text_records",
        "start_up",
        "long_records",
        "two_cores",
        "one_pick",
        "large_surveys",
        "report",
        "kasai",
    ):
        with tempfile.TemporaryDirectory() as scratch:
            globals()[part](Path(scratch))
