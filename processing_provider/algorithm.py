"""What all hvmap algorithms share. It is imported when QGIS starts, so it leaves numpy and the core for later."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputDefinition,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
)
from qgis.PyQt.QtGui import QIcon

from ..core.errors import HvmapError, MissingPackageError
from ..core.libraries import check_libraries
from .events import events
from .layer_facts import LayerFacts, ProjectFacts, input_layers
from .translation import tr

if TYPE_CHECKING:
    from .job import Job

ICON = str(Path(__file__).parents[1] / "hv_plugin" / "icon.svg")
GROUPS = {
    "survey": "Survey",
    "steps": "Survey, step by step",
    "products": "Sections, zones and reports",
    "ground": "Ground response",
}


class Algorithm(QgsProcessingAlgorithm):
    """The base of hvmap's algorithms.

    A subclass sets ``ID``, ``TITLE`` and ``GROUP``, which is a key of ``GROUPS``. It implements ``parameters`` and
    ``work``, and its docstring is its help in QGIS.
    """

    ID = ""
    TITLE = ""
    GROUP = ""

    def __init__(self) -> None:
        super().__init__()
        self._project = ProjectFacts()
        self._layers: dict[str, LayerFacts] = {}

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        """Declare the parameters, in the order of the dialog."""
        raise NotImplementedError

    def outputs(self) -> list[QgsProcessingOutputDefinition]:
        """Declare the outputs that are not destination parameters."""
        return []

    def work(self, job: Job) -> dict[str, Any]:
        """Do the job, perhaps in a worker thread, and return the value of each output by its name."""
        raise NotImplementedError

    def name(self) -> str:
        return self.ID

    def displayName(self) -> str:
        return tr(self.TITLE)

    def group(self) -> str:
        return tr(GROUPS[self.GROUP])

    def groupId(self) -> str:
        return self.GROUP

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def tags(self) -> list[str]:
        return ["hvsr", "h/v", "microtremor", "microzonation", "seismic"]

    def shortHelpString(self) -> str:
        """Give the class's docstring, with each paragraph on one line and translated."""
        paragraphs = (self.__doc__ or "").split("\n\n")
        lines = [" ".join(paragraph.split()) for paragraph in paragraphs]
        return "\n".join(tr(line) for line in lines)

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        for parameter in self.parameters():
            parameter.setDescription(tr(parameter.description()))
            self.addParameter(parameter)
        for output in self.outputs():
            self.addOutput(output)

    def checkParameterValues(self, parameters: dict[str, Any], context: QgsProcessingContext) -> tuple[bool, str]:
        return super().checkParameterValues(self._with_choices_by_position(parameters), context)

    def prepareAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> bool:
        """Gather in the main thread what the job needs to know of the project and its layers."""
        self._project = ProjectFacts.of(context.project())
        self._layers = input_layers(self, parameters, context)
        return True

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> dict[str, Any]:
        """Run ``work``, and report any error of hvmap's in the words of the dialog."""
        from .wording import in_dialog_words

        try:
            check_libraries()  # before the imports that need them
            from .arguments import Arguments
            from .job import Job

            given = Arguments(self, self._with_choices_by_position(parameters), context, self._layers)
            return self.work(Job(given, self._project, feedback))
        except HvmapError as error:
            if isinstance(error, MissingPackageError) and error.need:
                events.package_missing.emit(error.need)
            message = in_dialog_words(str(error), self)
        raise QgsProcessingException(message)  # outside the handler, so that the log shows no traceback

    def _with_choices_by_position(self, parameters: dict[str, Any]) -> dict[str, Any]:
        """Replace each choice that is given by its name, as on the command line, with the position that QGIS takes."""
        result = dict(parameters)
        for definition in self.parameterDefinitions():
            if not isinstance(definition, QgsProcessingParameterEnum):
                continue
            value = parameters.get(definition.name())
            if isinstance(value, bool):  # a switch that may be left as it is stored is a choice of false and true
                value = str(value).lower()
            if isinstance(value, str) and value in definition.metadata()["names"]:
                result[definition.name()] = definition.metadata()["names"].index(value)
        return result
