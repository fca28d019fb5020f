"""Records and curves whose headers say more, or other, than the plainest. Synthetic, but for ObsPy's samples."""

from pathlib import Path

import numpy as np
import obspy
import pytest
import writers
from samples import by_site, curve_text

from hvmap.core.errors import InputError
from hvmap.core.formats import miniseed
from hvmap.core.formats.site import load_files, read_contents, read_site
from hvmap.core.settings import Settings
from hvmap.core.tables.folder import sites_from_folder
from hvmap.core.workers.site import analyse_site

OBSPY = Path(obspy.__file__).parent / "io"


def rows_of(paths, **values):
    record = read_site(paths, Settings(**values))
    return np.array([record.segments[0].samples[name] for name in "ZNE"])


def text(folder, header, rows):
    np.savetxt(folder / "a.txt", rows.T, "%.9g", ",", header=header, comments="", encoding="utf-8")
    return folder / "a.txt"


def station_xml(path, channels):
    body = "".join(
        f'<Channel code="{code}" locationCode="" startDate="1960-01-01T00:00:00"><Latitude>45.5</Latitude>'
        f"<Longitude>9.25</Longitude><Azimuth>{azimuth}</Azimuth><Dip>{dip}</Dip>"
        f"<Response><InstrumentSensitivity><Value>{gain}</Value>"
        "<InputUnits><Name>M/S</Name></InputUnits></InstrumentSensitivity></Response></Channel>"
        for code, azimuth, dip, gain in channels
    )
    root = 'FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1"'
    path.write_text(f'<{root}><Network><Station code="A1">{body}</Station></Network></FDSNStationXML>')
    return path


@pytest.mark.parametrize(
    "header",
    ["Sampling rate: 10 ms", "dt (ms) = 10", "Sample rate = 0.1 kHz", "Sampling rate: 100 samples/s", "采样率: 100Hz",
     "# fs = 50\nfs = 100", "Sampling interval: 10000 us", "Frecuencia de muestreo: 100"],
)  # fmt: skip
def test_a_rate_in_any_unit(header, counts, tmp_path):
    assert read_site(text(tmp_path, f"{header}\nZ,N,E", counts)).rate_hz == pytest.approx(100)


def test_rates_that_are_not_understood_or_disagree(counts, tmp_path):
    with pytest.raises(InputError, match=r"ticks.*sampling_rate"):
        read_site(text(tmp_path, "Sampling rate: 10 ticks\nZ,N,E", counts))
    timed = np.vstack([np.arange(counts.shape[1]) / 6000, counts])
    assert read_site(text(tmp_path, "Time (min),Z,N,E", timed)).rate_hz == pytest.approx(100)
    with pytest.raises(InputError, match=r"50 Hz.*100 Hz"):
        read_site(text(tmp_path, "fs = 50\nTime (min),Z,N,E", timed))


def test_a_saf_comment_is_no_header(counts, tmp_path):
    (path,) = writers.saf(counts, tmp_path)
    path.write_text(path.read_text().replace("SAMP_FREQ", "# SAMP_FREQ = 25\nSAMP_FREQ"))
    assert read_site(path).rate_hz == 100


def test_columns_in_different_units(counts, tmp_path):
    path = text(tmp_path, "fs=100\nZ (m/s),N (mm/s),E (mm/s)", counts / np.array([[1000], [1], [1]]))
    np.testing.assert_allclose(rows_of(path), counts, atol=1e-5)
    with pytest.raises(InputError, match="mix velocity"):
        read_site(text(tmp_path, "fs=100\nZ (mm/s),N (gal),E (gal)", counts))


def test_a_setting_beats_a_header_and_says_so(counts, tmp_path):
    path = writers.save(writers.stream(counts[[1, 2, 0]], rate=50.0), tmp_path / "a.ms")
    record = read_site(path, Settings(component_order="NEZ", sampling_rate=100))
    assert record.rate_hz == 100 and sum("overrules the file" in note for note in record.notes) == 2
    np.testing.assert_array_equal(record.segments[0].samples["Z"], counts[0])
    assert "not used" in read_site(path, Settings(component_order="ZN")).notes[0]
    (tmp_path / "a.hv").write_text(curve_text(2))
    assert "not use window_length" in analyse_site(tmp_path / "a.hv", Settings(window_length=30)).verdict.notes[0]


