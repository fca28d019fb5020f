"""Coordinate systems, layers and rasters: the interface that each front end fills with its own GIS."""
