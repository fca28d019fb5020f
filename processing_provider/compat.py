"""Everything that differs between QGIS 3.22 and 4, and between Qt 5 and 6."""

from __future__ import annotations

import importlib.util
import os
import sys
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsField, QgsProcessingParameterDefinition
from qgis.PyQt.QtCore import QDate, QDateTime, QMetaType, Qt, QTime, QVariant
from qgis.PyQt.QtGui import QMouseEvent, QWheelEvent

try:
    from qgis.PyQt.QtGui import QAction
except ImportError:  # Qt 5
    from qgis.PyQt.QtWidgets import QAction

__all__ = ["QAction", "as_advanced", "event_point", "load_shapely_apart", "make_field", "plain_value"]

_FIELDS_TAKE_METATYPES_FROM = 33800  # QGIS 3.38


def make_field(name: str, kind: type) -> QgsField:
    """Make a field for values of a Python type. Any type but float, int and bool gets a text field."""
    if Qgis.QGIS_VERSION_INT >= _FIELDS_TAKE_METATYPES_FROM:
        types = {float: QMetaType.Type.Double, int: QMetaType.Type.LongLong, bool: QMetaType.Type.Bool}
        return QgsField(name, types.get(kind, QMetaType.Type.QString))
    types = {float: QVariant.Double, int: QVariant.LongLong, bool: QVariant.Bool}
    return QgsField(name, types.get(kind, QVariant.String))


def plain_value(value: object) -> Any:
    """Turn an attribute into a Python value, and a date or time into ISO text.

    NULL, which is a QVariant on Qt 5 and None on Qt 6, becomes None.
    """
    if isinstance(value, QVariant):
        return None if value.isNull() else plain_value(value.value())
    if isinstance(value, (QDate, QDateTime, QTime)):
        return value.toString(Qt.DateFormat.ISODate) or None
    return value


def as_advanced(parameter: QgsProcessingParameterDefinition) -> QgsProcessingParameterDefinition:
    """Move a Processing parameter to the folded part of its dialog."""
    if hasattr(Qgis, "ProcessingParameterFlag"):
        advanced = Qgis.ProcessingParameterFlag.Advanced
    else:
        advanced = QgsProcessingParameterDefinition.Flag.FlagAdvanced
    parameter.setFlags(parameter.flags() | advanced)
    return parameter


def load_shapely_apart() -> None:
    """Import a shapely wheel so that it binds to its own GEOS.

    On Linux it would otherwise call into QGIS's other version of GEOS, and return wrong coordinates without an error.
    """
    if "shapely" in sys.modules or not hasattr(os, "RTLD_DEEPBIND") or not _shapely_has_own_geos():
        return
    flags = sys.getdlopenflags()
    sys.setdlopenflags(flags | os.RTLD_DEEPBIND)
    try:
        importlib.import_module("shapely")
    finally:
        sys.setdlopenflags(flags)


def _shapely_has_own_geos() -> bool:
    """Tell whether shapely is installed from a wheel, which puts its libraries in a folder beside the package."""
    spec = importlib.util.find_spec("shapely")
    if spec is None or not spec.origin:
        return False
    site_packages = Path(spec.origin).parents[1]
    return any(site_packages.glob("[sS]hapely.libs"))


def event_point(event: QMouseEvent | QWheelEvent) -> tuple[float, float]:
    """Find where in its widget a mouse or wheel event happened."""
    point = event.position() if hasattr(event, "position") else event.localPos()
    return point.x(), point.y()
