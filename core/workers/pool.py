"""Run many sites at once, on any executor, with only a bounded number in flight."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack
from itertools import islice
from operator import methodcaller
from queue import Empty, SimpleQueue
from typing import Any, Callable

from ..feedback import Feedback
from .fit import FitTask
from .processes import Processes
from .site import Outcome, Task

_IN_FLIGHT = 256
_SITES_FOR_PROCESSES = 100  # for fewer, threads are done before a process has started
_SITES_IN_A_FIT = 15  # by the time that they take


def core_count() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def outcomes(
    tasks: Mapping[int, Task | FitTask], workers: int | None, feedback: Feedback, executor: Executor | None = None
) -> Iterator[tuple[int, Outcome]]:
    """Each task's number and outcome, as they finish."""
    waiting, done = iter(tasks.items()), 0
    running: dict[Future[Outcome], int] = {}
    finished: SimpleQueue[Future[Outcome]] = SimpleQueue()
    with ExitStack() as stack:
        count, processes = workers or core_count(), Processes()
        run: Callable[[Any], Outcome] = methodcaller("run")
        load = len(tasks) + (_SITES_IN_A_FIT - 1) * sum(isinstance(task, FitTask) for task in tasks.values())
        if executor is None and load >= _SITES_FOR_PROCESSES:
            count, run = min(count, load // (_SITES_FOR_PROCESSES // 2)), processes.run
        stack.callback(processes.close)  # those that were still starting when the first call came
        pool = executor or stack.enter_context(ThreadPoolExecutor(count))
        stack.callback(processes.close)
        stack.callback(lambda: [future.cancel() for future in running])
        while True:
            for number, task in islice(waiting, _IN_FLIGHT - len(running)):
                future = pool.submit(run, task)
                running[future] = number
                future.add_done_callback(finished.put)
            if not running:
                return
            try:
                future = finished.get(timeout=0.2)
            except Empty:
                pass
            else:
                number, done = running.pop(future), done + 1
                error = future.exception()
                lost = f"{tasks[number].name}: the worker was lost ({error!r})."
                yield number, Outcome(error=lost) if error else future.result()
            feedback.progress(done / len(tasks))
