"""How well a column's title fits each role."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from ..formats.headings import NUMERAL, Word, heading


@dataclass(frozen=True)
class Role:
    """A use of a column, and the concepts in a title that mark it (see ``formats/vocabulary.py``).

    ``names`` are in order of preference. Within one, ``|`` separates alternatives, and ``+`` joins concepts that must
    all be there: ``"peak+frequency|f0"`` fits both "Peak frequency" and "F0".
    """

    label: str  # for messages
    names: tuple[str, ...]
    harmless: str = ""  # further concepts that the title may have, separated by spaces
    kind: str = ""  # of its unit


_GRID = f"coordinate crs site {NUMERAL} n s e local"
_DEGREES = f"coordinate crs site {NUMERAL}"
_OF_A_PEAK = "peak hv frequency f0 f mean site revised"
ROLES = {
    "id": Role("site names", ("site", "name|place|borehole", "number"), "name number place borehole site"),
    "file": Role("files", ("file", "record"), "record hv raw name"),
    "longitude": Role("longitude", ("longitude",), f"{_DEGREES} east west e w o x b d", "angle"),
    "latitude": Role("latitude", ("latitude",), f"{_DEGREES} north south n s y g k", "angle"),
    "x": Role("x", ("x|east", "e+crs|e+coordinate", "e"), f"{_GRID} east", "length"),
    "y": Role("y", ("y|north", "n+crs|n+coordinate", "n"), f"{_GRID} north", "length"),
    "elevation": Role("elevation", ("elevation", "z"), "ground crs coordinate site z", "length"),
    "f0": Role("f0", ("f0", "peak+frequency|peak+f|hv+frequency", "f0+ip", "frequency"), _OF_A_PEAK, "frequency"),
    "period": Role("the period", ("t0|peak+period|period+s|t+s|period",), "peak hv period t0 t mean site", "time"),
    "a0": Role("A0", ("a0|hv+amplitude|peak+amplitude",), "peak hv amplitude a0 mean"),
    "f0_error": Role("the error of f0", ("f0+scatter|f0+error", "error"), "frequency", "frequency"),
    "depth": Role(
        "the depth to bedrock",
        ("depth+bedrock|depth+sediment|thickness+sediment", "depth|thickness|bedrock", "h"),
        "drilled h z bedrock layer revised ground",
        "length",
    ),
    "quality": Role("the quality", ("quality",), "peak hv site record"),
}
LAYER_ROLES = {
    "thickness": Role("thickness", ("thickness|h",), "layer h", "length"),
    "vs": Role("Vs", ("vs",), "layer mean", "velocity"),
    "vp": Role("Vp", ("vp",), "layer mean", "velocity"),
    "density": Role("density", ("density|unit+weight",), "layer mean bulk", "density"),
    "q": Role("Q", ("qs", "q")),
}
_ANOTHER_QUANTITY = {"other", "min", "scatter", "error", "elevation"}


@dataclass(frozen=True)
class Fit:
    """How well a title fits a role. A lower ``rank`` is better. ``strange`` are the words that are not understood."""

    rank: int
    strange: tuple[str, ...] = ()


@lru_cache(maxsize=16_384)
def fit_of(title: str, role: Role) -> Fit | None:
    """Judge how well a title fits a role. Give None if it is the title of something else.

    >>> fit_of("Depth to bedrock (ft)", ROLES["depth"]), fit_of("Depth (total)", ROLES["depth"])
    (Fit(rank=0, strange=()), None)
    """
    found = heading(title)
    outside_brackets = {word.concept for word in found.words if not word.bracketed}
    doubtful = None
    for rank, needed in _ranked_concepts(role):
        if not (needed <= found.concepts and needed & outside_brackets):
            continue
        other_words = found.besides(needed | set(role.harmless.split()), role.kind)
        if not other_words:
            return Fit(rank)
        if doubtful is None and _may_only_qualify(other_words, needed):
            doubtful = Fit(rank, strange=tuple(word.text for word in other_words))
    return doubtful


def _ranked_concepts(role: Role) -> Iterator[tuple[int, set[str]]]:
    """Yield each set of concepts that names a role, with its rank."""
    for rank, alternatives in enumerate(role.names):
        for alternative in alternatives.split("|"):
            yield rank, set(alternative.split("+"))


def _may_only_qualify(other_words: list[Word], needed: set[str]) -> bool:
    """Tell whether a title may still have a role, in spite of words that do not belong to it."""
    if any(word.concept in _ANOTHER_QUANTITY for word in other_words):
        return False
    return {"depth", "bedrock"} <= needed or all(word.bracketed or word.is_unit for word in other_words)
