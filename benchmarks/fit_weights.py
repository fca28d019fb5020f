"""Fit the weights of the automatic picker to synthetic cases, and write core/peaks/weights.txt.

No field record's answer is used. A trait's line may only run the way that the physics says, and is kept smooth, so
that it carries over to curves that the simulator never made. The seeds here are all below 10,000.
"""

import timing  # noqa: F401  # isort: skip

from concurrent.futures import ProcessPoolExecutor
from itertools import chain

import numpy as np
from broad_cases import FREQUENCY, broad_case, true_peaks
from scipy.linalg import block_diag
from scipy.optimize import minimize
from scipy.special import expit
from simple_cases import simple_case

from hvmap.core.peaks import weights
from hvmap.core.peaks.choice import Choice
from hvmap.core.peaks.measurement import measure
from hvmap.core.peaks.summits import noise_band, summits_of
from hvmap.core.peaks.verdict import evidence_of
from hvmap.core.peaks.weights import TABLE
from hvmap.core.settings import Settings

UP, DOWN, FREE = (0, None), (None, 0), (None, None)
MEANINGS = {
    "always": "Every summit starts from here",
    "frequency": "In Hz",
    "height": "H/V at the summit, in a lull of any wind",
    "body": "H/V averaged over about 15% to each side",
    "rise": "Factor over the valley below",
    "fall": "Factor over the valley above",
    "surety": "The smaller of those two, in standard errors of the mean curve",
    "floor": "Lowest H/V in the two octaves below, which noise keeps up; it counts less from 1 Hz, and not from 4",
    "behind": "Highest H/V in the two octaves below, over the summit's",
    "dip": "Lowest H/V in the two octaves above, where a resonance brings it under 1",
    "spike": "Factor over the curve at 12% to each side",
    "needle": "The logarithm of that, over the logarithm of the height. The ground's peaks are sharp only if tall",
    "plunge": "Factor over the curve at 1.5 times the frequency where its top ends",
    "scatter": "Factor by which the windows scatter",
    "calm": "The scatter around it over its own, which a steady machine lowers",
    "wind": "The share of H/V that follows the gusts",
    "lull": "By how much that share is larger in the valley below",
    "trough": "Factor by which the vertical spectrum sags",
    "notch": "The share of its spike that a dip of the vertical makes, as under a sharp peak of the ground",
    "record": "It comes from a record, whose steady lines have been taken out",
    "line": "On a machine's line, the factor by which that stands out",
    "reach": "Factor in frequency over which H/V stays above 2 from the start of the search",
    "level": "H/V over that band, over that of the peak",
}
TABLES = {
    "slight": {
        "always": (FREE, [1]),
        "height": (UP, [1.3, 1.5, 1.7, 2, 2.5, 4]),
        "body": (UP, [1.2, 1.5, 1.8, 2.2, 3]),
        "rise": (UP, [1, 1.3, 1.7, 2.5, 4]),
        "fall": (UP, [1, 1.3, 1.7, 2.5, 4]),
        "surety": (UP, [0, 1.5, 3, 6]),
        "dip": (DOWN, [0.5, 0.8, 1.1, 1.5]),
    },
    "noise": {
        "always": (FREE, [1]),
        "frequency": (UP, [0.2, 0.3, 0.6, 1.2, 2.5, 5]),
        "rise": (UP, [1, 1.3, 1.7, 2.5, 4]),
        "fall": (UP, [1, 1.3, 1.7, 2.5, 4, 7]),
        "floor": (DOWN, [1, 1.4, 2, 3, 5, 10]),
        "behind": (DOWN, [1, 1.15, 1.5, 2.5]),
        "dip": (DOWN, [0.5, 0.8, 1.1, 1.5, 2.5]),
        "plunge": (UP, [1, 1.5, 2.5, 4]),
        "scatter": (DOWN, [1.3, 1.6, 2, 2.6]),
        "wind": (DOWN, [0, 0.3, 0.6, 1]),
        "lull": (UP, [0, 0.2, 0.5]),
        "trough": (UP, [0.8, 1, 1.25, 1.6, 2.2]),
    },
    "machine": {
        "always": (FREE, [1]),
        "spike": (DOWN, [1.2, 1.35, 1.5, 1.8, 2.2, 3]),
        "needle": (DOWN, [0.1, 0.15, 0.22, 0.3, 0.4, 0.6]),
        "calm": (DOWN, [1, 1.3, 2]),
        "line": (DOWN, [2, 5, 20]),
        "record": (FREE, [1]),
        "notch": (UP, [0, 0.15, 0.4, 0.8]),
    },
    "hidden": {
        "always": (FREE, [1]),
        "reach": (UP, [1.1, 1.5, 2.5, 5, 10]),
        "level": (UP, [0.5, 0.8, 1.2, 2, 4]),
        "dip": (DOWN, [0.5, 0.8, 1.1, 1.5]),
        "height": (DOWN, [1.5, 2, 3, 4.5, 7]),
    },
}
SMOOTHNESS, SHRINKAGE = 1.0, 0.1


