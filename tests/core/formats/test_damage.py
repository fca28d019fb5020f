"""Truncated and damaged files of every format end in a result or a plain message, never in a crash."""

import gzip
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import writers
from samples import curve_text

from hvmap.core.settings import Settings
from hvmap.core.tables.references import Found
from hvmap.core.workers.site import Task, analyse_site, run_task

SEEDS = int(os.environ.get("HVMAP_DAMAGE_SEEDS", 24))


def curve(rows, folder):
    (folder / "a.hv").write_text(curve_text(2.0))
    return [folder / "a.hv"]


def packed(rows, folder):
    (folder / "a.gz").write_bytes(gzip.compress(writers.miniseed(rows, folder)[0].read_bytes()))
    return [folder / "a.gz"]


def damaged(data, rng):
    data, kind = bytearray(data), rng.integers(5)
    at = int(rng.integers(len(data) if rng.random() < 0.5 else min(700, len(data))))
    if kind == 0:
        return data[:at]
    if kind == 1:
        return data[:at] + data[at + rng.integers(1, 900) :]
    if kind == 2:
        data[at : at + 300] = rng.bytes(300) if rng.random() < 0.5 else bytes(300)
    else:
        for place in rng.integers(min(700, len(data)) if kind == 3 else len(data), size=rng.integers(1, 40)):
            data[place] = rng.integers(256)
    return data


@pytest.mark.parametrize("write", [*writers.FORMATS, curve, packed])
def test_damage_never_escapes_as_a_fault(write, counts, tmp_path):
    first, *others = write(counts[:, :6000], tmp_path)
    tasks = []
    for seed in range(SEEDS):
        path = tmp_path / f"damaged{seed}"
        path.write_bytes(damaged(first.read_bytes(), np.random.default_rng(seed)))
        tasks.append(Task(Found((path, *others)), Settings(component_order="ZNE"), ""))
    with ThreadPoolExecutor(4) as pool:
        for task, outcome in zip(tasks, pool.map(run_task, tasks)):
            assert outcome.entry or task.files.paths[0].name in outcome.error
            assert "unexpected" not in outcome.error and "memory" not in outcome.error


@pytest.mark.parametrize("write", [writers.miniseed, writers.sac, writers.saf, writers.win, writers.gcf])
def test_a_cut_file_is_used_as_far_as_it_goes_and_flagged(write, counts, tmp_path):
    paths = write(counts, tmp_path)
    paths[0].write_bytes(paths[0].read_bytes()[:-2777])
    verdict = analyse_site(paths, Settings(component_order="ZNE")).verdict
    assert verdict.f0_hz == pytest.approx(2.0, rel=0.08)
    assert paths[0].name in verdict.flags["damaged-file"] and verdict.quality != "good"
