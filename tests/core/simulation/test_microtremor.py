from dataclasses import replace

import numpy as np
import pytest
from samples import kasai, layer, peers

from hvmap.core.ground.profile import Profile
from hvmap.core.settings import Settings
from hvmap.core.simulation.fitting import fit_rf, traits_of
from hvmap.core.simulation.greens import greens_functions, point_force_response
from hvmap.core.simulation.microtremor import Setup, Simulator, love_share, orbit_ratio
from hvmap.core.spectra.plain import plain_curve

DISTANCES = np.array([100.0, 500, 1000])
HALF_SPACE = Profile([0], [400], [400 * 3**0.5], [2], [30])


@pytest.fixture(scope="module")
def simulator():
    return Simulator(kasai(), Setup(fmax_hz=12))


def test_the_static_limit_is_boussinesq_s_and_cerruti_s():
    found = (
        point_force_response(HALF_SPACE, 1e-4, DISTANCES)
        * 2
        * np.pi
        * 2000
        * HALF_SPACE.damped(HALF_SPACE.vs) ** 2
        * DISTANCES
    )
    np.testing.assert_allclose(found, np.outer([0.75, -0.25, 1, 0.75], [1, 1, 1]), atol=2e-3)


def pekeris_spectrum(frequency, distance):
    """Pekeris's exact vertical motion under a step force on a Poisson solid, transformed at a damped velocity."""
    vs, root3 = HALF_SPACE.damped(HALF_SPACE.vs)[0], 3**0.5
    scaled, gamma = 2 * np.pi * frequency * distance / vs, (3 + root3) ** 0.5 / 2
    total = 0.375 / np.pi * np.exp(-1j * scaled * gamma) / (1j * scaled)
    nodes, weights = np.polynomial.legendre.leggauss(300)
    for start, end in ((1 / root3, 1), (1, gamma)):
        low, high = (gamma - end) ** 0.5, (gamma - start) ** 0.5  # in u, where time = γ - u², there is no singularity
        u = low + (high - low) * (nodes + 1) / 2
        time = gamma - u * u
        rayleigh = (3 * root3 + 5) ** 0.5 / np.sqrt(gamma**2 - time**2)
        if end == 1:
            step = (
                6
                - root3 / np.sqrt(time**2 - 0.25)
                - rayleigh
                + (3 * root3 - 5) ** 0.5 / np.sqrt(time**2 + (root3 - 3) / 4)
            ) / 32
        else:
            step = (6 - rayleigh) / 16
        total += np.sum(weights * (high - low) * u * step / np.pi * np.exp(-1j * scaled * time))
    return 1j * scaled * total / (2000 * vs**2 * distance)


@pytest.mark.parametrize("frequency", np.geomspace(0.3, 5, 8))
def test_a_half_space_equals_pekeris_s_exact_solution(frequency):
    exact = [pekeris_spectrum(frequency, distance) for distance in DISTANCES]
    np.testing.assert_allclose(point_force_response(HALF_SPACE, frequency, DISTANCES)[0], exact, rtol=0.005)


def test_kasai_equals_pygrt():
    theirs, profile, ours = peers()["greens"], kasai(), []
    for frequency in theirs["frequency"]:  # pygrt's velocities change with frequency, so ours are set to match
        factor = 1 + np.log(frequency / theirs["reference_hz"]) / (np.pi * profile.q) + 0.5j / profile.q
        alike = replace(
            profile, vs=profile.vs * abs(factor), vp=profile.vp * abs(factor), q=1 / np.sin(2 * np.angle(factor))
        )
        ours.append(abs(point_force_response(alike, frequency, DISTANCES)))
    centres = np.geomspace(0.3, 5, 30)
    smoothing = np.exp(-((np.log(np.outer(theirs["frequency"], 1 / centres)) / 0.15) ** 2))
    np.testing.assert_allclose(
        np.moveaxis(ours, 0, 2) @ smoothing, np.array(theirs["amplitude"]) @ smoothing, rtol=0.05
    )


