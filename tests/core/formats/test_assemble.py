import numpy as np
import pytest
import writers
from hypothesis import given
from hypothesis import strategies as st
from samples import motion, record
from writers import save, stream, trace

from hvmap.core.errors import InputError
from hvmap.core.formats.assemble import assemble
from hvmap.core.formats.model import Trace
from hvmap.core.formats.site import read_site
from hvmap.core.settings import Settings
from hvmap.core.spectra.plain import plain_curve
from hvmap.core.spectra.windows import lay_windows
from hvmap.core.workers.site import analyse_site


def test_components_that_start_apart_are_trimmed_to_their_common_span(counts, tmp_path):
    traces = [trace(counts[0], "HHZ"), trace(counts[1, 170:], "HHN", 1.7), trace(counts[2, :-50], "HHE")]
    (segment,) = read_site(save(traces, tmp_path / "a")).segments
    np.testing.assert_array_equal([segment.samples[name] for name in "ZNE"], counts[:, 170:-50])


def test_no_window_crosses_a_gap(counts, tmp_path):
    traces = [*stream(counts[:2]), trace(counts[2, :9000], "HHE"), trace(counts[2, 9200:], "HHE", 92)]
    assert lay_windows(read_site(save(traces, tmp_path / "a")), 60).offsets_s.tolist() == [0, 92, 152]


def test_gaps_in_win_and_in_a_time_column_are_seen(counts, tmp_path):
    (win,) = writers.win(counts, tmp_path, [*range(90), *range(92, 240)])
    (text,) = writers.columns_with_time(counts, tmp_path)
    lines = text.read_text().splitlines()
    text.write_text("\n".join(lines[:9001] + lines[9201:]))
    for path in (win, text):
        assert [len(part) for part in read_site(path, Settings(component_order="ZNE")).segments] == [9000, 14800]


@given(st.lists(st.tuples(st.integers(0, 900), st.integers(1, 400), st.sampled_from("ZNE")), max_size=12))
def test_any_pieces_give_exactly_the_times_that_all_components_cover(pieces):
    pieces = [*pieces, *((500, 20, name) for name in "ZNE")]
    traces = [Trace(name, np.arange(first, first + size), 100.0, first / 100, name) for first, size, name in pieces]
    covered = [{t for first, size, own in pieces if own == name for t in range(first, first + size)} for name in "ZNE"]
    found = assemble(traces, Settings())
    for name in "ZNE":
        assert np.concatenate([part.samples[name] for part in found.segments]).tolist() == sorted(
            set.intersection(*covered)
        )
    assert len(found.segments) == 1 + np.sum(np.diff(sorted(set.intersection(*covered))) > 1)


def test_two_recordings_of_one_time_are_not_mixed(counts, tmp_path):
    paths = [save(stream(rows), tmp_path / name) for rows, name in ((counts, "a"), (counts + 1, "b"))]
    with pytest.raises(InputError, match="two different"):
        read_site(paths)


def test_different_rates_are_brought_to_the_lowest(tmp_path):
    fast = motion(2.0, 300, rate=200.0)
    slow = np.fft.irfft(np.fft.rfft(fast)[:, :15001]) / 2
    found = read_site(save([trace(fast[0], "HHZ", rate=200.0), *stream(slow[1:], ("HHN", "HHE"))], tmp_path / "a"))
    settings = Settings(fmax=40)
    np.testing.assert_allclose(plain_curve(found, settings).hv, plain_curve(record(slow), settings).hv, rtol=0.01)


@pytest.mark.parametrize("names", ["BHZ BH1 BH2", "UD NS EW", "v n e", "Z Y X", "?HZ ?HN ?HE"])
def test_component_names_in_any_order(names, counts, tmp_path):
    (segment,) = read_site(save(stream(counts, names.split())[::-1], tmp_path / "a")).segments
    np.testing.assert_array_equal([segment.samples[name] for name in "ZNE"], counts)


def test_an_unknown_order_is_asked_for_and_then_used(counts, tmp_path):
    path = save(stream(counts, ("HH1", "HH2", "HH3")), tmp_path / "a")
    with pytest.raises(InputError, match="component_order"):
        read_site(path)
    np.testing.assert_array_equal(read_site(path, Settings(component_order="ENZ")).segments[0].samples["Z"], counts[2])


def test_of_two_sensors_the_user_chooses(counts, tmp_path):
    path = save(stream(counts) + stream(counts * 2, ("HNZ", "HNN", "HNE")), tmp_path / "a")
    with pytest.raises(InputError, match="use_channels"):
        read_site(path)
    np.testing.assert_array_equal(read_site(path, Settings(use_channels="HN?")).segments[0].samples["Z"], 2 * counts[0])


def test_a_turned_sensor_is_turned_back(counts, tmp_path):
    cosine, sine = np.cos(np.radians(30)), np.sin(np.radians(30))
    rows = counts * [[1], [2], [1]]
    turned = np.array([rows[0], cosine * rows[1] + sine * rows[2], cosine * rows[2] - sine * rows[1]])
    (path,) = writers.saf(turned, tmp_path, "%.3f", "NORTH_ROT = 30\n")
    np.testing.assert_allclose(plain_curve(read_site(path)).hv, plain_curve(record(rows)).hv, rtol=1e-3)
    assert abs((analyse_site(path).verdict.polarisation[0] + 90) % 180 - 90) < 8


@pytest.mark.parametrize("wild", [np.nan, np.inf, -3e38])
def test_a_wild_sample_is_a_gap(wild, counts, tmp_path):
    rows = counts.astype(np.float32)
    rows[1, 10_000] = wild
    assert [len(part) for part in read_site(save(stream(rows), tmp_path / "a")).segments] == [10_000, 13_999]
