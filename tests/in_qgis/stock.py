"""A first run, in a QGIS that has none of the optional packages."""

import importlib.util
import os
import sys
from pathlib import Path


def main():
    import gestures
    import qgis.utils
    from qgis import processing
    from qgis.core import QgsVectorLayer

    plugin = qgis.utils.plugins["hvmap"]
    assert not any(importlib.util.find_spec(name) for name in ("obspy", "sklearn", "geopandas", "rasterio"))
    assert "scipy" not in sys.modules and "hvmap.core.survey" not in sys.modules

    def qualities():
        sites = processing.run(
            "hvmap:survey", {"INPUT": os.environ["HVMAP_SITES"], "OUTPUT": str(Path("out").resolve())}
        )["SITES"]
        return [feature["quality"] for feature in QgsVectorLayer(sites).getFeatures()]

    assert qualities() == ["good"] * 4 + ["failed"] and Path("out/depth.tif").exists()
    gestures.wait_until(lambda: plugin.package_dialog)
    dialog = plugin.package_dialog
    assert "obspy is needed to read miniSEED" in dialog.status.text() and "obspy" not in sys.modules
    for module, box in dialog.boxes.items():
        box.setChecked(module == "obspy")

    def install():
        dialog.install_button.click()
        gestures.wait_until(dialog.install_button.isEnabled, 500)

    os.environ["PIP_REQUIRE_HASHES"] = "1"  # which makes pip refuse, before it downloads anything
    install()
    import numpy

    held = "numpy~={}.{}.0".format(*numpy.__version__.split("."))
    assert dialog.command.isVisible() and all(word in dialog.command.toPlainText() for word in ("obspy", held))
    del os.environ["PIP_REQUIRE_HASHES"]
    install()
    assert dialog.status.text().startswith("Installed"), dialog.command.toPlainText()
    assert qualities() == ["good"] * 5

    import obspy
    from osgeo import gdal_array

    assert Path.cwd() in Path(obspy.__file__).parents and not list(Path(obspy.__file__).parents[1].glob("numpy*"))
    assert gdal_array.LoadFile("out/f0.tif").max() > 1
    print("first run passed", file=sys.__stdout__)
