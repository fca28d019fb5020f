"""Text records of strong-motion networks, one component a file: K-NET, KiK-net and PEER."""

from __future__ import annotations

import re

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..settings import Settings
from .columns import stated_rate
from .components import component_named
from .model import BOREHOLE, SURFACE, Trace, position_of
from .text import header_number, header_text, parse_time

_KIKNET_CHANNELS = {"1": "NS1", "2": "EW1", "3": "UD1", "4": "NS2", "5": "EW2", "6": "UD2"}
_KNET_PRE_TRIGGER_S = 15.0


def read_knet(text: str, settings: Settings) -> list[Trace]:
    """Acceleration in gal, on Japan's clock. KiK-net channels end in 1 (borehole) or 2 (surface)."""
    header, body = _split(text, r"^Memo\..*$", "K-NET")
    direction = header_text(header, r"Dir\.") or ""
    channel = _KIKNET_CHANNELS.get(direction, direction.replace("-", ""))
    scale = re.fullmatch(r"(\d+(?:\.\d+)?)\(gal\)/([1-9]\d*)", header_text(header, "Scale Factor") or "")
    if not scale:
        raise InputError("the K-NET header has no valid Scale Factor.")
    start = parse_time(header_text(header, "Record Time"))
    rate = stated_rate(header_number(header, r"Sampling Freq\(Hz\)"), settings)
    samples, damage = _samples(body, (header_number(header, r"Duration Time\(s\)") or 0) * rate)
    place = (header_number(header, rf"Station {label}") for label in (r"Long\.", r"Lat\.", r"Height\(m\)"))
    return [
        Trace(
            channel=channel,
            samples=samples * float(scale[1]) / float(scale[2]),
            rate_hz=rate,
            start_s=None if start is None else start - _KNET_PRE_TRIGGER_S,
            component=component_named(channel[:2]),
            station=header_text(header, "Station Code") or "",
            sensor=BOREHOLE if channel.endswith("1") else SURFACE,
            position=position_of(*place),
            damage=damage,
        )
    ]


def read_peer(text: str, settings: Settings) -> list[Trace]:
    """PEER NGA. The second line ends in the component: a name, or a horizontal's azimuth."""
    header, body = _split(text, r"^.*NPTS.*$", "PEER")
    lines = [line for line in header.split("\n") if line.strip()]
    sizes = re.findall(r"\d*\.?\d+(?:[eE][-+]?\d+)?", lines[-1])
    if len(sizes) < 2 or not float(sizes[1]) or len(lines) < 3:
        raise InputError("the PEER header has no valid NPTS and DT.")
    channel = re.sub(r"\(.*", "", lines[-3].split(",")[-1]).strip()
    azimuth = float(channel) if channel.isdecimal() else None
    if azimuth is None:
        component = component_named(channel) or {"L": "N", "T": "E"}.get(channel[-1:], "")
    else:
        component = "E" if 45 <= azimuth % 180 < 135 else "N"
    samples, damage = _samples(body, float(sizes[0]))
    return [Trace(channel, samples, 1 / float(sizes[1]), None, component, azimuth_deg=azimuth, damage=damage)]


def _split(text: str, last_header_line: str, title: str) -> tuple[str, str]:
    found = re.search(last_header_line, text[:8000], re.MULTILINE)
    if not found:
        raise InputError(f"the {title} header is incomplete.")
    return text[: found.end()], text[found.end() :]


def _samples(body: str, promised: float) -> tuple[FloatArray, str]:
    """Samples that run on from line to line."""
    words = re.sub(r"(?<=\d)-", " -", body.replace(",", ".")).split()
    try:
        samples = np.array(words[: len(words) - (len(words) < promised)], dtype=float)  # a cut may split a number
    except ValueError as error:
        raise InputError(f"a sample is not a number ({str(error)[:80]}).") from error
    return samples, f"only {len(samples)} of {promised:.0f} samples are there" if len(words) < promised else ""
