import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import field, peers

from hvmap.core.errors import InputError
from hvmap.core.mapping.grid import grid_around, natural_reach
from hvmap.core.mapping.kriging import Kriging
from hvmap.core.mapping.neighbours import contradictions
from hvmap.core.mapping.points import Points
from hvmap.core.mapping.surface import fit_surface, validation_of
from hvmap.core.mapping.variogram import Variogram, site_covariance
from hvmap.core.mapping.weighted import Weighted
from hvmap.core.settings import Settings
from hvmap.core.tables.read import read_table

MODEL = Variogram("exponential", 0.2, 400, 0.002)


def random_field(count, variogram=MODEL, seed=0):
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 1000, (count, 2))
    return Points.of(
        xy, np.linalg.cholesky(site_covariance(variogram, Points.of(xy, np.zeros(count)))) @ rng.standard_normal(count)
    )


@pytest.mark.parametrize("case", peers()["kriging"]["cases"])
def test_a_fixed_variogram_equals_pykrige(case):
    data = peers()["kriging"]
    variogram = Variogram(case["model"], case["psill"], case["range"], case["nugget"], case["ratio"], case["azimuth"])
    found = Kriging(Points.of(data["xy"], data["values"]), variogram).predict(np.array(data["at"]))
    np.testing.assert_allclose(found, [case["mean"], case["variance"]], atol=1e-6)


def test_the_shortcut_for_leaving_out_equals_really_leaving_out():
    points = random_field(30)
    error, variance = Kriging(points, MODEL).left_out()
    for index in (0, 17):
        mean, spread = Kriging(points.take(np.arange(30) != index), MODEL).predict(points.xy[[index]])
        assert (error[index], variance[index]) == pytest.approx((points.values[index] - mean[0], spread[0]))


def test_local_kriging_matches_the_exact_one_and_has_no_seams():
    points, line = random_field(1200), np.linspace([-50, 20], [1050, 990], 40_000)
    (local, local_variance), (exact, variance) = (Kriging(points, MODEL, limit).predict(line) for limit in (500, 5000))
    assert np.sqrt(np.mean((local - exact) ** 2 / variance)) < 0.05
    np.testing.assert_allclose(local_variance, variance, rtol=0.05)
    assert abs(np.diff(local - exact)).max() < 0.1 * abs(np.diff(exact)).max()


@pytest.mark.parametrize(("covariate", "limit"), [(False, 0.082), (True, 0.069)])
def test_brussels_cross_validation(covariate, limit):
    table = read_table(field("brussels-region/survey.csv")[0])
    x, y, f0, z = (table.numbers(name)[0] for name in ("Easting", "Northing", "f0_ip", "Z (DEM)"))
    points, error, sigma = Points.of(np.c_[x, y], f0, 0, z if covariate else None), np.zeros(404), np.zeros(404)
    for fold in range(5):
        out = np.arange(404) % 5 == fold
        estimate, sigma[out] = fit_surface(points.take(~out), Settings()).predict(
            points.xy[out], points.covariates[out]
        )
        error[out] = np.log(f0[out] / estimate)
    found = validation_of(error, sigma)
    assert found.rms <= limit and 0.92 <= found.coverage <= 0.98


def test_a_known_anisotropy_is_found_and_none_is_invented():
    stretched, round_ = (
        fit_surface(random_field(250, v), Settings(logarithm=False)).variogram
        for v in (Variogram("exponential", 0.2, 900, 0.001, 6, 60), MODEL)
    )
    assert stretched.azimuth_deg == pytest.approx(60, abs=8) and stretched.ratio > 3 and round_.ratio == 1


@pytest.mark.parametrize("method", ["kriging", "idw", "linear"])
def test_intervals_hold_about_95_percent_of_a_known_field(method):
    points = random_field(900, seed=3)
    surface = fit_surface(points.take(np.arange(200)), Settings(logarithm=False, interpolation=method))
    estimate, sigma = surface.predict(points.xy[200:])
    assert 0.91 <= validation_of(points.values[200:] - estimate, sigma).coverage <= 0.985


def test_idw_and_linear_are_exact_on_small_cases():
    points, at = Points.of([[0, 0], [4, 0], [0, 2]], [1, 9, 3]), np.array([[1.0, 0], [9, 9]])
    assert Weighted(points, MODEL, 2).predict(at)[0][0] == pytest.approx((1 + 9 / 9 + 3 / 5) / (1 + 1 / 9 + 1 / 5))
    assert Weighted(points, MODEL, None).predict(at)[0] == pytest.approx([3, np.nan], nan_ok=True)


def test_a_site_with_a_large_error_counts_less():
    xy, values = [[-10, 0], [10, 0], [0, 500]], [0, 1, 0.5]
    equal, unequal = (
        Kriging(Points.of(xy, values, np.array([0, own, 0])), MODEL).predict(np.zeros((1, 2)))[0][0] for own in (0, 1)
    )
    assert equal == pytest.approx(0.5) and unequal < 0.1


@given(
    st.lists(st.tuples(st.integers(0, 4), st.integers(0, 2), st.floats(0.3, 10)), min_size=1, max_size=9),
    st.sampled_from(["kriging", "idw", "linear"]),
)
def test_coincident_collinear_and_few_sites_give_a_sound_map_or_a_message(sites, method):
    xy, values = np.array(sites)[:, :2] * 100 + (5e5, 5e6), np.array(sites)[:, 2]
    try:
        surface = fit_surface(Points.of(xy, values), Settings(interpolation=method))
        estimate, sigma = surface.predict(xy)
    except InputError as error:
        assert ("at least 3" in str(error)) == (len(np.unique(xy, axis=0)) < 3)
        assert "at least 3" in str(error) or (method == "linear" and "one line" in str(error))
    else:
        assert (
            (estimate > 0.8 * values.min()).all()
            and (estimate < 1.25 * values.max()).all()
            and np.isfinite(sigma).all()
        )


def test_the_cell_follows_the_spacing_even_with_repeats():
    xy = np.mgrid[0:1000:100, 0:1000:100].reshape(2, -1).T.astype(float)
    assert natural_reach(xy) == 150 and natural_reach(np.vstack([xy, xy + 1])) == pytest.approx(150, rel=0.02)
    assert grid_around(xy * 10, 1500).cell == 10 * grid_around(xy, 150).cell
    with pytest.raises(InputError, match="cell_size"):
        grid_around(xy, 150, 0.01)


def test_an_outlier_is_contradicted_but_a_step_or_a_slope_is_not():
    xy = np.mgrid[0:8, 0:8].reshape(2, -1).T * 100.0
    smooth = np.exp(xy[:, 0] / 500) * np.where(xy[:, 1] > 350, 3, 1)
    assert np.isnan(contradictions(xy, smooth, smooth > 0)).all()
    odd = smooth * np.where(np.arange(64) == 25, 3, 1)
    assert np.flatnonzero(np.isfinite(contradictions(xy, odd, odd > 0))).tolist() == [25]
