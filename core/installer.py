"""Fetch Python packages into a folder with pip, beside those that this Python has already."""

from __future__ import annotations

import importlib
import importlib.metadata
import importlib.util
import platform
import re
import shutil
import sys
import sysconfig
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from .errors import OPTIONAL_PACKAGES, MissingPackageError
from .feedback import Feedback
from .interpreter import TimeoutExpired, on_our_path, python_executable, start
from .libraries import NEEDED

# For each module that can be installed, its name on PyPI and what it is for.
PACKAGES = {**{name: (name, "all of hvmap") for name in NEEDED}, **OPTIONAL_PACKAGES}

# What is imported to test a new package, where that is not just its top module.
_TRIAL_IMPORTS = {
    "scipy": "scipy.spatial",
    "matplotlib": "matplotlib.figure",
    "sklearn": "sklearn.cluster",
    "shapely": "shapely.geometry",
}
_STAND_IN = "present"  # the local part of a stand-in's version, which no index has
_OLDEST_PYTHON_OF_PYMSEED = (3, 10)
_MANYLINUX_TAGS = ("2014", "_2_17", "_2_24", "_2_27", "_2_28")
_POLL_S = 0.3  # how often the user's cancelling is looked for while a process runs
_LINES_OF_A_FAILURE = 4  # of a failed process's output, the last so many make the message


def missing_modules() -> list[str]:
    """List the modules that are absent, and that this Python could install."""
    offered = list(PACKAGES)
    if sys.version_info < _OLDEST_PYTHON_OF_PYMSEED:
        offered.remove("pymseed")
    return [module for module in offered if importlib.util.find_spec(module) is None]


def present_versions() -> dict[str, str]:
    """Find the release number of every installed package, by its name on PyPI.

    Some builds of QGIS have numpy and the like without their metadata, so those are asked themselves.
    """
    versions = {}
    # Where a package is on the path twice, the first is the one in use.
    for distribution in reversed(list(importlib.metadata.distributions())):
        if "Name" in distribution.metadata:
            versions[_normalised(distribution.metadata["Name"])] = str(distribution.version)

    for module, (name, _) in PACKAGES.items():
        if importlib.util.find_spec(module) is None:
            versions.pop(_normalised(name), None)
        elif module in NEEDED:
            with suppress(ImportError):
                versions[name] = importlib.import_module(module).__version__

    releases = {}
    for name, version in versions.items():
        release = re.match(r"\d+(\.\d+)*", version)
        if release and re.fullmatch(r"\w+", name):
            releases[name] = release[0]
    return releases


def download_command(modules: Sequence[str]) -> list[str]:
    """Build a command for any computer with internet, which fetches into a folder what this one needs."""
    command = ["python", "-m", "pip", "download", "--dest=hvmap-packages", "--only-binary=:all:"]
    command.append("--python-version={}.{}".format(*sys.version_info))
    command += [f"--platform={tag}" for tag in _platform_tags()]
    command += _pypi_names(modules)
    for name, version in present_versions().items():
        if name in NEEDED:
            major_and_minor = ".".join(version.split(".")[:2])
            command.append(f"{name}~={major_and_minor}.0")
    return command


def install(modules: Sequence[str], folder: Path, feedback: Feedback, wheels: Path | None = None) -> None:
    """Install ready-built packages into a folder. They come from the folder ``wheels``, if one is given.

    They move in once another process has imported them, so a failure leaves nothing behind, and crashes nothing.
    """
    if wheels and not any(wheels.glob("*.whl")):
        raise MissingPackageError(f"{wheels} holds no packages (.whl files). Choose the folder hvmap-packages.")
    scratch = folder.with_name("download")
    staging = scratch / "new"
    shutil.rmtree(scratch, ignore_errors=True)
    try:
        constraints = _write_stand_ins(scratch / "present")
        _run(_install_command(modules, staging, constraints, wheels), feedback)
        for stand_in in staging.glob(f"*{_STAND_IN}.dist-info"):
            shutil.rmtree(stand_in)

        trial_imports = ", ".join(_TRIAL_IMPORTS.get(module, module) for module in modules)
        _run(on_our_path(f"import {trial_imports}", str(staging)), feedback)

        folder.mkdir(parents=True, exist_ok=True)
        for path in staging.iterdir():
            if not (folder / path.name).exists():
                path.rename(folder / path.name)
    except OSError as error:
        raise MissingPackageError(str(error)) from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _normalised(name: str) -> str:
    """Spell a name as it stands in the file name of a wheel."""
    return re.sub(r"[-_.]+", "_", name).lower()


