"""Every picker on seeded synthetic records whose true peak is known.

The truth is the tallest peak of the noise-free H/V. Seeds below 10,000 were used to develop ``auto``; the
default ones were not.
"""

from timing import share  # isort: skip

import argparse
from collections import defaultdict, namedtuple
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from broad_cases import broad_case
from simple_cases import simple_case, simulated_case

from hvmap.core.peaks.measurement import measure
from hvmap.core.peaks.verdict import judge
from hvmap.core.settings import SPECS, Settings

PICKERS = SPECS["picker"].choices
Result = namedtuple("Result", "seed truth labels picks interval flat")


def run_case(job):
    make, seed = job
    case = make(seed)
    measurement = measure(case.source, Settings())
    verdicts = {picker: judge(measurement, Settings(picker=picker)) for picker in PICKERS}
    picks = {picker: (verdict.f0_hz, verdict.quality) for picker, verdict in verdicts.items()}
    return Result(seed, case.f0, case.labels, picks, verdicts["auto"].interval_hz, "flat" in verdicts["auto"].flags)


def is_right(pick, truth):
    return pick is None if truth is None else pick is not None and abs(pick / truth - 1) <= 0.1


def report(title, results, show_misses):
    print(f"\n{title}\n\n| Picker | Within 10% | Wrong among `good` | Rock given a peak |\n|---|---|---|---|")
    for picker in PICKERS:
        rows = [(result.truth, *result.picks[picker]) for result in results]
        right = [is_right(pick, truth) for truth, pick, _ in rows if truth]
        wrong = [not is_right(pick, truth) for truth, pick, quality in rows if quality == "good"]
        invented = [pick is not None for truth, pick, _ in rows if not truth]
        print(f"| `{picker}` | {share(right)} | {share(wrong)} | {share(invented)} |")
    tallies = defaultdict(list)
    for seed, truth, labels, picks, interval, flat in results:
        pick, quality = picks["auto"]
        tallies["ground with a peak called flat" if truth else "rock called flat"].append(flat)
        if not truth:
            tallies["rock given a `fair` or `good` peak"].append(quality in ("good", "fair"))
        if truth and interval:
            tallies["interval holds the truth"].append(interval[0] <= truth <= interval[1])
        if quality == "good":
            tallies["`good` and over 20% off"].append(not truth or abs(pick / truth - 1) > 0.2)
        if set(labels) - {"ready curve"} == {"single"}:
            tallies["`good` among undisturbed single peaks"].append(quality == "good")
        for label in labels:
            tallies[f"right on {label}"].append(is_right(pick, truth))
        if show_misses and not is_right(pick, truth):
            print("miss:", seed, truth, *labels, pick, quality)
    print("\nauto:", *(f"{label}: {share(flags)}" for label, flags in sorted(tallies.items())), sep="\n  ")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=100_000)
    parser.add_argument("--count", type=int, default=1000)
    parser.add_argument("--misses", action="store_true", help="list the records that auto gets wrong")
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.count)
    sets = [
        ("Broad", broad_case, range(seeds[0], seeds[0] + 4 * len(seeds))),
        ("Plain", simple_case, seeds),
        ("Storms", partial(simple_case, storm=True), seeds[::5]),
        ("Wave propagation", simulated_case, seeds[::25]),
    ]
    with ProcessPoolExecutor() as pool:
        for title, make, chosen in sets:
            results = list(pool.map(run_case, [(make, seed) for seed in chosen], chunksize=2))
            report(f"{title}: {len(chosen)} records, seeds from {seeds[0]}", results, options.misses)


if __name__ == "__main__":
    main()
