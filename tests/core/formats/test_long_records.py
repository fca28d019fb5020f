"""A long record is streamed, and must give what it gives in memory."""

import numpy as np
import pytest
import writers
from hypothesis import given
from hypothesis import strategies as st
from samples import motion

from hvmap.core.formats import long_records, site, spool
from hvmap.core.formats.spool import Spool, Spooled, changed, joined
from hvmap.core.settings import Settings
from hvmap.core.storage.codec import encode
from hvmap.core.workers.site import analyse_site

ROWS = np.round(200 * motion(2.0, 900)).astype(np.int32)
ENDS = st.one_of(st.none(), st.integers(-70, 70))


@given(st.lists(st.integers(1, 20), min_size=1, max_size=4), ENDS, ENDS, st.integers(1, 7))
def test_spooled_samples_slice_like_an_array(sizes, first, last, step):
    place, parts = Spool(), [np.random.default_rng(size).normal(size=size) for size in sizes]
    whole, kept = np.concatenate(parts), joined([place.kept(part) for part in parts])
    np.testing.assert_array_equal(np.asarray(kept[first:last:step]), whole[first:last:step])
    np.testing.assert_array_equal(np.asarray(changed(kept, np.negative)), -whole)
    assert (kept[-1], *(kept * 2)) == (whole[-1], *(whole * 2))


def _with_gap_and_repeat(folder):
    parts = [(ROWS[:, :40_000], 0.0), (ROWS[:, 39_000:60_000], 390.0), (ROWS[:, 61_000:], 610.0)]
    traces = [trace for rows, start in parts for trace in writers.stream(rows, start=start)]
    return [writers.save(traces, folder / "a.mseed", reclen=512)]


def _with_a_drifting_clock(folder):
    starts = range(0, ROWS.shape[1], 300)
    traces = [t for at in starts for t in writers.stream(ROWS[:, at : at + 300], start=at / 100 * (1 + 1.5e-5))]
    return [writers.save(traces, folder / "a.mseed", reclen=512)]


def _in_three_files(folder):
    thirds = enumerate(np.split(ROWS, 3, axis=1))
    return [writers.save(writers.stream(rows, start=300.0 * n), folder / f"{n}.mseed") for n, rows in thirds]


def _damaged(folder):
    path = writers.save(writers.stream(ROWS), folder / "a.mseed", reclen=512)
    data = bytearray(path.read_bytes())
    data[200 * 512 : 203 * 512] = b"x" * 1536
    path.write_bytes(data[:-100])
    return [path]


@pytest.mark.parametrize(
    ("write", "settings"),
    [
        (_with_gap_and_repeat, {}),
        (_with_a_drifting_clock, {"overlap": 50}),
        (_in_three_files, {"trim_start": "100", "bandpass_low": 0.3}),
        (_damaged, {}),
        (lambda folder: writers.sac(ROWS, folder), {"sensor_azimuth": 30}),
        (lambda folder: writers.saf(ROWS, folder), {}),
    ],
)
def test_streaming_changes_no_result(write, settings, tmp_path, monkeypatch):
    paths, settings = write(tmp_path), Settings(**settings)
    expected = analyse_site(paths, settings)
    for module, name, value in (
        (site, "_LONG_BYTES", 0),
        (long_records, "_PIECE_BYTES", 30_000),
        (long_records, "HEAD_BYTES", 9000),
    ):
        monkeypatch.setattr(module, name, value)
    files = site.load_files(paths, streamed=True)
    assert isinstance(site.decode_site(files, settings).segments[0].samples["Z"], Spooled)
    assert site.fingerprint(files) == site.fingerprint(site.load_files(paths))
    assert encode(analyse_site(paths, settings).measurement) == encode(expected.measurement)


def test_a_full_temporary_folder_is_named(monkeypatch):
    class Full:
        seek = close = lambda *_: 0

        def write(self, _):
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(spool.tempfile, "TemporaryFile", Full)
    with pytest.raises(spool.OutputError, match=r"needs room in .*No space"):
        Spool().kept(np.zeros(3))


def test_a_long_stretch_of_rejected_windows_is_named(tmp_path):
    rows = np.round(200 * motion(2.0, 3000) * np.where(np.arange(300_000) < 210_000, 1, 5)).astype(np.int32)
    message = analyse_site(writers.miniseed(rows, tmp_path)).verdict.fields()["message"]
    assert "Every window from 35 to 50 min was rejected" in message
