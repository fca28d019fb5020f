"""The settings that one site may have for itself, as a small form under its curve."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtWidgets import QComboBox, QGridLayout, QLabel, QLineEdit, QWidget

from ..core.settings import SPECS
from ..processing_provider.algorithm import tr
from ..processing_provider.choices import label_of
from .review import Review


class OwnSettings(QWidget):
    """An empty field is the survey's value. A change shows at once, and the next update takes it in."""

    def __init__(self, review: Review) -> None:
        super().__init__()
        labels = {
            "window_length": tr("Window (s)"),
            "trim_start": tr("From"),
            "trim_end": tr("to"),
            "rejection": tr("Rejection"),
            "peak_fmin": tr("Search (Hz)"),
            "peak_fmax": tr("to"),
        }
        self._review, self.rejection, layout = review, QComboBox(), QGridLayout(self)
        self.lines = {name: QLineEdit(toolTip=SPECS[name].help) for name in labels if name != "rejection"}
        self.rejection.addItem(tr("As the survey"), None)
        for name in SPECS["rejection"].choices:
            self.rejection.addItem(tr(label_of("REJECTION", name)), name)
        self.rejection.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.rejection.setMinimumContentsLength(5)
        self.rejection.activated.connect(self._apply)
        for line in self.lines.values():
            line.editingFinished.connect(self._apply)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(3)
        for number, (name, label) in enumerate(labels.items()):
            layout.addWidget(QLabel(label), number // 3, number % 3 * 2)
            layout.addWidget(self.lines.get(name, self.rejection), number // 3, number % 3 * 2 + 1)
        self._shown: dict[str, Any] = {}

    def refresh(self) -> None:
        if self.isHidden():
            return
        review, own = self._review, self._review.own_settings()
        site = review.site(review.current)
        self.setEnabled(own is not None)
        for name, line in self.lines.items():
            line.setText((own or {}).get(name, ""))
            usual = site and (getattr(site.settings, name) or None)
            if site and name == "window_length" and site.measurement.windows:
                usual = f"{site.measurement.windows.length_s:.3g}"
            line.setPlaceholderText(str(usual or "") or tr("s or hh:mm") * name.startswith("trim"))
        self.rejection.setCurrentIndex(max(0, self.rejection.findData((own or {}).get("rejection"))))
        self._shown = self._values()

    def _values(self) -> dict[str, Any]:
        typed = {name: line.text().strip() or None for name, line in self.lines.items()}
        return {**typed, "rejection": self.rejection.currentData()}

    def _apply(self, *_: object) -> None:
        if self.isEnabled() and (values := self._values()) != self._shown:
            self._shown = values
            self._review.configure(values)
