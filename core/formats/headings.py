"""One reading of a column's title, for tables, curves and records: its quantity, its unit and what qualifies it."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import lru_cache

from .vocabulary import CONCEPT_OF, UNITS

NUMERAL = "#"  # the concept of any whole number
_MAX_TITLE_LETTERS = 200
_MAX_COMPOUND_LETTERS = 40
_UNIT_WORDS = {word for units in UNITS.values() for word in units}

# Of words that were run together, only these may have two letters, and only these one, at the start or at the end.
_SHORT_PIECES = {"id", "no", "nr", "to", "f0", "a0", "t0", "hz", "ft", "km", "dd", "hv", "gk", "ip", "sd", "vs", "vp"}
_FIRST_LETTERS = set("xyzen")
_LAST_LETTERS = set("xyzenmswf")

# Patterns, and the one spelling that each is brought to.
_SPELLINGS = (
    (r"\bh ?/ ?v(sr)?\b", "hv"),
    (r"\b([ftaq]) (0|o)\b", r"\g<1>0"),
    (r"\b([abs])\.([gsln])\.([lms])\.?", r"\1\2\3"),
    (r"(utm|zone) ?(\d\d?) ?[c-x]\b", r"\1 \2"),
    (r"(?<!\d)\bn°", " no "),
    (r"\b([kcmunμ]?m|ft|feet|in|rad|1)(?: ?/ ?| per )(?:s|sec|seg|det|sn)(?:\^?(2)|\b)", r"\1/s\2"),
    (r"\b([kc]?m|ft)[ .·](?:s\^?-1|s)\b", r"\1/s"),
    (r"\b(k?g|gr|t|kn|mg|lb)[ /]*(c?m|ft)\^?-?3", r"\1/\g<2>3"),
    (r"\bfeet/", "ft/"),
    (r"\bgr/", "g/"),
    (r"米/秒", " m/s "),
    (r"\(['′’]\)", "(ft)"),
    (r"°", " deg "),
    (r"%", " percent "),
)


@dataclass(frozen=True)
class Word:
    """One word of a title. ``concept`` is the English sense of ``text``, or the text itself."""

    text: str
    concept: str
    bracketed: bool

    @property
    def is_unit(self) -> bool:
        return self.text in _UNIT_WORDS


@dataclass(frozen=True)
class Heading:
    """The words of a column's title, without those that mean nothing."""

    words: tuple[Word, ...]

    @property
    def concepts(self) -> frozenset[str]:
        return frozenset(word.concept for word in self.words)

    def unit(self, kind: str) -> tuple[str, float] | None:
        """Find the last word that is a unit of that kind, and give it with its size in hvmap's own unit."""
        sizes = UNITS.get(kind, {})
        for word in reversed(self.words):
            if word.text in sizes:
                return word.text, sizes[word.text]
        return None

    def unit_size(self, kind: str) -> float | None:
        """Give just the size of the title's unit of that kind, if it has one."""
        unit = self.unit(kind)
        return unit[1] if unit else None

    def besides(self, concepts: Collection[str], kind: str = "") -> list[Word]:
        """List the words that are none of those concepts, and no unit of that kind."""
        return [word for word in self.words if word.concept not in concepts and word.text not in UNITS.get(kind, {})]


def folded(text: str) -> str:
    """Put a text into lower case, without accents or typographic forms."""
    text = unicodedata.normalize("NFKD", text).lower().replace("ı", "i").replace("−", "-")
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", text))


@lru_cache(maxsize=4096)
def heading(title: str) -> Heading:
    """Split a column's title into words, and look up the sense of each.

    >>> found = heading("Profundidad a la roca (pies)")
    >>> sorted(found.concepts), found.unit("length")
    (['bedrock', 'depth', 'pies'], ('pies', 0.3048))
    """
    text = re.sub(r"[\[{【]", "(", _respelled(title))
    outside, _, inside = text.lstrip("( ").partition("(")
    words = [Word(one, _concept(one), bracketed=False) for one in _split(outside)]
    words += [Word(one, _concept(one), bracketed=True) for one in _split(inside)]
    return Heading(tuple(word for word in words if word.concept))


def are_units(cells: Iterable[str]) -> bool:
    """Tell whether the cells that are filled are all units, in brackets or bare."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    return bool(filled) and all(_is_unit(cell) for cell in filled)


def _is_unit(cell: str) -> bool:
    if re.fullmatch(r"[(\[].*[)\]]", cell):
        return True
    words = heading(cell).words
    return bool(words) and all(word.is_unit for word in words)


def _respelled(title: str) -> str:
    """Bring a title to the spelling of the vocabulary, with blanks between the words of camelCase or snake_case."""
    text = title[:_MAX_TITLE_LETTERS].replace("º", "°")
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text)
    text = folded(text).replace("_", " ")
    for pattern, spelling in _SPELLINGS:
        text = re.sub(pattern, spelling, text)
    return text


def _split(text: str) -> list[str]:
    """Split a text into words. A slash divides them too, unless it is part of a unit."""
    words: list[str] = []
    for token in re.findall(r"[\w/]+", text):
        parts = [token] if token in _UNIT_WORDS else re.findall("[^/]+", token)
        for part in parts:
            words += _known_pieces(part, at_start=True) or [part]
    return words


def _concept(word: str) -> str:
    return NUMERAL if word.isdecimal() else CONCEPT_OF.get(word, word)


def _is_word(text: str) -> bool:
    return text in CONCEPT_OF or text in _UNIT_WORDS or text.isdecimal()


@lru_cache(maxsize=4096)
def _known_pieces(token: str, at_start: bool) -> tuple[str, ...] | None:
    """Part known words that were run together, as in ``depthtobedrock``, ``utmx`` or 基岩埋深.

    The longest first word wins. The result is None if something unknown is always left over.
    """
    if (at_start and _is_word(token)) or len(token) > _MAX_COMPOUND_LETTERS or token in _LAST_LETTERS:
        return (token,)
    for end in range(len(token), 0, -1):
        head, tail = token[:end], token[end:]
        if not _may_be_piece(head, at_start):
            continue
        if not tail:
            return (head,)
        rest = _known_pieces(tail, at_start=False)
        if rest is not None:
            return (head, *rest)
    return None


def _may_be_piece(text: str, at_start: bool) -> bool:
    if text in _SHORT_PIECES or (at_start and text in _FIRST_LETTERS):
        return True
    long_enough = len(text) > 2 or not text.isascii() or text.isdecimal()
    return long_enough and _is_word(text)
