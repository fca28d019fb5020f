"""Long work in QGIS's background tasks."""

from __future__ import annotations

from collections import deque
from typing import Any, Callable, NamedTuple, TypeVar

from qgis.core import Qgis, QgsApplication, QgsMessageLog, QgsTask

from ..core.errors import Cancelled
from ..core.feedback import Feedback
from .messages import TITLE

_Value = TypeVar("_Value")

# Python must hold a task until its thread has noticed the cancellation. By then, few others have been cancelled.
_cancelled: deque[_Task] = deque(maxlen=21)


class _Task(QgsTask):
    """A task that runs a function. It ends with that function's ``value``, or with an ``error``."""

    def __init__(self, title: str, work: Callable[[Feedback], object], report: Callable[[_Task], None]) -> None:
        super().__init__(title)
        self._work = work
        self._report = report
        self.value: object = None
        self.error: Exception | None = Cancelled("Cancelled.")  # for a task that is cancelled before it runs

    def run(self) -> bool:
        feedback = Feedback(
            on_progress=lambda fraction: self.setProgress(100 * fraction),
            info=lambda text: _log(text, Qgis.MessageLevel.Info),
            warn=lambda text: _log(text, Qgis.MessageLevel.Warning),
            is_cancelled=self.isCanceled,
        )
        try:
            self.value = self._work(feedback)
            self.error = None
        except Exception as error:  # shown by whoever started the task
            self.error = error
        return not isinstance(self.error, Cancelled)

    def finished(self, _: bool) -> None:
        self._report(self)


def _log(text: str, level: Qgis.MessageLevel) -> None:
    QgsMessageLog.logMessage(text, TITLE, level, notifyUser=False)


class _Callbacks(NamedTuple):
    done: Callable[[Any], object]
    failed: Callable[[Exception], object]


class Tasks:
    """The tasks of one owner. It is true while any of them is running."""

    def __init__(self) -> None:
        self._running: dict[_Task, _Callbacks] = {}

    def __bool__(self) -> bool:
        return self.is_running

    @property
    def is_running(self) -> bool:
        return bool(self._running)

    def start(
        self,
        title: str,
        work: Callable[[Feedback], _Value],
        done: Callable[[_Value], object],
        failed: Callable[[Exception], object],
    ) -> None:
        """Run ``work`` in another thread, then in this one ``done`` with its value or ``failed`` with its error."""
        task = _Task(title, work, self._finish)
        self._running[task] = _Callbacks(done, failed)
        QgsApplication.taskManager().addTask(task)

    def _finish(self, task: _Task) -> None:
        callbacks = self._running.pop(task, None)
        if callbacks is None:
            return
        if task.error is None:
            callbacks.done(task.value)
        else:
            callbacks.failed(task.error)

    def cancel_all(self) -> None:
        """Cancel every task. None of them calls back afterwards."""
        tasks = list(self._running)
        self._running.clear()
        for task in tasks:
            task.cancel()
            _cancelled.append(task)
