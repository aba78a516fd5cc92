import numpy as np
import pandas as pd
import pytest

from yearclass.errors import InputError
from yearclass.inputs import read_table


def test_all_faults_come_together(refusal):
    text = "year,fleet,value,cv\n1998,survey,1,0.1\n1999,survey,0,0.1\n1998,survey,2,0\n2000,,-1,0.1\n"
    assert sorted(refusal(text, "index").split("\n")) == [
        'index.csv, row 3: the value "0" must be above zero. Correct it, or leave the cell blank if there is no value.',
        'index.csv, row 4: the CV "0" must be above zero. Correct it, or leave the cell blank if there is no value.',
        "index.csv, row 5: the fleet is blank. Name the fleet in every row.",
        'index.csv, row 5: the value "-1" is negative. Correct it, or leave the cell blank if there is no value.',
        'index.csv, rows 2 and 4: 1998 appears twice for fleet "survey". Keep one row a year.',
    ]


@pytest.mark.parametrize("middle", ["", "1999,NA\n"])
def test_a_gap_is_a_fault_in_a_catch_but_not_in_an_index(read, refusal, middle):
    text = f"year,value\n1998,1\n{middle}2000,2\n"
    assert "no catch in 1999" in refusal(text)
    assert read(text, "index").frame["year"].tolist() == [1998, 2000]


def test_a_bad_cell_is_not_also_a_gap(refusal):
    assert "no catch" not in refusal("year,catch\n1998,1\n1999,x\n2000,2\n")
    assert "no catch" not in refusal("year,catch\n1998,1\n199x,1\n2000,2\n")


def test_wide_by_fleet_with_a_late_start(read):
    table = read("year,Trawl (t),long line (t),trawl cv\n-1,5,,0.1\n0,0,7,0.2\n", fleets=["trawl", "long_line"])
    assert table.frame.fillna(-1).to_numpy().tolist() == [
        [-1, "trawl", 5, 0.1, 2],
        [0, "long_line", 7, -1, 3],
        [0, "trawl", 0, 0.2, 3],
    ]
    assert table.units == {"catch": "t"}


def test_wide_by_area_with_fleets_down(read):
    frame = read("year,fleet,1,2\n1998,pots,5,6\n", fleets=["pots"], areas=["1", "2"]).frame
    assert frame.to_numpy().tolist() == [[1998, "pots", "1", 5, 2], [1998, "pots", "2", 6, 2]]


def test_a_fleet_named_like_a_column(read):
    fleets = ["survey", "cpue"]
    assert read("year,survey,cpue\n1998,1,2\n", "index", fleets=fleets).frame["value"].tolist() == [2, 1]
    assert read("year,survey,value\n1998,cpue,2\n", "index", fleets=fleets).frame["fleet"].tolist() == ["cpue"]
    assert read("year,fleet,cpue\n1998,survey,2\n", "index", fleets=fleets).frame["fleet"].tolist() == ["survey"]


def test_labels_are_text(read):
    frame = read("year,fleet,area,catch\n1,NA,1.0,1\n1,-,01,1\n1,'=1+1,27.10,1\n").frame
    assert frame[["fleet", "area"]].to_numpy().tolist() == [["-", "01"], ["=1+1", "27.10"], ["NA", "1"]]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("year,catch\n1,10\n2,12000\n3,12\n", "row 3: the catch 12000 is 1,000 times its neighbours"),
        ("year,catch\n1,1000\n2,1\n3,1200\n", "row 3: the catch 1 is 1/1,000 of its neighbours"),
        ("year,catch\n1,10\n2,11\n3,12000\n4,13000\n", "rows 3 and 4: the catch goes from 11 to 12000"),
        ("year,catch\n1,800\n2,9999\n", "missing = [9999]"),
        ("year,catch,effort\n1,1,2\n", 'nothing uses the column "effort"'),
        ("year,catch,cv\n1,1,20\n", "a CV is above 3"),
        ("year,catch,cv\n1,1\n", "fewer cells"),
        ("year,trawl,lnie\n1,1,2\n", 'Did you mean "line"?'),
    ],
)
def test_what_is_legal_but_suspect(read, text, warning):
    assert warning in read(text, fleets=["trawl", "line"]).warnings[0]


@pytest.mark.parametrize("text", ["cv\n1,5,8.2%", "CV (%)\n1,5,8.2", "CV (%)\n1,5,8.2 %", "cv %\n1,5,8.2"])
def test_a_cv_in_percent(read, text):
    assert read("year,cpue," + text, "index").frame["cv"][0] == 0.082


def test_sex_ratio(read, refusal):
    frame = read("year,prop_male,n\n1998,0.7,50\n1999,,\n", "sex_ratio").frame
    assert frame.to_dict("list") == {"year": [1998], "prop_female": [0.3], "n": [50], "row": [2]}
    assert "above 1" in refusal("year,prop_female\n1998,55\n", "sex_ratio")


def test_sample_sizes(read, refusal):
    frame = read("year,sex,Sample size\n1988-1991,F,50\n1988,Males,0\n1990,juvenile,3\n", "sample_sizes").frame
    assert frame.to_numpy().tolist() == [
        [1988, 1988, "male", 0, 3],
        [1988, 1991, "female", 50, 2],
        [1990, 1990, "juvenile", 3, 4],
    ]
    assert "overlap" in refusal("year,n\n1988-1991,5\n1990,5\n", "sample_sizes")


@pytest.mark.parametrize("dtype", ["float64", "float32", "Float64", "object", "string", "category"])
def test_a_dataframe_of_any_dtype(dtype):
    frame = pd.DataFrame({"Year": [1999, 1998, 2000], "Catch": pd.Series([0.1, 1.234, np.nan]).astype(dtype)})
    for source in (frame, frame.set_index("Year"), frame.set_index("Year").rename_axis(None)):
        assert read_table(source, "catch").frame.to_numpy().tolist() == [[1998, 1.234, 1], [1999, 0.1, 0]]


def test_a_dataframe_s_row_numbers_are_not_years():
    with pytest.raises(InputError, match="no header"):
        read_table(pd.DataFrame({"catch": [1.0, 2.0]}), "catch")


def test_a_blank_last_catch_warns_that_the_years_end_earlier(read):
    (warning,) = read("year,catch\n1998,5\n1999,6\n2000,\n").warnings
    assert "row 4: the catch is missing, so the table covers 1998 to 1999 only" in warning


def test_a_dash_in_the_row_of_units_is_no_unit(read):
    assert read("year,catch\n,-\n1998,5\n1999,6\n").units == {}
