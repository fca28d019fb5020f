"""What differs between the builds of QGIS: their libraries, their Python, and their rules for files."""

import os
import stat
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
import scipy
from samples import by_site, curve_survey, odd_name

from hvmap import Survey
from hvmap.core import installer, interpreter, libraries
from hvmap.core.errors import MissingPackageError
from hvmap.core.feedback import Feedback

posix = pytest.mark.skipif(os.name == "nt", reason="it needs a shell script, or Unix's permissions")


def wheel(folder, name, version, needs=(), code=""):
    folder.mkdir(exist_ok=True)
    with zipfile.ZipFile(folder / f"{name}-{version}-py3-none-any.whl", "w") as file:
        about, wanted = f"{name}-{version}.dist-info", "".join(f"Requires-Dist: {one}\n" for one in needs)
        file.writestr(f"{name}/__init__.py", code)
        file.writestr(f"{about}/METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n{wanted}")
        file.writestr(f"{about}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
        file.writestr(f"{about}/RECORD", "")


@pytest.fixture
def install(tmp_path, monkeypatch):
    """A made-up package, from a folder that has no wheel of numpy or scipy."""
    monkeypatch.setitem(installer.PACKAGES, "madeup", ("madeup", "a test"))
    return lambda: installer.install(["madeup"], tmp_path / "own/python", Feedback(), tmp_path / "wheels")


def test_only_what_is_missing_is_fetched_in_a_version_that_suits_the_rest(install, tmp_path):
    wheel(tmp_path / "wheels", "madeup", "2.0", ["numpy>=99"])
    wheel(tmp_path / "wheels", "madeup", "1.0", ["scipy", "numpy", "itshelper"], "import scipy, itshelper")
    wheel(tmp_path / "wheels", "itshelper", "1.0")
    install()
    found = sorted(path.name for path in (tmp_path / "own/python").iterdir())
    assert found == ["itshelper", "itshelper-1.0.dist-info", "madeup", "madeup-1.0.dist-info"]


def test_a_package_that_does_not_import_is_not_kept(install, tmp_path):
    wheel(tmp_path / "wheels", "madeup", "1.0", code="raise ImportError('built for another numpy')")
    with pytest.raises(MissingPackageError, match="built for another numpy"):
        install()
    assert not list((tmp_path / "own").iterdir())


def test_an_absent_scipy_is_offered_and_not_held(monkeypatch):
    find = installer.importlib.util.find_spec
    monkeypatch.setattr(installer.importlib.util, "find_spec", lambda name: None if name == "scipy" else find(name))
    command = installer.download_command(["scipy"])
    assert "scipy" in installer.missing_modules() and "scipy" not in installer.present_versions()
    assert "scipy" in command and "numpy~={}.{}.0".format(*np.__version__.split(".")) in command


def test_a_library_that_is_old_or_absent_gets_advice(monkeypatch):
    libraries.check_libraries()
    monkeypatch.setattr(scipy, "__version__", "1.4.1")
    with pytest.raises(MissingPackageError, match=r"scipy 1\.5 or later.*1\.4\.1\. Update QGIS"):
        libraries.check_libraries()
    monkeypatch.setitem(sys.modules, "scipy", None)
    with pytest.raises(MissingPackageError, match=r"scipy is needed.*Install packages"):
        libraries.check_libraries()


@posix
def test_the_wrapper_is_taken_where_the_python_beside_it_does_not_start(tmp_path, monkeypatch):
    for name, line in (
        ("python{}.{}".format(*sys.version_info), "exit 1"),
        ("python", f'exec "{sys.executable}" "$@"'),
    ):
        (tmp_path / name).write_text(f"#!/bin/sh\n{line}\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(tmp_path / "QGIS"))
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    assert interpreter.python_executable() == str(tmp_path / "python")


@posix
def test_colleagues_can_read_the_results(hvmap, tmp_path):
    before = os.umask(0o002)
    try:
        hvmap("run", curve_survey(tmp_path, [2.0, 2.2, 2.4, 2.6, 2.8]), "-o", tmp_path / "out")
        hvmap("report", tmp_path / "out", "--no-sheets", "-o", tmp_path / "out/r.html")
    finally:
        os.umask(before)
    assert all(path.stat().st_mode & stat.S_IRGRP for path in (tmp_path / "out").iterdir())


def test_a_path_that_is_no_plain_uri_holds_a_survey(hvmap, tmp_path):
    """Two slashes start it, as they do a network path."""
    table, out = curve_survey(tmp_path, [2.0, 2.2, 2.4, 2.6, 2.8]), tmp_path / odd_name("a #1 100%")
    hvmap("run", table, "-o", out)
    assert Survey.open(Path(f"//?/{out}" if os.name == "nt" else f"/{out}")).results().site(0).verdict.f0_hz > 1.9


def test_maps_that_a_program_holds_open_are_rewritten_or_removed_later(hvmap, gis, tmp_path, monkeypatch):
    """Windows lets such a file be written, but neither replaced nor deleted."""
    out = tmp_path / "out"
    hvmap("run", curve_survey(tmp_path, [2.0, 2.2, 2.4, 2.6, 2.8]), "-o", out, "--set", "extra_maps=true")
    before = np.nanmean(Survey.open(out).results().raster("depth", gis).values) / by_site(out)["P2"]["depth"]

    def refusing(function, place):
        def call(*arguments, **options):
            if Path(arguments[place]).suffix == ".tif" and Path(arguments[place]).parent == out:
                raise PermissionError(13, "The file is in use")
            return function(*arguments, **options)

        return call

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", refusing(os.replace, 1))
        patch.setattr(Path, "unlink", refusing(Path.unlink, 0))
        hvmap("update", out, "--set", "extra_maps=false", "--set", "depth_law=hinzen")
    after = np.nanmean(Survey.open(out).results().raster("depth", gis).values) / by_site(out)["P2"]["depth"]
    assert after == pytest.approx(before, rel=0.05) and "t0.tif is out of date" in hvmap.log
    hvmap("update", out)
    assert not (out / "t0.tif").exists()


def test_a_folder_without_packages_is_named(install, tmp_path):
    (tmp_path / "wheels").mkdir()
    with pytest.raises(MissingPackageError, match="wheels holds no packages"):
        install()
