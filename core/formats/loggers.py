"""Text records of ambient-noise loggers: SAF, CityShark, MiniShark and Tromino (Grilla)."""

from __future__ import annotations

import re
from typing import Any

from ..errors import InputError
from ..settings import Settings
from .columns import header_rate, stated_rate
from .components import component_named
from .model import Position, Trace, position_of
from .numbers import NumberTable, read_numbers
from .text import header_degrees, header_number, header_text, parse_time


def read_saf(text: str, settings: Settings) -> list[Trace]:
    """SESAME ASCII. The standard fixes the columns as vertical, north, east; CHn_ID may say otherwise."""
    table = read_numbers(text)
    header = re.sub(r"(?m)^\s*#.*", "", table.header)
    labels = [header_text(header, f"CH{index}_ID") or "" for index in range(3)]
    if sorted(map(component_named, labels)) != ["E", "N", "Z"]:
        if component_named(labels[0]) in ("N", "E") or "Z" in map(component_named, labels[1:]):
            raise InputError(f"the SAF header's channels ({', '.join(labels)}) are not V, N and E.")
        labels = ["V", "N", "E"]
    return _traces(
        table,
        labels,
        header_number(header, "NDAT"),
        rate_hz=stated_rate(header_rate(header, "SAMP_FREQ", settings), settings),
        start_s=parse_time(header_text(header, "START_TIME")),
        station=header_text(header, "STA_CODE") or "",
        north_deg=header_number(header, "NORTH_ROT"),
    )


def read_shark(text: str, settings: Settings) -> list[Trace]:
    """CityShark and MiniShark: vertical, north, east, and again for each further sensor."""
    table = read_numbers(text)
    header = table.header
    width = table.values.shape[1]
    start = f"{header_text(header, 'Start(?:ing)? date')} {header_text(header, 'Start(?:ing)? time')}"
    labels = ["Z", "N", "E"] if width <= 3 else [f"{index // 3 + 1}.{'ZNE'[index % 3]}" for index in range(width)]
    return _traces(
        table,
        labels,
        header_number(header, "Sample number"),
        rate_hz=stated_rate(header_rate(header, "Sample rate", settings), settings),
        start_s=parse_time(start, "ymd" if start[:4].isdigit() else "dmy"),
        position=_position(header),
    )


def read_grilla(text: str, settings: Settings) -> list[Trace]:
    """A Tromino record exported by Grilla. Its first three columns are the velocity sensors."""
    table = read_numbers(text)
    header = table.header
    listed = re.findall(r"NORTH\s+SOUTH|EAST\s+WEST|UP\s+DOWN", header, re.IGNORECASE)
    labels = table.names[:3] if all(map(component_named, table.names[:3] or [""])) else listed[:3]
    if len(labels) < 3:
        raise InputError("the Grilla header does not name three components.")
    return _traces(
        table,
        [" ".join(label.split()) for label in labels],
        None,
        rate_hz=stated_rate(header_rate(header, "Sampling rate", settings), settings),
        start_s=parse_time(header_text(header, "Start recording"), "dmy"),
        position=_position(header),
    )


def _position(header: str) -> Position | None:
    altitude = header_number(header, "Altitude[^:\n]*")
    return position_of(header_degrees(header, "Longitude"), header_degrees(header, "Latitude"), altitude)


def _traces(
    table: NumberTable, labels: list[str], promised: float | None, north_deg: float | None = None, **shared: Any
) -> list[Trace]:
    count, width = table.values.shape
    if width < len(labels):
        raise InputError(f"the samples have {width} column(s), where this format has {len(labels)}.")
    damage = f"only {count} of {promised:.0f} samples are there" if promised and count < promised else table.damage
    return [
        Trace(
            label,
            samples,
            component=component_named(label),
            sensor=f" {index // 3}",
            azimuth_deg=north_deg if component_named(label) == "N" else None,
            damage=damage,
            in_columns=True,
            **shared,
        )
        for index, (label, samples) in enumerate(zip(labels, table.values.T))
    ]