def _pypi_names(modules: Sequence[str]) -> list[str]:
    return [PACKAGES[module][0] for module in modules]


def _platform_tags() -> list[str]:
    """List the platforms whose wheels run on this computer, as pip names them."""
    machine = platform.machine().lower()
    if sys.platform == "linux":
        return [f"manylinux{tag}_{machine}" for tag in _MANYLINUX_TAGS]
    if sys.platform == "darwin":
        major, *rest = platform.mac_ver()[0].split(".")
        minor = rest[0] if rest else "0"
        return [f"macosx_{major}_{minor}_{machine}"]
    return [_normalised(sysconfig.get_platform())]


def _pip() -> list[str]:
    """Build the command that starts pip. Where it is not installed, Python's copy for new environments does as well."""
    python = python_executable() or "python3"
    if importlib.util.find_spec("pip") is None:
        wheels = _bundled_pip_wheels()
        if wheels:
            return [python, str(wheels[-1] / "pip")]
    return [python, "-m", "pip"]


def _bundled_pip_wheels() -> list[Path]:
    ensurepip = importlib.util.find_spec("ensurepip")
    if ensurepip is None or not ensurepip.origin:
        return []
    folders = (Path(ensurepip.origin).with_name("_bundled"), Path("/usr/share/python-wheels"))
    return [wheel for folder in folders for wheel in folder.glob("pip-*.whl")]


def _install_command(modules: Sequence[str], target: Path, constraints: Path, wheels: Path | None) -> list[str]:
    command = [*_pip(), "install", "--only-binary=:all:", "--no-input", "--target", str(target)]
    command += ["--constraint", str(constraints), "--find-links", str(constraints.parent)]
    if wheels:
        command += ["--no-index", "--find-links", str(wheels)]
    return command + _pypi_names(modules)


def _write_stand_ins(folder: Path) -> Path:
    """Write an empty wheel for every package that is here, and return a file of constraints that make pip take those.

    pip then fetches only what is missing, in versions that suit the rest, whether or not an index has the rest.
    """
    folder.mkdir(parents=True)
    versions = {name: f"{version}+{_STAND_IN}" for name, version in present_versions().items()}
    for name, version in versions.items():
        with zipfile.ZipFile(folder / f"{name}-{version}-py3-none-any.whl", "w") as wheel:
            about = f"{name}-{version}.dist-info"
            wheel.writestr(f"{about}/METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n")
            wheel.writestr(f"{about}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
            wheel.writestr(f"{about}/RECORD", "")
    constraints = folder / "versions.txt"
    constraints.write_text("".join(f"{name}=={version}\n" for name, version in versions.items()))
    return constraints


def _run(command: list[str], feedback: Feedback) -> None:
    """Run a command until it ends or the user cancels. If it fails, raise the end of its output."""
    with start(command, with_errors=True) as process:
        while True:
            try:
                output, _ = process.communicate(timeout=_POLL_S)
                break
            except TimeoutExpired:
                if feedback.is_cancelled():
                    process.kill()
                    feedback.check()
    if process.returncode:
        lines = [line for line in output.decode(errors="replace").splitlines() if line.strip()]
        if not lines:
            raise MissingPackageError(f"Python ended with status {process.returncode}.")
        errors = [line for line in lines if line.startswith("ERROR")]
        shown = errors or lines
        raise MissingPackageError("\n".join(shown[-_LINES_OF_A_FAILURE:]))
