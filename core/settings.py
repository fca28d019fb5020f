"""The one definition of every setting.

Processing parameters, ``--set``, the settings file, per-site columns and the docs table all come from here.
"""

from __future__ import annotations

import difflib
import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any, NamedTuple

from .errors import InputError, SettingError, naming

SETTINGS_FORMAT = 1
SITE_STAGES = ("reading", "spectra", "peaks")
CHOOSING = ("picker", "prefer")  # the settings of a site that its stored curve does not depend on


@dataclass(frozen=True)
class Spec:
    """How a setting is shown and checked. A default of ``None`` means automatic."""

    stage: str
    kind: type
    default: Any
    label: str
    help: str
    unit: str = ""
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()  # saved Processing models store positions in this list: only ever append
    basic: bool = False


class _Bandwidth(NamedTuple):
    """What the setting ``bandwidth`` may be under one kind of smoothing."""

    usual: float
    low: float
    high: float
    in_words: str


def _setting(stage: str, kind: type, default: Any, label: str, help: str, **more: Any) -> Any:
    return field(default=default, metadata={"spec": Spec(stage, kind, default, label, help, **more)})


def _choice(stage: str, choices: str, label: str, help: str, **more: Any) -> Any:
    return _setting(stage, str, choices.split()[0], label, help, choices=tuple(choices.split()), **more)


