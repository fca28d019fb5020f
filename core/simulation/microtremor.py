"""Microtremors from point forces on layered ground, after Tokeshi, Sugimura and Karkee."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.fft import irfft, rfft

from ..arrays import ComplexArray, FloatArray
from ..errors import SettingError
from ..feedback import Feedback
from ..formats.model import Curve, Record
from ..ground.profile import Profile
from .greens import greens_functions

SOURCE_MODELS = ("circular", "square")
RATE_HZ = 100.0
RING_SHARES = np.r_[0.25, 2.0 * np.arange(1, 10), 9.75] / 100  # of a disc's area, for rings at 0, 0.1, ... 1 radius
_COUNTS_RMS = 1e5


@dataclass(frozen=True)
class Setup:
    """The paper's study by default. ``n_sources`` is for every 80 s."""

    model: str = "circular"
    duration_s: float = 80.0
    n_sources: int = 8000
    radius_m: float = 1000.0
    fmax_hz: float = 25.0

    def __post_init__(self) -> None:
        for name, low, high in (
            ("duration_s", 20, 7200),
            ("n_sources", 100, 100_000),
            ("radius_m", 20, 10_000),
            ("fmax_hz", 2, 50),
        ):
            if not low <= getattr(self, name) <= high:
                raise SettingError(f"The simulation's {name} is from {low} to {high}, not {getattr(self, name):g}.")
        if self.model not in SOURCE_MODELS:
            raise SettingError(f"The source model is {' or '.join(SOURCE_MODELS)}, not '{self.model}'.")

    def cells(self) -> tuple[ComplexArray, FloatArray]:
        """Cell centres as north + i·east, and their shares of the sources, which go by area."""
        steps = (np.arange(10) + 0.5) / 10
        if self.model == "circular":
            centres = np.outer(steps, np.exp(2j * np.pi * steps)).ravel()
            return self.radius_m * centres, abs(centres) / abs(centres).sum()
        centres = np.add.outer(2 * steps - 1, 1j * (2 * steps - 1)).ravel()
        inside = centres[abs(centres) <= 1]
        return self.radius_m * inside, np.full(len(inside), 1 / len(inside))


@dataclass(frozen=True, eq=False)
class Trial:
    """Displacement spectra (rows Z, N, E) due to the downward forces, and to horizontal ones of the same size."""

    downward: ComplexArray
    horizontal: ComplexArray
    size: int

    def displacement(self, rf: float) -> FloatArray:
        return irfft(self.downward + rf * self.horizontal, self.size)

    def record(self, rf: float) -> Record:
        """Ground velocity, in counts of an arbitrary gain."""
        if not 0 <= rf <= 10:
            raise SettingError(f"R_F is from 0 to 10, not {rf:g}.")
        velocity = irfft((self.downward + rf * self.horizontal) * 1j * np.arange(self.downward.shape[1]), self.size)
        vertical, north, east = velocity * _COUNTS_RMS / velocity.std(axis=1).max()
        return Record.from_arrays(vertical, north, east, RATE_HZ)


def love_share(love: FloatArray, rayleigh: FloatArray) -> float:
    """Percentage of Love waves, from the mean displacements due to sources in each of the 11 rings (eq. 2)."""
    return float(100 * (RING_SHARES @ love) / (RING_SHARES @ (love + rayleigh)))


class Simulator:
    """Computes a profile's Green's functions once; every trial and every R_F then costs a few transforms."""

    def __init__(self, profile: Profile, setup: Setup | None = None, feedback: Feedback | None = None) -> None:
        self.setup = setup or Setup()
        self._centres, self._shares = self.setup.cells()
        rings = self.setup.radius_m * np.r_[1 / 30, np.arange(1, 11) / 10]  # the first is the middle disc's mean radius
        distances, index = np.unique(np.r_[rings, abs(self._centres)].round(6), return_inverse=True)
        self._ring_index, self._cell_index = index[: len(rings)], index[len(rings) :]
        self._greens = greens_functions(profile, distances, self.setup.fmax_hz, feedback)
        self._size = 2 * round(self.setup.duration_s * RATE_HZ / 2)

    @cached_property
    def _spectra(self) -> ComplexArray:
        spectra = self._greens.resampled(self._size / RATE_HZ)[..., : self._size // 2 + 1]
        spectra[..., 0] = 0
        return spectra

    def trial(self, seed: int) -> Trial:
        """Impulses at random times and cells. The record is periodic, so it is steady from its first sample."""
        if seed < 0:
            raise SettingError("The seed is a whole number from 0 up.")
        rng, count = np.random.default_rng(seed), round(self.setup.n_sources * self.setup.duration_s / 80)
        cells = rng.choice(len(self._centres), count, p=self._shares)
        times, directions = rng.integers(0, self._size, count), rng.uniform(0, 2 * np.pi, count)
        downward, horizontal = np.zeros((2, 3, self._spectra.shape[2]), complex)
        for cell, centre in enumerate(self._centres):
            own, outward = cells == cell, -centre / abs(centre)
            forces = [
                np.bincount(times[own], w, self._size)
                for w in (np.ones(own.sum()), np.cos(directions[own]), np.sin(directions[own]))
            ]
            down, along, across = rfft(forces)[:, : self._spectra.shape[2]]
            vertical, coupled, radial, transverse = self._spectra[:, self._cell_index[cell]]
            ahead, aside = np.array([[outward.real], [outward.imag]]), np.array([[-outward.imag], [outward.real]])
            downward[0] -= vertical * down  # Z points up
            downward[1:] += ahead * coupled * down
            horizontal[0] += coupled * along
            horizontal[1:] += ahead * radial * along + aside * transverse * across
        return Trial(downward, horizontal, self._size)

    def expected_hv(self, rf: float) -> Curve:
        """The H/V that an endless record would have, with the horizontals' quadratic mean and no smoothing."""
        power = abs(self._spectra[:, self._cell_index, 1:-1]) ** 2
        vertical, coupled, radial, transverse = np.einsum("c,kcf->kf", self._shares, power) + 1e-300
        ratio = (coupled + rf**2 / 2 * (radial + transverse)) / 2 / (vertical + rf**2 / 2 * coupled)
        return Curve(np.arange(1, len(ratio) + 1) * RATE_HZ / self._size, np.sqrt(ratio))

    def love_percent(self, rf: float) -> float:
        """Eq. 2, with the mean absolute transverse (Love) and radial (Rayleigh) displacement of one source."""
        spectra = self._greens.spectra[1:, self._ring_index]
        coupled, radial, transverse = irfft(spectra, 4 * spectra.shape[2])
        angles = (np.arange(24) + 0.5) * np.pi / 24
        rayleigh = np.mean([abs(coupled + rf * np.cos(angle) * radial).mean(axis=1) for angle in angles], axis=0)
        return love_share(rf * np.sin(angles).mean() * abs(transverse).mean(axis=1), rayleigh)


def orbit_ratio(displacement: FloatArray) -> float:
    """uh/uv (eq. 3) from rows Z, N, E. The paper takes one horizontal; this is the mean of the two.

    >>> orbit_ratio(np.array([[2.0, -2], [1, -1], [-1, 1]]))
    0.5
    """
    return float(abs(displacement[1:]).mean() / abs(displacement[0]).mean())
