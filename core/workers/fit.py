"""One site's fit of its curve. This is the part of an inversion that runs in the workers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..inversion.fitting import fit_site
from ..inversion.target import Target
from ..storage.codec import encode
from .job import Outcome, unexpected_fault


@dataclass(frozen=True)
class FitTask:
    """The job of fitting one site. Its entry is the encoded ``Fit``."""

    name: str
    target: Target

    def run(self) -> Outcome[tuple[str, bytes]]:
        try:
            return Outcome(entry=encode(fit_site(self.target)))
        except Exception as error:
            return Outcome(error=unexpected_fault(self.name, error))

    def packed(self) -> dict[str, Any]:
        target = {name: np.asarray(value).tolist() for name, value in vars(self.target).items()}
        return {"name": self.name, "target": target}

    @classmethod
    def unpacked(cls, values: dict[str, Any]) -> FitTask:
        target = dict(values["target"])
        for name, value in target.items():
            if isinstance(value, list):
                target[name] = np.array(value)
        return cls(values["name"], Target(**target))

    def entry_of(self, texts: Sequence[str], arrays: bytes) -> tuple[str, bytes]:
        return texts[0], arrays