@dataclass(frozen=True)
class Settings:
    """Every choice that affects a result. Values are checked on construction, and may be given as text.

    >>> Settings().updated({"window_length": "40", "Picker": "LOWPASS"}).window_length
    40.0
    """

    # fmt: off
    sampling_rate: float | None = _setting(
        "reading", float, None, "Sampling rate", "For files that state none, or a wrong one.",
        unit="Hz", low=0.01, high=1e6)
    component_order: str = _setting(
        "reading", str, "", "Component order",
        "For files that name no components, or the wrong ones: one letter for each column or channel, such as ZNE. "
        "T is a time column and - skips one. Numbered channels count by their number, and named ones as Z, N, E.")
    sensor_azimuth: float | None = _setting(
        "reading", float, None, "Sensor azimuth",
        "Direction of the sensor's north (or first) axis, clockwise from north. Automatic: the file's, else 0.",
        unit="°", low=-360, high=360)
    use_channels: str = _setting(
        "reading", str, "", "Channels to use",
        "For files with several sensors: channel names or patterns, such as HH? or f111,f112,f113. "
        "For a file of several curves, the column.")
    trim_start: str = _setting(
        "reading", str, "", "Start of the part to use",
        "Seconds into the record, or a time on the record's clock: 10:45:00 or 2024-05-04T10:45:00.")
    trim_end: str = _setting("reading", str, "", "End of the part to use", "In the same forms as the start.")

    window_length: float | None = _setting(
        "spectra", float, None, "Window length",
        "Automatic: 60 s, shortened as far as 20 s where a record would give fewer than 10 windows.",
        unit="s", low=1, high=7200, basic=True)
    overlap: float = _setting(
        "spectra", float, 0.0, "Window overlap", "Share of a window that the next one repeats.",
        unit="%", low=0, high=90)
    taper: float = _setting(
        "spectra", float, 0.1, "Taper", "Share of a window under the cosine (Tukey) taper, both ends together.",
        low=0, high=1)
    bandpass_low: float | None = _setting(
        "spectra", float, None, "Band-pass lower corner", "Filter applied before windowing. Automatic: none.",
        unit="Hz", low=0.001, high=1000)
    bandpass_high: float | None = _setting(
        "spectra", float, None, "Band-pass upper corner", "Filter applied before windowing. Automatic: none.",
        unit="Hz", low=0.01, high=1e5)
    smoothing: str = _choice(
        "spectra", "konno-ohmachi parzen hanning triangular log-triangular", "Smoothing",
        "Applied to the amplitude spectra or, for the mean of energies, to their squares.")
    bandwidth: float | None = _setting(
        "spectra", float, None, "Smoothing bandwidth",
        "Konno-Ohmachi's b (automatic: 40), Parzen's width in Hz (0.2), the number of Hanning passes (30), or the "
        "triangle's base in Hz (0.5) or in decades (0.1).",
        low=0.001, high=1000)
    horizontal: str = _choice(
        "spectra", "geometric quadratic arithmetic vector maximum rotd50", "Horizontal combination",
        "How north and east become one spectrum. Geopsy's 'squared average' is quadratic. rotd50 is the median "
        "of the smoothed spectra along all azimuths.")
    averaging: str = _choice(
        "spectra", "lognormal arithmetic energy", "Mean over windows",
        "How H/V is averaged. energy is the root of the ratio of the mean energies, as in diffuse-field theory.")
    rejection: str = _choice(
        "spectra", "auto sta-lta frequency none", "Window rejection",
        "auto drops transients and unusually loud windows; sta-lta uses the ratio below alone; frequency is "
        "the algorithm of Cox and others. All but none also drop clipped and dead windows.")
    sta: float = _setting(
        "spectra", float, 1.0, "STA length", "Short-term average, for rejection.", unit="s", low=0.05, high=60)
    lta: float = _setting(
        "spectra", float, 30.0, "LTA length", "Long-term average, for rejection.", unit="s", low=1, high=3600)
    sta_lta_min: float = _setting(
        "spectra", float, 0.2, "Lowest STA/LTA", "For rejection by sta-lta.", low=0, high=1)
    sta_lta_max: float = _setting(
        "spectra", float, 2.5, "Highest STA/LTA", "For rejection by sta-lta.", low=1, high=1000)
    rejection_sigmas: float = _setting(
        "spectra", float, 2.0, "Frequency rejection width",
        "Standard deviations of the window peaks that rejection by frequency accepts.", low=1, high=10)
    notch: bool = _setting(
        "spectra", bool, False, "Notch machine lines", "Take machines' narrow peaks out of the curve itself.")
    fmin: float = _setting(
        "spectra", float, 0.1, "Lowest frequency of the curve", "Raised to what the window length allows.",
        unit="Hz", low=0.001, high=1000)
    fmax: float = _setting(
        "spectra", float, 50.0, "Highest frequency of the curve", "Lowered to what the sampling allows.",
        unit="Hz", low=0.01, high=5000)
    n_frequencies: int = _setting(
        "spectra", int, 512, "Points on the curve", "Evenly spaced in log frequency.", low=32, high=8192)

    picker: str = _choice(
        "peaks", "auto lowpass window phase maximum", "Peak picker",
        "auto weighs all the evidence; the others are the published methods, each on its own.", basic=True)
    prefer: str = _choice(
        "peaks", "evidence largest lowest neighbours", "Among several peaks, prefer",
        "evidence is the best-supported peak for auto, and the published choice for the other pickers. "
        "neighbours chooses among each site's own peaks so that a survey follows one horizon.",
        basic=True)
    peak_fmin: float = _setting(
        "peaks", float, 0.2, "Search for peaks from", "Lower end of the search.",
        unit="Hz", low=0.001, high=1000, basic=True)
    peak_fmax: float = _setting(
        "peaks", float, 20.0, "Search for peaks up to", "Upper end of the search.",
        unit="Hz", low=0.01, high=5000, basic=True)
    parzen_width: float = _setting(
        "peaks", float, 0.5, "Parzen width of the window picker", "Yamada and others used 0.2 and 0.5 Hz.",
        unit="Hz", low=0.01, high=5)

    depth_law: str = _choice(
        "ground", "sawada sawada-power power velocity gradient ibs-von-seht parolai hinzen delgado birgoren van-noten",
        "Depth law",
        "power is your own h = a·f^b, velocity a known Vs, and gradient a Vs that grows with depth. The others were "
        "fitted elsewhere, and may be far off here. Boreholes or a law file take the place of this choice.",
        basic=True)
    depth_a: float | None = _setting(
        "ground", float, None, "a of the power law", "Depth at 1 Hz.", unit="m", low=0.01, high=1e5, basic=True)
    depth_b: float | None = _setting(
        "ground", float, None, "b of the power law", "Negative: depth falls as frequency rises.",
        low=-10, high=-0.01, basic=True)
    known_vs: float | None = _setting(
        "ground", float, None, "Known Vs", "The soil's average for the velocity law; at the surface for gradient.",
        unit="m/s", low=10, high=5000, basic=True)
    vs_exponent: float | None = _setting(
        "ground", float, None, "Exponent of the gradient", "x in Vs(z) = known_vs·(1 + z)^x.", low=0, high=0.9)
    law_error: float | None = _setting(
        "ground", float, None, "Error of the depth law",
        "One standard deviation of ln(depth). Automatic: measured for a calibrated law; else assumed, "
        "15% for your own law and 50% for one from elsewhere.", unit="%", low=0, high=200)
    fit: str = _choice(
        "calibration", "least-squares robust weighted", "Fit to boreholes",
        "Least squares on logarithms; the same, resisting outliers; or f0 on depth, weighted by the f0 error.")
    borehole_distance: float = _setting(
        "calibration", float, 100.0, "Greatest distance from borehole to site",
        "A borehole without an f0 of its own takes that of the nearest site.", unit="m", low=0, high=1e5)

    interpolation: str = _choice(
        "maps", "kriging idw linear", "Interpolation", "All three work on the logarithm.", basic=True)
    cell_size: float | None = _setting(
        "maps", float, None, "Cell size", "Automatic: about a twentieth of the site spacing.",
        unit="m", low=0.001, high=1e6, basic=True)
    max_distance: float | None = _setting(
        "maps", float, None, "Greatest distance from a site",
        "Cells farther from every site are left empty. Automatic: follows the site spacing.",
        unit="m", low=0.001, high=1e8)
    logarithm: bool = _setting(
        "maps", bool, True, "Interpolate the logarithm", "Turn off for values that may be zero or negative.")
    variogram: str = _choice(
        "maps", "auto exponential spherical matern", "Variogram model", "auto chooses by cross-validation.")
    variogram_sill: float | None = _setting(
        "maps", float, None, "Variogram partial sill", "Give it with the range to fix the variogram.",
        low=1e-12, high=1e12)
    variogram_range: float | None = _setting(
        "maps", float, None, "Variogram range", "Give it with the sill to fix the variogram.",
        unit="m", low=0.001, high=1e8)
    variogram_nugget: float = _setting(
        "maps", float, 0.0, "Variogram nugget", "Of a fixed variogram.", low=0, high=1e12)
    anisotropy: bool = _setting(
        "maps", bool, True, "Allow anisotropy", "Used only where it improves the cross-validation.")
    idw_power: float = _setting("maps", float, 2.0, "IDW power", "Exponent of distance.", low=0.1, high=10)
    min_quality: str = _choice(
        "maps", "fair good poor", "Lowest quality to map", "Sites below it are left out of the maps.")
    extra_maps: bool = _setting(
        "products", bool, False, "More maps", "Also period, A0, Kg, bedrock elevation and contours.", basic=True)
    band_fmin: float | None = _setting(
        "products", float, None, "Resonance band from",
        "With its upper end, maps the probability that f0 is in the band.",
        unit="Hz", low=0.001, high=1000)
    band_fmax: float | None = _setting(
        "products", float, None, "Resonance band up to", "Upper end of that band.", unit="Hz", low=0.001, high=1000)
    building_height: float | None = _setting(
        "products", float, None, "Building height",
        "Sets the band instead: periods of 0.05 to 0.085 times height^0.75 seconds.", unit="m", low=2, high=300)

    amp_velocity: str = _choice(
        "amplification", "quarter-wave law", "Vs of the model layer",
        "quarter-wave (vs_qw) resonates at the measured f0; law (vs) is as published.", basic=True)
    amp_reference: str = _choice(
        "amplification", "observed incident", "Model peak that β divides by",
        "observed is the surface-to-borehole ratio; incident gives a higher, safer estimate.", basic=True)
    amp_raise_alpha: bool = _setting(
        "amplification", bool, False, "Raise α by its standard deviation", "Adds 2.16, for a safer estimate.",
        basic=True)
    soil_q: float = _setting("amplification", float, 15.5, "Q of the soil", "Sawada's value.", low=2, high=1000)
    soil_density: float = _setting(
        "amplification", float, 1.9, "Density of the soil", "The paper gives none.", unit="t/m³", low=1, high=3)
    rock_density: float = _setting(
        "amplification", float, 2.6, "Density of the rock", "The paper gives none.", unit="t/m³", low=1, high=4)
    rock_vs: float = _setting(
        "amplification", float, 3000.0, "Vs of the rock", "Sawada's seismic basement.", unit="m/s", low=300, high=5000)

    workers: int | None = _setting(
        "run", int, None, "Workers", "Sites analysed at once. Automatic: all cores.", low=1, high=256)

    invert: bool = _setting(
        "inversion", bool, False, "Invert for Vs profiles",
        "Gives Vs30 and site classes. It needs boreholes, measured profiles or a depth law of your choice.", basic=True)
    site_classes: str = _choice(
        "inversion", "nehrp ec8 ntc2018 sni nch433 zhao japan", "Site classes",
        "zhao and japan go by the period alone, and need no inversion. A table of classes takes the place of this "
        "choice.", basic=True)
    anchor_error: float | None = _setting(
        "inversion", float, None, "Error of a drilled depth or a known Vs",
        "One standard deviation. Automatic: 3% of a depth, and 10% of a Vs.", unit="%", low=0.1, high=100)
    seed: int = _setting("inversion", int, 0, "Seed", "Of the ensembles of profiles.", low=0, high=2**31 - 1)
    # fmt: on

    def __post_init__(self) -> None:
        for name in SPECS:
            object.__setattr__(self, name, _checked(name, getattr(self, name)))
        self._check_pairs()
        bandwidth = _BANDWIDTHS[self.smoothing]
        if not bandwidth.low <= self.smoothing_bandwidth <= bandwidth.high:
            raise SettingError(f"For {self.smoothing} smoothing, bandwidth is {bandwidth.in_words}.")
        if set(self.component_order.upper()) - set("ZVUNEXY12T-, "):
            raise SettingError(f"component_order takes the letters Z, N, E, T and -, not '{self.component_order}'.")
        self._check_law()

    def _check_pairs(self) -> None:
        for first, second in _ORDERED:
            low = getattr(self, first)
            high = getattr(self, second)
            if low is not None and high is not None and low >= high:
                raise SettingError(f"{first} ({low:g}) must be below {second} ({high:g}).")
        for first, second in _BOTH_OR_NEITHER:
            if (getattr(self, first) is None) != (getattr(self, second) is None):
                raise SettingError(f"Give both {first} and {second}, or neither.")

    def _check_law(self) -> None:
        needed = _LAW_PARAMETERS.get(self.depth_law, ())
        if any(getattr(self, name) is None for name in needed):
            raise SettingError(f"depth_law={self.depth_law} needs {' and '.join(needed)}.")
        for law, names in _LAW_PARAMETERS.items():
            if unused := [name for name in names if name not in needed and getattr(self, name) is not None]:
                raise SettingError(
                    f"{unused[0]} has no effect with depth_law={self.depth_law}. Choose {law}, or clear it."
                )

    @property
    def smoothing_bandwidth(self) -> float:
        """The setting ``bandwidth``, or else the usual value for the chosen smoothing."""
        return self.bandwidth or _BANDWIDTHS[self.smoothing].usual

    def updated(self, values: Mapping[str, Any]) -> Settings:
        """Make a copy with some settings changed. Names may be in any case."""
        return replace(self, **{known_name(name): value for name, value in values.items()})

    def revised(self, values: Mapping[str, Any]) -> Settings:
        """Do as ``updated``, and with another depth law or smoothing clear the numbers that went with the old one."""
        new = {known_name(name): value for name, value in values.items()}
        changed = {name for name, value in new.items() if _checked(name, value) != getattr(self, name)}
        cleared = ["bandwidth"] if "smoothing" in changed else []
        if "depth_law" in changed:
            needed = _LAW_PARAMETERS.get(_checked("depth_law", new["depth_law"]), ())
            cleared += [name for name in _LAW_PARAMETERS.get(self.depth_law, ()) if name not in needed]
        return self.updated({**dict.fromkeys(cleared), **new})

    def changes_from(self, other: Settings) -> dict[str, Any]:
        """Give the values that differ from another's."""
        return {name: getattr(self, name) for name in SPECS if getattr(self, name) != getattr(other, name)}

    def of_stages(self, *stages: str) -> dict[str, Any]:
        """Give the values that the given stages of the work depend on."""
        return {name: getattr(self, name) for name, spec in SPECS.items() if spec.stage in stages}

    def to_json(self) -> str:
        """Write the text of a settings file."""
        return json.dumps({"format": SETTINGS_FORMAT, **asdict(self)}, indent=2) + "\n"


