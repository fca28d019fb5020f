"""Create ``.venv`` with hvmap and its test tools, beside QGIS where QGIS is or can be installed."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
SYSTEM_PYTHON = "/usr/bin/python3"
NUMPY_FOR_MYPY = "numpy==2.3.5"
DEBIAN_PACKAGES = [
    "qgis",
    "python3-qgis",
    "qgis-providers",
    "python3-venv",
    "python3-scipy",
    "python3-matplotlib",
    "python3-shapely",
    "fonts-dejavu-core",
    "fonts-droid-fallback",
    "chromium",
    "xvfb",
    "xauth",
]
# QGIS's GDAL bindings are compiled against the system's numpy, so pip must not replace these.
PRINT_PINS = """
import importlib
for name in ("numpy", "scipy", "matplotlib"):
    try:
        print(f"{name}=={importlib.import_module(name).__version__}")
    except ImportError:
        pass
"""


def succeeds(*command: str) -> bool:
    """Tell whether a command exists and exits with 0."""
    return bool(shutil.which(command[0])) and not subprocess.run(command, capture_output=True).returncode


def install_qgis() -> None:
    """Install QGIS with apt, if it is missing and that takes no password."""
    if not shutil.which("apt-get") or succeeds("dpkg", "--status", *DEBIAN_PACKAGES):
        return
    sudo = [] if os.geteuid() == 0 else ["sudo", "-n"]
    arguments = ["install", "-y", "--no-install-recommends", *DEBIAN_PACKAGES]
    if succeeds(*sudo, "true"):
        apt = [*sudo, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
        subprocess.run([*apt, "update"])
        if not subprocess.run([*apt, *arguments]).returncode:
            return
    print("For the QGIS parts, run: sudo apt-get", *arguments, "&& make clean")


def install_stubs(python: str) -> None:
    """Put one release of numpy where only mypy looks, so that every machine checks against the same stubs."""
    options = ["--no-deps", "--no-compile", "--only-binary=:all:", "--python-version=3.11"]
    target = ["--target", str(VENV / "stubs")]
    subprocess.run([python, "-m", "pip", "install", "-q", *options, *target, NUMPY_FOR_MYPY], check=True)


def main() -> None:
    install_qgis()
    with_qgis = succeeds(SYSTEM_PYTHON, "-c", "import qgis.core, ensurepip")
    create = [SYSTEM_PYTHON, "-m", "venv", "--system-site-packages"] if with_qgis else [sys.executable, "-m", "venv"]
    subprocess.run([*create, "--clear", str(VENV)], check=True)
    if with_qgis:  # the system's pyproj looks for its database under the environment's prefix
        (VENV / "share").mkdir(exist_ok=True)
        (VENV / "share" / "proj").symlink_to("/usr/share/proj")
    python = str(VENV / "bin" / "python")
    pins = VENV / "pins.txt"
    pins.write_bytes(subprocess.run([python, "-c", PRINT_PINS], capture_output=True, check=True).stdout)
    subprocess.run([python, "-m", "pip", "install", "-q", "-c", str(pins), "-e", f"{ROOT}[dev]"], check=True)
    install_stubs(python)


if __name__ == "__main__":
    main()
