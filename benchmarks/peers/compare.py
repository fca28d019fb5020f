"""hvmap beside hvsrpy and PyKrige in one run: speed, and the SESAME and Cox verdicts on the field records."""

import os
import shutil
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from timing import DATA, RECORD, best_times, in_new_process, peak_megabytes, seconds  # isort: skip

import numpy as np
from scale import write_survey

from hvmap import Survey
from hvmap.core.feedback import Feedback
from hvmap.core.formats.site import read_site
from hvmap.core.mapping.kriging import Kriging
from hvmap.core.mapping.points import Points
from hvmap.core.mapping.variogram import Variogram, site_covariance
from hvmap.core.peaks.maxima import plain_maximum
from hvmap.core.peaks.sesame import sesame_criteria
from hvmap.core.settings import Settings
from hvmap.core.spectra.plain import plain_curve
from hvmap.core.spectra.rejection import highest_peaks, reject_in_frequency
from hvmap.core.workers.site import analyse_site

RANGES = {"chicago/*.[mM]*": (1, 10), "geopsy-reference/*seed": (0.3, 20), "wellington/*seed": (0.4, 20)}
MODEL = Variogram("spherical", 0.2, 2500, 0.005)


def hvsrpy_curves(path, length_s=60, frequency=None):
    """Given frequencies, hvsrpy also leaves out its usual padding with zeros, which hvmap does without."""
    import hvsrpy

    before = hvsrpy.settings.HvsrPreProcessingSettings(window_length_in_seconds=length_s, detrend="linear")
    smoothing = {
        "operator": "konno_and_ohmachi",
        "bandwidth": 40,
        "center_frequencies_in_hz": np.geomspace(0.1, 50, 512) if frequency is None else frequency,
    }
    padding = None if frequency is None else {"n": None}
    settings = hvsrpy.settings.HvsrTraditionalProcessingSettings(smoothing=smoothing, fft_settings=padding)
    if path == RECORD:
        records = hvsrpy.read([[str(path)]])
    else:  # hvsrpy refuses components of unequal length
        record = read_site(path)
        series = [hvsrpy.TimeSeries(record.segments[0].samples[name], 1 / record.rate_hz) for name in "NEZ"]
        records = [hvsrpy.SeismicRecording3C(*series)]
    return hvsrpy.process(hvsrpy.preprocess(records, before), settings)


def record_speed():
    theirs, plain, full = best_times(
        lambda: hvsrpy_curves(RECORD).mean_curve_peak(),
        lambda: plain_maximum(plain_curve(read_site(RECORD)), 0.2, 20),
        lambda: analyse_site(RECORD),
        rounds=40,
    )
    print(f"hvsrpy, curve and maximum: {1000 * theirs:.0f} ms")
    print(f"hvmap, the same: {1000 * plain:.1f} ms, {theirs / plain:.1f} times as fast")
    print(f"hvmap, full analysis: {1000 * full:.1f} ms, {theirs / full:.1f} times as fast")


def survey_speed():
    """What 800 more sites add to a whole survey, with its store, its table and its maps. Its worker shares the core."""
    cores = os.sched_getaffinity(0)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        few, many = (write_survey(folder / str(size), size, [RECORD]) for size in (600, 1400))

        def run(table):
            Survey.create(table, folder / "out", workers=1, feedback=Feedback())
            shutil.rmtree(folder / "out")

        os.sched_setaffinity(0, {min(cores)})
        jobs = (
            lambda: [hvsrpy_curves(RECORD).mean_curve_peak() for _ in range(100)],
            lambda: run(few),
            lambda: run(many),
        )
        # Means, since the best of a short job would be luckier than the best of a long one. The first round warms up.
        theirs, of_few, of_many = np.mean([[seconds(job) for job in jobs] for _ in range(5)][1:], axis=0)
        os.sched_setaffinity(0, cores)
    theirs, ours = theirs / 100, (of_many - of_few) / 800
    print(f"One more site: {1000 * ours:.1f} ms; hvsrpy {1000 * theirs:.0f} ms, {theirs / ours:.1f} times that")


