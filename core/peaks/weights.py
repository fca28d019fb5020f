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

TABLE = Path(__file__).with_name("weights.txt")
DOUBTS = ("slight", "noise", "machine")
Lines = dict[str, tuple[list[float], list[float]]]


@lru_cache(maxsize=1)
def tables() -> dict[str, Lines]:
    found: dict[str, Lines] = {}
    for line in TABLE.read_text(encoding="utf-8").splitlines():
        if line.strip() and not line.startswith("#"):
            table, trait, *knots = line.split()
            values, points = zip(*(map(float, knot.split(":")) for knot in knots))
            found.setdefault(table, {})[trait] = list(values), list(points)
    return found


def log_odds(table: str, traits: Mapping[str, float]) -> float:
    """Past the ends of its line a trait's points stay level, and one that is not known earns none."""
    total = 0.0
    for trait, (values, points) in tables()[table].items():
        if (value := 1.0 if trait == "always" else traits.get(trait)) is not None:
            at = bisect(values, value)
            low, high = max(at - 1, 0), min(at, len(values) - 1)
            share = (value - values[low]) / (values[high] - values[low]) if high > low else 0.0
            total += points[low] + share * (points[high] - points[low])
    return total


def probability(table: str, traits: Mapping[str, float]) -> float:
    return (1 + math.tanh(log_odds(table, traits) / 2)) / 2


def doubts(traits: Mapping[str, float]) -> dict[str, float]:
    """The probability that a summit passes each test."""
    return {table: probability(table, traits) for table in DOUBTS}


def realness(traits: Mapping[str, float]) -> float:
    return math.prod(doubts(traits).values())
