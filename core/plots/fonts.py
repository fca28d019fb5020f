"""Fonts for the letters that matplotlib's own lacks, such as Japanese, Chinese and Korean ones."""

from __future__ import annotations

from contextlib import suppress
from functools import lru_cache
from typing import Any

_OWN = "DejaVu Sans"
_PREFERRED = ("Noto Sans CJK JP", "Yu Gothic", "Hiragino Sans", "Microsoft YaHei", "IPAexGothic", "Arial Unicode MS")


def _has(path: str, letter: str) -> bool:
    from matplotlib.font_manager import get_font

    with suppress(OSError, RuntimeError):
        return bool(get_font(path).get_char_index(ord(letter)))
    return False


@lru_cache(maxsize=1)
def _installed() -> list[Any]:
    """Also those that have come since matplotlib made its list."""
    from matplotlib.font_manager import findSystemFonts, fontManager

    for path in set(findSystemFonts()) - {font.fname for font in fontManager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):
            fontManager.addfont(path)
    fonts = (font for font in fontManager.ttflist if font.style == "normal" and "Last Resort" not in font.name)
    return sorted(fonts, key=lambda font: (font.name not in _PREFERRED, "Sans" not in font.name, font.name))


@lru_cache(maxsize=8192)
def family_for(letter: str) -> str | None:
    """None if no installed font has the letter."""
    from matplotlib.font_manager import FontProperties, findfont

    if letter.isascii() or _has(findfont(FontProperties(family=[_OWN])), letter):
        return _OWN
    return next((font.name for font in _installed() if _has(font.fname, letter)), None)


def add_fallback_fonts(figure: Any) -> None:
    """Give each text the fonts that it needs. A letter that none has is written as its code, and not as a box."""
    import matplotlib

    falls_back = tuple(map(int, matplotlib.__version__.split(".")[:2])) >= (3, 6)  # before, a text has one font
    texts = list(figure.texts)
    for axes in figure.axes:
        texts += [axes.title, axes.xaxis.label, axes.yaxis.label, *axes.texts]
        texts += axes.get_legend().get_texts() if axes.get_legend() else []
    for text in (text for text in texts if max(text.get_text(), default=" ") > "\u052f"):
        families = {letter: family_for(letter) for letter in text.get_text()}
        others = sorted({name for name in families.values() if name} - {_OWN})
        if others and not falls_back:
            others = others[:1]
            path = next(font.fname for font in _installed() if font.name == others[0])
            families = {letter: others[0] if _has(path, letter) else None for letter in families}
            if not _has(path, "<"):  # such a font could not even write the codes
                families, others = {one: _OWN if family_for(one) == _OWN else None for one in families}, []
        text.set_text("".join(one if families[one] else f"<{ord(one):04X}>" for one in text.get_text()))
        if others:
            text.set_fontfamily([_OWN, *others] if falls_back else others)
