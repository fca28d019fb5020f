"""The published pickers, against exact cases and the figures checked for their papers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import field, motion, record

from hvmap.core.formats.model import Curve
from hvmap.core.peaks import tokeshi, yamada
from hvmap.core.peaks.measurement import measure
from hvmap.core.peaks.verdict import judge
from hvmap.core.settings import SPECS, Settings
from hvmap.core.workers.site import analyse_site

PHASE = 2 * np.pi * np.arange(4096) / 4096


@given(st.integers(0, 2048), st.floats(0, 6))
def test_the_filter_keeps_harmonics_1_to_39_and_nothing_else(harmonic, shift):
    wave = np.cos(harmonic * PHASE + shift)
    np.testing.assert_allclose(yamada.lowpass_filter(wave + 3), wave * (1 <= harmonic <= 39), atol=1e-9)


def test_peaks_need_the_threshold_and_half_the_largest():
    frequency = np.linspace(0, 12, 1201)
    values = sum(
        height * np.exp(-(((frequency - at) / 0.1) ** 2)) for at, height in [(1, 2.1), (3, 4), (5, 1.9), (11, 9)]
    )
    assert yamada.predominant_peaks(frequency, values, 1.0, 0.2, 10) == pytest.approx([3, 1])
    assert yamada.predominant_peaks(frequency, values / 4.1, 1.0, 0.2, 10) == []


def test_the_low_pass_pulls_a_low_peak_up_as_checked():
    assert analyse_site(field("geopsy-reference/*C50.mini*")).verdict.picks["lowpass"] == pytest.approx(0.79, abs=0.01)


@pytest.mark.parametrize("picker", ["lowpass", "window", "maximum", "auto"])
@pytest.mark.parametrize(
    ("f0", "seconds", "rate"), [(3, 600, 100), (3, 100, 100), (3, 600, 25), (14, 600, 100), (32, 300, 200)]
)
def test_short_slow_and_high(picker, f0, seconds, rate):
    settings = Settings(picker=picker, peak_fmax=45)
    verdict = judge(measure(record(motion(f0, seconds, rate=rate), rate), settings), settings)
    assert verdict.f0_hz == pytest.approx(f0, rel=0.08)


@pytest.mark.parametrize("picker", ["lowpass", "window", "auto"])
def test_largest_or_lowest_on_a_log_spaced_curve(picker):
    frequency = np.geomspace(0.5, 20, 300)
    curve = Curve(
        frequency, 1 + 4 * np.exp(-(((frequency - 2) / 0.5) ** 2)) + 5 * np.exp(-(((frequency - 8) / 1.5) ** 2))
    )
    for prefer, expected in (("largest", 8), ("lowest", 2)):
        settings = Settings(picker=picker, prefer=prefer)
        fields = judge(measure(curve, settings), settings).fields()
        assert (fields["f0"], fields["f1"]) == pytest.approx((expected, 10 - expected), rel=0.03)


@pytest.mark.parametrize("picker", SPECS["picker"].choices)
def test_a_flat_curve_has_no_peak_by_any_picker(picker):
    settings = Settings(picker=picker)
    for source in (
        record(motion(None, 1200)),
        *(Curve(np.geomspace(0.2, 20, 99), np.full(99, level)) for level in (1.0, 2.5)),
    ):
        fields = judge(measure(source, settings), settings).fields()
        assert [fields[name] for name in ("quality", "f0", "t0", "a0")] == ["no-peak", None, None, None]


@pytest.mark.parametrize("kappa", [0.25, 1, 2])
def test_the_phase_of_a_damped_cosine_is_tokeshi_s_equation_3(kappa):
    omega0, time = 5.0, np.arange(2**17) * 0.002
    omega = 2 * np.pi * np.fft.rfftfreq(len(time), 0.002)[:800]
    spectrum = tokeshi.one_sided_spectrum(np.exp(-kappa * time) * np.cos(omega0 * time), 0.002)[:800]
    real, imaginary = kappa * (kappa**2 + omega0**2 + omega**2), -omega * (kappa**2 - omega0**2 + omega**2)
    amplitude = np.hypot(real, imaginary) / ((kappa**2 + omega0**2 - omega**2) ** 2 + 4 * kappa**2 * omega**2)
    np.testing.assert_allclose(abs(spectrum), amplitude, rtol=1e-3)
    np.testing.assert_allclose(np.angle(spectrum), np.arctan(imaginary / real), atol=1e-3)
    assert tokeshi.downward_crossings(omega, np.angle(spectrum), 0.1, 20) == pytest.approx(
        [(omega0**2 - kappa**2) ** 0.5], rel=1e-4
    )


def test_one_horizontal_alone_gets_a_flagged_estimate_by_phase():
    frequency = np.fft.rfftfreq(60_000, 0.01)
    ringing = np.fft.irfft(
        np.fft.rfft(np.random.default_rng(0).standard_normal(60_000)) / (16 - frequency**2 + 0.4j * frequency)
    )
    verdict = judge(measure(record([ringing * 0, ringing, ringing * 0]), Settings()), Settings())
    assert verdict.f0_hz == pytest.approx(4, rel=0.03)
    assert (verdict.picked_by, verdict.quality) == ("phase", "poor") and "dead-channel" in verdict.flags
