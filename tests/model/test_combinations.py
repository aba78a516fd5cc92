"""Options that are right apart, and must also be right together."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from stocks import CATCH, YEARS, small_stock, table
from variety import SEXES

import yearclass as yc
from yearclass import parts
from yearclass.model.quantities import derive

AREAS = "areas = ['north', 'south']\nrecruitment.split = { by = 'area', value = [0.5, 0.5] }\n"
EFFORT = "catch_equation = 'baranov'\nfleets.trawl.catch.sigma = 0.1\nfleets.trawl.effort = { file = 'effort.csv' }\n"


def at_start(folder, changes, **tables):
    problem = yc.load(small_stock(folder, changes, **tables))._problem
    x = problem.space.start
    return problem.at(x), {name: value[0] for name, (_, value) in derive(problem, x[None]).named.items()}


@pytest.mark.parametrize("start", ["F = 0.2", "depletion = 0.8"])
def test_a_fleet_in_one_area_leaves_the_other_unfished_and_cannot_exploit_it(tmp_path, start):
    changes = f"{AREAS}fleets.trawl.area = 'north'\nrecruitment.h = 1\ninitial.{start}"
    evaluation, found = at_start(tmp_path, changes, catch=table({"catch": CATCH / 3}, year=YEARS))
    stock = evaluation.history.stock
    north, south = (stock.outcome.numbers * stock.conditions.fecundity)[0, 0].sum(axis=(1, 2))
    assert south == pytest.approx(2000) and north < 1500
    assert found["exploitable_biomass_last"] * stock.outcome.F[-1, 0, 0].item() == pytest.approx(CATCH[-1] / 3)


def test_a_last_year_without_effort_does_not_set_the_pattern_of_fishing(tmp_path):
    changes = EFFORT + "sexes = 2\nfleets.trawl.catchability = { by = 'sex', value = [0.05, 0.3] }"

    def f_msy(last):
        share = np.append(np.ones(19), last)
        tables = {"effort": table({"effort": share}, year=YEARS), "catch": table({"catch": CATCH * share}, year=YEARS)}
        return at_start(tmp_path / str(last), changes, **tables)[1]["f_msy"]

    assert f_msy(0) == pytest.approx(f_msy(1), rel=1e-5)


def test_catch_per_effort_over_all_areas_is_total_catch_over_total_effort(tmp_path):
    index = "fleets.trawl.index = { file = 'index.csv', measure = 'catch_per_effort', q = 1, sigma = 0.1 }"
    tables = {
        "effort": table({"effort": np.repeat([1, 3], 20)}, area=["north", "south"], year=YEARS),
        "catch": table({"catch": 100}, area=["north", "south"], year=YEARS),
    }
    changes = f"{AREAS}{EFFORT}fleets.survey = false\nfleets.trawl.catchability = 0.1\n{index}"
    evaluation, found = at_start(tmp_path, changes, **tables)
    np.testing.assert_allclose(evaluation.fitted["trawl.index"].expected, found["catch"] / 4)


@pytest.mark.parametrize(
    ("index", "years", "reason"),
    [
        ("q = 'concentrated', sigma = { concentrated = true, blocks = [2001, 2011] }", YEARS, "no closed form"),
        ("q = { concentrated = true, blocks = [2001, 2011] }", range(2012, 2021), "2001 has no observation"),
        ("q = { concentrated = true, blocks = [2001, 2002, 2003] }, sigma = 'concentrated'", YEARS[:3], "too few"),
        ("q.deviations = { sd = 0.1, by = 'sex' }", YEARS, "cannot vary by sex"),
        ("q.trend = { since = 2005, rate = { by = 'sex', value = [0.01, 0.02] } }", YEARS, "cannot vary by sex"),
    ],
)
def test_an_index_that_cannot_be_estimated_as_written_is_refused(tmp_path, index, years, reason):
    data = table({"value": np.linspace(1, 2, len(years))}, year=years)
    with pytest.raises(yc.InputError, match=reason):
        yc.load(small_stock(tmp_path, f"sexes = 2\nfleets.survey.index = {{ {index} }}", index=data))


@pytest.mark.parametrize(("sexes", "each"), [("joint", 1 / 8), ("separate", 1 / 16), ("separate", 0.106)])
def test_proportions_never_pass_for_counts(tmp_path, sexes, each):
    ages = table({"count": each}, year=YEARS, sex=SEXES, age=range(1, 9))
    with pytest.raises(yc.InputError, match="proportions"):
        yc.load(
            small_stock(
                tmp_path, f"sexes = 2\nfleets.trawl.ages = {{ sample_size = false, sexes = '{sexes}' }}", ages=ages
            )
        )


def test_a_joint_sample_that_draws_one_sex_keeps_its_size_when_saved(tmp_path):
    changes = "sexes = 2\nrecruitment.female_share = 0.9\nfleets.trawl.ages = { sample_size = false, sexes = 'joint' }"
    ages = table({"count": 1, "n": 6}, year=YEARS, sex=SEXES, age=range(1, 9))
    yc.load(small_stock(tmp_path / "old", changes, ages=ages)).simulate().save(tmp_path / "new")
    source = yc.load(tmp_path / "new")._problem.sources["trawl.ages"]
    assert (source.observed[:, 8:].sum(axis=1) == 0).any()
    np.testing.assert_allclose(source.data["size"], 12)


def test_a_truth_from_a_fit_keeps_a_set_value_and_each_blocks_q(tmp_path):
    index = table({"value": np.repeat([3000, 300], 10)}, year=YEARS)
    blocks = "fleets.survey.index.q.blocks = [2001, 2011]\n"
    model = yc.load(small_stock(tmp_path, blocks, index=index))
    fit = model.with_values({"q": "concentrated"}).fit(starts=1)
    truth = model.with_values({"M": 0.4}).simulate(truth=fit).truth.drop_duplicates("name").set_index("name")["value"]
    names = ["survey.index.q[2001]", "survey.index.q[2011]"]
    assert truth["M"] == 0.4
    pd.testing.assert_series_equal(truth[names], fit.summary().loc[names, "value"], check_names=False)


def test_pymc_keeps_a_bound_that_only_one_sex_has(tmp_path):
    prior = "M = { prior = 'lognormal', by = 'sex', median = 0.25, sd = 0.3, lower = { female = 0, male = 0.2 } }"
    variable = yc.load(small_stock(tmp_path, f"sexes = 2\n{prior}")).to_pymc()["log_M"]
    assert np.isfinite(pm.logp(variable, np.log([0.1, 0.1])).eval(mode="FAST_COMPILE")).tolist() == [True, False]


def test_the_parts_take_variables_with_named_dims():
    biology = {"K": 4000.0, "M": 0.25, "h": 0.75} | dict.fromkeys(
        ("fecundity", "selectivity", "catch_weight"), np.ones(4)
    )
    with pm.Model(coords={"year": range(3)}):
        deviations = pm.Normal("deviations", dims="year")
        ssb = parts.population(pm.Data("catch", CATCH[:3]), deviations=deviations, **biology).ssb
    values = np.array([0.1, -0.2, 0.3])
    expected = parts.population(CATCH[:3], deviations=values, **biology).ssb
    np.testing.assert_allclose(ssb.eval({deviations: values}, mode="JAX"), expected)
