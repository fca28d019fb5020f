"""Find the R_F whose simulated microtremors are most like a record."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.fft import irfft

from ..arrays import FloatArray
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
_HANNING_PASSES = 30
_POINTS = 200
_WINDOW_S = 80.0  # longer trials are averaged over such windows, as the record is
CURVES = ("horizontal", "vertical", "hv", "phase")


@dataclass(frozen=True, eq=False)
class Traits:
    """What is compared. Displacements are band-limited, and scaled so that the mean absolute vertical is 1."""

    frequency_hz: FloatArray
    curves: dict[str, FloatArray]  # horizontal and vertical amplitude, H/V, and phase in radians
    orbit: float
    motion: FloatArray  # rows Z, N, E of the first window


@dataclass(frozen=True, eq=False)
class RfFit:
    """``misfits`` has a row for each of ``RF_VALUES``: horizontal spectrum, H/V, phase and orbit."""

    observed: Traits
    misfits: FloatArray
    trials: tuple[Traits, ...]  # at the best value
    love_percent: float

    @property
    def total(self) -> FloatArray:
        return np.sqrt((self.misfits**2).sum(axis=1))

    @property
    def rf(self) -> float:
        return RF_VALUES[int(self.total.argmin())]


def traits_of(
    record: Record, band_hz: tuple[float, float], length_s: float, notch_hz: tuple[float, float] | None = None
) -> Traits:
    """Of a record of velocity, averaged over its quiet windows."""
    if not 0 < 1.5 * band_hz[0] <= band_hz[1]:
        raise SettingError("The band to compare needs an upper end at least 1.5 times its lower one.")
    settings = Settings(
        window_length=length_s, fmin=band_hz[0], fmax=band_hz[1] * 1.2, peak_fmin=band_hz[0], peak_fmax=band_hz[1]
    )
    spectra = window_spectra(choose_windows(record, settings), settings)
    if check_channels(spectra)[0] != "ZNE" or band_hz[1] > record.rate_hz / 2:
        raise InputError(f"fitting R_F needs three working components that reach {band_hz[1]:g} Hz.")
    kept, bins = np.array(reject_in_time(spectra, "ZNE", settings)) == "", spectra.bins_hz
    velocity = np.array([spectra.channels[name].spectrum[kept] for name in "ZNE"], dtype=complex)
    if notch_hz:  # bring the band down to the level of its two sides
        low, high = notch_hz
        inside, sides = (bins >= low) & (bins <= high), abs(bins - (low + high) / 2) < 1.5 * (high - low)
        if not inside.any() or not (sides & ~inside).any():
            raise SettingError(f"The notch, {low:g} to {high:g} Hz, is empty or outside the band.")
        level = abs(velocity[..., sides & ~inside]).mean(axis=2, keepdims=True)
        velocity[..., inside] *= np.minimum(1, level / (abs(velocity[..., inside]) + 1e-30))
    motion = irfft(
        np.where((bins >= band_hz[0]) & (bins <= band_hz[1]), velocity / (1j * np.maximum(bins, 1e-9)), 0),
        8 * len(bins),
    )
    scale = abs(motion[0]).mean()
    # Per root of the window's length, so that a shorter record has the same spectral level.
    amplitude = abs(velocity) / (scale * 8 * len(bins)) * np.sqrt(spectra.windows.length_s)
    smoother = Smoother("hanning", _HANNING_PASSES, spectra.smoother.step_hz, Axis(*band_hz, _POINTS))
    vertical, horizontal = smoother(amplitude[0].mean(axis=0)), smoother(amplitude[1:].mean(axis=(0, 1)))
    phase = phase_spectrum((amplitude[1:] ** 2).mean(axis=(0, 1)), smoother, *band_hz)
    curves = dict(zip(CURVES, (horizontal, vertical, horizontal / vertical, phase)))
    return Traits(smoother.axis.frequency_hz, curves, orbit_ratio(motion), motion[:, 0] / scale)


def fit_rf(
    record: Record,
    simulator: Simulator,
    band_hz: tuple[float, float] = (0.5, 10.0),
    notch_hz: tuple[float, float] | None = None,
    seed: int = 0,
    feedback: Feedback | None = None,
) -> RfFit:
    """Each misfit is the RMS difference from the mean of five trials: of logarithms, or of phase over π."""
    feedback, length = feedback or Feedback(), min(_WINDOW_S, simulator.setup.duration_s)
    if band_hz[1] > 0.85 * simulator.setup.fmax_hz:
        raise SettingError(f"The simulation holds frequencies up to {0.85 * simulator.setup.fmax_hz:g} Hz only.")
    observed = traits_of(record, band_hz, length, notch_hz)
    trials = [simulator.trial(seed + number) for number in range(N_TRIALS)]
    simulated, misfits = [], []
    for number, rf in enumerate(RF_VALUES):
        feedback.progress(number / len(RF_VALUES))
        simulated.append(tuple(traits_of(trial.record(rf), band_hz, length) for trial in trials))
        mean = {name: np.mean([traits.curves[name] for traits in simulated[-1]], axis=0) for name in CURVES}
        differences = [np.log(observed.curves[name] / mean[name]) for name in ("horizontal", "hv")]
        differences.append((observed.curves["phase"] - mean["phase"]) / np.pi)
        differences.append(np.log(observed.orbit / np.mean([traits.orbit for traits in simulated[-1]])))
        misfits.append([np.sqrt(np.mean(difference**2)) for difference in differences])
    best = int(np.square(misfits).sum(axis=1).argmin())
    return RfFit(observed, np.array(misfits), simulated[best], simulator.love_percent(RF_VALUES[best]))
