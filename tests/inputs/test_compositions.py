import pytest

LAYOUTS = {
    "wide": "year,20,22\n1998,1,0\n1999,3,4\n",
    "long": "year,length,count\n1999,22,4\n1999,20,3\n1998,20,1\n1998,22,0\n",
    "long with n for the count": "year,Length (cm),n\n1999,22+,4\n1999,20,3\n1998,20,1\n1998,22+,\n",
    "years across": "length,1998,1999\n20,1,3\n22,0,4\n",
    "seasons across": "length,1998/99,1999/00\n20,1,3\n22,,4\n",
    "open ends": "year,<=20,>=22\n1998,1,0\n1999,3,4\n",
    "prefixes": "year,L20,len_22+\n1998,1,-\n1999,3,4\n",
    "from R": '"","X20","X22"\n"1998",1,0\n"1999",3,4\n',
    "units": "year;20,0 cm;22,0 cm\n1998-99;1;0\n1999-00;3;4\n",
    "a column of totals": "year,20,22,Total\n1998,1,0,1\n1999,3,4,7\n",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_one_frame(read, layout):
    assert read(LAYOUTS[layout], "lengths").frame.drop(columns="row").to_dict("list") == {
        "year": [1998, 1998, 1999, 1999],
        "last_year": [1998, 1998, 1999, 1999],
        "bin": [20, 22, 20, 22],
        "count": [1, 0, 3, 4],
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,20-22,22-24\n1998,1,2\n", "is a range"),
        ('year,"(20,22]"\n1998,1\n', "is a range"),
        ("year,20,20.0\n1998,1,2\n", 'the columns "20" and "20.0" are the same length'),
        ("year,20+,22\n1998,1,2\n", "overlaps"),
        ("year,20,<=22\n1998,1,2\n", "overlaps"),
        ("year,20cm,220mm\n1998,1,2\n", "different units"),
        *[(f"year,{slip},22\n1998,1,2\n", "not an age or a length") for slip in ("2O", "NaN", "inf", "n/a", "f20")],
        ("year,20,twenty-two,24\n1998,1,2,3\n", "not an age or a length"),
        ("year,20,22\n1998,1,2\n1998,1,2\n", "rows 2 and 3: 1998 appears twice"),
        ("year,length,count\n1998,20,1\n1998,20.0,2\n", "rows 2 and 3: 1998, length 20 appears twice"),
        ("length,1998\n20,1\n20,2\n", "length 20 appears twice"),
        ("length,1998,1998/99\n20,1,1\n", "same year"),
        ("length,1998\n20,1\nTotal,1\n", "row of totals"),
        ("year,20\n1988-1995,1\n1989,1\n1994,1\n", "rows 2 and 4: 1988-1995 and 1994 overlap"),
        ("year,20\n1998-1999,1\n1999-2000,1\n", "Write a season as 1998/99"),
        ("year,20\n1991-1988,1\n", "neither a season"),
        ("year,20\n1998,-1\n", "negative"),
        ("year,20\n1998,0\n", "every count is blank or zero"),
        ("year,length,count,n\n1998,20,1,50\n1998,22,1,60\n", "row 3: the sample size differs"),
        ("year,count\n1998,1\n", 'no "length" column'),
    ],
)
def test_faults(refusal, text, message):
    assert message in refusal(text, "lengths")


def test_blanks_and_empty_samples_are_counted(read):
    table = read("year,20,22\n1997,,\n1998,1,\n1999,0,0\n", "lengths")
    assert table.notes == ("1 blank cell read as zero", "2 rows of blanks or zeros are no sample")
    assert table.frame["count"].tolist() == [1, 0]


@pytest.mark.parametrize(
    ("cells", "periods", "note"),
    [
        (["1998-99"], [[1998, 1998]], "season"),
        (["1998-1999"], [[1998, 1999]], "pool"),
        (["1988–91", "1998-99"], [[1988, 1991], [1998, 1999]], "pool"),
        (["1998-02"], [[1998, 2002]], "pool"),
        (["1-4"], [[1, 4]], "pool"),
    ],
)
def test_seasons_are_told_from_pooled_years(read, cells, periods, note):
    table = read("year,20\n" + "".join(f"{cell},1\n" for cell in cells), "lengths")
    assert table.frame[["year", "last_year"]].to_numpy().tolist() == periods
    assert note in table.notes[0]


def test_ages_with_sexes_and_sample_sizes(read, refusal):
    frame = read("year;sex;n;age1;Age 2+\n1;unsexed;50;0,125;0,875\n", "ages").frame
    assert frame.to_numpy().tolist() == [[1, 1, "both", 1, 0.125, 50, 2], [1, 1, "both", 2, 0.875, 50, 2]]
    assert read("year,age,prop,n\n1,1,0.5,\n1,2,0.5,30\n", "ages").frame["n"].tolist() == [30, 30]
    assert "whole number" in refusal("year,1.5\n1,1\n", "ages")
