"""One run of an algorithm."""

from __future__ import annotations

from qgis.core import QgsProcessingFeedback

from ..core.feedback import Feedback
from .arguments import Arguments
from .gdal_gis import GIS
from .inputs import Inputs
from .layer_facts import ProjectFacts
from .outputs import Outputs
from .wording import in_dialog_words


class Job:
    """What an algorithm works with: the values it is ``given``, the layers it can ``read``, and what it puts ``out``.

    Its ``feedback`` writes to Processing's log, in the words of the algorithm's dialog.
    """

    gis = GIS

    def __init__(self, given: Arguments, project: ProjectFacts, feedback: QgsProcessingFeedback | None) -> None:
        log = QgsProcessingFeedback() if feedback is None else feedback
        self.feedback = Feedback(
            on_progress=lambda fraction: log.setProgress(100 * fraction),
            info=lambda text: log.pushInfo(in_dialog_words(text, given.algorithm)),
            warn=lambda text: log.pushWarning(in_dialog_words(text, given.algorithm)),
            is_cancelled=log.isCanceled,
        )
        self.given = given
        self.read = Inputs(given, project.home, self.feedback)
        self.out = Outputs(given, self.read, project, self.feedback)
