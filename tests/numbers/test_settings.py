"""A setting does what it says, or the output says that it does not."""

import numpy as np
import pandas as pd
import pytest
from by_hand import R0, WEIGHT, H, known_stock, logistic, ssb_per_recruit, values
from scipy import stats
from stocks import YEARS, small_stock, table

import yearclass as yc

BY_AGE = """
[fleets.trawl.selectivity]
form = "table"
values = { by = "age", prior = "lognormal", median = 0.7, sd = 1, fixed = { 3 = 1 }, deviations = { %s } }
"""


def selectivity(model):
    """By year and age, at a point from the prior."""
    problem = model._problem
    x = problem.space.draw(np.random.default_rng(0), 1)[0]
    return problem.at(x).history.stock.gears["trawl"].selectivity.reshape(20, 8)


@pytest.mark.parametrize("form", ['form = "random_walk"', "bias_correction = true"])
def test_deviations_by_age_leave_a_fixed_age_alone(tmp_path, form):
    model = known_stock(tmp_path, BY_AGE % f'{form}, sd = 0.1, by = "age"')
    assert model._problem.space.size == 7 + 20 * 7 and not model.check()["warnings"]
    by_year = selectivity(model)
    steps = np.diff(np.log(np.delete(by_year, 2, axis=1)), axis=0)
    assert (by_year[:, 2] == 1).all() and np.linalg.matrix_rank(steps) == 7


def test_future_deviations_leave_that_age_alone_too(tmp_path):
    survey = """
    [fleets.survey]
    timing = 0
    index = { file = "index.csv", q = 1, sigma = 1 }
    weight = { form = "table", values = [0, 0, 1, 0, 0, 0, 0, 0] }
    [fleets.survey.selectivity]
    form = "table"
    values = { by = "age", value = 1, fixed = { %d = 1 }, deviations = { sd = 0.3, by = "age", years = [2020, 2020] } }
    """
    for age, varies in ((3, False), (4, True)):
        fit = known_stock(tmp_path / str(age), survey % age).fit(starts=1)
        index = yc.project(fit, catch=[0], years=1).to_dict()["policies"][0]["index"]["survey"]["2021"]
        assert np.log(index["q95"] / index["q05"]) == pytest.approx(varies * 2 * 1.645 * 0.3, abs=0.06)


def test_a_walk_that_all_ages_share_stays_so_with_a_warning(tmp_path):
    model = known_stock(tmp_path / "silent", BY_AGE % 'form = "random_walk", sd = 0.1')
    [warning] = model.check()["warnings"]
    assert "selectivity.values.deviations: one series is shared by all ages" in warning
    assert np.linalg.matrix_rank(selectivity(model)) == 1
    assert not known_stock(tmp_path / "meant", BY_AGE % 'form = "random_walk", sd = 0.1, by = []').check()["warnings"]


@pytest.mark.parametrize(
    ("key", "age", "warns"), [("", 1.5, True), ("own_key = false", 1.5, False), ("own_key = true", 1.1, False)]
)
def test_a_fleets_key_can_be_taken_at_its_own_timing(tmp_path, key, age, warns):
    changes = f"""
    growth = {{ linf = 60, k = 0.4, t0 = 0, spread = 0.08 }}
    length_classes = {{ first = 5, last = 80, width = 1 }}
    [fleets.survey]
    timing = 0.1
    {key}
    lengths = {{ file = "lengths.csv", labels = "centre" }}
    selectivity = {{ form = "table", values = [1, 0, 0, 0, 0, 0, 0, 0] }}
    """
    fit = known_stock(tmp_path, changes, lengths=table({"count": 1}, year=[2010], length=range(5, 81))).fit()
    rows = yc.tables.composition_fits(fit)
    assert rows["bin"] @ rows["estimate"] == pytest.approx(60 * (1 - np.exp(-0.4 * age)), rel=1e-6)
    assert any("own_key = true" in warning for warning in fit.warnings) == warns


