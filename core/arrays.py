"""Names for the array types that the core passes around, and the one constant that all its intervals share."""

from __future__ import annotations

from typing import Any

from numpy.typing import NDArray

# The element type is documentation: numpy's stubs differ too much between versions to check it.
FloatArray = NDArray[Any]
ComplexArray = NDArray[Any]
IntArray = NDArray[Any]
BoolArray = NDArray[Any]

Z95 = 1.959964  # standard deviations to each side that hold 95% of a normal distribution
