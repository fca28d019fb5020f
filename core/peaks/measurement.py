"""Everything that is measured on a site before a peak is chosen. This is what the result store keeps."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import BoolArray, FloatArray
from ..errors import InputError
from ..flags import Flag
from ..formats.model import Curve, Record
from ..settings import Settings
from ..spectra.amplitudes import Amplitudes, amplitudes_of, mean_power
from ..spectra.azimuth import Polarisation, polarisation
from ..spectra.lines import Line
from ..spectra.prepare import prepare
from ..spectra.ratio import log_spectra, mean_curve
from ..spectra.rejection import DEAD, KEPT, reject_in_frequency
from ..spectra.screening import Screening, screen, window_notes
from ..spectra.smoothing import Smoother
from ..spectra.transform import USABLE_SHARE_OF_NYQUIST
from ..spectra.waveform import Outline, outline
from . import tokeshi, yamada

LOG_HV_STEP = 2.0**-11  # window curves are rounded to this, 0.05%, so that they store exactly in 16 bits
_MOST_STEPS = 32767  # that 16 bits hold
_FEWEST_POINTS = 3  # in the search range, for a curve to have a maximum there
_MOST_DAMAGE_NAMED = 3


@dataclass(frozen=True, eq=False)
class WindowCurves:
    """The windows of a record, kept or not. Each array of two dimensions has a row for each window."""

    offsets_s: FloatArray
    length_s: float
    reasons: tuple[str, ...]  # for rejection; empty for a window that is kept
    log_hv: FloatArray | None = None  # ln(H/V)
    without_lines: FloatArray | None = None  # the same with machines notched
    log_vertical: FloatArray | None = None  # ln of each one's vertical over that of all, for a mean of energies

    def index_at(self, time_s: float) -> int | None:
        """Find the window whose middle is nearest to a time, if it covers that time."""
        distance_s = abs(self.offsets_s + self.length_s / 2 - time_s)
        return int(distance_s.argmin()) if distance_s.min() <= self.length_s / 2 else None


@dataclass(frozen=True, eq=False)
class Measurement:
    """What was measured on a record, or taken over from an imported curve.

    Arrays are on ``frequency_hz``. An imported curve has no windows; a record without a vertical has no curve.
    """

    frequency_hz: FloatArray
    search_hz: tuple[float, float]
    imported: Curve | None = None
    windows: WindowCurves | None = None
    picks: dict[str, tuple[float, ...]] = field(default_factory=dict)  # in Hz, by method; its published choice first
    lowpass: FloatArray | None = None  # Yamada's filtered curve
    phases: dict[str, FloatArray] = field(default_factory=dict)  # Tokeshi's phase in radians, by horizontal
    spectra: dict[str, FloatArray] = field(default_factory=dict)  # root-mean-square Fourier amplitudes
    log_vertical: FloatArray | None = None
    lines: tuple[Line, ...] = ()
    polarisation: Polarisation | None = None
    outline: Outline | None = None
    flags: dict[str, str] = field(default_factory=dict)  # each with its sentence
    notes: tuple[str, ...] = ()
    recording: dict[str, float] = field(default_factory=dict)  # a record's start_s, duration_s and rate_hz

    def __post_init__(self) -> None:
        object.__setattr__(self, "flags", with_plain_words(self.flags))


def with_plain_words(flags: Mapping[str, str]) -> dict[str, str]:
    """Put its plain word in place of each ``Flag``, so that a new result is the same as one from the store."""
    return {str(flag): sentence for flag, sentence in flags.items()}


def measure(source: Record | Curve, settings: Settings) -> Measurement:
    """Measure a record, or take over an imported curve."""
    if isinstance(source, Curve):
        return _measure_curve(source, settings)
    return _measure_record(prepare(source, settings), settings)


def kept_windows(
    measurement: Measurement, dropped_s: tuple[float, ...] = (), restored_s: tuple[float, ...] = ()
) -> BoolArray:
    """Tell which windows count, after the user has dropped and restored those at the given times.

    A dead window cannot be restored. If no window would be left, none is dropped.
    """
    windows = measurement.windows
    if windows is None:
        return np.zeros(0, bool)
    kept = np.array(windows.reasons) == KEPT
    for time_s in restored_s:
        index = windows.index_at(time_s)
        if index is not None and windows.reasons[index] != DEAD:
            kept[index] = True

    remaining = kept.copy()
    for time_s in dropped_s:
        index = windows.index_at(time_s)
        if index is not None:
            remaining[index] = False
    return remaining if remaining.any() else kept


def curve_of(
    measurement: Measurement,
    averaging: str,
    dropped_s: tuple[float, ...] = (),
    without_lines: bool = False,
    restored_s: tuple[float, ...] = (),
) -> Curve | None:
    """Average the windows that count into the site's curve, or give the imported one."""
    windows = measurement.windows
    if windows is None or windows.log_hv is None:
        return measurement.imported
    rows = windows.log_hv
    if without_lines and windows.without_lines is not None:
        rows = windows.without_lines
    kept = kept_windows(measurement, dropped_s, restored_s)
    vertical = None if windows.log_vertical is None else windows.log_vertical[kept]
    return mean_curve(measurement.frequency_hz, rows[kept], averaging, windows.length_s, vertical)


