import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fragilis import FragilisWarning, InputError
from fragilis.inputs.saving import csv_text, file_stem, save_files
from fragilis.inputs.tables import read_table
from fragilis.inputs.units import acceleration_factor, split_header

CLEAN = "record,PGA [g],drift\nDüzce,0.35,0.0125\nKobe,1.5,2e-2\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "windows-1252": CLEAN.encode("cp1252"),
    "old line ends": CLEAN.replace("\n", "\r").encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "decimal commas": SEMICOLONS.encode(),
    "declared separator": f"sep=;\n{SEMICOLONS}".encode(),
    "title and empty rows": f"Runs of May, final\n\n{CLEAN}\n,,\n".encode(),
    "capitals and spaces": CLEAN.replace("record,PGA [g],drift", "Record, pga (g) , DRIFT").encode(),
    "units in a row": CLEAN.replace("PGA [g],drift\n", "PGA,drift\n,g,-\n").encode(),
    "a stray byte": CLEAN.encode() + b"# \xb5\n",
    "percent": CLEAN.replace("0.0125", "1.25%").encode(),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, way):
    (path := tmp_path / "runs.csv").write_bytes(SAVED[way])
    table = read_table(path, ["drift"])
    assert table.text(table.require("record")) == ["Düzce", "Kobe"]
    assert table.numbers(table.require("PGA")).tolist() == [0.35, 1.5]
    assert table.numbers(table.require("drift")).tolist() == [0.0125, 0.02]


def test_another_code_page_gives_the_numbers_and_a_warning_about_the_names(tmp_path):
    (path := tmp_path / "runs.csv").write_bytes(CLEAN.replace("Düzce", "Спитак").encode("cp1251"))
    with pytest.warns(FragilisWarning, match="save it as UTF-8"):
        assert read_table(path).numbers("PGA [g]").tolist() == [0.35, 1.5]


def test_a_workbook_keeps_full_precision_under_a_title(tmp_path):
    book = openpyxl.Workbook()
    for row in (["My runs"], [], ["PGA", "drift"], [1.234, 0.000123456789012], [2, None]):
        book.active.append(row)
    book.save(tmp_path / "runs.xlsx")
    table = read_table(tmp_path / "runs.xlsx", ["drift"])
    np.testing.assert_array_equal(table.numbers("PGA"), [1.234, 2])
    np.testing.assert_array_equal(table.numbers("drift"), [0.000123456789012, np.nan])


@given(
    st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=20),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("\t", "."), ("|", "."), (" ", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_numbers_that_pandas_writes_come_back_exactly(tmp_path, values, marks, encoding):
    frame = pd.DataFrame({"first": values, "second": 0.5})
    frame.to_csv(path := tmp_path / "t.csv", sep=marks[0], decimal=marks[1], encoding=encoding, index=False)
    assert read_table(path).numbers("first").tolist() == values


@given(st.binary(max_size=200) | st.text('ab,;.\t\n"019e-# ', max_size=60).map(str.encode))
def test_any_bytes_give_a_table_or_a_message_that_names_the_file(tmp_path, data):
    (path := tmp_path / "odd.csv").write_bytes(data)
    try:
        table = read_table(path)
        assert all(len(table.numbers(header)) == len(table) for header in table.headers)
    except InputError as error:
        assert "odd.csv" in str(error)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a;b\n1,234;2,345\n", "line 2.*ambiguous"),
        ("a,b\n1,2\nabc,3\n", "line 3.*'abc'.*not a number"),
        ("a,b\n0,5,0,7\n", "line 2 has 4 cells"),
        ("1,2\n3,4\n", "no header"),
        ("a,b\n", "no rows"),
        ("a [g],b\nm/s2,-\n1,2\n", "line 2: the unit 'm/s2' stands under"),
        ("", "empty"),
        ("a,b\n1,2\nTotal,2\n", "line 3 is a 'Total' row"),
        ("a," * 2001 + "b\n", "limit of 2,000 columns"),
    ],
    ids=lambda value: value[:16],
)
def test_an_unclear_table_is_refused_with_its_line(tmp_path, text, message):
    (path := tmp_path / "t.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_table(path).numbers("a")


def test_text_that_a_spreadsheet_would_run_is_written_inert_and_read_back_whole(tmp_path):
    names = ["=1+1", "@SUM(A1)", "-x", "plain"]
    text = csv_text(pd.DataFrame({"name": names, "value": -1.5}))
    written = pd.read_csv(io.StringIO(text))
    assert not written["name"].str.match("[=@+-]").any() and (written["value"] == -1.5).all()
    save_files({tmp_path / "t.csv": text})
    assert read_table(tmp_path / "t.csv").text("name") == names


def test_no_file_is_replaced_unless_all_can_be(tmp_path):
    (tmp_path / "first.csv").write_text("old")
    (tmp_path / "second.csv").mkdir()
    with pytest.raises(InputError, match=r"second\.csv: cannot be written"):
        save_files({tmp_path / "first.csv": "new", tmp_path / "second.csv": "new"})
    assert (tmp_path / "first.csv").read_text() == "old"
    assert {path.name for path in tmp_path.iterdir()} == {"first.csv", "second.csv"}


@given(st.text())
def test_any_name_gives_a_portable_file_name(text):
    assert file_stem(text).replace("-", "").isalnum() and file_stem(text).isascii()


@pytest.mark.parametrize("spelling", ["cm/s2", "CM/SEC/SEC", "cm/s^2", "cm/s²", "cm s-2", "Gal"])
def test_spellings_of_a_gal(spelling):
    assert acceleration_factor(spelling, "here") == 0.01


def test_a_period_in_brackets_is_not_a_unit():
    assert [split_header(name) for name in ("Sa(T1)", "Sa(T1) (g)")] == [("Sa(T1)", ""), ("Sa(T1)", "g")]
