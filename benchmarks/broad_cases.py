"""Synthetic measurements as varied as field ones: many kinds of ground, of disturbance and of processing.

A ground is its noise-free H/V, and its true f0 that curve's tallest peak. No record shows that curve exactly: the
sources of the day bend it by some percent, as they do at a fixed station.
"""

from timing import DATA  # isort: skip

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.fft import irfft, rfft, rfftfreq
from scipy.ndimage import gaussian_filter1d
from scipy.signal import resample_poly

from hvmap.core.formats.model import Curve, Record
from hvmap.core.formats.site import read_site
from hvmap.core.ground.profile import Profile
from hvmap.core.peaks.maxima import local_maxima
from hvmap.core.peaks.measurement import curve_of, measure
from hvmap.core.settings import Settings
from hvmap.core.simulation import noise

RATE_HZ = 50.0
STEP = 0.005
LOG_F = np.arange(np.log(0.02), np.log(60), STEP)
FREQUENCY = np.exp(LOG_F)
SEARCHED = (FREQUENCY >= 0.2) & (FREQUENCY <= 20)
KINDS = {"single": 0.3, "deep": 0.09, "low contrast": 0.1, "plateau": 0.08, "double": 0.1, "twin": 0.07, "rock": 0.26}
# Field records that lend their noise, each with the frequency below which its H/V is wind or tilt and not ground.
LENDERS = {
    "chicago/*03.*": 0, "chicago/*07.*": 0, "chicago/*06.*": 0.8, "chicago/*08.*": 1.3, "chicago/*09.*": 1.2,
    "chicago/*11.*": 1.5, "mexico/*staA*": 0, "geopsy-reference/*C150.mini*": 0.15, "formats/cityshark/*202": 0,
    "formats/saf/*": 0, "formats/mseed/st002*": 0.3, "wellington/*STN11*": 0.35, "wellington/*STN15*": 0.35,
    "wellington/*STN17*": 0.35,
}  # fmt: skip


@dataclass(frozen=True)
class Case:
    """``hv`` is the ground's own curve on ``FREQUENCY``. Without a peak, ``f0`` is None."""

    source: object
    f0: float
    labels: list
    hv: np.ndarray


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def bell(centre_hz, width):
    return np.exp(-(((LOG_F - np.log(centre_hz)) / width) ** 2))


def wiggles(rng, size, width):
    """A smooth random function of ln f, with that standard deviation."""
    rough = gaussian_filter1d(rng.standard_normal(len(LOG_F)), width / STEP, mode="wrap")
    return size * rough * np.sqrt(2 * np.sqrt(np.pi) * width / STEP)


def resonance(rng, f0, contrast):
    """ln(H/V) of one contrast: the body waves', bent to what surface waves and uneven layers make of it."""
    layers = rng.integers(1, 5)
    soil = 200 * np.cumprod(rng.uniform(1, 1.2, layers))
    vs = np.r_[soil, soil.mean() * contrast]
    thickness = np.r_[soil * rng.dirichlet(np.full(layers, 3)) / (4 * f0), 0]
    vp = np.r_[soil * rng.choice([2.0, 6.0]), max(1.8 * vs[-1], soil[-1] * 2)]
    profile = Profile(thickness, vs, vp, np.r_[[1.8] * layers, 2.1], np.r_[rng.uniform(10, 40, layers), 100])
    body = np.log(noise.model_hv(profile, FREQUENCY))
    overtones = 1 - rng.uniform(0.2, 1) * (1 + np.tanh((LOG_F - np.log(2 * f0)) / 0.25)) / 2
    shape = np.maximum(body, -0.5) * overtones
    shape -= (
        rng.uniform(0, 0.95) ** 1.5
        * min(1, np.log(contrast) / 1.3) ** 2
        * bell(f0 * rng.uniform(2, 3), rng.uniform(0.25, 0.6))
    )
    if rng.random() < 0.6:  # Love waves and side slopes keep H/V raised below the peak
        shelf = bell(f0, rng.uniform(0.8, 3)) * (1 - np.tanh((LOG_F - np.log(f0 * rng.uniform(1, 1.6))) / 0.15)) / 2
        shape = np.log(np.exp(2 * shape) + (rng.uniform(0.2, 0.75) * np.exp(shape.max()) * shelf) ** 2) / 2
    shape = gaussian_filter1d(shape, log_uniform(rng, 0.015, 0.14) / STEP)
    if contrast > 3 and rng.random() < 0.35:  # the vertical of Rayleigh waves all but vanishes
        shape += rng.uniform(0.1, 0.8) * bell(FREQUENCY[shape.argmax()], rng.uniform(0.06, 0.16))
    return shape


