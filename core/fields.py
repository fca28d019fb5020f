"""The one definition of every output field, as the typed record of a site."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from numbers import Real
from typing import Any

from .flags import QUALITIES, Flag, Quality, flag_words, read_flags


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


def _field(group: str, kind: type, unit: str, meaning: str, empty: Any = None) -> Any:
    return field(default=empty, metadata={"group": group, "column": (kind, unit, meaning)})


@dataclass(frozen=True)
class SiteRecord:
    """What hvmap has worked out for one site. Each attribute is the output field of its name.

    A table's row is read with ``SiteRecord.of``, and ``cells`` gives the values to write back.

    >>> site = SiteRecord.of({"f0": 2.5, "quality": "good", "flags": "edge", "street": "Main"})
    >>> site.quality is Quality.GOOD, Flag.EDGE in site.flags
    (True, True)
    >>> site.with_flag(Flag.NEIGHBOURS).cells(["f0", "flags"])
    {'f0': 2.5, 'flags': 'edge,neighbours'}
    """

    f0: float | None = _field("peak", float, "Hz", "Peak frequency")
    t0: float | None = _field("peak", float, "s", "Peak period")
    a0: float | None = _field("peak", float, "", "H/V at the peak")
    f0_std: float | None = _field("peak", float, "Hz", "Standard deviation of the peak frequency over windows")
    f0_lo: float | None = _field(
        "peak", float, "Hz", "Lower end of the 95% interval of the ground's f0, doubt between rival peaks included"
    )
    f0_hi: float | None = _field("peak", float, "Hz", "Upper end of that interval")
    quality: Quality | None = _field("peak", str, "", "Quality class")
    flags: frozenset[Flag] = _field("peak", str, "", "Flags, separated by commas", empty=frozenset())
    message: str = _field("peak", str, "", "Why this result, and what to do about it", empty="")
    picked_by: str | None = _field("peak", str, "", "The picker, or neighbours, manual or table")
    f1: float | None = _field("peak", float, "Hz", "Frequency of the next best real peak")
    a1: float | None = _field("peak", float, "", "H/V at f1")
    f2: float | None = _field("peak", float, "Hz", "Frequency of a third real peak")
    a2: float | None = _field("peak", float, "", "H/V at f2")
    f3: float | None = _field("peak", float, "Hz", "Frequency of a fourth real peak")
    a3: float | None = _field("peak", float, "", "H/V at f3")
    f0_lowpass: float | None = _field("peak", float, "Hz", "Peak by Yamada's low-pass method")
    f0_window: float | None = _field("peak", float, "Hz", "Peak by Yamada's Parzen window method")
    f0_phase: float | None = _field("peak", float, "Hz", "Peak by Tokeshi's phase method")
    f0_max: float | None = _field("peak", float, "Hz", "Highest point of the curve in the search range")
    f0_auto: float | None = _field("peak", float, "Hz", "The picker's own choice, kept beside a manual pick")
    f0_header: float | None = _field(
        "peak", float, "Hz", "Peak of the mean curve as stated in an imported file; never used"
    )
    f0_alt: float | None = _field("peak", float, "Hz", "A peak that agrees with the neighbours, where f0 does not")
    sesame_rel: int | None = _field("peak", int, "", "SESAME reliability criteria met, of 3")
    sesame_clr: int | None = _field("peak", int, "", "SESAME clarity criteria met, of 6")
    pol_az: float | None = _field("peak", float, "°", "Azimuth of the strongest horizontal motion at f0")
    pol_ratio: float | None = _field("peak", float, "", "Largest over smallest H/V by azimuth at f0")
    n_windows: int | None = _field("peak", int, "", "Windows kept")
    hv_key: str | None = _field("peak", str, "", "Key of the site's curves in the result store")

    hv_site: str | None = _field("site", str, "", "Key of the site in the result store: its id, made unique")

    depth: float | None = _field("ground", float, "m", "Bedrock depth")
    depth_lo: float | None = _field("ground", float, "m", "Lower end of the depth's 95% interval")
    depth_hi: float | None = _field("ground", float, "m", "Upper end of the depth's 95% interval")
    vs: float | None = _field("ground", float, "m/s", "Average Vs")
    vs_qw: float | None = _field("ground", float, "m/s", "Average Vs by the quarter-wave rule, 4·depth·f0")
    kg: float | None = _field("ground", float, "s", "Vulnerability index, a0²/f0")
    depth_note: str | None = _field(
        "ground", str, "", "The depth law, and whether it is uncalibrated or extrapolated here"
    )

    amp: float | None = _field("amplification", float, "", "Peak amplification of the incident wave")
    amp_f: float | None = _field("amplification", float, "Hz", "Frequency of that peak")

    vs30: float | None = _field("velocity", float, "m/s", "Vs30")
    vs30_lo: float | None = _field("velocity", float, "m/s", "Lower end of the 95% interval of vs30")
    vs30_hi: float | None = _field("velocity", float, "m/s", "Upper end of that interval")
    vs_tt: float | None = _field("velocity", float, "m/s", "Travel-time average Vs to bedrock")
    vs_tt_lo: float | None = _field("velocity", float, "m/s", "Lower end of the 95% interval of vs_tt")
    vs_tt_hi: float | None = _field("velocity", float, "m/s", "Upper end of that interval")
    vs_eq: float | None = _field("velocity", float, "m/s", "Average Vs down to h800, or to 30 m at most")
    vs_eq_lo: float | None = _field("velocity", float, "m/s", "Lower end of the 95% interval of vs_eq")
    vs_eq_hi: float | None = _field("velocity", float, "m/s", "Upper end of that interval")
    h800: float | None = _field("velocity", float, "m", "Depth to 800 m/s")
    h800_lo: float | None = _field("velocity", float, "m", "Lower end of the 95% interval of h800")
    h800_hi: float | None = _field("velocity", float, "m", "Upper end of that interval")
    inv_misfit: float | None = _field(
        "velocity", float, "", "Misfit of the curve, in units of the error allowed for; over 1.5 is a poor fit"
    )
    inv_note: str | None = _field("velocity", str, "", "What anchors the profile, or why there is none")

    site_class: str | None = _field("class", str, "", "The most probable site class")
    class_prob: float | None = _field("class", float, "", "Its probability")
    class_all: str | None = _field("class", str, "", "Every possible class, with its probability")

    @classmethod
    def of(cls, row: Mapping[str, Any]) -> SiteRecord:
        """Read hvmap's fields from a row. A cell that is absent, or is no number where one is due, counts as empty."""
        values: dict[str, Any] = {}
        for name, cell in row.items():
            if cell is None or name not in FIELDS:
                continue
            if FIELDS[name].kind is str:
                values[name] = str(cell)
            elif isinstance(cell, (float, Real)):
                values[name] = cell
            else:  # QGIS reads all of a CSV file as text
                values[name] = _number_in(str(cell))
        quality = values.get("quality", "")
        values["quality"] = Quality(quality) if quality in QUALITIES else None
        values["flags"] = read_flags(values.get("flags"))
        return cls(**values)

    def cells(self, names: Iterable[str]) -> dict[str, Any]:
        """Give some of the fields as a table holds them."""
        values = {name: getattr(self, name) for name in names}
        if "flags" in values:
            values["flags"] = ",".join(flag_words(self.flags))
        if "quality" in values and self.quality:
            values["quality"] = self.quality.value
        return values

    def filled_cells(self) -> dict[str, Any]:
        """Give all the fields that are not empty, as a table holds them."""
        return self.cells(name for name, value in vars(self).items() if value is not None)

    def with_flag(self, flag: Flag, sentence: str = "") -> SiteRecord:
        """Raise a flag, and add a sentence about it to the message."""
        return replace(self, flags=self.flags | {flag}).with_remark(sentence)

    def with_remark(self, sentence: str) -> SiteRecord:
        """Add a sentence to the message."""
        return replace(self, message=f"{self.message} {sentence}".strip()) if sentence else self

    @property
    def is_excluded(self) -> bool:
        return Flag.EXCLUDED in self.flags

    @property
    def is_decided(self) -> bool:
        """Whether a person has picked the peak, or has accepted the result."""
        return self.picked_by == "manual" or Flag.ACCEPTED in self.flags


