"""The columns `season` and `month`, and the older meaning of the first."""

import pandas as pd
import pytest
from stocks import YEARS, small_stock, table

import yearclass as yc
from yearclass.inputs import read_table, to_frame

QUARTERS = (3, 3, 3, 3)


@pytest.fixture
def read_text(tmp_path):
    def read(text, kind="index", seasons=QUARTERS):
        (tmp_path / "data.csv").write_text(text)
        return read_table(tmp_path / "data.csv", kind, seasons=seasons)

    return read


@pytest.mark.parametrize("seasons", [(), QUARTERS])
def test_a_season_is_still_the_year_where_nothing_else_is(read_text, seasons):
    frame = read_text("Season,value\n1998/99,3\n1999/2000,4\n", seasons=seasons).frame
    assert frame["year"].tolist() == [1998, 1999] and "season" not in frame


def test_a_model_without_seasons_reads_neither_column_and_says_how_to(read_text):
    found = read_text("year,season,month,value\n1998,1998/99,5,3\n", seasons=())
    assert list(found.frame) == ["year", "value", "row"] and "list the model's seasons" in found.warnings[0]
    with pytest.raises(yc.InputError, match=r"1998 appears twice.*list the model's seasons"):
        read_text("year,season,value\n1998,1,3\n1998,2,4\n", seasons=())


@pytest.mark.parametrize("header", ["year,season", "Yr,Seas", "year,quarter", "fishing year,SEASON"])
def test_seasons_are_read_as_they_are_written(read_text, header):
    frame = read_text(f"{header},value\n1998,Q3,3\n1998,1.0,4\n1999,,5\n1998,S2,6\n").frame
    assert frame[["season", "value"]].to_numpy().tolist() == [[1, 4], [2, 6], [3, 3], [0, 5]]


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("index", "year,month,value\n1998,7.5,3\n1998,all,4\n"),
        ("catch", "year,season,catch\n1998,1,3\n1998,4,4\n"),
        ("ages", "year,season,pool,1,2\n1998,all,,3,4\n1998,2,winter,5,6\n"),
        ("values", "season,age,weight\n1,1,0.5\n2,1,0.7\n"),
        ("pools", "pool,year,season,weight\nwinter,1998,4,2\nwinter,1999,1,1\n"),
    ],
)
def test_a_table_that_is_written_out_reads_back_the_same(read_text, kind, text):
    first = read_text(text, kind)
    again = read_text(to_frame(first).to_csv(index=False), kind)
    assert {"season", "month"} & set(first.frame)
    pd.testing.assert_frame_equal(again.frame.drop(columns="row"), first.frame.drop(columns="row"))


@pytest.mark.parametrize(
    ("kind", "text", "fault"),
    [
        ("index", "year,season,value\n1998,5,3\n", 'row 2: the season "5" is not one of the model\'s seasons'),
        ("index", "year,season,value\n1998,0,3\n", "Write 1 to 4"),
        ("index", "year,month,value\n1998,0.5,3\n", 'the month "0.5" is not a month'),
        ("index", "year,month,value\n1998,July,3\n", "7.5 is mid-July"),
        ("index", "year,season,value\n1998,2,3\n1998,2,4\n", "1998 appears twice for season 2. Keep one row a season"),
        ("catch", "year,season,catch\n1998,2,3\n1999,1,3\n2000,2,4\n", "no catch in 1999 for season 2"),
        ("values", "month,age,weight\n1,1,0.5\n", "by season, not by month"),
        ("pools", "pool,year,weight\na,1998,\n", "the pool or the weight is missing"),
        ("pools", "pool,year\nwinter,1998\nWinter,1999\n", "look like one pool"),
    ],
)
def test_faults_are_named(read_text, kind, text, fault):
    with pytest.raises(yc.InputError, match=fault):
        read_text(text, kind)


@pytest.mark.parametrize(
    ("tables", "fault"),
    [
        ({"index": table({"value": 1, "season": 1, "month": 8}, year=[2005])}, "lies in another season"),
        ({"index": table({"value": 1, "season": 2}, year=[2005])}, 'the timing of fleet "survey" lies in another'),
        ({"index": table({"value": 1, "month": [3, None]}, year=[2005, 2006])}, "row 3: other rows of fleet"),
        ({"catch": table({"catch": 9}, year=YEARS, month=[1, 2])}, "these months are of one season"),
        ({"catch": table({"catch": 9}, year=YEARS, season=["all", 2])}, "a year has a total, and rows by season"),
    ],
)
def test_times_that_disagree_with_the_model_are_refused(tmp_path, tables, fault):
    with pytest.raises(yc.InputError, match=fault):
        yc.load(small_stock(tmp_path, "seasons = [6, 6]", **tables))


def test_an_exact_catch_with_no_season_is_spread_by_the_seasons_lengths_with_a_warning(tmp_path):
    model = yc.load(small_stock(tmp_path, "seasons = [3, 9]", catch=table({"catch": 100}, year=YEARS)))
    assert model._problem.data["catch"][0].ravel().tolist() == [25, 75]
    assert any("spread evenly through the year" in warning for warning in model.check()["warnings"])


def test_a_season_that_is_all_but_closed_is_no_slip_of_unit(read_text):
    def warnings(first_season):
        rows = table({"catch": 100.0}, year=YEARS, season=[1, 2])
        rows.loc[10, "catch"] = first_season
        return read_text(rows.to_csv(index=False), "catch").warnings

    assert not warnings(0.01) and "1,000 times its neighbours" in warnings(100_000)[0]


@pytest.mark.parametrize("seasons", [(1, 1, 4, 6), (2, 6, 4)])
@pytest.mark.parametrize("text", ["year,quarter,value\n1998,3,5\n", "year,season,value\n1998,Q3,5\n"])
def test_a_quarter_is_no_season_of_another_length(read_text, seasons, text):
    with pytest.raises(yc.InputError, match="quarter"):
        read_text(text, seasons=seasons)


def test_a_season_whose_first_catch_is_missing_is_named(read_text):
    found = read_text("year,season,catch\n1998,1,\n1998,2,4\n1999,1,3\n1999,2,4\n", "catch")
    assert "row 2: the catch is missing, and is taken as zero" in " ".join(found.warnings)
