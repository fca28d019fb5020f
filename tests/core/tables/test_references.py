import shutil
from pathlib import Path

import pytest
import writers
from samples import curve_text, field

from hvmap.core.errors import InputError
from hvmap.core.tables.folder import sites_from_folder
from hvmap.core.tables.references import Finder

FILES = ["raw/S1.mseed", "raw/S10.mseed", "raw/S2_z.sac", "raw/S2_n.sac", "raw/S2.png", "A/x.saf", "B/x.saf", "a[1].hv"]


@pytest.fixture
def finder(tmp_path):
    for name in FILES:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    return Finder(tmp_path)


@pytest.mark.parametrize(
    ("reference", "names"),
    [
        (r"RAW\s1.MSEED", ["S1.mseed"]),
        (r"D:\field\2024\raw\S1.mseed", ["S1.mseed"]),
        ("S10", ["S10.mseed"]),
        ("raw/S2*", ["S2_n.sac", "S2_z.sac"]),
        ("raw/S2_z.sac; raw/S2_n.sac", ["S2_z.sac", "S2_n.sac"]),
        ("A", ["x.saf"]),
        ("a[1].hv", ["a[1].hv"]),
    ],
)
def test_references(finder, reference, names):
    assert [Path(path.name) for path in finder.resolve(reference).paths] == list(map(Path, names))


@pytest.mark.parametrize(
    ("reference", "words"), [("x.saf", "several folders"), ("C/x.saf", "no such"), (r"D:\C\x.saf", "no such")]
)
def test_another_site_s_file_is_never_taken(finder, reference, words):
    with pytest.raises(InputError, match=words):
        finder.resolve(reference)


def test_ids_match_whole_words_only(finder):
    found = finder.match_ids(["s1", "S2", "B", "S"])
    names = [files and [path.relative_to(finder.folder).as_posix() for path in files.paths] for files in found]
    assert names == [["raw/S1.mseed"], ["raw/S2_n.sac", "raw/S2_z.sac"], ["B/x.saf"], None]


@pytest.mark.parametrize(
    ("folder", "sizes", "placed"),
    [
        ("mexico", [3, 3], 2),
        ("formats/seg2", [5, 1], 1),
        ("formats/peer", [3], 0),
        ("formats/kiknet", [6], 1),
        ("chicago", [1] * 7, 7),
        ("formats/mseed", [1, 3, 1], 0),
        ("wellington", [1] * 9, 0),
    ],
)
def test_field_folders_are_grouped_into_sites(folder, sizes, placed):
    rows = sites_from_folder(field(folder)[0]).rows
    assert [len(row["file"].split(";")) for row in rows] == sizes
    assert sum(row["lat"] is not None for row in rows) == placed


def test_a_moved_logger_is_a_new_site_and_a_record_s_curve_is_not(counts, tmp_path):
    for name, start in (("a", 0), ("b", 240), ("c", 1200)):
        writers.save(writers.stream(counts, start=start), tmp_path / f"{name}.mseed")
    (tmp_path / "c.hv").write_text(curve_text(2))
    shutil.copy(tmp_path / "c.hv", tmp_path / "d.hv")
    assert sites_from_folder(tmp_path).values("file") == ["a.mseed;b.mseed", "c.mseed", "d.hv"]
