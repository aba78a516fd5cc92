"""Pointwise log-likelihoods, constants included, against SciPy; and concentrated values against a search."""

import numpy as np
import pytest
from scipy import optimize, stats
from stocks import YEARS, small_stock, table
from variety import SEXES, counts

import yearclass as yc
from yearclass.components.likelihoods import LIKELIHOODS
from yearclass.inference.pointwise import log_likelihoods

CV = np.linspace(0.1, 0.4, 20)
INDEX = table({"value": 2000 * np.random.default_rng(0).lognormal(0, 0.4, 20), "cv": CV}, year=YEARS)


def pointwise(folder, changes, name, **tables):
    problem = yc.load(small_stock(folder, changes, **tables))._problem
    x = problem.space.start
    return problem.sources[name], problem.at(x).fitted[name], log_likelihoods(problem, x[None], None)[name][0]


def logistic_normal(observed, expected, sigma):
    observed, expected = observed[observed > 0], expected[observed > 0]
    ratios, mean, size = np.log(observed[:-1] / observed[-1]), np.log(expected[:-1] / expected[-1]), len(observed) - 1
    return stats.multivariate_normal.logpdf(ratios, mean, sigma**2 * (np.eye(size) + 1)) - np.log(observed).sum()


@pytest.mark.parametrize(
    ("setting", "density"),
    [
        ("", lambda n, p: stats.multinomial.logpmf(n, n.sum(), p / p.sum())),
        (
            "likelihood = 'dirichlet_multinomial'\ntheta = 0.7",
            lambda n, p: stats.dirichlet_multinomial.logpmf(n, 0.7 * n.sum() * p, n.sum()),
        ),
        ("likelihood = 'logistic_normal'\nsigma = 0.6", lambda n, p: logistic_normal(n / n.sum(), p, 0.6)),
    ],
)
@pytest.mark.parametrize(("sexes", "shape"), [("combined", (3, 8)), ("separate", (6, 8)), ("joint", (3, 16))])
def test_compositions(tmp_path, setting, density, sexes, shape):
    ages = counts(table({}, year=[2003, 2010, 2017], sex=["both"] if sexes == "combined" else SEXES, age=range(1, 9)))
    changes = f"""
    sexes = 2
    M = {{ by = "sex", value = [0.2, 0.4] }}
    [fleets.trawl.ages]
    sample_size = false
    sexes = "{sexes.replace("combined", "separate")}"
    {setting}
    """
    _, fitted, ours = pointwise(tmp_path, changes, "trawl.ages", ages=ages)
    fish = ages["count"].to_numpy().reshape(shape)
    np.testing.assert_allclose(ours, [density(n, p) for n, p in zip(fish, fitted.expected, strict=True)], rtol=1e-9)
    problem = yc.load(tmp_path)._problem
    stock = problem.at(problem.space.start).history.stock
    caught = (stock.outcome.numbers * stock.gears["trawl"].selectivity * np.exp(-stock.conditions.M / 2))[
        [2, 9, 16], 0, 0
    ]
    caught = (caught.sum(axis=1) if sexes == "combined" else caught).reshape(shape)
    np.testing.assert_allclose(fitted.expected, caught / caught.sum(axis=1, keepdims=True), rtol=1e-7)


@pytest.mark.parametrize(
    ("setting", "sd"),
    [
        ("sigma = 0.2", 0.2),
        ("sigma = false", CV),
        ("sigma = false, cv_scale = 'natural'", np.sqrt(np.log(1 + CV**2))),
        ("sigma = false, additional_sigma = 0.2", np.hypot(CV, 0.2)),
    ],
)
@pytest.mark.parametrize("log_sd_terms", ["true", "false"])
def test_an_index_under_each_variance(tmp_path, setting, sd, log_sd_terms):
    changes = f"fitting.log_sd_terms = {log_sd_terms}\nfleets.survey.index = {{ q = 'concentrated', {setting} }}"
    _, fitted, ours = pointwise(tmp_path, changes, "survey.index", index=INDEX)
    np.testing.assert_allclose(ours, stats.lognorm.logpdf(INDEX["value"], sd, scale=fitted.expected))
    best = optimize.minimize_scalar(
        lambda q: -stats.lognorm.logpdf(INDEX["value"], sd, scale=np.exp(q) * fitted.expected).sum()
    )
    assert best.x == pytest.approx(0, abs=1e-6)


