"""Run import-linter and mypy, which need the package in a folder named like it; a checkout may have any name."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SOURCE = ("core", "cli", "hv_plugin", "processing_provider")
STUBS = Path(sys.prefix, "stubs")  # one numpy for every machine, put there by make_env.py


def main() -> int:
    """Return the worse of the two tools' statuses."""
    with tempfile.TemporaryDirectory() as folder:
        for name in SOURCE:
            shutil.copytree(ROOT / name, Path(folder, "hvmap", name))
        shutil.copy(ROOT / "__init__.py", Path(folder, "hvmap"))
        shutil.copytree(ROOT / "tools", Path(folder, "tools"))
        shutil.copy(ROOT / "pyproject.toml", folder)
        imports = run_tool("lint-imports", ["--no-cache"], folder, python_path=folder)
        arguments = ["--cache-dir", str(ROOT / ".mypy_cache"), "hvmap", "tools"]
        types = run_tool("mypy", arguments, folder, python_path=str(STUBS))
    return max(imports, types)


def run_tool(name: str, arguments: list[str], folder: str, python_path: str) -> int:
    """Run a program of this environment in a folder, and return its status."""
    program = Path(sys.executable).with_name(name)
    environment = {**os.environ, "PYTHONPATH": python_path}
    return subprocess.run([str(program), *arguments], cwd=folder, env=environment).returncode


if __name__ == "__main__":
    sys.exit(main())
