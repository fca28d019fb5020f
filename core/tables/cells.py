"""Numbers as people type them into cells."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import FloatArray
from ..formats.numbers import MISSING
from ..formats.text import NUMBER, parse_degrees, plain_digits

# In both, group 1 is the mark after the first digits.
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")  # 1,234: a thousand and more, or one and a bit
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")  # 1,234,567.8
_OTHER_MARK = {".": ",", ",": "."}

_SPACE_IN_NUMBER = re.compile(r"(?<=\d)[ \xa0\u202f'’](?=\d{3}(?!\d))")  # 1 234 or 1'234
_OWN_UNIT = re.compile(r"(?<=\d)\s*(?:Hz|m|m/s)$", re.IGNORECASE)
_CODE = re.compile(r"0\d|\d{16}")  # as a number it would lose a leading zero, or digits
_WHOLE_NUMBER = re.compile(r"[-+]?\d{1,15}")
_QUOTED_LETTERS = 40  # of a cell, in a message


def is_missing(value: object) -> bool:
    """Tell whether a cell is empty, or says so."""
    return value is None or str(value).strip().lower() in MISSING


def _bare_number(value: object) -> str:
    """Strip a cell of a spreadsheet's apostrophe, of spaces between thousands, and of one of hvmap's own units."""
    text = plain_digits(str(value)).strip().lstrip("'")
    return _OWN_UNIT.sub("", _SPACE_IN_NUMBER.sub("", text))


def looks_numeric(value: object) -> bool:
    """Tell whether a cell holds one number, in any spelling."""
    text = _bare_number(value)
    return bool(re.fullmatch(NUMBER, text) or _GROUPED.fullmatch(text))


def read_numbers(
    values: Sequence[Any], degrees: bool = False, comma_hint: bool = False
) -> tuple[FloatArray, dict[int, str]]:
    """Read a column as numbers, NaN where there is none, and say why for each cell that is neither number nor empty.

    The column's other cells, or the hint, tell whether 1,234 has a decimal comma. If nothing does, it is refused.
    In ``degrees`` that comma is always decimal, and minutes, seconds and a hemisphere are read too.
    """
    texts = {
        index: _bare_number(value)
        for index, value in enumerate(values)
        if isinstance(value, str) and not is_missing(value)
    }
    decimal_marks = {_decimal_mark(text) for text in texts.values()} - {""}
    comma_in_doubt = not (decimal_marks or degrees or comma_hint)
    thousands_mark = ""
    if len(decimal_marks) == 1 and not degrees:
        thousands_mark = _OTHER_MARK[decimal_marks.pop()]

    numbers = np.full(len(values), np.nan)
    bad = {}
    for index, value in enumerate(values):
        if index not in texts:
            if isinstance(value, (int, float)) and not isinstance(value, bool):
                numbers[index] = value if math.isfinite(value) else np.nan
            elif not is_missing(value):
                bad[index] = f"is '{value}', not a number"
            continue
        text = texts[index]
        if comma_in_doubt and "," in text and _AMBIGUOUS.fullmatch(text):
            bad[index] = f"is '{value}', which may or may not have a decimal comma; write it with a decimal point"
            continue
        number = _parse_number(text, thousands_mark)
        if number is None and degrees:
            number = parse_degrees(value)
        if number is None or not math.isfinite(number):
            bad[index] = f"is '{value[:_QUOTED_LETTERS]}', not a number"
        else:
            numbers[index] = number
    return numbers, bad


def _parse_number(text: str, thousands_mark: str) -> float | None:
    """Parse a bare number. ``thousands_mark`` is that of its column, if known, and settles the likes of 1,234."""
    grouped = _GROUPED.fullmatch(text)
    if grouped and (grouped[1] == thousands_mark or not _AMBIGUOUS.fullmatch(text)):
        text = text.replace(grouped[1], "")
    return float(text.replace(",", ".")) if re.fullmatch(NUMBER, text) else None


def _decimal_mark(text: str) -> str:
    """Find the decimal mark that a bare number proves its writer to use. Give "" if it proves none."""
    if _AMBIGUOUS.fullmatch(text):
        return ""
    grouped = _GROUPED.fullmatch(text)
    if grouped:
        return _OTHER_MARK[grouped[1]]
    if re.fullmatch(NUMBER, text):
        for mark in ".,":
            if mark in text:
                return mark
    return ""


def typed(values: Sequence[Any], comma_hint: bool) -> list[Any]:
    """Turn a column of text into numbers, if it is all numbers and that loses nothing, such as the zeros of 007."""
    trimmed = [as_text(value) if isinstance(value, str) else value for value in values]
    texts = [value for value in trimmed if isinstance(value, str) and not is_missing(value)]
    if not texts or any(_CODE.match(text) or not text[-1].isdigit() for text in texts):
        return trimmed
    numbers, bad = read_numbers(trimmed, comma_hint=comma_hint)
    if bad:
        return trimmed
    all_whole = all(_WHOLE_NUMBER.fullmatch(str(value)) for value in trimmed if not is_missing(value))
    kind = int if all_whole else float
    return [None if math.isnan(number) else kind(number) for number in numbers.tolist()]


def as_text(value: object) -> str | None:
    """Give a cell as trimmed text, or None if it is blank."""
    if value is None:
        return None
    return str(value).strip() or None


def same_cell(first: object, second: object) -> bool:
    """Tell whether two cells say the same, though another program may have saved one of them in its own way.

    >>> same_cell("007", 7), same_cell(None, " "), same_cell("'=a", "=a"), same_cell(2.5, "2,6")
    (True, True, True, False)
    """
    if first == second or (is_missing(first) and is_missing(second)):
        return True
    one, other = _comparable(first), _comparable(second)
    if re.fullmatch(NUMBER, one) and re.fullmatch(NUMBER, other):
        return math.isclose(float(one.replace(",", ".")), float(other.replace(",", ".")), rel_tol=1e-9)
    return one == other


def _comparable(cell: object) -> str:
    """Spell a cell without a spreadsheet's apostrophe, with single spaces, and with a boolean as its number."""
    text = " ".join(str(cell).lstrip("'").split())
    return {"true": "1", "false": "0"}.get(text.lower(), text)
