"""These tests run inside the QGIS application, on the plugin from its zip. tests/test_qgis.py starts them."""

import shutil
import sys
import traceback
from pathlib import Path

import gestures
import pytest
import qgis.utils
from qgis import processing
from qgis.core import QgsProject
from samples import field


def pytest_collection_modifyitems(items):
    """Reloading the plugin would leave later tests with the modules that they imported before."""
    items.sort(key=lambda item: "unloading" in item.name)


@pytest.fixture(autouse=True)
def clean_project(monkeypatch):
    """An exception in a slot would otherwise only open a dialog."""
    faults = []
    monkeypatch.setattr(sys, "excepthook", lambda *fault: faults.append("".join(traceback.format_exception(*fault))))
    gestures.size_window(1500, 1000)
    yield
    QgsProject.instance().clear()
    gestures.settle()
    assert not faults


@pytest.fixture
def plugin():
    return qgis.utils.plugins["hvmap"]


@pytest.fixture(scope="session")
def chicago_once(tmp_path_factory):
    folder = tmp_path_factory.mktemp("chicago")
    processing.run("hvmap:survey", {"INPUT": str(field("chicago/sites.csv")[0]), "OUTPUT": str(folder), "LOAD": False})
    return folder


@pytest.fixture
def chicago(chicago_once, tmp_path):
    """A copy of the results of the Chicago survey."""
    return Path(shutil.copytree(chicago_once, tmp_path / "chicago"))


@pytest.fixture
def dock(plugin, chicago):
    """The dock on those results."""
    plugin.open_results(chicago)
    gestures.settle()
    return plugin.dock
