"""Everything that differs between QGIS 3.22 and 4, and between Qt 5 and 6."""

from __future__ import annotations

import importlib.util
import os
import sys
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsField, QgsProcessingParameterDefinition
from qgis.PyQt.QtCore import QDate, QDateTime, QMetaType, Qt, QTime, QVariant


def make_field(name: str, kind: type) -> QgsField:
    """A field for values of a Python type."""
    if Qgis.QGIS_VERSION_INT >= 33800:
        types = {float: QMetaType.Type.Double, int: QMetaType.Type.LongLong, bool: QMetaType.Type.Bool}
        return QgsField(name, types.get(kind, QMetaType.Type.QString))
    return QgsField(
        name, {float: QVariant.Double, int: QVariant.LongLong, bool: QVariant.Bool}.get(kind, QVariant.String)
    )


def plain_value(value: Any) -> Any:
    """An attribute as a Python value. NULL is a QVariant on Qt 5, and None on Qt 6."""
    if isinstance(value, QVariant):
        return None if value.isNull() else plain_value(value.value())
    if isinstance(value, (QDate, QDateTime, QTime)):
        return value.toString(Qt.DateFormat.ISODate) or None
    return value


def as_advanced(parameter: Any) -> Any:
    """Move a Processing parameter to the folded part of its dialog."""
    flags = getattr(Qgis, "ProcessingParameterFlag", None)
    parameter.setFlags(
        parameter.flags() | (flags.Advanced if flags else QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    )
    return parameter


def load_shapely_apart() -> None:
    """Import a shapely wheel so that it binds to its own GEOS.

    On Linux it would otherwise call into QGIS's other version of GEOS, and return wrong coordinates without an error.
    """
    spec = None if "shapely" in sys.modules or not hasattr(os, "RTLD_DEEPBIND") else importlib.util.find_spec("shapely")
    if spec and spec.origin and any(Path(spec.origin).parents[1].glob("[sS]hapely.libs")):
        flags = sys.getdlopenflags()
        sys.setdlopenflags(flags | os.RTLD_DEEPBIND)
        try:
            importlib.import_module("shapely")
        finally:
            sys.setdlopenflags(flags)


def event_point(event: Any) -> tuple[float, float]:
    """Where in its widget a mouse or wheel event happened."""
    point = event.position() if hasattr(event, "position") else event.localPos()
    return point.x(), point.y()
