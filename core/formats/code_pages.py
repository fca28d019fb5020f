"""Chinese, Korean, Cyrillic and Turkish code pages, told apart by a library where one is present."""

from __future__ import annotations

import codecs
import importlib
import re
from contextlib import suppress

from .headings import heading
from .vocabulary import CONCEPT_OF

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
_SAME = {"gb2312": "gb18030", "gbk": "gb18030", "big5": "cp950", "euc_kr": "cp949", "mac-cyrillic": "cp1251"}
_NOT_LATIN = ("gb18030", "cp950", "cp949", "cp1251", "koi8-r", "euc_jp")
_HIGH = "[^\0-\x7f]"


def is_garbled(text: str) -> bool:
    """Whether text that was read as Windows-1252 cannot be Western, where accents seldom come three in a row."""
    in_runs = sum(len(run) for run in re.findall(f"{_HIGH}{{3,}}", text) if len(set(run)) > 1)
    return in_runs >= 4 and in_runs > len(re.findall(_HIGH, text)) / 3


def other_code_page(data: bytes) -> str | None:
    """None where Windows-1252 is as likely, or nothing tells."""
    western = data.decode("cp1252", errors="replace")
    if not is_garbled(western):
        turkish = re.search("[a-zA-Z][ýþðÝÞÐ]|[ýþÝÞ][a-z]", western) and not re.search("[áéóúæ]", western)
        return "cp1254" if turkish else None
    words = b" ".join(re.findall(rb"(?:[\x80-\xff][\x40-\x7e]?)+", data))
    for name in ("gb18030", "euc_jp"):  # titles that hvmap knows are the best evidence
        title = data.partition(b"\n")[0].decode(name, errors="replace")
        known = {word.text for cell in re.split("[,;\t]", title) for word in heading(cell).words}
        if sum(len(word) > 1 and not word.isascii() and word in CONCEPT_OF for word in known):
            return name
    return _by_library(words)


def _by_library(words: bytes) -> str | None:
    guess = None
    with suppress(ImportError):
        chardet = importlib.import_module("chardet")
        found, sure = chardet.detect(words), 0.5 if int(chardet.__version__.split(".")[0]) < 7 else 0.1  # a new scale
        guess = found["encoding"] if found["confidence"] > sure else None
    with suppress(ImportError):
        if not guess:
            matches = importlib.import_module("charset_normalizer").from_bytes(words, cp_isolation=list(_NOT_LATIN))
            best = matches.best()
            guess = best.encoding if best and (len(matches) == 1 or best.coherence > 0) else None
    with suppress(LookupError):
        name = codecs.lookup(guess or "ascii").name
        return name if (name := _SAME.get(name, name)) in _NOT_LATIN else None
    return None
