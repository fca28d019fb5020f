import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import field

from hvmap.core.errors import InputError
from hvmap.core.tables.cells import read_numbers
from hvmap.core.tables.read import read_table
from hvmap.core.tables.roles import find_column
from hvmap.core.tables.table import Table

PLAIN = "site,lon,lat,file\nCafé,4.35,50.5,a.hv\n007,4.375,50.25,b.hv\n"
ROWS = [["Café", 4.35, 50.5, "a.hv"], ["007", 4.375, 50.25, "b.hv"]]


@pytest.mark.parametrize(
    "data",
    [
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        PLAIN.encode("utf-16-be"),
        PLAIN.replace("\n", "\r\n").encode("cp1252"),
        PLAIN.replace("\n", "\r").encode(),
        PLAIN.replace(",", "\t").encode(),
        PLAIN.replace(",", "  ").encode(),
        ("sep=;\n" + PLAIN.replace(",", ";").replace("4.3", "4,3").replace("50.", "50,")).encode(),
        ("Survey of May, 2024,,\n# by us\n\n" + PLAIN.replace("\n0", "\n,,,\n0") + ",,,\n").encode(),
        ("# " + PLAIN.replace(",", ", ")).encode(),
        'Station ID,LONGITUDE (°),Lat.,File name\nCafé,"4,35","50,5",a.hv\n007,"4,375","50,25",b.hv\n'.encode(),
    ],
)
def test_a_table_however_it_was_saved(data, tmp_path):
    (tmp_path / "a.csv").write_bytes(data)
    table = read_table(tmp_path / "a.csv")
    columns = [find_column(table, role) for role in ("id", "longitude", "latitude", "file")]
    assert [[row[column] for column in columns] for row in table.rows] == ROWS


def test_shift_jis(tmp_path):
    (tmp_path / "a.csv").write_bytes("地点,経度,緯度\n葛西,139.9,35.6\n".encode("cp932"))
    table = read_table(tmp_path / "a.csv")
    assert [table.rows[0][find_column(table, role)] for role in ("id", "latitude")] == ["葛西", 35.6]


def test_a_workbook_with_a_cover_sheet_and_a_title(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet()
    for row in (["Survey"], [], ["site", "lon", "lat", "file"], *ROWS):
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    table = read_table(tmp_path / "a.xlsx")
    assert [list(row.values()) for row in table.rows] == ROWS and table.lines == [4, 5]


def test_field_tables():
    survey, tian = (read_table(field(p)[0]) for p in ("brussels-region/survey.csv", "tables/*.xlsx"))
    assert (len(survey), survey.lines[0], survey.rows[0]["f0_ip"]) == (404, 35, 0.85)
    assert find_column(tian, "longitude") == "Longtitude"
    assert any("'0.15/0.22', not a number" in text for text in tian.numbers(find_column(tian, "f0"))[1].values())


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["1,234", "2,5"], [1.234, 2.5]),
        (["1,234", "2.5"], [1234, 2.5]),
        (["148.669,74", "1.200"], [148669.74, 1200]),
        (["148 669.5", "−3", "2.5 Hz", "NA"], [148669.5, -3, 2.5, np.nan]),
    ],
)
def test_a_column_says_what_its_commas_mean(cells, numbers):
    found, bad = read_numbers(cells)
    assert not bad and found == pytest.approx(numbers, nan_ok=True)


def test_what_is_ambiguous_or_prose_is_refused_by_row():
    table = Table.of("a.csv", [{"depth": "1,234"}, {"depth": "about 3"}, {"depth": "7"}])
    numbers, problems = table.numbers("depth")
    assert "row 1" in problems[0] and "decimal comma" in problems[0] and "row 2" in problems[1] and numbers[2] == 7


@given(st.lists(st.floats(-1e7, 1e7), min_size=1, max_size=5), st.sampled_from([",.2f", ".5f", ".4e"]), st.booleans())
def test_numbers_survive_any_usual_spelling(values, form, european):
    texts = [format(value, form) for value in values]
    cells = [text.translate(str.maketrans(".,", ",.")) if european else text for text in texts]
    assert read_numbers(cells)[0].tolist() == [float(text.replace(",", "")) for text in texts]


@given(st.text('ab1,;."\n\t #', max_size=60))
def test_any_text_is_a_table_or_a_plain_error(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text(text)
    try:
        table = read_table(path)
    except InputError as error:
        assert "any.csv" in str(error)
    else:
        assert all(tuple(row) == table.columns for row in table.rows)


def test_a_user_s_column_is_kept_under_another_name():
    table = Table.of("a", [{"Depth": "drilled", "depth_in": 1, "fid": "x"}]).with_columns(["depth"], [{"depth": 2.0}])
    assert list(table.rows[0].values()) == ["drilled", 1, "x", 2.0]
    assert table.columns == ("Depth_in_2", "depth_in", "fid_in", "depth")


def test_a_spreadsheet_error_is_no_comment_and_full_width_digits_are_no_minutes(tmp_path):
    (tmp_path / "a.csv").write_text("lon,lat\n#VALUE!,50.5\n４．３５,50.5\n", encoding="utf-8")
    numbers, problems = read_table(tmp_path / "a.csv").numbers("lon", degrees=True)
    assert "row 2" in problems[0] and numbers[1] == 4.35
