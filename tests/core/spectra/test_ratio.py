from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from published import GEOPSY
from samples import field, motion, record
from scipy import signal

from hvmap.core.errors import InputError
from hvmap.core.formats.site import read_site
from hvmap.core.ground.diffuse import horizontal_factor
from hvmap.core.peaks.measurement import curve_of, measure
from hvmap.core.settings import SPECS, Settings
from hvmap.core.spectra.plain import plain_curve
from hvmap.core.spectra.prepare import prepare
from hvmap.core.spectra.ratio import mean_curve
from hvmap.core.spectra.smoothing import Axis, Smoother
from hvmap.core.spectra.windows import choose_windows, detrended, transformed
from hvmap.core.storage.codec import decode, encode
from hvmap.core.workers.site import analyse_site

WHITE = np.random.default_rng(0).standard_normal(24_000)


@pytest.mark.parametrize(("name", "reference"), [("C50", "c050"), ("C150", "c150")])
def test_geopsy_is_reproduced(name, reference):
    site = analyse_site(field(f"geopsy-reference/*_{name}.miniseed"), GEOPSY)
    theirs = read_site(field(f"geopsy-reference/*{reference}.hv"))
    error = abs(site.curve.hv / theirs.hv - 1)
    assert np.median(error) < 0.003 and error.max() < 0.03
    assert site.verdict.f0_hz == pytest.approx(theirs.header["f0"], rel=0.015)
    assert np.median(abs(site.curve.log_std / theirs.log_std - 1)) < 0.01


@pytest.mark.parametrize(
    ("method", "expected"),
    [("geometric", 12**0.5), ("quadratic", 12.5**0.5), ("arithmetic", 3.5), ("vector", 5), ("maximum", 4)],
)
@pytest.mark.parametrize("smoothing", ["konno-ohmachi", "parzen", "hanning", "triangular", "log-triangular"])
def test_scaled_copies_of_the_vertical_give_an_exact_ratio(method, expected, smoothing):
    curve = plain_curve(record(np.outer([1, 3, 4], WHITE)), Settings(horizontal=method, smoothing=smoothing))
    np.testing.assert_allclose(curve.hv, expected, rtol=1e-4)


def test_the_two_means():
    rows = np.log([[1.0], [4.0]])
    lognormal, arithmetic = (mean_curve(np.ones(1), rows, kind, 60) for kind in ("lognormal", "arithmetic"))
    assert (*lognormal.hv, *arithmetic.hv, *lognormal.log_std) == pytest.approx((2, 2.5, np.log(4) / 2**0.5))


def test_the_mean_of_energies_weighs_loud_windows_more():
    """Two minutes at H/V = 1, and two that are three times as loud at 2: (1 + 36) / (1 + 9) in energy."""
    noise = WHITE[:12_000]
    rows = np.hstack([np.outer([1, 1, 1], noise), np.outer([3, 6, 6], noise)])
    settings = Settings(averaging="energy", horizontal="quadratic", rejection="none", window_length=60)
    stored = decode(*encode(measure(record(rows), settings)))
    for curve in (plain_curve(record(rows), settings), curve_of(stored, "energy")):
        np.testing.assert_allclose(curve.hv, 3.7**0.5, rtol=1e-3)
    np.testing.assert_allclose(curve_of(stored, "energy", dropped_s=(30, 90)).hv, 2, rtol=1e-3)


@given(st.floats(0, 180))
def test_rotd50_is_the_same_however_the_sensor_stood(degrees):
    """Motion along one line has the median |cos| of its length, at 45°."""
    rows = np.outer([1, 4 * np.cos(np.radians(degrees)), 4 * np.sin(np.radians(degrees))], WHITE[:6000])
    np.testing.assert_allclose(plain_curve(record(rows), Settings(horizontal="rotd50")).hv, 8**0.5, rtol=2e-3)


def test_a_triangle_weighs_bins_by_their_distance():
    smoother = Smoother("triangular", 0.8, 0.1, Axis(2, 2.4, 5, logarithmic=False))
    assert smoother(np.eye(50)[20]) == pytest.approx(np.array([4, 3, 2, 1, 0]) / 16, abs=1e-6)


