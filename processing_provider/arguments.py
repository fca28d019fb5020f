"""An algorithm's parameters as plain values and settings."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qgis import core as qgs

from ..core.errors import SettingError
from ..core.settings import SPECS, Settings, read_settings
from ..core.simulation.microtremor import Setup
from ..core.tables.references import Finder, Found
from ..core.tables.roles import Columns
from .compat import plain_value
from .layer_facts import LayerFacts


class Arguments:
    """Methods take a parameter's name. One that is absent or empty gives None, or an empty value."""

    def __init__(
        self, algorithm: Any, parameters: dict[str, Any], context: Any, layers: Mapping[str, LayerFacts]
    ) -> None:
        self.algorithm, self.parameters, self.context, self.layers = algorithm, parameters, context, layers
        self.inputs: list[Path | None] = []  # every file that has been asked for, so that no output replaces one

    def read_as(self, kind: str, name: str) -> Any:
        return getattr(self.algorithm, f"parameterAs{kind}")(self.parameters, name, self.context)

    def has(self, name: str) -> bool:
        definition = self.algorithm.parameterDefinition(name)
        value = plain_value(self.parameters.get(name))
        if isinstance(value, qgs.QgsProperty):
            value = plain_value(value.value(self.context.expressionContext())[0])
        return definition is not None and any(
            v is not None and v != "" for v in (value, plain_value(definition.defaultValue()))
        )

    def text(self, name: str) -> str:
        return self.read_as("String", name).strip() if self.has(name) else ""

    def number(self, name: str) -> Any:
        return self.read_as("Double", name) if self.has(name) else None

    def whole(self, name: str) -> Any:
        return self.read_as("Int", name) if self.has(name) else None

    def numbers(self, name: str) -> list[float]:
        """Positive ones, separated by commas, semicolons or spaces."""
        try:
            values = [float(word) for word in re.findall(r"[^,;\s]+", self.text(name))]
        except ValueError:
            values = [0]
        if not all(0 < value < 1e9 for value in values):
            raise SettingError(f"{name} is a list of positive numbers, such as 0.5, 1, 2; not '{self.text(name)}'.")
        return values

    def band(self, name: str) -> tuple[float, float]:
        values = self.numbers(name)
        if len(values) != 2 or values[0] >= values[1]:
            raise SettingError(f"{name} is a lower and an upper frequency, such as 0.5, 5; not '{self.text(name)}'.")
        return values[0], values[1]

    def simulation_setup(self) -> Setup:
        sizes = (
            self.number("DURATION"),
            self.whole("SOURCES"),
            self.number("RADIUS"),
            self.number("HIGHEST"),
        )
        return Setup(self.choice("MODEL"), *sizes)

    def switch(self, name: str) -> bool:
        return self.has(name) and self.read_as("Boolean", name)

    def choice(self, name: str) -> str:
        return self.algorithm.parameterDefinition(name).metadata()["names"][self.read_as("Enum", name)]

    def file(self, name: str) -> Path | None:
        self.inputs.append(Path(self.read_as("File", name)) if self.has(name) else None)
        return self.inputs[-1]

    def files(self, name: str) -> Found:
        """A file, several, a folder or a pattern."""
        return Finder(Path()).resolve(self.read_as("File", name))

    def setting_values(self) -> dict[str, Any]:
        """Those of any settings file, overridden by each parameter that differs from its default, or has none."""
        path = self.file("SETTINGS")
        values = read_settings(path) if path else {}
        for name, spec in SPECS.items():
            if self.has(key := name.upper()):
                definition = self.algorithm.parameterDefinition(key)
                is_choice = isinstance(definition, qgs.QgsProcessingParameterEnum)
                value = (self.choice if is_choice else {bool: self.switch, str: self.text}.get(spec.kind, self.number))(
                    key
                )
                if value != spec.default or plain_value(definition.defaultValue()) is None:
                    values[name] = value
        return values

    def settings(self) -> Settings:
        return Settings().updated(self.setting_values())

    def columns(self, **roles: str) -> Columns:
        """Field parameters by role; by default those of the sites."""
        roles = roles or {role: f"{role.upper()}_FIELD" for role in ("id", "file", "f0", "a0", "x", "y", "elevation")}
        return Columns(**{role: self.text(name) for role, name in roles.items()})
