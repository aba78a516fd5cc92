import pytest

from yearclass.inputs import column_name


def test_values_keep_every_numeric_column(read):
    table = read("Age,Sex,Mean Weight (kg),t0,L50,source\n2,F,,-0.5,30,a\n1,F,0.5,-0.5,30,b\n", "values")
    assert list(table.frame) == ["sex", "age", "mean_weight", "t0", "l50", "row"]
    assert table.frame.fillna(9).to_numpy().tolist() == [["female", 1, 0.5, -0.5, 30, 3], ["female", 2, 9, -0.5, 30, 2]]
    assert table.frame["age"].dtype == "int64"
    assert (table.units, table.warnings) == ({"mean_weight": "kg"}, ())
    assert column_name(" Mean  Weight (kg)") == "mean_weight"


@pytest.mark.parametrize(
    "text", ["year,1,2+\n1998,0.1,0.2\n", "year,age1,age2\n1998,0.1,0.2\n", "age,1998\n1,0.1\n2,0.2\n"]
)
def test_wide_values_melt(read, text):
    frame = read(text, "values").frame.drop(columns="row")
    assert frame.to_dict("list") == {"year": [1998, 1998], "age": [1, 2], "value": [0.1, 0.2]}


def test_length_at_age_is_a_value(read, refusal):
    assert read("age,length\n1,10\n2,\n", "values").frame["length"].isna().tolist() == [False, True]
    assert "age 1 appears twice" in refusal("age,length\n1,10\n1,12\n", "values")


def test_a_last_row_with_no_value_is_not_a_footnote(read):
    assert read("sex,m\nfemale,0.2\nmale,\n", "values").frame["sex"].tolist() == ["female", "male"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,m\n1,0.2\n1,0.3\n", "rows 2 and 3: age 1 appears twice"),
        ("age,m\n1,-999\n", "missing = [-999]"),
        ("age,m\n1,0.2\n2,O.3\n", "not a number"),
        ("age,weight (g),Weight (kg)\n1,1,2\n", "is taken"),
        ("age,remark\n1,young\n", "a column of numbers"),
    ],
)
def test_faults_in_values(refusal, text, message):
    assert message in refusal(text, "values")


@pytest.mark.parametrize(
    "text", ["True age,1,2\n1,0.9,0.1\n2,,1\n", "age,read_age,probability\n2,2,1\n2,1,0\n1,1,0.9\n1,2,0.1\n"]
)
def test_ageing_error(read, text):
    frame = read(text, "ageing_error").frame.drop(columns="row")
    assert frame.to_dict("list") == {"age": [1, 1, 2, 2], "read_age": [1, 2, 1, 2], "probability": [0.9, 0.1, 0, 1]}


def test_a_transposed_ageing_matrix_is_refused(refusal):
    assert "row 2: the probabilities for true age 1 sum to 0.9" in refusal(
        "age,1,2\n1,0.9,0\n2,0.1,1\n", "ageing_error"
    )
