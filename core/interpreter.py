"""The Python that runs us, as a program. Inside QGIS on Windows and macOS, ``sys.executable`` is QGIS itself.

Every other process that hvmap starts is that Python, is started here, and never through a shell.
"""

from __future__ import annotations

import json
import re
import subprocess  # nosec B404
import sys
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

NO_WINDOW = getattr(subprocess, "CREATE_NO_WINDOW", 0)
TimeoutExpired = subprocess.TimeoutExpired
_PROBE = "import encodings, sys; print('%d.%d' % sys.version_info[:2])"


def python_executable() -> str | None:
    """None if there is none that starts."""
    running = Path(sys.executable or "")
    if running.name.lower().startswith("python") and running.is_file():
        return str(running)
    folders = (Path(sys.prefix), Path(sys.prefix, "bin"), running.parent, running.parent / "bin")
    names = ("python{}.{}".format(*sys.version_info), "python.exe", "python3", "python")
    found = (str(folder / name) for name in names for folder in folders if (folder / name).is_file())
    return next(filter(_is_this_python, found), None)


@lru_cache(maxsize=32)
def _is_this_python(program: str) -> bool:
    """On macOS, only the wrapper named ``python`` tells it where its library is."""
    with suppress(OSError), start([program, "-c", _PROBE]) as process:
        try:
            return bool(process.communicate(timeout=30)[0].split()[-1:] == [b"%d.%d" % sys.version_info[:2]])
        except TimeoutExpired:
            process.kill()
    return False


def on_our_path(code: str, *more_folders: str) -> list[str]:
    """The command that runs some code with this process's modules in reach."""
    lead = "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    return [python_executable() or "", "-c", lead + code, json.dumps([*map(str, sys.path), *more_folders])]


def start(command: Sequence[str], environment: dict[str, str] | None = None, with_errors: bool = False) -> Any:
    """With pipes for its input and output, and no window."""
    errors = subprocess.STDOUT if with_errors else subprocess.DEVNULL
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": errors}
    return subprocess.Popen(command, env=environment, creationflags=NO_WINDOW, **pipes)  # nosec B603


def as_typed(command: Sequence[str]) -> str:
    """Plain words, for the user to paste into the shell of any system."""
    return " ".join(word if re.fullmatch(r"[\w.:=-]+", word) else f'"{word}"' for word in command)