def _shape(rng, kind):
    if kind == "rock":
        return wiggles(rng, rng.uniform(0, 0.14), rng.uniform(0.15, 0.6))
    f0 = log_uniform(rng, 0.24, 0.6) if kind == "deep" else log_uniform(rng, 0.35, 16)
    if kind == "low contrast":
        hump = resonance(rng, f0, rng.uniform(1.5, 2.2)) if rng.random() < 0.5 else bell(f0, rng.uniform(0.25, 0.8))
        return hump * np.log(rng.uniform(1.7, 2.5)) / hump.max()
    if kind == "plateau":  # sloping or stepped bedrock: several depths at once
        spread, one = np.log(rng.uniform(1.3, 2.6)), np.exp(2 * resonance(rng, f0, rng.uniform(2.5, 6)))
        shifts = np.linspace(-spread / 2, spread / 2, rng.integers(3, 9))
        return np.log(np.mean([rng.uniform(0.7, 1.3) * np.interp(LOG_F + s, LOG_F, one) for s in shifts], axis=0)) / 2
    if kind in ("single", "deep") and (kind == "single" or rng.random() < 0.5):
        return resonance(rng, f0, log_uniform(rng, 2.3, 8))
    f0 = f0 if kind == "deep" else log_uniform(rng, 0.3, 3)
    deep = resonance(rng, f0, log_uniform(rng, 2, 6))
    shallow = resonance(rng, min(17, f0 * log_uniform(rng, 3, 30)), log_uniform(rng, 2, 6))
    top = shallow.argmax()
    level = deep.max() + rng.uniform(-0.15, 0.15) - deep[top] if kind == "twin" else shallow.max()
    return deep + shallow * level / shallow.max()


def ground(rng, kind):
    """Its H/V, and its f0."""
    while True:
        shape = _shape(rng, kind) + (rng.normal(0.03, 0.1) if kind != "low contrast" else 0)
        shape += wiggles(rng, rng.uniform(0, 0.1), 0.35) * (kind not in ("rock", "low contrast"))
        hv = np.exp(shape)
        top = int(np.where(SEARCHED, hv, 0).argmax())
        if kind == "rock" and hv[top] < 1.55:
            return hv, None
        if (
            kind != "rock"
            and hv[top] >= (1.7 if kind in ("low contrast", "plateau") else 2.2)
            and 0.23 < FREQUENCY[top] < 18
        ):
            return hv, float(FREQUENCY[top])


def true_peaks(hv):
    """The indices of a ground's peaks: those that reach 1.7, and stand a fifth above both valleys."""
    found = []
    for top in local_maxima(hv):
        sides = (hv[max(0, top - 280) : top + 1][::-1], hv[top : top + 280])
        valleys = [side[: next(iter(np.flatnonzero(side > hv[top])), None)].min() for side in sides]
        found += [int(top)] * bool(hv[top] >= 1.7 and hv[top] >= 1.2 * max(valleys))
    return found


def _on_bins(values, size):
    return np.interp(np.log(np.maximum(rfftfreq(size, 1 / RATE_HZ), 1e-3)), LOG_F, values)


def _noise(amplitudes, size, rng):
    spectra = np.array([_on_bins(row, size) for row in amplitudes])
    white = rng.standard_normal(spectra.shape) + 1j * rng.standard_normal(spectra.shape)
    return irfft(white * spectra * np.sqrt(size / 2), size)


def _level(size, rng, every_s, deviation):
    knots = np.linspace(0, size, max(2, round(size / RATE_HZ / every_s)))
    return np.exp(np.interp(np.arange(size), knots, rng.normal(0, deviation, len(knots))))


