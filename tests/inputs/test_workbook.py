import io
import re
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from yearclass.inputs import read_table

DATA = Path(__file__).parents[2] / "data"
CATCH = [["year", "catch"], [1998, 1.234], [1999, "80"]]


def workbook(percent=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
        for place in percent:
            page[place].number_format = "0%"
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def edited(data, old, new):
    """The workbook as another program would have written it."""
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(saved := io.BytesIO(), "w") as target:
        parts = {name: source.read(name) for name in source.namelist()}
        assert any(re.search(old, part) for part in parts.values())
        for name, part in parts.items():
            target.writestr(name, re.sub(old, new, part))
    return saved.getvalue()


def test_published_data_as_one_workbook_with_titles(read):
    paths = {kind: DATA / "carpenter" / f"{kind}.csv" for kind in ("catch", "index", "lengths")}
    sheets = {}
    for kind, path in paths.items():
        header, *rows = (line.split(",") for line in path.read_text().splitlines())
        sheets[kind.title()] = [
            ["A title"],
            [],
            header,
            *([float(cell) if cell else None for cell in row] for row in rows),
        ]
    data = workbook(**sheets)
    for kind, path in paths.items():
        table, clean = read(data, kind, name="data.xlsx", sheet=kind), read_table(path, kind).frame
        assert table.name == f'data.xlsx, sheet "{kind.title()}"'
        pd.testing.assert_frame_equal(table.frame, clean.assign(row=clean["row"] + 2), check_exact=True)


def test_choosing_a_sheet(read, refusal):
    assert read(workbook(Notes=[["Read me"]], Sheet1=CATCH)).frame["catch"].tolist() == [1.234, 80]
    assert read(workbook(old=CATCH, Catch=CATCH)).name.endswith('sheet "Catch"')
    assert "Name one of: north, south" in refusal(workbook(north=CATCH, south=CATCH))
    assert 'Did you mean "north"?' in refusal(workbook(north=CATCH), sheet="nroth")


def test_a_formula_needs_a_stored_result(read, refusal):
    data = workbook(catch=[*CATCH, [2000, "=B2*2"]])
    assert "row 4: the formula in B4 has no stored result" in refusal(data)
    assert read(edited(data, rb"</f><v ?(/>|></v>)", b"</f><v>2.468</v>")).frame["catch"][2] == 2.468
    assert len(read(edited(data, b'<c r="B4"', b'<c r="B4" t="str"')).frame) == 2  # its result is the empty text


def test_a_wrong_stated_size_loses_no_rows(read):
    assert len(read(edited(workbook(catch=CATCH), b'ref="A1:B3"', b'ref="A1:B2"')).frame) == 2


@pytest.mark.parametrize(("value", "percent"), [(0.2, ["C2"]), (20, [])])
def test_a_percentage_is_divided_once(read, value, percent):
    assert read(workbook(percent, catch=[["year", "catch", "CV (%)"], [1998, 1, value]])).frame["cv"][0] == 0.2


@pytest.mark.parametrize("cell", [True, pd.Timestamp("2001-02-01").to_pydatetime()])
def test_dates_and_truth_values_are_not_numbers(refusal, cell):
    assert "is not a number" in refusal(workbook(catch=[["year", "catch"], [1998, cell]]))
