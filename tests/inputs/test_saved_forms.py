"""However a table is saved or typed, it gives the right values or a message that names the cause."""

from pathlib import Path

import pandas as pd
import pytest

from yearclass.errors import InputError
from yearclass.inputs import read_table, read_text

DATA = Path(__file__).parents[2] / "data"
CLEAN = "year,catch\n1998,1234.5\n1999,80\n"
FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows-1252": "Débarquements\r\nAnnée;Catch (t)\r\n1998;1\xa0234,5\r\n1999;80\r\n".encode("cp1252"),
    "cyrillic title": ("Улов рыбы\n" + CLEAN).encode("cp1251"),
    "old mac": CLEAN.replace("\n", "\r"),
    "dos": CLEAN.replace("\n", "\r\n") + "\x1a",
    "separator hint": "sep=;\nyear;catch\n1998;1234.5\n1999;80",
    "aligned": "year   catch\n1998  1234.5\n1999    80\n",
    "thousands commas": 'year,catch\n1998,"1,234.5"\n1999,80\n',
    "thousands points": "year;catch\n1998;1.234,5\n1999;80\n",
    "thousands apostrophes": "year;catch\n1998;1'234.5\n1999;80\n",
    "quoted decimal comma": 'year,catch\n1998,"1234,5"\n1999,80\n',
    "exponent": "year;catch\n1998;1,2345E+03\n1999;8e1\n",
    "full-width digits": "year,catch\n1998,１２３４．５\n1999,80\n",
    "loose header": " YEAR , Landings [t] \n1998, 1234.5\n1999, 80\n",
    "unit suffix": "Year,catch_t\n1998,1234.5\n1999,80\n",
    "units row": "year,catch\n,(t)\n1998,1234.5\n1999,80\n",
    "titles": 'Catch, by year; all gears\n"Official" figures\nYear,2020\n# year,tonnes\n\n' + CLEAN,
    "unclosed quote in a title": '"Landings\n' + CLEAN,
    "footnotes": CLEAN + "\nSource: logbooks, 2020\n* provisional\n",
    "commented row": CLEAN + "#2000,5\n",
    "commented header": "# " + CLEAN,
    "joined files": "year,catch\n1998,1234.5\n\ufeffyear,catch\n1999,80\n",
    "empty rows and columns": ",,,,\n,year,,catch,\n,1998,,1234.5,\n,,,,\n,1999,,80,\n",
    "row numbers from R": '"","year","catch"\n"1",1998,1234.5\n"2",1999,80\n',
    "blank corner": ",catch\n1998,1234.5\n1999,80\n",
    "any order": "catch,year\n80,1999\n1234.5,1998\n",
    "years as floats": "year;catch\n1998,0;1234,5\n1999,0;80\n",
    "years with thousands": "year;catch\n1.998;1.234,5\n1.999;80\n",
    "seasons": "year,catch\n1998/99,1234.5\n1999-00,80\n",
    "long seasons": "year,catch\n1998/1999,1234.5\n1999-2000,80\n",
    "remark over two lines": 'year,catch,remark\n1998,1234.5,"storms,\nstrikes"\n1999,80,\n',
    **{f"missing as {word!r}": CLEAN + f"2000,{word}\n" for word in ("", "NA", "N/A", "-", "#N/A", "NaN")},
}


