import doctest
import importlib
import pkgutil

import hvmap.core


def test_the_examples_in_docstrings():
    names = [module.name for module in pkgutil.walk_packages(hvmap.core.__path__, "hvmap.core.")]
    results = [doctest.testmod(importlib.import_module(name)) for name in names]
    assert sum(result.attempted for result in results) > 15 and not any(result.failed for result in results)
