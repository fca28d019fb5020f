import pytest
from hypothesis import given
from hypothesis import strategies as st

from hvmap.core.errors import InputError, SettingError
from hvmap.core.fields import FIELDS
from hvmap.core.files import safe_names
from hvmap.core.settings import SPECS, Settings, read_settings


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"windowlength": 5}, "Did you mean window_length"),
        ({"taper": "nan"}, "from 0 to 1"),
        ({"n_frequencies": 100.5}, "whole number"),
        ({"picker": "best"}, "auto, lowpass"),
        ({"peak_fmin": 30}, "below peak_fmax"),
        ({"smoothing": "parzen", "bandwidth": 40}, "in Hz"),
        ({"depth_law": "power", "depth_a": 90}, "needs depth_a and depth_b"),
        ({"depth_a": 90, "depth_b": -1.5}, "no effect"),
        ({"depth_law": "power", "depth_a": 90, "depth_b": 1.5}, "depth_b"),
    ],
)
def test_a_wrong_setting_is_named(values, words):
    with pytest.raises(SettingError, match=words):
        Settings().updated(values)


def test_both_kinds_of_settings_file_are_read(tmp_path):
    settings = Settings(window_length=40, notch=True, component_order="ZNE")
    (tmp_path / "a.json").write_text(settings.to_json(), encoding="utf-16")
    (tmp_path / "b.txt").write_text("# mine\nwindow_length = 40,0\nnotch=yes\n\ncomponent_order = 'ZNE'\n")
    assert [Settings().updated(read_settings(tmp_path / name)) for name in ("a.json", "b.txt")] == [settings] * 2


def test_settings_of_a_later_format_are_refused(tmp_path):
    (tmp_path / "a.json").write_text('{"format": 99}')
    with pytest.raises(InputError, match=r"a\.json.*newer"):
        read_settings(tmp_path / "a.json")


@given(st.sampled_from(sorted(SPECS)), st.one_of(st.text(max_size=6), st.floats(), st.integers()))
def test_any_value_is_refused_or_survives_saving(name, value):
    try:
        settings = Settings().updated({name: value})
    except SettingError as error:
        assert name in str(error) or "bandwidth" in str(error)
    else:
        assert Settings(**vars(settings)) == settings


def test_field_names_fit_a_shapefile():
    assert max(map(len, FIELDS)) <= 10


@given(st.lists(st.text(max_size=8), max_size=8))
def test_safe_names_differ_and_stay_in_their_folder(names):
    safe = safe_names(names)
    assert len({name.lower() for name in safe}) == len(names)
    assert not any(set(name) & set('/\\:*?"<>|\0') or name.startswith(".") for name in safe)