@pytest.mark.parametrize("form", FORMS)
def test_a_form_gives_the_clean_values(read, form):
    assert read(FORMS[form]).frame.drop(columns="row").to_dict("list") == {"year": [1998, 1999], "catch": [1234.5, 80]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('year,catch\n1998,"1,234"\n', 'row 2: "1,234" could be 1234 or 1.234'),
        ("year;catch\n1998;1.234\n1999;950\n", 'decimal = ","'),
        ("year;area;catch\n1998;27.4;1.234\n", "could be 1.234 or 1234"),
        ("year;catch\n1998;1.5\n1999;2,5\n", "rows 2 and 3"),
        ("year,catch\n1998,12,5\n", "row 2: 3 cells, but the header has 2"),
        ("year,catch,\n1998,12,5\n", "numbers in a column with no header"),
        ("year catch cv\n1998 0.1\n", "fewer cells"),
        (CLEAN + "2000,-999\n", "missing = [-999]"),
        (CLEAN + "Total,1314.5\n", 'row 4: the year "Total" marks a row of totals'),
        (CLEAN + ",1314.5\n", "row 4: the year is missing"),
        ("year,fleet,catch\n1998,a,1\n1998,Total,1\n", "row of totals"),
        (CLEAN + "2000,inf\n", "not a number"),
        (CLEAN + "2000,1e999\n", "not a number"),
        (CLEAN + "2000,12²\n", "not a number"),
        (CLEAN + "2000,1_0\n", "not a number"),
        (CLEAN + "2000,#DIV/0!\n", "not a number"),
        (CLEAN + "#REF!,5\n", "not a year"),
        (CLEAN + "2000.5,5\n", "not a year"),
        (CLEAN + "2000-2003,5\n", "a row for each year"),
        ("1997,5\n" + CLEAN, "row 1: this looks like data"),
        ('year,catch,by\n1998,1,"\n1999,2,"\n', "takes in the rows below"),
        ("year,landings,yield\n1998,1,2\n", "could each be the catch column"),
        ("year,cacth\n1998,1\n", 'Is "cacth" misspelt?'),
        ("yeer,catch\n1998,1\n", 'Did you mean "year"?'),
        ("year\n1998\n", "only one column"),
        ("", "empty"),
        ("year,catch\n", "no rows of data"),
        (CLEAN + "\0\0\0", "binary"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old-style"),
        (b"PK\x03\x04 cut short", "not a readable .xlsx"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_cause(refusal, content, message):
    assert message in refusal(content)


@pytest.mark.parametrize(
    ("content", "options", "value"),
    [
        ("year,catch\n1998,1.234\n", {}, 1.234),
        ("year;catch\n1998;0.125\n", {}, 0.125),
        ("year;catch\n1998;0,125\n", {}, 0.125),
        ("year;catch\n1998;1,234\n", {"decimal": ","}, 1.234),
        ("year;catch\n1998;1,234\n", {"decimal": "."}, 1234),
        ("year;catch;cv\n1998;1.234;0,1\n", {}, 1234),
        ("year;catch\n1998;1.234.567\n", {}, 1234567),
        ("year,catch\n1998,1.234\n1999,0.5\n", {"decimal": ","}, 1.234),
        ("year,catch\n1997,-999.0\n1998,3\n", {"missing": [-999]}, 3),
        ("year,catch\n1997,conf.\n1998,3\n", {"missing": ["conf."]}, 3),
    ],
)
def test_what_settles_a_number(read, content, options, value):
    assert read(content, **options).frame["catch"][0] == value


def test_notes_account_for_every_row_left_out(read):
    table = read("Title\nyear;catch (t)\n1998;1,5\n# 1999;4\n2000;NA\nSource: us\n")
    assert table.notes == (
        "columns are separated by semicolons",
        "1 row above the header skipped",
        "row 4 skipped as comments",
        "row 6 skipped as text below the data",
        "decimal commas",
        "1 missing value left out: row 5",
    )
    assert table.units == {"catch": "t"}
    assert table.frame["row"].tolist() == [3]


@pytest.mark.parametrize(("name", "encoding"), [("Траулер", "cp1251"), ("底びき網", "cp932"), ("Łódź", "cp1250")])
def test_a_name_in_another_code_page_needs_the_setting(read, refusal, name, encoding):
    content = f"year,fleet,catch\n1998,{name},1\n".encode(encoding)
    assert "encoding = " in refusal(content)
    assert read(content, encoding=encoding).frame["fleet"][0] == name
    assert "unknown" in refusal(content, encoding="klingon")


@pytest.mark.parametrize("typed", ["LÍNEA", "li\u0301nea", "línea.", "ｌíｎｅａ", " línea\u200b"])
def test_a_name_typed_another_way_is_the_model_s_name(read, typed):
    table = read(f"year,fleet,catch\n1998,línea,1\n1999,{typed},2\n", fleets=["línea"])
    assert table.frame["fleet"].tolist() == ["línea", "línea"]


def test_two_spellings_do_not_make_two_fleets(read, refusal):
    assert "look like one fleet" in refusal("year,fleet,catch\n1998,trawl,1\n1999,Trawl,2\n")
    assert set(read("year,fleet,catch\n1998,é,1\n1999,e\u0301,2\n").frame["fleet"]) == {"é"}


@pytest.mark.parametrize("kind", ["catch", "index", "lengths"])
def test_published_data_as_a_french_spreadsheet_saves_them(read, kind):
    path = DATA / "carpenter" / f"{kind}.csv"
    text = "Données révisées\n\n" + path.read_text().replace(",", ";").replace(".", ",")
    found = read(text.replace("\n", "\r\n").encode("cp1252"), kind).frame
    clean = read_table(path, kind).frame
    pd.testing.assert_frame_equal(found, clean.assign(row=clean["row"] + 2), check_exact=True)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_model_file_in_any_encoding(tmp_path, encoding):
    path = tmp_path / "model.toml"
    path.write_bytes('name = "Bahía"\r\nM =\xa00.2\r'.encode(encoding))
    assert read_text(path) == 'name = "Bahía"\nM = 0.2\n'


def test_a_model_file_can_state_its_code_page(tmp_path):
    path = tmp_path / "model.toml"
    path.write_bytes('name = "Треска"\n'.encode("cp1251"))
    with pytest.raises(InputError, match=r"line 1: .*encoding = "):
        read_text(path)
    path.write_bytes('encoding = "cp1251"\nname = "Треска"\n'.encode("cp1251"))
    assert "Треска" in read_text(path)


def test_a_path_that_is_not_a_text_file(tmp_path):
    (tmp_path / "model.toml").write_bytes(bytes(range(256)))
    for name, message in [("modle.toml", 'Did you mean "model.toml"'), (".", "folder"), ("model.toml", "binary")]:
        with pytest.raises(InputError, match=message):
            read_text(tmp_path / name)
