"""Chinese, Korean, Cyrillic and Turkish code pages, told apart by a library where one is present."""

from __future__ import annotations

import codecs
import importlib
import re

from .headings import heading
from .vocabulary import CONCEPT_OF

# Python's name of each code page, and the name that a user knows it by.
CODE_PAGES = {
    "cp1252": "Windows-1252",
    "cp932": "Shift-JIS",
    "gb18030": "GBK (Chinese)",
    "cp950": "Big5 (Chinese)",
    "cp949": "EUC-KR (Korean)",
    "cp1251": "Windows-1251 (Cyrillic)",
    "koi8-r": "KOI8-R (Cyrillic)",
    "euc_jp": "EUC-JP",
    "cp1254": "Windows-1254 (Turkish)",
}
_NOT_LATIN = ("gb18030", "cp950", "cp949", "cp1251", "koi8-r", "euc_jp")
# What a library may answer, and the code page that is read in its place.
_READ_AS = {"gb2312": "gb18030", "gbk": "gb18030", "big5": "cp950", "euc_kr": "cp949", "mac-cyrillic": "cp1251"}
_NOT_ASCII = "[^\0-\x7f]"

# Text is garbled if so many of its letters beyond ASCII stand in runs, and if those are over a third of them all.
_MIN_LETTERS_IN_RUNS = 4

# chardet's guess is taken above this confidence, whose scale changed in version 7.
_SURE_BEFORE_CHARDET_7 = 0.5
_SURE_FROM_CHARDET_7 = 0.1


def is_garbled(text: str) -> bool:
    """Tell whether text that was read as Windows-1252 cannot be Western, where accents seldom come three in a row."""
    runs = re.findall(f"{_NOT_ASCII}{{3,}}", text)
    in_runs = sum(len(run) for run in runs if len(set(run)) > 1)
    return in_runs >= _MIN_LETTERS_IN_RUNS and in_runs > len(re.findall(_NOT_ASCII, text)) / 3


def other_code_page(data: bytes) -> str | None:
    """Name the code page of a text. Return None where Windows-1252 is as likely, or nothing tells."""
    western = data.decode("cp1252", errors="replace")
    if not is_garbled(western):
        return "cp1254" if _looks_turkish(western) else None
    for name in ("gb18030", "euc_jp"):
        if _has_known_titles(data, name):  # the best evidence that there is
            return name
    words = b" ".join(re.findall(rb"(?:[\x80-\xff][\x40-\x7e]?)+", data))
    return _by_library(words)


def _looks_turkish(western: str) -> bool:
    """Tell whether text has the Icelandic letters that ı, ş and ğ become in Windows-1252, but no others."""
    return bool(re.search("[a-zA-Z][ýþðÝÞÐ]|[ýþÝÞ][a-z]", western)) and not re.search("[áéóúæ]", western)


def _has_known_titles(data: bytes, code_page: str) -> bool:
    """Tell whether the first line, read in a code page, has a Chinese or Japanese word of hvmap's vocabulary."""
    first_line = data.partition(b"\n")[0].decode(code_page, errors="replace")
    words = {word.text for cell in re.split("[,;\t]", first_line) for word in heading(cell).words}
    return any(len(word) > 1 and not word.isascii() and word in CONCEPT_OF for word in words)


def _by_library(words: bytes) -> str | None:
    guess = _by_chardet(words) or _by_charset_normalizer(words)
    if not guess:
        return None
    try:
        name = codecs.lookup(guess).name
    except LookupError:
        return None
    name = _READ_AS.get(name, name)
    return name if name in _NOT_LATIN else None


def _by_chardet(words: bytes) -> str | None:
    try:
        chardet = importlib.import_module("chardet")
        found = chardet.detect(words)
    except ImportError:
        return None
    major_version = int(chardet.__version__.split(".")[0])
    sure = _SURE_BEFORE_CHARDET_7 if major_version < 7 else _SURE_FROM_CHARDET_7
    return found["encoding"] if found["confidence"] > sure else None


def _by_charset_normalizer(words: bytes) -> str | None:
    try:
        matches = importlib.import_module("charset_normalizer").from_bytes(words, cp_isolation=list(_NOT_LATIN))
    except ImportError:
        return None
    best = matches.best()
    if best and (len(matches) == 1 or best.coherence > 0):
        return best.encoding
    return None
