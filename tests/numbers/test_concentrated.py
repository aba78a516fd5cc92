"""A concentrated q or sigma is as uncertain as one with a prior."""

import numpy as np
import pytest
from by_hand import known_stock, values
from scipy import stats
from stocks import YEARS, small_stock, table

import yearclass as yc

NOISE = np.random.default_rng(3).normal(0, 0.2, len(YEARS))
# The stock is known, and the one free parameter acts on nothing that the survey sees.
SURVEY = """
[fleets.survey]
timing = 0
selectivity = { form = "table", values = 1 }
index = { file = "index.csv", sigma = "concentrated" }
[fleets.other]
selectivity = { form = "logistic", midpoint = { prior = "normal", mean = 3, sd = 1 }, width = 1 }
"""


@pytest.fixture(scope="module")
def known(tmp_path_factory):
    biomass = known_stock(tmp_path_factory.mktemp("stock")).fit().to_dict()["series"]["total_biomass"]
    index = table({"value": 0.5 * np.array(list(biomass.values())) * np.exp(NOISE)}, year=YEARS)
    return known_stock(tmp_path_factory.mktemp("survey"), SURVEY, index=index)


def test_draws_follow_the_conditional_posterior(known):
    fit, n = known.sample(starts=1, progress=False), len(NOISE)
    draws = fit.idata.posterior
    squares = n * NOISE.var()
    sigma, log_q = draws["survey.index.sigma"].to_numpy().ravel(), np.log(draws["survey.index.q"].to_numpy().ravel())
    assert stats.kstest(squares / sigma**2, stats.chi2(n).cdf).pvalue > 0.001
    assert stats.kstest(log_q, stats.t(n, np.log(0.5) + NOISE.mean(), np.sqrt(squares) / n).cdf).pvalue > 0.001
    observed = known._problem.sources["survey.index"].observed
    expected = observed / (0.5 * np.exp(NOISE)) * np.exp(log_q[:, None])
    pointwise = fit.idata.log_likelihood["survey.index"].to_numpy().reshape(expected.shape)
    np.testing.assert_allclose(pointwise, stats.lognorm.logpdf(observed, sigma[:, None], scale=expected), rtol=1e-8)
    [policy] = yc.project(fit, catch=[0], years=1).to_dict()["policies"]
    future_q = policy["index"]["survey"]["2021"]["q95"] / policy["total_biomass"]["2021"]["median"]
    assert future_q == pytest.approx(np.quantile(np.exp(log_q), 0.95))


def test_a_modes_errors_are_those_of_the_same_parameters_left_free(small, tmp_path):
    small.save(tmp_path / "data")
    free = '{ prior = "uniform", scale = "log", lower = 0.01, upper = 10 }'
    summaries = []
    for name, written in (("concentrated", '"concentrated"'), ("free", free)):
        changes = f"""
        fleets.survey.index = {{ q = {written}, sigma = {written}, weight = 0.5 }}
        fleets.trawl.ages = {{ likelihood = "logistic_normal", sample_size = false, sigma = {written} }}
        """
        model = yc.load(small_stock(tmp_path / name, changes), data=tmp_path / "data")
        summaries.append(
            model.fit(starts=1).summary().loc[["survey.index.q", "survey.index.sigma", "trawl.ages.sigma"]]
        )
    np.testing.assert_allclose(*summaries, rtol=2e-3)


def test_a_sigma_that_collapses_is_named_with_its_cause_and_fix(tmp_path):
    changes = """
    recruitment.deviations = { sd = 0.5 }
    [fleets.survey]
    timing = 0
    selectivity = { form = "table", values = [1, 0, 0, 0, 0, 0, 0, 0] }
    index = { file = "index.csv", sigma = "concentrated" }
    """
    model = known_stock(tmp_path, changes, index=table({"value": np.exp(NOISE)}, year=YEARS))
    fit = model.fit(starts=1)
    assert values(fit)["survey.index.sigma"] < 1e-3 and not fit.converged
    assert "survey.index.sigma has collapsed" in fit.warnings[0] and "Give sigma a value" in fit.warnings[0]
    assert model.with_values({"sigma": 0.1}).fit(starts=1).converged
