"""Which files are one site: the components of one recording, and the parts that follow each other."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import HvmapError
from ..formats.components import component_in_file_name
from ..formats.detect import NotARecordError
from ..formats.model import Curve, Position, Trace
from ..formats.site import is_long, load_files, read_contents
from ..settings import Settings

_COMPONENTS = 3  # of a whole recording
_FOLLOWS_WITHIN_S = 5.0  # a file that starts so near the end of another continues it
_SAME_PLACE_DEGREES = 3e-4  # about 30 m
_PEER_AZIMUTH = re.compile(r"[-_]?(\d{3}|up|dwn)(?=\.[adv]t2$)", re.IGNORECASE)  # it stands for the component


@dataclass(eq=False)
class FileGroup:
    """Files that belong together. One without components (a curve, or an unreadable file) stays alone."""

    paths: list[Path]
    station: str = ""
    components: set[str] = field(default_factory=set)
    start_s: float | None = None  # since 1970
    end_s: float | None = None
    position: Position | None = None
    is_curve: bool = False

    @property
    def first_path(self) -> Path:
        return self.paths[0]

    @property
    def is_unreadable(self) -> bool:
        return not self.components and not self.is_curve

    @property
    def is_partial(self) -> bool:
        """Whether it is a recording that lacks a component."""
        return 0 < len(self.components) < _COMPONENTS

    def is_near(self, other: FileGroup) -> bool:
        """Tell whether two groups may be at one place. Without a position, any may."""
        here, there = self.position, other.position
        if not here or not there:
            return True
        return max(abs(here.longitude - there.longitude), abs(here.latitude - there.latitude)) < _SAME_PLACE_DEGREES

    def is_simultaneous(self, other: FileGroup) -> bool:
        """Tell whether two groups may have been recorded at one time. Without a clock, any may."""
        if self.start_s is None or other.start_s is None:
            return True
        return max(self.start_s, other.start_s) < min(self.end_s or 0, other.end_s or 0) - _FOLLOWS_WITHIN_S

    def is_continued_by(self, other: FileGroup) -> bool:
        """Tell whether another group starts as this one ends, and at its place."""
        return abs((self.end_s or 0) - (other.start_s or 0)) <= _FOLLOWS_WITHIN_S and self.is_near(other)

    def absorb(self, other: FileGroup) -> None:
        """Take in the files of another group."""
        self.paths += other.paths
        self.components |= other.components
        self.end_s = max(self.end_s or 0, other.end_s or 0) or None
        if self.position is None:
            self.position = other.position


def inspect_file(path: Path, settings: Settings) -> FileGroup | None:
    """Read a file, and describe it as a group of its own. Give None if it is neither a record nor a curve."""
    try:
        files = load_files([path], streamed=is_long([path]))
        contents = [content for _, content in read_contents(files, settings)]
    except HvmapError as error:
        if isinstance(error.__cause__, NotARecordError):
            return None
        return FileGroup([path])  # the run will name the cause

    traces: list[Trace] = []
    for content in contents:
        if not isinstance(content, Curve):
            traces += content
    if not traces:
        return FileGroup([path], is_curve=True)
    starts_s = []
    ends_s = []
    for trace in traces:
        if trace.start_s is not None and trace.rate_hz:
            starts_s.append(trace.start_s)
            ends_s.append(trace.start_s + len(trace.samples) / trace.rate_hz)
    return FileGroup(
        paths=[path],
        station=traces[0].station,
        components={f"{trace.sensor}/{trace.component or trace.channel}" for trace in traces},
        start_s=min(starts_s, default=None),
        end_s=max(ends_s, default=None),
        position=next((trace.position for trace in traces if trace.position), None),
    )


def join_into_sites(groups: list[FileGroup]) -> list[FileGroup]:
    """Join single files into a group for each site. The groups that are given take in the others."""
    complete = [group for group in groups if not group.is_partial]
    partial = [group for group in groups if group.is_partial]
    return _join_consecutive(complete + _join_across_folders(_join_within_folders(partial)))


def _recording_name(group: FileGroup) -> str:
    """Give what the components of one recording share: the station, or else the file's name without its component."""
    if group.station:
        return group.station
    name = _PEER_AZIMUTH.sub("", group.first_path.name)
    return re.sub(r"[^\W\d_]+", lambda letters: "" if component_in_file_name(letters[0]) else letters[0], name)


def _join_within_folders(groups: list[FileGroup]) -> list[FileGroup]:
    """Join different components that share a folder, a name, a place and a time."""
    namesakes: dict[tuple[Path, str], list[FileGroup]] = defaultdict(list)
    for group in groups:
        earlier = namesakes[group.first_path.parent, _recording_name(group)]
        fitting = [
            other
            for other in earlier
            if not other.components & group.components and other.is_near(group) and other.is_simultaneous(group)
        ]
        if fitting:
            # Loggers without a clock give every site one time, so the likeness of the names decides.
            _most_alike(fitting, group.first_path.name).absorb(group)
        else:
            earlier.append(group)
    return [group for members in namesakes.values() for group in members]


def _most_alike(groups: list[FileGroup], name: str) -> FileGroup:
    """Choose the group whose first file shares the longest beginning with a name."""
    return max(groups, key=lambda group: len(os.path.commonprefix([group.first_path.name, name])))


def _join_across_folders(groups: list[FileGroup]) -> list[FileGroup]:
    """Join a station's groups that lack components and fit only each other, where each channel has its own folder."""
    namesakes: dict[str, list[FileGroup]] = defaultdict(list)
    for group in groups:
        if group.is_partial:
            namesakes[_recording_name(group)].append(group)
    absorbed: set[FileGroup] = set()
    for members in namesakes.values():
        for group in members:
            if group in absorbed:
                continue
            for other in _complements(group, [member for member in members if member not in absorbed]):
                group.absorb(other)
                absorbed.add(other)
    return [group for group in groups if group not in absorbed]


def _complements(group: FileGroup, namesakes: list[FileGroup]) -> list[FileGroup]:
    """Find the others of a group's place and time, if no component comes twice: in all folders, or in sister ones."""
    fitting = [other for other in namesakes if other.is_near(group) and other.is_simultaneous(group)]
    in_sister_folders = [other for other in fitting if other.first_path.parent.parent == group.first_path.parent.parent]
    for candidates in (fitting, in_sister_folders):
        components = [component for other in candidates for component in other.components]
        if len(set(components)) == len(components):
            return [other for other in candidates if other is not group]
    return []


def _join_consecutive(groups: list[FileGroup]) -> list[FileGroup]:
    """Join each recording to the one that it continues, if there is just one of the same folder, station and kind."""
    undated = [group for group in groups if group.start_s is None]
    dated = [group for group in groups if group.start_s is not None]
    series: dict[tuple[Path, str, frozenset[str]], list[FileGroup]] = defaultdict(list)
    for group in sorted(dated, key=lambda group: group.start_s or 0):
        earlier = series[_series_folder(group), group.station, frozenset(group.components)]
        continued = [other for other in earlier if other.is_continued_by(group)]
        if len(continued) == 1:
            continued[0].absorb(group)
        else:
            earlier.append(group)
    return undated + [group for members in series.values() for group in members]


def _series_folder(group: FileGroup) -> Path:
    """Give a group's folder. Where a station tells the sites apart, folders without a letter are hours or days."""
    folder = group.first_path.parent
    if not group.station:
        return folder
    return Path(*(part for part in folder.parts if re.search(r"[^\W\d_]", part)))
