import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

from hvmap.core.errors import InputError
from hvmap.core.inversion.classes import named_scheme, period_draws, scheme_from
from hvmap.core.inversion.ensemble import normal_draws
from hvmap.core.settings import SPECS
from hvmap.core.tables.read import read_table


def class_of(name, vs30, vs_eq, h800, t0):
    scheme, values = named_scheme(name), {"vs30": vs30, "vs_eq": vs_eq, "h800": h800, "t0": t0}
    return scheme.fields(scheme.probabilities({key: np.array([value]) for key, value in values.items()}))["site_class"]


@pytest.mark.parametrize(
    ("ground", "classes"),
    [
        ((1600, 1600, 0, 0.05), "A A A SA A I I"),
        ((950, 300, 4, 0.16), "B A E SB B I I"),
        ((755, 755, 35, 0.25), "C B B SB B II II"),
        ((420, 250, 15, 0.24), "C E E SC C II II"),
        ((355, 320, 25, 0.45), "D C E SC D III II"),
        ((250, 250, 100, 1.3), "D C C SD E IV III"),
        ((178, 178, 40, 0.9), "E D D SD E IV III"),
        ((95, 95, 60, 2), "E D none SE E IV III"),
    ],
)
def test_the_schemes(ground, classes):
    assert [class_of(name, *ground) for name in SPECS["site_classes"].choices] == classes.split()


@given(st.floats(1, 10), st.floats(0.02, 0.4))
def test_a_class_s_probability_is_that_of_the_interval(f0, error):
    draws = period_draws(f0, tuple(f0 * np.exp([-1.96 * error, 1.96 * error])), normal_draws(0)[:, -1])
    below = ndtr(np.log(np.array([0.2, 0.6]) * f0) / error)
    assert named_scheme("japan").probabilities(draws) == pytest.approx([*np.diff(np.r_[0, below, 1]), 0], abs=0.03)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("A,vs40 > 3", "row 2: 'vs40' is none of"),
        ("A,vs30 > 800 ft/s", "give no unit"),
        ("A,vs30 > 800 or t0 < 1", "Join conditions"),
        ("A,vs30 > 800\nB,otherwise\nC,vs30 > 1", "row 4 can never hold"),
        ("A,vs30 > 800\nB,", "row 3 needs"),
        ("A,vs30 > 1.500", "thousands mark"),
    ],
)
def test_a_rule_that_is_not_understood_is_refused(rows, words, tmp_path):
    (tmp_path / "own.csv").write_text(f"class,rule\n{rows}\n")
    with pytest.raises(InputError, match=words):
        scheme_from(read_table(tmp_path / "own.csv"))


def test_a_rule_may_be_a_range(tmp_path):
    (tmp_path / "own.csv").write_text("class,rule\nB,360 < Vs30 <= 800\n")
    assert scheme_from(read_table(tmp_path / "own.csv")).rules == (("B", (("vs30", ">", 360), ("vs30", "<=", 800))),)
