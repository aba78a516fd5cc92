"""No check gives a verdict that its data could not have changed, or that a starting value could."""

from math import comb

import numpy as np
import pytest
from by_hand import known_stock
from stocks import YEARS, table

import yearclass as yc

NOISE = np.random.default_rng(5).standard_normal(len(YEARS))
SURVEY = """
[fleets.survey]
timing = 0
index = { file = "index.csv", sigma = 0.1 }
selectivity = { form = "logistic", width = 1.5, midpoint = 2.5 }
"""
FITTED_F = """
fleets.trawl.catch.sigma = 0.05
fleets.trawl.F = { prior = "uniform", scale = "log", by = "year", lower = 0.001, upper = 2, start = 0.1 }
"""


def hindcast(model):
    return yc.diagnose(model.fit(starts=1), "hindcast")["hindcast"]


@pytest.fixture(scope="module")
def index(tmp_path_factory):
    exact = known_stock(tmp_path_factory.mktemp("exact"), SURVEY).with_values({"q": 1}).simulate(exact=True)
    return table({"value": exact._problem.sources["survey.index"].observed * np.exp(0.03 * NOISE)}, year=YEARS)


@pytest.mark.parametrize(
    ("more", "key", "block", "starts", "left_out"),
    [
        ("", "fleets.survey.selectivity.midpoint", (2018, 0, 8, 2.5), (2.5, 6.5, 0), 2018),
        ("", "M", (2017, 0.1, 0.6, 0.25), (0.25, 0.5), 2018),
        (FITTED_F, "M", (2017, 0.1, 0.6, 0.25), (0.25, 0.5), 2018),
    ],
    ids=["selectivity", "M", "M, confounded with F"],
)
def test_a_forecast_that_rests_on_a_new_block_is_left_out(tmp_path, index, more, key, block, starts, left_out):
    results = []
    for start in starts:
        folder = tmp_path / str(start)
        known_stock(folder, more + SURVEY, index=index)
        results.append(hindcast(yc.load(folder, set={key: parameter(*block, start)})))
    for result in results:
        assert result.values["not_determined"] == [left_out] and "with no earlier data" in result.message
        assert (result.verdict, result.values["n"]) == (results[0].verdict, 4)
        assert result.values["mase"] == pytest.approx(results[0].values["mase"], rel=1e-3)


def parameter(year, lower, upper, *starts):
    return {"blocks": [2001, year], "prior": "uniform", "lower": lower, "upper": upper, "start": list(starts)}


def test_catch_per_effort_is_forecast_without_that_years_catch(tmp_path):
    changes = """
    [fleets.trawl]
    catch.sigma = 0.02
    effort = 1
    catchability = { value = 0.1, deviations = { sd = 0.3 } }
    index = { file = "index.csv", measure = "catch_per_effort", q = 1, sigma = 0.05 }
    """
    forecasts = []
    for last in (1, 2):
        catch = 400 * np.exp(0.3 * NOISE) * np.append(np.ones(19), last)
        tables = {"catch": table({"catch": catch}, year=YEARS), "index": table({"value": catch}, year=YEARS)}
        forecasts.append(hindcast(known_stock(tmp_path / str(last), changes, **tables)).table["predicted"])
    np.testing.assert_allclose(*forecasts, rtol=1e-5)


def runs(folder, *orders):
    """Each series has ten residuals, in its order of signs, about a stock that never changes."""
    names = [f"s{number}" for number in range(len(orders))]
    value = np.exp([0.1 if sign == "+" else -0.1 for order in orders for sign in order])
    survey = '{ selectivity = { form = "table", values = 1 }, index = { file = "index.csv", sigma = 0.1 } }'
    index = table({"value": value}, fleet=names, year=YEARS[:10])
    changes = "\n".join(f"fleets.{name} = {survey}" for name in names)
    model = known_stock(folder, changes, index=index, catch=table({"catch": 0}, year=YEARS))
    return yc.diagnose(model.fit(), "runs")["runs"]


def test_runs_gives_no_verdict_where_the_worst_order_could_not_warn(tmp_path):
    worst, mixed, least_p = "+++++-----", "+-+-+-+-+-", 2 / comb(10, 5)
    assert 6 * least_p < 0.05 < 7 * least_p
    seven = runs(tmp_path / "seven", worst, *[mixed] * 6)
    assert seven.verdict is None and "no order of the residuals' signs" in seven.message
    six = runs(tmp_path / "six", worst, *[mixed] * 5)
    assert six.verdict == "warn" and six.values["min_adjusted_p"] == pytest.approx(6 * least_p)


def test_a_series_that_cannot_be_tested_costs_the_others_nothing(tmp_path):
    lopsided = "++++-+++++"
    assert runs(tmp_path / "a", "+++++-----", *[lopsided] * 6).verdict == "warn"
    passed = runs(tmp_path / "b", "+-+-+-+-+-", lopsided)
    assert passed.verdict == "pass" and "too few residuals of each sign to test s1 index" in passed.message
    assert runs(tmp_path / "c", "+++++++---", *["+-+-+-+-+-"] * 5).verdict is None


def test_a_profile_that_no_data_inform_gives_no_verdict(tmp_path):
    fit = known_stock(tmp_path, "recruitment.R0 = { prior = 'lognormal', median = 9000, sd = 0.1 }").fit(starts=1)
    result = yc.diagnose(fit, "profile")["profile"]
    assert result.verdict is None and "No source of data changes with K" in result.message


def test_a_model_with_nothing_to_estimate_has_no_retrospective_verdict(tmp_path, index):
    result = yc.diagnose(known_stock(tmp_path, SURVEY, index=index).fit(), "retrospective")["retrospective"]
    assert result.verdict is None and "Every parameter is fixed" in result.message


def test_a_profile_of_one_source_alone_gives_its_interval_and_no_verdict(tmp_path, index):
    flat = "recruitment.R0 = { prior = 'uniform', scale = 'log', lower = 1500, upper = 50000 }"
    result = yc.diagnose(known_stock(tmp_path, flat + SURVEY, index=index).fit(starts=1), "profile")["profile"]
    assert result.verdict is None and "Only survey index changes with K" in result.message
    assert result.values["interval"][0] < result.values["best"]
