"""The automatic pick and its interval on field data, with default settings."""

from timing import DATA, share  # isort: skip

import numpy as np
from published import DAILY, FERRARA, FERRARA_HZ, REFERENCES, SESAME, UNPLUGGED_HZ, agrees, halves

from hvmap.core.formats.site import read_site
from hvmap.core.peaks.measurement import measure
from hvmap.core.peaks.verdict import judge
from hvmap.core.settings import Settings
from hvmap.core.workers.site import analyse_site

HEADERS = ("formats/curves/3636*", "formats/curves/L1*", "formats/curves/c0*")


def verdicts(pattern):
    return [analyse_site(path).verdict for path in sorted(DATA.glob(pattern))]


def referenced():
    """Each set's sites with their reference values."""
    stated = {"Brussels line": sorted(DATA.glob("brussels-line/hv/*.hv")), "Other curves": [DATA / p for p in HEADERS]}
    return {
        "Records": {**REFERENCES, "mexico/*staB*": None, "unplugged/*140000*": UNPLUGGED_HZ},
        "SESAME": {f"sesame/{name}.hv": f0 for name, f0 in SESAME.items()},
        "Ferrara": dict.fromkeys(FERRARA, FERRARA_HZ),
        **{title: {path: analyse_site(path).verdict.header_f0_hz for path in paths} for title, paths in stated.items()},
    }


def agreement():
    print("| Data | `auto` agrees | The maximum agrees | Wrong among `good` |\n|---|---|---|---|")
    rows, misses = {"All": []}, []
    for title, sites in referenced().items():
        for path, reference in sites.items():
            found = analyse_site(DATA / path).verdict
            highest = found.picks["maximum"]
            tall = highest and analyse_site(DATA / path).curve.at(highest) >= 2
            row = agrees(found.f0_hz, found.quality, reference), agrees(highest if tall else None, "", reference)
            for name in (title, "All"):
                rows.setdefault(name, []).append((*row, found.quality == "good"))
            misses += [f"{path}: {found.f0_hz} {found.quality}, against {reference}"] * (not row[0])
    for title, own in rows.items():
        auto, maximum, _ = zip(*own)
        print(f"| {title} | {share(auto)} | {share(maximum)} | {share([not ok for ok, _, good in own if good])} |")
    print(*misses, sep="\n")


def repeats():
    for title, pattern in {**{name: f"daily/{name}/*" for name in DAILY}, "Wellington": "wellington/*seed"}.items():
        found = verdicts(pattern)
        picked = [verdict for verdict in found if verdict.f0_hz]
        median = DAILY.get(title) or np.median([verdict.f0_hz for verdict in picked])
        low, high = np.array([verdict.interval_hz for verdict in picked]).T
        print(
            f"{title}: {len(picked)} of {len(found)} have a peak; intervals that hold {median:.3g} Hz:",
            f"{share(list((low <= median) & (median <= high)))}; median f0_hi / f0_lo {np.median(high / low):.2f}",
        )
    good = [verdict.interval_hz for verdict in verdicts("chicago/Sample*") if verdict.quality == "good"]
    print(f"Chicago: {len(good)} good, with f0_hi / f0_lo up to {max(high / low for low, high in good):.2f}")


def split_records():
    overlaps = []
    for paths in [*(sorted(DATA.glob(p)) for p in REFERENCES), *([p] for p in sorted(DATA.glob("wellington/*seed")))]:
        first, second = (judge(measure(half, Settings()), Settings()).interval_hz for half in halves(read_site(paths)))
        overlaps.append(bool(first and second and first[0] <= second[1] and second[0] <= first[1]))
        if not overlaps[-1]:
            print(f"{paths[0].name}: {first}, {second}")
    print("Records whose halves both have a peak, and overlap:", share(overlaps))


if __name__ == "__main__":
    for part in (agreement, repeats, split_records):
        part()
