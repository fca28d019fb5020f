"""Long work in QGIS's background tasks."""

from __future__ import annotations

from typing import Any, Callable

from qgis.core import Qgis, QgsApplication, QgsMessageLog, QgsTask

from ..core.errors import Cancelled
from ..core.feedback import Feedback
from .messages import TITLE


def _log(text: str, level: Any = Qgis.MessageLevel.Info) -> None:
    QgsMessageLog.logMessage(text, TITLE, level, False)


class _Task(QgsTask):
    def __init__(self, title: str, work: Callable[[Feedback], Any], report: Callable[[_Task], None]) -> None:
        super().__init__(title)
        self._work, self._report = work, report
        self.value: Any = None
        self.error: Exception | None = Cancelled("Cancelled.")

    def run(self) -> bool:
        feedback = Feedback(
            lambda done: self.setProgress(100 * done),
            _log,
            lambda text: _log(text, Qgis.MessageLevel.Warning),
            self.isCanceled,
        )
        try:
            self.value, self.error = self._work(feedback), None
        except Exception as error:  # shown by whoever started the task
            self.error = error
        return not isinstance(self.error, Cancelled)

    def finished(self, _: bool) -> None:
        self._report(self)


class Tasks:
    """The tasks of one owner. After ``cancel_all`` none of them calls back."""

    def __init__(self) -> None:
        self._running: dict[_Task, tuple[Callable[[Any], object], Callable[[Exception], object]]] = {}

    def __bool__(self) -> bool:
        return bool(self._running)

    def start(
        self,
        title: str,
        work: Callable[[Feedback], Any],
        done: Callable[[Any], object],
        failed: Callable[[Exception], object],
    ) -> None:
        """``work`` runs in another thread; ``done`` or ``failed`` then runs in this one."""
        task = _Task(title, work, self._finish)
        self._running[task] = done, failed
        QgsApplication.taskManager().addTask(task)

    def _finish(self, task: _Task) -> None:
        if callbacks := self._running.pop(task, None):
            callbacks[0](task.value) if task.error is None else callbacks[1](task.error)

    def cancel_all(self) -> None:
        running, self._running = self._running, {}
        for task in running:
            task.cancel()
            _abandoned[:] = [*_abandoned[-20:], task]


_abandoned: list[_Task] = []  # Python must hold a task until its thread has noticed the cancellation
