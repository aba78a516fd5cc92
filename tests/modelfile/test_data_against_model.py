"""Faults between the tables and the model, and rows that would otherwise go unused in silence."""

import pandas as pd
import pytest
from stocks import CATCH, YEARS, table

import yearclass as yc

AGES = range(1, 9)
LENGTHS = """
growth = { linf = 60, k = 0.3, t0 = 0, spread = 0.1 }
length_classes = { first = 10, last = 60, width = 1 }
fleets.trawl.lengths = { file = "lengths.csv", labels = "lower" }
"""
SIZES = 'fleets.trawl.ages = { sample_size = false, sample_sizes = "sizes.csv" }'


def lengths(*bins):
    return {"lengths": table({"count": 5}, year=[2005], length=bins)}


@pytest.mark.parametrize(
    ("changes", "tables", "message"),
    [
        ("", {"index": table({"value": 1}, year=[2020, 2021])}, "row 3: 2021 is outside the model's years, 2001 to"),
        ("", {"ages": table({"count": 1}, year=[2005], age=range(1, 11))}, "bins 9 to 10, outside the model's ages"),
        ("", {"ages": table({"count": 1}, year=[2005], age=range(9))}, "pool them with minus = 1 in fleets.trawl.ages"),
        ("", {"ages": table({"count": 1}, year=[2005], sex=["F"], age=AGES)}, 'no sex "female". It has: both. Set sex'),
        ("", {"index": table({"value": 1}, year=[2005], area=["north"])}, 'no area "north". It has: all.'),
        ("", {"index": table({"value": 1}, year=[2005], fleet=["survey", "x"])}, 'fleet "x". It has: trawl, survey.'),
        ("", {"index": table({"value": 1}, year=[2005], fleet=["trawl"])}, 'no row for fleet "survey"'),
        ('fleets.survey.catch = "catch.csv"', {}, "its catch would be taken once by each of survey, trawl"),
        ("first_year = 2003", {}, "starts earlier, in 2001"),
        (LENGTHS, lengths(20, 30, 40, 50, 60, 70), "bin 70, outside the model's length classes, 10 to 60"),
        (LENGTHS, lengths(20, 25, 30, 32, 35, 40, 45), "30 is followed by 32, so those two overlap"),
        (LENGTHS, lengths(20, 25, 30, 40), "set bin_width = 5"),
        (LENGTHS.replace('"lower"', '"lower", bin_width = 5'), lengths(20, 25, 27), "bin 27 overlaps its neighbours"),
        (LENGTHS, lengths(20.2, 25.2, 30.2), "cuts through the model's classes"),
        (LENGTHS, lengths(200, 250, 300), "Check that both are in one unit"),
        (SIZES, {"sizes": table({"n": 50}, year=YEARS[1:])}, "(2001), has no size above zero"),
        ('M = { file = "m.csv" }', {"m": table({"m": 0.2}, age=AGES[1:])}, "M has no value for age 1"),
    ],
)
def test_refusals(folder, faults, changes, tables, message):
    (fault,) = faults(folder(changes, **tables))
    assert message in fault


@pytest.mark.parametrize(
    ("changes", "tables", "message"),
    [
        (SIZES, {"sizes": table({"n": 50}, year=range(2000, 2022))}, "sizes.csv, rows 2 and 23: no sample goes with"),
        ('fleets.trawl.ages.likelihood = "logistic_normal"', {}, 'sample sizes given for fleet "trawl" are not used'),
        ("", {"ages": table({"count": 9, "n": 5}, year=YEARS, age=AGES)}, "its sample sizes are not used"),
        ("", {"index": table({"value": 1}, year=YEARS, fleet=["survey", "trawl"])}, 'rows of fleet "trawl" are not'),
        ("", {"index": table({"value": 1, "cv": 0.2}, year=YEARS)}, 'the CVs of fleet "survey" are not used'),
        ('M = { file = "m.csv" }', {"m": table({"m": 0.2}, age=range(10))}, "2 values lie outside the model's ages"),
        ('M = { file = "m.csv", column = "m" }', {"m": table({"m": 0.2, "x": 1}, age=AGES)}, "these columns: x."),
        (
            'sexes = 2\nfleets.trawl.ages.sexes = "joint"',
            {"ages": table({"count": 9}, year=[2005], sex=["F"], age=AGES)},
            "a joint sample has one sex only",
        ),
        ("sexes = 2", {"ages": table({"count": 9}, year=[2005], sex=["F", "both"], age=AGES)}, "count twice"),
        ("fleets.survey.index = false", {}, 'Fleet "survey" has no catch and no observations'),
        ("maturity.midpoint = 35", {}, "Maturity is under 1% at every age"),
        ("fleets.survey.selectivity.midpoint = 35", {}, 'add on = "length"'),
        ("M = 20", {}, "not a percentage"),
        (LENGTHS.replace("linf = 60", "linf = 6"), lengths(20, 30), "Check that both are in one unit"),
    ],
)
def test_warnings(folder, changes, tables, message):
    (warning,) = yc.load(folder(changes, **tables)).check()["warnings"]
    assert message in warning


def test_a_table_of_sizes_may_serve_two_sources_between_them(folder):
    changes = LENGTHS.replace('"lower"', '"lower", sample_sizes = "sizes.csv"') + SIZES
    tables = {"ages": table({"count": 9}, year=[2006], age=AGES), "sizes": table({"n": 50}, year=[2005, 2006])}
    assert yc.load(folder(changes, **tables, **lengths(20, 30))).check()["warnings"] == []


def test_faults_of_reading_and_of_the_model_come_together(folder, faults):
    twice, late = table({"value": 1}, year=[2005, 2005]), table({"count": 1}, year=[2030], age=AGES)
    found = faults(folder("M = -1\nrecruitment.h = 2", index=twice, ages=late))
    assert len(found) == 4
    for part in ("index.csv, rows 2 and 3", "ages.csv, row 2: 2030", "key M", "key recruitment.h"):
        assert any(part in fault for fault in found)


def test_an_unreadable_catch_hides_no_fault_that_does_not_need_the_years(folder, faults):
    catch, index = pd.DataFrame({"year": YEARS, "catch": -CATCH}), table({"value": 1}, year=[2005], area=["x"])
    found = "\n".join(faults(folder("M = -1", catch=catch, index=index)))
    assert all(part in found for part in ("catch.csv, row", 'no area "x"', "key M"))


def test_a_misspelt_key_hides_no_fault_in_a_table(folder, faults):
    key, row = faults(folder("plus_groop = true", index=table({"value": 1}, year=[2005, 2005])))
    assert "plus_group" in key
    assert "2005 appears twice" in row


def test_a_fault_outside_the_scenarios_is_not_laid_on_one_that_was_not_asked_for(folder, faults):
    scenarios = '[scenarios]\nparent = { h = 0.5 }\nchild = { extends = "parent" }'
    key, row = faults(folder("sexes = 3", scenarios, index=table({"value": 1}, year=[2005, 2005])), "child")
    assert "scenario child, key sexes" in key
    assert "2005 appears twice" in row