def test_resampling_to_a_record_s_frequencies_keeps_the_response():
    spectra = greens_functions(layer(2.0), DISTANCES[:2], 8.0).resampled(80.0)
    for index in (61, 163, 333):
        direct = point_force_response(layer(2.0), index / 80, DISTANCES[:2])
        assert (abs(spectra[..., index] - direct) < 0.03 * abs(direct).max(axis=0)).all()


def test_equation_2_on_table_3_gives_table_4():
    love = np.array([1.194, 0.196, 0.116, 0.085, 0.066, 0.054, 0.046, 0.039, 0.032, 0.027, 0.024])
    rayleigh = {
        1: [9.670, 1.330, 0.738, 0.482, 0.313, 0.221, 0.168, 0.144, 0.119, 0.099, 0.086],
        5: [11.979, 1.749, 0.885, 0.553, 0.351, 0.254, 0.193, 0.168, 0.144, 0.120, 0.102],
        10: [16.789, 2.383, 1.140, 0.693, 0.459, 0.331, 0.262, 0.228, 0.195, 0.163, 0.137],
    }
    assert [round(love_share(times * love, np.array(column))) for times, column in rayleigh.items()] == [17, 47, 57]


def test_kasai_is_near_the_paper(simulator):
    assert [simulator.love_percent(rf) for rf in (0, 0.1, 0.5, 1)] == pytest.approx([0, 17, 47, 57], abs=4)
    assert orbit_ratio(simulator.trial(0).displacement(0.1)) == pytest.approx(0.39, abs=0.06)


def test_downward_forces_give_no_transverse_motion():
    class DueNorth(Setup):
        def cells(self):
            return np.array([100 + 0j, 300]), np.array([0.5, 0.5])

    trial = Simulator(layer(2.0), DueNorth(radius_m=300, fmax_hz=6)).trial(0)
    assert trial.displacement(0)[1].any() and not trial.displacement(0)[2].any() and trial.displacement(0.5)[2].any()


def test_a_seed_fixes_the_record(simulator):
    first, again, other = (simulator.trial(seed).displacement(0.3) for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.allclose(first, other, atol=0)


@pytest.mark.parametrize("rf", [0.1, 0.4, 0.7])
@pytest.mark.parametrize("seed", [901, 902, 903])
def test_rf_is_recovered_from_unseen_seeds(simulator, rf, seed):
    assert fit_rf(simulator.trial(seed).record(rf), simulator).rf == pytest.approx(rf, abs=0.101)


def test_the_notch_takes_out_a_traffic_peak(simulator):
    clean = simulator.trial(7).record(0.1)
    tone = 3e5 * np.sin(2 * np.pi * 3.65 * np.arange(8000) / 100)
    noisy = type(clean).from_arrays(*(clean.segments[0].samples[name] + tone * (name == "Z") for name in "ZNE"), 100.0)
    orbits = [
        traits_of(source, (0.5, 5), 80, notch).orbit
        for source, notch in ((clean, None), (noisy, None), (noisy, (3.45, 3.85)))
    ]
    assert orbits[1] < 0.6 * orbits[0] and orbits[2] == pytest.approx(orbits[0], rel=0.1)


def test_a_record_s_hv_scatters_about_the_expected_one(simulator):
    curves = [
        plain_curve(
            simulator.trial(seed).record(0.6), Settings(window_length=80, fmin=0.5, fmax=9, horizontal="quadratic")
        )
        for seed in range(20)
    ]
    expected = [simulator.expected_hv(0.6).at(frequency) for frequency in curves[0].frequency_hz]
    # For Gaussian noise, the mean amplitude of two components together is 1.06 times that of one.
    assert np.median(np.mean([curve.hv for curve in curves], axis=0) / expected) == pytest.approx(1.06, abs=0.03)