@pytest.mark.parametrize("order", ["ZNE", "ENZ"])
def test_an_order_that_describes_named_channels_changes_nothing(order, counts, tmp_path):
    path = writers.save(writers.stream(counts[::-1], ("HHE", "HHN", "HHZ")), tmp_path / "a.ms")
    np.testing.assert_array_equal(rows_of(path, component_order=order), counts)


def test_numbered_channels_count_by_number(counts, tmp_path):
    path = writers.save(writers.stream(counts[[2, 0, 1]], ("EH3", "EH1", "EH2")), tmp_path / "a.ms")
    np.testing.assert_array_equal(rows_of(path, component_order="ZNE"), counts)
    assert "Z = A1.EH1" in read_site(path, Settings(component_order="ZNE")).notes[0]


@pytest.mark.parametrize(
    ("vertical", "words"),
    [({"station": "B2", "channel": "HHZ"}, "stations"), ({"channel": "HNZ"}, "mix"), ({"channel": "EHZ"}, "sensors")],
)
def test_components_of_two_sensors_are_refused(vertical, words, counts, tmp_path):
    path = writers.save([writers.trace(counts[0], **vertical), *writers.stream(counts)[1:]], tmp_path / "a.ms")
    with pytest.raises(InputError, match=f"{words}.*use_channels"):
        read_site(path)
    if words != "mix":
        assert "unequal-channels" in analyse_site(path, Settings(use_channels="*")).verdict.flags


def test_gains_are_flagged_or_corrected(counts, tmp_path):
    traces = writers.stream(counts * np.array([[1], [2], [2]], np.int32))
    for trace, gain in zip(traces, (4e8, 8e8, 8e8)):
        trace.stats.calib = gain
    paths = [writers.save([trace], tmp_path / f"{number}.sac", "SAC") for number, trace in enumerate(traces)]
    verdict = analyse_site(paths).verdict
    assert "unequal-channels" in verdict.flags and verdict.quality != "good"
    xml = station_xml(tmp_path / "s.xml", [("HHZ", 0, -90, 4e8), ("HHN", 0, 0, 8e8), ("HHE", 90, 0, 8e8)])
    np.testing.assert_allclose(rows_of([*paths, xml]), 2 * counts)


def test_oblique_axes_are_rotated_or_refused(counts, hvmap, tmp_path):
    up, azimuths = np.arcsin(3**-0.5), np.radians([90, 330, 210])
    axes = np.c_[[np.sin(up)] * 3, np.cos(up) * np.cos(azimuths), np.cos(up) * np.sin(azimuths)]
    path = writers.save(writers.stream(axes @ counts, ("HHU", "HHV", "HHW")), tmp_path / "a.ms")
    with pytest.raises(InputError, match="Rotate"):
        read_site(path, Settings(component_order="ZNE"))
    channels = [(f"HH{name}", np.degrees(azimuth), -np.degrees(up), 1e9) for name, azimuth in zip("UVW", azimuths)]
    np.testing.assert_allclose(rows_of([path, station_xml(tmp_path / "s.xml", channels)]), counts, atol=1)
    (site,) = hvmap("check", tmp_path, "--json")["sites"]
    assert site["usable"] and (site["x"], site["y"], site["length_s"]) == (9.25, 45.5, 240)


@pytest.mark.parametrize("with_pymseed", [True, False])
def test_one_bad_record_is_a_gap(with_pymseed, counts, tmp_path, monkeypatch):
    if not with_pymseed:
        monkeypatch.setattr(miniseed, "_pymseed", lambda: None)
    path = writers.save(writers.stream(counts), tmp_path / "a.ms", encoding="STEIM2", reclen=512)
    data = bytearray(path.read_bytes())
    data[5120 + 128 : 5120 + 512] = b"\x2a\xaa\xaa\xaa".ljust(64, b"\0") * 6
    path.write_bytes(data)
    record = read_site(path)
    assert len(record.segments) == 2 and 230 < record.duration_s < 240 and "512 bytes" in record.damage[0]


def test_miniseed_3(counts, tmp_path):
    traces = pytest.importorskip("pymseed").MS3TraceList()
    for name, row in zip("ZNE", counts):
        traces.add_data(f"FDSN:XX_A1__H_H_{name}", row, "i", 100.0, starttime_str="2024-05-04T10:00:00Z")
    traces.to_file(str(tmp_path / "a.ms3"), format_version=3)
    np.testing.assert_array_equal(rows_of(tmp_path / "a.ms3"), counts)
    data = bytearray((tmp_path / "a.ms3").read_bytes())
    data[6000] ^= 1
    (tmp_path / "a.ms3").write_bytes(data)
    assert read_site(tmp_path / "a.ms3").damage


