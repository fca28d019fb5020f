"""Text as any editor or spreadsheet saves it: encodings, line ends, header fields and times."""

from __future__ import annotations

import codecs
import re
from datetime import datetime, timezone

from ..errors import InputError
from .code_pages import other_code_page

SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ASCII_FORMS = {**{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}, ord("−"): ord("-")}
_NORTH_OR_EAST = ("N", "E", "L", "LU", "BT", "K", "北緯", "北纬", "東経", "东经")
_SOUTH_OR_WEST = ("S", "W", "O", "LS", "BB", "南緯", "南纬", "西経", "西经")  # O as in oeste, ovest and ouest
_SAMPLE = 1 << 15
_JAPANESE = "[\u3000-\u30ff\u4e00-\u9fff\uff00-\uff5f]"


def find_encoding(data: bytes) -> str:
    """The encoding that the bytes mark or fit: Unicode, else Shift-JIS, another code page or Windows-1252.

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
    if data.isascii():
        return "utf-8"
    data = _telling_lines(data)
    lenient = data.decode("utf-8", errors="replace")
    if lenient.count("\ufffd") < sum(letter > "\x7f" for letter in lenient) / 3:  # a stray byte changes nothing
        return "gb18030" if "\ufffd" in lenient and _decodes(data, "gb2312") else "utf-8"
    if _decodes(data, "cp932"):
        # Western accents often pair up into valid Shift-JIS too, but into rare characters inside Latin words.
        runs = re.findall(f"(?<![A-Za-z]){_JAPANESE}+|{_JAPANESE}{{2,}}", data.decode("cp932"))
        common = sum(letter.encode("cp932")[0] < 0xA0 for run in runs for letter in run)
        if common >= 2 and common > sum(byte > 127 for byte in data) / 4:
            return "cp932"
    return other_code_page(data) or "cp1252"


def _telling_lines(data: bytes) -> bytes:
    """Some whole lines, from the first that is not ASCII."""
    first = next(at for at in range(0, len(data), _SAMPLE) if not data[at : at + _SAMPLE].isascii())
    end = data.find(b"\n", first + 2 * _SAMPLE)
    return data[first : end if end > 0 else None]


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def decode(data: bytes, encoding: str | None = None) -> str:
    """The text of a file, with ``\\n`` for every kind of line end."""
    encoding = encoding or find_encoding(data)
    if encoding in ("utf-8", "cp1252") and b"\r" in data and _ends_in_line_feeds(data[-_SAMPLE:].decode("latin-1")):
        data = data.replace(b"\r", b"")  # several times faster than on the text
    if encoding == "cp1252" and data[_SAMPLE:].isascii() and not re.search(b"[\x80-\x9f]", data[:_SAMPLE]):
        encoding = "latin-1"  # the same text, at a tenth of the time
    try:
        text = data.decode(encoding, errors="replace")
    except LookupError as error:
        raise InputError(f"'{encoding}' is not a known text encoding.") from error
    if "\r" in text:
        text = text.replace("\r", "") if _ends_in_line_feeds(text) else text.replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip("\x1a\0")


def _ends_in_line_feeds(text: str) -> bool:
    """Whether every carriage return is next to a line feed, and so is no line end of its own."""
    return not re.search("\r(?<![\r\n]\r)\r*[^\r\n]", text)


def plain_digits(text: str) -> str:
    """With full-width digits and signs, and the true minus, in ASCII."""
    return text if text.isascii() else text.translate(_ASCII_FORMS)


def is_text(head: str) -> bool:
    """Whether the decoded start of a file is free of the control codes that binary data is full of."""
    return len(re.findall("[\0-\x08\x0e-\x19]", head)) <= len(head) / 200


def header_text(header: str, label: str) -> str | None:
    """What follows a label (a regular expression) on its line. One that is commented out comes last.

    >>> header_text("Gain: 512\\nSample rate: 100 Hz", "sample rate")
    '100 Hz'
    """
    lines = re.finditer(rf"^[ \t#\"]*(?:{label})[ \t]*[:=,;]?[ \t]*(.*)$", header, re.IGNORECASE | re.MULTILINE)
    found = min(lines, key=lambda line: line[0].lstrip(' \t"').startswith("#"), default=None)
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
    mark, side = r"[\s°'\"′″’”:度分秒]", "|".join(_NORTH_OR_EAST + _SOUTH_OR_WEST) + "|"
    found = re.fullmatch(
        rf"({side})\s*([-+]?){part}(?:{mark}+{part}(?:{mark}+{part})?)?{mark}*({side})",
        plain_digits(text.strip().upper().replace("º", "°")),
    )
    if not found:
        return None
    degrees, minutes, seconds = (float((value or "0").replace(",", ".")) for value in found.groups()[2:5])
    if minutes >= 60 or seconds >= 60:
        return None
    negative = found[2] == "-" or (found[1] or found[6]) in _SOUTH_OR_WEST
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
