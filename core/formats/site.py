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

_OF_RECORDS = set(SITE_STAGES) - {"peaks"}
_ALSO_OF_CURVES = ("use_channels", "horizontal")
_LONG_BYTES = 32 * 1024**2  # of one site's files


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
    """The record or the curve that one site's files hold."""
    listed = [paths] if isinstance(paths, (str, Path)) else paths
    return decode_site(load_files([Path(path) for path in listed]), settings or Settings())


def _size(paths: Sequence[Path]) -> int:
    return sum(os.path.getsize(path) for path in paths if os.path.isfile(path))


def is_long(paths: Sequence[Path]) -> bool:
    """Whether a site's files are worth streaming."""
    return _size(paths) > _LONG_BYTES


def load_files(paths: Sequence[Path], listed: bool = True, streamed: bool = False) -> list[SiteFile]:
    """Read the files into memory. A name is only ever a local path.

    If ``streamed``, they stay on disk, and their samples will be ``Spooled``.
    """
    check_limit(len(paths), MAX_FILES, "files for one site")
    with naming(", ".join(path.name for path in paths[:3])):
        check_limit(_size(paths), MAX_BYTES, "bytes")
    files = []
    for path in paths:
        with naming(path.name or path):
            if not path.is_file():
                raise InputError("this is not a file." if path.exists() else f"no such file in {path.parent}.")
            files.append(_loaded(path, listed, streamed))
    return files


def _loaded(path: Path, listed: bool, streamed: bool) -> SiteFile:
    if streamed:
        with path.open("rb") as file:
            head = file.read(HEAD_BYTES)
        if not is_archive(head) and not is_station_xml(head):
            return SiteFile(path.name, head, listed, path)
    return SiteFile(path.name, path.read_bytes(), listed)


def fingerprint(files: Sequence[SiteFile]) -> str:
    """Identifies a recording by content, whatever its files are called and wherever they are."""
    digests = sorted(_digest(file) for file in files if not is_station_xml(file.data))
    return hashlib.sha256(b"".join(digests)).hexdigest()[:20]


def _digest(file: SiteFile) -> bytes:
    if not file.left_in:
        return hashlib.sha256(file.data).digest()
    digest = hashlib.sha256()
    with naming(file.name), file.left_in.open("rb") as source:
        while piece := source.read(1 << 20):
            digest.update(piece)
    return digest.digest()


def natural_order(name: str) -> list[str]:
    """Sort key that puts ``part2`` before ``part10``."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name.lower())]


def read_contents(files: Sequence[SiteFile], settings: Settings) -> list[tuple[str, Content]]:
    """The name and content of each file that holds a record or a curve."""
    contents: list[tuple[str, Content]] = []
    passed_over: list[str] = []
    spool = Spool() if any(file.left_in for file in files) else None
    for file in (file for file in _unpacked(files) if not is_station_xml(file.data)):
        with naming(file.name):
            try:
                if spool and file.left_in:
                    content = spooled_content(file.left_in, spool, settings)
                else:
                    content = read_content(file.name, file.data, settings)
            except NotARecordError as error:
                if file.listed:
                    raise
                passed_over.append(f"{file.name}: {error}")
                continue
        if not isinstance(content, Curve):
            content = [replace(t, damage=f"{file.name}: {t.damage}") if t.damage else t for t in content]
        contents.append((file.name, content))
    if not contents:
        raise InputError(passed_over[0] if passed_over else f"{describe(files)}: there is no file to read.")
    return contents


def _unpacked(files: Sequence[SiteFile]) -> list[SiteFile]:
    plain: list[SiteFile] = []
    for file in files:
        if not is_archive(file.data):
            plain.append(file)
            continue
        with naming(file.name):
            members = sorted(unpack(file.name, file.data), key=lambda member: natural_order(member[0]))
            plain += [SiteFile(name, data, listed=False) for name, data in members]
            check_limit(sum(len(item.data) for item in plain), MAX_BYTES, "unpacked bytes")
    return plain


def decode_site(files: Sequence[SiteFile], settings: Settings) -> Record | Curve:
    """Like ``read_site``, for files in memory. A record is preferred to a curve that lies beside it."""
    contents = read_contents(files, settings)
    traces = [trace for _, content in contents if not isinstance(content, Curve) for trace in content]
    curves = [content for _, content in contents if isinstance(content, Curve)]
    for file in (file for file in files if traces and is_station_xml(file.data)):
        with naming(file.name):
            traces = with_station_facts(traces, file.data)
    with naming(describe(files)):
        if traces or not curves:
            record = assemble(_without_boreholes(traces, settings), settings)
            if any(is_station_xml(file.data) for file in files) and not any(trace.gain for trace in traces):
                return replace(
                    record, notes=(*record.notes, "The StationXML has no gains for these channels and times.")
                )
            return record
        if len(curves) > 1:
            raise InputError(f"{len(curves)} curves were found for one site. List just one.")
    changed = settings.changes_from(Settings())
    idle = [name for name in changed if SPECS[name].stage in _OF_RECORDS and name not in _ALSO_OF_CURVES]
    return replace(curves[0], notes=(*curves[0].notes, *[f"A ready curve does not use {some(idle)}."] * bool(idle)))


def _without_boreholes(traces: list[Trace], settings: Settings) -> list[Trace]:
    """H/V is a surface measurement, so a borehole sensor is used only alone or on request."""
    surface = [trace for trace in traces if trace.sensor != BOREHOLE]
    return surface if surface and not settings.use_channels else traces


def describe(files: Sequence[SiteFile]) -> str:
    """The files' names, for a message."""
    names = ", ".join(file.name for file in files[:3])
    return f"{names} and {len(files) - 3} more" if len(files) > 3 else names
