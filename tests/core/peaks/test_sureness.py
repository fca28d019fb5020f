"""Intervals, the kinds of curve without a peak, and stretches without ground motion. All synthetic."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import motion, record
from two_contrasts import FREQUENCY, bell

from hvmap.core.errors import InputError
from hvmap.core.formats.model import Curve
from hvmap.core.peaks.measurement import measure
from hvmap.core.peaks.verdict import Edit, judge
from hvmap.core.settings import Settings

PEAKS = st.lists(st.tuples(st.floats(0.25, 20), st.floats(0, 8), st.floats(0.03, 1)), max_size=6)


def judged(source, edit=None, **values):
    return judge(measure(source, Settings(**values)), Settings(**values), edit)


def curve(hv, scatter=0.25, windows=30):
    return Curve(FREQUENCY, hv, np.full(len(hv), scatter), windows)


def width(verdict):
    return verdict.interval_hz[1] / verdict.interval_hz[0]


@settings(max_examples=60)
@given(PEAKS, st.floats(0.05, 0.8))
def test_any_curve_s_verdict_is_consistent(peaks, scatter):
    verdict = judged(curve(np.ones(len(FREQUENCY)) + sum(a * bell(f, w) for f, a, w in peaks), scatter))
    row = verdict.fields()
    if row["f0"]:
        assert row["f0_lo"] < row["f0"] < row["f0_hi"] and "flat" not in verdict.flags and len(verdict.others) <= 3
        assert row["quality"] != "good" or width(verdict) <= 1.25
    else:
        assert row["f0_lo"] is None and (
            "flat" not in verdict.flags or all(a < 1 or w < 0.2 or f > 15 for f, a, w in peaks)
        )


def test_only_a_flat_curve_is_flat_ground():
    flat, windy = (judged(curve(hv)) for hv in (1 + 0.1 * bell(3, 0.5), np.hypot(1, (1.5 / FREQUENCY) ** 1.5)))
    assert flat.quality == windy.quality == "no-peak"
    assert "flat" in flat.flags and "flat" not in windy.flags and "cannot tell" in windy.reason


@pytest.mark.parametrize("height", [1.7, 1.85, 1.99])
@pytest.mark.parametrize("f0", [1.0, 3.0, 9.0])
def test_a_weak_smooth_hump_is_poor_with_its_frequency(f0, height):
    verdict = judged(curve(1 + (height - 1) * bell(f0, 0.45)))
    assert verdict.f0_hz == pytest.approx(f0, rel=0.02) and verdict.quality == "poor"


def test_the_interval_spans_a_rival_until_someone_decides():
    twins = curve(1 + 3 * bell(1.5, 0.3) + 3 * bell(8, 0.3))
    low, high = judged(twins).interval_hz
    assert low < 1.5 and high > 8 and judged(twins).quality != "good"
    for settled in (judged(twins, Edit(1.5)), judged(twins, prefer="lowest")):
        assert settled.interval_hz[0] < 1.5 < settled.interval_hz[1] < 2


def test_scatter_and_breadth_widen_the_interval():
    sharp, broad = 1 + 4 * bell(3, 0.25), 1 + 4 * bell(3, 0.7)
    assert width(judged(curve(sharp))) < width(judged(curve(broad))) < width(judged(curve(broad, 0.8, 8)))


def test_four_peaks_are_kept_and_the_deepest_among_them():
    row = judged(curve(0.8 + 2.2 * bell(0.5, 0.25) + sum(4.5 * bell(f, 0.22) for f in (1.3, 3, 7, 16)))).fields()
    found = [row[name] for name in ("f0", "f1", "f2", "f3")]
    assert all(found) and min(found) == pytest.approx(0.5, rel=0.03)


def test_a_ready_curve_s_needle_is_a_machine():
    verdict = judged(curve(1 + 2.5 * bell(4, 0.3) + 6 * bell(1.4, 0.04)))
    assert verdict.f0_hz == pytest.approx(4, rel=0.02) and "1.4" in verdict.flags["machine"]


@pytest.mark.parametrize("hiss", [0, 1, 5])
@pytest.mark.parametrize("dead", [slice(0, 90_000), slice(30_000, None), slice(20_000, 100_000)])
def test_the_live_part_of_a_record_decides(dead, hiss):
    counts = np.round(400 * motion(2.0, 1200))
    counts[:, dead] = np.round(np.random.default_rng(0).normal(0, hiss, counts[:, dead].shape))
    verdict = judged(record(counts))
    assert verdict.f0_hz == pytest.approx(2, rel=0.1) and "was left out" in verdict.fields()["message"]


def test_a_digitiser_alone_is_no_ground():
    with pytest.raises(InputError, match="no ground motion"):
        judged(record(np.round(np.random.default_rng(0).normal(0, 1.5, (3, 60_000)))))


def test_a_spike_or_a_low_hump_is_no_proof_of_stiff_ground():
    for hv in (1 + 5 * bell(3, 0.05), 0.45 + 1.1 * bell(3, 0.3)):
        assert "flat" not in judged(curve(hv)).flags


def test_a_vertical_of_weak_hiss_is_not_trusted():
    rows = motion(2.0, 900)
    rows[0] = 0.2 * rows[0].std() * np.random.default_rng(0).standard_normal(rows.shape[1])
    assert judged(record(rows)).quality == "poor"
