"""Site classes. A scheme is a table of classes and rules, of which the first that holds counts."""

from __future__ import annotations

import operator
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from ..arrays import Z95, FloatArray
from ..errors import InputError
from ..tables.read import read_table
from ..tables.table import Row, Table

QUANTITIES = ("vs30", "vs_tt", "vs_eq", "h800", "depth", "t0", "f0")
NO_CLASS = "none"
STIFF = {"t0": np.zeros(1), "f0": np.full(1, np.inf)}  # the draws for a flat curve

_RELATIONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_MOST_RULES = 100
_LEAST_LISTED_PROBABILITY = 0.005  # a smaller one would be written as 0.00
_LOWEST_VS_LIMIT = 30  # m/s: a lower one is in km/s, or has a thousands mark

# The start of a range, as in "180 <= vs30 < 360", up to its second "<".
_RANGE = re.compile(r"(?P<low>[\d.,]+) *<(?P<equal>=?) *(?P<quantity>[a-z]\w*) *<")
_CONDITION = re.compile(r"(?P<quantity>\w+) *(?P<relation>[<>]=?) *(?P<limit>\d+\.?\d*|\.\d+|\d+,\d\d?)")

Condition = tuple[str, str, float]  # a quantity, a relation and a limit, as in vs30 >= 180
Rule = tuple[str, tuple[Condition, ...]]  # a class, and the conditions that must all hold; "otherwise" has none


@dataclass(frozen=True)
class Scheme:
    """A scheme of site classes: its rules, in the order in which they are tried."""

    name: str
    rules: tuple[Rule, ...]

    @property
    def classes(self) -> list[str]:
        """The classes in the order of the rules, and then that of ground which no rule fits."""
        names = [name for name, _ in self.rules]
        return list(dict.fromkeys([*names, NO_CLASS]))

    @property
    def needs(self) -> set[str]:
        """The quantities that the rules compare."""
        return {quantity for _, conditions in self.rules for quantity, _, _ in conditions}

    @property
    def by_period(self) -> bool:
        """Whether the H/V peak alone decides, so that no inversion is needed."""
        return self.needs <= {"t0", "f0"}

    def probabilities(self, draws: Mapping[str, FloatArray]) -> FloatArray:
        """Compute each class's probability, along a new first axis, from draws of the quantities along their last."""
        classes = self.classes
        shape = np.broadcast(*draws.values(), 0).shape
        drawn_class = np.full(shape, classes.index(NO_CLASS))
        for name, conditions in reversed(self.rules):  # so that an earlier rule overwrites a later one
            holds = np.ones(shape, bool)
            for quantity, relation, limit in conditions:
                holds &= _RELATIONS[relation](draws[quantity], limit)
            drawn_class[holds] = classes.index(name)
        return np.array([(drawn_class == number).mean(axis=-1) for number in range(len(classes))])

    def fields(self, probabilities: FloatArray) -> Row:
        """Sum up the probabilities of one site's classes as its output fields."""
        classes = self.classes
        ranking = np.argsort(-probabilities, kind="stable").tolist()
        best = ranking[0]
        possible = [number for number in ranking if probabilities[number] >= _LEAST_LISTED_PROBABILITY]
        return {
            "site_class": classes[best],
            "class_prob": round(float(probabilities[best]), 2),
            "class_all": ", ".join(f"{classes[number]} {probabilities[number]:.2f}" for number in possible),
        }


def period_draws(f0_hz: float, interval_hz: tuple[float, float], normal: FloatArray) -> dict[str, FloatArray]:
    """Turn standard normal numbers into draws of f0 and t0. Each side has the spread of its end of the 95% interval."""
    below, above = abs(np.log(np.array(interval_hz) / f0_hz)) / Z95
    f0 = f0_hz * np.exp(normal * np.where(normal < 0, below, above))
    return {"f0": f0, "t0": 1 / f0}


@lru_cache(maxsize=16)
def named_scheme(name: str) -> Scheme:
    """Read one of the schemes that come with hvmap."""
    table = read_table(Path(__file__).with_name("schemes") / f"{name}.csv")
    return replace(scheme_from(table), name=name)


def scheme_from(table: Table) -> Scheme:
    """Read a scheme from the columns ``class`` and ``rule``, such as ``vs30 >= 180 and h800 > 30`` or ``otherwise``."""
    names = table.values(table.column("class"))
    texts = table.values(table.column("rule"))
    if table.problems:
        raise InputError(table.problems[min(table.problems)])
    if len(table) > _MOST_RULES:
        raise InputError(f"{table.name}: a scheme has at most {_MOST_RULES} rules.")

    rules: list[Rule] = []
    after_otherwise = False
    for index, (name, text) in enumerate(zip(names, texts)):
        where = table.where(index)
        if name is None or text is None:
            raise InputError(f"{where} needs a class and a rule. The last rule may be: otherwise")
        if after_otherwise:
            raise InputError(f"{where} can never hold, since it comes after 'otherwise'.")
        conditions = _read_conditions(str(text), where)
        rules.append((str(name), conditions))
        after_otherwise = not conditions
    if not any(conditions for _, conditions in rules):
        raise InputError(f"{table.name} has no rule, such as vs30 >= 180.")
    return Scheme(table.name, tuple(rules))


def _read_conditions(text: str, where: str) -> tuple[Condition, ...]:
    """Read the text of a rule. A range, such as ``180 <= vs30 < 360``, is two conditions."""
    text = " ".join(text.lower().replace("≥", ">=").replace("≤", "<=").split())
    if text == "otherwise":
        return ()
    text = _RANGE.sub(r"\g<quantity> >\g<equal> \g<low> and \g<quantity> <", text)
    return tuple(_read_condition(part, where) for part in re.split(r"\s+and\s+", text))


def _read_condition(text: str, where: str) -> Condition:
    """Read one comparison, whose limit may have a decimal comma."""
    match = _CONDITION.fullmatch(text)
    if not match:
        raise InputError(f"{where}: '{text[:60]}' is not like vs30 >= 180. Join conditions with 'and'; give no unit.")
    quantity = match["quantity"]
    if quantity not in QUANTITIES:
        raise InputError(f"{where}: '{quantity[:30]}' is none of {', '.join(QUANTITIES)}.")
    limit = float(match["limit"].replace(",", "."))
    if quantity.startswith("vs") and 0 < limit < _LOWEST_VS_LIMIT:
        raise InputError(
            f"{where}: {match['limit']} m/s is no limit for {quantity}. Give m/s, without a thousands mark."
        )
    return quantity, match["relation"], limit
