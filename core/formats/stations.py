"""StationXML: each channel's gain, orientation and position."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from typing import Any

from .markup import number_in, parse_xml
from .model import Trace, position_of
from .text import parse_time

_MOTIONS = {"": "displacement", "s": "velocity", "s**2": "acceleration", "s2": "acceleration", "s/s": "acceleration"}
_METRES = {"m": 1, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9}
Epoch = tuple[float, float, dict[str, Any]]


def is_station_xml(data: bytes) -> bool:
    return b"FDSNStationXML" in data[:2048]


def with_station_facts(traces: list[Trace], data: bytes) -> list[Trace]:
    """Each with what the file says of its channel at its time."""
    epochs, found = _epochs(data), []
    for trace in traces:
        own = epochs.get(trace.full_name, [])
        facts = next((facts for start, end, facts in own if trace.start_s is None or start <= trace.start_s < end), {})
        found.append(replace(trace, **facts))
    return found


@lru_cache(maxsize=4)
def _epochs(data: bytes) -> dict[str, list[Epoch]]:
    epochs: dict[str, list[Epoch]] = {}
    for station in parse_xml(data).findall(".//{*}Station"):
        for channel in station.findall("{*}Channel"):
            codes = [
                code.strip()
                for code in (station.get("code", ""), channel.get("locationCode", ""), channel.get("code", ""))
            ]
            span = parse_time(channel.get("startDate")) or -1e18, parse_time(channel.get("endDate")) or 1e18
            epochs.setdefault(".".join(filter(None, codes)), []).append((*span, _facts(channel)))
    return epochs


def _facts(channel: Any) -> dict[str, Any]:
    def number(path: str) -> float | None:
        return number_in(channel.findtext(path))

    length, _, time = (
        (channel.findtext(".//{*}InstrumentSensitivity/{*}InputUnits/{*}Name") or "").lower().partition("/")
    )
    gain = number(".//{*}InstrumentSensitivity/{*}Value")
    facts = {
        "gain": abs(gain) / _METRES.get(length, 1) if gain else None,
        "motion": _MOTIONS.get(time) if length in _METRES else None,
        "azimuth_deg": number("{*}Azimuth"),
        "dip_deg": number("{*}Dip"),
        "position": position_of(number("{*}Longitude"), number("{*}Latitude"), number("{*}Elevation")),
    }
    return {name: value for name, value in facts.items() if value is not None}