def verdicts():
    """First on hvmap's window curves, which tests the rules alone; then each program from the record on."""
    import hvsrpy
    import hvsrpy.sesame

    def their_verdicts(hvsr, span, length_s):
        hvsr.update_peaks_bounded(search_range_in_hz=span)
        curve = hvsr.frequency, hvsr.mean_curve(), hvsr.std_curve()
        reliable = hvsrpy.sesame.reliability(length_s, len(hvsr.amplitude), *curve, search_range_in_hz=span, verbose=0)
        clear = hvsrpy.sesame.clarity(*curve, hvsr.std_fn_frequency("normal"), search_range_in_hz=span, verbose=0)
        hvsrpy.frequency_domain_window_rejection(hvsr, n=2, search_range_in_hz=span)
        return np.r_[reliable, clear] > 0, hvsr.valid_window_boolean_mask.copy()

    differences = {name: [] for name in ("same curves, hvsrpy's f0 scatter", "same curves", "from the record")}
    same_windows, records = {"same curves": [], "from the record": [], "from the record, unpadded": []}, 0
    for pattern, span in RANGES.items():
        for path in sorted(DATA.glob(pattern)):
            site = analyse_site(
                path, Settings(rejection="none", picker="maximum", peak_fmin=span[0], peak_fmax=span[1])
            )
            frequency, windows, records = site.curve.frequency_hz, site.measurement.windows, records + 1
            kept = reject_in_frequency(frequency, windows.log_hv, *span)
            alike = their_verdicts(hvsrpy.HvsrTraditional(frequency, np.exp(windows.log_hv)), span, windows.length_s)
            own = their_verdicts(hvsrpy_curves(path, windows.length_s), span, windows.length_s)
            unpadded = their_verdicts(
                hvsrpy_curves(path, windows.length_s, frequency[frequency > 0.25]), span, windows.length_s
            )
            scatter = np.nanstd(highest_peaks(frequency, windows.log_hv, *span), ddof=1)
            criteria = (sesame_criteria(site.curve, site.verdict.f0_hz, scatter), *[site.verdict.peak.sesame] * 2)
            for name, ours, theirs in zip(differences, criteria, (alike[0], alike[0], own[0])):
                differences[name] += [c.code for c, passed in zip(ours, theirs) if c.passed != passed]
            for name, theirs in zip(same_windows, (alike[1], own[1], unpadded[1])):
                same_windows[name] += (kept[: len(theirs)] == theirs[: len(kept)]).tolist()
    for name, codes in differences.items():
        print(
            f"SESAME, {name}: {9 * records - len(codes)} of {9 * records} verdicts "
            f"agree; differ: {' '.join(sorted(codes))}"
        )
    for name, same in same_windows.items():
        print(f"Cox, {name}: {sum(same)} of {len(same)} windows agree")


def kriging_case():
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, 10_000, (1600, 2))
    values = np.linalg.cholesky(site_covariance(MODEL, Points.of(xy, np.zeros(1600)))) @ rng.standard_normal(1600)
    return Points.of(xy, values), np.mgrid[5:10_000:10, 5:10_000:10].reshape(2, -1).T.astype(float)


def our_kriging():
    points, cells = kriging_case()
    found = []
    return seconds(lambda: found.extend(Kriging(points, MODEL).predict(cells))), peak_megabytes(), found[0][::199]


def their_kriging():
    from pykrige.ok import OrdinaryKriging

    points, cells = kriging_case()
    peer, found = (
        OrdinaryKriging(*points.xy.T, points.values, "spherical", {"psill": 0.2, "range": 2500, "nugget": 0.005}),
        [],
    )
    time = seconds(lambda: found.extend(peer.execute("points", *cells.T, backend="C", n_closest_points=32)))
    return time, peak_megabytes(), np.asarray(found[0])[::199]


def kriging_speed():
    runs = {"PyKrige": in_new_process(their_kriging), "hvmap": in_new_process(our_kriging)}
    points, cells = kriging_case()
    exact = Kriging(points, MODEL, exact_up_to=1600).predict(cells[::199])[0]
    for name, (time, memory, values) in runs.items():
        error = np.sqrt(np.mean((values - exact) ** 2))
        print(
            f"{name}, 1,600 sites to a million cells: {time:.1f} s, {memory:.0f} MB, RMS {error:.4f} from exact kriging"
        )
    print(f"hvmap is {runs['PyKrige'][0] / runs['hvmap'][0]:.1f} times as fast")


if __name__ == "__main__":
    for part in sys.argv[1:] or ("kriging_speed", "record_speed", "survey_speed", "verdicts"):
        globals()[part]()
