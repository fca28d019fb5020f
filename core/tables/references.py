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

_Words = tuple[str, ...]

_MAX_SEARCHED = 500_000  # files under one folder
_LONGEST_REFERENCE = 20_000  # letters in one cell
_MOST_WORDS_IN_ID = 6  # for an id to be found inside a longer name
_NEVER_DATA = re.compile(
    r"\.(aux|bmp|cpg|dbf|docx?|geojson|gif|gpkg|gpx|html?|ini|jpe?g|json|km[lz]|log|md|ods|page|pdf|png|prj|py|qg[sz]"
    r"|qml|sh[px]|svg|tiff?|xlsx?|xml)$",
    re.IGNORECASE,
)
_FEW_INVENTORIES = 4  # up to so many StationXML files in a folder go to every site
_SNIFFED_BYTES = 2048


@dataclass(frozen=True)
class Found:
    """A site's files. ``listed`` is false where they were found in a folder or by a pattern, and may be anything."""

    paths: tuple[Path, ...]
    listed: bool = True


def data_files(folder: Path, also: tuple[str, ...] = ()) -> list[Path]:
    """List the files under a folder that could be records or curves, or end in ``also``, without hvmap's outputs."""
    found: list[Path] = []
    for root, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith((".", "__MACOSX"))]
        outputs = {"sites.csv"} if "sites.gpkg" in names else set()
        found += [Path(root, name) for name in names if _may_be_data(name, also) and name not in outputs]
        check_limit(len(found), _MAX_SEARCHED, f"files under {folder}", "Move the survey to a folder of its own.")
    return _in_natural_order(found)


def _in_natural_order(paths: list[Path]) -> list[Path]:
    return sorted(paths, key=lambda path: natural_order(str(path)))


def _may_be_data(name: str, also: tuple[str, ...] = ()) -> bool:
    if name.startswith((".", "~$")):  # hidden files, and those with which Office locks a document
        return False
    return not _NEVER_DATA.search(name) or name.lower().endswith(also)


