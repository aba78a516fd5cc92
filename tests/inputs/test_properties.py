"""Any input gives data or an InputError, never another exception."""

import io
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from yearclass.errors import InputError
from yearclass.importers.asap import read_asap
from yearclass.inputs import read_table, read_text, to_frame

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=60)
TABLES = [
    ("catch", "year,fleet,catch,cv 1998,a,1.5,0.1 1999,a,2,0.1"),
    ("catch", "year,a,b,a_cv 1998,1,2,0.1 1999,3,4,0.1"),
    ("index", "year,area,value 1998,1,1.5 1999,1,2"),
    ("lengths", "year,sex,n,20,22+ 1988-1991,f,9,1,2 1992,m,9,3,4"),
    ("lengths", "length,1998,1999 20,1,2 22,3,4"),
    ("ages", "year,age,count,n 1,1,5,9 1,2,6,9"),
    ("sample_sizes", "year,fleet,n 1,a,5 2,a,6"),
    ("sex_ratio", "year,prop_male,cv 1,0.5,0.1"),
    ("values", "sex,age,length,m f,1,10,0.2 f,2,20,0.2"),
    ("values", "year,1,2 1998,0.1,0.2"),
    ("ageing_error", "age,1,2 1,1,0 2,0,1"),
    ("ageing_error", "age,read_age,p 1,1,1 2,2,1"),
]
AWKWARD = (
    *("", " ", "NA", "-", "0", "-1", "1", "20", "20+", "<5", "1,234", "1.234", "1,5", "-999", "1e308", "1e-320", "nan"),
    *("inf", "5%", "1998", "1998/99", "1990-1999", "99999999999999999999", "²", "٣", "'", "'=", '"', "#", "(t)", "\n"),
    *("year", "age", "length", "area", "sex", "fleet", "n", "cv", "value", "row", "bin", "Total", "a", "note", "x (%)"),
)
cells = st.sampled_from(AWKWARD) | st.text(max_size=4)
places = st.integers(0, 10_000)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "file"


@st.composite
def damaged_tables(draw, values=cells):
    kind, text = draw(st.sampled_from(TABLES))
    rows = [line.split(",") for line in text.split()]
    for row, column, value in draw(st.lists(st.tuples(places, places, values), max_size=4)):
        rows[row % len(rows)][column % len(rows[0])] = value
    return kind, rows


def damaged(data, edits):
    for place, length, new in edits:
        at = place % (len(data) + 1)
        data = data[:at] + new + data[at + length :]
    return data


def check(source, kind):
    with suppress(InputError):
        table = read_table(source, kind, fleets=["a", "b"])
        assert len(to_frame(table))
        assert not np.isinf(table.frame.select_dtypes("number").to_numpy(float)).any()


edits = st.lists(st.tuples(places, st.integers(0, 3), st.binary(max_size=3)), max_size=3)


@settings(seeded, max_examples=300)
@given(damaged_tables(), st.sampled_from(",;\t "))
def test_text_tables(path, table, separator):
    path.write_text("\n".join(map(separator.join, table[1])), encoding="utf-8")
    check(path, table[0])


@settings(seeded, max_examples=100)
@given(damaged_tables(cells | st.floats() | st.integers() | st.none() | st.booleans() | st.dates()))
def test_dataframes(table):
    kind, (header, *rows) = table
    check(pd.DataFrame(rows, columns=pd.Index(header, dtype=object), dtype=object), kind)


@seeded
@given(st.sampled_from(TABLES), st.sampled_from(["utf-8", "utf-16", "utf-16-le", "utf-32"]), edits)
def test_damaged_bytes(path, table, encoding, edits):
    path.write_bytes(damaged(table[1].replace(" ", "\n").encode(encoding), edits))
    check(path, table[0])
    with suppress(InputError):
        assert "\r" not in read_text(path)


@settings(seeded, max_examples=20)
@given(edits)
def test_damaged_workbooks(path, edits):
    pd.DataFrame({"year": [1998], "catch": [1.5]}).to_excel(saved := io.BytesIO(), engine="openpyxl", index=False)
    path.write_bytes(damaged(saved.getvalue(), edits))
    check(path, "catch")


@settings(seeded, max_examples=150)
@given(st.lists(st.tuples(places | st.integers(0, 12), cells), max_size=3))
def test_asap_files(path, asap_text, changes):
    words = asap_text.split(" ")
    for place, word in changes:
        words[place % len(words)] = word
    path.write_text(" ".join(words), encoding="utf-8")
    with suppress(InputError):
        assert read_asap(path).fleets
