"""All of hvmap's computation. Nothing here imports QGIS, Qt or GDAL."""

__version__ = "0.2.0"
