import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import curve_text, field, read_rows, strata, write_curve

import hvmap as api
from hvmap.core.errors import InputError
from hvmap.core.feedback import Feedback
from hvmap.core.formats.miniseed import write_miniseed
from hvmap.core.ground.response import first_peak
from hvmap.core.inversion import model
from hvmap.core.inversion.anchor_tables import dispersion_from, measured_from
from hvmap.core.inversion.prior import site_prior
from hvmap.core.simulation.microtremor import Setup, Simulator
from hvmap.core.tables.read import read_table

TRUTH = strata(40)


@pytest.fixture
def curve(tmp_path):
    return write_curve(tmp_path / "site.txt", TRUTH)


def table(tmp_path, text):
    (path := tmp_path / "t.csv").write_text(text.replace("|", "\n"))
    return read_table(path)


def test_point_forces_on_known_layers_give_their_vs30(hvmap, tmp_path):
    record = Simulator(TRUTH, Setup(duration_s=300, radius_m=400, fmax_hz=16)).trial(1).record(0.5)
    write_miniseed(record, tmp_path / "a.mseed", "SYNTH")
    found = hvmap("invert", tmp_path / "a.mseed", "--depth", 40, "--json", "-o", tmp_path / "p.csv")
    assert found["vs30_lo"] < TRUTH.average_vs(30) < found["vs30_hi"] < 1.8 * found["vs30_lo"]
    assert found["vs_tt_lo"] < TRUTH.average_vs() < found["vs_tt_hi"] and found["site_class"] == "D"
    assert hvmap("response", tmp_path / "p.csv", "--json")["vs30"] == pytest.approx(found["vs30"], rel=0.03)


def test_the_anchor_alone_sets_the_scale(curve):
    by_depth, by_vs = api.invert(curve, depth=40), api.invert(curve, vs=2 * TRUTH.average_vs(), anchor_error=2)
    assert by_depth.vs30 == pytest.approx(TRUTH.average_vs(30), rel=0.08)
    assert (by_vs.fields["vs_tt"], by_vs.fields["depth"]) == pytest.approx((2 * TRUTH.average_vs(), 80), rel=0.08)
    assert np.std([np.log(one.depth_m) for one in by_depth.profiles]) == pytest.approx(0.03, rel=0.4)


def test_without_an_anchor_there_is_no_vs30_and_no_class(hvmap, curve, tmp_path):
    found = hvmap("invert", curve, "--json")
    assert found["vs30"] is found["site_class"] is None and "Bring a drilled depth" in hvmap.log
    hvmap("invert", curve, "-o", tmp_path / "p.png", status=1)
    by_law = hvmap("invert", curve, "--json", "--set", "depth_law=parolai")
    assert by_law["vs30_hi"] / by_law["vs30_lo"] > 3 and "uncalibrated" in by_law["message"]


def test_a_depth_that_cannot_go_with_the_peak_is_refused(curve):
    found = api.invert(curve, depth=2000)
    assert found.vs30 is None and "cannot belong to one contrast" in found.message


def test_a_curve_that_no_layers_give_is_flagged_and_a_flat_one_has_no_profile(tmp_path):
    frequency = np.geomspace(0.2, 25, 300)
    np.savetxt(tmp_path / "comb.txt", np.c_[frequency, 3 + 2.4 * np.sin(9 * np.log(frequency))])
    comb = api.invert(tmp_path / "comb.txt", depth=50, f0=1.2).fields
    assert "poor-fit" in comb["flags"] and "only its f0" in comb["inv_note"] and comb["vs30_hi"] > 1.7 * comb["vs30_lo"]
    (tmp_path / "flat.hv").write_text(curve_text(None))
    assert api.invert(tmp_path / "flat.hv", depth=50).vs30 is None


def test_a_low_curve_is_read_by_its_fall_where_a_depth_says_that_there_is_a_contrast(tmp_path):
    frequency, hv = np.loadtxt(write_curve(tmp_path / "c.txt", TRUTH)).T
    np.savetxt(tmp_path / "c.txt", np.c_[frequency, hv / hv.max()])
    found = api.invert(tmp_path / "c.txt", depth=40)
    assert found.fields["f0"] is None and "no sure peak" in found.message
    assert found.fields["vs30_lo"] < TRUTH.average_vs(30) < found.fields["vs30_hi"]


