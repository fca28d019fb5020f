"""The one definition of every quality class and flag of a site."""

from __future__ import annotations

import re
from collections.abc import Collection
from enum import Enum
from functools import lru_cache


class _Term(str, Enum):
    """A word with its meaning. A member equals its word, and is printed and stored as that."""

    meaning: str

    def __new__(cls, word: str, meaning: str = "") -> _Term:
        term = str.__new__(cls, word)
        term._value_ = word
        term.meaning = meaning
        return term

    def __str__(self) -> str:
        return str(self.value)


class Quality(_Term):
    """How far a site's result can be trusted, best first."""

    GOOD = "good", "A clear peak whose interval spans at most a factor of 1.25"
    FAIR = "fair", "A real peak, with a wider interval or some other doubt"
    POOR = "poor", "A weak or doubtful peak: look at the curve before using it"
    NO_PEAK = "no-peak", "A curve without a peak. With the flag flat it shows stiff ground; without, it cannot tell"
    FAILED = "failed", "No result: the message names the cause"


class Flag(_Term):
    """Something that a user should know about a site."""

    FLAT = "flat", "The curve shows stiff ground, or a person has marked it so"
    LOW_FREQUENCY_NOISE = "low-frequency-noise", "H/V is raised at low frequencies by wind, tilt or sensor noise"
    MACHINE = "machine", "A machine's narrow peak is in the record"
    SEVERAL_PEAKS = "several-peaks", "The curve has more than one real peak"
    POSSIBLE_PEAK = "possible-peak", "A doubtful hump was passed over: below f0, or on a curve without a peak"
    BROAD_PEAK = "broad-peak", "The peak is broad, so its frequency is uncertain"
    WEAK_PEAK = "weak-peak", "The peak is low or barely stands out"
    EDGE = "edge", "A peak lies at or beyond the edge of the range"
    FEW_WINDOWS = "few-windows", "Fewer than 8 windows were kept"
    FEW_CYCLES = "few-cycles", "The record holds too few cycles at this frequency"
    DEAD_CHANNEL = "dead-channel", "A channel is dead or absent"
    CLIPPED = "clipped", "A channel is clipped"
    BAD_SCALE = "bad-scale", "The channels do not seem to share one scale"
    UNEQUAL_CHANNELS = (
        "unequal-channels",
        "The files say that the channels differ in gain or sensor, so A0 may be wrong",
    )
    METHODS_DISAGREE = "methods-disagree", "The published pickers choose another peak"
    NEIGHBOURS = "neighbours", "The neighbouring sites contradict this peak"
    RECURRING_LINE = "recurring-line", "A narrow peak recurs at distant sites, and so is no resonance of this ground"
    POOR_FIT = "poor-fit", "No profile of level layers gives this curve, so the inversion used only its f0"
    DAMAGED_FILE = "damaged-file", "Part of a file could not be read"
    EXCLUDED = "excluded", "The site was excluded by hand"
    ACCEPTED = "accepted", "A person has looked at the result, and accepted it"


QUALITIES = {quality.value: quality.meaning for quality in Quality}
FLAGS = {flag.value: flag.meaning for flag in Flag}

# These are raised after the site's own curve has been judged, and are written after the others.
_OF_THE_SURVEY = (Flag.NEIGHBOURS, Flag.RECURRING_LINE, Flag.POOR_FIT)
_WRITTEN_ORDER = (*(flag for flag in Flag if flag not in _OF_THE_SURVEY), *_OF_THE_SURVEY)


def read_flags(cell: object) -> frozenset[Flag]:
    """Read the field ``flags``. A table that is not hvmap's may have other words there, and they are no flags.

    >>> read_flags("edge,flat") == {Flag.EDGE, Flag.FLAT}
    True
    >>> read_flags("flatline"), read_flags(None)
    (frozenset(), frozenset())
    """
    return _flags_in(str(cell or ""))


@lru_cache(maxsize=1024)
def _flags_in(text: str) -> frozenset[Flag]:
    return frozenset(Flag(word) for word in re.findall(r"[\w-]+", text) if word in FLAGS)


def flag_words(flags: Collection[Flag]) -> list[str]:
    """List some flags in the order in which they are written and shown.

    >>> flag_words({Flag.NEIGHBOURS, Flag.ACCEPTED, Flag.EDGE})
    ['edge', 'accepted', 'neighbours']
    """
    return [flag.value for flag in _WRITTEN_ORDER if flag in flags]
