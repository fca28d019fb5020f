"""Start the real QGIS application on a virtual screen, with the plugin from its zip in a new profile."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
_SETTINGS = """[PythonPlugins]
hvmap=true
processing=true
[qgis]
checkVersion=false
showTips=false
askToSaveProjectChanges=false
[core]
NewsFeed\\httpsfeedqgisorg\\disabled=true
[app]
news-feed\\items\\httpsfeedqgisorg\\disabled=true
"""


def new_profile(folder: Path, with_packages: bool = True) -> dict[str, str]:
    """Unpack the zip as QGIS's plugin manager would. Returns the environment in which QGIS finds that profile.

    With packages, QGIS also sees those of this virtual environment, but not the checkout.
    """
    profile = folder / "profiles" / "default"
    built = subprocess.run([sys.executable, ROOT / "tools" / "make_zip.py", folder], check=True, capture_output=True)
    zipfile.ZipFile(built.stdout.decode().strip()).extractall(profile / "python" / "plugins")
    (profile / "QGIS").mkdir()
    (profile / "QGIS" / "QGIS3.ini").write_text(_SETTINGS)
    (folder / "run").mkdir(mode=0o700)
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "QT_", "VIRTUAL"))
    }
    environment.update(QGIS_CUSTOM_CONFIG_PATH=str(folder), XDG_RUNTIME_DIR=str(folder / "run"), PATH="/usr/bin:/bin")
    return {**environment, **({"PYTHONPATH": sysconfig.get_path("purelib")} if with_packages else {})}


def run_in_qgis(script: Path, folder: Path, environment: dict[str, str], timeout_s: float = 600) -> str:
    """Call a script's ``main()`` once the window is up, then quit. Returns what QGIS printed."""
    starter = folder / "start.py"
    starter.write_text(
        "import os, runpy, sys, traceback\n"
        "from qgis.PyQt.QtCore import QTimer\n"
        "def start():\n"
        "    try:\n"
        f"        sys.path.append({str(ROOT / 'tools')!r})\n"
        f"        runpy.run_path({str(script)!r})['main']()\n"
        "    except BaseException:\n"
        "        traceback.print_exc(file=sys.__stderr__)\n"
        "        os._exit(1)\n"
        "    sys.__stdout__.flush()\n"
        "    os._exit(0)\n"
        "QTimer.singleShot(500, start)\n"
    )
    program = shutil.which("qgis.bin") or "qgis"  # Debian's wrapper script may add a dialog of its own
    command = [
        "xvfb-run",
        "-a",
        "-s",
        "-screen 0 1600x1100x24",
        "timeout",
        str(timeout_s),
        program,
        "--nologo",
        "--noversioncheck",
    ]
    done = subprocess.run(
        [*command, "--code", str(starter)], env=environment, cwd=folder, capture_output=True, text=True
    )
    if done.returncode:
        raise RuntimeError(f"QGIS ended with status {done.returncode}:\n{done.stdout[-6000:]}\n{done.stderr[-6000:]}")
    return done.stdout
