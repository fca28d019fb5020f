import gzip
import pickle
import zipfile

import numpy as np
import obspy
import pytest
import writers
from samples import curve_text, field, record

from hvmap.core.errors import InputError
from hvmap.core.formats.detect import read_content
from hvmap.core.formats.model import Position
from hvmap.core.formats.site import read_site
from hvmap.core.settings import Settings
from hvmap.core.spectra.plain import plain_curve
from hvmap.core.workers.site import analyse_site

ORDER = Settings(component_order="ZNE")


@pytest.mark.parametrize("write", writers.FORMATS)
def test_one_signal_gives_one_curve_in_every_format(write, counts, tmp_path):
    paths = [path.rename(path.with_name(f"{index}.bin")) for index, path in enumerate(write(counts, tmp_path))]
    found = read_site(paths[::-1], ORDER if write is writers.win else Settings())
    assert found.rate_hz == 100 and not found.damage
    np.testing.assert_allclose(plain_curve(found).hv, plain_curve(record(counts)).hv, rtol=1e-4)
    assert np.corrcoef(found.segments[0].samples["N"], counts[1])[0, 1] > 0.99999


def test_archives_are_unpacked_and_their_other_files_passed_over(counts, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("notes.txt", "Windy day")
        for path in writers.sac(counts, tmp_path):
            archive.writestr(f"../{path.name}.gz", gzip.compress(path.read_bytes()))
    np.testing.assert_array_equal(read_site(tmp_path / "a.zip").segments[0].samples["E"], counts[2])


def test_an_archive_that_grows_too_far_is_refused(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(bytes(80 * 1024**2), 6))
    with pytest.raises(InputError, match=r"a\.gz.*limit"):
        read_site(tmp_path / "a.gz")


@pytest.mark.parametrize(
    "pattern", ["formats/win/*", "formats/seg2/*401000*", "mexico/*A.z.sac", "formats/kiknet/*NS2"]
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_our_own_decoders_agree_with_obspy(pattern):
    for path in field(pattern):
        ours = read_content(path.name, path.read_bytes(), Settings())
        channels = dict.fromkeys(trace.channel for trace in ours)
        assert len(channels) == len(obspy.read(path))
    if "win" in path.parts:
        pytest.importorskip("obspy", "1.4", "ObsPy 1.3 gives other samples for this file than later releases do")
    for channel, theirs in zip(channels, obspy.read(path)):
        pieces = [trace for trace in ours if trace.channel == channel]
        gain = theirs.stats.calib * (100 if "kiknet" in pattern else 1)  # ObsPy has m/s², and UTC
        np.testing.assert_allclose(np.concatenate([piece.samples for piece in pieces]), theirs.data * gain, rtol=1e-6)
        assert pieces[0].start_s == theirs.stats.starttime.timestamp + 9 * 3600 * ("kiknet" in pattern)


def test_big_endian_sac_holds_the_same_signal_as_its_miniseed():
    sac, mseed = (plain_curve(read_site(field(p))) for p in ("formats/sac-big-endian/*", "geopsy-reference/*C50.mini*"))
    np.testing.assert_allclose(sac.hv, mseed.hv, rtol=1e-5)


def test_positions_come_from_headers_and_zero_means_none():
    tromino = read_site(field("formats/tromino/*")).position
    assert (tromino.latitude, tromino.longitude) == pytest.approx((-(28 + 13.5111 / 60), 153 + 15.6937 / 60))
    assert read_site(field("formats/seg2/*.seg2")).position == Position(107.082827, -6.835407)
    assert read_site(field("formats/cityshark/*202")).position is None


def test_touching_fixed_width_fields_are_split():
    found = read_site(field("formats/text/AE*"), Settings(sampling_rate=100, component_order="NVE"))
    assert [found.segments[0].samples[name][6598] for name in "NZE"] == [2.59853, -21.41306, -100.15181]


TABLE_FOLDERS = ("tables", "brussels-region", "data", "diffuse-field", "dispersion")
NEEDS = {
    "453016990": "only a vertical",
    "st002": "only a vertical|dead or absent",
    "AE02": "sampling_rate and component_order",
    "100303": "only two channels",
    "1070533011": "component_order",
    "25112618": "only one channel",
    ".log": "Geopsy log",
    "20251003_160000": "no ground motion",
}


def test_every_field_file_gives_a_result_or_names_the_cause():
    for path in (path for path in field("**/*") if path.is_file()):
        expected = next((words for part, words in NEEDS.items() if part in path.name), None)
        try:
            message = analyse_site(path).verdict.fields()["message"]
        except InputError as error:
            message = str(error)
            is_table = path.parent.name in TABLE_FOLDERS or path.name.startswith(("sites", "HVSR_d", "nz_"))
            assert path.name in message
            assert expected or is_table or "only a vertical" in message, message
        assert not expected or any(words in message for words in expected.split("|")), message


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.trc", bytes(range(256)) * 20, "Grilla"),
        ("a.mseed", b"", "empty"),
        ("a.mseed", pickle.dumps(obspy.Stream(), 2), "not a known record"),
        ("a.saf", b"SESAME ASCII data format (saf) v. 1\n####\n" + b"1 2 3\n" * 900, "sampling_rate"),
        (
            "a.saf",
            b"SESAME ASCII data format\nSAMP_FREQ = 50\n" + b"1 2 3\n" * 9 + b"1 x 3\n" + b"1 2 3\n" * 900,
            "line 12",
        ),
        ("a.hv", (curve_text(2) + curve_text(3)).encode(), "several curves"),
    ],
)
def test_the_error_is_that_of_the_file_s_own_format(name, content, words, tmp_path):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name}.*{words}"):
        read_site(tmp_path / name)


