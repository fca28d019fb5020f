"""Microtremors from point forces on layered ground, after Tokeshi, Sugimura and Karkee."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.fft import irfft, rfft

from ..arrays import ComplexArray, FloatArray, IntArray
from ..errors import SettingError
from ..feedback import Feedback
from ..formats.model import Curve, Record
from ..ground.profile import Profile
from .greens import greens_functions

SOURCE_MODELS = ("circular", "square")
RATE_HZ = 100.0
RING_SHARES = np.r_[0.25, 2.0 * np.arange(1, 10), 9.75] / 100  # of a disc's area, for rings at 0, 0.1, ... 1 radius
_COUNTS_RMS = 1e5  # of a record's strongest channel
_PAPER_DURATION_S = 80
_CELLS_PER_SIDE = 10  # of the square model; the circular one has as many rings, and as many sectors
_FORCE_ANGLES = 24  # over which the Love share is averaged
_HIGHEST_RF = 10
_SETUP_RANGES = {
    "duration_s": (20, 7200),
    "n_sources": (100, 100_000),
    "radius_m": (20, 10_000),
    "fmax_hz": (2, 50),
}


@dataclass(frozen=True)
class Setup:
    """The sources and the length of a simulation, by default the paper's. ``n_sources`` is for every 80 s."""

    model: str = "circular"
    duration_s: float = 80.0
    n_sources: int = 8000
    radius_m: float = 1000.0
    fmax_hz: float = 25.0

    def __post_init__(self) -> None:
        for name, (low, high) in _SETUP_RANGES.items():
            value = getattr(self, name)
            if not low <= value <= high:
                raise SettingError(f"The simulation's {name} is from {low} to {high}, not {value:g}.")
        if self.model not in SOURCE_MODELS:
            raise SettingError(f"The source model is {' or '.join(SOURCE_MODELS)}, not '{self.model}'.")

    def cells(self) -> tuple[ComplexArray, FloatArray]:
        """Give the cells' centres as north + i·east in metres, and their shares of the sources, which go by area."""
        steps = (np.arange(_CELLS_PER_SIDE) + 0.5) / _CELLS_PER_SIDE
        centres: ComplexArray
        if self.model == "circular":
            centres = np.outer(steps, np.exp(2j * np.pi * steps)).ravel()
            shares = abs(centres) / abs(centres).sum()
        else:
            centres = np.add.outer(2 * steps - 1, 1j * (2 * steps - 1)).ravel()
            centres = centres[abs(centres) <= 1]
            shares = np.full(len(centres), 1 / len(centres))
        centres *= self.radius_m
        return centres, shares


@dataclass(frozen=True, eq=False)
class Trial:
    """Displacement spectra (rows Z, N, E) due to the downward forces, and to horizontal ones of the same size."""

    downward: ComplexArray
    horizontal: ComplexArray
    size: int  # the number of samples

    def displacement(self, rf: float) -> FloatArray:
        """Compute the displacement in time, with horizontal forces ``rf`` times as large as the downward ones."""
        return irfft(self.downward + rf * self.horizontal, self.size)

    def record(self, rf: float) -> Record:
        """Make a record of ground velocity, in counts of an arbitrary gain."""
        if not 0 <= rf <= _HIGHEST_RF:
            raise SettingError(f"R_F is from 0 to {_HIGHEST_RF}, not {rf:g}.")
        displacement = self.downward + rf * self.horizontal
        velocity = irfft(displacement * 1j * np.arange(displacement.shape[1]), self.size)
        vertical, north, east = velocity * _COUNTS_RMS / velocity.std(axis=1).max()
        return Record.from_arrays(vertical, north, east, RATE_HZ)


def love_share(love: FloatArray, rayleigh: FloatArray) -> float:
    """Compute the percentage of Love waves (eq. 2), from the mean displacements due to each of the 11 rings."""
    return float(100 * (RING_SHARES @ love) / (RING_SHARES @ (love + rayleigh)))