SPECS: dict[str, Spec] = {item.name: item.metadata["spec"] for item in fields(Settings)}
_ORDERED = (
    ("fmin", "fmax"),
    ("peak_fmin", "peak_fmax"),
    ("peak_fmin", "fmax"),
    ("fmin", "peak_fmax"),
    ("bandpass_low", "bandpass_high"),
    ("sta", "lta"),
    ("band_fmin", "band_fmax"),
)
_BOTH_OR_NEITHER = (("variogram_sill", "variogram_range"), ("band_fmin", "band_fmax"))
_LAW_PARAMETERS = {"power": ("depth_a", "depth_b"), "velocity": ("known_vs",), "gradient": ("known_vs", "vs_exponent")}
_BANDWIDTHS = {
    "konno-ohmachi": _Bandwidth(40.0, 1, math.inf, "not in Hz, and is at least 1"),
    "parzen": _Bandwidth(0.2, 0, 5, "in Hz and at most 5; 0.05 to 1 is usual"),
    "hanning": _Bandwidth(30.0, 1, math.inf, "not in Hz, and is at least 1"),
    "triangular": _Bandwidth(0.5, 0, 10, "in Hz and at most 10"),
    "log-triangular": _Bandwidth(0.1, 0, 1, "in decades and at most 1"),
}
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def read_settings(path: str | Path) -> dict[str, Any]:
    """Read a settings file, which is a JSON object or lines of ``name = value``."""
    with naming(path):
        data = Path(path).read_bytes()
        text = data.decode(json.detect_encoding(data), errors="replace").strip()
        if not text.startswith("{"):
            lines = (line.partition("#")[0].strip() for line in text.splitlines())
            return dict(split_assignment(line) for line in lines if line)
        try:
            values = json.loads(text)
        except ValueError as error:
            raise InputError(f"not valid JSON ({error}).") from error
        stated = str(values.pop("format", SETTINGS_FORMAT)).strip().removesuffix(".0")
        if not stated.isdecimal() or not int(stated):
            raise InputError(f"'{stated[:20]}' is not the number of a settings format.")
        if int(stated) > SETTINGS_FORMAT:
            raise InputError("these settings were written by a newer hvmap. Please update.")
    return values


