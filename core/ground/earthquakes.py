"""From a station's earthquake files to its spectral ratios."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..arrays import FloatArray
from ..errors import InputError, naming
from ..formats.assemble import assemble
from ..formats.model import BOREHOLE, SURFACE, Curve, Record, Trace
from ..formats.site import load_files, read_contents
from ..peaks.verdict import Site
from ..settings import Settings
from ..spectra.earthquakes import Earthquake, earthquake_ratios, likeness, pick_s_arrival, spectrum_intensity
from ..tables.references import Found
from ..tables.table import Row

_LONGEST_GAP_S = 1  # between traces of one earthquake


@dataclass(frozen=True, eq=False)
class EarthquakeStudy:
    """The mean ratios, and the S arrival of each earthquake in time order."""

    ratios: dict[str, Curve]
    s_arrivals_s: tuple[float, ...]

    def compared_with(self, site: Site | None) -> Row:
        """Compare the ratios with a site's microtremor H/V, by their spectrum intensity and their likeness."""
        if site is None or site.curve is None:
            return {}
        result: Row = {}
        for name in ("surface_hv", "transfer_h"):
            if name in self.ratios:
                result[f"intensity_{name}"] = spectrum_intensity(self.ratios[name]) / spectrum_intensity(site.curve)
        if not site.verdict.f0_hz:  # as in the paper, a microtremor curve without a peak is unlike
            return {**result, "rank": "C"}
        found = likeness(self.ratios["surface_hv"], site.curve, site.verdict.f0_hz)
        return {**result, **vars(found), "rank": found.rank}

    def columns(self) -> dict[str, FloatArray]:
        """Give the frequencies and every ratio, for a table."""
        return {
            "frequency": self.ratios["surface_hv"].frequency_hz,
            **{name: curve.hv for name, curve in self.ratios.items()},
        }


class _FileTrace(NamedTuple):
    """A trace, with the name of its file for messages."""

    file: str
    trace: Trace


class _FileRecord(NamedTuple):
    """One earthquake's record, with the name of its first file."""

    file: str
    record: Record


def study_earthquakes(
    surface: Found,
    borehole: Found | None = None,
    s_arrivals_s: Sequence[float] = (),
    length_s: float = 10.0,
    width_hz: float = 1.0,
    settings: Settings | None = None,
) -> EarthquakeStudy:
    """Group files into earthquakes by time, and average their ratios. S arrivals are picked unless they are given.

    KiK-net's borehole files may lie among the surface ones.
    """
    if settings is None:
        settings = Settings()
    traces = _read_traces(surface, settings)
    if borehole:
        borehole_traces = [one for one in _read_traces(borehole, settings) if one.trace.sensor != SURFACE]
    else:
        borehole_traces = [one for one in traces if one.trace.sensor == BOREHOLE]

    at_surface = _records([one for one in traces if one.trace.sensor != BOREHOLE], settings)
    if not at_surface:
        raise InputError("no surface record was found.")
    if s_arrivals_s and len(s_arrivals_s) != len(at_surface):
        raise InputError(f"there are {len(at_surface)} earthquake(s), and {len(s_arrivals_s)} S arrival(s).")
    in_borehole = [one.record for one in _records(borehole_traces, settings)]

    earthquakes = []
    for number, (file, record) in enumerate(at_surface):
        with naming(file):
            below = _simultaneous(record, in_borehole) if in_borehole else None
            s_arrival_s = s_arrivals_s[number] if s_arrivals_s else pick_s_arrival(record)
            earthquake = Earthquake(record, below, s_arrival_s)
            earthquake_ratios([earthquake], length_s, width_hz)  # so that an error names its file
        earthquakes.append(earthquake)
    ratios = earthquake_ratios(earthquakes, length_s, width_hz)
    return EarthquakeStudy(ratios, tuple(earthquake.s_arrival_s for earthquake in earthquakes))


def _start_s(recording: Trace | Record) -> float:
    """Give the time of the first sample, which is 0 for an undated one."""
    return 0.0 if recording.start_s is None else recording.start_s


def _simultaneous(record: Record, in_borehole: Sequence[Record]) -> Record:
    """Find the one borehole record that starts within a surface record's length of it."""
    matches = [other for other in in_borehole if abs(_start_s(other) - _start_s(record)) < record.duration_s]
    if len(matches) != 1:
        raise InputError(f"{len(matches)} borehole records have the same time, and one is needed.")
    return matches[0]


def _read_traces(files: Found, settings: Settings) -> list[_FileTrace]:
    """Read every trace in some files. Ready curves are passed over."""
    traces = []
    for file, content in read_contents(load_files(files.paths, files.listed), settings):
        if not isinstance(content, Curve):
            traces += [_FileTrace(file, trace) for trace in content]
    return traces


def _records(traces: list[_FileTrace], settings: Settings) -> list[_FileRecord]:
    """Assemble traces into a record for each earthquake, in time order."""
    records = []
    for group in _grouped_by_earthquake(traces):
        file = group[0].file
        with naming(file):
            records.append(_FileRecord(file, assemble([one.trace for one in group], settings)))
    return records


def _grouped_by_earthquake(traces: list[_FileTrace]) -> list[list[_FileTrace]]:
    """Group the traces that overlap in time. Undated ones are taken in their order, a channel each."""
    groups: list[list[_FileTrace]] = []
    end_s = 0.0
    for one in sorted(traces, key=lambda one: _start_s(one.trace)):
        trace = one.trace
        if not groups:
            starts_another = True
        elif trace.start_s is None:
            starts_another = any(other.trace.channel == trace.channel for other in groups[-1])
        else:
            starts_another = trace.start_s > end_s + _LONGEST_GAP_S
        if starts_another:
            groups.append([])
            end_s = 0.0
        groups[-1].append(one)
        end_s = max(end_s, _start_s(trace) + len(trace.samples) / trace.rate_hz)
    return groups
