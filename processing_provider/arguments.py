"""An algorithm's parameters as plain values and settings."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qgis import core as qgs

from ..core.errors import SettingError
from ..core.settings import SPECS, Settings, Spec, read_settings
from ..core.simulation.microtremor import Setup
from ..core.tables.references import Finder, Found
from ..core.tables.roles import Columns
from .compat import plain_value
from .layer_facts import LayerFacts

_NUMBER_LIMIT = 1e9  # far above any frequency or time in a list; it keeps infinity out


class Arguments:
    """The values that an algorithm was given.

    Methods take a parameter's name. One that is absent or empty gives None, or an empty value.
    """

    def __init__(
        self,
        algorithm: qgs.QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: qgs.QgsProcessingContext,
        layers: Mapping[str, LayerFacts],
    ) -> None:
        self.algorithm = algorithm
        self.parameters = parameters
        self.context = context
        self.layers = layers
        self.inputs: list[Path | None] = []  # every file that has been asked for, so that no output replaces one

    def read_as(self, kind: str, name: str) -> Any:
        """Read a parameter with one of QGIS's methods, such as ``parameterAsDouble`` for the kind "Double"."""
        read = getattr(self.algorithm, f"parameterAs{kind}")
        return read(self.parameters, name, self.context)

    def has(self, name: str) -> bool:
        """Tell whether the algorithm has such a parameter, and that has a value or a default."""
        definition = self.algorithm.parameterDefinition(name)
        if definition is None:
            return False
        value = plain_value(self.parameters.get(name))
        if isinstance(value, qgs.QgsProperty):
            value, _succeeded = value.value(self.context.expressionContext())
        return _is_given(value) or _is_given(definition.defaultValue())

    def text(self, name: str) -> str:
        """Read a text, without the spaces around it."""
        return self.read_as("String", name).strip() if self.has(name) else ""

    def number(self, name: str) -> Any:
        """Read a float. Only a parameter without a default can give None."""
        return self.read_as("Double", name) if self.has(name) else None

    def whole(self, name: str) -> Any:
        """Read an int. Only a parameter without a default can give None."""
        return self.read_as("Int", name) if self.has(name) else None

    def numbers(self, name: str) -> list[float]:
        """Read positive numbers that are separated by commas, semicolons or spaces."""
        text = self.text(name)
        words = re.findall(r"[^,;\s]+", text)
        if not all(_is_positive_number(word) for word in words):
            raise SettingError(f"{name} is a list of positive numbers, such as 0.5, 1, 2; not '{text}'.")
        return [float(word) for word in words]

    def band(self, name: str) -> tuple[float, float]:
        """Read a lower and an upper frequency, in Hz."""
        values = self.numbers(name)
        if len(values) != 2 or values[0] >= values[1]:
            raise SettingError(f"{name} is a lower and an upper frequency, such as 0.5, 5; not '{self.text(name)}'.")
        return values[0], values[1]

    def switch(self, name: str) -> bool:
        """Tell whether a box is ticked."""
        return self.has(name) and self.read_as("Boolean", name)

    def choice(self, name: str) -> str:
        """Read a choice, as the name by which scripts and settings know it."""
        names = self.algorithm.parameterDefinition(name).metadata()["names"]
        return names[self.read_as("Enum", name)]

    def file(self, name: str) -> Path | None:
        """Read the path of a file or folder, and note it among the inputs."""
        path = Path(self.read_as("File", name)) if self.has(name) else None
        self.inputs.append(path)
        return path

    def files(self, name: str) -> Found:
        """Find the files that a parameter names: one, several, a folder or a pattern."""
        return Finder(Path()).resolve(self.read_as("File", name))

    def simulation_setup(self) -> Setup:
        """Read the sources and the duration of a simulation."""
        return Setup(
            model=self.choice("MODEL"),
            duration_s=self.number("DURATION"),
            n_sources=self.whole("SOURCES"),
            radius_m=self.number("RADIUS"),
            fmax_hz=self.number("HIGHEST"),
        )

    def setting_values(self) -> dict[str, Any]:
        """Read any settings file, and override it with each parameter that differs from its default, or has none."""
        path = self.file("SETTINGS")
        values = read_settings(path) if path else {}
        for setting, spec in SPECS.items():
            name = setting.upper()
            if not self.has(name):
                continue
            value = self._setting_value(name, spec)
            has_default = plain_value(self.algorithm.parameterDefinition(name).defaultValue()) is not None
            if value != spec.default or not has_default:
                values[setting] = value
        return values

    def _setting_value(self, name: str, spec: Spec) -> str | bool | float:
        if isinstance(self.algorithm.parameterDefinition(name), qgs.QgsProcessingParameterEnum):
            return self.choice(name)
        if spec.kind is bool:
            return self.switch(name)
        if spec.kind is str:
            return self.text(name)
        return self.number(name)

    def settings(self) -> Settings:
        """Give the default settings, with the ``setting_values`` in their place."""
        return Settings().updated(self.setting_values())

    def columns(self, **roles: str) -> Columns:
        """Read field parameters, whose names are given by role."""
        return Columns(**{role: self.text(name) for role, name in roles.items()})


def _is_given(value: object) -> bool:
    value = plain_value(value)
    return value is not None and value != ""


def _is_positive_number(word: str) -> bool:
    try:
        return 0 < float(word) < _NUMBER_LIMIT
    except ValueError:
        return False