def test_a_url_is_not_fetched():
    with pytest.raises(InputError, match="URL"):
        analyse_site("https://example.invalid/a.mseed")


@pytest.mark.parametrize(
    ("text", "scatter"),
    [
        ("Period (s);HVSR\n" + "".join(f"{1 / f:.5f};{f + 1}\n".replace(".", ",") for f in range(1, 21)), None),
        ("".join(f"{f} {f + 1} {(f + 1) / 2} {(f + 1) * 2}\n" for f in range(1, 21)), np.log(2)),
        (
            "# frequency (Hz),hvsr curve 1,mean curve (lognormal),mean curve std (lognormal)\n"
            + "".join(f"{f},9,{f + 1},0.3\n" for f in range(1, 21)),
            0.3,
        ),
        (
            '"","freq_Hz","HVSR mean","HVSR sd"\n'
            + "".join(f'"{f + 7}",{f},{f + 1},{(f + 1) / 10}\n' for f in range(1, 21)),
            0.09975,
        ),
    ],
)
def test_ready_curves_in_other_layouts(text, scatter, tmp_path):
    (tmp_path / "a.txt").write_text(text)
    curve = read_site(tmp_path / "a.txt")
    np.testing.assert_allclose([curve.frequency_hz, curve.hv], [range(1, 21), range(2, 22)], rtol=1e-3)
    assert curve.log_std is None if scatter is None else curve.log_std == pytest.approx(scatter, rel=1e-3)


def test_a_header_s_f0_is_that_of_the_mean_curve():
    curve = read_site(field("formats/cityshark/*.hv"))
    assert (curve.header["f0"], curve.n_windows, curve.frequency_hz[-1]) == (0.843295, 35, 47.4818)


def test_remarks_spreadsheet_errors_and_full_width_digits_shift_no_sample(counts, tmp_path):
    lines = [f"{index / 100},{z},{n},{e},calm" for index, (z, n, e) in enumerate(counts.T)]
    lines[1] = lines[1].replace("0.01", "０．０１")
    lines[5000] = "#VALUE!" + lines[5000].removeprefix("50.0")
    (tmp_path / "a.csv").write_text("\n".join(["time,Z,N,E,remark", *lines]), encoding="utf-8")
    found = read_site(tmp_path / "a.csv")
    assert found.rate_hz == 100
    np.testing.assert_array_equal(found.segments[0].samples["E"], counts[2])


def test_points_that_mark_thousands_are_not_read_as_decimals(tmp_path):
    rows, path = np.random.default_rng(0).normal(0, 600, (3000, 3)).round(), tmp_path / "a.csv"
    path.write_text("Z;N;E\n" + "\n".join(";".join(f"{v:,.0f}".replace(",", ".") for v in row) for row in rows))
    with pytest.raises(InputError, match="thousands"):
        read_site(path, Settings(sampling_rate=100))
    np.savetxt(path, 50 + rows / 1000, "%.3f", ";", header="Z;N;E", comments="")
    samples = read_site(path, Settings(sampling_rate=100)).segments[0].samples
    np.testing.assert_allclose(samples["Z"], 50 + rows[:, 0] / 1000, rtol=1e-6)
