"""Which channels can be trusted: dead, duplicated, clipped and badly scaled ones."""

from __future__ import annotations

import numpy as np

from ..errors import InputError
from ..formats.components import COMPONENT_NAMES
from .ratio import mean_of
from .transform import WindowSpectra

CLIPPED_SHARE = 0.001  # of a window's samples
_DEAD_SHARE = 0.8  # of the windows
_LIVE_WINDOWS = 3
_DEAD_RATIO = 300.0
_ODD_RATIO = 3.0
_UNUSABLE_RATIO = 10.0
_NO_MOTION = (
    "there is no ground motion in this record, only the digitiser's own noise of a few counts. "
    "Was the sensor connected and unlocked?"
)


def check_channels(spectra: WindowSpectra) -> tuple[str, dict[str, str]]:
    """The usable components, and a sentence for each flag raised."""
    channels = spectra.channels
    together = ~np.any([channel.dead for channel in channels.values()], axis=0)
    enough = together.sum() >= _LIVE_WINDOWS
    rows, sampled = np.flatnonzero(together | (not enough)), np.zeros(len(together), bool)
    sampled[rows[:: max(1, len(rows) // 16)]] = True
    typical = {name: mean_of(sampled, channel.amplitude) for name, channel in channels.items()}
    level = dict(zip(typical, np.log(spectra.smoother(np.array(list(typical.values()))) + 1e-20)))

    def ratio(first: str, second: str) -> float:
        """By how much the first exceeds the second over at least four fifths of the band; 1 if it does not."""
        differences = np.sort(level[first] - level[second])
        low, high = differences[len(differences) // 5], differences[-len(differences) // 5]
        return float(np.exp(low if low > 0 else min(high, 0)))

    moving = [name for name, channel in channels.items() if enough or channel.dead.mean() <= _DEAD_SHARE]
    if not moving and any(channel.hisses for channel in channels.values()):
        raise InputError(_NO_MOTION)
    # Far below every other channel: a loose plug. Far below only one of two: that one is wrongly scaled.
    live = [a for a in moving if len(moving) == 1 or any(ratio(b, a) < _DEAD_RATIO for b in moving if b != a)]
    live = live or moving
    if set(live) <= {"Z"}:
        raise InputError("both horizontal channels are dead, or far too weak." if live else "every channel is dead.")
    flags = {}
    if lost := [COMPONENT_NAMES[name] for name in "ZNE" if name not in live]:
        flags["dead-channel"] = f"The {' and the '.join(lost)} channel is dead or absent."
        if any(one.hisses for name, one in channels.items() if name not in live):
            flags["dead-channel"] += " It holds only even noise, as a digitiser's own is."
    for name in set(live) - {"Z"}:
        if "Z" in live and np.array_equal(typical["Z"], typical[name]):
            raise InputError(f"the vertical and the {COMPONENT_NAMES[name]} channel hold the same samples.")
    if "N" in live and "E" in live and (factor := max(ratio("N", "E"), ratio("E", "N"))) > _ODD_RATIO:
        flags["bad-scale"] = f"North and east differ by a factor of {factor:.0f} at most frequencies; check the gains."
        if factor > _UNUSABLE_RATIO and "Z" in live:
            odd = max("NE", key=lambda name: abs(np.median(level[name] - level["Z"])))
            live.remove(odd)
            flags["bad-scale"] += f" The {COMPONENT_NAMES[odd]} channel was left out."
    if clipped := [COMPONENT_NAMES[name] for name in live if np.mean(channels[name].clipped > CLIPPED_SHARE) > 0.1]:
        flags["clipped"] = f"Many windows are clipped ({', '.join(clipped)}); record with less gain."
    return "".join(live), flags