@pytest.mark.parametrize(
    ("folder", "name"),
    [("seg2", "20180307_031245000.0.seg2"), ("sac", "testxy.sac"), ("mseed", "gecko_non_ascii_header.ms"),
     ("mseed", "mseed_not_a_single_blkt_48byte_data_offset.mseed"), ("mseed", "bizarre/mseed_no_blkt_1000.mseed"),
     ("reftek", "225051000_00008656"), ("seisan", "2005-07-23-1452-04S.CER___030"), ("segy", "1.sgy_first_trace"),
     ("gse2", "loc_RJOB20050831023349.z"), ("kinemetrics", "BI008_MEMA-04823.evt")],
)  # fmt: skip
@pytest.mark.filterwarnings("ignore")
def test_obspy_s_samples_give_what_obspy_reads(folder, name):
    path = OBSPY / folder / "tests/data" / name
    ours, theirs = read_contents(load_files([path]), Settings())[0][1], obspy.read(str(path))
    scale = theirs[0].stats.calib if folder == "seg2" else 1
    np.testing.assert_allclose(
        np.concatenate([t.samples for t in ours]), np.concatenate([t.data for t in theirs]) * scale
    )
    assert ours[0].rate_hz == pytest.approx(theirs[0].stats.sampling_rate)


def test_gcf_taps_and_an_auxiliary_stream(counts, tmp_path):
    data = b""
    for stream, row, rate in [
        *zip(("Z2", "N2", "E2", "X2"), [*counts, counts[0]], [100] * 4),
        *zip(("Z4", "N4", "E4"), counts[:, ::2], [50] * 3),
    ]:
        trace = writers.trace(row.copy(), f"HH{stream[0]}", rate=rate, station="ABCD")
        data += writers.save([trace], tmp_path / "one.gcf", "GCF", stream_id=f"ABCD{stream}").read_bytes()
    (tmp_path / "a.gcf").write_bytes(data)
    np.testing.assert_array_equal(rows_of(tmp_path / "a.gcf"), counts)


def test_win32_is_named(tmp_path):
    (tmp_path / "a.cnt").write_bytes(bytes.fromhex("00000000 20250102030400 00 0000000a") + bytes(200))
    with pytest.raises(InputError, match="WIN32"):
        read_site(tmp_path / "a.cnt")


def test_files_too_large_together_are_refused_unread(tmp_path, monkeypatch):
    for name in "abc":
        with open(tmp_path / name, "wb") as file:
            file.truncate(1500 * 2**20)
    monkeypatch.setattr(Path, "read_bytes", lambda path: pytest.fail(f"{path} was read"))
    with pytest.raises(InputError, match="limit"):
        read_site([tmp_path / name for name in "abc"])


FREQUENCY = np.geomspace(0.2, 20, 100)
HV = 1 + 3 * np.exp(-((np.log(FREQUENCY / 2) / 0.3) ** 2))


@pytest.mark.parametrize(
    ("header", "columns", "channel"),
    [
        ("freq,EW,NS,UD", [FREQUENCY, 2 * HV * FREQUENCY, HV * FREQUENCY / 2, FREQUENCY], ""),
        ("f (Hz),NS/UD,EW/UD", [FREQUENCY, 2 * HV, HV / 2], ""),
        ("T (s),H/V", [1 / FREQUENCY, HV], ""),
        ("HVSR,Periodo (ms)", [HV, 1000 / FREQUENCY], ""),
        ("Frequency (rad/s),H/V", [2 * np.pi * FREQUENCY, HV], ""),
        ("Frequency,P1,P2", [FREQUENCY, HV[::-1] + 1, HV], "P2"),
    ],
)
def test_a_curve_s_columns(header, columns, channel, tmp_path):
    path = text(tmp_path, header, np.array(columns))
    curve = read_site(path, Settings(use_channels=channel))
    np.testing.assert_allclose([curve.frequency_hz, curve.hv], [FREQUENCY, HV], rtol=1e-6)
    if channel:
        with pytest.raises(InputError, match=r"P1, P2.*use_channels"):
            read_site(path)


def test_folders_of_channels_and_of_hours(counts, tmp_path):
    for trace in writers.stream(counts):
        (tmp_path / trace.stats.channel).mkdir()
        writers.save([trace], tmp_path / trace.stats.channel / "a.ms")
    for hour, part in enumerate(np.hsplit(counts, 2)):
        (tmp_path / f"1{hour}").mkdir()
        writers.save(writers.stream(part, start=120 * hour, station="B2"), tmp_path / f"1{hour}/b.ms")
    assert {row["site"]: row["file"].count(";") + 1 for row in sites_from_folder(tmp_path).rows} == {"A1": 3, "B2": 2}


