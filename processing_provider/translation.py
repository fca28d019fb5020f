"""The translation of the texts that a user sees in QGIS."""

from __future__ import annotations

from qgis.PyQt.QtCore import QCoreApplication


def tr(text: str) -> str:
    """Translate a text into the user's language."""
    return QCoreApplication.translate("@default", text)  # the context that pylupdate gives a plain tr()
