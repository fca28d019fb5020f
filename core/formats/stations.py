"""StationXML: each channel's gain, orientation and position."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from .markup import number_in, parse_xml
from .model import Trace, position_of
from .text import parse_time

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element  # nosec B405

# An input unit such as nm/s has a length before its slash, and after it what tells the kind of motion.
_METRES = {"m": 1, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9}
_MOTIONS = {"": "displacement", "s": "velocity", "s**2": "acceleration", "s2": "acceleration", "s/s": "acceleration"}
_MARK_WITHIN_BYTES = 2048
_FOREVER_S = 1e18


@dataclass(frozen=True)
class _Epoch:
    """What holds for a channel between two times, in seconds since 1970. ``facts`` are attributes of a ``Trace``."""

    start_s: float
    end_s: float
    facts: dict[str, Any]

    def covers(self, trace: Trace) -> bool:
        return trace.start_s is None or self.start_s <= trace.start_s < self.end_s


def is_station_xml(data: bytes) -> bool:
    """Tell whether the start of a file names StationXML's root element."""
    return b"FDSNStationXML" in data[:_MARK_WITHIN_BYTES]


def with_station_facts(traces: list[Trace], data: bytes) -> list[Trace]:
    """Give each trace what a StationXML file says of its channel at its time."""
    epochs = _epochs_by_channel(data)
    return [_with_facts(trace, epochs.get(trace.full_name, [])) for trace in traces]


def _with_facts(trace: Trace, epochs: list[_Epoch]) -> Trace:
    for epoch in epochs:
        if epoch.covers(trace):
            return replace(trace, **epoch.facts)
    return trace


@lru_cache(maxsize=4)
def _epochs_by_channel(data: bytes) -> dict[str, list[_Epoch]]:
    epochs: dict[str, list[_Epoch]] = {}
    for station in parse_xml(data).findall(".//{*}Station"):
        for channel in station.findall("{*}Channel"):
            codes = (station.get("code", ""), channel.get("locationCode", ""), channel.get("code", ""))
            full_name = ".".join(code.strip() for code in codes if code.strip())
            epoch = _Epoch(
                start_s=parse_time(channel.get("startDate")) or -_FOREVER_S,
                end_s=parse_time(channel.get("endDate")) or _FOREVER_S,
                facts=_facts(channel),
            )
            epochs.setdefault(full_name, []).append(epoch)
    return epochs


def _facts(channel: Element) -> dict[str, Any]:
    """Read those attributes of a ``Trace`` that a channel's element states."""

    def number(path: str) -> float | None:
        return number_in(channel.findtext(path))

    unit = channel.findtext(".//{*}InstrumentSensitivity/{*}InputUnits/{*}Name") or ""
    length, _, time = unit.lower().partition("/")
    gain = number(".//{*}InstrumentSensitivity/{*}Value")
    facts = {
        "gain": abs(gain) / _METRES.get(length, 1) if gain else None,
        "motion": _MOTIONS.get(time) if length in _METRES else None,
        "azimuth_deg": number("{*}Azimuth"),
        "dip_deg": number("{*}Dip"),
        "position": position_of(number("{*}Longitude"), number("{*}Latitude"), number("{*}Elevation")),
    }
    return {name: value for name, value in facts.items() if value is not None}
