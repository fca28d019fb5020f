"""One run of an algorithm: what it is ``given``, the layers that it can ``read``, and what it puts ``out``."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingFeedback

from ..core.feedback import Feedback
from .arguments import Arguments
from .gdal_gis import GIS
from .inputs import Inputs
from .layer_facts import ProjectFacts
from .outputs import Outputs
from .wording import in_dialog_words


class Job:
    gis = GIS

    def __init__(self, given: Arguments, project: ProjectFacts, feedback: Any) -> None:
        log = feedback or QgsProcessingFeedback()
        self.feedback = Feedback(
            lambda fraction: log.setProgress(100 * fraction),
            lambda text: log.pushInfo(in_dialog_words(text, given.algorithm)),
            lambda text: log.pushWarning(in_dialog_words(text, given.algorithm)),
            log.isCanceled,
        )
        self.given, self.read = given, Inputs(given, project.home, self.feedback)
        self.out = Outputs(given, self.read, project, self.feedback)
