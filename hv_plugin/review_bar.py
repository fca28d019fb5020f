"""The actions of a review, on a toolbar and on keys."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Callable

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtGui import QKeySequence
from qgis.PyQt.QtWidgets import QInputDialog, QToolBar

from ..core.errors import InputError
from ..core.peaks.verdict import Edit
from ..core.survey.review import accepted, picked, with_next_rival, without_peak
from ..core.tables.table import Row
from ..processing_provider.algorithm import tr
from .review import Review


def add_action(
    bar: QToolBar, text: str, tip: str, icon: str, slot: Callable[..., object], checkable: bool = False
) -> Any:
    """With one of QGIS's own icons, or as a text button."""
    action = bar.addAction(QgsApplication.getThemeIcon(icon), text) if icon else bar.addAction(text)
    action.setToolTip(tip)
    action.setCheckable(checkable)
    action.triggered.connect(lambda checked=False: slot(checked) if checkable else slot())
    return action


class ReviewBar(QToolBar):
    """Keys are not Qt shortcuts, which would clash with QGIS's own: the dock passes them on while it has the focus."""

    def __init__(self, review: Review, set_editing: Callable[[bool], None], step: Callable[[int], None]) -> None:
        super().__init__()
        self._review, self._set_editing = review, set_editing
        self.setIconSize(QSize(18, 18))
        self.setStyleSheet("QToolBar { spacing: 0 } QToolButton { padding: 2px 0 }")
        self.keys: dict[str, Any] = {}

        def add(key: str, text: str, tip: str, icon: str, slot: Callable[..., object], checkable: bool = False) -> Any:
            self.keys[key] = add_action(self, text, f"{tip} ({key})", icon, slot, checkable)
            return self.keys[key]

        self.previous = add(
            "Left", tr("Previous"), tr("Previous site that needs a look"), "/mActionArrowLeft.svg", lambda: step(-1)
        )
        self.next = add(
            "Right",
            tr("Next"),
            tr("Next site that needs a look, worst first"),
            "/mActionArrowRight.svg",
            lambda: step(1),
        )
        self.pick = add(
            "P",
            tr("Pick"),
            tr("Click the curve to pick its peak, or a waveform to drop or restore a window"),
            "",
            self._pick,
            True,
        )
        self.rival = add("R", tr("Rival"), tr("Choose the site's next other peak"), "", self._choose_rival)
        self.no_peak = add(
            "N",
            tr("No peak"),
            tr("Mark the site as having no peak"),
            "",
            lambda on: self._change(lambda edit, _: without_peak(edit, on)),
            True,
        )
        self.exclude = add(
            "X",
            tr("Exclude"),
            tr("Leave the site out of the maps"),
            "",
            lambda on: self._change(lambda edit, _: replace(edit, excluded=on)),
            True,
        )
        self.accept = add(
            "K",
            tr("OK"),
            tr("Accept the result as it is"),
            "",
            lambda on: self._change(lambda edit, row: accepted(edit, row, on)),
            True,
        )
        self.reset = add("A", tr("Auto"), tr("Back to the automatic result"), "", lambda: review.apply(Edit()))
        self.undo = add("Ctrl+Z", tr("Undo"), tr("Undo"), "/mActionUndo.svg", review.undo)
        self.redo = add("Ctrl+Shift+Z", tr("Redo"), tr("Redo"), "/mActionRedo.svg", review.redo)

    def _change(self, change: Callable[[Edit, Row], Edit]) -> None:
        review = self._review
        if review.current is not None and (edit := review.edit):
            try:
                review.apply(change(edit, review.row(review.current)))
            except InputError as error:
                review.failed.emit(str(error))
        self.refresh()

    def _choose_rival(self) -> None:
        if site := self._review.site(self._review.current):
            self._review.apply(with_next_rival(site))

    def _pick(self, on: bool) -> None:
        """A site without a curve has nothing to click on, so its f0 is asked for."""
        if not on or self._review.site(self._review.current):
            return self._set_editing(on)
        self.pick.setChecked(False)
        text, given = QInputDialog.getText(self, tr("Pick"), tr("This site has no curve. Its f0 in Hz:"))
        if given and text.strip():
            self._change(lambda edit, _: picked(edit, None, text))

    def action_for(self, event: Any) -> Any:
        """The action that a key event means, if any."""
        held = event.modifiers()
        prefix = "Ctrl+" * bool(held & Qt.KeyboardModifier.ControlModifier) + "Shift+" * bool(
            held & Qt.KeyboardModifier.ShiftModifier
        )
        return (
            None
            if held & Qt.KeyboardModifier.AltModifier
            else self.keys.get(prefix + QKeySequence(event.key()).toString())
        )

    def legend(self) -> list[tuple[str, str]]:
        return [(key, action.toolTip().rpartition(" (")[0]) for key, action in self.keys.items()]

    def refresh(self) -> None:
        review = self._review
        edit = review.edit
        for action in (self.pick, self.no_peak, self.exclude, self.accept):
            action.setEnabled(edit is not None)
        edit, row = edit or Edit(), {} if review.current is None else review.row(review.current)
        self.accept.setChecked("accepted" in (row.get("flags") or ""))
        for action in (self.previous, self.next):
            action.setEnabled(review.layer is not None)
        site = review.site(review.current)
        self.rival.setEnabled(bool(site and site.automatic.others))
        self.no_peak.setChecked(edit.no_peak)
        self.exclude.setChecked(edit.excluded)
        self.reset.setEnabled(edit != Edit())
        self.undo.setEnabled(review.can_undo)
        self.redo.setEnabled(review.can_redo)
