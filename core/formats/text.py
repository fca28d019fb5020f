"""Text as any editor or spreadsheet saves it: encodings, line ends, header fields and times."""

from __future__ import annotations

import codecs
import re
from datetime import datetime, timezone

from ..errors import InputError

NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_JAPANESE = "[\u3000-\u30ff\u4e00-\u9fff\uff00-\uff5f]"


def find_encoding(data: bytes) -> str:
    """The encoding that the bytes mark or fit: Unicode, else Shift-JIS, else Windows-1252.

    >>> [find_encoding(name.encode(code)) for name, code in [("Séné", "cp1252"), ("地点1", "cp932")]]
    ['cp1252', 'cp932']
    """
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    if data.isascii() or _decodes(data, "utf-8"):
        return "utf-8"
    if _decodes(data, "cp932"):
        # Western accents often pair up into valid Shift-JIS too, but into rare characters inside Latin words.
        runs = re.findall(f"(?<![A-Za-z]){_JAPANESE}+|{_JAPANESE}{{2,}}", data.decode("cp932"))
        common = sum(letter.encode("cp932")[0] < 0xA0 for run in runs for letter in run)
        if common >= 2 and common > sum(byte > 127 for byte in data) / 4:
            return "cp932"
    return "cp1252"


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        codecs.getincrementaldecoder(encoding)().decode(data, final=False)
    except UnicodeDecodeError:
        return False
    return True


def decode(data: bytes, encoding: str | None = None) -> str:
    """The text of a file, with ``\\n`` for every kind of line end."""
    try:
        text = data.decode(encoding or find_encoding(data), errors="replace")
    except LookupError as error:
        raise InputError(f"'{encoding}' is not a known text encoding.") from error
    if "\r" in text:
        text = re.sub("\r+\n|\r", "\n", text) if "\r\r\n" in text else text.replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip("\x1a\0")


def is_text(head: str) -> bool:
    """Whether the decoded start of a file is free of the control codes that binary data is full of."""
    return len(re.findall("[\0-\x08\x0e-\x19]", head)) <= len(head) / 200


def header_text(header: str, label: str) -> str | None:
    """What follows a label (a regular expression) on its line.

    >>> header_text("Gain: 512\\nSample rate: 100 Hz", "sample rate")
    '100 Hz'
    """
    found = re.search(rf"^[ \t#\"]*(?:{label})[ \t]*[:=,;]?[ \t]*(.*)$", header, re.IGNORECASE | re.MULTILINE)
    return found[1].strip(' \t",;') if found else None


def header_number(header: str, label: str) -> float | None:
    """The number that follows a label."""
    found = re.match(NUMBER, header_text(header, label) or "")
    return float(found[0].replace(",", ".")) if found else None


def header_degrees(header: str, label: str) -> float | None:
    """A latitude or longitude that follows a label."""
    return parse_degrees(header_text(header, label) or "")


def parse_degrees(text: str) -> float | None:
    """Degrees from decimal degrees, or degrees, minutes and seconds, with a sign or a hemisphere.

    >>> parse_degrees("28°30.0 S"), parse_degrees("E 4 15 36")
    (-28.5, 4.26)
    """
    part = r"(\d+(?:[.,]\d+)?)"
    mark = r"[^\w.,+-]"
    found = re.fullmatch(
        rf"([NSEW]?)\s*([-+]?){part}(?:{mark}+{part}(?:{mark}+{part})?)?{mark}*([NSEW]?)",
        text.strip().upper().replace("º", "°").replace("−", "-"),
    )
    if not found:
        return None
    degrees, minutes, seconds = (float((value or "0").replace(",", ".")) for value in found.groups()[2:5])
    if minutes >= 60 or seconds >= 60:
        return None
    negative = found[2] == "-" or (found[1] or found[6]) in ("S", "W")
    return (-1 if negative else 1) * (degrees + minutes / 60 + seconds / 3600)


def parse_time(text: str | None, order: str = "ymd") -> float | None:
    """Seconds since 1970 from a date and time, written as six numbers in any punctuation.

    >>> parse_time("02.01.1970 00:00:01.5", "dmy")
    86401.5
    """
    found = re.match(r"\s*(\d+)\D+(\d+)\D+(\d+)\D+(\d+)\D+(\d+)(?:[: ]+(\d+(?:[.,]\d+)?))?", text or "")
    if not found:
        return None
    date = dict(zip(order, map(int, found.groups()[:3])))
    year = date["y"] + (0 if date["y"] > 99 else 2000 if date["y"] < 70 else 1900)
    try:
        minute = datetime(year, date["m"], date["d"], int(found[4]), int(found[5]), tzinfo=timezone.utc)
    except (ValueError, OverflowError):
        return None
    return minute.timestamp() + float((found[6] or "0").replace(",", "."))


def parse_clock(text: str) -> float | None:
    """Seconds since midnight from ``hh:mm`` or ``hh:mm:ss``."""
    found = re.fullmatch(r"(\d{1,2}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?", text.strip())
    return int(found[1]) * 3600 + int(found[2]) * 60 + float(found[3] or 0) if found else None
