"""Run the demo through QGIS and save a ready project; without QGIS, through the command line."""

from __future__ import annotations

import importlib.util
import os
import sys
from pathlib import Path

from hvmap.cli import main as command_line


def through_qgis(folder: Path) -> None:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    from qgis.core import QgsApplication, QgsProject, QgsReferencedRectangle

    from hvmap.core.feedback import Feedback
    from hvmap.core.products.demo import run_demo
    from hvmap.core.settings import Settings
    from hvmap.hv_plugin.loading import load_results
    from hvmap.processing_provider.gdal_gis import GIS

    application = QgsApplication([], False)
    application.initQgis()
    run_demo(folder, Settings(invert=True), GIS, feedback=Feedback(info=print, warn=print))
    project = QgsProject.instance()
    project.setTitle("hvmap demo: a synthetic basin")
    load_results(project, folder)
    f0 = project.mapLayersByName("Peak frequency (Hz)")[0]
    project.viewSettings().setDefaultViewExtent(QgsReferencedRectangle(f0.extent().scaled(1.15), f0.crs()))
    if not project.write(str(folder / "demo.qgz")):
        sys.exit(f"{folder / 'demo.qgz'}: {project.error()}")
    project.clear()
    application.exitQgis()
    print(f"Open {folder / 'demo.qgz'} in QGIS, or look at {folder / 'overview.png'}.")


if __name__ == "__main__":
    if importlib.util.find_spec("qgis"):
        through_qgis(Path(sys.argv[1]).resolve())
    else:
        print(f"QGIS is not installed, so there will be no project file. Look at {sys.argv[1]}/overview.png.")
        sys.exit(command_line(["demo", sys.argv[1]]))
