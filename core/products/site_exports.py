"""A survey's sites for other programs: OpenQuake's site model, the Italian table of H/V, and a KMZ."""

from __future__ import annotations

import io
import re
import zipfile
from html import escape
from pathlib import Path

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError, SettingError
from ..feedback import Feedback, some
from ..fields import FIELDS, shown
from ..files import staged_file, staged_folder
from ..geo.gis import WGS84, Gis, moved
from ..steps.depth import is_stiff, usable_sites
from ..survey.results import Results
from ..tables.table import Row, Table
from ..tables.write import write_csv, write_rows
from .frequency_style import colour_of, frequency_qml

SUFFIXES = {"openquake": (".csv",), "italy": (".gpkg", ".csv"), "kmz": (".kmz",)}
_UNKNOWN = -999
_IN_BALLOONS = (
    "f0",
    "f0_lo",
    "f0_hi",
    "a0",
    "quality",
    "depth",
    "depth_lo",
    "depth_hi",
    "vs",
    "vs30",
    "vs30_lo",
    "vs30_hi",
    "class_all",
    "flags",
    "depth_note",
    "inv_note",
)


def export_sites(results: Results, kind: str, path: Path, gis: Gis, feedback: Feedback | None = None) -> int:
    """Returns the number of sites written. Those that are left out are named in a warning."""
    feedback = feedback or Feedback()
    if path.suffix.lower() not in SUFFIXES[kind]:
        raise SettingError(f"{path.name}: the name for the format {kind} ends in {' or '.join(SUFFIXES[kind])}.")
    if "quality" not in results.sites.columns:
        raise InputError(f"{results.sites.name} is not a result of hvmap: it has no field quality.")
    if results.folder and path.name in results.meta["outputs"] and path.parent.resolve() == results.folder.resolve():
        raise SettingError(f"{path} is one of the survey's own files. Choose another name.")
    if kind != "italy" and not results.sites.crs:
        raise InputError(
            f"{results.sites.name} is on a local grid, and the format {kind} needs longitude and latitude."
        )
    return {"openquake": _openquake, "italy": _italy, "kmz": _kmz}[kind](results, path, gis, feedback)


def _chosen(results: Results, tests: dict[str, FloatArray], feedback: Feedback) -> list[int]:
    kept = np.ones(len(results.sites), bool)
    for reason, passes in tests.items():
        if lost := [results.names[index] for index in np.flatnonzero(kept & ~passes)]:
            feedback.warn(f"Left out, {reason}: {some(lost)}.")
        kept &= passes
    if not kept.any():
        raise InputError(f"{results.sites.name}: no site is left to export.")
    return list(np.flatnonzero(kept))


def _degrees(results: Results, gis: Gis) -> FloatArray:
    return moved(gis, results.sites.positions, results.sites.crs, WGS84)


def _openquake(results: Results, path: Path, gis: Gis, feedback: Feedback) -> int:
    """The engine rounds positions to five decimals and then refuses twins. It takes ids of 8 bytes, and no gaps."""
    table, degrees = results.sites, _degrees(results, gis).round(5)
    if "inv_note" not in table.columns or not any(table.values("vs30")):
        raise InputError(
            f"{table.name} has no Vs30, which a site model needs. Invert the survey first, with an anchor."
        )
    tests = {
        "without a position": np.isfinite(degrees[:, 0]),
        "without a Vs30, though their curves show stiff ground": np.array(
            [bool(row["vs30"]) or not is_stiff(row) for row in table.rows]
        ),
        "without a Vs30": table.numbers("vs30")[0] > 0,
        f"excluded or below {results.settings.min_quality} quality": usable_sites(table, results.settings.min_quality),
    }
    so_far = np.flatnonzero(np.all(list(tests.values()), axis=0)).tolist()
    surest = sorted(so_far, key=lambda index: table.rows[index]["vs30_hi"] / table.rows[index]["vs30_lo"])
    first = {tuple(degrees[index]): index for index in reversed(surest)}
    tests["at the very place of a surer site"] = np.isin(np.arange(len(table)), list(first.values()))
    indices = _chosen(results, tests, feedback)
    names = [results.names[index] for index in indices]
    if len(set(names)) < len(names) or not all(re.fullmatch(r"[A-Za-z0-9_][A-Za-z0-9_-]{0,7}", name) for name in names):
        names = [str(index + 1) for index in indices]
        feedback.warn(
            "OpenQuake takes ids of up to 8 plain letters and digits, so custom_site_id is the site's row number."
        )
    rows = [
        {
            "custom_site_id": name,
            "lon": f"{degrees[index, 0]:.5f}",
            "lat": f"{degrees[index, 1]:.5f}",
            "vs30": round(row["vs30"], 1),
            "vs30measured": int(not row.get("f0")),  # without a peak, it is a measured profile's
            "z1pt0": _UNKNOWN,
            "z2pt5": _UNKNOWN,
            **{
                theirs: row.get(ours) for theirs, ours in (("f0", "f0"), ("THV", "t0"), ("PHV", "a0"), ("h800", "h800"))
            },
        }
        for name, index, row in zip(names, indices, table.take(indices).rows)
    ]
    columns = [name for name in rows[0] if all(row[name] is not None for row in rows)]
    if gaps := [name for name in rows[0] if name not in columns]:
        feedback.warn(f"Some sites have no {', '.join(gaps)}, so that is left out for all.")
    with staged_file(path) as staging:
        write_rows(staging, columns, ([row[name] for name in columns] for row in rows))
    return len(rows)