def _number_in(text: str) -> float | None:
    try:
        number = float(text)
    except ValueError:
        return None
    return number if math.isfinite(number) else None


FIELDS = {item.name: Field(item.name, *item.metadata["column"]) for item in fields(SiteRecord)}


def _group(name: str) -> tuple[Field, ...]:
    return tuple(FIELDS[item.name] for item in fields(SiteRecord) if item.metadata["group"] == name)


PEAK_FIELDS = _group("peak")
SITE_FIELD = FIELDS["hv_site"]
GROUND_FIELDS = _group("ground")
AMPLIFICATION_FIELDS = _group("amplification")
VELOCITY_FIELDS = _group("velocity")
CLASS_FIELDS = _group("class")


def field_names(*groups: Iterable[Field]) -> list[str]:
    """List the names in some groups of fields."""
    return [one.name for group in groups for one in group]


def own_fields(columns: Collection[str]) -> set[str]:
    """Find the names that are hvmap's in results with these columns. Until an inversion, a vs30 is the user's."""
    names = set(FIELDS)
    if "inv_note" not in columns:
        names -= set(field_names(VELOCITY_FIELDS))
    if "class_all" not in columns:
        names -= set(field_names(CLASS_FIELDS))
    return names


def shown(value: Any) -> str:
    """Format a value for a table, with three significant digits, or as a dash if there is none.

    >>> shown(1234.5), shown(0.71234), shown(None)
    ('1234', '0.712', '–')
    """
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return "–" if value in (None, "") else str(value)
