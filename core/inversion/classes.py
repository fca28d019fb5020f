"""Site classes. A scheme is a table of classes and rules, of which the first that holds counts."""

from __future__ import annotations

import operator
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Z95, FloatArray
from ..errors import InputError
from ..tables.read import read_table
from ..tables.table import Table

QUANTITIES = ("vs30", "vs_tt", "vs_eq", "h800", "depth", "t0", "f0")
NO_CLASS = "none"
_RELATIONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_MOST_RULES = 100
Condition = tuple[str, str, float]


@dataclass(frozen=True)
class Scheme:
    name: str
    rules: tuple[tuple[str, tuple[Condition, ...]], ...]

    @property
    def classes(self) -> list[str]:
        """In the order of the rules, and then that of ground which no rule fits."""
        return list(dict.fromkeys([*(name for name, _ in self.rules), NO_CLASS]))

    @property
    def needs(self) -> set[str]:
        return {name for _, conditions in self.rules for name, _, _ in conditions}

    @property
    def by_period(self) -> bool:
        return self.needs <= {"t0", "f0"}

    def probabilities(self, draws: Mapping[str, FloatArray]) -> FloatArray:
        """Of each class, along a new first axis, from draws of the quantities along their last axis."""
        classes = self.classes
        found = np.full(np.broadcast(*draws.values(), 0).shape, classes.index(NO_CLASS))
        for name, conditions in reversed(self.rules):
            holds = np.ones(found.shape, bool)
            for quantity, relation, limit in conditions:
                holds &= _RELATIONS[relation](draws[quantity], limit)
            found[holds] = classes.index(name)
        return np.array([(found == number).mean(axis=-1) for number in range(len(classes))])

    def fields(self, probabilities: FloatArray) -> dict[str, Any]:
        order = np.argsort(-probabilities, kind="stable").tolist()
        listed = (f"{self.classes[i]} {probabilities[i]:.2f}" for i in order if probabilities[i] >= 0.005)
        return {
            "site_class": self.classes[order[0]],
            "class_prob": round(float(probabilities[order[0]]), 2),
            "class_all": ", ".join(listed),
        }


STIFF = {"t0": np.zeros(1), "f0": np.full(1, np.inf)}  # the draws for a flat curve


def period_draws(f0_hz: float, interval_hz: tuple[float, float], normal: FloatArray) -> dict[str, FloatArray]:
    """Each side of f0 has the spread of its own end of the interval."""
    below, above = abs(np.log(np.array(interval_hz) / f0_hz)) / Z95
    f0 = f0_hz * np.exp(normal * np.where(normal < 0, below, above))
    return {"f0": f0, "t0": 1 / f0}


@lru_cache(maxsize=16)
def named_scheme(name: str) -> Scheme:
    """One that comes with hvmap."""
    return Scheme(name, scheme_from(read_table(Path(__file__).with_name("schemes") / f"{name}.csv")).rules)


def scheme_from(table: Table) -> Scheme:
    """From the columns ``class`` and ``rule``, such as ``vs30 >= 180 and h800 > 30``, or ``otherwise``."""
    names, rules = table.values(table.column("class")), table.values(table.column("rule"))
    if table.problems:
        raise InputError(table.problems[min(table.problems)])
    if len(table) > _MOST_RULES:
        raise InputError(f"{table.name}: a scheme has at most {_MOST_RULES} rules.")
    found: list[tuple[str, tuple[Condition, ...]]] = []
    for index, (name, rule) in enumerate(zip(names, rules)):
        if name is None or rule is None:
            raise InputError(f"{table.where(index)} needs a class and a rule. The last rule may be: otherwise")
        if found and not found[-1][1]:
            raise InputError(f"{table.where(index)} can never hold, since it comes after 'otherwise'.")
        found.append((str(name), _conditions(str(rule), table.where(index))))
    if not found or not found[0][1]:
        raise InputError(f"{table.name} has no rule, such as vs30 >= 180.")
    return Scheme(table.name, tuple(found))


def _conditions(rule: str, where: str) -> tuple[Condition, ...]:
    text = " ".join(rule.lower().replace("≥", ">=").replace("≤", "<=").split())
    text = re.sub(r"([\d.,]+) *<(=?) *([a-z]\w*) *<", r"\3 >\2 \1 and \3 <", text)
    found = []
    for part in () if text == "otherwise" else re.split(r"\s+and\s+", text):
        if not (match := re.fullmatch(r"(\w+) *([<>]=?) *(\d+\.?\d*|\.\d+|\d+,\d\d?)", part)):
            raise InputError(
                f"{where}: '{part[:60]}' is not like vs30 >= 180. Join conditions with 'and'; give no unit."
            )
        if match[1] not in QUANTITIES:
            raise InputError(f"{where}: '{match[1][:30]}' is none of {', '.join(QUANTITIES)}.")
        limit = float(match[3].replace(",", "."))
        if match[1].startswith("vs") and 0 < limit < 30:
            raise InputError(f"{where}: {match[3]} m/s is no limit for {match[1]}. Give m/s, without a thousands mark.")
        found.append((match[1], match[2], limit))
    return tuple(found)
