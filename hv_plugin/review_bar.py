"""The actions of a review, on a toolbar and on keys."""

from __future__ import annotations

from dataclasses import replace
from typing import Callable

from qgis.PyQt.QtCore import QEvent, Qt
from qgis.PyQt.QtGui import QKeyEvent, QKeySequence
from qgis.PyQt.QtWidgets import QInputDialog, QToolBar

from ..core.errors import InputError
from ..core.fields import SiteRecord
from ..core.flags import Flag
from ..core.peaks.verdict import Edit
from ..core.survey.review import accepted, picked, with_next_rival, without_peak
from ..core.tables.table import Row
from ..processing_provider.compat import QAction
from ..processing_provider.translation import tr
from .review import Review
from .toolbars import ICON_SIZE, add_button, add_toggle


class ReviewBar(QToolBar):
    """A toolbar with a button and a key for each action of a review. ``meanings`` says what each key does.

    The keys are not Qt shortcuts, which would clash with QGIS's own: the dock passes them on while it has the focus.
    """

    def __init__(self, review: Review, set_editing: Callable[[bool], None], step: Callable[[int], None]) -> None:
        super().__init__()
        self._review = review
        self._set_editing = set_editing
        self._actions_by_key: dict[str, QAction] = {}
        self.meanings: dict[str, str] = {}
        self.setIconSize(ICON_SIZE)
        self.setStyleSheet("QToolBar { spacing: 0 } QToolButton { padding: 2px 0 }")

        self.previous = self._add_button(
            "Left", tr("Previous"), tr("Previous site that needs a look"), lambda: step(-1), "/mActionArrowLeft.svg"
        )
        self.next = self._add_button(
            "Right",
            tr("Next"),
            tr("Next site that needs a look, worst first"),
            lambda: step(1),
            "/mActionArrowRight.svg",
        )
        self.pick = self._add_toggle(
            "P",
            tr("Pick"),
            tr("Click the curve to pick its peak, or a waveform to drop or restore a window"),
            self._pick,
        )
        self.rival = self._add_button("R", tr("Rival"), tr("Choose the site's next other peak"), self._choose_rival)
        self.no_peak = self._add_toggle("N", tr("No peak"), tr("Mark the site as having no peak"), self._set_no_peak)
        self.exclude = self._add_toggle("X", tr("Exclude"), tr("Leave the site out of the maps"), self._set_excluded)
        self.accept = self._add_toggle("K", tr("OK"), tr("Accept the result as it is"), self._set_accepted)
        self.reset = self._add_button("A", tr("Auto"), tr("Back to the automatic result"), lambda: review.apply(Edit()))
        self.undo = self._add_button("Ctrl+Z", tr("Undo"), tr("Undo"), review.undo, "/mActionUndo.svg")
        self.redo = self._add_button("Ctrl+Shift+Z", tr("Redo"), tr("Redo"), review.redo, "/mActionRedo.svg")

    def _add_button(self, key: str, text: str, meaning: str, slot: Callable[[], None], icon: str = "") -> QAction:
        self.meanings[key] = meaning
        self._actions_by_key[key] = add_button(self, text, f"{meaning} ({key})", slot, icon)
        return self._actions_by_key[key]

    def _add_toggle(self, key: str, text: str, meaning: str, slot: Callable[[bool], None]) -> QAction:
        self.meanings[key] = meaning
        self._actions_by_key[key] = add_toggle(self, text, f"{meaning} ({key})", slot)
        return self._actions_by_key[key]

    def take_key(self, event: QKeyEvent) -> bool:
        """Act on a key event if the key is one of the review's, and tell whether it is.

        Before a key press, Qt asks whether the key overrides a shortcut. Accepting that keeps the key from QGIS.
        """
        if event.modifiers() & Qt.KeyboardModifier.AltModifier:
            return False
        action = self._actions_by_key.get(_key_name(event))
        if action is None:
            return False
        if event.type() == QEvent.Type.KeyPress and action.isEnabled():
            action.trigger()
        event.accept()
        return True

    def refresh(self) -> None:
        """Enable what can be done to the current site, and check what has been decided about it."""
        review = self._review
        self.previous.setEnabled(review.layer is not None)
        self.next.setEnabled(review.layer is not None)
        self.undo.setEnabled(review.history.can_undo)
        self.redo.setEnabled(review.history.can_redo)

        edit = review.edit
        for action in (self.pick, self.no_peak, self.exclude, self.accept):
            action.setEnabled(edit is not None)
        if edit is None:
            edit = Edit()
        self.no_peak.setChecked(edit.no_peak)
        self.exclude.setChecked(edit.excluded)
        self.reset.setEnabled(edit != Edit())

        record = SiteRecord() if review.current is None else SiteRecord.of(review.row(review.current))
        self.accept.setChecked(Flag.ACCEPTED in record.flags)
        site = review.site(review.current)
        self.rival.setEnabled(bool(site and site.automatic.others))

    def _pick(self, on: bool) -> None:
        if on and self._review.site(self._review.current) is None:
            self.pick.setChecked(False)
            self._ask_for_f0()
        else:
            self._set_editing(on)

    def _ask_for_f0(self) -> None:
        """Let the user type the f0 of a site that has no curve to click on."""
        text, confirmed = QInputDialog.getText(self, tr("Pick"), tr("This site has no curve. Its f0 in Hz:"))
        if confirmed and text.strip():
            self._change_edit(lambda edit, _row: picked(edit, None, text))

    def _choose_rival(self) -> None:
        if site := self._review.site(self._review.current):
            self._review.apply(with_next_rival(site))

    def _set_no_peak(self, on: bool) -> None:
        self._change_edit(lambda edit, _row: without_peak(edit, on))

    def _set_excluded(self, on: bool) -> None:
        self._change_edit(lambda edit, _row: replace(edit, excluded=on))

    def _set_accepted(self, on: bool) -> None:
        self._change_edit(lambda edit, row: accepted(edit, row, on))

    def _change_edit(self, change: Callable[[Edit, Row], Edit]) -> None:
        """Give the current site the edit that ``change`` makes of its present edit and its row."""
        review = self._review
        edit = review.edit
        if review.current is not None and edit is not None:
            try:
                review.apply(change(edit, review.row(review.current)))
            except InputError as error:
                review.failed.emit(str(error))
        self.refresh()


def _key_name(event: QKeyEvent) -> str:
    """Name the key of an event with its modifiers, as in Ctrl+Shift+Z."""
    parts = []
    if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
        parts.append("Ctrl")
    if event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
        parts.append("Shift")
    parts.append(QKeySequence(event.key()).toString())
    return "+".join(parts)