def split_assignment(text: str) -> tuple[str, str]:
    """Split ``name=value``."""
    name, sign, value = text.partition("=")
    if not sign:
        raise SettingError(f"A setting is written as name=value, not '{text[:60]}'.")
    return name.strip(), value.strip().strip("\"'")


def known_name(name: str) -> str:
    """Give a setting's own name, from any spelling of it."""
    key = name.strip().lower().replace("-", "_")
    if key not in SPECS:
        close = difflib.get_close_matches(key, SPECS, n=1)
        raise SettingError(f"There is no setting '{name}'." + (f" Did you mean {close[0]}?" if close else ""))
    return key


def _checked(name: str, value: Any) -> Any:
    """Convert a value, or its text, to the setting's type. An empty one stands for the default."""
    spec = SPECS[name]
    text = "" if value is None else str(value).strip()
    word = text.lower()
    if not text or (word == "auto" and not spec.choices):
        return spec.default
    if spec.choices:
        if word.replace("_", "-") not in spec.choices:
            raise SettingError(f"{name} is one of {', '.join(spec.choices)}, not '{text}'.")
        return word.replace("_", "-")
    if spec.kind is str:
        return text
    if spec.kind is bool:
        if word not in _TRUTH:
            raise SettingError(f"{name} is true or false, not '{text}'.")
        return _TRUTH[word]
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        number = math.nan
    if not spec.low <= number <= spec.high or (spec.kind is int and number % 1):
        kind = "a whole number" if spec.kind is int else "a number"
        span = f"from {spec.low:g} to {spec.high:g} {spec.unit}".strip()
        raise SettingError(f"{name} is {kind} {span}, not '{text}'.")
    return spec.kind(number)
