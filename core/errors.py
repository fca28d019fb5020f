"""Errors whose text is meant for the user, as it stands."""

from __future__ import annotations

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

# What a stock QGIS may lack: each module's name on PyPI, and what it is for.
OPTIONAL_PACKAGES = {
    "obspy": ("obspy", "miniSEED, GCF and other loggers' records, the demo, and simulations"),
    "pymseed": ("pymseed", "miniSEED 3 records, and quicker reading of miniSEED 2"),
    "sklearn": ("scikit-learn", "zones by clustering"),
    "openpyxl": ("openpyxl", "site tables in xlsx files"),
    "shapely": ("shapely", "zones, boundaries, contours and line layers"),
}


class HvmapError(Exception):
    """Something is wrong that the user can put right. The text names the file or the setting, and says how.

    Every error that hvmap raises on purpose is one of these. Any other exception is a fault of hvmap's.

    Examples
    --------
    >>> import hvmap
    >>> try:
    ...     hvmap.analyse("site.hv", window_lenght=40)
    ... except hvmap.HvmapError as error:
    ...     print(error)
    There is no setting 'window_lenght'. Did you mean window_length?
    """


class InputError(HvmapError):
    """A file, table or layer cannot be used."""


class SettingError(HvmapError):
    """A setting is unknown, or its value is not allowed."""


class OutputError(HvmapError):
    """A result cannot be written."""


class BusyError(OutputError):
    """Another run is at work in the folder."""


class MissingPackageError(HvmapError):
    """A Python package is needed for this job.

    If the plugin's package dialog can install it, ``need`` says in one short sentence which it is, and what for.
    """

    def __init__(self, *message: object, need: str = "") -> None:
        super().__init__(*message)
        self.need = need


class Cancelled(HvmapError):
    """The user stopped the work."""


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Put the name of a file or row in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from error
    except OSError as error:
        raise InputError(f"{source}: cannot be read ({error.strerror or error}).") from error


def pinned(package: str) -> str:
    """Write a requirement for the installed version of a package.

    A distribution's own suffix, as in 3.10.9+dfsg1, is in no index, and is left off.
    """
    release, _, _ = importlib.import_module(package).__version__.partition("+")
    return f"{package}=={release}"


def require(package: str, purpose: str) -> ModuleType:
    """Import an optional package, or say what it is needed for and how to get it."""
    try:
        return importlib.import_module(package)
    except ImportError as error:
        pins = " ".join(map(pinned, ("numpy", "scipy")))
        name, _ = OPTIONAL_PACKAGES[package]
        need = f"The Python package {name} is needed to {purpose}"
        raise MissingPackageError(
            f"{need} ({error}). In QGIS, choose 'Install packages' in the plugin's menu. "
            f"Elsewhere, run: python -m pip install {name} {pins}",
            need=f"{need}.",
        ) from error
