"""The core's messages name the command line's options. In QGIS they name the dialog's fields."""

from __future__ import annotations

import re
from typing import Any, Callable

from ..core.settings import SPECS


def in_dialog_words(message: str, algorithm: Any) -> str:
    def description(name: str) -> str | None:
        definition = algorithm.parameterDefinition(name)
        return definition.description() if definition else None

    return with_labels(message, description)


def with_labels(message: str, description: Callable[[str], str | None]) -> str:
    """``description`` gives a parameter's label. For one that the dialog lacks, the message says what to do instead."""

    def label(name: str) -> str:
        return f"'{text}'" if (text := description(name)) else ""

    def option(found: re.Match[str]) -> str:
        if found[1] == "encoding":
            return "the layer's properties"
        if found[1] == "crs":
            return label("CRS") or "the layer's properties"
        return label(f"{found[2].upper()}_FIELD") or "a plain title in the table"

    def setting(found: re.Match[str]) -> str:
        return f"the setting '{SPECS[found[1]].label}'" if found[1] in SPECS else found[0]

    message = message.replace("or 'local' for metres", f"or tick {label('LOCAL_GRID') or 'a local grid'} for metres")
    return re.sub(r"the setting (\w+)(?![\w=])", setting, re.sub(r"--(crs|encoding|(\w+)-column)", option, message))
