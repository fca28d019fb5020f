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

_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")  # 1,234: a thousand and more, or one and a bit
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")


def is_missing(value: Any) -> bool:
    """Whether a cell is empty, or says so."""
    return value is None or str(value).strip().lower() in MISSING


def _bare(value: Any) -> str:
    text = re.sub(r"(?<=\d)[ \xa0\u202f'’](?=\d{3}(?!\d))", "", plain_digits(str(value)).strip().lstrip("'"))
    return re.sub(r"(?<=\d)\s*(?:Hz|m|m/s)$", "", text, flags=re.IGNORECASE)


def looks_numeric(value: Any) -> bool:
    """Whether a cell holds one number, in any spelling."""
    text = _bare(value)
    return bool(re.fullmatch(NUMBER, text) or _GROUPED.fullmatch(text))


def read_numbers(
    values: Sequence[Any], degrees: bool = False, comma_hint: bool = False
) -> tuple[FloatArray, dict[int, str]]:
    """A column as numbers, NaN where there is none, and for each cell that is neither number nor empty, why not.

    The column's other cells, or the hint, tell whether 1,234 has a decimal comma. If nothing does, it is refused.
    """
    numbers, bad = np.full(len(values), np.nan), {}
    texts = {
        index: _bare(value) for index, value in enumerate(values) if isinstance(value, str) and not is_missing(value)
    }
    marks = {_decimal_mark(text) for text in texts.values()} - {""}
    comma_is_decimal = "," in marks or degrees or (comma_hint and not marks)
    for index, value in enumerate(values):
        if index not in texts:
            if isinstance(value, (int, float)) and not isinstance(value, bool):
                numbers[index] = value if math.isfinite(value) else np.nan
            elif not is_missing(value):
                bad[index] = f"is '{value}', not a number"
            continue
        text = texts[index]
        if either := _EITHER.fullmatch(text):
            if either[1] == "," and not comma_is_decimal and not marks:
                bad[index] = f"is '{value}', which may or may not have a decimal comma; write it with a decimal point"
                continue
            thousands = not degrees and (
                (either[1] == "," and not comma_is_decimal) or (either[1] == "." and marks == {","})
            )
            text = text.replace(either[1], "") if thousands else text
        elif grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped[1], "")
        number = (
            float(text.replace(",", ".")) if re.fullmatch(NUMBER, text) else parse_degrees(value) if degrees else None
        )
        if number is None or not math.isfinite(number):
            bad[index] = f"is '{value[:40]}', not a number"
        else:
            numbers[index] = number
    return numbers, bad


def _decimal_mark(text: str) -> str:
    if _EITHER.fullmatch(text):
        return ""
    if grouped := _GROUPED.fullmatch(text):
        return "," if grouped[1] == "." else "."
    return next((mark for mark in ".," if mark in text), "") if re.fullmatch(NUMBER, text) else ""


def typed(values: Sequence[Any], comma_hint: bool) -> list[Any]:
    """A column of text as numbers, if it is all numbers and that loses nothing, such as the zeros of 007."""
    cleaned = [value.strip() or None if isinstance(value, str) else value for value in values]
    texts = [value for value in cleaned if isinstance(value, str) and not is_missing(value)]
    if not texts or any(re.match(r"0\d|\d{16}", text) or not text[-1].isdigit() for text in texts):
        return cleaned
    numbers, bad = read_numbers(cleaned, comma_hint=comma_hint)
    if bad:
        return cleaned
    whole = all(re.fullmatch(r"[-+]?\d{1,15}", str(value)) for value in cleaned if not is_missing(value))
    return [None if math.isnan(number) else int(number) if whole else number for number in numbers.tolist()]


def same_cell(first: Any, second: Any) -> bool:
    """Whether two cells say the same, though another program may have saved one of them in its own way.

    >>> same_cell("007", 7), same_cell(None, " "), same_cell("'=a", "=a"), same_cell(2.5, "2,6")
    (True, True, True, False)
    """
    if first == second or (is_missing(first) and is_missing(second)):
        return True
    texts = [" ".join(str(cell).lstrip("'").split()) for cell in (first, second)]
    texts = [{"true": "1", "false": "0"}.get(text.lower(), text) for text in texts]
    if all(re.fullmatch(NUMBER, text) for text in texts):
        return math.isclose(*(float(text.replace(",", ".")) for text in texts), rel_tol=1e-9)
    return texts[0] == texts[1]
