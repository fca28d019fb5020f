"""All of hvmap's computation. Nothing here imports QGIS, Qt or GDAL."""

from .legacy.importer import keep_released_names

__version__ = "0.3.0"

keep_released_names()