def real_examples(measurement, f0, hv):
    """Each summit's traits, and whether it is the ground's peak: its tallest or its deepest.

    Overtones, ripples and humps of noise that merely lie over a peak are neither, and teach nothing.
    """
    peaks = true_peaks(hv) if f0 else []
    peaks = {peaks[0], int(abs(FREQUENCY - f0).argmin())} if peaks else set()
    summits, found = summits_of(evidence_of(measurement, Settings()), *measurement.search_hz, measurement.lines), set()
    for summit in sorted(summits, key=lambda summit: -summit.stature):
        here = int(abs(FREQUENCY - summit.frequency_hz).argmin())
        true, seen = hv[max(0, here - 12) : here + 13].max(), summit.traits["height"]
        on = {
            top for top in peaks if abs(top - here) <= 16 or hv[min(top, here) : max(top, here)].min() >= 0.8 * hv[top]
        }
        if on - found and (seen < 1.6 * true or min(abs(top - here) for top in on) <= 24):
            yield summit.traits, True
        elif not on and (true < 1.55 or seen > 1.35 * true):
            yield summit.traits, False
        found |= on


def hidden_examples(measurement, f0, hv):
    """Yield the traits of any noise below the chosen peak, and whether f0 is in it and shows as no hump."""
    evidence = evidence_of(measurement, Settings())
    humps = Choice(evidence, measurement.search_hz, measurement.lines, "").humps
    real = [hump for hump in humps if hump.is_real]
    if not f0 or not real:
        return
    band = noise_band(evidence, measurement.search_hz[0], real[0].summit)
    if band:
        seen = any(abs(np.log(hump.summit.frequency_hz / f0)) < 0.15 and hump.realness > 0.02 for hump in humps)
        yield band.traits, band.low_hz <= f0 <= band.high_hz and not seen


def measured(job):
    kind, seed = job
    case = broad_case(seed) if kind == "broad" else simple_case(seed, storm=kind == "storm")
    return measure(case.source, Settings()), case.f0, case.hv.astype(np.float32)


def design(table, rows):
    """For each trait a column for its level where it is known, and one for each step between two knots."""
    columns, bounds = [], []
    for trait, (way, knots) in TABLES[table].items():
        values = np.array([{"always": 1, **row}.get(trait, np.nan) for row in rows], dtype=float)
        known = np.isfinite(values)
        columns.append(known * (trait == "always" or not known.all()))
        columns += [np.nan_to_num(np.clip((values - a) / (b - a), 0, 1)) for a, b in zip(knots, knots[1:])]
        bounds += [FREE, *[way] * (len(knots) - 1)]
    return np.array(columns, dtype=float).T, bounds


def penalty(table):
    """Against large steps, and against steps unlike their neighbours."""
    bends = [np.diff(np.eye(len(knots))[1:], axis=0) for _, knots in TABLES[table].values()]
    return block_diag(*(SMOOTHNESS * bend.T @ bend + SHRINKAGE * np.eye(bend.shape[1]) for bend in bends))


def fit(tables, examples):
    """The steps of some tables' lines, such that the product of their probabilities is that of the examples."""
    rows, truth = [row for row, _ in examples], np.array([answer for _, answer in examples])
    designs, bounds = zip(*(design(table, rows) for table in tables))
    matrix, edges = block_diag(*map(penalty, tables)), np.cumsum(list(map(len, bounds)))[:-1]

    def cost(steps):
        odds = [x @ own for x, own in zip(designs, np.split(steps, edges))]
        log_yes = np.minimum(-sum(np.logaddexp(0, -one) for one in odds), -1e-12)
        misfit = -np.where(truth, log_yes, np.log(-np.expm1(log_yes))).sum()
        pull = np.where(truth, -1, 1 / np.expm1(-log_yes))
        gradient = np.concatenate([x.T @ (pull * expit(-one)) for x, one in zip(designs, odds)])
        return misfit + steps @ matrix @ steps / 2, gradient + matrix @ steps

    options = {"maxiter": 20_000, "maxfun": 50_000, "ftol": 1e-13, "maxcor": 50}
    steps = minimize(cost, np.zeros(len(matrix)), jac=True, bounds=list(chain(*bounds)), options=options).x
    return dict(zip(tables, np.split(steps, edges)))


def write(steps):
    lines = [
        "# Written by benchmarks/fit_weights.py. Each row: a table, a trait, and value:points along its line.",
        "#",
    ]
    lines += [
        f"# {trait:<10}{text}" for trait, text in MEANINGS.items() if any(trait in table for table in TABLES.values())
    ]
    for table, traits in ((table, TABLES[table]) for table in steps):
        parts = np.split(steps[table], np.cumsum([len(knots) for _, knots in traits.values()]))
        lines.append("")
        for (trait, (_, knots)), own in zip(traits.items(), parts):
            pairs = (f"{knot:g}:{points + 0:.2f}" for knot, points in zip(knots, np.cumsum(own).round(2)))
            lines.append(f"{table:<8}{trait:<10}{''.join(f'{pair:<12}' for pair in pairs)}".rstrip())
    TABLE.write_text("\n".join(lines) + "\n", encoding="utf-8")


def fit_all(cases):
    """The last table is about the peak that the others choose."""
    steps = {}
    for tables, examples in ((weights.DOUBTS, real_examples), ([weights.HIDDEN], hidden_examples)):
        steps.update(fit(tables, [example for case in cases for example in examples(*case)]))
        write(steps)
        weights.tables.cache_clear()


if __name__ == "__main__":
    sets = {"broad": range(6000), "main": range(1200), "storm": range(2000, 2600)}
    with ProcessPoolExecutor() as pool:
        fit_all(list(pool.map(measured, [(kind, seed) for kind, seeds in sets.items() for seed in seeds], chunksize=8)))
