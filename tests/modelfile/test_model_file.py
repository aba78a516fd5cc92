"""Faults in the model file itself."""

import pytest

import yearclass as yc

FLAT = 'prior = "uniform", lower = 0.1, upper = 0.3'


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ("plus_groop = true", 'key plus_groop: unknown key. Did you mean "plus_group"?'),
        ("fleets.survey.index.wieght = 2", 'key fleets.survey.index.wieght: unknown key. Did you mean "weight"?'),
        ("recruitment.K.uper = 2", 'Did you mean "upper"?'),
        ('recruitment.form = "beverton-holt"', 'Did you mean "beverton_holt"?'),
        ("M = false\nrecruitment.M = 0.2", "key recruitment.M: unknown key. It belongs at the top of the file"),
        ("M = false", "key M: this key is missing. Give natural mortality"),
        ("M = -0.2", "key M: found -0.2, but it must be above 0"),
        ('M = "0.2"', "key M"),
        ("M = nan", "Give a finite number"),
        ('M = { by = "age", value = [0.2, 0.3] }', "found 2 entries. Give 8, one for each age: 1 to 8"),
        (f"M = {{ {FLAT}, start = 0.5 }}", "the prior, 0.1 to 0.3, excludes the start 0.5"),
        ('M = { prior = "uniform", lower = 0.3, upper = 0.1 }', "Put lower below upper"),
        ('M = { prior = "uniform", scale = "log", lower = 0, upper = 1 }', "on the log scale, lower must be above 0"),
        ('M = { prior = "normal", mean = -9, sd = 0.1 }', "centre lies far outside"),
        (f"recruitment.h = {{ {FLAT} }}", "the parameter must be above 0.2 and at most 1"),
        ("M = { value = 0.2, blocks = [2005] }", "The first must be 2001"),
        ("recruitment.deviations.years = [1990, 2010]", "the model has 2001 to 2020"),
        ("reference_points.years = [2018, 999999999999]", "the model has 2001 to 2020"),
        ("ages = [8, 1]", "with the smaller first"),
        ("ages = [1.0, 8]", "key ages: found 1.0. Give a whole number"),
        ("spawning_time = 6", "found 6. Give a number less than or equal to 1"),
        ('catch_equation = "Pope"', 'found "Pope". Give "pope" or "baranov"'),
        ('maturity = { form = "table", values = [0, 10, 50, 90, 100, 100, 100, 100] }', "not a percentage"),
        ('fleets.trawl.area = "north"', 'the model has no area "north". It has: all.'),
        ("fleets.survey.selectivity = false", "key fleets.survey: it has no selectivity"),
        ('fleets.survey = { selectivity = false, selectivity_of = "trawler" }', 'Did you mean "trawl"?'),
        ("fleets.survey.index.sigma = 1e-200", "too large or too small in survey.index.sigma"),
        ("format = 2", "Upgrade yearclass"),
    ],
)
def test_one_fault_gives_one_message(folder, faults, changes, message):
    (fault,) = faults(folder(changes))
    assert message in fault


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("x = 0,2", "decimal point"),
        ("x = .2", "a digit on each side"),
        ("x = “cod”", "straight quotes"),
        ("x = cod", "Put text in quotes"),
        ("x = True", "lower case"),
        ('x = "data\\catch.csv"', "Write a path with /"),
        ("[recruitment]", "already given"),
    ],
)
def test_slips_in_toml_show_the_line(folder, faults, line, message):
    (fault,) = faults(folder(append=line))
    assert f"`{line}`" in fault
    assert message in fault


@pytest.mark.parametrize("line", ["x = " + "[" * 5000, "x" + ".x" * 100 + " = 1", "x = " + "9" * 5000, 'x = """'])
def test_absurd_toml(folder, faults, line):
    assert "model.toml" in faults(folder(append=line))[0]


@pytest.mark.parametrize(("encoding", "end"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r")])
def test_encodings_and_line_ends(folder, encoding, end):
    path = folder('name = "Côte d’Azur"') / "model.toml"
    path.write_bytes(path.read_text(encoding="utf-8").replace("\n", end).encode(encoding))
    assert yc.load(path).name == "Côte d’Azur"


def test_wrong_things_to_load(folder, faults):
    made = folder()
    assert "not a model file" in faults(made / "catch.csv")[0]
    assert "no such file" in faults("x" * 5000)[0]
    assert 'Did you mean "carpenter"?' in faults("carpentr")[0]
    assert "Give a pandas DataFrame" in faults(made, data={"catch.csv": [1, 2]})[0]
    assert 'Did you mean "catch.csv"?' in faults(made, data={"catch": made / "catch.csv"})[0]


def test_a_shared_selectivity_is_the_same_curve_with_no_new_parameters(folder):
    problem = yc.load(folder('fleets.survey = { selectivity = false, selectivity_of = "trawl" }'))._problem
    gears = problem.at(problem.space.start + 0.3).history.stock.gears
    assert (gears["survey"].selectivity == gears["trawl"].selectivity).all()
    assert not any(name.startswith("survey.selectivity") for name in problem.variables)


def test_a_key_that_a_short_form_cannot_hold(folder, faults):
    assert "key fleets.survey.lengths.labels: this key" in faults(folder('fleets.survey.lengths = "lengths.csv"'))[0]
