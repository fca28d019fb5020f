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
from typing import IO

NO_WINDOW = getattr(subprocess, "CREATE_NO_WINDOW", 0)
TimeoutExpired = subprocess.TimeoutExpired
_PRINT_VERSION = "import encodings, sys; print('%d.%d' % sys.version_info[:2])"
_START_TIMEOUT_S = 30


class Process(subprocess.Popen[bytes]):
    """A process whose input and output are always pipes."""

    stdin: IO[bytes]
    stdout: IO[bytes]


def python_executable() -> str | None:
    """Find the program of this Python, or return None if there is none that starts."""
    running = Path(sys.executable or "")
    if running.name.lower().startswith("python") and running.is_file():
        return str(running)
    folders = (Path(sys.prefix), Path(sys.prefix, "bin"), running.parent, running.parent / "bin")
    names = ("python{}.{}".format(*sys.version_info), "python.exe", "python3", "python")
    for name in names:
        for folder in folders:
            program = folder / name
            if program.is_file() and _is_this_python(str(program)):
                return str(program)
    return None


@lru_cache(maxsize=32)
def _is_this_python(program: str) -> bool:
    """Tell whether a program starts, and is a Python of our version.

    On macOS, only the wrapper named ``python`` tells it where its library is.
    """
    our_version = b"%d.%d" % sys.version_info[:2]
    with suppress(OSError), start([program, "-c", _PRINT_VERSION]) as process:
        try:
            output, _ = process.communicate(timeout=_START_TIMEOUT_S)
            return output.split()[-1:] == [our_version]
        except TimeoutExpired:
            process.kill()
    return False


def on_our_path(code: str, *more_folders: str) -> list[str]:
    """Build the command that runs some code with this process's modules in reach."""
    set_path = "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    folders = [*map(str, sys.path), *more_folders]
    return [python_executable() or "", "-c", set_path + code, json.dumps(folders)]


def start(command: Sequence[str], environment: dict[str, str] | None = None, with_errors: bool = False) -> Process:
    """Start a process with pipes for its input and output, and no window.

    Its error messages join its output if ``with_errors`` is set, and are dropped otherwise.
    """
    return Process(
        command,
        env=environment,
        creationflags=NO_WINDOW,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT if with_errors else subprocess.DEVNULL,
    )


def as_typed(command: Sequence[str]) -> str:
    """Write a command of plain words so that the user can paste it into the shell of any system."""
    return " ".join(word if re.fullmatch(r"[\w.:=-]+", word) else f'"{word}"' for word in command)
