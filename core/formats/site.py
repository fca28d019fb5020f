"""Read one site: any number of files, packed or not, into a record or a curve."""

from __future__ import annotations

import hashlib
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ..errors import InputError, naming
from ..feedback import some
from ..limits import MAX_BYTES, MAX_FILES, check_limit
from ..settings import SITE_STAGES, SPECS, Settings
from .archives import is_archive, unpack
from .assemble import assemble
from .detect import Content, NotARecordError, read_content
from .long_records import HEAD_BYTES, spooled_content
from .model import BOREHOLE, Curve, Record, Trace
from .spool import Spool
from .stations import is_station_xml, with_station_facts

# The settings of these stages act only on records, but for two.
_RECORD_STAGES = set(SITE_STAGES) - {"peaks"}
_ALSO_FOR_CURVES = ("use_channels", "horizontal")

_LONG_BYTES = 32 * 1024**2  # a site whose files are larger is streamed
_HASHED_BYTES = 1024**2  # at a time
_NAMES_SHOWN = 3


@dataclass(frozen=True)
class SiteFile:
    """A file's content. ``listed`` is false for one that was merely found, in a folder or an archive.

    Where ``left_in`` is set, ``data`` is only the start of that file.
    """

    name: str
    data: bytes
    listed: bool = True
    left_in: Path | None = None


def read_site(paths: str | Path | Iterable[str | Path], settings: Settings | None = None) -> Record | Curve:
    """Read the record or the curve that one site's files hold."""
    listed = [paths] if isinstance(paths, (str, Path)) else paths
    return decode_site(load_files([Path(path) for path in listed]), settings or Settings())


def _size(paths: Sequence[Path]) -> int:
    return sum(os.path.getsize(path) for path in paths if os.path.isfile(path))


def is_long(paths: Sequence[Path]) -> bool:
    """Tell whether a site's files are worth streaming."""
    return _size(paths) > _LONG_BYTES


def load_files(paths: Sequence[Path], listed: bool = True, streamed: bool = False) -> list[SiteFile]:
    """Read the files into memory. A name is only ever a local path.

    If ``streamed``, they stay on disk, and their samples will be ``Spooled``.
    """
    check_limit(len(paths), MAX_FILES, "files for one site")
    with naming(", ".join(path.name for path in paths[:_NAMES_SHOWN])):
        check_limit(_size(paths), MAX_BYTES, "bytes")
    files = []
    for path in paths:
        with naming(path.name or path):
            if not path.exists():
                raise InputError(f"no such file in {path.parent}.")
            if not path.is_file():
                raise InputError("this is not a file.")
            files.append(_loaded(path, listed, streamed))
    return files


def _loaded(path: Path, listed: bool, streamed: bool) -> SiteFile:
    if streamed:
        with path.open("rb") as file:
            head = file.read(HEAD_BYTES)
        if not is_archive(head) and not is_station_xml(head):
            return SiteFile(path.name, head, listed, left_in=path)
    return SiteFile(path.name, path.read_bytes(), listed)


def fingerprint(files: Sequence[SiteFile]) -> str:
    """Identify a recording by content, whatever its files are called and wherever they are."""
    digests = sorted(_digest(file) for file in files if not is_station_xml(file.data))
    return hashlib.sha256(b"".join(digests)).hexdigest()[:20]


def _digest(file: SiteFile) -> bytes:
    if not file.left_in:
        return hashlib.sha256(file.data).digest()
    digest = hashlib.sha256()
    with naming(file.name), file.left_in.open("rb") as source:
        while piece := source.read(_HASHED_BYTES):
            digest.update(piece)
    return digest.digest()


