"""The settings that one site may have for itself, as a small form under its curve."""

from __future__ import annotations

from qgis.PyQt.QtWidgets import QComboBox, QGridLayout, QLabel, QLineEdit, QWidget

from ..core.peaks.verdict import Site
from ..core.settings import SPECS
from ..processing_provider.choices import label_of
from ..processing_provider.translation import tr
from .review import Review

_FIELDS_IN_A_ROW = 3


class OwnSettings(QWidget):
    """A form of the current site's own settings, in which an empty field stands for the survey's value.

    A change shows at once, and the next update takes it in. ``lines`` holds the text fields by their setting's name.
    """

    def __init__(self, review: Review) -> None:
        super().__init__()
        self._review = review
        self._applied: dict[str, str | None] = {}  # what the form held when it was last filled or applied
        labels = {
            "window_length": tr("Window (s)"),
            "trim_start": tr("From"),
            "trim_end": tr("to"),
            "rejection": tr("Rejection"),
            "peak_fmin": tr("Search (Hz)"),
            "peak_fmax": tr("to"),
        }
        self.rejection = _make_rejection_box()
        self.lines = {name: QLineEdit(toolTip=SPECS[name].help) for name in labels if name != "rejection"}
        self._lay_out(labels)

        self.rejection.activated.connect(self._apply)
        for line in self.lines.values():
            line.editingFinished.connect(self._apply)

    def _lay_out(self, labels: dict[str, str]) -> None:
        fields = {**self.lines, "rejection": self.rejection}
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(3)
        for number, (name, label) in enumerate(labels.items()):
            row, pair = divmod(number, _FIELDS_IN_A_ROW)
            layout.addWidget(QLabel(label), row, 2 * pair)
            layout.addWidget(fields[name], row, 2 * pair + 1)

    def refresh(self) -> None:
        """Fill the form for the current site, unless the form is hidden."""
        if self.isHidden():
            return
        own = self._review.own_settings()
        site = self._review.site(self._review.current)
        self.setEnabled(own is not None)
        if own is None:
            own = {}
        for name, line in self.lines.items():
            line.setText(own.get(name, ""))
            line.setPlaceholderText(_placeholder(name, site))
        self.rejection.setCurrentIndex(max(0, self.rejection.findData(own.get("rejection"))))
        self._applied = self._values()

    def _values(self) -> dict[str, str | None]:
        """Read the form. A setting that is left to the survey is None."""
        values = {name: line.text().strip() or None for name, line in self.lines.items()}
        values["rejection"] = self.rejection.currentData()
        return values

    def _apply(self, *_: object) -> None:
        values = self._values()
        if self.isEnabled() and values != self._applied:
            self._applied = values
            self._review.configure(values)


def _make_rejection_box() -> QComboBox:
    box = QComboBox()
    box.addItem(tr("As the survey"), None)
    for name in SPECS["rejection"].choices:
        box.addItem(tr(label_of("REJECTION", name)), name)
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMinimumContentsLength(5)
    return box


def _placeholder(name: str, site: Site | None) -> str:
    """Give the grey text of a setting's empty field: the value that is in use, or else a hint at what to type."""
    if site:
        windows = site.measurement.windows
        if name == "window_length" and windows:
            return f"{windows.length_s:.3g}"
        if value := getattr(site.settings, name):
            return str(value)
    return tr("s or hh:mm") if name in ("trim_start", "trim_end") else ""