@pytest.mark.parametrize(("late_h", "joined"), [(0, [1, 2, 3]), (1, [1, None, None])])
def test_waypoints_join_by_name_and_else_by_time(late_h, joined, counts, tmp_path):
    marks = ""
    for number, (name, station) in enumerate([("P-01_2024", "A1"), ("b_2024", "B2"), ("c_2024", "B2")], 1):
        traces = writers.stream(counts, start=3600.0 * number, station=station)
        writers.save(traces, tmp_path / f"{name}.ms")
        time = traces[0].stats.starttime - 90 + 3600 * late_h
        mark = "p1" if number == 1 else 100 + number
        marks += f'<wpt lat="45" lon="{number}"><name>{mark}</name><time>{time}</time></wpt>'
    (tmp_path / "day.gpx").write_text(f'<gpx xmlns="http://www.topografix.com/GPX/1/1">{marks}</gpx>')
    found = {row["site"]: row["lon"] for row in sites_from_folder(tmp_path).rows}
    assert found == dict(zip(["P-01_2024", "b_2024", "c_2024"], joined))


def test_an_exported_curve_states_the_windows_own_average(counts, hvmap, tmp_path):
    (tmp_path / "in").mkdir()
    site = analyse_site(writers.miniseed(counts, tmp_path / "in"))
    hvmap("run", tmp_path / "in", "-o", tmp_path / "out")
    hvmap("exportcurves", tmp_path / "out", "-o", tmp_path / "curves")
    frequency, windows = site.measurement.frequency_hz, site.measurement.windows
    near = (frequency > 1.4) & (frequency < 3)
    peaks = frequency[near][windows.log_hv[:, near].argmax(axis=1)][np.array(windows.reasons) == ""]
    header = read_site(next((tmp_path / "curves").glob("*.hv"))).header
    assert header["f0_windows"] == pytest.approx(peaks.mean(), rel=0.005) and header["f0_windows"] != header["f0"]


@pytest.mark.parametrize(
    ("header", "order", "sizes"),
    [
        ("fs=100\nZ,N,E\nmm/s,cm/s,cm/s", [0, 1, 2], [1, 0.1, 0.1]),
        ("fs=100\nZ (V),N (mV),E (mV)", [0, 1, 2], [0.001, 1, 1]),
        ("Sampling rate: 6000 samples/min\nEste,Norte,Vertical", [2, 1, 0], [1, 1, 1]),
        ("fs=100\n# X = vertical, Y = north, Z = east\nX,Y,Z", [0, 1, 2], [1, 1, 1]),
    ],
)
def test_what_a_text_header_says_of_its_columns(header, order, sizes, counts, tmp_path):
    path = text(tmp_path, header, counts[order] * np.array(sizes)[:, None])
    assert read_site(path).rate_hz == 100
    np.testing.assert_allclose(rows_of(path), counts, atol=1e-4)


def test_station_xml_beside_a_record_says_which_channel_is_vertical(counts, tmp_path):
    path = writers.save(writers.stream(counts[::-1], ("HH1", "HH2", "HH3")), tmp_path / "a.ms")
    station_xml(tmp_path / "s.xml", [("HH1", 90, 0, 1e9), ("HH2", 0, 0, 1e9), ("HH3", 0, -90, 1e9)])
    assert analyse_site(path).verdict.f0_hz == pytest.approx(2, rel=0.1)


def test_positions_beside_a_folder_may_be_projected_and_are_remembered(hvmap, tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/A.hv").write_text(curve_text(2))
    (tmp_path / "p.csv").write_text("name,x,y\nA,500000,0\n")
    hvmap("run", tmp_path / "in", "--positions", tmp_path / "p.csv", "-o", tmp_path / "o", status=1)
    assert "--crs" in hvmap.log
    hvmap("run", tmp_path / "in", "--positions", tmp_path / "p.csv", "--crs", "32632", "-o", tmp_path / "o")
    (tmp_path / "p.csv").write_text("name,x,y\nA,500000,110530\n")
    hvmap("update", tmp_path / "o")
    assert [by_site(tmp_path / "o")["A"][name] for name in ("lon", "lat")] == pytest.approx([9, 1], abs=1e-4)
