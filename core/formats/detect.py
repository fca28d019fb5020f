"""Tell a file's format from its content, and hand it to that reader alone, whose error is then the real one."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Callable, Union

from ..errors import InputError
from ..settings import Settings
from . import curves, gcf, loggers, miniseed, other_loggers, sac, seg2, strong_motion, win
from .columns import traces_from_columns
from .components import component_in_file_name
from .model import Curve, Trace
from .numbers import NoNumbersError, read_numbers
from .text import decode, is_text

Content = Union[list[Trace], Curve]
BinaryReader = Callable[[bytes, Settings], Content]
TextReader = Callable[[str, Settings], Content]

# Each format's test or mark, and its reader. The first that fits is taken.
BINARY_FORMATS: tuple[tuple[Callable[[bytes], bool], BinaryReader], ...] = (
    (seg2.is_seg2, seg2.read_seg2),
    (sac.is_sac, sac.read_sac),
    (miniseed.is_miniseed, miniseed.read_miniseed),
    (miniseed.is_version_3, miniseed.read_version_3),
    *other_loggers.FORMATS,
    (win.is_win32, win.refuse_win32),
    (win.is_win, win.read_win),
    (gcf.is_gcf, gcf.read_gcf),
)
TEXT_FORMATS: tuple[tuple[str, TextReader], ...] = (
    (r"SESAME ASCII data format|^SAMP_FREQ\s*=(?s:.*)^CH0_ID", loggers.read_saf),
    (r"GEOPSY output version|hvsrpy output version|header_data_separation|^freq\.\s+H/V", curves.read_curve),
    (r"ReadCity version|Station software version|MiniShark|#Sample rate \(sps\)", loggers.read_shark),
    (r"^Site ID:(?s:.*)^Sampling rate:", loggers.read_grilla),
    (r"^Origin Time(?s:.*)^Station Code", strong_motion.read_knet),
    (r"NPTS\s*[=,].*DT", strong_motion.read_peer),
)
_GEOPSY_LOG = "^(### Parameters ###|### Time Windows|# HV LOG FORMAT)"
_HEAD_BYTES = 16_384  # so much of a file is decoded to tell whether it is text
_MARK_WITHIN_LETTERS = 4096
_MIN_RECORD_ROWS = 100


class NotARecordError(InputError):
    """The file is no kind of record or curve. In a folder or an archive, such a file is passed over."""


def read_content(name: str, data: bytes, settings: Settings) -> Content:
    """Read the traces or the curve in one unpacked file."""
    if not data:
        raise NotARecordError("the file is empty.")
    for recognises, read_binary in BINARY_FORMATS:
        if recognises(data):
            return named_by_file(name, read_binary(data, settings))
    read_text = _text_reader(name, data)
    return named_by_file(name, read_text(decode(data), settings))


def named_by_file(name: str, content: Content) -> Content:
    """Give a lone channel that states no component the one in its file's name."""
    if isinstance(content, Curve):
        return content
    if len({trace.channel for trace in content}) != 1 or content[0].component:
        return content
    channel = content[0].channel
    is_numbered_or_oblique = re.search(r"[12UVW]$", channel[2:])
    component = "" if is_numbered_or_oblique else component_in_file_name(name)
    return [replace(trace, component=component, channel=channel or component or name) for trace in content]


def _text_reader(name: str, data: bytes) -> TextReader:
    """Choose the reader for a file that is of no binary format. Refuse one that is not text."""
    head = decode(data[:_HEAD_BYTES])
    if not is_text(head):
        if name.lower().endswith(".trc"):
            raise InputError(
                "Tromino's .trc format is not public. Open the trace in Grilla, export it as ASCII (or SAF), "
                "and use that file."
            )
        raise NotARecordError("the content is not a known record or curve format, or its header is damaged.")
    if re.search(_GEOPSY_LOG, head, re.MULTILINE):
        raise NotARecordError("this is a Geopsy log. Use the .hv file or the record beside it.")
    for mark, read_text in TEXT_FORMATS:
        if re.search(mark, head[:_MARK_WITHIN_LETTERS], re.IGNORECASE | re.MULTILINE):
            return read_text
    return _read_columns


def _read_columns(text: str, settings: Settings) -> Content:
    """Read a text of no known format, which may be a curve or a record."""
    try:
        table = read_numbers(text)
    except NoNumbersError as error:
        raise NotARecordError("the text is not a record or a curve: it has no columns of numbers.") from error
    if curves.is_curve(table):
        return curves.curve_from_columns(table, settings)
    if len(table.values) < _MIN_RECORD_ROWS:
        raise NotARecordError(f"{len(table.values)} rows of numbers are not a curve, and too few for a record.")
    return traces_from_columns(table, settings)