def test_wellington_fits_its_dispersion_within_the_scatter(hvmap, tmp_path):
    (record,), (waves,) = field("wellington/*STN11*"), field("dispersion/wellington-*.txt")
    hvmap("invert", record, "--dispersion", waves, "-o", tmp_path / "p.csv")
    frequency, slowness, factor = np.loadtxt(waves).T
    model = hvmap(
        "response", tmp_path / "p.csv", "--json", "--set", "fmin=2", "--set", "fmax=70", "--set", "n_frequencies=80"
    )
    misses = np.log(np.interp(frequency, model["frequency"], model["rayleigh"]) * slowness) / np.log(factor)
    assert abs(misses).max() < 1 and len(read_rows(tmp_path / "p.csv")) == 11


@given(st.lists(st.floats(-0.5, 0.5), min_size=11, max_size=11), st.floats(0.02, 1))
def test_a_model_s_figures_are_those_of_its_profile(departures, time):
    one = site_prior(time, 0)[0] + np.r_[departures, np.zeros(model.SIZE - 11)]
    profile, found = model.profile_of(one), model.quantities(one[None])
    assert (*found["vs30"], *found["vs_tt"]) == pytest.approx((profile.average_vs(30), profile.average_vs()))
    assert np.exp(model.log_resonance(one)) == pytest.approx(first_peak(profile, "within")[0], rel=0.02)


@pytest.mark.parametrize(
    "text",
    [
        "2 0.002 1.05|5 0.004 1.05|10 0.005 1.05",
        "10,200,9.76|5,250,12.2|2,500,24.4",
        "Period (s);Phase velocity (km/s);std|0,5;0,5;0,0244|0,2;0,25;0,0122|0,1;0,2;0,00976",
        "f (Hz),Vr (ft/s),error (%)|2,1640.42,4.88|5,820.21,4.88|10,656.17,4.88",
    ],
)
def test_a_dispersion_curve_in_its_usual_forms(text, tmp_path):
    found = dispersion_from(table(tmp_path, text), Feedback())
    assert np.r_[found.frequency_hz, found.velocity, found.error] == pytest.approx(
        [2, 5, 10, 500, 250, 200, *[0.0488] * 3], rel=1e-3
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("2 0.5|5 0.25|10 0.2", "km/s or s/km"),
        ("frequency,Love velocity|2,500|5,250|10,200", "no Rayleigh"),
        ("frequency,velocity|2,500|5,250|10,200|10.5,420", "row 5: the velocity jumps"),
        ("frequency,velocity|2,500|5,|10,200", "row 3"),
    ],
)
def test_a_doubtful_dispersion_curve_is_refused(text, words, tmp_path):
    with pytest.raises(InputError, match=words):
        dispersion_from(table(tmp_path, text), Feedback())


@pytest.mark.parametrize(
    "text",
    [
        "thickness,vs|8,150|32,300|,1200",
        "site,depth,vs|A,0,150|A,8,300|A,40,1200",
        "site,bottom (ft),Vs (m/s)|A,26.247,150|,131.23,300|,200,1200",
        "depth,vs|0,150|8,150|8,300|40,300|40,1200|50,1200",
    ],
)
def test_a_measured_profile_in_its_usual_forms(text, tmp_path):
    (found,) = measured_from(table(tmp_path, text), Feedback())
    assert [*found.thickness, *found.vs, found.rock_vs] == pytest.approx([8, 32, 150, 300, 1200], rel=1e-4)


def test_two_profiles_without_names_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"row 4.*column site"):
        measured_from(table(tmp_path, "depth,vs|5,150|20,300|4,160|25,280"), Feedback())


def test_anchors_that_contradict_each_other_give_no_vs30(curve):
    true = TRUTH.average_vs(None)
    assert api.invert(curve, depth=40, vs=1.1 * true).vs30 == pytest.approx(237, rel=0.12)
    found = api.invert(curve, depth=40, vs=2 * true)
    assert found.vs30 is found.site_class is None and "times as fast as by the drilled depth" in found.message


@pytest.mark.parametrize(
    "text",
    [
        "Top (m),vs\n1.5,120\n6,200\n30,1000",
        "from,to,vs\n0,6,120\n6,30,200\n30,inf,1000",
        "thickness,vs\n6,120\n24,200\n∞,1000",
    ],
)
def test_a_title_tells_tops_from_bottoms(text, tmp_path):
    (tmp_path / "p.csv").write_text(text, encoding="utf-8")
    (found,) = measured_from(read_table(tmp_path / "p.csv"), Feedback())
    assert found.vs30 == pytest.approx(30 / (6 / 120 + 24 / 200)) and found.rock_vs == 1000
