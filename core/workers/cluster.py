"""An executor on a Dask cluster, whose workers must have hvmap and see the records under the same paths."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from ..errors import InputError, MissingPackageError


@contextmanager
def cluster_executor(address: str) -> Iterator[Executor]:
    """Dask runs a site again elsewhere if its worker dies."""
    try:
        from distributed import Client
    except ImportError as error:
        raise MissingPackageError("A cluster needs Dask. Install it with: python -m pip install distributed") from error
    try:
        client = Client(address, timeout=20)
    except (OSError, ValueError) as error:
        raise InputError(f"{address}: no Dask scheduler answers there ({error}).") from error
    with client:
        yield client.get_executor(pure=False)