@pytest.mark.parametrize("averaging", ["lognormal", "energy"])
@pytest.mark.parametrize("horizontal", SPECS["horizontal"].choices)
def test_a_model_s_horizontals_are_combined_like_those_of_random_motion(horizontal, averaging):
    rows = np.random.default_rng(1).standard_normal((3, 60_000))
    curve = plain_curve(record(rows), Settings(horizontal=horizontal, averaging=averaging, fmin=5, fmax=45))
    assert curve.hv.mean() == pytest.approx(2**0.5 * horizontal_factor(horizontal, averaging), rel=0.012)


def test_detrend_and_taper_equal_scipy_s():
    rows = WHITE.reshape(4, -1) + np.linspace(0, 50, 6000)
    expected = np.fft.rfft(signal.detrend(rows) * signal.windows.tukey(6000, 0.1))
    error = abs(transformed(detrended(rows), 0.1, 3001) - expected) / abs(expected).mean()
    # What single precision leaves of the steep trend lands in the lowest bins, which no curve uses.
    assert error[:, :5].max() < 1e-2 and error[:, 5:].max() < 1e-3


@given(st.integers(-(2**30), 2**30), st.floats(-14, 12))
def test_neither_offset_nor_unit_moves_the_curve(counts, offset, exponent):
    expected = plain_curve(record(counts)).hv
    for rows in (counts + np.int32(offset), (counts + float(offset)) * 10**exponent):
        np.testing.assert_allclose(plain_curve(record(rows)).hv, expected, rtol=1e-3)


def test_the_plain_curve_is_the_full_one_without_rejection(counts):
    full = curve_of(measure(record(counts), Settings(rejection="none")), "lognormal")
    np.testing.assert_allclose(plain_curve(record(counts)).hv, full.hv, rtol=3e-4)


def test_smoothing_windows_have_their_published_shapes():
    bins, axis = np.arange(1001) * 0.01, Axis(4, 6, 201, logarithmic=False)
    spectrum, spike = np.random.default_rng(1).random(1001), np.where(np.arange(1001) == 500, 1.0, 0)
    passes = spectrum
    for _ in range(30):
        passes = np.convolve(passes, [0.25, 0.5, 0.25], "same")
    np.testing.assert_allclose(Smoother("hanning", 30, 0.01, axis)(spectrum), passes[400:601], rtol=1e-5)
    # Parzen's bandwidth is by definition one over the integral of the window squared.
    assert 0.01 / np.sum(Smoother("parzen", 0.5, 0.01, axis)(spike) ** 2) == pytest.approx(0.5, rel=0.01)
    x = 40 * np.log10(bins[1:] / 5.005)
    weights = (np.sin(x) / x) ** 4
    found = Smoother("konno-ohmachi", 40, 0.01, Axis(5.005, 6, 2))(spectrum)[0]
    assert found == pytest.approx(weights @ spectrum[1:] / weights.sum(), rel=1e-3)


@pytest.mark.parametrize(
    ("seconds", "settings", "length", "count"),
    [
        (1800, {}, 60, 30),
        (300, {}, 30, 10),
        (180, {}, 20, 9),
        (12, {}, 12, 1),
        (180, {"window_length": 60, "overlap": 50}, 60, 5),
    ],
)
def test_window_lengths(seconds, settings, length, count):
    windows = choose_windows(record(np.zeros((3, 100 * seconds))), Settings(**settings))
    assert (windows.length_s, len(windows)) == (length, count)


def test_too_short_a_record_says_so():
    with pytest.raises(InputError, match=r"too short.*3\.0 s"):
        plain_curve(record(motion(seconds=3)))


@pytest.mark.parametrize(
    ("start", "end"), [("30", "100"), ("23:59:30", "0:00:40"), ("1970-01-01T23:59:30", "1970-01-02 00:00:40")]
)
def test_typed_times(start, end, counts):
    dated = replace(record(counts), start_s=86400 - 60.0)
    (segment,) = prepare(dated, Settings(trim_start=start, trim_end=end)).segments
    np.testing.assert_array_equal(segment.samples["Z"], counts[0, 3000:10000])


def test_the_band_pass_keeps_only_its_band():
    low, middle, high = np.sin(2 * np.pi * np.outer([0.1, 3, 40], np.arange(12000) / 100))
    (segment,) = prepare(record([low + middle + high] * 3), Settings(bandpass_low=1, bandpass_high=10)).segments
    np.testing.assert_allclose(segment.samples["Z"][500:-500], middle[500:-500], atol=0.002)