def _measure_curve(curve: Curve, settings: Settings) -> Measurement:
    search_hz = _search_range(curve.frequency_hz, settings)
    measurement = Measurement(
        frequency_hz=curve.frequency_hz,
        search_hz=search_hz,
        imported=replace(curve, spectra={}, notes=()),
        spectra=curve.spectra,
        log_vertical=np.log(curve.spectra["Z"]) if curve.spectra else None,
        flags=_damage_flag(curve.damage),
        notes=curve.notes,
    )
    smoothed = yamada.parzen_smoothed(curve, settings.parzen_width, search_hz[1])
    return _with_yamada(measurement, for_lowpass=curve, for_window=smoothed)


def _measure_record(record: Record, settings: Settings) -> Measurement:
    screening = screen(record, settings)
    spectra = screening.spectra
    smoother = spectra.smoother
    frequency_hz = smoother.axis.frequency_hz
    search_hz = _search_range(frequency_hz, settings, usable_hz=USABLE_SHARE_OF_NYQUIST * record.rate_hz / 2)
    amplitudes = amplitudes_of(screening, settings.notch)

    windows = WindowCurves(spectra.windows.offsets_s, spectra.windows.length_s, screening.reasons)
    log_vertical = None
    if "Z" in screening.live:
        windows, window_verticals = _with_ratios(windows, amplitudes, screening, settings)
        if settings.rejection == "frequency" and windows.log_hv is not None:
            screening = _screened_in_frequency(screening, windows.log_hv, search_hz, settings)
            windows = replace(windows, reasons=screening.reasons)
        log_vertical = window_verticals[screening.kept].mean(axis=0)

    power = mean_power(amplitudes.shown, screening.kept)
    smooth_power = dict(zip(power, smoother(np.array(list(power.values())))))
    measurement = Measurement(
        frequency_hz=frequency_hz,
        search_hz=search_hz,
        windows=windows,
        spectra={name: np.sqrt(values.astype(float)) * spectra.unit for name, values in smooth_power.items()},
        log_vertical=log_vertical,
        lines=amplitudes.lines,
        polarisation=_polarisation_of(amplitudes, screening, smooth_power),
        outline=outline(record),
        flags={**screening.flags, **_file_flags(record)},
        notes=record.notes + window_notes(screening, settings),
        recording={"start_s": record.start_s or 0.0, "duration_s": record.duration_s, "rate_hz": record.rate_hz},
    )
    if "Z" in screening.live:
        to_notch = amplitudes.lines if settings.notch else ()
        for_lowpass, for_window = yamada.published_curves(spectra, screening.live, to_notch, settings, search_hz[1])
        measurement = _with_yamada(measurement, for_lowpass, for_window)
    return _with_tokeshi(measurement, power, smoother)


def _search_range(frequency_hz: FloatArray, settings: Settings, usable_hz: float = np.inf) -> tuple[float, float]:
    """Narrow the settings' search range to what the curve holds."""
    low_hz = max(settings.peak_fmin, float(frequency_hz[0]))
    high_hz = min(settings.peak_fmax, float(frequency_hz[-1]), usable_hz)
    if np.count_nonzero((frequency_hz >= low_hz) & (frequency_hz <= high_hz)) < _FEWEST_POINTS:
        raise InputError(
            f"the curve ({frequency_hz[0]:.3g} to {frequency_hz[-1]:.3g} Hz) has too few points in the search range, "
            f"{settings.peak_fmin:g} to {settings.peak_fmax:g} Hz."
        )
    return low_hz, high_hz