def _italian_row(name: str, row: Row) -> Row:
    """There f0 to f3 are the peaks by rising frequency, and fr is hvmap's f0."""
    peaks = sorted((row[f"f{n}"], row.get(f"a{n}")) for n in range(4) if row.get("f0") and row.get(f"f{n}"))
    peaks += [(None, None)] * (4 - len(peaks))
    rank = "A" if row["quality"] == "good" else "B" if row["quality"] == "fair" or is_stiff(row) else "C"
    return {
        "sito": name,
        "qualita": rank,
        "tipo": "Tipo 1" if row["quality"] in ("good", "fair") else "Tipo 2",
        **{f"{letter}{n}": value for n, peak in enumerate(peaks) for letter, value in zip("fa", peak)},
        "fr": row.get("f0"),
        "ar": row.get("a0"),
    }


def _italy(results: Results, path: Path, gis: Gis, feedback: Feedback) -> int:
    table = results.sites
    sound = np.array([row["quality"] != "failed" and "excluded" not in (row.get("flags") or "") for row in table.rows])
    indices = _chosen(results, {"failed or excluded": sound}, feedback)
    rows = [_italian_row(results.names[index], table.rows[index]) for index in indices]
    layer = Table.of("hvsr", rows, xy=table.positions[indices], crs=table.crs)
    with staged_folder(path.parent) as staging:
        if path.suffix.lower() == ".csv":
            write_csv(layer, staging / path.name)
        else:
            gis.write_layer(layer, staging / path.name, "hvsr")
        (staging / path.name).with_suffix(".qml").write_text(frequency_qml(), encoding="utf-8")
    return len(rows)


def _xml(text: object) -> str:
    return escape(re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", "", str(text)))


def _kmz(results: Results, path: Path, gis: Gis, feedback: Feedback) -> int:
    degrees, marks = _degrees(results, gis), []
    for index in _chosen(results, {"without a position": np.isfinite(degrees[:, 0])}, feedback):
        row = results.sites.rows[index]
        facts = {name: row[name] for name in _IN_BALLOONS if row.get(name) not in (None, "")}
        cells = "".join(
            f"<tr><td>{name}</td><td>{_xml(shown(value))} {FIELDS[name].unit}</td></tr>"
            for name, value in facts.items()
        )
        data = "".join(f'<Data name="{name}"><value>{_xml(value)}</value></Data>' for name, value in facts.items())
        counts = row["quality"] not in ("failed", "poor") and "excluded" not in (row.get("flags") or "")
        colour = colour_of(row.get("f0")) if counts else "#8c8c8c"
        marks.append(
            f"<Placemark><name>{_xml(results.names[index])}</name><description>{_xml(f'<table>{cells}</table>')}"
            f"</description><Style><IconStyle><color>ff{colour[5:]}{colour[3:5]}{colour[1:3]}</color>"
            f"<Icon><href>site.png</href></Icon></IconStyle></Style><ExtendedData>{data}</ExtendedData>"
            f"<Point><coordinates>{degrees[index, 0]:.7f},{degrees[index, 1]:.7f}</coordinates></Point></Placemark>"
        )
    head = '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2"><Document>'
    about = "Colours are classes of f0, from red (low) to blue (high). White has no peak; grey is doubtful or excluded."
    title = f"<name>H/V sites</name><description>{about}</description>"
    with staged_file(path) as staging, zipfile.ZipFile(staging, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", "\n".join([head, title, *marks, "</Document></kml>"]))
        archive.writestr("site.png", _disc())
    return len(marks)


def _disc() -> bytes:
    """White, so that it takes any colour."""
    from matplotlib.image import imsave

    radius, picture = np.hypot(*(np.mgrid[:48, :48] - 23.5)), io.BytesIO()
    imsave(picture, np.dstack([(19 - radius).clip(0, 1)] * 3 + [(22 - radius).clip(0, 1)]), format="png")
    return picture.getvalue()
