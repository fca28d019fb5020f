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


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        for name in SOURCE:
            shutil.copytree(ROOT / name, Path(folder, "hvmap", name))
        shutil.copy(ROOT / "__init__.py", Path(folder, "hvmap"))
        shutil.copytree(ROOT / "tools", Path(folder, "tools"))
        shutil.copy(ROOT / "pyproject.toml", folder)
        tools, environment = Path(sys.executable).parent, {**os.environ, "PYTHONPATH": folder}
        commands = (
            [tools / "lint-imports", "--no-cache"],
            [tools / "mypy", "--cache-dir", ROOT / ".mypy_cache", "hvmap", "tools"],
        )
        return max(subprocess.run(command, cwd=folder, env=environment).returncode for command in commands)  # type: ignore[arg-type]


if __name__ == "__main__":
    sys.exit(main())
