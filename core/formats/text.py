"""Text as any editor or spreadsheet saves it: encodings, line ends, header fields and times."""

from __future__ import annotations

import codecs
import re
from datetime import datetime, timezone

from ..errors import InputError
from .code_pages import other_code_page

SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Unicode's full-width forms lie 0xFEE0 above their ASCII characters.
_ASCII_FORMS = {**{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}, ord("−"): ord("-")}
_NORTH_OR_EAST = ("N", "E", "L", "LU", "BT", "K", "北緯", "北纬", "東経", "东经")
_SOUTH_OR_WEST = ("S", "W", "O", "LS", "BB", "南緯", "南纬", "西経", "西经")  # O as in oeste, ovest and ouest
_SAMPLE_BYTES = 32 * 1024  # as much of a file as is looked at to judge the whole
_UTF_16_SAMPLE_BYTES = 4096
_FIRST_RARE_LEAD_BYTE = 0xA0  # in Shift-JIS, kana and the common kanji start with a lower byte
_LETTERS_PER_CONTROL_CODE = 200  # text has at most one stray control code in so many characters
_FIRST_YEAR_OF_1900S = 70  # of years that are written with two digits
_JAPANESE = "[\u3000-\u30ff\u4e00-\u9fff\uff00-\uff5f]"


def find_encoding(data: bytes) -> str:
    """Find the encoding that the bytes mark or fit: Unicode, else Shift-JIS, another code page or Windows-1252.

    >>> [find_encoding(name.encode(code)) for name, code in [("Séné", "cp1252"), ("地点1", "cp932")]]
    ['cp1252', 'cp932']
    """
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    utf_16 = _unmarked_utf_16(data)
    if utf_16:
        return utf_16
    if data.isascii():
        return "utf-8"
    lines = _lines_beyond_ascii(data)
    as_utf_8 = lines.decode("utf-8", errors="replace")
    n_faults = as_utf_8.count("\ufffd")
    if n_faults < sum(letter > "\x7f" for letter in as_utf_8) / 3:  # a stray byte changes nothing
        return "gb18030" if n_faults and _decodes(lines, "gb2312") else "utf-8"
    if _is_shift_jis(lines):
        return "cp932"
    return other_code_page(lines) or "cp1252"


