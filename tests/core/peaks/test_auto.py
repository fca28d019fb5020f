import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import RATE, motion, record

from hvmap.core.errors import InputError
from hvmap.core.formats.model import Curve
from hvmap.core.peaks.measurement import curve_of, measure
from hvmap.core.peaks.verdict import Edit, judge
from hvmap.core.settings import Settings
from hvmap.core.simulation import noise


def verdict_of(source, **values):
    source = source if isinstance(source, Curve) else record(source)
    return judge(measure(source, Settings(**values)), Settings(**values))


@settings(max_examples=15)
@given(st.floats(0.4, 15), st.integers(0, 999))
def test_a_clean_layer_is_found(f0, seed):
    verdict = verdict_of(motion(f0, 1500, seed))
    assert verdict.f0_hz == pytest.approx(f0, rel=0.1) and verdict.quality in ("good", "fair")


@pytest.mark.parametrize("f0", [None, 2.0])
@pytest.mark.parametrize("machine_hz", [1.2, 4.9, 12.5])
def test_a_machine_is_flagged_and_never_chosen(f0, machine_hz):
    rows = motion(f0, 1200) + np.outer([1, 12, 9], np.sin(2 * np.pi * (machine_hz + 0.004) * np.arange(120_000) / RATE))
    verdict = verdict_of(rows)
    assert verdict.picks["maximum"] == pytest.approx(machine_hz, rel=0.1)
    assert verdict.f0_hz == (f0 and pytest.approx(f0, rel=0.05)) and f"{machine_hz} Hz" in verdict.flags["machine"]
    notched, clean = (curve_of(measure(record(r), Settings(notch=True)), "lognormal") for r in (rows, motion(f0, 1200)))
    assert notched.at(machine_hz) == pytest.approx(clean.at(machine_hz), rel=0.25)


@pytest.mark.parametrize("f0", [None, 3.0])
def test_wind_is_flagged_and_never_chosen(f0):
    verdict = verdict_of(motion(f0, 1200) + noise.wind(120_000, RATE, np.random.default_rng(0), 1.5))
    assert verdict.f0_hz == (f0 and pytest.approx(f0, rel=0.05)) and "low-frequency-noise" in verdict.flags


@pytest.mark.parametrize(
    ("spoil", "flag"),
    [
        (lambda rows: rows * [[1], [0], [1]], "dead-channel"),
        (lambda rows: rows * [[1], [30], [1]], "bad-scale"),
        (lambda rows: rows * [[0.05], [1], [1]], "bad-scale"),
        (lambda rows: rows.clip(-2.5, 2.5), "clipped"),
        (lambda rows: rows[:, :10_000], "few-windows"),
        (lambda rows: rows[:, :6000], "few-cycles"),
    ],
)
def test_a_faulty_record_keeps_its_peak_but_is_not_good(spoil, flag):
    verdict = verdict_of(spoil(motion(2.0, 900)))
    assert verdict.f0_hz == pytest.approx(2, rel=0.1) and flag in verdict.flags and verdict.quality != "good"


@pytest.mark.parametrize(
    ("rows", "words"), [([0, 0, 2], "same samples"), ([0, 3, 3], "both horizontal"), ([3, 3, 3], "flat")]
)
def test_channels_that_cannot_give_a_ratio(rows, words):
    with pytest.raises(InputError, match=words):
        verdict_of(np.vstack([motion(), np.zeros(60_000)])[rows])


@pytest.mark.parametrize(
    ("centre", "height", "width", "flag"),
    [(2, 4, 1.0, "broad-peak"), (2, 1.9, 0.25, "weak-peak"), (19, 5, 0.25, "edge"), (30, 5, 0.25, "edge")],
)
def test_flags_on_the_shape(centre, height, width, flag):
    frequency = np.geomspace(0.1, 60, 400)
    verdict = verdict_of(Curve(frequency, 1 + (height - 1) * np.exp(-((np.log(frequency / centre) / width) ** 2))))
    assert flag in verdict.flags and verdict.quality != "good"
    assert verdict.f0_hz == (pytest.approx(centre, rel=0.002) if centre < 20 else None)


def test_methods_that_disagree_are_named():
    frequency = np.geomspace(0.1, 25, 500)  # a narrow low peak, which both linear smoothings wipe out
    hv = 1 + 6 * np.exp(-((np.log(frequency / 0.3) / 0.15) ** 2)) + 2.5 * np.exp(-((np.log(frequency / 6) / 0.3) ** 2))
    verdict = verdict_of(Curve(frequency, hv))
    assert verdict.f0_hz == pytest.approx(0.3, rel=0.01) and "lowpass 6" in verdict.flags["methods-disagree"]


def test_polarisation_has_its_direction_and_strength():
    vertical, along, across = motion(2.0, 1200) * [[1], [2], [1]]
    cosine, sine = np.cos(np.radians(125)), np.sin(np.radians(125))
    azimuth, strength = verdict_of(
        [vertical, cosine * along - sine * across, sine * along + cosine * across]
    ).polarisation
    assert azimuth == pytest.approx(125, abs=4) and strength == pytest.approx(2, rel=0.1)


def test_an_edit_overrules_the_picker_and_keeps_its_pick():
    measurement = measure(record(motion(2.0)), Settings())
    automatic = judge(measurement, Settings()).f0_hz
    picked, cleared, thinned = (
        judge(measurement, Settings(), edit).fields()
        for edit in (Edit(6.0), Edit(no_peak=True), Edit(dropped_s=(90.0,)))
    )
    assert (picked["f0"], picked["picked_by"], picked["f0_auto"]) == (6.0, "manual", automatic)
    assert (cleared["f0"], cleared["quality"], thinned["n_windows"]) == (None, "no-peak", 9)
