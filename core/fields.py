"""The one definition of every output field, quality class and flag."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Field:
    """A column that hvmap adds to a site. Names have at most ten characters, for Shapefiles."""

    name: str
    kind: type
    unit: str
    meaning: str

    @property
    def label(self) -> str:
        """The meaning with its unit, for legends and axes."""
        return f"{self.meaning} ({self.unit})" if self.unit else self.meaning


PEAK_FIELDS = (
    Field("f0", float, "Hz", "Peak frequency"),
    Field("t0", float, "s", "Peak period"),
    Field("a0", float, "", "H/V at the peak"),
    Field("f0_std", float, "Hz", "Standard deviation of the peak frequency over windows"),
    Field("f0_lo", float, "Hz", "Lower end of the 95% interval of the ground's f0, doubt between rival peaks included"),
    Field("f0_hi", float, "Hz", "Upper end of that interval"),
    Field("quality", str, "", "Quality class"),
    Field("flags", str, "", "Flags, separated by commas"),
    Field("message", str, "", "Why this result, and what to do about it"),
    Field("picked_by", str, "", "The picker, or neighbours, manual or table"),
    Field("f1", float, "Hz", "Frequency of the next best real peak"),
    Field("a1", float, "", "H/V at f1"),
    Field("f2", float, "Hz", "Frequency of a third real peak"),
    Field("a2", float, "", "H/V at f2"),
    Field("f3", float, "Hz", "Frequency of a fourth real peak"),
    Field("a3", float, "", "H/V at f3"),
    Field("f0_lowpass", float, "Hz", "Peak by Yamada's low-pass method"),
    Field("f0_window", float, "Hz", "Peak by Yamada's Parzen window method"),
    Field("f0_phase", float, "Hz", "Peak by Tokeshi's phase method"),
    Field("f0_max", float, "Hz", "Highest point of the curve in the search range"),
    Field("f0_auto", float, "Hz", "The picker's own choice, kept beside a manual pick"),
    Field("f0_header", float, "Hz", "Peak of the mean curve as stated in an imported file; never used"),
    Field("f0_alt", float, "Hz", "A peak that agrees with the neighbours, where f0 does not"),
    Field("sesame_rel", int, "", "SESAME reliability criteria met, of 3"),
    Field("sesame_clr", int, "", "SESAME clarity criteria met, of 6"),
    Field("pol_az", float, "°", "Azimuth of the strongest horizontal motion at f0"),
    Field("pol_ratio", float, "", "Largest over smallest H/V by azimuth at f0"),
    Field("n_windows", int, "", "Windows kept"),
    Field("hv_key", str, "", "Key of the site's curves in the result store"),
)
SITE_FIELD = Field("hv_site", str, "", "Key of the site in the result store: its id, made unique")
GROUND_FIELDS = (
    Field("depth", float, "m", "Bedrock depth"),
    Field("depth_lo", float, "m", "Lower end of the depth's 95% interval"),
    Field("depth_hi", float, "m", "Upper end of the depth's 95% interval"),
    Field("vs", float, "m/s", "Average Vs"),
    Field("vs_qw", float, "m/s", "Average Vs by the quarter-wave rule, 4·depth·f0"),
    Field("kg", float, "s", "Vulnerability index, a0²/f0"),
    Field("depth_note", str, "", "The depth law, and whether it is uncalibrated or extrapolated here"),
)
AMPLIFICATION_FIELDS = (
    Field("amp", float, "", "Peak amplification of the incident wave"),
    Field("amp_f", float, "Hz", "Frequency of that peak"),
)


def _with_interval(name: str, unit: str, meaning: str) -> tuple[Field, ...]:
    ends = (("lo", f"Lower end of the 95% interval of {name}"), ("hi", "Upper end of that interval"))
    return (Field(name, float, unit, meaning), *(Field(f"{name}_{end}", float, unit, text) for end, text in ends))


VELOCITY_FIELDS = (
    *_with_interval("vs30", "m/s", "Vs30"),
    *_with_interval("vs_tt", "m/s", "Travel-time average Vs to bedrock"),
    *_with_interval("vs_eq", "m/s", "Average Vs down to h800, or to 30 m at most"),
    *_with_interval("h800", "m", "Depth to 800 m/s"),
    Field("inv_misfit", float, "", "Misfit of the curve, in units of the error allowed for; over 1.5 is a poor fit"),
    Field("inv_note", str, "", "What anchors the profile, or why there is none"),
)
CLASS_FIELDS = (
    Field("site_class", str, "", "The most probable site class"),
    Field("class_prob", float, "", "Its probability"),
    Field("class_all", str, "", "Every possible class, with its probability"),
)
FIELDS = {
    field.name: field
    for field in (*PEAK_FIELDS, SITE_FIELD, *GROUND_FIELDS, *AMPLIFICATION_FIELDS, *VELOCITY_FIELDS, *CLASS_FIELDS)
}


def own_fields(columns: Collection[str]) -> set[str]:
    """The names that are hvmap's in results with these columns. Until an inversion, a vs30 is the user's."""
    absent = (*VELOCITY_FIELDS * ("inv_note" not in columns), *CLASS_FIELDS * ("class_all" not in columns))
    return set(FIELDS) - {field.name for field in absent}


QUALITIES = {
    "good": "A clear peak whose interval spans at most a factor of 1.25",
    "fair": "A real peak, with a wider interval or some other doubt",
    "poor": "A weak or doubtful peak: look at the curve before using it",
    "no-peak": "A curve without a peak. With the flag flat it shows stiff ground; without, it cannot tell",
    "failed": "No result: the message names the cause",
}

FLAGS = {
    "flat": "The curve shows stiff ground, or a person has marked it so",
    "low-frequency-noise": "H/V is raised at low frequencies by wind, tilt or sensor noise",
    "machine": "A machine's narrow peak is in the record",
    "several-peaks": "The curve has more than one real peak",
    "possible-peak": "A doubtful hump was passed over: below f0, or on a curve without a peak",
    "broad-peak": "The peak is broad, so its frequency is uncertain",
    "weak-peak": "The peak is low or barely stands out",
    "edge": "A peak lies at or beyond the edge of the range",
    "few-windows": "Fewer than 8 windows were kept",
    "few-cycles": "The record holds too few cycles at this frequency",
    "dead-channel": "A channel is dead or absent",
    "clipped": "A channel is clipped",
    "bad-scale": "The channels do not seem to share one scale",
    "unequal-channels": "The files say that the channels differ in gain or sensor, so A0 may be wrong",
    "methods-disagree": "The published pickers choose another peak",
    "neighbours": "The neighbouring sites contradict this peak",
    "recurring-line": "A narrow peak recurs at distant sites, and so is no resonance of this ground",
    "poor-fit": "No profile of level layers gives this curve, so the inversion used only its f0",
    "damaged-file": "Part of a file could not be read",
    "excluded": "The site was excluded by hand",
    "accepted": "A person has looked at the result, and accepted it",
}


def shown(value: Any) -> str:
    """A value in a table: three significant digits, and a dash for none.

    >>> shown(1234.5), shown(0.71234), shown(None)
    ('1234', '0.712', '–')
    """
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return "–" if value in (None, "") else str(value)
