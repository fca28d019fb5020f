"""Fonts for the letters that matplotlib's own lacks, such as Japanese, Chinese and Korean ones."""

from __future__ import annotations

from contextlib import suppress
from functools import lru_cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from matplotlib.font_manager import FontEntry
    from matplotlib.text import Text

_DEFAULT_FAMILY = "DejaVu Sans"  # comes with matplotlib
_PREFERRED = ("Noto Sans CJK JP", "Yu Gothic", "Hiragino Sans", "Microsoft YaHei", "IPAexGothic", "Arial Unicode MS")
_LAST_CYRILLIC = "\u052f"  # a text of Latin, Greek and Cyrillic letters is left to the default font
_FALLBACK_SINCE = (3, 6)  # in an older matplotlib, a text has only one font


def _font_has(path: str, letter: str) -> bool:
    from matplotlib.font_manager import get_font

    try:
        return bool(get_font(path).get_char_index(ord(letter)))
    except (OSError, RuntimeError):
        return False


@lru_cache(maxsize=1)
def _installed_fonts() -> list[FontEntry]:
    """List the upright fonts, best first, with those that were installed after matplotlib made its own list."""
    from matplotlib.font_manager import findSystemFonts, fontManager

    listed = {font.fname for font in fontManager.ttflist}
    for path in set(findSystemFonts()) - listed:
        with suppress(OSError, RuntimeError, ValueError):
            fontManager.addfont(path)
    fonts = [font for font in fontManager.ttflist if font.style == "normal" and "Last Resort" not in font.name]
    return sorted(fonts, key=lambda font: (font.name not in _PREFERRED, "Sans" not in font.name, font.name))


@lru_cache(maxsize=8192)
def family_for(letter: str) -> str | None:
    """Name the best font family that has a letter, or give None if no installed font has it."""
    from matplotlib.font_manager import FontProperties, findfont

    if letter.isascii() or _font_has(findfont(FontProperties(family=[_DEFAULT_FAMILY])), letter):
        return _DEFAULT_FAMILY
    for font in _installed_fonts():
        if _font_has(font.fname, letter):
            return font.name
    return None


def add_fallback_fonts(figure: Figure) -> None:
    """Give each text the fonts that it needs. A letter that none has is written as its code, and not as a box."""
    import matplotlib

    major, minor = matplotlib.__version__.split(".")[:2]
    choose_fonts = _several_fonts if (int(major), int(minor)) >= _FALLBACK_SINCE else _one_font
    for text in _texts_in(figure):
        letters = set(text.get_text())
        if not letters or max(letters) <= _LAST_CYRILLIC:
            continue
        families, drawable = choose_fonts(letters)
        text.set_text("".join(letter if letter in drawable else f"<{ord(letter):04X}>" for letter in text.get_text()))
        if families:
            text.set_fontfamily(families)


def _texts_in(figure: Figure) -> list[Text]:
    """List the texts that may hold a user's words."""
    texts = list(figure.texts)
    for axes in figure.axes:
        texts += [axes.title, axes.xaxis.label, axes.yaxis.label, *axes.texts]
        if legend := axes.get_legend():
            texts += legend.get_texts()
    return texts


def _other_families(letters: set[str]) -> list[str]:
    """List the families that some letters need beside the default one."""
    families = {family_for(letter) for letter in letters}
    return sorted(family for family in families if family and family != _DEFAULT_FAMILY)


def _several_fonts(letters: set[str]) -> tuple[list[str], set[str]]:
    """Choose a text's families, or none if the default will do, and tell which of its letters they can draw."""
    others = _other_families(letters)
    drawable = {letter for letter in letters if family_for(letter)}
    if not others:
        return [], drawable
    return [_DEFAULT_FAMILY, *others], drawable


def _one_font(letters: set[str]) -> tuple[list[str], set[str]]:
    """Choose as ``_several_fonts`` does, but one family at most."""
    if others := _other_families(letters):
        family = others[0]
        path = next(font.fname for font in _installed_fonts() if font.name == family)
        if _font_has(path, "<"):  # else it could not even write the codes of the letters that it lacks
            return [family], {letter for letter in letters if _font_has(path, letter)}
    return [], {letter for letter in letters if family_for(letter) == _DEFAULT_FAMILY}
