"""One reading of a column's title, for tables, curves and records: its quantity, its unit and what qualifies it."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import lru_cache

from .vocabulary import CONCEPT_OF, UNITS

NUMERAL = "#"
_UNIT_WORDS = {word for units in UNITS.values() for word in units}
_SHORT_PIECES = {"id", "no", "nr", "to", "f0", "a0", "t0", "hz", "ft", "km", "dd", "hv", "gk", "ip", "sd", "vs", "vp"}
_LETTERS = set("xyzenmswf")
_SPELLINGS = (
    (r"\bh ?/ ?v(sr)?\b", "hv"),
    (r"\b([ftaq]) (0|o)\b", r"\g<1>0"),
    (r"\b([abs])\.([gsln])\.([lms])\.?", r"\1\2\3"),
    (r"(utm|zone) ?(\d\d?) ?[c-x]\b", r"\1 \2"),
    (r"(?<!\d)\bn°", " no "),
    (r"\b([kcmunμ]?m|ft|feet|in|rad|1)(?: ?/ ?| per )(?:s|sec|seg|det|sn)(?:\^?(2)|\b)", r"\1/s\2"),
    (r"\b([kc]?m|ft)[ .·](?:s\^?-1|s)\b", r"\1/s"),
    (r"\b(k?g|gr|t|kn|mg|lb)[ /]*(c?m|ft)\^?-?3", r"\1/\g<2>3"),
    (r"\b(feet|gr)/", lambda found: "ft/" if found[1] == "feet" else "g/"),
    (r"米/秒", " m/s "),
    (r"\(['′’]\)", "(ft)"),
    (r"°", " deg "),
    (r"%", " percent "),
)


@dataclass(frozen=True)
class Word:
    """``concept`` is the English sense of ``text``, or the text itself."""

    text: str
    concept: str
    bracketed: bool

    @property
    def is_unit(self) -> bool:
        return self.text in _UNIT_WORDS


@dataclass(frozen=True)
class Heading:
    words: tuple[Word, ...]

    @property
    def concepts(self) -> frozenset[str]:
        return frozenset(word.concept for word in self.words)

    def unit(self, kind: str) -> tuple[str, float] | None:
        """The last word that is a unit of that kind, and its size in hvmap's own unit."""
        sizes = UNITS.get(kind, {})
        return next(((word.text, sizes[word.text]) for word in reversed(self.words) if word.text in sizes), None)

    def besides(self, concepts: Collection[str], kind: str = "") -> list[Word]:
        """The words that are none of those concepts, and no unit of that kind."""
        return [word for word in self.words if word.concept not in concepts and word.text not in UNITS.get(kind, {})]


def folded(text: str) -> str:
    """Lower case, without accents or typographic forms."""
    text = unicodedata.normalize("NFKD", text).lower().replace("ı", "i").replace("−", "-")
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", text))


@lru_cache(maxsize=4096)
def heading(title: str) -> Heading:
    """
    >>> found = heading("Profundidad a la roca (pies)")
    >>> sorted(found.concepts), found.unit("length")
    (['bedrock', 'depth', 'pies'], ('pies', 0.3048))
    """
    text = folded(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", title[:200].replace("º", "°"))).replace("_", " ")
    for pattern, spelling in _SPELLINGS:
        text = re.sub(pattern, spelling, text)
    outside, _, inside = re.sub(r"[\[{【]", "(", text).lstrip("( ").partition("(")
    words = []
    for part, bracketed in ((outside, False), (inside, True)):
        for token in re.findall(r"[\w/]+", part):
            for piece in [token] if token in _UNIT_WORDS else filter(None, token.split("/")):
                words += [Word(one, _concept(one), bracketed) for one in _pieces(piece, True) or (piece,)]
    return Heading(tuple(word for word in words if word.concept))


def are_units(cells: Iterable[str]) -> bool:
    """Whether the cells that are filled are all units, in brackets or bare."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    return bool(filled) and all(
        re.fullmatch(r"[(\[].*[)\]]", cell) or (heading(cell).words and all(w.is_unit for w in heading(cell).words))
        for cell in filled
    )


def _concept(word: str) -> str:
    return NUMERAL if word.isdecimal() else CONCEPT_OF.get(word, word)


def _is_word(text: str) -> bool:
    return text in CONCEPT_OF or text in _UNIT_WORDS or text.isdecimal()


@lru_cache(maxsize=4096)
def _pieces(token: str, first: bool) -> tuple[str, ...] | None:
    """Known words that were run together, as in ``depthtobedrock``, ``utmx`` or 基岩埋深."""
    if (first and _is_word(token)) or len(token) > 40:
        return (token,)
    if token in _LETTERS:
        return (token,)
    for end in range(len(token), 0, -1):
        head = token[:end]
        long_enough = end > 2 or not head.isascii() or head.isdecimal()
        if head in _SHORT_PIECES or (long_enough and _is_word(head)) or (first and head in ("x", "y", "z", "e", "n")):
            rest = _pieces(token[end:], False) if token[end:] else ()
            if rest is not None:
                return (head, *rest)
    return None
