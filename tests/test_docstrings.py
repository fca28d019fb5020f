"""The examples in docstrings run. Those of the offered names find a synthetic curve, site.hv, in their folder."""

import doctest
import importlib
import inspect
import pkgutil

from samples import layer, write_curve

import hvmap
import hvmap.core

OFFERED_BY_A_SURVEY = "create open sites settings pick exclude accept reset configure add update invert out_of_date"


def examples_in(module):
    """In the order of the source, since those of a class build on each other."""
    lines = inspect.getsource(module)
    return sorted(doctest.DocTestFinder().find(module), key=lambda test: lines.find(test.docstring[:60]))


def test_the_examples_in_docstrings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_curve(tmp_path / "site.hv", layer(2.0))
    runner = doctest.DocTestRunner()
    for found in pkgutil.walk_packages(hvmap.core.__path__, "hvmap.core."):
        for test in examples_in(importlib.import_module(found.name)):
            runner.run(test)
    assert runner.tries > 80 and not runner.failures


def test_all_that_is_offered_has_an_example():
    offered = [getattr(hvmap, name) for name in hvmap.__all__ if name != "__version__"]
    offered += [getattr(hvmap.Survey, name) for name in OFFERED_BY_A_SURVEY.split()]
    offered += [hvmap.Analysis.plot, hvmap.Inverted.save, hvmap.Inverted.profiles]
    assert [one for one in offered if ">>> " not in one.__doc__] == []
