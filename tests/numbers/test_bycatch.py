"""A fleet that keeps nothing, against models that kill the same fish in another way."""

import numpy as np
import pytest
from stocks import YEARS, small_stock, table

import yearclass as yc

SELECTIVITY = np.array([1, 0.4, 0.1, 0, 0, 0, 0, 0])
WEIGHT = np.array([0.1, 0.3, 0.6, 0.9, 1.2, 1.5, 1.7, 2.0])
PLAIN = """
catch_equation = "baranov"
recruitment = { K = false, R0 = 2000, form = "constant", h = false, deviations = false }
initial.numbers = 600
fleets.trawl.selectivity.midpoint = 3
truth = false
"""
SHRIMP = f"""
[fleets.shrimp]
bycatch = true
F = 0.2
selectivity = {{ form = "table", values = {SELECTIVITY.tolist()} }}
"""
TWO_AREAS = """
areas = ["north", "south"]
recruitment.split_by_area = { north = 1, south = 1 }
fleets.trawl.area = "north"
"""


def evaluated(folder, *changes, **tables):
    return yc.load(small_stock(folder, PLAIN, *changes, **tables)).evaluate()


def medians(fit, name, **options):
    policies = yc.project(fit, years=5, **options).to_dict()["policies"]
    return np.array([[year["median"] for year in policy[name].values()] for policy in policies])


def test_bycatch_that_is_held_acts_as_natural_mortality_would(tmp_path):
    bycatch = evaluated(tmp_path / "bycatch", SHRIMP, "fleets.shrimp.bycatch = { in_yield = false }")
    natural = evaluated(tmp_path / "natural", f'M = {{ by = "age", value = {(0.25 + 0.2 * SELECTIVITY).tolist()} }}')
    names = ["ssb_last", "f_last", "msy", "f_msy", "ssb_msy", "f_over_f_msy"]
    assert bycatch.summary()["value"][names].tolist() == pytest.approx(natural.summary()["value"][names].tolist(), 1e-6)
    for name in ("ssb", "catch", "f"):
        one, other = (medians(fit, name, catch=[0, 200], f=["last", 0.1]) for fit in (bycatch, natural))
        np.testing.assert_allclose(one, other, rtol=1e-7, atol=1e-12)
    assert not any("plays no part" in warning for warning in bycatch.warnings)
    assert bycatch.summary()["value"]["K"] > 1.2 * natural.summary()["value"]["K"]


def test_its_future_f_is_the_mean_of_the_years_named(tmp_path):
    by_year = f'fleets.shrimp.F = {{ by = "year", value = {np.linspace(0.1, 0.48, 20).tolist()} }}'
    named, given = (
        evaluated(tmp_path / name, SHRIMP, by_year, f"fleets.shrimp.bycatch = {{ {future} }}")
        for name, future in (("named", "years = [2001, 2005]"), ("given", "F = 0.14"))
    )
    assert named.summary()["value"]["msy"] == pytest.approx(given.summary()["value"]["msy"])
    np.testing.assert_allclose(medians(named, "ssb", catch=[100]), medians(given, "ssb", catch=[100]))


def test_bycatch_that_scales_keeps_its_ratio_under_a_catch_policy(tmp_path):
    fit = evaluated(tmp_path, SHRIMP, "fleets.shrimp.bycatch = { scales = true }")
    (catch,), (ssb,) = medians(fit, "catch", f=["2last"]), medians(fit, "ssb", f=["2last"])
    np.testing.assert_allclose(medians(fit, "ssb", catch=[catch.tolist()])[0], ssb, rtol=1e-7)


def test_a_share_by_sex_does_not_change_bycatch_that_scales(tmp_path):
    fit = evaluated(tmp_path, SHRIMP, "sexes = 2\ninitial.numbers = false\nfleets.shrimp.bycatch = { scales = true }")
    by_sex = medians(fit, "ssb", catch=[200], shares={"female": 0.5})
    np.testing.assert_allclose(by_sex, medians(fit, "ssb", catch=[200]), rtol=1e-7)


