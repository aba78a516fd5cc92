import numpy as np
import pytest

import yearclass as yc
from yearclass.modelfile.overrides import merged


def settings(assessment):
    return {row["name"]: row["setting"] for row in assessment.check()["parameters"]}


def test_a_scenario_builds_on_the_one_it_extends(folder):
    made = folder(append='[scenarios]\nlow = { M = 0.1, h = 0.5 }\nlower = { extends = "low", h = 0.4, K.sd = 2 }')
    found = settings(yc.load(made, "lower"))
    assert (found["M"], found["h"], found["K"]) == ("fixed at 0.1", "fixed at 0.4", "lognormal (median 4000, sd 2)")
    assert settings(yc.load(made))["M"] == "fixed at 0.25"


def test_false_removes_a_key_or_a_fleet(folder):
    made = folder(append="[scenarios.bare]\nrecruitment.deviations = false\nfleets.survey = false")
    assert yc.load(made, "bare").check()["n_parameters"] == 2


@pytest.mark.parametrize(
    ("scenarios", "message"),
    [
        ("aa = {}", 'no scenario "a". Did you mean "aa"?'),
        ('a = { extends = "bass" }\nbase = {}', 'key scenarios.a.extends: there is no scenario "bass". Did you mean'),
        ('a = { extends = "b" }\nb = { extends = "a" }', "in a circle"),
        ('a = { extends = ["b"] }\nb = {}', "name one scenario"),
        ('a = { extend = "b" }\nb = {}', 'Did you mean "extends"?'),
        ("a = { recruitmnt.h = 0.5 }", 'Did you mean "recruitment"?'),
        ("a = { nonsense = {} }", 'no parameter "nonsense"'),
        ("a = 5", "give a table of changes"),
        ("a = { h = 7 }", "scenario a, key recruitment.h: found 7"),
    ],
)
def test_faults_in_a_scenario(folder, faults, scenarios, message):
    assert message in faults(folder(append=f"[scenarios]\n{scenarios}"), "a")[0]


@pytest.mark.parametrize(
    ("base", "change", "expected"),
    [
        ({"prior": "uniform", "upper": 2, "by": "sex"}, 1.5, {"by": "sex", "value": 1.5}),
        ({"prior": "uniform", "upper": 2}, {"upper": 3}, {"prior": "uniform", "upper": 3}),
        ({"prior": "uniform", "upper": 2}, {"prior": "normal", "sd": 1}, {"prior": "normal", "sd": 1}),
        (0.2, {"by": "sex"}, {"value": 0.2, "by": "sex"}),
        ("a.csv", {"weight": 2}, {"file": "a.csv", "weight": 2}),
        ({"file": "a.csv", "weight": 2}, "b.csv", {"file": "b.csv", "weight": 2}),
        ({"weight": {"form": "power", "a": 1}}, {"weight": {"form": "table"}}, {"weight": {"form": "table"}}),
        ([1, 2], [3], [3]),
    ],
)
def test_merging(base, change, expected):
    assert merged(base, change) == expected


@pytest.mark.parametrize("name", ["q", "index.q", "survey.index.q", "fleets.survey.index.q"])
def test_any_unambiguous_ending_names_a_parameter(folder, cli, name):
    rows = cli("check", folder(), "--set", f"{name}=0.7", "--json").json["parameters"]
    assert {"name": "survey.index.q", "free": 0, "setting": "fixed at 0.7", "by": []} in rows


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("midpoint=3", '"midpoint" could be maturity.midpoint or trawl.selectivity.midpoint or survey.selectivity'),
        ("sigmar=1", 'Did you mean "sigma_r"?'),
        ("midpont=1", 'Did you mean "midpoint"?'),
        ("xyz=1", "It has: M, weight.values"),
        ("h=1.5", "found 1.5, but it must be above 0.2 and at most 1"),
        ("h=0,7", "with a decimal point"),
        ("M[3]=0.1", 'M is one number, so it has no element "3"'),
        ("weight.values[9]=1", '"9" is no label of weight.values. It has: age 1 to 8'),
        ("weight.values[1,2]=1", "two labels of one axis"),
        ("h=0.5 recruitment.h=0.6", '"h" and "recruitment.h" are one parameter'),
    ],
)
def test_faults_in_set(folder, cli, given, message):
    ran = cli("check", folder(), *(f"--set={one}" for one in given.split()))
    assert ran.status == 2
    assert message in ran.err


def test_every_unknown_name_is_reported(folder, faults):
    assert len(faults(folder(), set={"one": 1, "two": 2, "h": 0.5})) == 2


def test_an_element_of_a_bare_list_or_of_deviations(folder):
    variables = yc.load(folder(), set={"weight.values[2]": 0.4, "deviations[2003]": -1})._problem.variables
    assert variables["weight.values"].values[:3].tolist() == [0.1, 0.4, 0.6]
    assert variables["recruitment.deviations_z"].values[1] == -1
    assert 1 not in variables["recruitment.deviations_z"].free


@pytest.mark.parametrize("order", [1, -1])
def test_an_element_outranks_the_whole_in_either_order(order):
    values = dict([("l1[male]", 22), ("l1", np.float64(15))][::order])
    assert settings(yc.load("squat_lobster", set=values))["growth.l1"] == "fixed at 15 / 22"
