"""From a table's cell, or a site's id, to the files on this computer."""

from __future__ import annotations

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path

from ..errors import InputError
from ..formats.site import natural_order
from ..formats.stations import is_station_xml
from ..limits import MAX_FILES, check_limit

_MAX_SEARCHED = 500_000
_NEVER_DATA = re.compile(
    r"\.(aux|bmp|cpg|dbf|docx?|geojson|gif|gpkg|gpx|html?|ini|jpe?g|json|km[lz]|log|md|ods|page|pdf|png|prj|py|qg[sz]"
    r"|qml|sh[px]|svg|tiff?|xlsx?|xml)$",
    re.IGNORECASE,
)
_FEW_INVENTORIES = 4


@dataclass(frozen=True)
class Found:
    """A site's files. ``listed`` is false where they were found in a folder or by a pattern, and may be anything."""

    paths: tuple[Path, ...]
    listed: bool = True


def data_files(folder: Path, also: tuple[str, ...] = ()) -> list[Path]:
    """Files under a folder that could be records or curves, or end in ``also``; but not hvmap's own outputs."""
    found: list[Path] = []
    for root, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith((".", "__MACOSX"))]
        ours = {"sites.csv"} if "sites.gpkg" in names else set()
        found += [Path(root, name) for name in names if _may_be_data(name, also) and name not in ours]
        check_limit(len(found), _MAX_SEARCHED, f"files under {folder}", "Move the survey to a folder of its own.")
    return sorted(found, key=lambda path: natural_order(str(path)))


def _may_be_data(name: str, also: tuple[str, ...] = ()) -> bool:
    return not name.startswith((".", "~$")) and (not _NEVER_DATA.search(name) or name.lower().endswith(also))


