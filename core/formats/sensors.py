"""That three components come from one sensor, upright and on one scale."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import partial

import numpy as np

from ..errors import InputError
from ..settings import Settings
from .model import Trace
from .spool import changed

Components = dict[str, list[Trace]]
_SAME_GAIN = 1.01
_SAME_SCALE = 1.1
_SHORT_PERIOD = "ESDG"  # SEED's bands of short-period sensors


def turned_upright(traces: list[Trace], settings: Settings) -> tuple[list[Trace], list[str]]:
    """Three oblique axes as Z, N and E, with a note. Makers differ in where U, V and W point."""
    channels = {trace.full_name: trace for trace in traces}
    axes = list(channels.values())
    oblique = [axis for axis in axes if axis.dip_deg is not None and 15 < abs(axis.dip_deg) < 75]
    lettered = {re.sub(r"\s*[(\[].*", "", axis.channel)[-1:].upper() for axis in axes} == set("UVW")
    upright = [axis for axis in axes if axis.dip_deg is not None and abs(abs(axis.dip_deg) - 90) < 10]
    level = [axis for axis in axes if axis.dip_deg is not None and abs(axis.dip_deg) < 10]
    if (len(axes), len(upright), len(level)) == (3, 1, 2) and upright[0].component != "Z":
        level.sort(key=lambda axis: abs(np.sin(np.radians(axis.azimuth_deg or 0))))
        named = {axis.full_name: name for axis, name in zip([*upright, *level], "ZNE")}
        note = f"By its stated dip, {upright[0].full_name} is the vertical."
        return [replace(trace, component=named[trace.full_name]) for trace in traces], [note]
    if len(axes) != 3 or not (lettered or len(oblique) == 3):
        return traces, []
    if len(oblique) < 3 and axes[0].in_columns and settings.component_order:
        return [replace(trace, component="") for trace in traces], []
    if (
        len(oblique) < 3
        and all(axis.dip_deg is not None for axis in axes)
        and {a.component for a in axes} == set("ZNE")
    ):
        return traces, []
    pieces = [[trace for trace in traces if trace.full_name == name] for name in channels]
    dip, azimuth = np.radians([[axis.dip_deg or 0, axis.azimuth_deg or 0] for axis in axes]).T
    directions = np.column_stack([-np.sin(dip), np.cos(dip) * np.cos(azimuth), np.cos(dip) * np.sin(azimuth)])
    if len(oblique) < 3 or abs(np.linalg.det(directions)) < 0.5:
        raise InputError(
            f"the channels ({', '.join(channels)}) are the oblique axes of a symmetric sensor, and none is vertical. "
            "Rotate them to Z, N and E first, or add a StationXML file with their azimuths and dips."
        )
    gains = np.array([axis.gain or 1 for axis in axes]) if all(axis.gain for axis in axes) else np.ones(3)
    turning = np.linalg.inv(directions) * gains.mean() / gains
    turned = [trace for parts in _simultaneous(pieces) for trace in _turned(parts, turning)]
    return turned, [f"{', '.join(channels)} were rotated to Z, N and E."]


def _simultaneous(pieces: list[list[Trace]]) -> list[list[Trace]]:
    """The stretches that all three channels cover, cut to equal length."""
    found = [[trace] for trace in pieces[0]]
    for own in pieces[1:]:
        found = [cut for parts in found for trace in own if (cut := _overlap([*parts, trace]))]
    if not found:
        raise InputError("the three axes have no time in common at one sampling rate, so they cannot be rotated.")
    return found


def _overlap(parts: list[Trace]) -> list[Trace]:
    start, rate = max(part.start_s or 0 for part in parts), parts[0].rate_hz
    rests = [part.samples[round((start - (part.start_s or 0)) * rate) :] for part in parts]
    size = min(map(len, rests)) * all(part.rate_hz == rate for part in parts)
    return [replace(part, samples=rest[:size], start_s=start) for part, rest in zip(parts, rests) if size]


def _turned(parts: list[Trace], turning: np.ndarray) -> list[Trace]:
    rows = turning @ np.array([np.asarray(part.samples) for part in parts], dtype=float)
    plain = replace(parts[0], azimuth_deg=None, dip_deg=None, gain=None, scale=None)
    return [replace(plain, channel=plain.channel[:-1] + c, component=c, samples=row) for c, row in zip("ZNE", rows)]


def on_one_scale(components: Components, settings: Settings) -> tuple[Components, list[str], tuple[str, ...]]:
    """With stated gains evened out; notes on that; and doubts that remain. Channels of two sensors are refused."""
    first = {name: found[0] for name, found in components.items()}
    listed, notes, doubts = ", ".join(trace.full_name for trace in first.values()), [], []
    if len({trace.motion or _motion_by_code(trace) for trace in first.values()} - {""}) > 1:
        raise InputError(
            f"the channels ({listed}) mix velocity, acceleration or displacement, so their ratio is no H/V. "
            "List one sensor's files, or choose its channels with the setting use_channels."
        )
    if what := _difference(first):
        if not settings.use_channels:
            raise InputError(
                f"the channels ({listed}) come from different {what}. List one sensor's files or, if they do belong "
                "together, name them in the setting use_channels."
            )
        doubts.append(f"The channels ({listed}) come from different {what}.")
    gains = [trace.gain or 0.0 for trace in first.values()]
    if all(gains) and max(gains) > _SAME_GAIN * min(gains):
        notes.append(f"The gains differ ({_values(first, gains)}), and were evened out.")
        components = {
            name: [
                replace(t, samples=changed(t.samples, partial(np.multiply, max(gains) / (t.gain or gain))))
                for t in found
            ]
            for (name, found), gain in zip(components.items(), gains)
        }
    elif any(gains) and not all(gains) and not first[next(iter(first))].in_columns:
        doubts.append("A gain is stated for only some of the channels, and none was applied.")
    scales = [abs(trace.scale or 0.0) for trace in first.values()]
    if not all(gains) and all(scales) and max(scales) > _SAME_SCALE * min(scales):
        doubts.append(
            f"The headers state unequal scales ({_values(first, scales)}), so the height of H/V may be wrong. "
            "Programs differ in what they mean by it; a StationXML file would settle it."
        )
    return components, notes, tuple(doubts)


def _values(first: dict[str, Trace], values: list[float]) -> str:
    return ", ".join(f"{name} {value:.4g}" for name, value in zip(first, values))


def _is_coded(trace: Trace) -> bool:
    return re.match("[A-Z][HLNP]", trace.sensor) is not None


def _motion_by_code(trace: Trace) -> str:
    """L is a seismometer at low gain, but has also been used for accelerometers."""
    return {"N": "acceleration", "H": "velocity", "P": "velocity"}.get(trace.sensor[1], "") if _is_coded(trace) else ""


def _difference(first: dict[str, Trace]) -> str:
    """Some loggers put the component into the station's code, or give each channel its own location."""
    stations = {name: trace.station for name, trace in first.items() if trace.station}
    stems = {re.sub(f"(?i)[-_.]?[{name}{'VU' * (name == 'Z')}]$", "", station) for name, station in stations.items()}
    if len(set(stations.values())) > 1 and len(stems) > 1:
        return "stations"
    coded = [trace.sensor for trace in first.values() if _is_coded(trace)]
    kinds = {(sensor[0] in _SHORT_PERIOD, sensor[1]) for sensor in coded}
    return "sensors" if len(kinds) > 1 or 1 < len({sensor[2:] for sensor in coded}) < len(coded) else ""
