"""Synthetic records and surveys with known answers, and the way to the field data."""

import csv
import json
import os
import sqlite3
from contextlib import closing
from functools import lru_cache
from pathlib import Path

import numpy as np
import pytest

from hvmap.core.formats.model import Record
from hvmap.core.ground.diffuse import diffuse_hv
from hvmap.core.ground.profile import Profile
from hvmap.core.simulation import noise

ROOT = Path(__file__).resolve().parents[2]
FIXTURES = ROOT / "tests" / "fixtures"
DATA = ROOT.parent / "shared" / "data"
RATE = 100.0
HOSTILE_NAMES = ["=1+1", "<b>x", "$x_$", "../x", "it's", '_a"; DROP TABLE sites;--']


def need(present, what):
    """Skip without something that a developer may lack, but fail under CI."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is missing")


def field(pattern):
    """The files of the field data that match a pattern."""
    need(DATA.is_dir(), f"the field data, {DATA},")
    paths = sorted(DATA.glob(pattern))
    assert paths, pattern
    return paths


@lru_cache
def peers():
    """Results of other programs, written by benchmarks/peers/write_expected.py."""
    return json.loads((FIXTURES / "peers.json").read_text())


def kasai():
    return Profile(*np.array(peers()["dispersion"]["kasai"]["layers"]).T)


def layer(f0, contrast=5.0):
    """One layer that resonates at f0, or rock for None."""
    if f0 is None:
        return Profile([0], [1500], [3000], [2.3], [100])
    return Profile([200 / (4 * f0), 0], [200, 200 * contrast], [1900, 2400], [1.9, 2.2], [20, 100])


def motion(f0=2.0, seconds=600, seed=0, rate=RATE):
    """Rows Z, N and E."""
    return noise.ambient(layer(f0), round(seconds * rate), rate, np.random.default_rng(seed))


def record(rows, rate=RATE):
    return Record.from_arrays(*rows, rate)


def curve_text(f0, height=5.0, second=None):
    """A Geopsy file with a bell at f0 (or none), and perhaps a second one as (frequency, height)."""
    frequency = np.geomspace(0.2, 25, 150)
    hv = np.ones(150)
    for centre, top in filter(lambda bell: bell and bell[0], [(f0, height), second]):
        hv += (top - 1) * np.exp(-((np.log(frequency / centre) / 0.25) ** 2))
    rows = "".join(f"{f:.6g}\t{a:.6g}\t{a / 1.2:.6g}\t{a * 1.2:.6g}\n" for f, a in zip(frequency, hv))
    return f"# GEOPSY output version 1.1\n# Number of windows = 30\n# Frequency\tAverage\tMin\tMax\n{rows}"


def write_rows(path, rows):
    with open(path, "w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return path


def read_rows(path):
    with open(path, newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def curve_survey(folder, f0s, names=None):
    """A site table of ready curves, four sites to a row and about 110 m apart."""
    folder.mkdir(parents=True, exist_ok=True)
    rows = []
    for index, f0 in enumerate(f0s):
        (folder / f"c{index}.hv").write_text(curve_text(f0, 5 + index / 100))
        place = {"lon": round(4.35 + 0.0016 * (index % 4), 6), "lat": round(50.85 + 0.001 * (index // 4), 6)}
        rows.append({"site": names[index] if names else f"P{index}", **place, "file": f"c{index}.hv"})
    return write_rows(folder / "stations.csv", rows)


def drilled(table, f0s, rows):
    """Boreholes at some sites of a curve survey, whose depths are 100 f0^-1.3."""
    sites = read_rows(table)
    holes = [
        {"name": f"B{i}", "lon": sites[i]["lon"], "lat": sites[i]["lat"], "depth": 100 * f0s[i] ** -1.3} for i in rows
    ]
    return write_rows(table.with_name("boreholes.csv"), holes)


def in_layer(folder, statement, *values):
    """Change a survey's site layer as another program would."""
    with closing(sqlite3.connect(folder / "sites.gpkg")) as connection, connection:
        for name in ("IsEmpty", "MinX", "MaxX", "MinY", "MaxY"):
            connection.create_function(f"ST_{name}", 1, lambda _: None)
        connection.execute(statement, values)


def by_site(folder):
    """The rows of a survey's sites.csv, with numbers as numbers."""

    def value(text):
        try:
            return float(text)
        except ValueError:
            return text or None

    return {row["site"]: {name: value(text) for name, text in row.items()} for row in read_rows(folder / "sites.csv")}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def strata(depth):
    """Soft soil over firmer, down to rock. Its Vs30 is 237 m/s from a depth of 30 m on."""
    return Profile([8, depth - 8, 0], [150, 300, 1200], [450, 1550, 2300], [1.7, 1.9, 2.3], 25)


def write_curve(path, profile):
    """Its diffuse-field H/V, as two columns. That flatters the inversion: the benchmarks use other records."""
    frequency = np.geomspace(0.2, 25, 120)
    np.savetxt(path, np.c_[frequency, diffuse_hv(profile, frequency) / 2**0.5])
    return path


def layered_survey(folder, depths=(14, 18, 24, 32, 45, 60), holes=(0, 2, 3, 5)):
    """Sites on those strata, 300 m apart, and the boreholes at some."""
    folder.mkdir(parents=True, exist_ok=True)
    places = [{"lon": 4.35 + 0.004 * (i // 2), "lat": 50.85 + 0.003 * (i % 2)} for i in range(len(depths))]
    files = [write_curve(folder / f"c{i}.txt", strata(depth)).name for i, depth in enumerate(depths)]
    sites = [{"site": f"P{i}", **place, "file": file} for i, (place, file) in enumerate(zip(places, files))]
    drilled = [{"name": f"B{i}", **places[i], "depth": depths[i]} for i in holes]
    return write_rows(folder / "stations.csv", sites), write_rows(folder / "boreholes.csv", drilled)


def odd_name(text):
    """Before 0.9, pyogrio takes a # in a path for the end of a URL."""
    import pyogrio

    return text.replace("#", "") if pyogrio.__version__.startswith("0.8.") else text
