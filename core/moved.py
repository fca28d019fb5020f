"""Released modules that now live elsewhere. Their old paths keep importing, and give the same objects."""

from __future__ import annotations

import importlib
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, Callable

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

    __homes__: list[ModuleType]

    def _home_of(self, name: str) -> ModuleType:
        for home in [] if name.startswith("__") else self.__homes__:
            if hasattr(home, name):
                return home
        raise AttributeError(f"module '{self.__name__}' has no attribute '{name}'")

    def __getattr__(self, name: str) -> Any:
        return getattr(self._home_of(name), name)

    def __setattr__(self, name: str, value: Any) -> None:
        if name.startswith("__"):
            super().__setattr__(name, value)
        else:
            setattr(self._home_of(name), name, value)

    def __dir__(self) -> list[str]:
        return self.__all__


class _Importer(MetaPathFinder, Loader):
    serves = __package__

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if _new_paths(name) else None

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        module = _OldPath(spec.name)
        module.__homes__ = [importlib.import_module(f".{new}", __package__) for new in _new_paths(spec.name)]
        module.__all__ = [name for home in module.__homes__ for name in vars(home) if not name.startswith("_")]
        return module

    def exec_module(self, module: ModuleType) -> None:
        """There is nothing to run."""


def _new_paths(name: str) -> tuple[str, ...]:
    return MOVED.get(name[len(__package__) + 1 :], ()) if name.startswith(f"{__package__}.") else ()


def keep_old_paths(package: str) -> Callable[[str], ModuleType]:
    """For a package that modules have left. Returns its ``__getattr__``, which finds them as attributes too."""
    others = [finder for finder in sys.meta_path if getattr(finder, "serves", None) != __package__]
    sys.meta_path[:] = [_Importer(), *others]  # in the place of that of a plugin which has been reloaded

    def old_module(name: str) -> ModuleType:
        if not _new_paths(f"{package}.{name}"):
            raise AttributeError(f"module '{package}' has no attribute '{name}'")
        return importlib.import_module(f"{package}.{name}")

    return old_module
