"""An import hook that serves the names in ``names.py`` at their released paths, so that no other module has to."""

from __future__ import annotations

import importlib
import sys
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

from .names import MOVED_MODULES, MOVED_NAMES

_CORE = __name__.rsplit(".", 2)[0]  # the plugin's folder may have any name
_PACKAGES_LEFT = {path.rpartition(".")[0] for path in MOVED_MODULES}


def keep_released_names() -> None:
    """Install the hook, in the place of that of a plugin which has been reloaded."""
    others = [finder for finder in sys.meta_path if getattr(finder, "serves", None) != _CORE]
    sys.meta_path[:] = [_Finder(), *others]


def _core_module(path: str) -> ModuleType:
    return importlib.import_module(f"{_CORE}.{path}")


def _public_names(module: ModuleType) -> list[str]:
    return [name for name in vars(module) if not name.startswith("_")]


class _Finder:
    """Answers for the modules that are gone, and for those that have lost a name or a submodule."""

    serves = _CORE

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if not name.startswith(f"{_CORE}."):
            return None
        under_core = name.removeprefix(f"{_CORE}.")
        if under_core in MOVED_MODULES:
            loader: Any = _OldPathLoader(under_core)
            return ModuleSpec(name, loader)
        if under_core not in MOVED_NAMES and under_core not in _PACKAGES_LEFT:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec:
            loader = _RestoringLoader(spec.loader, under_core)
            spec.loader = loader
        return spec


class _OldPath(ModuleType):
    """Stands for a module that is gone. Reads and writes go to the module that has the name now."""

    def __init__(self, name: str, homes: list[ModuleType]) -> None:
        super().__init__(name)
        self.__homes__ = homes
        self.__all__ = [name for home in homes for name in _public_names(home)]

    def _home_of(self, name: str) -> ModuleType:
        if not name.startswith("__"):
            for home in self.__homes__:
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


class _OldPathLoader:
    def __init__(self, path: str) -> None:
        self._path = path

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _OldPath(spec.name, [_core_module(home) for home in MOVED_MODULES[self._path]])

    def exec_module(self, module: ModuleType) -> None:
        """Do nothing, since the module has no code of its own."""


class _RestoringLoader:
    """Loads a module as Python would, and then gives it back the names that have left it."""

    def __init__(self, loader: Any, path: str) -> None:
        self._loader = loader
        self._path = path

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: ModuleType) -> None:
        self._loader.exec_module(module)
        homes = {}
        for name, home in MOVED_NAMES.get(self._path, {}).items():
            class_name, _, member = name.rpartition(".")
            if class_name:
                setattr(getattr(module, class_name), member, _MovedMember(home, member))
            else:
                homes[name] = home

        def moved_name(name: str) -> Any:
            if name in homes:
                return getattr(_core_module(homes[name]), name)
            if name == "__all__":
                return [*_public_names(module), *homes]
            if f"{self._path}.{name}" in MOVED_MODULES:
                return _core_module(f"{self._path}.{name}")
            raise AttributeError(f"module '{module.__name__}' has no attribute '{name}'")

        vars(module)["__getattr__"] = moved_name


class _MovedMember:
    """A method or a property whose code is imported when it is first used."""

    def __init__(self, home: str, name: str) -> None:
        self._home = home
        self._name = name

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        return getattr(_core_module(self._home), self._name).__get__(instance, owner)