def _is_inventory(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return is_station_xml(file.read(_SNIFFED_BYTES))
    except OSError:
        return False


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def words(name: str) -> tuple[str, ...]:
    """Split a name at its punctuation, into words of letters and digits in lower case."""
    return tuple(re.findall(r"[^\W_]+", _folded(name)))


class Finder:
    """A search for files from the folder of a table. It remembers what it has seen of the disk."""

    def __init__(self, folder: Path, ignored: Sequence[Path] = ()) -> None:
        self.folder = folder
        self._ignored = set(ignored)
        self._listings: dict[Path, list[str]] = {}
        self._inventories: dict[Path, list[Path]] = {}

    @cached_property
    def _all_files(self) -> list[Path]:
        return [path for path in data_files(self.folder) if path not in self._ignored]

    @cached_property
    def _by_name(self) -> dict[str, list[Path]]:
        """The files with each name, which may lack its suffix."""
        index = defaultdict(list)
        for path in self._all_files:
            for name in {_folded(path.name), _folded(path.stem)}:
                index[name].append(path)
        return index

    @cached_property
    def _by_words(self) -> dict[_Words, dict[Path, bool]]:
        """The files with each run of words in their path, and whether it is a whole name of the file or of a folder."""
        index: dict[_Words, dict[Path, bool]] = defaultdict(dict)
        for path in self._all_files:
            folders = path.relative_to(self.folder).parts[:-1]
            for name in (*folders, path.stem, path.name):
                parts = words(name)
                for first in range(len(parts)):
                    for end in range(first + 1, min(len(parts), first + _MOST_WORDS_IN_ID) + 1):
                        index[parts[first:end]].setdefault(path, False)
                index[parts][path] = True
        return index

    def with_inventories(self, found: Found) -> Found:
        """Add the StationXML files that lie beside a site's files, or beside the table.

        Of many in one folder, a site takes those whose name shares a word with its own files'.
        """
        site_words = {word for path in found.paths for word in words(path.stem)}
        folders = [path.parent for path in found.paths] + [self.folder]
        inventories = []
        for folder in dict.fromkeys(folders):
            inventories += self._inventories_for(folder, site_words)
        added = [path for path in inventories if path.resolve() not in map(Path.resolve, found.paths)]
        if not added:
            return found
        return Found(tuple(dict.fromkeys([*found.paths, *added])), found.listed)

    def _inventories_for(self, folder: Path, site_words: set[str]) -> list[Path]:
        if folder not in self._inventories:
            self._inventories[folder] = [path for path in sorted(folder.glob("*.[xX][mM][lL]")) if _is_inventory(path)]
        inventories = self._inventories[folder]
        if len(inventories) <= _FEW_INVENTORIES:
            return inventories
        in_every_name = set.intersection(*(set(words(path.stem)) for path in inventories))
        telling_words = site_words - in_every_name
        return [path for path in inventories if telling_words.intersection(words(path.stem))]

    def resolve(self, reference: str) -> Found:
        """Find the files of a cell: a file, a folder or a pattern, or several separated by ``;``, ``|`` or ``,``."""
        reference = reference.strip().strip('"')
        if re.match(r"\w{2,}://", reference):
            raise InputError(f"'{reference}' is a URL. hvmap reads only local files; download it first.")
        if "\0" in reference or len(reference) > _LONGEST_REFERENCE:
            raise InputError("the file name is not valid.")
        whole = self._find(reference)
        if whole:
            return whole

        found = {part: self._find(part) for part in _listed_parts(reference)}
        if not found:
            raise self._not_found(reference)
        paths: list[Path] = []
        all_listed = True
        for part, files in found.items():
            if files is None:
                raise self._not_found(part)
            paths += files.paths
            all_listed = all_listed and files.listed
        return Found(tuple(dict.fromkeys(paths)), all_listed)

    def _not_found(self, reference: str) -> InputError:
        return InputError(f"{reference}: no such file was found, looking from {self.folder.resolve()}.")

    def _find(self, reference: str) -> Found | None:
        """Find one file, folder or pattern. A bare name may also be that of a file in any folder below."""
        direct = self.folder / reference
        if os.path.isfile(direct):
            return Found((direct,))
        parts = [part for part in re.split(r"[\\/]+", reference) if part not in ("", ".")]
        if not parts:
            return None
        for start, route in self._routes(reference, parts):
            matches = self._follow(start, route)
            if matches:
                return self._files_in(matches, reference)
        return self._find_by_name(reference) if len(parts) == 1 else None

    def _routes(self, reference: str, parts: list[str]) -> list[tuple[Path, Sequence[str]]]:
        """List the ways to read a path, each as a folder and the parts to follow from there.

        An absolute path is tried as it stands. As it may come from another computer, ever shorter ends of it are then
        tried under the table's folder.
        """
        is_absolute = re.match(r"[A-Za-z]:[\\/]|[\\/]", reference)
        if not is_absolute:
            return [(self.folder, parts)]
        routes: list[tuple[Path, Sequence[str]]] = []
        path = Path(reference)
        if path.anchor:
            routes.append((Path(path.anchor), path.parts[1:]))
        routes += [(self.folder, parts[first:]) for first in range(len(parts))]
        return routes

    def _follow(self, start: Path, parts: Sequence[str]) -> list[Path]:
        """Follow a path whose case may differ, and whose parts may be patterns."""
        places = [start]
        for part in parts:
            places = [child for place in places for child in self._children(place, part)]
        return _in_natural_order(places)

    def _children(self, place: Path, part: str) -> list[Path]:
        if os.path.exists(place / part):
            return [place / part]
        if place not in self._listings:
            is_readable = os.path.isdir(place) and os.access(place, os.R_OK)
            self._listings[place] = os.listdir(place) if is_readable else []
        return [place / name for name in self._listings[place] if fnmatchcase(_folded(name), _folded(part))]

    def _files_in(self, matches: list[Path], reference: str) -> Found | None:
        """Collect the data among the files and folders that a reference matches. A file named in full is kept."""
        paths = []
        for match in matches:
            paths += data_files(match) if match.is_dir() else [match]
        names_one_file = paths == matches and len(paths) == 1 and not re.search(r"[*?]", reference)
        if not names_one_file:
            paths = [path for path in paths if _may_be_data(path.name) and path not in self._ignored]
        check_limit(len(paths), MAX_FILES, f"files in {reference}")
        return Found(tuple(paths), listed=names_one_file) if paths else None

    def _find_by_name(self, name: str) -> Found | None:
        paths = self._by_name.get(_folded(name), [])
        if len({path.parent for path in paths}) > 1:
            raise InputError(f"{name}: there are files of that name in several folders. Give the folder too.")
        return Found(tuple(paths), listed=len(paths) == 1) if paths else None

    def match_ids(self, ids: Sequence[str]) -> list[Found | None]:
        """Find the files of each site's id.

        They are those whose name or folder is the id; failing that, those that hold it as whole words; and last those
        whose name runs on in letters from its final digit. A file that two ids could claim goes to the longer id if
        that contains the other, and else to neither.
        """
        keys = [words(name) for name in ids]
        claims = self._claims(keys)
        files: dict[_Words, list[Path]] = defaultdict(list)
        for path in self._all_files:
            owner = self._owner(path, claims[path]) if path in claims else None
            if owner:
                files[owner].append(path)

        lacking = set(keys) - files.keys()
        unclaimed = [path for path in self._all_files if path not in claims] if lacking else []
        for path in unclaimed:
            fitting = [start for start in _starts_to_a_digit(path.name) if start in lacking]
            if fitting:
                files[fitting[-1]].append(path)
        return [Found(tuple(files[key]), listed=False) if key in files else None for key in keys]

    def _claims(self, keys: list[_Words]) -> dict[Path, set[_Words]]:
        """Give each file the ids that claim it. An id that is the whole name of some files claims no others."""
        claims: dict[Path, set[_Words]] = defaultdict(set)
        for key in set(keys) - {()}:
            candidates = self._by_words.get(key, {})
            wholly_named = [path for path, is_whole in candidates.items() if is_whole]
            for path in wholly_named or candidates:
                claims[path].add(key)
        return claims

    def _owner(self, path: Path, claims: set[_Words]) -> _Words | None:
        """Choose among the ids that claim a file: one that is its whole name, or else one that contains the others."""
        *others, best = sorted(claims, key=lambda key: (self._by_words[key][path], len(key)))
        is_whole = self._by_words[best][path]
        return best if is_whole or all(set(key) < set(best) for key in others) else None


def _listed_parts(reference: str) -> list[str]:
    """Split a list of files. Commas separate them only where nothing else does."""
    separator = r"[;|\n]" if re.search(r"[;|\n]", reference) else ","
    parts = [part.strip().strip('"') for part in re.split(separator, reference)]
    return [part for part in parts if part]


def _starts_to_a_digit(name: str) -> list[_Words]:
    """List the beginnings of a name that end where a letter follows a digit, the shortest first.

    >>> _starts_to_a_digit("line2_s10z.sac")
    [('line2', 's10')]
    """
    parts = words(name)
    starts = []
    for index, word in enumerate(parts):
        for digit in re.finditer(r"\d(?=\D)", word):
            starts.append((*parts[:index], word[: digit.end()]))
    return starts
