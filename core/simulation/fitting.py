"""Find the R_F whose simulated microtremors are most like a record."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.fft import irfft

from ..arrays import ComplexArray, FloatArray
from ..errors import InputError, SettingError
from ..feedback import Feedback
from ..formats.model import Record
from ..peaks.tokeshi import phase_spectrum
from ..settings import Settings
from ..spectra.health import check_channels
from ..spectra.rejection import reject_in_time
from ..spectra.smoothing import Axis, Smoother
from ..spectra.transform import window_spectra
from ..spectra.windows import choose_windows
from .microtremor import Simulator, orbit_ratio

RF_VALUES = tuple(step / 10 for step in range(11))
N_TRIALS = 5
CURVES = ("horizontal", "vertical", "hv", "phase")
_HANNING_PASSES = 30  # as in the paper
_POINTS = 200  # of each curve
_WINDOW_S = 80.0  # longer trials are averaged over such windows, as the record is
_NARROWEST_BAND = 1.5  # its upper end over its lower one
_USABLE_SHARE = 0.85  # of a simulation's band, whose top is faded out
_SAMPLES_PER_BIN = 8  # of the displacement, which is oversampled


@dataclass(frozen=True, eq=False)
class Traits:
    """What is compared of two records. Displacements are band-limited, and scaled to a mean absolute vertical of 1."""

    frequency_hz: FloatArray
    curves: dict[str, FloatArray]  # horizontal and vertical amplitude, H/V, and phase in radians
    orbit: float
    motion: FloatArray  # rows Z, N, E of the first window


@dataclass(frozen=True, eq=False)
class RfFit:
    """The result of a search for R_F.

    ``misfits`` has a row for each of ``RF_VALUES``: horizontal spectrum, H/V, phase and orbit.
    """

    observed: Traits
    misfits: FloatArray
    trials: tuple[Traits, ...]  # at the best value
    love_percent: float

    @property
    def total(self) -> FloatArray:
        """The four misfits of each value, summed in quadrature."""
        return np.sqrt((self.misfits**2).sum(axis=1))

    @property
    def rf(self) -> float:
        """The value that fits best."""
        return RF_VALUES[int(self.total.argmin())]


def traits_of(
    record: Record, band_hz: tuple[float, float], length_s: float, notch_hz: tuple[float, float] | None = None
) -> Traits:
    """Measure the traits of a record of velocity, averaged over its quiet windows."""
    low_hz, high_hz = band_hz
    if not 0 < _NARROWEST_BAND * low_hz <= high_hz:
        raise SettingError(f"The band to compare needs an upper end at least {_NARROWEST_BAND} times its lower one.")
    settings = Settings(window_length=length_s, fmin=low_hz, fmax=high_hz * 1.2, peak_fmin=low_hz, peak_fmax=high_hz)
    spectra = window_spectra(choose_windows(record, settings), settings)
    working_channels = check_channels(spectra)[0]
    if working_channels != "ZNE" or high_hz > record.rate_hz / 2:
        raise InputError(f"fitting R_F needs three working components that reach {high_hz:g} Hz.")
    is_quiet = np.array(reject_in_time(spectra, "ZNE", settings)) == ""
    # Its axes are the component, the window and the frequency.
    velocity = np.array([spectra.channels[name].spectrum[is_quiet] for name in "ZNE"], dtype=complex)
    if notch_hz:
        _notch(velocity, spectra.bins_hz, notch_hz)

    motion = _displacement(velocity, spectra.bins_hz, band_hz)
    scale = abs(motion[0]).mean()
    # Per root of the window's length, so that a shorter record has the same spectral level.
    amplitude = abs(velocity) / (scale * motion.shape[-1]) * np.sqrt(spectra.windows.length_s)
    smoother = Smoother("hanning", _HANNING_PASSES, spectra.smoother.step_hz, Axis(low_hz, high_hz, _POINTS))
    vertical = smoother(amplitude[0].mean(axis=0))
    horizontal = smoother(amplitude[1:].mean(axis=(0, 1)))
    curves = {
        "horizontal": horizontal,
        "vertical": vertical,
        "hv": horizontal / vertical,
        "phase": phase_spectrum((amplitude[1:] ** 2).mean(axis=(0, 1)), smoother, low_hz, high_hz),
    }
    return Traits(smoother.axis.frequency_hz, curves, orbit_ratio(motion), motion[:, 0] / scale)


def _notch(spectra: ComplexArray, bins_hz: FloatArray, notch_hz: tuple[float, float]) -> None:
    """Bring a band down, in place, to the mean level of the two bands of its width beside it."""
    low_hz, high_hz = notch_hz
    inside = (bins_hz >= low_hz) & (bins_hz <= high_hz)
    beside = ~inside & (abs(bins_hz - (low_hz + high_hz) / 2) < 1.5 * (high_hz - low_hz))
    if not inside.any() or not beside.any():
        raise SettingError(f"The notch, {low_hz:g} to {high_hz:g} Hz, is empty or outside the band.")
    level = abs(spectra[..., beside]).mean(axis=2, keepdims=True)
    spectra[..., inside] *= np.minimum(1, level / (abs(spectra[..., inside]) + 1e-30))


def _displacement(velocity: ComplexArray, bins_hz: FloatArray, band_hz: tuple[float, float]) -> FloatArray:
    """Integrate spectra of velocity, within a band, to displacements in time. Their scale is arbitrary."""
    low_hz, high_hz = band_hz
    in_band = (bins_hz >= low_hz) & (bins_hz <= high_hz)
    spectra = np.where(in_band, velocity / (1j * np.maximum(bins_hz, 1e-9)), 0)
    return irfft(spectra, _SAMPLES_PER_BIN * len(bins_hz))


def fit_rf(
    record: Record,
    simulator: Simulator,
    band_hz: tuple[float, float] = (0.5, 10.0),
    notch_hz: tuple[float, float] | None = None,
    seed: int = 0,
    feedback: Feedback | None = None,
) -> RfFit:
    """Compare a record with five simulated trials at each of ``RF_VALUES``, to find the one that is most like it."""
    if feedback is None:
        feedback = Feedback()
    highest_hz = _USABLE_SHARE * simulator.setup.fmax_hz
    if band_hz[1] > highest_hz:
        raise SettingError(f"The simulation holds frequencies up to {highest_hz:g} Hz only.")
    length_s = min(_WINDOW_S, simulator.setup.duration_s)
    observed = traits_of(record, band_hz, length_s, notch_hz)
    trials = [simulator.trial(seed + number) for number in range(N_TRIALS)]

    simulated = []
    for number, rf in enumerate(RF_VALUES):
        feedback.progress(number / len(RF_VALUES))
        simulated.append(tuple(traits_of(trial.record(rf), band_hz, length_s) for trial in trials))
    misfits = np.array([_misfits(observed, of_trials) for of_trials in simulated])
    best = int(np.square(misfits).sum(axis=1).argmin())
    return RfFit(observed, misfits, simulated[best], simulator.love_percent(RF_VALUES[best]))


def _misfits(observed: Traits, trials: Sequence[Traits]) -> list[float]:
    """Compute the RMS differences from the trials' mean: of logarithms, or of phase over π."""
    mean = {name: np.mean([trial.curves[name] for trial in trials], axis=0) for name in CURVES}
    mean_orbit = np.mean([trial.orbit for trial in trials])
    differences = [
        np.log(observed.curves["horizontal"] / mean["horizontal"]),
        np.log(observed.curves["hv"] / mean["hv"]),
        (observed.curves["phase"] - mean["phase"]) / np.pi,
        np.log(observed.orbit / mean_orbit),
    ]
    return [np.sqrt(np.mean(difference**2)) for difference in differences]
