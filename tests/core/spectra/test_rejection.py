import numpy as np
import pytest
from samples import motion, peers, record

from hvmap.core.formats.model import Curve
from hvmap.core.peaks.maxima import local_maxima
from hvmap.core.peaks.measurement import measure
from hvmap.core.peaks.sesame import sesame_criteria
from hvmap.core.settings import Settings
from hvmap.core.spectra.rejection import reject_in_frequency

FREQUENCY = np.geomspace(0.1, 20, 200)


def window_curves(case):
    peaks, heights = (np.array(case[name])[:, None] for name in ("peaks", "heights"))
    return np.log(1 + heights * np.exp(-((np.log(FREQUENCY / peaks) / 0.3) ** 2)))


@pytest.mark.parametrize(("method", "burst"), [("auto", "transient"), ("sta-lta", "sta-lta")])
def test_each_spoilt_window_is_rejected_for_its_own_reason(method, burst):
    rows = motion(seconds=1200)
    rows[0, 12_500:12_800] = 7
    rows[1, 31_000:31_100] *= 25
    rows[2, 45_000:45_040] = 40
    reasons = measure(record(rows), Settings(rejection=method)).windows.reasons
    assert {index: reason for index, reason in enumerate(reasons) if reason} == {2: "dead", 5: burst, 7: "clipped"}


def test_none_rejects_nothing_and_auto_drops_a_steadily_loud_window():
    rows = motion(seconds=1200)
    rows[:, 18_000:24_000] *= 4
    assert not any(measure(record(rows), Settings(rejection="none")).windows.reasons)
    assert measure(record(rows), Settings()).windows.reasons[2:5] == ("", "loud", "")


def test_frequency_rejection_drops_a_window_with_another_peak():
    rows = motion(2.0, 1200)
    rows[:, :6000] = motion(6.0, 60)
    assert measure(record(rows), Settings(rejection="frequency")).windows.reasons[0] == "frequency"


@pytest.mark.parametrize("case", peers()["cox_and_sesame"])
def test_cox_and_sesame_agree_with_hvsrpy(case):
    rows = window_curves(case)
    assert reject_in_frequency(FREQUENCY, rows, 0.1, 20).tolist() == [bool(kept) for kept in case["kept"]]
    curve = Curve(FREQUENCY, np.exp(rows.mean(axis=0)), rows.std(axis=0, ddof=1), 30, 20.0)
    f0 = FREQUENCY[max(local_maxima(curve.hv), key=curve.hv.__getitem__)]
    assert [int(criterion.passed) for criterion in sesame_criteria(curve, f0, case["f0_std"])] == case["sesame"]
