"""Picks and their intervals on field data, with default settings."""

import numpy as np
import pytest
from published import DAILY, FERRARA, FERRARA_HZ, REFERENCES, SESAME, UNPLUGGED_HZ, agrees, halves
from samples import field

from hvmap.core.errors import InputError
from hvmap.core.formats.site import read_site
from hvmap.core.peaks.measurement import measure
from hvmap.core.peaks.verdict import judge
from hvmap.core.settings import Settings
from hvmap.core.workers.site import analyse_site


def verdict_of(pattern):
    return analyse_site(field(pattern)).verdict


def verdicts(pattern):
    return [analyse_site(path).verdict for path in field(pattern)]


def holding(found, frequency):
    return np.mean([one.interval_hz[0] <= frequency <= one.interval_hz[1] for one in found if one.f0_hz])


@pytest.mark.parametrize(("pattern", "f0"), REFERENCES.items())
def test_field_records_need_no_search_range(pattern, f0):
    verdict = verdict_of(pattern)
    assert verdict.f0_hz == pytest.approx(f0, rel=0.1) and verdict.quality in ("good", "fair")
    assert verdict.quality != "good" or verdict.interval_hz[1] / verdict.interval_hz[0] <= 1.25


def test_the_plain_maximum_is_fooled_where_auto_is_not():
    verdict = analyse_site(field("chicago/*11.*"), Settings(picker="maximum")).verdict
    assert verdict.f0_hz < 0.5 and verdict.quality == "poor" and "low-frequency-noise" in verdict.flags


def test_mexico_b_has_no_peak():
    assert verdict_of("mexico/*staB*").quality == "no-peak"


def test_an_unplugged_sensor_leaves_its_live_minutes_or_fails():
    partly = verdict_of("unplugged/*140000*")
    assert partly.f0_hz == pytest.approx(UNPLUGGED_HZ, rel=0.1) and "to 60 min" in partly.fields()["message"]
    with pytest.raises(InputError, match="no ground motion"):
        verdict_of("unplugged/*160000*")


def test_the_sesame_examples():
    found = {name: verdict_of(f"sesame/{name}.hv") for name in SESAME}
    wrong = [one for name, one in found.items() if not agrees(one.f0_hz, one.quality, SESAME[name])]
    assert len(wrong) <= 1 and all(one.quality != "good" for one in wrong)
    assert [name for name, one in found.items() if "flat" in one.flags] == ["ABM", "ROC"]
    assert "machine" in found["TAR"].flags and found["PT50"].f0_hz < 1


@pytest.mark.parametrize("pattern", FERRARA)
def test_ferrara_s_spikes_are_not_the_ground(pattern):
    verdict = verdict_of(pattern)
    assert verdict.f0_hz != pytest.approx(0.42, rel=0.1) and "flat" not in verdict.flags
    assert verdict.quality != "good" or agrees(verdict.f0_hz, verdict.quality, FERRARA_HZ)


@pytest.mark.parametrize(("station", "median"), DAILY.items())
def test_a_fixed_station_s_intervals_hold_its_median(station, median):
    found = verdicts(f"daily/{station}/*")
    assert holding(found, median) >= 0.9 and np.mean([bool(one.f0_hz) for one in found]) >= 0.9


def test_wellington_s_weak_peaks_have_intervals_that_hold_the_array_s_median():
    found = verdicts("wellington/*.miniseed")
    assert holding(found, np.median([one.f0_hz for one in found if one.f0_hz])) >= 0.9
    assert all(one.flags and one.quality != "good" for one in found)


def test_the_halves_of_a_record_overlap():
    overlaps = []
    for pattern in REFERENCES:
        a, b = (judge(measure(half, Settings()), Settings()).interval_hz for half in halves(read_site(field(pattern))))
        overlaps.append(bool(a and b and a[0] <= b[1] and b[0] <= a[1]))
    assert np.mean(overlaps) >= 0.9