def test_its_selectivity_and_weights_go_through_that_key(tmp_path):
    changes = """
    growth = { linf = 60, k = 0.4, t0 = 0, spread = 0.08 }
    weight = { form = "power", a = 1e-5, b = 3 }
    weight_through_key = "catch"
    length_classes = { first = 5, last = 80, width = 1, timing = %s }
    [fleets.survey]
    timing = 0.1
    own_key = true
    selectivity = { form = "logistic", on = "length", midpoint = 25, width = 5 }
    """
    gears = []
    for timing in (0.1, 0.9):
        problem = known_stock(tmp_path / str(timing), changes % timing)._problem
        gears.append(problem.at(problem.space.start).history.stock.gears)
    np.testing.assert_array_equal(*(own["survey"].index_weight for own in gears))
    assert (gears[0]["trawl"].index_weight < gears[1]["trawl"].index_weight).all()


WEIGHTED = """
sexes = 2
fleets.trawl.ages = { file = "ages.csv", weight = 0.1%s }
fleets.trawl.sex_ratio = { file = "sex_ratio.csv", sample_size = 200, weight = 0.05 }
[fleets.survey]
selectivity = { form = "table", values = 1 }
index = { file = "index.csv", q = 1, sigma = 0.1, weight = 0.25 }
"""


def weighted(folder, size=""):
    return known_stock(folder, WEIGHTED % size, sex_ratio=table({"prop_female": 0.5}, year=YEARS))


@pytest.mark.parametrize("size", ["", ", sample_size = 80"])
def test_simulation_draws_with_each_sources_weight(tmp_path, size):
    model = weighted(tmp_path, size)
    exact = model.simulate(exact=True)._problem.sources["survey.index"].observed
    drawn = [model.simulate(seed=seed)._problem for seed in range(15)]
    for name, fish in (("trawl.ages", 8), ("trawl.sex_ratio", 10)):
        counts = np.array([problem.sources[name].observed * fish for problem in drawn])
        assert np.allclose(counts, counts.round()) and (counts.round() % 2).any()
    errors = np.log([problem.sources["survey.index"].observed / exact for problem in drawn])
    assert errors.std() == pytest.approx(0.2, rel=0.12)
    # The weight counts once in a fit to the new data.
    assert drawn[0].data["trawl.ages/size"] * drawn[0].weights("trawl.ages") == pytest.approx(8)


def test_the_closed_loop_draws_with_each_sources_weight(tmp_path):
    seen = []
    options = {"years": 2, "cycle": 1, "lag": 0, "futures": 300, "implementation_sd": 0}
    yc.mse(weighted(tmp_path).fit(), procedures=[lambda data: seen.append(data) or 100], **options)
    assert np.log([data.index.loc[2021, "survey"] for data in seen[300:]]).std() == pytest.approx(0.2, rel=0.12)
    counts = seen[-1].files["ages.csv"].set_index("year").loc[2021]
    assert counts.sum() == 80 and (counts % 10 == 0).all()


def test_an_estimated_sigma_is_drawn_as_it_is_and_the_output_says_so(cli, tmp_path):
    changes = "fleets.survey.index = { sigma = 'concentrated', weight = 0.01 }\ntruth.sigma = 0.1"
    ran = cli("simulate", small_stock(tmp_path / "old", changes), "--out", tmp_path / "new")
    assert "weight of survey index does not widen" in ran.out
    assert values(yc.load(tmp_path / "new").fit(starts=1))["survey.index.sigma"] < 0.3


def test_deviations_that_sum_to_zero_are_normal_given_that_sum(tmp_path):
    sd = np.linspace(0.2, 0.9, 20)
    changes = f"""
    [recruitment.deviations]
    sum_to_zero = true
    years = [2003, 2008]
    sd = {{ by = "year", value = {sd.tolist()} }}
    fixed = {{ 2005 = 1 }}
    """
    problem = known_stock(tmp_path, changes)._problem
    x = problem.space.draw(np.random.default_rng(0), 40_000)
    drawn = problem.values(problem.space.stated(x)).deviations(problem.spec.recruitment.deviations).reshape(-1, 20)
    assert np.abs(drawn.sum(axis=1)).max() < 1e-12 and (drawn[:, 4] == sd[4]).all() and not drawn[:, 8:].any()
    free = [2, 3, 5, 6, 7]
    variance = sd[free] ** 2
    assert drawn[:, free].mean(axis=0) == pytest.approx(-sd[4] * variance / variance.sum(), abs=0.01)
    given_the_sum = np.diag(variance) - np.outer(variance, variance) / variance.sum()
    np.testing.assert_allclose(np.cov(drawn[:, free].T), given_the_sum, atol=0.004)
    peeled = problem.peeled(2018)
    in_peel = peeled.at(x[0]).history.values.deviations(problem.spec.recruitment.deviations).ravel()
    assert in_peel[:6].sum() == pytest.approx(0, abs=1e-12) and not in_peel[6:].any()


