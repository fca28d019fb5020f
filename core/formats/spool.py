"""Samples that wait in a temporary file, so that a long record need not fit in memory."""

from __future__ import annotations

import os
import tempfile
import weakref
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, Callable, NamedTuple, Union

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from ..arrays import RealArray
from ..errors import OutputError

if TYPE_CHECKING:
    from numpy.typing import DTypeLike

STRETCH = 1 << 20  # samples that are in memory at a time


class Extent(NamedTuple):
    """Samples that lie one after another in a spool."""

    offset_bytes: int
    n_samples: int


class Spool:
    """A temporary file of samples. It is deleted when the last samples in it are."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def kept(self, samples: Samples) -> Spooled:
        """Write samples to the end of the file, and return what stands in for them."""
        offset_bytes = self._file.seek(0, os.SEEK_END)
        try:
            self._file.write(np.ascontiguousarray(samples).data)
            self._file.flush()
        except OSError as error:
            raise OutputError(f"This long record needs room in {tempfile.gettempdir()} ({error}).") from error
        return Spooled(self, samples.dtype, [Extent(offset_bytes, len(samples))])

    def read_into(self, samples: RealArray, offset_bytes: int) -> None:
        """Fill an array from a place in the file."""
        self._file.seek(offset_bytes)
        self._file.readinto(samples.view(np.uint8).data)


class Spooled(NDArrayOperatorsMixin):
    """Samples in a spool, which act like an array of one dimension.

    Slicing reads nothing; whatever else numpy does with them reads them all.
    """

    def __init__(self, spool: Spool, dtype: np.dtype[Any], extents: list[Extent]) -> None:
        self.spool = spool
        self.dtype = dtype
        self.extents = extents
        self._n_samples = sum(extent.n_samples for extent in extents)

    def __len__(self) -> int:
        return self._n_samples

    def __getitem__(self, key: int | slice) -> Any:
        """Give a number for an index, spooled samples for a plain slice, and an array for a slice with a step."""
        wanted = range(len(self))[key]
        if isinstance(wanted, int):
            return np.asarray(self._between(wanted, wanted + 1))[0]
        if wanted.step != 1:
            return np.array([self[index] for index in wanted], self.dtype)
        return self._between(wanted.start, wanted.stop)

    def _between(self, start: int, stop: int) -> Spooled:
        extents = []
        passed = 0
        for offset_bytes, n_samples in self.extents:
            first = max(start - passed, 0)
            end = min(stop - passed, n_samples)
            if end > first:
                extents.append(Extent(offset_bytes + first * self.dtype.itemsize, end - first))
            passed += n_samples
        return Spooled(self.spool, self.dtype, extents)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> RealArray:
        samples = np.empty(len(self), self.dtype)
        passed = 0
        for offset_bytes, n_samples in self.extents:
            self.spool.read_into(samples[passed : passed + n_samples], offset_bytes)
            passed += n_samples
        return samples.astype(dtype or self.dtype, copy=False)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **kwargs: Any) -> Any:
        arrays = [np.asarray(one) if isinstance(one, Spooled) else one for one in inputs]
        return getattr(ufunc, method)(*arrays, **kwargs)


Samples = Union[RealArray, Spooled]


def stretches(samples: Samples, size: int = STRETCH) -> Iterator[RealArray]:
    """Give spooled samples so many at a time, and an array whole."""
    if not isinstance(samples, Spooled):
        size = max(1, len(samples))
    for first in range(0, len(samples), size):
        yield np.asarray(samples[first : first + size])


def joined(parts: Sequence[Samples]) -> Samples:
    """Put samples one after another. Those of one type in one spool stay where they are."""
    if len(parts) == 1:
        return parts[0]
    spooled = [part for part in parts if isinstance(part, Spooled)]
    if len(spooled) == len(parts):
        spool, dtype = spooled[0].spool, spooled[0].dtype
        if all(part.spool is spool and part.dtype == dtype for part in spooled):
            return Spooled(spool, dtype, [extent for part in spooled for extent in part.extents])
    return np.concatenate([np.asarray(part) for part in parts])


def changed(samples: Samples, change: Callable[[RealArray], RealArray]) -> Samples:
    """Apply a change that is made to each sample by itself. Spooled samples stay spooled."""
    if not isinstance(samples, Spooled) or not len(samples):
        return change(np.asarray(samples))
    return joined([samples.spool.kept(change(part)) for part in stretches(samples)])
