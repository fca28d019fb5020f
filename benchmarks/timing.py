"""What the benchmarks share."""

import os
import resource
import sys
import time
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["NUMBA_NUM_THREADS"] = "1"  # before numpy is imported

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT / "tests" / "support"))
DATA = ROOT.parent / "shared" / "data"
RECORD = DATA / "geopsy-reference" / "UT.STN11.A2_C50.miniseed"  # 30 minutes at 100 Hz


def share(flags):
    return f"{sum(flags) / len(flags):.1%} ({sum(flags)}/{len(flags)})" if flags else "-"


def seconds(job):
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def best_times(*jobs, rounds=15):
    """The shortest time of each job, warm. They take turns, so that a busy machine slows all alike."""
    return [min(times) for times in zip(*([seconds(job) for job in jobs] for _ in range(rounds)))]


def peak_megabytes(who=resource.RUSAGE_SELF):
    return resource.getrusage(who).ru_maxrss / 1024


def in_new_process(function, *arguments):
    """So that its peak memory is its own."""
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context

    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()
