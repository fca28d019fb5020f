from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from real_axis import real_axis_hv
from samples import field

from hvmap.core.ground.diffuse import diffuse_hv
from hvmap.core.ground.profile import Profile

FREQUENCY = np.geomspace(0.3, 25, 16)


@pytest.mark.parametrize("name", ["high_contrast", "low_contrast", "two_contrasts", "velocity_inversion"])
def test_hv_dfa_is_matched(name, hvmap):
    frequency, expected = np.loadtxt(field(f"diffuse-field/{name}_curve.csv")[0], delimiter=",", skiprows=1).T
    axis = [f"--set={text}" for text in (f"fmin={frequency[0]}", f"fmax={frequency[-1]}", "n_frequencies=100")]
    found = hvmap("response", field(f"diffuse-field/{name}_model.csv")[0], "--json", *axis)
    np.testing.assert_allclose(found["frequency"], frequency, rtol=1e-5)
    np.testing.assert_allclose(found["hv_diffuse"], expected, rtol=0.005)
    assert "no damping" in hvmap.log


@given(st.lists(st.tuples(st.floats(1, 80), st.floats(80, 900), st.booleans(), st.floats(8, 40)), max_size=4))
def test_any_layers_agree_with_integration_along_the_real_axis(soil):
    rows = [(h, vs, max(1.8 * vs, 1500 * wet), 1.9, q) for h, vs, wet, q in soil]
    profile = Profile(*np.array([*rows, (0, 1500, 2800, 2.3, 40)]).T)
    np.testing.assert_allclose(diffuse_hv(profile, FREQUENCY), real_axis_hv(profile, FREQUENCY), rtol=0.01)


def test_the_curve_knows_no_scale_and_damping_lowers_its_peak():
    profile = Profile([8, 30, 0], [150, 320, 1200], [400, 1500, 2300], [1.7, 1.9, 2.3], 40)
    doubled = Profile(2 * profile.thickness, 2 * profile.vs, 2 * profile.vp, profile.density, profile.q)
    np.testing.assert_allclose(diffuse_hv(doubled, FREQUENCY), curve := diffuse_hv(profile, FREQUENCY), rtol=1e-9)
    assert diffuse_hv(replace(profile, q=8), FREQUENCY).max() < 0.85 * curve.max()


def test_a_half_space_has_the_same_ratio_however_it_is_cut_into_layers():
    rock = Profile([0], [1000], [1732], [2], [30])
    sliced = Profile(np.full(150, 7), 1000, 1732, 2, 30)
    np.testing.assert_allclose(diffuse_hv(sliced, FREQUENCY), real_axis_hv(rock, [1.0])[0], rtol=0.005)
