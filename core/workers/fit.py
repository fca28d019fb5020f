"""One site's fit of its curve. This is the part of an inversion that runs in the workers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..inversion.fitting import fit_site
from ..inversion.target import Target
from ..storage.codec import encode
from .site import Outcome


@dataclass(frozen=True)
class FitTask:
    name: str
    target: Target

    def run(self) -> Outcome:
        """Never raises: one bad site must not stop a survey."""
        try:
            return Outcome(entry=encode(fit_site(self.target)))
        except Exception as error:
            return Outcome(error=f"{self.name}: an unexpected fault in hvmap; please report it ({error!r}).")

    def packed(self) -> list[Any]:
        """As JSON can hold it."""
        return [self.name, *(np.asarray(value).tolist() for value in vars(self.target).values())]

    @classmethod
    def unpacked(cls, values: list[Any]) -> FitTask:
        name, f0_hz, f0_error, *arrays = values
        return cls(name, Target(f0_hz, f0_error, *map(np.array, arrays)))