def _is_inventory(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return is_station_xml(file.read(2048))
    except OSError:
        return False


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def words(name: str) -> tuple[str, ...]:
    """A name's letters and digits, split at punctuation."""
    return tuple(re.findall(r"[^\W_]+", _folded(name)))


class Finder:
    """Looks for files from the folder of a table."""

    def __init__(self, folder: Path, ignored: Sequence[Path] = ()) -> None:
        self.folder = folder
        self._ignored = set(ignored)
        self._listings: dict[Path, list[str]] = {}
        self._inventories: dict[Path, list[Path]] = {}

    @cached_property
    def _everything(self) -> list[Path]:
        return [path for path in data_files(self.folder) if path not in self._ignored]

    @cached_property
    def _by_name(self) -> dict[str, list[Path]]:
        index = defaultdict(list)
        for path in self._everything:
            for name in {_folded(path.name), _folded(path.stem)}:
                index[name].append(path)
        return index

    def with_inventories(self, found: Found) -> Found:
        """With the StationXML files that lie beside a site's files, or beside the table.

        Of many in one folder, a site takes those whose name shares a word with its own files'.
        """
        own, extra = {word for path in found.paths for word in words(path.stem)}, []
        for folder in dict.fromkeys([*(path.parent for path in found.paths), self.folder]):
            if folder not in self._inventories:
                self._inventories[folder] = [
                    path for path in sorted(folder.glob("*.[xX][mM][lL]")) if _is_inventory(path)
                ]
            here = self._inventories[folder]
            common = set.intersection(*(set(words(path.stem)) for path in here)) if here else set()
            extra += [p for p in here if len(here) <= _FEW_INVENTORIES or own & set(words(p.stem)) - common]
        extra = [path for path in extra if path.resolve() not in map(Path.resolve, found.paths)]
        return Found(tuple(dict.fromkeys([*found.paths, *extra])), found.listed) if extra else found

    def resolve(self, reference: str) -> Found:
        """A file, a folder or a pattern; or several, separated by ``;``, ``|`` or ``,``."""
        reference = reference.strip().strip('"')
        if re.match(r"\w{2,}://", reference):
            raise InputError(f"'{reference}' is a URL. hvmap reads only local files; download it first.")
        if "\0" in reference or len(reference) > 20_000:
            raise InputError("the file name is not valid.")
        if whole := self._one(reference):
            return whole
        parts = [
            part.strip().strip('"')
            for part in re.split(r"[;|\n]" if re.search(r"[;|\n]", reference) else ",", reference)
        ]
        found = {part: self._one(part) for part in parts if part}
        if lost := [part for part, files in found.items() if not files] or ([reference] if not found else []):
            raise InputError(f"{lost[0]}: no such file was found, looking from {self.folder.resolve()}.")
        groups = [files for files in found.values() if files]
        return Found(tuple(dict.fromkeys(p for group in groups for p in group.paths)), all(g.listed for g in groups))

    def _one(self, reference: str) -> Found | None:
        direct = self.folder / reference
        if os.path.isfile(direct):
            return Found((direct,))
        parts = [part for part in re.split(r"[\\/]+", reference) if part not in ("", ".")]
        if not parts:
            return None
        absolute = bool(re.match(r"[A-Za-z]:[\\/]|[\\/]", reference))
        attempts = [(self.folder, parts)]
        if absolute:  # as it stands; then, as it may come from another computer, its end under the table's folder
            anchor = Path(reference).anchor
            attempts = [(Path(anchor), list(Path(reference).parts[1:]))] if anchor else []
            attempts += [(self.folder, parts[first:]) for first in range(len(parts))]
        for start, tail in attempts:
            if matches := self._walk(start, tail):
                paths = [file for path in matches for file in (data_files(path) if path.is_dir() else [path])]
                exact = paths == matches and not re.search(r"[*?]", reference) and len(paths) == 1
                paths = [path for path in paths if exact or (_may_be_data(path.name) and path not in self._ignored)]
                check_limit(len(paths), MAX_FILES, f"files in {reference}")
                return Found(tuple(paths), exact) if paths else None
        named = self._by_name.get(_folded(reference), []) if len(parts) == 1 else []
        if len({path.parent for path in named}) > 1:
            raise InputError(f"{reference}: there are files of that name in several folders. Give the folder too.")
        return Found(tuple(named), len(named) == 1) if named else None

    def _walk(self, start: Path, parts: Sequence[str]) -> list[Path]:
        """Follow a path whose case may differ, and whose parts may be patterns."""
        places = [start]
        for part in parts:
            places = [child for place in places for child in self._children(place, part)]
        return sorted(places, key=lambda path: natural_order(str(path)))

    def _children(self, place: Path, part: str) -> list[Path]:
        if os.path.exists(place / part):
            return [place / part]
        if place not in self._listings:
            self._listings[place] = os.listdir(place) if os.path.isdir(place) and os.access(place, os.R_OK) else []
        return [place / name for name in self._listings[place] if fnmatchcase(_folded(name), _folded(part))]

    @cached_property
    def _by_words(self) -> dict[tuple[str, ...], dict[Path, bool]]:
        """For each run of words in a file's path, the files, and whether it is a whole stem or folder name."""
        index: dict[tuple[str, ...], dict[Path, bool]] = defaultdict(dict)
        for path in self._everything:
            for name in (*path.relative_to(self.folder).parts[:-1], path.stem, path.name):
                parts = words(name)
                for first in range(len(parts)):
                    for last in range(first + 1, min(len(parts), first + 6) + 1):
                        index[parts[first:last]].setdefault(path, False)
                index[parts][path] = True
        return index

    def match_ids(self, ids: Sequence[str]) -> list[Found | None]:
        """The files whose name or folder is each id; failing that, those that hold it as whole words;
        and last those whose name runs on in letters from its final digit.

        A file that two ids could claim goes to the longer id if that contains the other, and else to neither.
        """
        keys = [words(name) for name in ids]
        claims: dict[Path, set[tuple[str, ...]]] = defaultdict(set)
        for key in set(keys) - {()}:
            candidates = self._by_words.get(key, {})
            for path in [path for path, whole in candidates.items() if whole] or candidates:
                claims[path].add(key)
        files: dict[tuple[str, ...], list[Path]] = defaultdict(list)
        for path in self._everything:
            rivals = sorted(claims.get(path, ()), key=lambda key: (self._by_words[key][path], len(key)))
            if rivals and (self._by_words[rivals[-1]][path] or all(set(key) < set(rivals[-1]) for key in rivals[:-1])):
                files[rivals[-1]].append(path)
        lacking = set(keys) - files.keys()
        for path in (path for path in self._everything if lacking and path not in claims):
            parts = words(path.name)
            starts = [
                (*parts[:i], word[: m.end()]) for i, word in enumerate(parts) for m in re.finditer(r"\d(?=\D)", word)
            ]
            if fitting := [start for start in starts if start in lacking]:
                files[fitting[-1]].append(path)
        return [Found(tuple(files[key]), listed=False) if key in files else None for key in keys]
