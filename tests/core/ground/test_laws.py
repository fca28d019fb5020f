import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import field
from scipy import integrate, stats

from hvmap.core.errors import InputError
from hvmap.core.ground.calibration import calibrate, law_from_json, law_to_json
from hvmap.core.ground.laws import PUBLISHED_LAWS, gradient_depth, ground_fields, law_from, sawada_depth
from hvmap.core.settings import Settings
from hvmap.core.tables.read import read_table


def brussels():
    rows = [row for row in read_table(field("brussels-region/boreholes.csv")[0]).rows if row["Region"] != "R4"]
    return [np.array([row[name] for row in rows]) for name in ("f0_ip", "h", "error", "Region")]


def test_sawada_s_checked_depths():
    assert sawada_depth(np.array([0.1, 0.2, 0.5, 1, 2, 5, 10])) == pytest.approx(
        [10620, 1317, 310.6, 150, 80.4, 37, 20.7], rel=2e-3
    )


def test_sawada_s_velocity_misses_the_quarter_wave_rule_as_checked():
    found = ground_fields(law_from(Settings()), 5.0, a0=4.0)
    assert found["vs"] / (4 * found["depth"]) == pytest.approx(2.98, abs=0.01)
    assert (found["vs_qw"], found["kg"]) == pytest.approx((20 * found["depth"], 3.2))
    assert found["depth_note"].startswith("uncalibrated") and "extrapolated" not in found["depth_note"]
    assert all("extrapolated" in ground_fields(law_from(Settings()), f0)["depth_note"] for f0 in (0.19, 10.1))


def test_own_laws_are_exact():
    power = ground_fields(law_from(Settings(depth_law="power", depth_a=80, depth_b=-1.5)), 4.0)
    known = ground_fields(law_from(Settings(depth_law="velocity", known_vs=300, law_error=10)), 2.5, f0_std_hz=0.25)
    assert (power["depth"], power["vs"], known["depth"], known["vs"]) == pytest.approx((10, 160, 30, 300))
    assert known["depth_hi"] == pytest.approx(30 * np.exp(1.96 * np.hypot(0.1, 0.1)), rel=1e-4)
    assert PUBLISHED_LAWS["sawada-power"].depth(2.0) == pytest.approx(137 / 2**0.835)


@given(st.floats(0.2, 20), st.floats(80, 600), st.floats(0, 0.6))
def test_the_gradient_depth_is_a_quarter_period_away(f0, vs, exponent):
    time = integrate.quad(lambda z: 1 / (vs * (1 + z) ** exponent), 0, gradient_depth(f0, vs, exponent), limit=200)[0]
    assert time == pytest.approx(1 / (4 * f0), rel=1e-4)


def test_the_brussels_boreholes_give_the_published_laws():
    f0, depth, error, _ = brussels()
    plain, weighted = calibrate(f0, depth), calibrate(f0, depth, "weighted", error)
    assert (len(f0), round(plain.law.a, 2), round(plain.law.b, 3)) == (76, 89.62, -1.638)
    assert (round(weighted.law.a, 2), round(weighted.law.b, 3)) == (88.63, -1.683)
    assert 0.90 <= plain.coverage <= 0.99
    assert plain.median_error == pytest.approx(0.079, abs=0.001)
    assert dict(plain.ranking())["sawada"] == pytest.approx(0.75, abs=0.01)


def test_confidence_intervals_equal_scipy_s():
    f0, depth, *_ = brussels()
    found, fit, t = calibrate(f0, depth).summary(), stats.linregress(np.log(f0), np.log(depth)), stats.t.ppf(0.975, 74)
    assert found["b_interval"] == pytest.approx([fit.slope - t * fit.stderr, fit.slope + t * fit.stderr])
    assert np.log(found["a_interval"][1]) == pytest.approx(
        fit.intercept + t * fit.stderr * np.mean(np.log(f0) ** 2) ** 0.5
    )


def test_the_robust_fit_resists_a_wrong_borehole():
    f0 = np.geomspace(0.5, 8, 12)
    depth = 100 * f0**-1.3 * np.exp(np.random.default_rng(0).normal(0, 0.02, 12)) * np.r_[[1] * 11, 5]
    assert calibrate(f0, depth, "robust").law.b == pytest.approx(-1.3, abs=0.03)
    assert calibrate(f0, depth).law.b > -1.1


def test_each_unit_gets_its_law_and_the_law_survives_saving():
    f0, units = np.tile(np.geomspace(1, 5, 6), 2), ["clay"] * 6 + ["sand"] * 6
    law = calibrate(f0, np.repeat([60, 120], 6) * f0**-1.2, units=units, unit_column="geology").law
    assert (law.of_unit("clay").a, law.of_unit("sand ").a, law.of_unit("peat").a) == pytest.approx((60, 120, 7200**0.5))
    assert law_from_json(law_to_json(law)) == law


@pytest.mark.parametrize(
    ("f0", "depth", "words"),
    [
        ([1, 2, 3], [9, 5, 3], "at least 4"),
        ([1, 2, 3, 4], [1, 2, 3, 4], "does not fall"),
        ([2] * 4, [1, 2, 3, 4], "narrow"),
    ],
)
def test_boreholes_that_fit_no_law(f0, depth, words):
    with pytest.raises(InputError, match=words):
        calibrate(f0, depth)