def _gains(rng, seen):
    """Of Z, N and E. Part of a resonance shows as a dip of the vertical."""
    dip = np.maximum(seen, 1) ** -rng.uniform(0, 0.6)
    turn = np.exp(wiggles(rng, rng.uniform(0, 0.15), 0.4))
    return dip, dip * seen * turn, dip * seen / turn


def made_motion(rng, seen, size):
    """Rows Z, N and E from two populations of sources that come and go, and the spectrum of the vertical."""
    microseism = log_uniform(rng, 0.3, 8) * bell(rng.uniform(0.13, 0.3), 0.5)
    town = log_uniform(rng, 0.5, 20) * bell(log_uniform(rng, 2, 14), rng.uniform(0.5, 1.2))
    source = (0.6 + microseism + town) * np.exp(wiggles(rng, rng.uniform(0, 0.3), 0.2))
    bias, motion = wiggles(rng, rng.uniform(0, 0.25), 0.25), 0
    gains, restless = _gains(rng, seen), rng.uniform(0, 0.5)
    for sign in (1, -1):
        rows = [gain * source * np.exp(sign * bias * (number > 0)) for number, gain in enumerate(gains)]
        motion = motion + _noise(rows, size, rng) * _level(size, rng, 30, restless) / np.sqrt(2)
    return motion, gains[0] * source


