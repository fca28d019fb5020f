"""Which channels can be trusted: dead, duplicated, clipped and badly scaled ones."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..arrays import BoolArray, FloatArray
from ..errors import InputError
from ..flags import Flag
from ..formats.components import COMPONENT_NAMES
from .ratio import FLOOR, mean_of
from .transform import Channel, WindowSpectra

CLIPPED_SHARE = 0.001  # of a window's samples, above which the window is clipped
_CLIPPED_WINDOWS = 0.1  # the share of such windows above which the channel is
_DEAD_WINDOWS = 0.8  # the share of dead windows above which a channel is dead,
_LIVE_WINDOWS = 3  # unless all channels are alive together in this many
_SAMPLED_WINDOWS = 16  # at least about this many give a channel's typical spectrum

# Factors between the spectra of two channels.
_ODD_RATIO = 3.0  # of the horizontals, which is flagged
_UNUSABLE_RATIO = 10.0  # of the horizontals, at which one is left out
_DEAD_RATIO = 300.0

_NO_MOTION = (
    "there is no ground motion in this record, only the digitiser's own noise of a few counts. "
    "Was the sensor connected and unlocked?"
)


def check_channels(spectra: WindowSpectra) -> tuple[str, dict[str, str]]:
    """Find the usable components, and give a sentence for each flag that is raised."""
    channels = spectra.channels
    all_alive = ~np.any([channel.dead for channel in channels.values()], axis=0)
    if all_alive.sum() >= _LIVE_WINDOWS:
        moving = list(channels)
        typical = _typical_spectra(channels, all_alive)
    else:
        moving = [name for name, channel in channels.items() if channel.dead.mean() <= _DEAD_WINDOWS]
        typical = _typical_spectra(channels, np.ones(len(all_alive), bool))
    if not moving and any(channel.hisses for channel in channels.values()):
        raise InputError(_NO_MOTION)

    log_levels = dict(zip(typical, np.log(spectra.smoother(np.array(list(typical.values()))) + FLOOR)))
    live = _plugged_in(moving, log_levels)
    _check_usable(live, typical)

    flags = _dead_flag(live, channels)
    mismatch = _horizontal_mismatch(live, log_levels)
    if mismatch > _ODD_RATIO:
        sentence = f"North and east differ by a factor of {mismatch:.0f} at most frequencies; check the gains."
        if mismatch > _UNUSABLE_RATIO and "Z" in live:
            odd = max("NE", key=lambda name: abs(np.median(log_levels[name] - log_levels["Z"])))
            live.remove(odd)
            sentence += f" The {COMPONENT_NAMES[odd]} channel was left out."
        flags[Flag.BAD_SCALE] = sentence
    flags.update(_clipped_flag(live, channels))
    return "".join(live), flags


def _typical_spectra(channels: Mapping[str, Channel], among: BoolArray) -> dict[str, FloatArray]:
    """Average each channel's amplitudes over an even sample of some windows."""
    numbers = np.flatnonzero(among)
    sampled = np.zeros(len(among), bool)
    sampled[numbers[:: max(1, len(numbers) // _SAMPLED_WINDOWS)]] = True
    return {name: mean_of(sampled, channel.amplitude) for name, channel in channels.items()}


def _ratio(log_first: FloatArray, log_second: FloatArray) -> float:
    """Find the factor between two spectra that holds over at least four fifths of the band; 1 if none does."""
    differences = np.sort(log_first - log_second)
    low, high = differences[len(differences) // 5], differences[-len(differences) // 5]
    return float(np.exp(low if low > 0 else min(high, 0)))


def _plugged_in(moving: list[str], log_levels: Mapping[str, FloatArray]) -> list[str]:
    """Leave out a channel that is far below every other, as one with a loose plug is.

    If it is far below only one of two, that one is wrongly scaled.
    """
    live = []
    for name in moving:
        others = [other for other in moving if other != name]
        if any(_ratio(log_levels[other], log_levels[name]) < _DEAD_RATIO for other in others):
            live.append(name)
    return live or moving


def _check_usable(live: Sequence[str], typical: Mapping[str, FloatArray]) -> None:
    """Raise ``InputError`` unless there is a horizontal, and none is a copy of the vertical."""
    if not live:
        raise InputError("every channel is dead.")
    horizontals = [name for name in live if name != "Z"]
    if not horizontals:
        raise InputError("both horizontal channels are dead, or far too weak.")
    for name in horizontals:
        if "Z" in live and np.array_equal(typical["Z"], typical[name]):
            raise InputError(f"the vertical and the {COMPONENT_NAMES[name]} channel hold the same samples.")


def _horizontal_mismatch(live: Sequence[str], log_levels: Mapping[str, FloatArray]) -> float:
    """Find the factor by which one horizontal exceeds the other; 1 unless both are usable."""
    if "N" not in live or "E" not in live:
        return 1.0
    return max(_ratio(log_levels["N"], log_levels["E"]), _ratio(log_levels["E"], log_levels["N"]))


def _dead_flag(live: Sequence[str], channels: Mapping[str, Channel]) -> dict[str, str]:
    lost = [COMPONENT_NAMES[name] for name in "ZNE" if name not in live]
    if not lost:
        return {}
    sentence = f"The {' and the '.join(lost)} channel is dead or absent."
    if any(channel.hisses for name, channel in channels.items() if name not in live):
        sentence += " It holds only even noise, as a digitiser's own is."
    return {Flag.DEAD_CHANNEL: sentence}


def _clipped_flag(live: Sequence[str], channels: Mapping[str, Channel]) -> dict[str, str]:
    clipped = []
    for name in live:
        if np.mean(channels[name].clipped > CLIPPED_SHARE) > _CLIPPED_WINDOWS:
            clipped.append(COMPONENT_NAMES[name])
    if not clipped:
        return {}
    return {Flag.CLIPPED: f"Many windows are clipped ({', '.join(clipped)}); record with less gain."}
