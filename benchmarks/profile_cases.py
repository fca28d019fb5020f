"""Random layered grounds, and their records from the point-force simulator. None comes from the diffuse-field model."""

import numpy as np

from hvmap.core.ground.profile import Profile
from hvmap.core.simulation.microtremor import Setup, Simulator


def finished(thickness, vs, rock, rng):
    """Soil over rock, with a water table in two cases of three."""
    middles = np.cumsum(thickness) - thickness / 2
    vp = vs * rng.uniform(1.7, 2.4, len(vs))
    vp = np.where(middles > (rng.uniform(0, 15) if rng.random() < 2 / 3 else np.inf), np.maximum(vp, 1500), vp)
    density = np.clip(1.75 + 0.25 * np.log(vs / 180) + rng.normal(0, 0.07, len(vs)), 1.4, 2.3)
    q = np.clip(vs / 15 * rng.lognormal(0, 0.3), 10, 50)
    rock_vp = max(rock * rng.uniform(1.7, 2.1), 1.05 * vp.max())
    return Profile(np.r_[thickness, 0], np.r_[vs, rock], np.r_[vp, rock_vp], np.r_[density, 2.3], np.r_[q, 60])


def random_profile(rng):
    """Two to five layers, 8 to 200 m deep, from nearly uniform to steeply stiffening. One in five has a slow layer."""
    depth, count = np.exp(rng.uniform(np.log(8), np.log(200))), rng.integers(2, 6)
    shares = np.sort(rng.dirichlet(np.full(count, 2.0)) * rng.lognormal(0, 0.3, count))
    thickness = depth * (shares if rng.random() < 0.7 else rng.permutation(shares)) / shares.sum()
    middles = np.cumsum(thickness) - thickness / 2
    vs = np.sort(rng.uniform(130, 280) * (middles / 4) ** rng.uniform(0.05, 0.4) * rng.lognormal(0, 0.15, count))
    if rng.random() < 0.2:
        slow = rng.integers(1, count)
        vs[slow] = vs[slow - 1] * rng.uniform(0.6, 0.85)
    vs = np.clip(vs, 90, 950)
    return finished(thickness, vs, np.clip(vs.max() * rng.uniform(1.8, 4.5), 650, 2800), rng)


def basin_profiles(rng, count):
    """Sites on three shared strata over one rock. Each stratum's base and velocity vary from site to site."""
    bases = np.array([rng.uniform(4, 16), rng.uniform(25, 50), np.inf])
    velocities = rng.uniform(120, 240) * np.cumprod([1, rng.uniform(1.1, 2), rng.uniform(1.1, 1.7)])
    rock, wet, profiles = velocities[-1] * rng.uniform(2.2, 3.5), rng.integers(2**32), []
    for depth in np.exp(rng.uniform(np.log(12), np.log(160), count)):
        thickness = np.diff(np.r_[0, np.minimum(np.sort(bases * rng.lognormal(0, 0.2, 3)), depth)])
        vs = velocities * rng.lognormal(0, 0.05) * rng.lognormal(0, 0.06, 3)
        own = thickness > 0.3
        profiles.append(finished(thickness[own], vs[own], rock * rng.lognormal(0, 0.1), np.random.default_rng(wet)))
    return profiles


def point_force_record(profile, rng):
    """80 s to 10 min of sources within 300 m to 1 km, whose horizontal force is 0.1 to 1 of the vertical."""
    setup = Setup(duration_s=rng.choice([80, 300, 600]), radius_m=rng.choice([300, 600, 1000]))
    return Simulator(profile, setup).trial(int(rng.integers(2**31))).record(rng.uniform(0.1, 1))


def hard_profile(rng):
    """For the forward model: one to six layers of any order, often wet, with contrasts up to 30 and a Q up to 100."""
    count = rng.integers(1, 7)
    vs = np.exp(rng.uniform(np.log(80), np.log(900), count))
    vs = np.r_[np.sort(vs) if rng.random() < 0.5 else vs, rng.uniform(max(500, 0.9 * vs.max()), 3000)]
    vp = np.maximum(vs * rng.uniform(1.5, 3, count + 1), 1500 * (np.arange(count + 1) >= rng.integers(0, count + 2)))
    q = np.r_[np.exp(rng.uniform(np.log(8), np.log(100), count)), rng.uniform(30, 200)]
    return Profile(np.exp(rng.uniform(0, np.log(120), count + 1)), vs, vp, rng.uniform(1.5, 2.5, count + 1), q)
