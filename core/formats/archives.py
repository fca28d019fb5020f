"""Zip and gzip, unpacked in memory and within limits. No name inside an archive ever becomes a path."""

from __future__ import annotations

import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO

from ..errors import InputError
from ..limits import FREE_UNPACKED_BYTES, MAX_BYTES, MAX_FILES, MAX_PACKING_RATIO, check_limit

_SIGNATURES = (b"PK\3\4", b"PK\5\6", b"\x1f\x8b\x08")  # zip, empty zip and gzip
_MAX_NESTING = 3  # of archives inside archives
_CHUNK_BYTES = 4 * 1024**2
_ERRORS_OF_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, OSError, EOFError, RuntimeError, ValueError)


def is_archive(data: bytes) -> bool:
    """Tell whether the bytes start like a zip or gzip file."""
    return data.startswith(_SIGNATURES)


def unpacked_limit(packed_bytes: int) -> int:
    """Give the size in bytes to which a packed file may grow."""
    return min(MAX_BYTES, max(FREE_UNPACKED_BYTES, MAX_PACKING_RATIO * packed_bytes))


def unpack(name: str, data: bytes) -> list[tuple[str, bytes]]:
    """List the name and the content of each file inside an archive."""
    limit = unpacked_limit(len(data))
    used = 0
    pending = [(name, data, 0)]
    files = []
    try:
        while pending:
            outer_name, content, depth = pending.pop(0)
            if not is_archive(content) or depth == _MAX_NESTING:
                files.append((outer_name, content))
                continue
            for inner_name, stream in _members(outer_name, content):
                with stream:
                    member = _read_within(stream, limit - used)
                used += len(member)
                if used > limit:
                    raise InputError(f"it unpacks to more than the limit of {limit:,} bytes for its size.")
                pending.append((inner_name, member, depth + 1))
                check_limit(len(pending) + len(files), MAX_FILES, "packed files")
    except _ERRORS_OF_DAMAGE as error:
        raise InputError(f"the archive is damaged, cut short or encrypted ({error}).") from error
    return files


def _read_within(stream: IO[bytes] | gzip.GzipFile, room_bytes: int) -> bytes:
    """Read a stream to its end, or until it has given more than there is room for."""
    chunks = []
    while room_bytes >= 0:
        chunk = stream.read(_CHUNK_BYTES)
        if not chunk:
            break
        chunks.append(chunk)
        room_bytes -= len(chunk)
    return b"".join(chunks)


def _members(name: str, data: bytes) -> Iterator[tuple[str, IO[bytes] | gzip.GzipFile]]:
    """Open each file of one archive in turn, and give it with its name."""
    if not data.startswith(b"PK"):
        yield name.removesuffix(".gz"), gzip.GzipFile(fileobj=io.BytesIO(data))
        return
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_limit(sum(item.file_size for item in archive.infolist()), unpacked_limit(len(data)), "unpacked bytes")
    for item in archive.infolist():
        if not item.is_dir() and "__MACOSX" not in item.filename:
            yield f"{name}/{item.filename}", archive.open(item)
