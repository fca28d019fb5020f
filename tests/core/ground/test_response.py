import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import kasai, peers

from hvmap.core.errors import InputError
from hvmap.core.ground.amplification import estimate_amplification
from hvmap.core.ground.dispersion import ellipticity, love_velocity, rayleigh_velocity
from hvmap.core.ground.profile import Profile
from hvmap.core.ground.profile_table import profile_from
from hvmap.core.ground.response import first_peak, sh_transfer
from hvmap.core.settings import Settings
from hvmap.core.tables.table import Table


@given(st.floats(2, 300), st.floats(80, 600), st.floats(3, 200))
def test_one_layer_equals_the_closed_form(thickness, vs, q):
    frequency, damping = np.geomspace(0.1, 20, 50), 1 / (2 * q)
    soil = vs * np.sqrt(np.sqrt(1 - 4 * damping**2) + 2j * damping)
    phase, contrast = 2 * np.pi * frequency * thickness / soil, 1.8 * soil / (2.4 * 2000)
    found = sh_transfer(Profile([thickness, 0], [vs, 2000], 4000, [1.8, 2.4], [q, 1e9]), frequency)
    np.testing.assert_allclose(found.within, 1 / np.cos(phase), rtol=1e-6)
    np.testing.assert_allclose(found.incident, 2 / (np.cos(phase) + 1j * contrast * np.sin(phase)), rtol=1e-6)


@pytest.mark.parametrize("kind", ["outcrop", "within"])
def test_kasai_equals_pystrata(kind):
    theirs = peers()["sh_response"]
    np.testing.assert_allclose(abs(getattr(sh_transfer(kasai(), theirs["frequency"]), kind)), theirs[kind], rtol=1e-6)


def test_kushiro_borehole_a():
    thickness = np.r_[np.diff([0, 1, 1.9, 6.85, 8.15, 14, 17.15, 20]), 0]
    vs, density = [110, 140, 140, 260, 310, 350, 650, 650], [1.56, 1.56, 1.63, 1.67, 1.78, 1.78, 1.89, 1.89]
    assert first_peak(Profile(thickness, vs, 2850, density, 25), "within")[0] == pytest.approx(3.81, abs=0.01)


@pytest.mark.parametrize("name", list(peers()["dispersion"]))
def test_surface_waves_equal_disba(name):
    theirs = peers()["dispersion"][name]
    profile, frequency, ratio = (
        Profile(*np.array(theirs["layers"]).T),
        theirs["frequency"],
        np.array(theirs["ellipticity"]),
    )
    np.testing.assert_allclose(rayleigh_velocity(profile, frequency), theirs["rayleigh"], rtol=1e-3)
    np.testing.assert_allclose(love_velocity(profile, frequency), theirs["love"], rtol=1e-3)
    regular = (ratio > 0.05) & (ratio < 20)
    assert regular.sum() >= 36
    np.testing.assert_allclose(ellipticity(profile, frequency)[regular], ratio[regular], rtol=0.01)


def test_a_poisson_half_space_has_rayleigh_s_velocity_and_no_love_wave():
    rock = Profile([0], [1000], [1000 * 3**0.5], [2], [50])
    assert rayleigh_velocity(rock, [1.0]) == pytest.approx(1000 * (2 - 2 / 3**0.5) ** 0.5)
    assert np.isnan(love_velocity(rock, [1.0])).all() and first_peak(rock) is None


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"vp": 150}, "swapped"),
        ({"thickness": -1}, "thickness"),
        ({"density": 1900}, "t/m³"),
        ({"q": None}, "q is empty"),
        ({"vs": "soft"}, "not a number"),
    ],
)
def test_an_impossible_layer_is_refused_by_its_row(change, words):
    good = {"thickness": 10, "vs": 200, "vp": 900, "density": 1.9, "q": 20}
    with pytest.raises(InputError, match=f"p.csv, row 2.*{words}"):
        profile_from(Table.of("p.csv", [good, {**good, **change}, {**good, "thickness": "inf"}]))


def test_sawada_s_amplification_in_all_its_variants():
    def estimate(**values):
        return estimate_amplification(1.0, 5.0, 150.0, 555.0, Settings(**values))

    # A damped layer peaks at 4Q/π over its base, and at 2/(impedance ratio + π/4Q) over the incident wave.
    within, incident = 4 * 15.5 / np.pi, 2 / (1.9 * 600 / (2.6 * 3000) + np.pi / (4 * 15.5))
    assert (estimate().peak_hz, estimate().beta, estimate().peak) == pytest.approx(
        (1, 12.5 / within, 12.5 / within * incident), rel=0.01
    )
    assert estimate(amp_reference="incident").peak == pytest.approx(12.5)
    assert estimate(amp_reference="incident", amp_raise_alpha=True).peak == pytest.approx(5 * (2.5 + 2.16))
    assert estimate(amp_velocity="law").peak_hz == pytest.approx(555 / 600, rel=0.01)


def test_own_layers_are_scaled_to_the_site():
    model = estimate_amplification(
        2.0, 4.0, 50.0, 460.0, Settings(), Profile([5, 15, 0], [100, 300, 2000], 4000, 2, 20)
    ).model
    assert (model.depth_m, model.average_vs(), model.vs[1] / model.vs[0]) == pytest.approx((50, 400, 3))