def natural_order(name: str) -> list[str]:
    """Make a sort key that puts ``part2`` before ``part10``."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name.lower())]


def read_contents(files: Sequence[SiteFile], settings: Settings) -> list[tuple[str, Content]]:
    """Give the name and the content of each file that holds a record or a curve."""
    contents: list[tuple[str, Content]] = []
    passed_over: list[str] = []
    spool = Spool() if any(file.left_in for file in files) else None
    for file in _unpacked(files):
        if is_station_xml(file.data):
            continue
        with naming(file.name):
            try:
                contents.append((file.name, _content(file, spool, settings)))
            except NotARecordError as error:
                if file.listed:
                    raise
                passed_over.append(f"{file.name}: {error}")
    if not contents:
        raise InputError(passed_over[0] if passed_over else f"{describe(files)}: there is no file to read.")
    return contents


def _content(file: SiteFile, spool: Spool | None, settings: Settings) -> Content:
    """Read one unpacked file, and put its name in front of any damage to its traces."""
    if spool and file.left_in:
        content = spooled_content(file.left_in, spool, settings)
    else:
        content = read_content(file.name, file.data, settings)
    if isinstance(content, Curve):
        return content
    return [replace(trace, damage=f"{file.name}: {trace.damage}") if trace.damage else trace for trace in content]


def _unpacked(files: Sequence[SiteFile]) -> list[SiteFile]:
    """Replace each archive by the files in it, in the natural order of their names."""
    plain: list[SiteFile] = []
    for file in files:
        if not is_archive(file.data):
            plain.append(file)
            continue
        with naming(file.name):
            members = [SiteFile(name, data, listed=False) for name, data in unpack(file.name, file.data)]
            plain += sorted(members, key=lambda member: natural_order(member.name))
            check_limit(sum(len(item.data) for item in plain), MAX_BYTES, "unpacked bytes")
    return plain


def decode_site(files: Sequence[SiteFile], settings: Settings) -> Record | Curve:
    """Read a site as ``read_site`` does, from loaded files. A record is preferred to a curve that lies beside it."""
    traces: list[Trace] = []
    curves: list[Curve] = []
    for _, content in read_contents(files, settings):
        if isinstance(content, Curve):
            curves.append(content)
        else:
            traces += content
    if traces or not curves:
        return _record(traces, files, settings)
    if len(curves) > 1:
        raise InputError(f"{describe(files)}: {len(curves)} curves were found for one site. List just one.")
    return _with_note_on_unused_settings(curves[0], settings)


def _record(traces: list[Trace], files: Sequence[SiteFile], settings: Settings) -> Record:
    """Assemble the traces, with what any StationXML among the files says of them."""
    station_files = [file for file in files if is_station_xml(file.data)]
    if traces:
        for file in station_files:
            with naming(file.name):
                traces = with_station_facts(traces, file.data)
    with naming(describe(files)):
        record = assemble(_without_boreholes(traces, settings), settings)
    if station_files and not any(trace.gain for trace in traces):
        return replace(record, notes=(*record.notes, "The StationXML has no gains for these channels and times."))
    return record


def _without_boreholes(traces: list[Trace], settings: Settings) -> list[Trace]:
    """Leave out a borehole sensor, unless it is alone or asked for: H/V is a surface measurement."""
    surface = [trace for trace in traces if trace.sensor != BOREHOLE]
    return surface if surface and not settings.use_channels else traces


def _with_note_on_unused_settings(curve: Curve, settings: Settings) -> Curve:
    """Name in a note the settings that the user has changed, and that act only on records."""
    changed = settings.changes_from(Settings())
    unused = [name for name in changed if SPECS[name].stage in _RECORD_STAGES and name not in _ALSO_FOR_CURVES]
    if not unused:
        return curve
    return replace(curve, notes=(*curve.notes, f"A ready curve does not use {some(unused)}."))


def describe(files: Sequence[SiteFile]) -> str:
    """List the first of the files' names for a message, and count the rest."""
    names = ", ".join(file.name for file in files[:_NAMES_SHOWN])
    return f"{names} and {len(files) - _NAMES_SHOWN} more" if len(files) > _NAMES_SHOWN else names
