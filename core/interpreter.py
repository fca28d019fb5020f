"""The Python that runs us, as a program. Inside QGIS on Windows and macOS, ``sys.executable`` is QGIS itself."""

from __future__ import annotations

import subprocess
import sys
from pathlib import Path

NO_WINDOW = getattr(subprocess, "CREATE_NO_WINDOW", 0)


def python_executable() -> str | None:
    """None if it cannot be found."""
    running = Path(sys.executable or "")
    if running.name.lower().startswith("python") and running.is_file():
        return str(running)
    folders = (Path(sys.prefix), Path(sys.prefix, "bin"), running.parent, running.parent / "bin")
    names = ("python{}.{}".format(*sys.version_info), "python.exe", "python3", "python")
    return next((str(folder / name) for name in names for folder in folders if (folder / name).is_file()), None)