class Simulator:
    """A profile under random sources. Its Green's functions are computed once, so that each trial is cheap."""

    def __init__(self, profile: Profile, setup: Setup | None = None, feedback: Feedback | None = None) -> None:
        self.setup = Setup() if setup is None else setup
        self._centres, self._shares = self.setup.cells()
        rings = self.setup.radius_m * np.r_[1 / 30, np.arange(1, 11) / 10]  # the first is the middle disc's mean radius
        distances, index = np.unique(np.r_[rings, abs(self._centres)].round(6), return_inverse=True)
        # Where each ring and each cell is among the distances.
        self._ring_index = index[: len(rings)]
        self._cell_index = index[len(rings) :]
        self._greens = greens_functions(profile, distances, self.setup.fmax_hz, feedback)
        self._size = 2 * round(self.setup.duration_s * RATE_HZ / 2)  # an even number of samples

    @cached_property
    def _spectra(self) -> ComplexArray:
        """The Green's functions on the frequencies of a record, without a static part."""
        spectra = self._greens.resampled(self._size / RATE_HZ)[..., : self._size // 2 + 1]
        spectra[..., 0] = 0
        return spectra

    def trial(self, seed: int) -> Trial:
        """Draw impulses at random times and cells. The record is periodic, so it is steady from its first sample."""
        if seed < 0:
            raise SettingError("The seed is a whole number from 0 up.")
        rng = np.random.default_rng(seed)
        count = round(self.setup.n_sources * self.setup.duration_s / _PAPER_DURATION_S)
        cells = rng.choice(len(self._centres), count, p=self._shares)
        samples = rng.integers(0, self._size, count)
        directions = rng.uniform(0, 2 * np.pi, count)

        downward, horizontal = np.zeros((2, 3, self._spectra.shape[2]), complex)
        for cell, centre in enumerate(self._centres):
            in_cell = cells == cell
            down, along, across = self._force_spectra(samples[in_cell], directions[in_cell])
            vertical, coupled, radial, transverse = self._spectra[:, self._cell_index[cell]]
            # North and east of the way from the cell to the sensor, and of the direction at right angles to it.
            to_sensor = -centre / abs(centre)
            ahead = np.array([[to_sensor.real], [to_sensor.imag]])
            aside = np.array([[-to_sensor.imag], [to_sensor.real]])
            downward[0] -= vertical * down  # Z points up
            downward[1:] += ahead * coupled * down
            horizontal[0] += coupled * along
            horizontal[1:] += ahead * radial * along + aside * transverse * across
        return Trial(downward, horizontal, self._size)

    def _force_spectra(self, samples: IntArray, directions: FloatArray) -> ComplexArray:
        """Transform one cell's unit impulses. The rows are the forces down, along the way to the sensor, and across."""
        components = (np.ones(len(samples)), np.cos(directions), np.sin(directions))
        forces = [np.bincount(samples, weights=component, minlength=self._size) for component in components]
        return rfft(forces)[:, : self._spectra.shape[2]]

    def expected_hv(self, rf: float) -> Curve:
        """Compute the H/V that an endless record would have, with the horizontals' quadratic mean and no smoothing."""
        power = abs(self._spectra[:, self._cell_index, 1:-1]) ** 2
        vertical, coupled, radial, transverse = np.einsum("c,kcf->kf", self._shares, power) + 1e-300
        force_power = rf**2 / 2  # of a horizontal force along any one direction, on average
        horizontal_power = (coupled + force_power * (radial + transverse)) / 2
        vertical_power = vertical + force_power * coupled
        frequency_hz = np.arange(1, len(vertical_power) + 1) * RATE_HZ / self._size
        return Curve(frequency_hz, np.sqrt(horizontal_power / vertical_power))

    def love_percent(self, rf: float) -> float:
        """Apply eq. 2 to the mean absolute transverse (Love) and radial (Rayleigh) displacement of one source."""
        spectra = self._greens.spectra[1:, self._ring_index]
        coupled, radial, transverse = irfft(spectra, 4 * spectra.shape[2])
        angles = (np.arange(_FORCE_ANGLES) + 0.5) * np.pi / _FORCE_ANGLES
        rayleigh = np.mean([abs(coupled + rf * np.cos(angle) * radial).mean(axis=1) for angle in angles], axis=0)
        love = rf * np.sin(angles).mean() * abs(transverse).mean(axis=1)
        return love_share(love, rayleigh)


def orbit_ratio(displacement: FloatArray) -> float:
    """Compute uh/uv (eq. 3) from rows Z, N, E. The paper takes one horizontal; this is the mean of the two.

    >>> orbit_ratio(np.array([[2.0, -2], [1, -1], [-1, 1]]))
    0.5
    """
    return float(abs(displacement[1:]).mean() / abs(displacement[0]).mean())