def _unmarked_utf_16(data: bytes) -> str | None:
    """Recognise UTF-16 without a byte order mark: over half of every second byte are zero, and hardly any other."""
    head = data[:_UTF_16_SAMPLE_BYTES]
    even_zeros = head[0::2].count(0)
    odd_zeros = head[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(head) / 4 and min(even_zeros, odd_zeros) < len(head) / 50:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return None


def _lines_beyond_ascii(data: bytes) -> bytes:
    """Cut out a sample that starts with the first block that is not ASCII, and ends with a whole line."""
    blocks = range(0, len(data), _SAMPLE_BYTES)
    first = next(at for at in blocks if not data[at : at + _SAMPLE_BYTES].isascii())
    end = data.find(b"\n", first + 2 * _SAMPLE_BYTES)
    return data[first:end] if end > 0 else data[first:]


def _is_shift_jis(data: bytes) -> bool:
    """Tell whether the bytes are valid Shift-JIS, and mostly its common characters.

    Western accents often pair up into valid Shift-JIS too, but into rare characters inside Latin words.
    """
    if not _decodes(data, "cp932"):
        return False
    runs = re.findall(f"(?<![A-Za-z]){_JAPANESE}+|{_JAPANESE}{{2,}}", data.decode("cp932"))
    n_common = sum(letter.encode("cp932")[0] < _FIRST_RARE_LEAD_BYTE for letter in "".join(runs))
    return n_common >= 2 and n_common > sum(byte > 127 for byte in data) / 4


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def decode(data: bytes, encoding: str | None = None) -> str:
    """Decode the text of a file, with ``\\n`` for every kind of line end."""
    encoding = encoding or find_encoding(data)
    if encoding in ("utf-8", "cp1252") and b"\r" in data:
        tail = data[-_SAMPLE_BYTES:].decode("latin-1")
        if _ends_in_line_feeds(tail):
            data = data.replace(b"\r", b"")  # several times faster than on the text
    if encoding == "cp1252" and _is_also_latin_1(data):
        encoding = "latin-1"  # the same text, at a tenth of the time
    try:
        text = data.decode(encoding, errors="replace")
    except LookupError as error:
        raise InputError(f"'{encoding}' is not a known text encoding.") from error
    if "\r" in text:
        text = _without_carriage_returns(text)
    return text.lstrip("\ufeff").rstrip("\x1a\0")


def _is_also_latin_1(data: bytes) -> bool:
    """Tell whether only the start is beyond ASCII, and has none of the bytes in which Windows-1252 differs."""
    return data[_SAMPLE_BYTES:].isascii() and not re.search(b"[\x80-\x9f]", data[:_SAMPLE_BYTES])


def _without_carriage_returns(text: str) -> str:
    if _ends_in_line_feeds(text):
        return text.replace("\r", "")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _ends_in_line_feeds(text: str) -> bool:
    """Tell whether every carriage return is next to a line feed, and so is no line end of its own."""
    return not re.search("\r(?<![\r\n]\r)\r*[^\r\n]", text)


def plain_digits(text: str) -> str:
    """Turn full-width digits and signs, and the true minus, into ASCII."""
    return text if text.isascii() else text.translate(_ASCII_FORMS)


def is_text(head: str) -> bool:
    """Tell whether the decoded start of a file is free of the control codes that binary data is full of."""
    return len(re.findall("[\0-\x08\x0e-\x19]", head)) <= len(head) / _LETTERS_PER_CONTROL_CODE


def header_text(header: str, label: str) -> str | None:
    """Find what follows a label (a regular expression) on its line. A line that is commented out is the last choice.

    >>> header_text("Gain: 512\\nSample rate: 100 Hz", "sample rate")
    '100 Hz'
    """
    lines = re.finditer(rf"^[ \t#\"]*(?:{label})[ \t]*[:=,;]?[ \t]*(.*)$", header, re.IGNORECASE | re.MULTILINE)
    found = min(lines, key=_is_commented_out, default=None)
    return found[1].strip(' \t",;') if found else None


def _is_commented_out(line: re.Match[str]) -> bool:
    return line[0].lstrip(' \t"').startswith("#")


def parse_decimal(text: str) -> float:
    """Read a number whose decimal mark is a point or a comma."""
    return float(text.replace(",", "."))


def header_number(header: str, label: str) -> float | None:
    """Read the number that follows a label."""
    found = re.match(NUMBER, header_text(header, label) or "")
    return parse_decimal(found[0]) if found else None


def header_degrees(header: str, label: str) -> float | None:
    """Read the latitude or longitude that follows a label."""
    return parse_degrees(header_text(header, label) or "")


def parse_degrees(text: str) -> float | None:
    """Read an angle in decimal degrees, or degrees, minutes and seconds, with a sign or a hemisphere.

    >>> parse_degrees("28°30.0 S"), parse_degrees("E 4 15 36")
    (-28.5, 4.26)
    """
    part = r"(\d+(?:[.,]\d+)?)"
    mark = r"[\s°'\"′″’”:度分秒]"
    side = "|".join([*_NORTH_OR_EAST, *_SOUTH_OR_WEST, ""])
    found = re.fullmatch(
        rf"({side})\s*([-+]?){part}(?:{mark}+{part}(?:{mark}+{part})?)?{mark}*({side})",
        plain_digits(text.strip().upper().replace("º", "°")),
    )
    if not found:
        return None
    side_before, sign, degrees_text, minutes_text, seconds_text, side_after = found.groups(default="0")
    minutes = parse_decimal(minutes_text)
    seconds = parse_decimal(seconds_text)
    if minutes >= 60 or seconds >= 60:
        return None
    degrees = parse_decimal(degrees_text) + minutes / 60 + seconds / 3600
    hemisphere = side_before or side_after
    return -degrees if sign == "-" or hemisphere in _SOUTH_OR_WEST else degrees


def parse_time(text: str | None, order: str = "ymd") -> float | None:
    """Read a date and time, written as six numbers in any punctuation, as seconds since 1970.

    >>> parse_time("02.01.1970 00:00:01.5", "dmy")
    86401.5
    """
    found = re.match(r"\s*(\d+)\D+(\d+)\D+(\d+)\D+(\d+)\D+(\d+)(?:[: ]+(\d+(?:[.,]\d+)?))?", text or "")
    if not found:
        return None
    date = dict(zip(order, map(int, found.groups()[:3])))
    year = _with_century(date["y"])
    try:
        minute = datetime(year, date["m"], date["d"], int(found[4]), int(found[5]), tzinfo=timezone.utc)
    except (ValueError, OverflowError):
        return None
    return minute.timestamp() + parse_decimal(found[6] or "0")


def parse_year_or_day_first(text: str) -> float | None:
    """Read a date and time that starts with a year of four digits, or else with the day, as seconds since 1970."""
    return parse_time(text, "ymd" if text[:4].isdigit() else "dmy")


def _with_century(year: int) -> int:
    if year > 99:
        return year
    return year + (2000 if year < _FIRST_YEAR_OF_1900S else 1900)


def parse_clock(text: str) -> float | None:
    """Read ``hh:mm`` or ``hh:mm:ss`` as seconds since midnight."""
    found = re.fullmatch(r"(\d{1,2}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?", text.strip())
    if not found:
        return None
    hours, minutes, seconds = found.groups(default="0")
    return int(hours) * 3600 + int(minutes) * 60 + float(seconds)