def test_concentrated_q_and_sigma_are_the_maximum_and_draws_follow_their_conditional_posterior(tmp_path):
    changes = "fleets.survey.index = { q = 'concentrated', sigma = 'concentrated' }"
    _, fitted, _ = pointwise(tmp_path, changes, "survey.index", index=INDEX)
    mean, sd = stats.norm.fit(np.log(INDEX["value"] / fitted.expected))
    assert mean == pytest.approx(0, abs=1e-12) and fitted.dispersion == pytest.approx(sd)
    problem = yc.load(tmp_path)._problem
    drawn = (
        problem.at(np.tile(problem.space.start, (2000, 1)), np.random.default_rng(1))
        .fitted["survey.index"]
        .concentrated
    )
    sigma, q = (
        drawn["survey.index.sigma"].ravel(),
        drawn["survey.index.q"].ravel() / fitted.concentrated["survey.index.q"],
    )
    assert stats.kstest(20 * sd**2 / sigma**2, stats.chi2(20).cdf).pvalue > 0.01
    assert stats.kstest(np.log(q) / sigma * np.sqrt(20), "norm").pvalue > 0.01


@pytest.mark.parametrize(
    ("likelihood", "density"),
    [
        ("binomial", lambda p: stats.binom.logpmf([20, 30], 50, p)),
        ("normal", lambda p: stats.norm.logpdf([0.4, 0.6], p, np.sqrt(p * (1 - p) / 50))),
        ("lognormal", lambda p: stats.lognorm.logpdf([0.4, 0.6], 0.05, scale=p)),
    ],
)
def test_sex_ratios(tmp_path, likelihood, density):
    shares = table(
        {"prop_female": [0.4, 0.6]} | ({"cv": 0.05} if likelihood == "lognormal" else {"n": 50}), year=[2005, 2015]
    )
    changes = f"""
    sexes = 2
    recruitment.female_share = 0.45
    fleets.trawl.sex_ratio = {{ file = "shares.csv", likelihood = "{likelihood}" }}
    """
    _, fitted, ours = pointwise(tmp_path, changes, "trawl.sex_ratio", shares=shares)
    np.testing.assert_allclose(fitted.expected, 0.45)
    np.testing.assert_allclose(ours, density(fitted.expected))


@pytest.mark.parametrize("name", ["lognormal", "adjusted_lognormal", "adjusted_lognormal_predicted"])
def test_the_papers_likelihoods_by_hand(name):
    observed, expected = np.array([[0.5, 0.3, 0.2, 0]]), np.array([[0.4, 0.3, 0.25, 0.05]])
    weights = {"lognormal": np.ones((1, 4)), "adjusted_lognormal": observed}.get(name, expected)[0, :3]
    cells = (
        np.log(0.1 / np.sqrt(weights))
        + weights * np.log(observed / expected, where=observed > 0, out=observed * 0)[0, :3] ** 2 / 0.02
    )
    assert LIKELIHOODS[name].terms(observed, expected, None, np.array([0.1]))[0] == pytest.approx(cells.sum())


@pytest.mark.parametrize("name", ["multinomial", "dirichlet_multinomial", "adjusted_lognormal"])
def test_draws_have_the_stated_mean_and_effective_size(name):
    p, size, spread = np.array([0.1, 0.3, 0.6]), np.full(20_000, 40.0), np.full(20_000, 0.2)
    draws = LIKELIHOODS[name].draw(np.tile(p, (20_000, 1)), size, spread, np.random.default_rng(1))
    effective = {"multinomial": 40, "dirichlet_multinomial": 9 / 1.2, "adjusted_lognormal": 25}[name]
    assert LIKELIHOODS[name].effective_size(p, size, spread)[0] == pytest.approx(effective)
    np.testing.assert_allclose(draws.mean(axis=0), p, atol=0.005)
    np.testing.assert_allclose(draws.var(axis=0), p * (1 - p) / effective, rtol=0.06)
