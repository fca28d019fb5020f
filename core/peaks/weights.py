"""The fitted weights: for each trait of a summit, the points that it earns along a broken line.

The points of a table sum to log-odds. A summit is real if it passes three tests: that it is not ``slight``, not
``noise`` and not a ``machine``. ``hidden`` says whether the low-frequency noise below a peak hides a taller one.
"""

from __future__ import annotations

import math
from bisect import bisect
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

TABLE = Path(__file__).with_name("weights.txt")

# The names of the tables in that file.
SLIGHT = "slight"
NOISE = "noise"
MACHINE = "machine"
HIDDEN = "hidden"
DOUBTS = (SLIGHT, NOISE, MACHINE)


class BrokenLine(NamedTuple):
    """The points that a trait earns at each of some rising values."""

    values: list[float]
    points: list[float]

    def points_at(self, value: float) -> float:
        """Interpolate between the knots. Past the ends of the line, the points stay level."""
        values, points = self
        above = bisect(values, value)
        if above == 0:
            return points[0]
        if above == len(values):
            return points[-1]
        below = above - 1
        share = (value - values[below]) / (values[above] - values[below])
        return points[below] + share * (points[above] - points[below])


@lru_cache(maxsize=1)
def tables() -> dict[str, dict[str, BrokenLine]]:
    """Read the lines, by table and then by trait."""
    found: dict[str, dict[str, BrokenLine]] = {}
    for row in TABLE.read_text(encoding="utf-8").splitlines():
        if not row.strip() or row.startswith("#"):
            continue
        table, trait, *knots = row.split()
        pairs = [knot.split(":") for knot in knots]
        line = BrokenLine([float(value) for value, _ in pairs], [float(points) for _, points in pairs])
        found.setdefault(table, {})[trait] = line
    return found


def log_odds(table: str, traits: Mapping[str, float]) -> float:
    """Sum the points that some traits earn in a table. A trait that is not known earns none."""
    total = 0.0
    for trait, line in tables()[table].items():
        value = 1.0 if trait == "always" else traits.get(trait)
        if value is not None:
            total += line.points_at(value)
    return total


def probability(table: str, traits: Mapping[str, float]) -> float:
    """Turn a table's log-odds into a probability, by a form of the logistic function that cannot overflow."""
    return (1 + math.tanh(log_odds(table, traits) / 2)) / 2


def passing_probabilities(traits: Mapping[str, float]) -> dict[str, float]:
    """Give the probability that a summit passes each of the three tests."""
    return {table: probability(table, traits) for table in DOUBTS}


def realness(traits: Mapping[str, float]) -> float:
    """Give the probability that a summit passes all three tests, and so is a peak of the ground."""
    return math.prod(passing_probabilities(traits).values())
