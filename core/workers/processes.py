"""Worker processes that also work inside QGIS, where ``multiprocessing`` would open new QGIS windows.

Each is a plain Python that reads a task as a line of JSON, and answers with a line of JSON and the arrays' bytes.
A decoder that crashes on a damaged file then costs one site, not the survey or QGIS.
"""

from __future__ import annotations

import json
import os
import sys
import threading
from contextlib import suppress
from typing import Any, NamedTuple

from ..interpreter import on_our_path, start
from .fit import FitTask
from .job import Encoded, Job, Outcome
from .site import Task

_START = "import importlib; importlib.import_module(sys.argv[2]).serve()"
_READY = b"ready\n"
_KINDS: dict[str, type[Task] | type[FitTask]] = {"Task": Task, "FitTask": FitTask}
_ENVIRONMENT = {
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    # Otherwise glibc hands each site's memory back, and takes a tenth of the next one's time to get it again.
    "MALLOC_MMAP_THRESHOLD_": str(16 * 1024**2),
    "MALLOC_TRIM_THRESHOLD_": str(64 * 1024**2),
}


class _Heading(NamedTuple):
    """The line of JSON with which an answer starts: an outcome, but for the bytes of its entry."""

    key: str
    error: str
    lasting: bool
    needed_package: str
    texts: list[str]  # empty if there is no entry
    n_bytes: int


def serve() -> None:
    """Run the worker's loop. It ends when its input closes, so it cannot outlive the survey."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints must not end up among the answers
    answers.write(_READY)
    answers.flush()
    for line in sys.stdin.buffer:
        kind, values = json.loads(line)
        task = _KINDS[kind].unpacked(values)
        answers.write(_answer(task.run()))
        answers.flush()


def _answer(outcome: Outcome[tuple[Any, ...]]) -> bytes:
    """Encode an outcome for the pipe."""
    texts = list(outcome.entry[:-1]) if outcome.entry else []
    arrays: bytes = outcome.entry[-1] if outcome.entry else b""
    heading = _Heading(outcome.key, outcome.error, outcome.lasting, outcome.needed_package, texts, len(arrays))
    return json.dumps(heading).encode() + b"\n" + arrays


class _Worker:
    """One process, as the survey sees it."""

    def __init__(self) -> None:
        self._process = start([*on_our_path(_START), __name__], {**os.environ, **_ENVIRONMENT})

    @classmethod
    def started(cls) -> _Worker | None:
        """Start a worker, and wait until it is ready. Give None if it does not start."""
        try:
            worker = cls()
        except OSError:
            return None
        if worker._process.stdout.readline() == _READY:
            return worker
        worker.stop()
        return None

    def run(self, task: Job[Encoded]) -> Outcome[Encoded] | None:
        """Send a task, and wait for its outcome. Give None if the process has crashed or was stopped."""
        try:
            self._process.stdin.write(json.dumps([type(task).__name__, task.packed()]).encode() + b"\n")
            self._process.stdin.flush()
            heading = _Heading(*json.loads(self._process.stdout.readline()))
            arrays = self._process.stdout.read(heading.n_bytes)
        except (OSError, ValueError):
            return None
        if len(arrays) != heading.n_bytes:
            return None
        return Outcome(
            key=heading.key,
            entry=task.entry_of(heading.texts, arrays) if heading.texts else None,
            error=heading.error,
            lasting=heading.lasting,
            needed_package=heading.needed_package,
        )

    def stop(self) -> None:
        """Kill the process, and close its pipes."""
        self._process.kill()
        self._process.wait()
        for pipe in (self._process.stdin, self._process.stdout):
            with suppress(OSError):
                pipe.close()


class Processes:
    """A worker process for each calling thread. Where none can be started, the thread does the work itself."""

    def __init__(self) -> None:
        self._workers: dict[int, _Worker | None] = {}  # by thread
        self._closed = False

    def run(self, task: Job[Encoded]) -> Outcome[Encoded]:
        """Run a task in this thread's worker. After a crash, the thread's next task starts a new one."""
        thread = threading.get_ident()
        if thread not in self._workers:
            self._workers[thread] = _Worker.started()
        worker = self._workers[thread]
        if self._closed:
            return Outcome(error="Cancelled.")
        if worker is None:
            return task.run()

        outcome = worker.run(task)
        if outcome is None:
            del self._workers[thread]
            worker.stop()
            return Outcome(error=f"{task.name}: its worker crashed; the file may be damaged, or memory short.")
        return outcome

    def close(self) -> None:
        """Stop every worker, also in the middle of a site."""
        self._closed = True
        for worker in list(self._workers.values()):
            if worker is not None:
                worker.stop()