@lru_cache
def _lender(pattern):
    """A field record at our rate, its H/V, and what its wind adds to the square of that."""
    record = read_site(sorted(DATA.glob(pattern)))
    samples = max(record.segments, key=len).samples
    rows = np.array([resample_poly(samples[c] - np.mean(samples[c]), 50, round(record.rate_hz)) for c in "ZNE"])
    rows = rows[:, 100 : 100 + min(rows.shape[1] - 200, 120_000) // 3000 * 3000]
    curve = curve_of(measure(Record.from_arrays(*rows, RATE_HZ), Settings()), "lognormal", without_lines=True)
    own = gaussian_filter1d(np.interp(LOG_F, np.log(curve.frequency_hz), np.log(curve.hv)), 0.03 / STEP)
    windy = (1 - np.tanh((LOG_F - np.log(LENDERS[pattern] or 1e-3)) / 0.3)) / 2
    return rows, np.exp(own), np.maximum(np.exp(2 * own * windy) - 1, 0)


def lent_motion(rng, seen):
    """A stretch of a field record, with its own ground taken out and this one put in."""
    rows, own, wind = _lender(rng.choice(list(LENDERS)))
    size = min(rows.shape[1], 3000 * int(rng.choice([10, 15, 20])))
    first = rng.integers(0, rows.shape[1] - size + 1)
    vertical, *horizontals = _gains(rng, seen)
    gains = [_on_bins(gain, size) for gain in (vertical, *(np.sqrt(one**2 + wind) / own for one in horizontals))]
    return irfft(rfft(rows[:, first : first + size]) * gains, size)


def _disturbed(rng, motion, vertical, f0, labels):
    """Each disturbance is sized against the ground's own vertical motion."""
    size = motion.shape[1]

    def at(frequency):
        return float(np.interp(np.log(frequency), LOG_F, vertical))

    if rng.random() < 0.4:
        strong = rng.random() < 0.35
        corner = min(3, rng.uniform(0.7, 2) * (f0 or 1)) if strong else min(log_uniform(rng, 0.2, 1.8), 0.7 * (f0 or 3))
        slope, knee = rng.uniform(1, 2.5), log_uniform(rng, 0.03, max(0.04, 0.5 * corner))
        ramp = at(corner) * (corner / np.hypot(FREQUENCY, knee)) ** slope * np.exp(wiggles(rng, 0.1, 0.3))
        ramp *= np.maximum(vertical / at(corner), 1) ** (
            rng.uniform(0, 1) * (corner > FREQUENCY)
        )  # both have one cause
        gains = np.array([rng.uniform(0, 0.15), 1, rng.uniform(0.5, 2)])[:, None]
        motion = motion + _noise(gains * ramp, size, rng) * _level(
            size, rng, log_uniform(rng, 20, 200), rng.uniform(0.1, 0.9)
        )
        labels.append("strong wind" if strong else "wind")
    if rng.random() < 0.2:
        corner, slope = log_uniform(rng, 0.15, min(2.5, 1.2 * (f0 or 2))), rng.uniform(0.5, 2)
        hiss = at(corner) * (corner / np.maximum(FREQUENCY, 0.05)) ** slope
        motion = motion + _noise(np.outer([1, *[log_uniform(rng, 0.8, 5)] * 2], hiss), size, rng)
        labels.append("sensor noise")
    if rng.random() < 0.25:
        motion = motion + noise.footsteps(size, RATE_HZ, rng, rng.integers(2, 8), log_uniform(rng, 20, 300) * at(10))
        labels.append("footsteps")
    if rng.random() < 0.3:
        pitch = log_uniform(rng, 0.4, 18)
        if rng.random() < 0.5:
            motion = motion + noise.machine(
                size, RATE_HZ, rng, pitch, log_uniform(rng, 0.3, 8) * at(pitch) * np.sqrt(pitch / 3)
            )
        else:  # a mast, or a machine whose speed drifts
            spike = log_uniform(rng, 6, 50) * at(pitch) * bell(pitch, rng.uniform(0.008, 0.035))
            motion = motion + _noise(np.outer([rng.uniform(0, 0.3), 1, rng.uniform(0.4, 1.5)], spike), size, rng)
        labels.append("machine")
    if rng.random() < 0.06:
        counts, length = np.round(motion * 300 / motion[0].std()), int(size * rng.uniform(0.2, 0.65))
        first = rng.choice([0, size - length, rng.integers(0, size - length)])
        counts[:, first : first + length] = np.round(rng.normal(0, rng.choice([0, 1, 4]), (3, length)))
        motion = counts
        labels.append("drop-out")
    return motion


def ready_curve(rng, record, f0):
    """As another program might have left it, with its own settings, and with or without its scatter and spectra."""
    low = rng.choice([value for value in (0.1, 0.2, 0.25, 0.5) if value <= max(0.1, (f0 or 1) / 1.5)])
    settings = Settings(
        window_length=rng.choice([value for value in (20, 30, 40, 60) if value >= min(60, 10 / (f0 or 1))]),
        bandwidth=rng.choice([25, 40, 40, 40, 50]),
        horizontal=rng.choice(["geometric", "quadratic"]),
        fmin=low,
        fmax=rng.choice([value for value in (10, 15, 20, 25) if value >= min(25, 1.4 * (f0 or 1))]),
        n_frequencies=rng.choice([64, 100, 200, 400]),
    )
    measured = measure(record, settings)
    curve, kept = curve_of(measured, "lognormal"), rng.random()
    curve = replace(curve, spectra=measured.spectra) if rng.random() < 0.3 else curve
    if kept < 0.15:
        return Curve(curve.frequency_hz, curve.hv)
    return (
        curve
        if kept > 0.8
        else replace(curve, window_length_s=None, n_windows=curve.n_windows if kept > 0.45 else None)
    )


def broad_case(seed):
    rng = np.random.default_rng([12, seed])
    kind = str(rng.choice(list(KINDS), p=list(KINDS.values())))
    hv, f0 = ground(rng, kind)
    seen, labels = hv * np.exp(wiggles(rng, rng.uniform(0.02, 0.07), rng.uniform(0.08, 0.2))), [kind]
    if rng.random() < 0.25:
        motion = lent_motion(rng, seen)
        labels.append("field noise")
    else:
        minutes = rng.choice([30, 45] if f0 and f0 < 0.6 else [10, 20, 30])
        motion = _disturbed(rng, *made_motion(rng, seen, round(60 * minutes * RATE_HZ)), f0, labels)
    source = Record.from_arrays(*motion, RATE_HZ)
    if rng.random() < 0.35:
        source = ready_curve(rng, source, f0)
        labels.append("ready curve")
    return Case(source, f0, labels, hv)
