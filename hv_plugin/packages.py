"""Python packages that a stock QGIS lacks, installed into the user's profile and nowhere else."""

from __future__ import annotations

import importlib
import sys
from collections.abc import Sequence
from pathlib import Path

from qgis.core import QgsApplication

from ..core.feedback import Feedback


def package_folder() -> Path:
    """Give the folder for the packages. Each version of Python has its own."""
    python = f"python{sys.version_info.major}.{sys.version_info.minor}"
    return Path(QgsApplication.qgisSettingsDirPath(), "hvmap", python)


def activate() -> None:
    """Put the folder last on the path, so that whatever QGIS has itself still wins."""
    folder = package_folder()
    if folder.is_dir() and str(folder) not in sys.path:
        sys.path.append(str(folder))
    importlib.invalidate_caches()


def install(modules: Sequence[str], feedback: Feedback, wheels: Path | None = None) -> None:
    """Install packages from the internet, or from a folder of wheels. They can be imported at once."""
    from ..core import installer

    installer.install(modules, package_folder(), feedback, wheels)
    activate()
