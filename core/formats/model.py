"""What the readers return."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError

if TYPE_CHECKING:
    from .spool import Samples

# Sensors of a format that tells them apart itself. The first letter of a sensor is its band, here none.
BOREHOLE = " borehole"
SURFACE = " surface"

OVERRULES = "overrules the file"  # the words of every note on a setting that contradicts a header


@dataclass(frozen=True)
class Position:
    """A place in WGS 84 degrees, with its elevation in metres above sea level."""

    longitude: float
    latitude: float
    elevation: float | None = None


def position_of(longitude: float | None, latitude: float | None, elevation: float | None = None) -> Position | None:
    """Make a position from a header's values, if they are one. Loggers without a fix write 0, 0."""
    if longitude is None or latitude is None or longitude == latitude == 0:
        return None
    if abs(longitude) <= 180 and abs(latitude) <= 90:
        return Position(longitude, latitude, elevation)
    return None


def shortfall(present: int, promised: float) -> str:
    """Word the damage of a file that has fewer samples than its header promises. Other files have none."""
    return f"only {present} of {promised:.0f} samples are there" if present < promised else ""


@dataclass(frozen=True, eq=False)
class Trace:
    """Evenly spaced samples of one channel, as a file holds them. NaN marks a missing sample."""

    channel: str
    samples: Samples
    rate_hz: float
    start_s: float | None = None  # since 1970
    component: str = ""  # Z, N or E, or empty where the file does not say
    station: str = ""
    sensor: str = ""  # tells apart the sensors of one station
    azimuth_deg: float | None = None
    position: Position | None = None
    damage: str = ""  # what was lost on reading
    in_columns: bool = False  # its place among the file's channels has a meaning
    dip_deg: float | None = None  # down from the horizontal
    gain: float | None = None  # counts for each unit of motion
    scale: float | None = None  # a stated factor, of which it is not known whether it has been applied, or which way
    motion: str = ""  # displacement, velocity or acceleration, where that is stated

    @property
    def full_name(self) -> str:
        """The station and the channel, joined by a dot."""
        return ".".join(part for part in (self.station, self.channel) if part)


@dataclass(frozen=True, eq=False)
class Segment:
    """A stretch without gaps. ``samples`` maps Z, N and E, those that exist, to arrays of one length."""

    offset_s: float  # from the start of the record
    samples: dict[str, FloatArray]

    def __len__(self) -> int:
        return len(next(iter(self.samples.values())))


@dataclass(frozen=True, eq=False)
class Record:
    """The components of one site on a common time base."""

    segments: tuple[Segment, ...]
    rate_hz: float
    start_s: float | None = None  # since 1970
    azimuth_deg: float = 0.0  # of the N axis; E is 90° clockwise from it
    position: Position | None = None
    notes: tuple[str, ...] = ()
    damage: tuple[str, ...] = ()
    channels: str = ""  # which became which component
    doubts: tuple[str, ...] = ()  # that the components are on one scale

    @classmethod
    def from_arrays(cls, vertical: FloatArray, north: FloatArray, east: FloatArray, rate_hz: float) -> Record:
        """Make a record of three simultaneous components without gaps."""
        samples = {"Z": np.asarray(vertical), "N": np.asarray(north), "E": np.asarray(east)}
        if len({len(values) for values in samples.values()}) > 1:
            raise InputError("The three components differ in length.")
        return cls((Segment(0.0, samples),), rate_hz)

    @property
    def components(self) -> str:
        """The components among Z, N and E that exist, in that order."""
        return "".join(name for name in "ZNE" if name in self.segments[0].samples)

    @property
    def duration_s(self) -> float:
        """The length of the record without its gaps."""
        return sum(map(len, self.segments)) / self.rate_hz


@dataclass(frozen=True, eq=False)
class Curve:
    """H/V against rising frequency. ``log_std`` is the standard deviation of ln(H/V) over windows."""

    frequency_hz: FloatArray
    hv: FloatArray
    log_std: FloatArray | None = None
    n_windows: int | None = None
    window_length_s: float | None = None
    header: dict[str, float] = field(default_factory=dict)  # f0 and f0_std, as an imported file states them
    damage: tuple[str, ...] = ()
    spectra: dict[str, FloatArray] = field(default_factory=dict)  # of Z, N and E, where such a file has them
    notes: tuple[str, ...] = ()

    def at(self, frequency_hz: float) -> float:
        """Interpolate H/V at any frequency, on logarithmic axes."""
        return float(np.exp(np.interp(np.log(frequency_hz), np.log(self.frequency_hz), np.log(self.hv))))

    def band(self) -> tuple[FloatArray, FloatArray]:
        """Give the curve one standard deviation down and up. If the scatter is unknown, both are the curve itself."""
        factor = 1.0 if self.log_std is None else np.exp(self.log_std)
        return self.hv / factor, self.hv * factor
