"""Synthetic records of plain layered grounds. The truth is the tallest peak of the noise-free H/V."""

import broad_cases
import numpy as np
from broad_cases import Case, log_uniform

from hvmap.core.formats.model import Record
from hvmap.core.ground.profile import Profile
from hvmap.core.ground.response import first_peak
from hvmap.core.peaks.maxima import local_maxima, plain_maximum
from hvmap.core.simulation import noise
from hvmap.core.simulation.microtremor import Setup, Simulator

RATE_HZ = 100.0
FREQUENCY = np.geomspace(0.2, 20, 2000)


def random_profile(rng, kind):
    if kind == "rock":  # a weathered top with too little contrast to resonate
        vs = rng.uniform(900, 2500)
        return Profile([rng.uniform(1, 30), 0], [vs / rng.uniform(1, 1.25), vs], 1.8 * vs, 2.4, 50)
    if kind == "double":
        f0, soft = log_uniform(rng, 0.3, 2.5), rng.uniform(100, 200)
        stiff = soft * rng.uniform(2.5, 4)
        vs = np.array([soft, stiff, min(3500, stiff * rng.uniform(2.5, 4.5))])
        thickness = [soft / (4 * f0 * rng.uniform(4, 7)), stiff / (4 * f0), 0]
    else:
        f0, layers = log_uniform(rng, 0.25, 15), rng.integers(1, 5)
        soil = rng.uniform(120, 400) * np.cumprod(rng.uniform(1, 1.25, layers))
        vs = np.r_[soil, min(3500, soil[-1] * rng.uniform(2.3, 6))]
        thickness = np.r_[soil * rng.dirichlet(np.full(layers, 3)) / (4 * f0), 0]
    density = np.r_[np.full(len(vs) - 1, 1.8), 2.3]
    return Profile(thickness, vs, np.maximum(1500, 1.9 * vs), density, np.r_[rng.uniform(10, 30, len(vs) - 1), 100])


def ground(rng, kind):
    """A profile and its true f0. Grounds with two peaks within 25% in height have no one truth, and are redrawn."""
    while True:
        profile = random_profile(rng, kind)
        if kind == "rock":
            return profile, None
        hv = noise.model_hv(profile, FREQUENCY)
        tops = sorted(local_maxima(hv), key=lambda top: -hv[top])
        if tops and 0.25 <= FREQUENCY[tops[0]] <= 15 and (len(tops) == 1 or hv[tops[0]] > 1.25 * hv[tops[1]]):
            return profile, FREQUENCY[tops[0]]


def simple_case(seed, storm=False):
    """Ordinary wind outweighs the ground up to 0.7 f0 at most. A storm reaches past f0, and may bury the peak."""
    rng = np.random.default_rng(seed)
    kind = rng.choice(["single", "double", "rock"], p=[0.62, 0.18, 0.2])
    profile, truth = ground(rng, kind)
    minutes = rng.choice([30, 45] if truth and truth < 0.6 else [10, 20, 30])
    size = round(60 * minutes * RATE_HZ)
    motion = noise.ambient(profile, size, RATE_HZ, rng, trough=rng.uniform(0, 0.5))
    motion += rng.uniform(0.02, 0.2) * rng.standard_normal(motion.shape)
    labels = [kind]
    if rng.random() < 0.35 or storm:
        labels.append("wind")
        corner = min(log_uniform(rng, 0.3, 1.8), 0.7 * (truth or 3))
        motion += noise.wind(size, RATE_HZ, rng, min(3, rng.uniform(1, 2) * (truth or 1)) if storm else corner)
    if rng.random() < 0.35:
        labels.append("footsteps")
        motion += noise.footsteps(size, RATE_HZ, rng, rng.integers(2, 8), log_uniform(rng, 20, 300))
    if rng.random() < 0.35:
        labels.append("machine")
        motion += noise.machine(size, RATE_HZ, rng, log_uniform(rng, 1, 18), log_uniform(rng, 1, 15))
    return Case(Record.from_arrays(*motion, RATE_HZ), truth, labels, noise.model_hv(profile, broad_cases.FREQUENCY))


def simulated_case(seed):
    """Twenty minutes of point forces on a random ground. Its H/V may peak off the SH resonance, or stay under 2."""
    rng, f0 = np.random.default_rng(seed), 0
    while not 0.5 <= f0 <= 10:
        profile = random_profile(rng, "single")
        f0 = first_peak(profile)[0]
    setup = Setup(duration_s=1200, radius_m=min(2000, 40 * profile.depth_m))
    simulator, rf = Simulator(profile, setup), rng.uniform(0.3, 1)
    expected = simulator.expected_hv(rf)
    truth = plain_maximum(expected, 0.2, 20)
    label = "peak within 10% of SH" if abs(truth / f0 - 1) <= 0.1 else "peak off SH"
    return Case(simulator.trial(seed).record(rf), truth, [label if expected.at(truth) >= 2 else "H/V under 2"], None)
