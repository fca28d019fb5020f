"""What all hvmap algorithms share. It is imported when QGIS starts, so it leaves numpy and the core for later."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingException, QgsProcessingParameterEnum
from qgis.PyQt.QtCore import QCoreApplication
from qgis.PyQt.QtGui import QIcon

from ..core.errors import HvmapError, MissingPackageError
from ..core.libraries import check_libraries
from .events import events
from .layer_facts import LayerFacts, ProjectFacts, input_layers

if TYPE_CHECKING:
    from .job import Job

ICON = str(Path(__file__).parents[1] / "hv_plugin" / "icon.svg")
GROUPS = {
    "survey": "Survey",
    "steps": "Survey, step by step",
    "products": "Sections, zones and reports",
    "ground": "Ground response",
}


def tr(text: str) -> str:
    """A text in the user's language."""
    return QCoreApplication.translate("@default", text)  # the context that pylupdate gives a plain tr()


class Algorithm(QgsProcessingAlgorithm):
    """A subclass's docstring is its help, and ``work`` its job."""

    ID = ""
    TITLE = ""
    GROUP = ""
    _project = ProjectFacts()
    _layers: Mapping[str, LayerFacts] = {}

    def parameters(self) -> list[Any]:
        raise NotImplementedError

    def outputs(self) -> list[Any]:
        """Besides the destination parameters."""
        return []

    def work(self, job: Job) -> dict[str, Any]:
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
        return "\n".join(tr(" ".join(paragraph.split())) for paragraph in (self.__doc__ or "").split("\n\n"))

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, configuration: Any = None) -> None:
        for parameter in self.parameters():
            parameter.setDescription(tr(parameter.description()))
            self.addParameter(parameter)
        for output in self.outputs():
            self.addOutput(output)

    def _with_positions(self, parameters: dict[str, Any]) -> dict[str, Any]:
        """Let a choice be given by its name, as on the command line."""
        result = dict(parameters)
        for definition in self.parameterDefinitions():
            value = parameters.get(definition.name())
            value = str(value).lower() if isinstance(value, bool) else value
            if (
                isinstance(definition, QgsProcessingParameterEnum)
                and isinstance(value, str)
                and value in definition.metadata()["names"]
            ):
                result[definition.name()] = definition.metadata()["names"].index(value)
        return result

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
        return super().checkParameterValues(self._with_positions(parameters), context)

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        self._project = ProjectFacts.of(context.project())
        self._layers = input_layers(self, parameters, context)
        return True

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        from .wording import in_dialog_words

        try:
            check_libraries()
            from .arguments import Arguments
            from .job import Job

            given = Arguments(self, self._with_positions(parameters), context, self._layers)
            return self.work(Job(given, self._project, feedback))
        except HvmapError as error:
            if isinstance(error, MissingPackageError) and error.installable:
                events.package_missing.emit(str(error))
            message = in_dialog_words(str(error), self)
        raise QgsProcessingException(message)  # outside the handler, so that the log shows no traceback
