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
from typing import Any

from ..interpreter import on_our_path, start
from .fit import FitTask
from .site import Outcome, Task

_START = "import importlib; importlib.import_module(sys.argv[2]).serve()"
_READY = b"ready\n"
_KINDS: dict[str, Any] = {kind.__name__: kind for kind in (Task, FitTask)}


def serve() -> None:
    """The worker's loop. It ends when its input closes, so it cannot outlive the survey."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints must not end up among the answers
    answers.write(_READY)
    answers.flush()
    for line in sys.stdin.buffer:
        kind, values = json.loads(line)
        outcome = _KINDS[kind].unpacked(values).run()
        *texts, arrays = outcome.entry or (b"",)
        heading = [outcome.key, outcome.error, outcome.lasting, outcome.lacks_package, texts, len(arrays)]
        answers.write(json.dumps(heading).encode() + b"\n" + arrays)
        answers.flush()


class Processes:
    """Gives each calling thread a worker of its own. Where none can be started, the thread does the work itself."""

    def __init__(self) -> None:
        self._workers: dict[int, Any] = {}
        self._closed = False

    def run(self, task: Task | FitTask) -> Outcome:
        thread = threading.get_ident()
        if thread not in self._workers:
            self._workers[thread] = _started()
        worker = self._workers[thread]
        if self._closed:
            return Outcome(error="Cancelled.")
        if worker is None:
            return task.run()
        try:
            worker.stdin.write(json.dumps([type(task).__name__, task.packed()]).encode() + b"\n")
            worker.stdin.flush()
            key, error, lasting, lacks_package, texts, size = json.loads(worker.stdout.readline())
            if len(arrays := worker.stdout.read(size)) == size:
                return Outcome(key, (*texts, arrays) if texts else None, error, lasting, lacks_package)
        except (OSError, ValueError):
            pass
        _stop(self._workers.pop(thread, None))
        return Outcome(error=f"{task.name}: its worker crashed; the file may be damaged, or memory short.")

    def close(self) -> None:
        """Stop every worker, also in the middle of a site."""
        self._closed = True
        for worker in list(self._workers.values()):
            _stop(worker)


def _started() -> Any:
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
    # Otherwise glibc hands each site's memory back, and takes a tenth of the next one's time to get it again.
    environment.update(MALLOC_MMAP_THRESHOLD_=str(16 << 20), MALLOC_TRIM_THRESHOLD_=str(64 << 20))
    try:
        worker = start([*on_our_path(_START), __name__], environment)
    except OSError:
        return None
    if worker.stdout and worker.stdout.readline() == _READY:
        return worker
    _stop(worker)
    return None


def _stop(worker: Any) -> None:
    if worker is not None:
        worker.kill()
        worker.wait()
        for pipe in (worker.stdin, worker.stdout):
            with suppress(OSError):
                pipe.close()
