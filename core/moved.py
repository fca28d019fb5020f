"""Released modules that now live elsewhere. Their old paths keep importing, and load nothing until they are used."""

from __future__ import annotations

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# From the path in 0.1.0 to where its names are, all under ``core``.
MOVED = {
    "survey.cluster": ("workers.cluster",),
    "survey.codec": ("storage.codec",),
    "survey.demo": ("products.demo",),
    "survey.earthquakes": ("ground.earthquakes",),
    "survey.export": ("products.export",),
    "survey.geofiles": ("geo.geofiles",),
    "survey.gis": ("geo.gis",),
    "survey.next_sites": ("products.next_sites",),
    "survey.positions": ("geo.positions",),
    "survey.processes": ("workers.processes",),
    "survey.profiles": ("products.amplification", "ground.profile_table"),
    "survey.sections": ("products.sections",),
    "survey.simulate": ("simulation.files",),
    "survey.site": ("workers.site",),
    "survey.store": ("storage.store",),
    "survey.studies": ("products.studies",),
    "survey.workers": ("workers.pool",),
    "survey.zoning": ("products.zoning",),
}


class _OldPath(ModuleType):
    """Reads and writes go to the module that has the name now."""

    def _homes(self) -> list[ModuleType]:
        return [importlib.import_module(f".{new}", __package__) for new in MOVED[self.__name__[len(__package__) + 1 :]]]

    def _home_of(self, name: str) -> ModuleType:
        # Tools that walk sys.modules ask for __file__ and the like, which must not load anything.
        for home in [] if name.startswith("__") else self._homes():
            if hasattr(home, name):
                return home
        raise AttributeError(f"module '{self.__name__}' has no attribute '{name}'")

    def __getattr__(self, name: str) -> Any:
        if name == "__all__":
            return [known for known in dir(self) if not known.startswith("_")]
        return getattr(self._home_of(name), name)

    def __setattr__(self, name: str, value: Any) -> None:
        if name.startswith("__"):
            super().__setattr__(name, value)
        else:
            setattr(self._home_of(name), name, value)

    def __dir__(self) -> list[str]:
        return sorted({name for home in self._homes() for name in vars(home) if not name.startswith("__")})


def keep_old_paths(package: str) -> None:
    """Called by a package, while it is imported, for the modules that have left it."""
    for old in MOVED:
        parent, _, name = (path := f"{__package__}.{old}").rpartition(".")
        if parent == package:
            sys.modules[path] = module = _OldPath(path)
            module.__spec__ = ModuleSpec(path, None)
            setattr(sys.modules[package], name, module)
