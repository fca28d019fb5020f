"""Text records of ambient-noise loggers: SAF, CityShark, MiniShark and Tromino (Grilla)."""

from __future__ import annotations

import re

from ..errors import InputError
from ..settings import Settings
from .columns import header_rate, stated_rate
from .components import component_named
from .model import Position, Trace, position_of, shortfall
from .numbers import NumberTable, read_numbers
from .text import header_degrees, header_number, header_text, parse_time, parse_year_or_day_first


def read_saf(text: str, settings: Settings) -> list[Trace]:
    """Read a record in the SESAME ASCII format."""
    table = read_numbers(text)
    header = re.sub(r"(?m)^\s*#.*", "", table.header)  # without its comments
    return _traces(
        table,
        _saf_labels(header),
        n_promised=header_number(header, "NDAT"),
        rate_hz=_rate(header, "SAMP_FREQ", settings),
        start_s=parse_time(header_text(header, "START_TIME")),
        station=header_text(header, "STA_CODE") or "",
        north_deg=header_number(header, "NORTH_ROT"),
    )


def _saf_labels(header: str) -> list[str]:
    """Name the three columns. The standard fixes them as vertical, north, east; CHn_ID may say otherwise."""
    labels = [header_text(header, f"CH{index}_ID") or "" for index in range(3)]
    components = [component_named(label) for label in labels]
    if set(components) == set("ZNE"):
        return labels
    if components[0] in ("N", "E") or "Z" in components[1:]:
        raise InputError(f"the SAF header's channels ({', '.join(labels)}) are not V, N and E.")
    return ["V", "N", "E"]


def read_shark(text: str, settings: Settings) -> list[Trace]:
    """Read a record of a CityShark or MiniShark: vertical, north, east, and again for each further sensor."""
    table = read_numbers(text)
    header = table.header
    width = table.values.shape[1]
    labels = ["Z", "N", "E"]
    if width > 3:
        labels = [f"{index // 3 + 1}.{'ZNE'[index % 3]}" for index in range(width)]
    date = header_text(header, "Start(?:ing)? date")
    time = header_text(header, "Start(?:ing)? time")
    return _traces(
        table,
        labels,
        n_promised=header_number(header, "Sample number"),
        rate_hz=_rate(header, "Sample rate", settings),
        start_s=parse_year_or_day_first(f"{date} {time}"),
        position=_position(header),
    )


def read_grilla(text: str, settings: Settings) -> list[Trace]:
    """Read a Tromino record exported by Grilla. Its first three columns are the velocity sensors."""
    table = read_numbers(text)
    header = table.header
    labels = table.names[:3]
    if not labels or not all(component_named(label) for label in labels):
        labels = re.findall(r"NORTH\s+SOUTH|EAST\s+WEST|UP\s+DOWN", header, re.IGNORECASE)[:3]
    if len(labels) < 3:
        raise InputError("the Grilla header does not name three components.")
    return _traces(
        table,
        [" ".join(label.split()) for label in labels],
        rate_hz=_rate(header, "Sampling rate", settings),
        start_s=parse_time(header_text(header, "Start recording"), "dmy"),
        position=_position(header),
    )


def _rate(header: str, label: str, settings: Settings) -> float:
    return stated_rate(header_rate(header, label, settings), settings)


def _position(header: str) -> Position | None:
    altitude = header_number(header, "Altitude[^:\n]*")
    return position_of(header_degrees(header, "Longitude"), header_degrees(header, "Latitude"), altitude)


def _traces(
    table: NumberTable,
    labels: list[str],
    *,
    rate_hz: float,
    start_s: float | None,
    n_promised: float | None = None,
    station: str = "",
    position: Position | None = None,
    north_deg: float | None = None,
) -> list[Trace]:
    """Make a trace of each labelled column. Every three columns are one sensor."""
    n_rows, width = table.values.shape
    if width < len(labels):
        raise InputError(f"the samples have {width} column(s), where this format has {len(labels)}.")
    damage = shortfall(n_rows, n_promised or 0) or table.damage
    traces = []
    for index, label in enumerate(labels):
        component = component_named(label)
        trace = Trace(
            channel=label,
            samples=table.values[:, index],
            rate_hz=rate_hz,
            start_s=start_s,
            component=component,
            station=station,
            sensor=f" {index // 3}",
            azimuth_deg=north_deg if component == "N" else None,
            position=position,
            damage=damage,
            in_columns=True,
        )
        traces.append(trace)
    return traces
