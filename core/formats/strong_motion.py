"""Text records of strong-motion networks, one component a file: K-NET, KiK-net and PEER."""

from __future__ import annotations

import re

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..settings import Settings
from .columns import stated_rate
from .components import component_named, horizontal_nearest
from .model import BOREHOLE, SURFACE, Trace, position_of, shortfall
from .text import header_number, header_text, parse_time

_KIKNET_CHANNELS = {"1": "NS1", "2": "EW1", "3": "UD1", "4": "NS2", "5": "EW2", "6": "UD2"}
_KNET_PRE_TRIGGER_S = 15.0  # the samples start so long before the header's Record Time
_PEER_HORIZONTALS = {"L": "N", "T": "E"}  # longitudinal and transverse
_HEADER_WITHIN_LETTERS = 8000


def read_knet(text: str, settings: Settings) -> list[Trace]:
    """Read acceleration in gal, on Japan's clock. KiK-net channels end in 1 (borehole) or 2 (surface)."""
    header, body = _split(text, r"^Memo\..*$", "K-NET")
    direction = header_text(header, r"Dir\.") or ""
    channel = _KIKNET_CHANNELS.get(direction, direction.replace("-", ""))
    scale = re.fullmatch(r"(\d+(?:\.\d+)?)\(gal\)/([1-9]\d*)", header_text(header, "Scale Factor") or "")
    if not scale:
        raise InputError("the K-NET header has no valid Scale Factor.")
    full_scale_gal, full_scale_counts = float(scale[1]), float(scale[2])

    trigger_s = parse_time(header_text(header, "Record Time"))
    rate_hz = stated_rate(header_number(header, r"Sampling Freq\(Hz\)"), settings)
    duration_s = header_number(header, r"Duration Time\(s\)") or 0
    counts, damage = _samples(body, duration_s * rate_hz)
    trace = Trace(
        channel=channel,
        samples=counts * full_scale_gal / full_scale_counts,
        rate_hz=rate_hz,
        start_s=None if trigger_s is None else trigger_s - _KNET_PRE_TRIGGER_S,
        component=component_named(channel[:2]),
        station=header_text(header, "Station Code") or "",
        sensor=BOREHOLE if channel.endswith("1") else SURFACE,
        position=position_of(
            longitude=header_number(header, r"Station Long\."),
            latitude=header_number(header, r"Station Lat\."),
            elevation=header_number(header, r"Station Height\(m\)"),
        ),
        damage=damage,
    )
    return [trace]


def read_peer(text: str, settings: Settings) -> list[Trace]:
    """Read a PEER NGA record. Its second line ends in the component: a name, or a horizontal's azimuth."""
    header, body = _split(text, r"^.*NPTS.*$", "PEER")
    lines = [line for line in header.split("\n") if line.strip()]
    sizes = [float(number) for number in re.findall(r"\d*\.?\d+(?:[eE][-+]?\d+)?", lines[-1])]
    if len(sizes) < 2 or not sizes[1] or len(lines) < 3:
        raise InputError("the PEER header has no valid NPTS and DT.")
    n_promised, step_s = sizes[:2]

    last_cell = lines[-3].split(",")[-1]
    channel = last_cell.partition("(")[0].strip()
    if channel.isdecimal():
        azimuth_deg = float(channel)
        component = horizontal_nearest(azimuth_deg)
    else:
        azimuth_deg = None
        component = component_named(channel) or _PEER_HORIZONTALS.get(channel[-1:], "")
    samples, damage = _samples(body, n_promised)
    return [Trace(channel, samples, rate_hz=1 / step_s, component=component, azimuth_deg=azimuth_deg, damage=damage)]


def _split(text: str, last_header_line: str, title: str) -> tuple[str, str]:
    """Split a text into its header and its samples. ``title`` names the format in a message."""
    found = re.search(last_header_line, text[:_HEADER_WITHIN_LETTERS], re.MULTILINE)
    if not found:
        raise InputError(f"the {title} header is incomplete.")
    return text[: found.end()], text[found.end() :]


def _samples(body: str, n_promised: float) -> tuple[FloatArray, str]:
    """Read samples that run on from line to line, and return them with any damage."""
    words = re.sub(r"(?<=\d)-", " -", body.replace(",", ".")).split()  # fixed-width fields may touch
    if len(words) < n_promised:
        words = words[:-1]  # the cut may have split the last number
    try:
        samples = np.array(words, dtype=float)
    except ValueError as error:
        raise InputError(f"a sample is not a number ({str(error)[:80]}).") from error
    return samples, shortfall(len(samples), n_promised)
