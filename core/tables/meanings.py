"""How well a column's title fits each role."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

from ..formats.headings import NUMERAL, heading


@dataclass(frozen=True)
class Role:
    """``names`` are in order of preference: alternatives of concepts that must all be there. ``harmless`` may be."""

    label: str
    names: tuple[str, ...]
    harmless: str = ""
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
    """A lower ``rank`` is better. ``strange`` are the words that are not understood."""

    rank: int
    strange: tuple[str, ...] = ()


@lru_cache(maxsize=16_384)
def fit_of(title: str, role: Role) -> Fit | None:
    """None where the title is that of something else.

    >>> fit_of("Depth to bedrock (ft)", ROLES["depth"]), fit_of("Depth (total)", ROLES["depth"])
    (Fit(rank=0, strange=()), None)
    """
    found = heading(title)
    outside = {word.concept for word in found.words if not word.bracketed}
    doubtful = None
    for rank, names in enumerate(role.names):
        for needed in (set(name.split("+")) for name in names.split("|")):
            if not (needed <= found.concepts and needed & outside):
                continue
            rest = found.besides(needed | set(role.harmless.split()), role.kind)
            if not rest:
                return Fit(rank)
            may_be = all(word.bracketed or word.is_unit for word in rest) or {"depth", "bedrock"} <= needed
            if may_be and not _ANOTHER_QUANTITY & {word.concept for word in rest}:
                doubtful = doubtful or Fit(rank, tuple(word.text for word in rest))
    return doubtful
