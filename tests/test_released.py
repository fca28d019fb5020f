"""What was written against release 0.1.0 keeps working. Both fixtures are as that release left them."""

import functools
import importlib
import inspect
import json
import runpy
import subprocess
import sys

import pytest
from samples import FIXTURES

from hvmap.core.legacy.names import MOVED_MODULES

RELEASED = json.loads((FIXTURES / "python-0.1.0.json").read_text())


def spelled(parameter):
    plain = parameter.kind in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD)
    return "*" * (not plain) + parameter.name + "=" * (parameter.default is not parameter.empty)


def test_every_released_name_imports_and_takes_its_arguments():
    for path, arguments in RELEASED.items():
        module, _, name = path.partition(":")
        found = functools.reduce(getattr, name.split("."), importlib.import_module(module))
        if not arguments:
            continue
        now = [spelled(parameter) for parameter in inspect.signature(found).parameters.values()]
        in_order = [argument.rstrip("=") for argument in arguments if argument[0] != "*"]
        assert [argument.rstrip("=") for argument in now[: len(in_order)]] == in_order, path
        assert all(argument in now or f"{argument}=" in now for argument in arguments), path
        assert all(argument in arguments or argument.endswith("=") for argument in now), path


def test_old_paths_import_in_every_way_and_give_the_same_objects():
    script = """
import sys
import hvmap.core.survey.geofiles
from hvmap.core.survey import store
from hvmap.core.survey.profiles import *
from hvmap.core.storage.store import Store
from hvmap.core.geo.geofiles import GeoFiles
assert store.Store is Store and hvmap.core.survey.geofiles.GeoFiles is GeoFiles and profile_from and add_amplification
store.Store = None
assert sys.modules["hvmap.core.storage.store"].Store is None
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
    assert {f"hvmap.core.{old}" for old in MOVED_MODULES} <= {path.partition(":")[0] for path in RELEASED}


def test_the_released_example_runs_unchanged(tmp_path):
    results = runpy.run_path(FIXTURES / "example-0.1.0.py")["main"](tmp_path)
    assert results.sites.values("f0") == pytest.approx([1, 1.5, 2, 3], rel=0.06)
