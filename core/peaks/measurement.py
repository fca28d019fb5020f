"""Everything that is measured on a site before a peak is chosen. This is what the result store keeps."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import BoolArray, FloatArray, true_runs
from ..errors import InputError
from ..formats.model import Curve, Record
from ..settings import Settings
from ..spectra.azimuth import Polarisation, polarisation
from ..spectra.health import check_channels
from ..spectra.lines import Line, find_lines, notched
from ..spectra.prepare import prepare
from ..spectra.ratio import log_spectra, mean_curve, mean_of, to_north
from ..spectra.rejection import reject_in_frequency, reject_in_time
from ..spectra.silence import spans
from ..spectra.transform import WindowSpectra, window_spectra
from ..spectra.waveform import Outline, outline
from ..spectra.windows import FEW_WINDOWS, SHORT_WINDOW_S, choose_windows, lay_windows
from . import tokeshi, yamada

LOG_HV_STEP = 2.0**-11  # window curves are rounded to this, 0.05%, so that they store exactly in 16 bits
_USABLE_SHARE_OF_NYQUIST = 0.8


@dataclass(frozen=True, eq=False)
class WindowCurves:
    """ln(H/V) with a row for each window, kept or not. ``without_lines`` is the same with machines notched.

    ``log_vertical`` is each window's vertical over that of all, where the mean is one of energies.
    """

    offsets_s: FloatArray
    length_s: float
    reasons: tuple[str, ...]
    log_hv: FloatArray | None = None
    without_lines: FloatArray | None = None
    log_vertical: FloatArray | None = None


@dataclass(frozen=True, eq=False)
class Measurement:
    """Arrays are on ``frequency_hz``. An imported curve has no windows; a record without a vertical, no curve."""

    frequency_hz: FloatArray
    search_hz: tuple[float, float]
    imported: Curve | None = None
    windows: WindowCurves | None = None
    picks: dict[str, tuple[float, ...]] = field(default_factory=dict)  # by method; its published choice first
    lowpass: FloatArray | None = None
    phases: dict[str, FloatArray] = field(default_factory=dict)
    spectra: dict[str, FloatArray] = field(default_factory=dict)  # root-mean-square Fourier amplitudes
    log_vertical: FloatArray | None = None
    lines: tuple[Line, ...] = ()
    polarisation: Polarisation | None = None
    outline: Outline | None = None
    flags: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    recording: dict[str, float] = field(default_factory=dict)  # a record's start_s, duration_s and rate_hz


def measure(source: Record | Curve, settings: Settings) -> Measurement:
    """Measure a record, or take over an imported curve."""
    return _of_curve(source, settings) if isinstance(source, Curve) else _of_record(source, settings)


def _search_range(frequency_hz: FloatArray, settings: Settings, usable_hz: float = np.inf) -> tuple[float, float]:
    low = max(settings.peak_fmin, float(frequency_hz[0]))
    high = min(settings.peak_fmax, float(frequency_hz[-1]), usable_hz)
    if np.count_nonzero((frequency_hz >= low) & (frequency_hz <= high)) < 3:
        raise InputError(
            f"the curve ({frequency_hz[0]:.3g} to {frequency_hz[-1]:.3g} Hz) has too few points in the search range, "
            f"{settings.peak_fmin:g} to {settings.peak_fmax:g} Hz."
        )
    return low, high


def _yamada(
    fine: Curve, smooth: Curve, frequency_hz: FloatArray, search_hz: tuple[float, float]
) -> tuple[dict[str, tuple[float, ...]], FloatArray]:
    axis, filtered = yamada.lowpass_curve(fine, search_hz[1])
    picks = {
        "lowpass": yamada.predominant_peaks(axis, filtered, yamada.LOWPASS_THRESHOLD, *search_hz),
        "window": yamada.predominant_peaks(smooth.frequency_hz, smooth.hv, yamada.WINDOW_THRESHOLD, *search_hz),
    }
    shown = np.interp(frequency_hz, axis, filtered, right=np.nan).astype(np.float32)
    return {method: tuple(found) for method, found in picks.items()}, shown


def _damage_flag(damage: tuple[str, ...]) -> dict[str, str]:
    return {"damaged-file": f"Damaged file: {'; '.join(damage[:3])}."} if damage else {}


def _of_curve(curve: Curve, settings: Settings) -> Measurement:
    search = _search_range(curve.frequency_hz, settings)
    smooth = yamada.parzen_smoothed(curve, settings.parzen_width, search[1])
    picks, lowpass = _yamada(curve, smooth, curve.frequency_hz, search)
    return Measurement(
        curve.frequency_hz,
        search,
        replace(curve, spectra={}, notes=()),
        notes=curve.notes,
        picks=picks,
        lowpass=lowpass,
        spectra=curve.spectra,
        log_vertical=np.log(curve.spectra["Z"]) if curve.spectra else None,
        flags=_damage_flag(curve.damage),
    )


def _rounded(log_hv: FloatArray) -> FloatArray:
    return (np.clip(np.rint(log_hv / LOG_HV_STEP), -32767, 32767) * LOG_HV_STEP).astype(np.float32, order="C")


def _screened_spectra(record: Record, settings: Settings) -> tuple[WindowSpectra, str, dict[str, str], FloatArray]:
    """Spectra, usable components, their flags, and each window's reason for rejection.

    Where disturbances spoil most windows of automatic length, shorter ones are laid to fit between them.
    """
    windows = choose_windows(record, settings)
    while True:
        spectra = window_spectra(windows, settings)
        live, flags = check_channels(spectra)
        reasons = np.array(reject_in_time(spectra, live, settings), dtype=object)
        if settings.window_length or np.sum(reasons == "") >= FEW_WINDOWS or windows.length_s < 1.2 * SHORT_WINDOW_S:
            return spectra, live, flags, reasons
        windows = lay_windows(record, max(SHORT_WINDOW_S, windows.length_s / 2), settings.overlap)


def _of_record(record: Record, settings: Settings) -> Measurement:
    record = prepare(record, settings)
    spectra, live, flags, reasons = _screened_spectra(record, settings)
    windows = spectra.windows
    smoother, frequency = spectra.smoother, spectra.smoother.axis.frequency_hz
    search = _search_range(frequency, settings, _USABLE_SHARE_OF_NYQUIST * record.rate_hz / 2)
    kept = reasons == ""

    turned = to_north({name: spectra.channels[name].spectrum for name in live}, record.azimuth_deg)
    raw = {name: abs(turned[name]) if record.azimuth_deg % 360 else spectra.channels[name].amplitude for name in live}
    lines = find_lines(spectra.bins_hz, {name: mean_of(kept, values) for name, values in raw.items()}, kept.sum())
    clean = {name: notched(turned[name], smoother.step_hz, lines, raw[name]) for name in live} if lines else raw
    shown = clean if settings.notch else raw

    picks: dict[str, tuple[float, ...]] = {}
    log_hv = without_lines = log_vertical = lowpass = weights = None
    if "Z" in live:
        how = (settings.horizontal, smoother, settings.averaging == "energy", turned)
        horizontal, vertical = as_shown = log_spectra(clean, *how)
        log_hv = _rounded(horizontal - vertical)
        if shown is not clean:
            as_shown = log_spectra(shown, *how)
            without_lines, log_hv = log_hv, _rounded(np.subtract(*as_shown))
        if settings.averaging == "energy":
            weights = _rounded(as_shown[1] - as_shown[1][kept].mean(axis=0))
        if settings.rejection == "frequency":
            staying = reject_in_frequency(frequency, log_hv[kept], *search, settings.rejection_sigmas)
            reasons[np.flatnonzero(kept)[~staying]] = "frequency"
            kept = reasons == ""
        log_vertical = vertical[kept].mean(axis=0)
        published = yamada.published_curves(spectra, live, lines if settings.notch else (), settings, search[1])
        picks, lowpass = _yamada(*published, frequency, search)

    power = {name: mean_of(kept, np.square(values)) for name, values in shown.items()}
    level = [name for name in live if name != "Z"]
    phases = dict(zip(level, tokeshi.phase_spectrum(np.array([power[name] for name in level]), smoother, *search)))
    crossings = [tokeshi.downward_crossings(frequency, phase, *search) for phase in phases.values()]
    by_phase = tokeshi.phase_pick([found[0] for found in crossings if found])
    picks["phase"] = (by_phase,) if by_phase else ()
    smooth_power = dict(zip(power, smoother(np.array(list(power.values())))))
    directions = None
    if len(live) == 3:
        unnotched = {name: smoother(mean_of(kept, np.square(raw[name]))) for name in live} if shown is not raw else None
        directions = polarisation({name: turned[name][kept] for name in "NE"}, unnotched or smooth_power, smoother)

    shortened = bool(settings.window_length) and windows.length_s < 0.99 * (settings.window_length or 0)
    notes: tuple[str, ...] = (
        (f"The windows were shortened to {windows.length_s:.0f} s to fit the record.",) if shortened else ()
    )
    if (dead := reasons == "dead").any():
        notes += (f"The sensor gave no signal from {spans(windows, dead)}, which was left out.",)
    if (lasting := _lasting(~kept & ~dead)).any():
        notes += (f"Every window from {spans(windows, lasting)} was rejected; the record may have changed there.",)
    return Measurement(
        frequency_hz=frequency,
        search_hz=search,
        windows=WindowCurves(windows.offsets_s, windows.length_s, tuple(reasons), log_hv, without_lines, weights),
        picks=picks,
        lowpass=lowpass,
        phases=phases,
        spectra={name: np.sqrt(values.astype(float)) * spectra.unit for name, values in smooth_power.items()},
        log_vertical=log_vertical,
        lines=lines,
        polarisation=directions,
        outline=outline(record),
        flags={
            **flags,
            **_damage_flag(record.damage),
            **({"unequal-channels": " ".join(record.doubts)} if record.doubts else {}),
        },
        notes=record.notes + notes,
        recording={"start_s": record.start_s or 0.0, "duration_s": record.duration_s, "rate_hz": record.rate_hz},
    )


def _lasting(rejected: BoolArray) -> BoolArray:
    """Those in a run of at least ten, and of a seventh of the record."""
    found = np.zeros(len(rejected), bool)
    for first, end in true_runs(rejected):
        found[first:end] = end - first >= max(10, len(rejected) / 7)
    return found


def kept_windows(
    measurement: Measurement, dropped_s: tuple[float, ...] = (), restored_s: tuple[float, ...] = ()
) -> FloatArray:
    """Which windows count, after the user has dropped and restored those at the given times. One always stays."""
    windows = measurement.windows
    if windows is None:
        return np.zeros(0, bool)
    kept = np.array(windows.reasons) == ""
    for time in restored_s:
        distance = abs(windows.offsets_s + windows.length_s / 2 - time)
        kept[distance.argmin()] |= (
            distance.min() <= windows.length_s / 2 and windows.reasons[distance.argmin()] != "dead"
        )
    remaining = kept.copy()
    for time in dropped_s:
        distance = abs(windows.offsets_s + windows.length_s / 2 - time)
        remaining[distance.argmin()] &= distance.min() > windows.length_s / 2
    return remaining if remaining.any() else kept


def curve_of(
    measurement: Measurement,
    averaging: str,
    dropped_s: tuple[float, ...] = (),
    without_lines: bool = False,
    restored_s: tuple[float, ...] = (),
) -> Curve | None:
    """The site's mean curve."""
    windows = measurement.windows
    if windows is None or windows.log_hv is None:
        return measurement.imported
    rows = windows.without_lines if without_lines and windows.without_lines is not None else windows.log_hv
    kept = kept_windows(measurement, dropped_s, restored_s)
    vertical = None if windows.log_vertical is None else windows.log_vertical[kept]
    return mean_curve(measurement.frequency_hz, rows[kept], averaging, windows.length_s, vertical)
