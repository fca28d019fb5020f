"""Python packages that a stock QGIS lacks, installed into the user's profile and nowhere else."""

from __future__ import annotations

import importlib
import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from qgis.core import QgsApplication

from ..core.errors import OPTIONAL_PACKAGES, MissingPackageError, pinned
from ..core.feedback import Feedback
from ..core.interpreter import NO_WINDOW, python_executable

# QGIS's GDAL bindings are compiled against these very versions.
_HELD = ("numpy", "scipy", "matplotlib")


def package_folder() -> Path:
    return Path(QgsApplication.qgisSettingsDirPath()) / "hvmap" / "python{}.{}".format(*sys.version_info)


def activate() -> None:
    """Put the folder last on the path, so that whatever QGIS has itself still wins."""
    if package_folder().is_dir() and str(package_folder()) not in sys.path:
        sys.path.append(str(package_folder()))
    importlib.invalidate_caches()


def missing_modules() -> list[str]:
    offered = (module for module in OPTIONAL_PACKAGES if module != "pymseed" or sys.version_info >= (3, 10))
    return [module for module in offered if importlib.util.find_spec(module) is None]


def _pip() -> list[str]:
    """Where pip is not installed, the copy that Python keeps for new environments does as well."""
    python = python_executable() or "python3"
    if importlib.util.find_spec("pip") is None and (spec := importlib.util.find_spec("ensurepip")) and spec.origin:
        wheels = [
            *Path(spec.origin).parent.glob("_bundled/pip-*.whl"),
            *Path("/usr/share/python-wheels").glob("pip-*.whl"),
        ]
        if wheels:
            return [python, str(wheels[-1] / "pip")]
    return [python, "-m", "pip"]


def install_command(modules: Sequence[str], folder: Path) -> list[str]:
    """Only ready-built packages, held to QGIS's own numpy, scipy and matplotlib."""
    held = map(pinned, _HELD)
    names = [OPTIONAL_PACKAGES[module][0] for module in modules]
    return [*_pip(), "install", "--only-binary=:all:", "--no-input", "--target", str(folder), *names, *held]


def shown_command(modules: Sequence[str]) -> str:
    """For the user to paste into a shell."""
    return (subprocess.list2cmdline if os.name == "nt" else shlex.join)(install_command(modules, package_folder()))


def install(modules: Sequence[str], feedback: Feedback) -> None:
    """A failed or cancelled download leaves nothing behind."""
    staging = package_folder().with_name("download")
    shutil.rmtree(staging, ignore_errors=True)
    try:
        _run(install_command(modules, staging), feedback)
        package_folder().mkdir(parents=True, exist_ok=True)
        for path in staging.iterdir():
            if (
                not path.name.lower().startswith((*_HELD, "mpl_toolkits", "pylab"))
                and not (package_folder() / path.name).exists()
            ):
                path.rename(package_folder() / path.name)
    except OSError as error:
        raise MissingPackageError(str(error)) from error
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    activate()


def _run(command: list[str], feedback: Feedback) -> None:
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, creationflags=NO_WINDOW, **streams) as process:  # type: ignore[call-overload]
        while True:
            try:
                output = process.communicate(timeout=0.3)[0]
                break
            except subprocess.TimeoutExpired:
                if feedback.is_cancelled():
                    process.kill()
                    feedback.check()
    if process.returncode:
        raise MissingPackageError("\n".join(output.decode(errors="replace").strip().splitlines()[-4:]))