def _with_ratios(
    windows: WindowCurves, amplitudes: Amplitudes, screening: Screening, settings: Settings
) -> tuple[WindowCurves, FloatArray]:
    """Add each window's H/V. Also give the logarithm of each one's smoothed vertical, with machines notched."""
    by_energy = settings.averaging == "energy"

    def log_smoothed(values: Mapping[str, FloatArray]) -> tuple[FloatArray, FloatArray]:
        return log_spectra(values, settings.horizontal, screening.spectra.smoother, by_energy, amplitudes.spectra)

    notched_horizontal, notched_vertical = log_smoothed(amplitudes.notched)
    notched_log_hv = _rounded(notched_horizontal - notched_vertical)
    if amplitudes.shows_lines:
        horizontal, vertical = log_smoothed(amplitudes.plain)
        windows = replace(windows, log_hv=_rounded(horizontal - vertical), without_lines=notched_log_hv)
    else:
        vertical = notched_vertical
        windows = replace(windows, log_hv=notched_log_hv)
    if by_energy:
        windows = replace(windows, log_vertical=_rounded(vertical - vertical[screening.kept].mean(axis=0)))
    return windows, notched_vertical


def _rounded(log_hv: FloatArray) -> FloatArray:
    """Round to what the store can hold."""
    steps = np.clip(np.rint(log_hv / LOG_HV_STEP), -_MOST_STEPS, _MOST_STEPS)
    return (steps * LOG_HV_STEP).astype(np.float32, order="C")


def _screened_in_frequency(
    screening: Screening, log_hv: FloatArray, search_hz: tuple[float, float], settings: Settings
) -> Screening:
    """Also reject the windows whose peak is far from those of the others."""
    frequency_hz = screening.spectra.smoother.axis.frequency_hz
    kept = np.flatnonzero(screening.kept)
    staying = reject_in_frequency(frequency_hz, log_hv[kept], *search_hz, settings.rejection_sigmas)
    return screening.rejecting(kept[~staying], "frequency")


def _polarisation_of(
    amplitudes: Amplitudes, screening: Screening, smooth_power: Mapping[str, FloatArray]
) -> Polarisation | None:
    """Measure H/V by azimuth, which needs all three components. ``smooth_power`` is that of the shown spectra."""
    if len(screening.live) < 3:
        return None
    smoother = screening.spectra.smoother
    if amplitudes.hides_lines:  # the cross-spectrum still has them, so the powers must too
        plain_power = mean_power(amplitudes.plain, screening.kept)
        smooth_power = {name: smoother(values) for name, values in plain_power.items()}
    horizontals = {name: amplitudes.spectra[name][screening.kept] for name in "NE"}
    return polarisation(horizontals, smooth_power, smoother)


def _with_yamada(measurement: Measurement, for_lowpass: Curve, for_window: Curve) -> Measurement:
    """Add the picks of the low-pass and the window method, and the filtered curve."""
    low_hz, high_hz = measurement.search_hz
    filtered_hz, filtered = yamada.lowpass_curve(for_lowpass, high_hz)
    by_lowpass = yamada.predominant_peaks(filtered_hz, filtered, yamada.LOWPASS_THRESHOLD, low_hz, high_hz)
    by_window = yamada.predominant_peaks(
        for_window.frequency_hz, for_window.hv, yamada.WINDOW_THRESHOLD, low_hz, high_hz
    )
    return replace(
        measurement,
        picks={**measurement.picks, "lowpass": tuple(by_lowpass), "window": tuple(by_window)},
        lowpass=np.interp(measurement.frequency_hz, filtered_hz, filtered, right=np.nan).astype(np.float32),
    )


def _with_tokeshi(measurement: Measurement, power: Mapping[str, FloatArray], smoother: Smoother) -> Measurement:
    """Add the horizontals' phase spectra and the phase method's pick, from each component's mean power."""
    horizontals = [name for name in power if name != "Z"]
    phases = tokeshi.phase_spectrum(np.array([power[name] for name in horizontals]), smoother, *measurement.search_hz)
    lowest_crossings = []
    for phase in phases:
        crossings = tokeshi.downward_crossings(measurement.frequency_hz, phase, *measurement.search_hz)
        if crossings:
            lowest_crossings.append(crossings[0])
    pick_hz = tokeshi.phase_pick(lowest_crossings)
    return replace(
        measurement,
        picks={**measurement.picks, "phase": (pick_hz,) if pick_hz else ()},
        phases=dict(zip(horizontals, phases)),
    )


def _file_flags(record: Record) -> dict[str, str]:
    """Flag what the readers found wrong with a record's files."""
    flags = _damage_flag(record.damage)
    if record.doubts:
        flags[Flag.UNEQUAL_CHANNELS] = " ".join(record.doubts)
    return flags


def _damage_flag(damage: tuple[str, ...]) -> dict[str, str]:
    if not damage:
        return {}
    return {Flag.DAMAGED_FILE: f"Damaged file: {'; '.join(damage[:_MOST_DAMAGE_NAMED])}."}
