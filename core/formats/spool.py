"""Samples that wait in a temporary file, so that a long record need not fit in memory."""

from __future__ import annotations

import tempfile
import weakref
from collections.abc import Iterator, Sequence
from typing import Any, Callable

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from ..arrays import FloatArray
from ..errors import OutputError

STRETCH = 1 << 20  # samples that are in memory at a time


class Spool:
    """The file. It goes when the last samples in it do."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def kept(self, samples: FloatArray) -> Any:
        """What stands in for the samples."""
        at = self._file.seek(0, 2)
        try:
            self._file.write(np.ascontiguousarray(samples).data)
            self._file.flush()
        except OSError as error:
            raise OutputError(f"This long record needs room in {tempfile.gettempdir()} ({error}).") from error
        return Spooled(self, samples.dtype, [(at, len(samples))])

    def read_into(self, samples: FloatArray, at: int) -> None:
        self._file.seek(at)
        self._file.readinto(samples.view(np.uint8).data)


class Spooled(NDArrayOperatorsMixin):
    """Like an array of one dimension. Slicing reads nothing; whatever else numpy does with it reads all of it."""

    def __init__(self, spool: Spool, dtype: Any, extents: list[tuple[int, int]]) -> None:
        self.spool, self.dtype, self.extents = spool, dtype, extents  # each a place in bytes, and a count
        self._count = sum(count for _, count in extents)

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, key: Any) -> Any:
        wanted = range(len(self))[key]
        if isinstance(wanted, int):
            return np.asarray(self[wanted : wanted + 1])[0]
        if wanted.step != 1:
            return np.array([self[index] for index in wanted], self.dtype)
        extents, passed = [], 0
        for at, count in self.extents:
            first, last = max(wanted.start - passed, 0), min(wanted.stop - passed, count)
            extents += [(at + first * self.dtype.itemsize, last - first)] * (last > first)
            passed += count
        return Spooled(self.spool, self.dtype, extents)

    def __array__(self, dtype: Any = None, copy: Any = None) -> FloatArray:
        samples, passed = np.empty(len(self), self.dtype), 0
        for at, count in self.extents:
            self.spool.read_into(samples[passed : (passed := passed + count)], at)
        return samples.astype(dtype or self.dtype, copy=False)

    def __array_ufunc__(self, function: Any, method: str, *inputs: Any, **options: Any) -> Any:
        return getattr(function, method)(*(np.asarray(x) if isinstance(x, Spooled) else x for x in inputs), **options)


def stretches(samples: Any, size: int = STRETCH) -> Iterator[FloatArray]:
    """An array whole, and spooled samples so many at a time."""
    size = size if isinstance(samples, Spooled) else max(1, len(samples))
    return (np.asarray(samples[first : first + size]) for first in range(0, len(samples), size))


def joined(parts: Sequence[Any]) -> Any:
    """One after another. Spooled samples of one type stay where they are."""
    if len(parts) == 1:
        return parts[0]
    if all(isinstance(p, Spooled) and (p.spool, p.dtype) == (parts[0].spool, parts[0].dtype) for p in parts):
        return Spooled(parts[0].spool, parts[0].dtype, [extent for part in parts for extent in part.extents])
    return np.concatenate([np.asarray(part) for part in parts])


def changed(samples: Any, change: Callable[[FloatArray], FloatArray]) -> Any:
    """With a change that is made to each sample by itself."""
    if not isinstance(samples, Spooled) or not len(samples):
        return change(np.asarray(samples))
    return joined([samples.spool.kept(change(part)) for part in stretches(samples)])
