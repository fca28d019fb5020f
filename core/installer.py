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

PACKAGES = {**{name: (name, "all of hvmap") for name in NEEDED}, **OPTIONAL_PACKAGES}
_TRIED = {
    "scipy": "scipy.spatial",
    "matplotlib": "matplotlib.figure",
    "sklearn": "sklearn.cluster",
    "shapely": "shapely.geometry",
}
_STAND_IN = "present"  # the local part of a stand-in's version, which no index has


def missing_modules() -> list[str]:
    offered = (module for module in PACKAGES if module != "pymseed" or sys.version_info >= (3, 10))
    return [module for module in offered if importlib.util.find_spec(module) is None]


def _plain(name: str) -> str:
    return re.sub(r"[-_.]+", "_", name).lower()


def present_versions() -> dict[str, str]:
    """By the name on PyPI. Some builds of QGIS have numpy and the like without their metadata."""
    stated = [
        (one.metadata["Name"], one.version) for one in importlib.metadata.distributions() if "Name" in one.metadata
    ]
    found = {_plain(name): str(version) for name, version in reversed(stated)}
    for module, (name, _) in PACKAGES.items():
        if importlib.util.find_spec(module) is None:
            found.pop(_plain(name), None)
        elif module in NEEDED:
            with suppress(ImportError):
                found[name] = importlib.import_module(module).__version__
    releases = {
        name: re.match(r"\d+(\.\d+)*", version) for name, version in found.items() if re.fullmatch(r"\w+", name)
    }
    return {name: release[0] for name, release in releases.items() if release}


def _pip() -> list[str]:
    """Where pip is not installed, the copy that Python keeps for new environments does as well."""
    python = python_executable() or "python3"
    if importlib.util.find_spec("pip") is None and (spec := importlib.util.find_spec("ensurepip")) and spec.origin:
        folders = Path(spec.origin).with_name("_bundled"), Path("/usr/share/python-wheels")
        if wheels := [wheel for folder in folders for wheel in folder.glob("pip-*.whl")]:
            return [python, str(wheels[-1] / "pip")]
    return [python, "-m", "pip"]


def _write_stand_ins(folder: Path) -> Path:
    """An empty wheel for every package that is here, and the constraints that make pip take those.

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
    (folder / "versions.txt").write_text("".join(f"{name}=={version}\n" for name, version in versions.items()))
    return folder / "versions.txt"


def _names(modules: Sequence[str]) -> list[str]:
    return [PACKAGES[module][0] for module in modules]


def download_command(modules: Sequence[str]) -> list[str]:
    """For any computer with internet: it fetches into a folder what this one needs."""
    machine = platform.machine().lower()
    platforms = {
        "linux": [f"manylinux{kind}_{machine}" for kind in ("2014", "_2_17", "_2_24", "_2_27", "_2_28")],
        "darwin": ["macosx_{}_{}_{}".format(*[*platform.mac_ver()[0].split("."), 0][:2], machine)],
    }.get(sys.platform, [_plain(sysconfig.get_platform())])
    held = {name: version.split(".")[:2] for name, version in present_versions().items() if name in NEEDED}
    return [
        *("python", "-m", "pip", "download", "--dest=hvmap-packages", "--only-binary=:all:"),
        "--python-version={}.{}".format(*sys.version_info),
        *(f"--platform={name}" for name in platforms),
        *_names(modules),
        *(f"{name}~={'.'.join(release)}.0" for name, release in held.items()),
    ]


def install(modules: Sequence[str], folder: Path, feedback: Feedback, wheels: Path | None = None) -> None:
    """Only ready-built packages; from a folder of ``wheels``, if one is given.

    They move in once another process has imported them, so a failure leaves nothing behind, and crashes nothing.
    """
    if wheels and not any(wheels.glob("*.whl")):
        raise MissingPackageError(f"{wheels} holds no packages (.whl files). Choose the folder hvmap-packages.")
    scratch = folder.with_name("download")
    shutil.rmtree(scratch, ignore_errors=True)
    try:
        held, staging = _write_stand_ins(scratch / "present"), scratch / "new"
        sources = ["--find-links", str(held.parent), *["--no-index", "--find-links", str(wheels)] * bool(wheels)]
        options = ["--only-binary=:all:", "--no-input", "--target", str(staging), "--constraint", str(held)]
        _run([*_pip(), "install", *options, *sources, *_names(modules)], feedback)
        for stand_in in staging.glob(f"*{_STAND_IN}.dist-info"):
            shutil.rmtree(stand_in)
        _run(
            on_our_path(f"import {', '.join(_TRIED.get(module, module) for module in modules)}", str(staging)), feedback
        )
        folder.mkdir(parents=True, exist_ok=True)
        for path in (path for path in staging.iterdir() if not (folder / path.name).exists()):
            path.rename(folder / path.name)
    except OSError as error:
        raise MissingPackageError(str(error)) from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _run(command: list[str], feedback: Feedback) -> None:
    with start(command, with_errors=True) as process:
        while True:
            try:
                output = process.communicate(timeout=0.3)[0]
                break
            except TimeoutExpired:
                if feedback.is_cancelled():
                    process.kill()
                    feedback.check()
    if process.returncode:
        lines = [line for line in output.decode(errors="replace").splitlines() if line.strip()]
        said = [line for line in lines if line.startswith("ERROR")] or lines
        raise MissingPackageError("\n".join(said[-4:]) or f"Python ended with status {process.returncode}.")