def test_an_sd_by_year_is_in_the_objective_the_correction_and_the_future(tmp_path):
    changes = """
    recruitment.h = 1
    [recruitment.deviations]
    years = [2009, 2020]
    bias_correction = true
    sd = { blocks = [2001, 2011], value = [0.2, 0.6] }
    """
    fit = known_stock(tmp_path, changes).fit(starts=1)
    document = fit.to_dict()
    assert document["objective"]["recruitment"] == pytest.approx(2 * np.log(0.2) + 10 * np.log(0.6))
    recruits = [document["series"]["recruits"][year] for year in ("2008", "2010", "2011")]
    assert recruits == pytest.approx(R0 * np.exp([0, -0.02, -0.18]))
    drawn = yc.project(fit, catch=[0], years=1, futures=20_000).to_dict()["policies"][0]["recruits"]["2021"]
    assert list(drawn.values()) == pytest.approx(R0 * np.exp(stats.norm.ppf([0.5, 0.05, 0.95], -0.18, 0.6)), rel=0.03)


@pytest.mark.parametrize("lag", [0, 1, 3])
def test_the_first_years_numbers_can_be_given_and_spawn_the_first_recruits(tmp_path, lag):
    numbers = np.array([900, 50, 700, 300, 20, 100, 400])
    pd.DataFrame({"age": range(2, 9), "n": numbers}).to_csv(tmp_path / "numbers.csv", index=False)
    fit = known_stock(tmp_path, f"recruitment.lag = {lag}\ninitial.numbers = {{ file = 'numbers.csv' }}").fit()
    depletion = numbers @ (logistic(3) * WEIGHT)[1:] / values(fit)["K"]
    recruits = R0 * 4 * H * depletion / (1 - H + (5 * H - 1) * depletion)
    assert fit.problem.at(fit.points()[0]).history.stock.outcome.numbers[0].ravel() == pytest.approx(
        [recruits, *numbers]
    )
    assert values(fit)["K"] == pytest.approx(R0 * ssb_per_recruit(0.25), rel=0.01)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ("M.deviations = { sd = 0.1, sum_to_zero = true }", "only the deviations of recruitment"),
        ("recruitment.deviations = { form = 'random_walk', sd = 0.1, sum_to_zero = true }", "independent"),
        ("recruitment.deviations = { sd = 1, sum_to_zero = true, years = [2005, 2005], fixed.2005 = 1 }", "is fixed"),
        ("recruitment.deviations.sd = { value = 0.3, deviations.sd = 0.1 }", "deviations of its own"),
        ("recruitment.deviations = { sd = 0.3, by = 'age' }", "those of recruitment by neither"),
        ("M.deviations = { sd = 0.1, by = 'length' }", "M is not by length"),
        ("M.deviations = { sd = 0.1, by = 'year' }", "by year already"),
        ("M.deviations.sd = { by = 'age', value = 0.1 }", "so the deviations must be too"),
        ("maturity.midpoint.deviations = { sd = 0.1, by = 'age' }", "cannot vary by age"),
        ("M.trend = { rate = 0.1, since = 2010, until = 2005 }", "before since"),
        ("initial = { numbers = 100, depletion = 0.5 }", "take the place of an equilibrium"),
        ("initial.numbers = { by = 'age', value = [1, 1, 1, 1, 1, 1, 1, 1] }", "Give 7, one for each age: 2, 3"),
        (
            "M.deviations = { form = 'ar1', rho = 0.5, bias_correction = true, sd = { by = 'year', value = 1 } }",
            "an ar1 has none",
        ),
        ("fleets.trawl.own_key = true", "it has none"),
    ],
)  # fmt: skip
def test_what_cannot_be_right_is_refused_by_name(tmp_path, changes, reason):
    with pytest.raises(yc.InputError, match=reason):
        known_stock(tmp_path, changes)
