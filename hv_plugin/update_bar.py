"""The foot of the dock: how far the review has come, and the button that updates the survey."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from qgis.gui import QgisInterface
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QHBoxLayout, QLabel, QPushButton, QWidget

from ..core.feedback import Feedback
from ..core.plots.style import ORANGE
from ..core.survey.survey import Survey
from ..processing_provider.gdal_gis import GIS
from ..processing_provider.translation import tr
from .messages import warn
from .review import Review
from .tasks import Tasks

_HIGHLIGHTED = f"background: {ORANGE}; color: black; font-weight: bold"


class UpdateBar(QWidget):
    """A line of status and an Update button, which is highlighted while the survey is out of date.

    The update runs in the background, and so does the check of whether the survey's input files have changed.
    """

    changed = pyqtSignal()  # an update has started or failed, or a check has ended
    updated = pyqtSignal(object, object)  # the survey's folder, and the list of the update's warnings

    def __init__(self, iface: QgisInterface, review: Review) -> None:
        super().__init__()
        self._iface = iface
        self._review = review
        self.updates = Tasks()
        self._checks = Tasks()
        self._steps_due: list[str] = []

        self.status = QLabel()
        self.status.setWordWrap(True)
        self.status.setMinimumHeight(2 * self.fontMetrics().height() + 2)
        self.button = QPushButton(tr("Update"))
        self.button.clicked.connect(self._start_update)

        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        layout.addWidget(self.status, stretch=1)
        layout.addWidget(self.button)

    def refresh(self) -> None:
        """Show the present state of the review and of its survey."""
        results = self._review.results
        is_survey = self._review.survey is not None
        is_stale = is_survey and (bool(self._steps_due) or results.facts.maps_stale)
        text = self._progress()
        if is_stale:
            made = tr("calibration and the maps") if results.facts.calibration else tr("maps")
            notice = tr("The {} are out of date.").format(made)
            if self._steps_due == ["table"] and not results.facts.maps_stale:
                notice = tr("The table is out of date.")
            text += f" <b>{notice}</b>"
        self.status.setText(text)
        self.button.setStyleSheet(_HIGHLIGHTED if is_stale else "")
        self.button.setEnabled(is_survey and not self.updates.is_running)

    def _progress(self) -> str:
        review = self._review
        if review.current in review.queue:
            return tr("{} of {} to review.").format(review.queue.index(review.current) + 1, len(review.queue))
        if review.layer is None:
            return ""
        return tr("{} site(s), {} to review.").format(len(review.results.sites), len(review.queue))

    def start_check(self) -> None:
        """Find out in the background whether the survey's input files have changed."""
        self.forget_check()
        survey = self._review.survey
        if survey:
            self._checks.start(
                tr("Checking the H/V survey"),
                work=lambda _feedback: survey.out_of_date(),
                done=self._finish_check,
                failed=lambda _error: None,  # nobody asked for the check, so nobody is told
            )

    def _finish_check(self, steps_due: list[str]) -> None:
        self._steps_due = steps_due
        self.changed.emit()

    def forget_check(self) -> None:
        """Stop any check of the input files, and drop what the last one found."""
        self._checks.cancel_all()
        self._steps_due = []

    def cancel_all(self) -> None:
        """Stop any update and any check."""
        self.updates.cancel_all()
        self._checks.cancel_all()

    def _start_update(self, _checked: bool = False) -> None:
        layer = self._review.layer
        if layer is not None and layer.isModified():
            warn(self._iface, tr("Save or discard the layer's edits first."))
            return
        folder = self._review.results.folder
        if folder is None:
            return
        self.updates.start(
            tr("Updating the H/V survey"),
            work=lambda feedback: _update_survey(folder, feedback),
            done=lambda warnings: self.updated.emit(folder, warnings),
            failed=self._report_failure,
        )
        self.changed.emit()

    def _report_failure(self, error: Exception) -> None:
        self.changed.emit()
        warn(self._iface, error)


def _update_survey(folder: Path, feedback: Feedback) -> list[str]:
    """Update the survey in a folder, and return the warnings that it gave."""
    warnings = []

    def keep_warning(text: str) -> None:
        warnings.append(text)
        feedback.warn(text)

    Survey.open(folder, GIS, replace(feedback, warn=keep_warning)).update()
    return warnings
