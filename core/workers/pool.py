"""Run many sites at once, on any executor, with only a bounded number in flight."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import closing
from itertools import islice
from operator import methodcaller
from queue import Empty, SimpleQueue

from ..feedback import Feedback
from .fit import FitTask
from .job import Encoded, Job, Outcome
from .processes import Processes

_IN_FLIGHT = 256  # tasks that are submitted and not yet taken back
_SITES_FOR_PROCESSES = 100  # for fewer, threads are done before a process has started
_SITES_IN_A_FIT = 15  # by the time that they take
_POLL_S = 0.2  # progress is reported, and so a cancel noticed, at least this often
_RUN = methodcaller("run")  # which a cluster can pickle


def core_count() -> int:
    """Count the cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def outcomes(
    tasks: Mapping[int, Job[Encoded]], workers: int | None, feedback: Feedback, executor: Executor | None = None
) -> Iterator[tuple[int, Outcome[Encoded]]]:
    """Yield each task's number and outcome, as they finish.

    Without an executor, a few tasks run in threads and many in processes.
    """
    if executor is not None:
        yield from _as_finished(tasks, executor, _RUN, feedback)
        return

    n_workers = workers or core_count()
    load = _load_in_sites(tasks.values())
    if load < _SITES_FOR_PROCESSES:
        with ThreadPoolExecutor(n_workers) as threads:
            yield from _as_finished(tasks, threads, _RUN, feedback)
        return

    sites_worth_a_process = _SITES_FOR_PROCESSES // 2
    n_workers = min(n_workers, load // sites_worth_a_process)
    # The processes are closed twice: before the threads are waited for, so that none waits on a site, and
    # afterwards, for those that were still starting.
    with closing(Processes()) as processes, ThreadPoolExecutor(n_workers) as threads, closing(processes):
        yield from _as_finished(tasks, threads, processes.run, feedback)


def _load_in_sites(tasks: Iterable[Job[Encoded]]) -> int:
    """Estimate the work, as a number of records to analyse."""
    return sum(_SITES_IN_A_FIT if isinstance(task, FitTask) else 1 for task in tasks)


def _as_finished(
    tasks: Mapping[int, Job[Encoded]],
    executor: Executor,
    run: Callable[[Job[Encoded]], Outcome[Encoded]],
    feedback: Feedback,
) -> Iterator[tuple[int, Outcome[Encoded]]]:
    """Keep an executor supplied with tasks, and yield their outcomes. Those in flight are cancelled on leaving."""
    waiting = iter(tasks.items())
    running: dict[Future[Outcome[Encoded]], int] = {}
    finished: SimpleQueue[Future[Outcome[Encoded]]] = SimpleQueue()
    n_done = 0
    try:
        while True:
            for number, task in islice(waiting, _IN_FLIGHT - len(running)):
                future = executor.submit(run, task)
                running[future] = number
                future.add_done_callback(finished.put)
            if not running:
                return
            try:
                future = finished.get(timeout=_POLL_S)
            except Empty:
                pass
            else:
                number = running.pop(future)
                n_done += 1
                yield number, _outcome_of(future, tasks[number].name)
            feedback.progress(n_done / len(tasks))
    finally:
        for future in running:
            future.cancel()


def _outcome_of(future: Future[Outcome[Encoded]], name: str) -> Outcome[Encoded]:
    """Take a finished task's outcome. A task never raises, so an exception is the executor's."""
    error = future.exception()
    if error:
        return Outcome(error=f"{name}: the worker was lost ({error!r}).")
    return future.result()