def test_under_pope_held_bycatch_only_takes_its_part_of_f_msy(tmp_path):
    """It has the fishery's own selectivity."""
    own = """
    catch_equation = "pope"
    recruitment = { form = "beverton_holt", h = 0.75 }
    fleets.shrimp = { bycatch = true, F = 0.12, selectivity = { form = "logistic", midpoint = 3, width = 1.5 } }
    """
    shared = evaluated(tmp_path, own).summary()["value"]
    alone = evaluated(tmp_path, own, "fleets.shrimp = false").summary()["value"]
    assert [shared["msy"], shared["f_msy"] + 0.12] == pytest.approx([alone["msy"], alone["f_msy"]], rel=1e-6)


def test_its_discards_follow_the_catch_equation(tmp_path):
    own = 'fleets.shrimp.discards = { file = "discards.csv", measure = "numbers", sigma = 0.1 }'
    no_catch = table({"catch": 0}, year=YEARS)
    fit = evaluated(tmp_path, SHRIMP, own, catch=no_catch, discards=table({"value": 1.0}, year=[2001]))
    numbers, Z = np.array([2000, *[600] * 7]), 0.25 + 0.2 * SELECTIVITY
    caught = numbers * 0.2 * SELECTIVITY * -np.expm1(-Z) / Z
    assert yc.tables.discard_fits(fit)["estimate"].item() == pytest.approx(caught.sum())
    assert fit.to_dict()["series"]["catch"]["2001"] == pytest.approx(caught @ WEIGHT)


def test_its_f_may_come_from_effort(tmp_path):
    by_effort = evaluated(tmp_path, SHRIMP, "fleets.shrimp = { F = false, effort = 20, catchability = 0.01 }")
    given = evaluated(tmp_path, SHRIMP)
    assert by_effort.summary()["value"]["msy"] == pytest.approx(given.summary()["value"]["msy"])
    np.testing.assert_allclose(medians(by_effort, "ssb", catch=[100]), medians(given, "ssb", catch=[100]))


@pytest.mark.parametrize(
    ("change", "place", "warning"),
    [
        ("seasons = [4, 4, 4]", {"season": [3]}, "has F in season 1 and 2,"),
        ("seasons = [4, 4, 4]\nfleets.shrimp.F = { by = 'season', value = [0, 0, 1] }", {"season": [3]}, None),
        ("seasons = [4, 4, 4]", {}, None),
        (TWO_AREAS, {"area": ["north"]}, "has F in area south,"),
    ],
)
def test_bycatch_where_its_data_show_none_is_named(tmp_path, change, place, warning):
    own = 'fleets.shrimp.discards = { file = "discards.csv", sigma = 0.1 }'
    fit = evaluated(tmp_path, SHRIMP, own, change, discards=table({"value": 20}, year=YEARS, **place))
    found = [text for text in fit.warnings if "its data show no fishing" in text]
    assert [warning in text for text in found] == [True] * bool(warning)


@pytest.mark.parametrize(("F", "closed"), [(0.2, []), (0.8, ["f_spr40"]), (2.5, ["f_msy", "f_spr40"])])
def test_bycatch_that_leaves_no_room_for_fishing_is_named(tmp_path, F, closed):
    """Alone, it leaves an SPR of about exp(-1.5 F). With a steepness of 0.75, the stock needs 1 / 12."""
    own = f'recruitment = {{ form = "beverton_holt", h = 0.75 }}\nfleets.shrimp.bycatch = {{ F = {F} }}'
    warnings = " ".join(evaluated(tmp_path, SHRIMP, own).warnings)
    assert [name for name in ("f_msy", "f_spr40") if f"{name} is zero" in warnings] == closed


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ('catch_equation = "pope"\nfleets.shrimp.bycatch = { F = 1.2 }', "the cap on fishing is 0.9"),
        ('fleets.shrimp.ages = "ages.csv"', "it keeps none"),
        ("fleets.shrimp.F = false", "needs an F"),
        ("fleets.shrimp.bycatch = { F = 0.1, scales = true }", "give one of years, F and scales"),
        ("fleets.shrimp.bycatch = { years = [1990, 2005] }", "the model has 2001 to 2020"),
        ("reference_points.relative_F = { trawl = 1, shrimp = 1 }", 'the F of "shrimp" is held'),
        ("fleets.shrimp.bycatch = { scales = true }\nreference_points.relative_F = { trawl = 1 }", "Give it an F here"),
    ],
)
def test_what_cannot_be_right_is_refused_by_name(tmp_path, change, fault):
    with pytest.raises(yc.InputError, match=fault):
        evaluated(tmp_path, SHRIMP, change)
