"""From a station's earthquake files to its spectral ratios."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..errors import InputError, naming
from ..formats.assemble import assemble
from ..formats.model import BOREHOLE, SURFACE, Curve, Record, Trace
from ..formats.site import load_files, read_contents
from ..peaks.verdict import Site
from ..settings import Settings
from ..spectra.earthquakes import Earthquake, earthquake_ratios, likeness, pick_s_arrival, spectrum_intensity
from ..tables.references import Found


@dataclass(frozen=True, eq=False)
class EarthquakeStudy:
    """The mean ratios, and the S arrival of each earthquake in time order."""

    ratios: dict[str, Curve]
    s_arrivals_s: tuple[float, ...]

    def compared_with(self, site: Site | None) -> dict[str, Any]:
        """The ratios of spectrum intensity, and the likeness, to a site's microtremor H/V."""
        if site is None or site.curve is None:
            return {}
        result: dict[str, Any] = {
            f"intensity_{name}": spectrum_intensity(self.ratios[name]) / spectrum_intensity(site.curve)
            for name in ("surface_hv", "transfer_h")
            if name in self.ratios
        }
        if not site.verdict.f0_hz:  # as in the paper, a microtremor curve without a peak is unlike
            return {**result, "rank": "C"}
        found = likeness(self.ratios["surface_hv"], site.curve, site.verdict.f0_hz)
        return {**result, **vars(found), "rank": found.rank}

    def columns(self) -> dict[str, Any]:
        return {
            "frequency": self.ratios["surface_hv"].frequency_hz,
            **{name: curve.hv for name, curve in self.ratios.items()},
        }


def study_earthquakes(
    surface: Found,
    borehole: Found | None = None,
    s_arrivals_s: Sequence[float] = (),
    length_s: float = 10.0,
    width_hz: float = 1.0,
    settings: Settings | None = None,
) -> EarthquakeStudy:
    """Files are grouped into earthquakes by time. KiK-net's borehole files may lie among the surface ones."""
    settings = settings or Settings()
    traces = _traces(surface, settings)
    below = _traces(borehole, settings) if borehole else [item for item in traces if item[1].sensor == BOREHOLE]
    above = _records([item for item in traces if item[1].sensor != BOREHOLE], settings)
    if not above:
        raise InputError("no surface record was found.")
    if s_arrivals_s and len(s_arrivals_s) != len(above):
        raise InputError(f"there are {len(above)} earthquake(s), and {len(s_arrivals_s)} S arrival(s).")
    base, events = _records([item for item in below if item[1].sensor != SURFACE], settings), []
    for number, (name, record) in enumerate(above):
        with naming(name):
            same = [other for _, other in base if abs((other.start_s or 0) - (record.start_s or 0)) < record.duration_s]
            if base and len(same) != 1:
                raise InputError(f"{len(same)} borehole records have the same time, and one is needed.")
            events.append(
                Earthquake(
                    record, same[0] if same else None, s_arrivals_s[number] if s_arrivals_s else pick_s_arrival(record)
                )
            )
            earthquake_ratios(events[-1:], length_s, width_hz)  # so that an error names its file
    return EarthquakeStudy(earthquake_ratios(events, length_s, width_hz), tuple(event.s_arrival_s for event in events))


def _traces(files: Found, settings: Settings) -> list[tuple[str, Trace]]:
    contents = read_contents(load_files(files.paths, files.listed), settings)
    return [(name, trace) for name, content in contents if not isinstance(content, Curve) for trace in content]


def _records(traces: list[tuple[str, Trace]], settings: Settings) -> list[tuple[str, Record]]:
    """Traces that overlap in time are one earthquake. Undated ones are taken in their order, a channel each."""
    groups: list[list[tuple[str, Trace]]] = []
    end = 0.0
    for name, trace in sorted(traces, key=lambda item: item[1].start_s or 0):
        repeated = bool(groups) and trace.channel in {other.channel for _, other in groups[-1]}
        if not groups or (repeated if trace.start_s is None else trace.start_s > end + 1):
            groups.append([])
            end = 0.0
        groups[-1].append((name, trace))
        end = max(end, (trace.start_s or 0) + len(trace.samples) / trace.rate_hz)
    records = []
    for group in groups:
        with naming(group[0][0]):
            records.append((group[0][0], assemble([trace for _, trace in group], settings)))
    return records
