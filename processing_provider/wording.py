"""The core's messages name the command line's options. In QGIS they name the dialog's fields."""

from __future__ import annotations

import re
from typing import Callable

from qgis.core import QgsProcessingAlgorithm

from ..core.settings import SPECS

_OPTION = re.compile(r"--(?P<option>crs|encoding|(?P<role>\w[\w-]*?)-column)")
_SETTING = re.compile(r"the setting (?P<name>\w+)(?![\w=])")  # but not name=value, which is to be typed as it stands


def in_dialog_words(message: str, algorithm: QgsProcessingAlgorithm) -> str:
    """Reword a message of the core with the labels of an algorithm's parameters."""

    def description(name: str) -> str | None:
        definition = algorithm.parameterDefinition(name)
        return definition.description() if definition else None

    return with_labels(message, description)


def with_labels(message: str, description: Callable[[str], str | None]) -> str:
    """Reword a message of the core with the labels of a dialog.

    ``description`` gives a parameter's label. For one that the dialog lacks, the message says what to do instead.
    """

    def quoted_label(name: str, otherwise: str) -> str:
        label = description(name)
        return f"'{label}'" if label else otherwise

    def reword_option(found: re.Match[str]) -> str:
        if found["option"] == "encoding":
            return "the layer's properties"
        if found["option"] == "crs":
            return quoted_label("CRS", otherwise="the layer's properties")
        role = found["role"].replace("-", "_")
        return quoted_label(f"{role.upper()}_FIELD", otherwise="a plain title in the table")

    local_grid = quoted_label("LOCAL_GRID", otherwise="a local grid")
    message = message.replace("or 'local' for metres", f"or tick {local_grid} for metres")
    message = _OPTION.sub(reword_option, message)
    return _SETTING.sub(_reword_setting, message)


def _reword_setting(found: re.Match[str]) -> str:
    spec = SPECS.get(found["name"])
    return f"the setting '{spec.label}'" if spec else found[0]
