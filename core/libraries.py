"""Whether the libraries that all computation needs are there, and new enough. This imports none until it is asked."""

from __future__ import annotations

import importlib
import re

from .errors import MissingPackageError

NEEDED = {"numpy": (1, 20), "scipy": (1, 5), "matplotlib": (3, 3)}


def check_libraries() -> None:
    """Raises ``MissingPackageError``, which says what to do."""
    for name, oldest in NEEDED.items():
        try:
            version = importlib.import_module(name).__version__
        except Exception as error:  # a broken one may raise anything
            absent = isinstance(error, ModuleNotFoundError) and error.name == name
            advice = "Choose 'Install packages' in the plugin's menu" if absent else "Repair or update QGIS"
            raise MissingPackageError(
                f"The Python package {name} is needed for all of hvmap ({error}). {advice}.", installable=absent
            ) from error
        if tuple(map(int, re.findall(r"\d+", version)[:2])) < oldest:
            raise MissingPackageError(
                f"hvmap needs {name} {oldest[0]}.{oldest[1]} or later, and this QGIS has {version}. Update QGIS."
            )
