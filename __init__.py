"""H/V Microzonation: a QGIS plugin, a command line and a Python library."""

from __future__ import annotations

from typing import Any


def classFactory(iface: Any) -> Any:
    """Entry point that QGIS calls to load the plugin."""
    from .hv_plugin.plugin import HvPlugin

    return HvPlugin(iface)
