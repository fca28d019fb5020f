"""One signal written in every record format, from the formats' descriptions or by ObsPy."""

import struct

import numpy as np
import obspy
import pytest

START = obspy.UTCDateTime(2024, 5, 4, 10, 0, 0)


def trace(samples, channel, start=0.0, rate=100.0, station="A1", **more):
    header = {"channel": channel, "sampling_rate": rate, "starttime": START + start, "station": station, **more}
    return obspy.Trace(np.ascontiguousarray(samples), header)


def stream(rows, channels=("HHZ", "HHN", "HHE"), **more):
    return obspy.Stream([trace(samples, channel, **more) for samples, channel in zip(rows, channels)])


def save(traces, path, kind="MSEED", **options):
    if kind == "GCF":
        pytest.importorskip("obspy", "1.4", "ObsPy writes GCF only from 1.4 on")
    obspy.Stream(traces).write(str(path), format=kind, **options)
    return path


def _text(path, header, rows, separator=" ", form="%d", **options):
    np.savetxt(path, np.transpose(rows), form, separator, header=header, comments="", **options)
    return [path]


def miniseed(rows, folder):
    return [save(stream(rows), folder / "a.mseed", reclen=512)]


def miniseed_little_endian(rows, folder):
    return [save(stream(rows.astype(np.float32)), folder / "a.mseed", byteorder="<")]


def sac(rows, folder, order="<"):
    return [save([item], folder / f"a{index}.sac", "SAC", byteorder=order) for index, item in enumerate(stream(rows))]


def sac_big_endian(rows, folder):
    return sac(rows, folder, ">")


def gcf(rows, folder):
    return [save(stream(rows, station="ABCD"), folder / "a.gcf", "GCF")]


def saf(rows, folder, form="%d", more="NORTH_ROT = 0\n"):
    header = (
        f"SESAME ASCII data format (saf) v. 1\nSAMP_FREQ = 100\nNDAT = {rows.shape[1]}\n"
        f"START_TIME = 2024 05 04 10 00 00.000\n{more}CH0_ID = V\nCH1_ID = N\nCH2_ID = E\n####-----"
    )
    return _text(folder / "a.saf", header, rows, form=form)


def saf_exponents_without_rotation(rows, folder):
    return saf(rows * 1e-9, folder, "%.7E", "")


def saf_decimals(rows, folder):
    return saf(rows / 1000, folder, "%.3f")


def cityshark(rows, folder):
    header = f"Original file name: x\nReadCity version: 3.0\nSample rate: 100 Hz\nSample number: {rows.shape[1]}"
    return _text(folder / "a.202", header, rows, "\t")


def minishark(rows, folder):
    return _text(
        folder / "a.minishark", f"#Sample rate (sps):\t100\n#Sample number:\t{rows.shape[1]}\n#Gain:\t64", rows, "\t"
    )


def grilla(rows, folder):
    header = (
        "Site ID:\tx\nSampling rate:\t 100 Hz\nLatitude:\t45°30.0 N\nLongitude:\t9°15.0 "
        "E\nNS   EW   Z   Mark\n[mm/s] [mm/s] [mm/s] [count]"
    )
    return _text(folder / "a.dat", header, [rows[1], rows[2], rows[0], rows[0] * 0], encoding="latin-1", newline="\r\n")


def columns_with_time(rows, folder):
    return _text(
        folder / "a.csv", "Time (s),x,y,z", [np.arange(rows.shape[1]) / 100, rows[2], rows[1], rows[0]], ",", "%.2f"
    )


def columns_with_decimal_commas(rows, folder):
    (path,) = _text(folder / "a.txt", "Sampling rate: 100\nU-D;N-S;E-W", rows / 10, ";", "%.1f")
    path.write_text(path.read_text().replace(".", ","), encoding="utf-16")
    return [path]


def knet(rows, folder):
    paths = []
    for samples, direction in zip(rows, ("U-D", "N-S", "E-W")):
        header = (
            "Origin Time       2024/05/04 10:00:00\nStation Code      ABC001\nRecord Time       2024/05/04 10:00:15\n"
            f"Sampling Freq(Hz) 100Hz\nDuration Time(s)  {len(samples) // 100}\nDir.              {direction}\n"
            "Scale Factor      2000(gal)/8388608\nMemo."
        )
        paths += _text(folder / f"a.{direction}", header, samples.reshape(-1, 8).T)
    return paths


def peer(rows, folder):
    paths = []
    for samples, direction in zip(rows, ("UP", "360", "90")):
        header = f"PEER NGA\nQuake, 5/4/2024, Place, {direction}\nVELOCITY\nNPTS= {len(samples)}, DT= .0100 SEC"
        paths += _text(folder / f"a{direction}.vt2", header, samples.reshape(-1, 5).T, "", "%15.7E")
    return paths


def win(rows, folder, seconds=None):
    blocks = []
    for second in range(rows.shape[1] // 100) if seconds is None else seconds:
        body = bytes.fromhex(f"24050410{second // 60:02}{second % 60:02}")
        for number, samples in enumerate(rows[:, 100 * second : 100 * second + 100]):
            body += (
                struct.pack(">HHi", 0xF110 + number, 0x2000 + 100, samples[0])
                + np.diff(samples).astype(">i2").tobytes()
            )
        blocks.append(struct.pack(">I", len(body) + 4) + body)
    (folder / "a.win").write_bytes(b"".join(blocks))
    return [folder / "a.win"]


def seg2_without_a_time(rows, folder):
    traces = []
    for samples, direction in zip(rows, "ZYX"):
        words = (b"SAMPLE_INTERVAL 0.01\0", f"REGISTRATION_DIRECTION {direction}\0".encode())
        strings = b"".join(struct.pack("<H", len(word) + 2) + word for word in words).ljust(64, b"\0")
        head = struct.pack("<HHIIB", 0x4422, 96, 4 * len(samples), len(samples), 2).ljust(32, b"\0")
        traces.append(head + strings + samples.astype("<i4").tobytes())
    pointers = struct.pack("<3I", *(48 + index * len(traces[0]) for index in range(3)))
    head = struct.pack("<HHHH", 0x3A55, 1, 12, 3).ljust(32, b"\0") + pointers + bytes(4)
    (folder / "a.sg2").write_bytes(head + b"".join(traces))
    return [folder / "a.sg2"]


FORMATS = [
    miniseed, miniseed_little_endian, sac, sac_big_endian, gcf, saf, saf_exponents_without_rotation, saf_decimals,
    cityshark, minishark, grilla, columns_with_time, columns_with_decimal_commas, knet, peer, win, seg2_without_a_time,
]  # fmt: skip
