"""The search for the model that best fits a site's data under the generic prior."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray
from .model import GAIN, SHIFT, SIZE, SOIL, VELOCITIES
from .prior import SitePrior
from .terms import Term

_START_SCATTER = 0.8  # of the starting models, as a share of the prior's
_STARTS_FOLLOWED = 3

_FIRST_DAMPING = 0.3
_TRIES_PER_STEP = 5  # each with more damping than the last
_LONGEST_STEP = 0.7  # in any one place of the model
_LEAST_GAIN = 0.3  # a step that lowers the cost by less is the last


class _Candidate(NamedTuple):
    model: FloatArray
    cost: float


class Search:
    """Levenberg and Marquardt's method, on the sum of some terms' squared residuals and the prior's."""

    def __init__(self, prior: SitePrior, terms: Sequence[Term]) -> None:
        self._terms = terms
        self._mean = prior.mean
        self._covariance = prior.basis @ prior.basis.T + prior.departure
        self._precision = np.linalg.inv(self._covariance)

    def starting_models(self, count: int) -> FloatArray:
        """Draw the generic model, and then others of its scale but of other shapes. They are always the same."""
        normal = np.random.default_rng(0).standard_normal((count, SIZE))
        offsets = _START_SCATTER * normal @ np.linalg.cholesky(self._covariance).T
        offsets[:, VELOCITIES] -= offsets[:, SOIL].mean(axis=1, keepdims=True)
        offsets[:, [GAIN, SHIFT]] = 0
        offsets[0] = 0
        return self._mean + offsets

    def best_model(self, starts: FloatArray, most_steps: int) -> FloatArray:
        """Take a few steps from the first start and from the most promising others, and go on with the winner."""
        first, others = starts[0], starts[1:]
        ranking = np.argsort([self._cost(start) for start in others], kind="stable")
        promising = others[ranking[: _STARTS_FOLLOWED - 1]]
        candidates = [self._descend(start, most_steps // 4) for start in (first, *promising)]
        winner = min(candidates, key=lambda candidate: candidate.cost)
        return self._descend(winner.model, most_steps).model

    def _cost(self, model: FloatArray) -> float:
        of_data = sum(np.sum(term.residuals(model) ** 2) for term in self._terms)
        offset = model - self._mean
        return float(of_data + offset @ self._precision @ offset)

    def _descend(self, start: FloatArray, most_steps: int) -> _Candidate:
        """Step downhill until that gains little or nothing."""
        current = _Candidate(start, self._cost(start))
        damping = _FIRST_DAMPING
        for _ in range(most_steps):
            better, damping = self._step(current, damping)
            if better is None:
                break
            gain = current.cost - better.cost
            current = better
            if gain < _LEAST_GAIN:
                break
        return current

    def _step(self, current: _Candidate, damping: float) -> tuple[_Candidate | None, float]:
        """Look for a better model nearby. Return it, or None if there is none, and the damping for the next step."""
        parts = [term.linearised(current.model) for term in self._terms]
        residuals = np.concatenate([part.residuals for part in parts])
        jacobian = np.concatenate([part.jacobian for part in parts])
        downhill = jacobian.T @ residuals - self._precision @ (current.model - self._mean)
        for _ in range(_TRIES_PER_STEP):
            step = np.linalg.solve(jacobian.T @ jacobian + (1 + damping) * self._precision, downhill)
            model = current.model + step / max(1, abs(step).max() / _LONGEST_STEP)
            cost = self._cost(model)
            if cost < current.cost:
                return _Candidate(model, cost), damping / 4
            damping = 6 * damping + 2
        return None, damping
