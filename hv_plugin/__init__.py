"""The QGIS desktop: menu, dock, map tool and layer styles."""
