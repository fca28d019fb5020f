"""Zip and gzip, unpacked in memory and within limits. No name inside an archive ever becomes a path."""

from __future__ import annotations

import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator

from ..errors import InputError
from ..limits import FREE_UNPACKED_BYTES, MAX_BYTES, MAX_FILES, MAX_PACKING_RATIO, check_limit

_MAX_NESTING = 3


def is_archive(data: bytes) -> bool:
    """Whether the bytes start like a zip or gzip file."""
    return data.startswith((b"PK\3\4", b"PK\5\6", b"\x1f\x8b\x08"))


def unpacked_limit(packed_bytes: int) -> int:
    """How far a packed file may grow."""
    return min(MAX_BYTES, max(FREE_UNPACKED_BYTES, MAX_PACKING_RATIO * packed_bytes))


def unpack(name: str, data: bytes) -> list[tuple[str, bytes]]:
    """The name and content of each file inside."""
    limit, used = unpacked_limit(len(data)), 0
    pending, files = [(name, data, 0)], []
    try:
        while pending:
            outer, content, depth = pending.pop(0)
            if not is_archive(content) or depth == _MAX_NESTING:
                files.append((outer, content))
                continue
            for inner, stream in _members(outer, content):
                with stream:
                    member = b"".join(_chunks(stream, limit - used))
                used += len(member)
                if used > limit:
                    raise InputError(f"it unpacks to more than the limit of {limit:,} bytes for its size.")
                pending.append((inner, member, depth + 1))
                check_limit(len(pending) + len(files), MAX_FILES, "packed files")
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, OSError, EOFError, RuntimeError, ValueError) as error:
        raise InputError(f"the archive is damaged, cut short or encrypted ({error}).") from error
    return files


def _chunks(stream: io.BufferedIOBase, room: int) -> Iterator[bytes]:
    while room >= 0 and (chunk := stream.read(1 << 22)):
        room -= len(chunk)
        yield chunk


def _members(name: str, data: bytes) -> Iterator[tuple[str, io.BufferedIOBase]]:
    if not data.startswith(b"PK"):
        yield name.removesuffix(".gz"), gzip.GzipFile(fileobj=io.BytesIO(data))
        return
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_limit(sum(item.file_size for item in archive.infolist()), unpacked_limit(len(data)), "unpacked bytes")
    for item in archive.infolist():
        if not item.is_dir() and "__MACOSX" not in item.filename:
            yield f"{name}/{item.filename}", archive.open(item)  # type: ignore[misc]
