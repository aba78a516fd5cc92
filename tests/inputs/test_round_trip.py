"""A table that we write reads back as the same table."""

from pathlib import Path

import pandas as pd
import pytest

from yearclass.files import write_csv
from yearclass.inputs import read_table, to_frame

DATA = Path(__file__).parents[2] / "data"
KINDS = ("catch", "index", "lengths", "ages", "sample_sizes", "sex_ratio")


def assert_round_trip(table, folder):
    write_csv(folder / "clean.csv", to_frame(table))
    for source in (folder / "clean.csv", to_frame(table)):
        again = read_table(source, table.kind)
        pd.testing.assert_frame_equal(
            again.frame.drop(columns="row"), table.frame.drop(columns="row"), check_exact=True
        )


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        (
            "catch",
            'year,fleet,catch,cv\n-1,=1+1,1.234,\n-1,"a,""b""",0.30000000000000004,1e-7\n-1,NA,1e22,\n-1,#1,0,\n',
        ),
        ("index", "year;area;value\n1;-;1,125\n1;底びき;0,5\n"),
        ("lengths", "year,fleet,n,1.125,20+\n-5--2,@a,50,1,\n8-9,@a,,2,3\n11,@a,,2,3\n"),
        ("lengths", "year,fleet,length,count\n1,a,10,1\n1,b,12.5,2\n"),
        ("ages", "age,1998\n0,1\n1,2\n"),
        ("sample_sizes", "year,sex,n\n1988-91,f,50\n"),
        ("sex_ratio", "year,prop_male\n1,0.7\n"),
        ("values", "area,sex,M,t0\nnorth,f,0.2,-1.234\nnorth,m,,\n"),
        ("values", "year,1,2\n1998,0.1,\n"),
        ("ageing_error", "age,1,2\n1,0.9,0.1\n2,,1\n"),
    ],
)
def test_awkward_tables(read, tmp_path, kind, text):
    assert_round_trip(read(text, kind), tmp_path)


@pytest.mark.parametrize("stock", ["wreckfish", "carpenter"])
@pytest.mark.parametrize("kind", KINDS[:3])
def test_bundled_data(tmp_path, stock, kind):
    table = read_table(DATA / stock / f"{kind}.csv", kind)
    assert not table.warnings
    assert_round_trip(table, tmp_path)


@pytest.mark.parametrize("stock", ["squat_lobster", "noaa_om"])
def test_peer_data(peers, tmp_path, stock):
    paths = [path for path in (peers / stock).glob("*.csv") if path.stem in KINDS or path.stem.startswith("biology")]
    assert len(paths) >= 5
    for path in paths:
        table, raw = read_table(path, path.stem if path.stem in KINDS else "values"), pd.read_csv(path)
        for column in set(raw.select_dtypes("number")) & set(table.frame):
            assert table.frame[column].sum() == pytest.approx(raw[column].sum())
        assert_round_trip(table, tmp_path)
