"""Check the libraries that all computation needs. This module imports none of them until it is asked."""

from __future__ import annotations

import importlib
import re

from .errors import MissingPackageError

# The oldest release of each that hvmap works with.
NEEDED = {"numpy": (1, 20), "scipy": (1, 5), "matplotlib": (3, 3)}


def check_libraries() -> None:
    """Raise a ``MissingPackageError`` that says what to do, if a library is absent, broken or too old."""
    for name, oldest in NEEDED.items():
        try:
            version = importlib.import_module(name).__version__
        except Exception as error:  # a broken one may raise anything
            need = f"The Python package {name} is needed for all of hvmap"
            if isinstance(error, ModuleNotFoundError) and error.name == name:
                advice = "Choose 'Install packages' in the plugin's menu."
                raise MissingPackageError(f"{need} ({error}). {advice}", need=f"{need}.") from error
            raise MissingPackageError(f"{need} ({error}). Repair or update QGIS.") from error
        major_and_minor = tuple(int(number) for number in re.findall(r"\d+", version)[:2])
        if major_and_minor < oldest:
            raise MissingPackageError(
                f"hvmap needs {name} {oldest[0]}.{oldest[1]} or later, and this QGIS has {version}. Update QGIS."
            )
