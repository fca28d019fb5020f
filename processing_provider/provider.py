"""The Processing provider."""

from __future__ import annotations

from typing import Callable

from qgis.core import QgsProcessingLayerPostProcessorInterface, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithm import ICON
from .amplification import Amplification
from .calibrate import Calibrate
from .check import Check
from .depth import Depth
from .earthquakeratios import EarthquakeRatios
from .exportcurves import ExportCurves
from .exportsites import ExportSites
from .fitrf import FitRf
from .interpolate import Interpolate
from .invert import Invert
from .nextsites import NextSites
from .peaks import Peaks
from .report import Report
from .response import Response
from .section import Section
from .simulate import Simulate
from .sitesfromfolder import SitesFromFolder
from .survey import Survey
from .update import Update
from .zones import Zones

ALGORITHMS = (
    Survey,
    Update,
    Invert,
    Check,
    SitesFromFolder,
    Peaks,
    Depth,
    Interpolate,
    Calibrate,
    Section,
    Zones,
    NextSites,
    Report,
    ExportCurves,
    ExportSites,
    Response,
    Amplification,
    EarthquakeRatios,
    Simulate,
    FitRf,
)


class HvProvider(QgsProcessingProvider):
    """The provider of hvmap's algorithms.

    ``styler`` makes a post-processor for each layer that QGIS is going to load.
    """

    def __init__(self, styler: Callable[[], QgsProcessingLayerPostProcessorInterface] | None = None) -> None:
        super().__init__()
        self.styler = styler

    def id(self) -> str:
        return "hvmap"

    def name(self) -> str:
        return "H/V Microzonation"

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif"]

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
