"""Run many sites at once, on any executor, with only a bounded number in flight."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from itertools import islice
from typing import Callable

from ..feedback import Feedback
from .processes import Processes
from .site import Outcome, Task, run_task

_IN_FLIGHT = 256
_SITES_FOR_PROCESSES = 100  # for fewer, threads are done before a process has started


def core_count() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def outcomes(
    tasks: Mapping[int, Task], workers: int | None, feedback: Feedback, executor: Executor | None = None
) -> Iterator[tuple[int, Outcome]]:
    """Each task's number and outcome, as they finish."""
    waiting, done = iter(tasks.items()), 0
    running: dict[Future[Outcome], int] = {}
    with ExitStack() as stack:
        count, processes = workers or core_count(), Processes()
        run: Callable[[Task], Outcome] = run_task
        if executor is None and len(tasks) >= _SITES_FOR_PROCESSES:
            count, run = min(count, len(tasks) // (_SITES_FOR_PROCESSES // 2)), processes.run
        stack.callback(processes.close)  # those that were still starting when the first call came
        pool = executor or stack.enter_context(ThreadPoolExecutor(count))
        stack.callback(processes.close)
        stack.callback(lambda: [future.cancel() for future in running])
        while True:
            running.update({pool.submit(run, task): n for n, task in islice(waiting, _IN_FLIGHT - len(running))})
            if not running:
                return
            for future in wait(running, timeout=0.2, return_when=FIRST_COMPLETED).done:
                number, done = running.pop(future), done + 1
                error = future.exception()
                lost = f"{tasks[number].files.paths[0].name}: the worker was lost ({error!r})."
                yield number, Outcome(error=lost) if error else future.result()
            feedback.progress(done / len(tasks))
