"""Make sure that three components come from one sensor, upright and on one scale."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import partial

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..settings import Settings
from .model import Trace
from .spool import changed

Components = dict[str, list[Trace]]  # the traces of each of Z, N and E

_DIP_WITHIN_DEG = 10  # an axis so near to vertical or to level counts as that
_OBLIQUE_DIP_DEG = (15, 75)
_MIN_DETERMINANT = 0.5  # of the directions of three axes; it is 1 if they are at right angles, and 0 in one plane

# The largest of the channels' values may be so many times the smallest, and they still count as equal.
_SAME_GAIN = 1.01
_SAME_SCALE = 1.1

_SHORT_PERIOD_BANDS = "ESDG"  # in SEED's channel codes
# By SEED's instrument code. L is a seismometer at low gain, but has also been used for accelerometers.
_MOTION_OF_INSTRUMENT = {"N": "acceleration", "H": "velocity", "P": "velocity"}
_STATION_SUFFIXES = {"Z": "ZVU", "N": "N", "E": "E"}  # by which some loggers put the component into a station's code


def turned_upright(traces: list[Trace], settings: Settings) -> tuple[list[Trace], list[str]]:
    """Turn three oblique axes into Z, N and E, and give a note on that.

    Makers differ in where U, V and W point, so the axes' directions must be stated.
    """
    axes = list({trace.full_name: trace for trace in traces}.values())
    if len(axes) != 3:
        return traces, []

    upright = [axis for axis in axes if _has_dip(axis, 90)]
    level = [axis for axis in axes if _has_dip(axis, 0)]
    if len(upright) == 1 and len(level) == 2 and upright[0].component != "Z":
        return _named_by_dip(traces, upright[0], level)
    if all(_is_oblique(axis) for axis in axes):
        return _rotated(traces, axes)
    if {_last_letter(axis.channel) for axis in axes} != set("UVW"):
        return traces, []

    # The channels are called U, V and W. They are oblique, unless the user or their dips say otherwise.
    if axes[0].in_columns and settings.component_order:
        return [replace(trace, component="") for trace in traces], []
    if all(axis.dip_deg is not None for axis in axes) and {axis.component for axis in axes} == set("ZNE"):
        return traces, []
    raise _cannot_rotate(axes)


def _has_dip(axis: Trace, dip_deg: float) -> bool:
    return axis.dip_deg is not None and abs(abs(axis.dip_deg) - dip_deg) < _DIP_WITHIN_DEG


def _is_oblique(axis: Trace) -> bool:
    flattest_deg, steepest_deg = _OBLIQUE_DIP_DEG
    return axis.dip_deg is not None and flattest_deg < abs(axis.dip_deg) < steepest_deg


def _last_letter(channel: str) -> str:
    without_unit = re.sub(r"\s*[(\[].*", "", channel)
    return without_unit[-1:].upper()


def _cannot_rotate(axes: list[Trace]) -> InputError:
    return InputError(
        f"the channels ({_listed(axes)}) are the oblique axes of a symmetric sensor, and none is vertical. "
        "Rotate them to Z, N and E first, or add a StationXML file with their azimuths and dips."
    )


def _listed(axes: list[Trace]) -> str:
    return ", ".join(axis.full_name for axis in axes)


def _named_by_dip(traces: list[Trace], vertical: Trace, level: list[Trace]) -> tuple[list[Trace], list[str]]:
    """Call the upright axis Z, and the level one that is nearer to north N, whatever their names say."""
    north, east = sorted(level, key=lambda axis: abs(np.sin(np.radians(axis.azimuth_deg or 0))))
    component_of = {vertical.full_name: "Z", north.full_name: "N", east.full_name: "E"}
    note = f"By its stated dip, {vertical.full_name} is the vertical."
    return [replace(trace, component=component_of[trace.full_name]) for trace in traces], [note]


def _rotated(traces: list[Trace], axes: list[Trace]) -> tuple[list[Trace], list[str]]:
    """Rotate three axes by their dips and azimuths, and even out their gains if all are known."""
    dip, azimuth = np.radians([[axis.dip_deg or 0, axis.azimuth_deg or 0] for axis in axes]).T
    directions = np.column_stack([-np.sin(dip), np.cos(dip) * np.cos(azimuth), np.cos(dip) * np.sin(azimuth)])
    if abs(np.linalg.det(directions)) < _MIN_DETERMINANT:
        raise _cannot_rotate(axes)
    gains = np.array([axis.gain for axis in axes]) if all(axis.gain for axis in axes) else np.ones(3)
    rotation = np.linalg.inv(directions) * gains.mean() / gains

    by_axis = [[trace for trace in traces if trace.full_name == axis.full_name] for axis in axes]
    rotated = []
    for parts in _simultaneous(by_axis):
        rotated += _rotated_stretch(parts, rotation)
    return rotated, [f"{_listed(axes)} were rotated to Z, N and E."]


def _simultaneous(by_axis: list[list[Trace]]) -> list[list[Trace]]:
    """Find the stretches that all three axes cover. Each has a trace of every axis, cut to equal length."""
    shared = [[trace] for trace in by_axis[0]]
    for traces in by_axis[1:]:
        overlaps = (_overlap([*parts, trace]) for parts in shared for trace in traces)
        shared = [parts for parts in overlaps if parts]
    if not shared:
        raise InputError("the three axes have no time in common at one sampling rate, so they cannot be rotated.")
    return shared


def _overlap(parts: list[Trace]) -> list[Trace]:
    """Cut traces to the time that they share. The list is empty if they share none, or differ in rate."""
    rate_hz = parts[0].rate_hz
    if any(part.rate_hz != rate_hz for part in parts):
        return []
    start_s = max(part.start_s or 0 for part in parts)
    rests = []
    for part in parts:
        n_early = round((start_s - (part.start_s or 0)) * rate_hz)
        rests.append(part.samples[n_early:])
    n_shared = min(len(rest) for rest in rests)
    if not n_shared:
        return []
    return [replace(part, samples=rest[:n_shared], start_s=start_s) for part, rest in zip(parts, rests)]


def _rotated_stretch(parts: list[Trace], rotation: FloatArray) -> list[Trace]:
    rows = rotation @ np.array([np.asarray(part.samples) for part in parts], dtype=float)
    template = replace(parts[0], azimuth_deg=None, dip_deg=None, gain=None, scale=None)
    stem = template.channel[:-1]
    return [replace(template, channel=stem + name, component=name, samples=row) for name, row in zip("ZNE", rows)]


def on_one_scale(components: Components, settings: Settings) -> tuple[Components, list[str], tuple[str, ...]]:
    """Even out the stated gains, and refuse channels of two sensors.

    The result is the components, notes on what was done, and the doubts that remain.
    """
    channels = {name: found[0] for name, found in components.items()}
    _refuse_mixed_motions(channels)
    doubts = _doubts_about_origin(channels, settings)
    notes = []

    gains = {name: trace.gain for name, trace in channels.items() if trace.gain}
    if len(gains) < len(channels):
        doubts += _doubts_about_scale(channels)
    elif max(gains.values()) > _SAME_GAIN * min(gains.values()):
        components = _at_highest_gain(components, gains)
        notes.append(f"The gains differ ({_by_component(gains)}), and were evened out.")
    return components, notes, tuple(doubts)


def _at_highest_gain(components: Components, gains: dict[str, float]) -> Components:
    highest = max(gains.values())

    def amplified(trace: Trace, name: str) -> Trace:
        factor = highest / (trace.gain or gains[name])
        return replace(trace, samples=changed(trace.samples, partial(np.multiply, factor)))

    return {name: [amplified(trace, name) for trace in found] for name, found in components.items()}


def _by_component(values: dict[str, float]) -> str:
    return ", ".join(f"{name} {value:.4g}" for name, value in values.items())


def _refuse_mixed_motions(channels: dict[str, Trace]) -> None:
    traces = list(channels.values())
    motions = {trace.motion or _motion_by_code(trace) for trace in traces} - {""}
    if len(motions) > 1:
        raise InputError(
            f"the channels ({_listed(traces)}) mix velocity, acceleration or displacement, so their ratio is no H/V. "
            "List one sensor's files, or choose its channels with the setting use_channels."
        )


def _doubts_about_origin(channels: dict[str, Trace], settings: Settings) -> list[str]:
    """Refuse channels of different stations or sensors. If the user has named them, only doubt them."""
    if _stations_differ(channels):
        origins = "stations"
    elif _sensors_differ(channels):
        origins = "sensors"
    else:
        return []
    listed = _listed(list(channels.values()))
    if not settings.use_channels:
        raise InputError(
            f"the channels ({listed}) come from different {origins}. List one sensor's files or, if they do belong "
            "together, name them in the setting use_channels."
        )
    return [f"The channels ({listed}) come from different {origins}."]


def _doubts_about_scale(channels: dict[str, Trace]) -> list[str]:
    """List what speaks against one scale, for channels whose gains are not all known."""
    doubts = []
    traces = list(channels.values())
    if any(trace.gain for trace in traces) and not traces[0].in_columns:
        doubts.append("A gain is stated for only some of the channels, and none was applied.")
    scales = {name: abs(trace.scale) for name, trace in channels.items() if trace.scale}
    if len(scales) == len(channels) and max(scales.values()) > _SAME_SCALE * min(scales.values()):
        doubts.append(
            f"The headers state unequal scales ({_by_component(scales)}), so the height of H/V may be wrong. "
            "Programs differ in what they mean by it; a StationXML file would settle it."
        )
    return doubts


def _has_seed_code(trace: Trace) -> bool:
    """Tell whether a trace's sensor is named as in SEED: by band, instrument and location."""
    return re.match("[A-Z][HLNP]", trace.sensor) is not None


def _motion_by_code(trace: Trace) -> str:
    if not _has_seed_code(trace):
        return ""
    return _MOTION_OF_INSTRUMENT.get(trace.sensor[1], "")


def _stations_differ(channels: dict[str, Trace]) -> bool:
    """Tell whether the stations' codes differ by more than a last letter for the component."""
    stations = {name: trace.station for name, trace in channels.items() if trace.station}
    stems = {re.sub(f"(?i)[-_.]?[{_STATION_SUFFIXES[name]}]$", "", station) for name, station in stations.items()}
    return len(set(stations.values())) > 1 and len(stems) > 1


def _sensors_differ(channels: dict[str, Trace]) -> bool:
    """Tell whether the SEED codes name different kinds of sensor, or one channel lies elsewhere than the others.

    Some loggers give each channel its own location, so three different locations are one sensor.
    """
    codes = [trace.sensor for trace in channels.values() if _has_seed_code(trace)]
    kinds = {(code[0] in _SHORT_PERIOD_BANDS, code[1]) for code in codes}
    locations = {code[2:] for code in codes}
    return len(kinds) > 1 or 1 < len(locations) < len(codes)
