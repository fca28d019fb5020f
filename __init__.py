"""H/V Microzonation: a QGIS plugin, a command line and a Python library."""

from __future__ import annotations

import importlib
import sys
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .core import __version__
    from .core.errors import HvmapError
    from .core.products.analysis import Analysis, analyse
    from .core.products.inversion import Inverted, invert
    from .core.survey.survey import Survey

__all__ = ["Analysis", "HvmapError", "Inverted", "Survey", "__version__", "analyse", "invert"]

# Nothing is imported before it is asked for, so that QGIS and the command line start as fast.
_HOMES = {
    "Analysis": ".core.products.analysis",
    "HvmapError": ".core.errors",
    "Inverted": ".core.products.inversion",
    "Survey": ".core.survey.survey",
    "__version__": ".core",
    "analyse": ".core.products.analysis",
    "invert": ".core.products.inversion",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    found = getattr(importlib.import_module(_HOMES[name], __name__), name)
    if name == "Survey" and "qgis.core" in sys.modules:  # QGIS has its own GDAL, and seldom rasterio
        found.default_gis = importlib.import_module(".processing_provider.gdal_gis", __name__).GIS
    return found


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


def classFactory(iface: Any) -> Any:
    """Entry point that QGIS calls to load the plugin."""
    from .hv_plugin.plugin import HvPlugin

    return HvPlugin(iface)
