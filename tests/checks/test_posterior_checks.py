"""Leave-one-out, ranking, and sensitivity to the priors."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logsumexp

import yearclass as yc
from yearclass import diagnose, rank_fits
from yearclass.checks import moment_matching
from yearclass.errors import InputError
from yearclass.inference.bounds import BOUND_SHIFT, bound_shifts
from yearclass.inference.compat import arviz, inference_data, power_sensitivity
from yearclass.inference.mode import find_mode
from yearclass.inference.pointwise import log_likelihoods
from yearclass.inference.posterior import sample_posterior

SHORT = {"starts": 1, "chains": 2, "tune": 200, "draws": 300, "progress": False}


@pytest.mark.filterwarnings("ignore")
def test_loo_is_that_of_arviz(small_posterior, posterior_checks):
    saved = small_posterior.groups["log_likelihood"][["survey.index"]]
    data = inference_data({"posterior": small_posterior.groups["posterior"][["K"]], "log_likelihood": saved})
    theirs = arviz().loo(data, pointwise=True)
    ours = posterior_checks["loo"].table.query("source == 'survey index'")
    elpd = theirs.elpd_i if hasattr(theirs, "elpd_i") else theirs.loo_i
    as_theirs = (ours["method"] == "importance sampling").to_numpy()
    assert ours["elpd"][as_theirs].to_numpy() == pytest.approx(elpd.to_numpy()[as_theirs], abs=0.01)
    assert ours["pareto_k"].to_numpy() == pytest.approx(theirs.pareto_k.to_numpy(), abs=0.15)


def test_loo_agrees_with_exact_refits(small_posterior, posterior_checks):
    problem, table = small_posterior.problem, posterior_checks["loo"].table
    for name, at in itertools.product(problem.sources, (6, 17)):
        mode = find_mode(problem.without({name: np.arange(20) == at}), starts=1, errors=False)
        refit = sample_posterior(mode, chains=2, tune=200, draws=1000, pointwise=False)
        logs = log_likelihoods(problem, refit.points(), None)[name][:, at]
        exact = logsumexp(logs) - np.log(len(logs))
        error = np.exp(logs - exact).std() / np.sqrt(len(logs) / 2)
        row = table[table["source"] == problem.sources[name].label].iloc[at]
        assert abs(row["elpd"] - exact) < 3.5 * np.hypot(error, row["mcse"])


def test_an_outlier_is_named(variant, small_tables):
    index = small_tables["index"].assign(value=lambda t: t["value"] * np.where(t["year"] == 2020, 8, 1))
    result = diagnose(variant(index=index).sample(**SHORT), "loo")["loo"]
    assert result.verdict == "warn" and "survey index 2020" in result.message


def test_errors_that_are_too_small_throughout_are_named(variant, small_tables):
    index = small_tables["index"].assign(value=lambda t: 2000 * np.exp(0.3 * (-1) ** t["year"]))
    known = "recruitment = { K = 1e7, deviations = false }\nfleets.trawl.ages = false"
    result = diagnose(variant(known, index=index).sample(**SHORT), "loo")["loo"]
    assert result.verdict == "warn" and "values of survey index miss their predictions" in result.message


@pytest.fixture
def flat_stock(variant, small_tables):
    """Its catches are too small to move it, so that its log index is a normal sample about one unknown level."""

    def sampled(settings, logs):
        known = "recruitment = { K = 1e9, deviations = false }\nfleets.trawl.ages = false\n"
        index = small_tables["index"][: len(logs)].assign(value=np.exp(logs))
        return variant(known + settings, index=index).sample(starts=1, progress=False)

    return sampled


@pytest.mark.parametrize("method", ["moment matching", "refit"])
def test_a_point_of_great_sway_gets_its_exact_density(flat_stock, method, monkeypatch):
    if method == "refit":
        monkeypatch.setattr(moment_matching, "_MOST_MOVES", 0)
    logs = 20 + np.array([0.1, -0.1, 0.05, 0, 1.6])
    fit = flat_stock("fleets.survey.index.q.sd = 10", logs)
    table = diagnose(fit, "loo", method="nuts")["loo"].table
    others = (logs.sum() - logs) / 4
    predicted = stats.norm(others, 0.15 * np.sqrt(1 + 1 / 4))
    assert table["pareto_k"][4] > 0.7 and table["method"][4] == method and table["settled"].all()
    exact = predicted.logpdf(logs) - logs
    assert (np.abs(table["elpd"] - exact) < 0.02 + 4 * table["mcse"]).all() and table["mcse"][4] < 0.5
    assert table["pit"].to_numpy() == pytest.approx(predicted.cdf(logs), abs=0.04)


def test_a_concentrated_sigma_predicts_as_students_t(flat_stock):
    logs = 20 + np.append(0.1 * stats.norm.ppf((np.arange(11) + 0.5) / 11), 0.9)
    fit = flat_stock("fleets.survey.index = { q.sd = 10, sigma = 'concentrated' }", logs)
    row, others = diagnose(fit, "loo")["loo"].table.iloc[-1], logs[:-1]
    predicted = stats.t(10, others.mean(), others.std(ddof=1) * np.sqrt(1 + 1 / 11))
    assert row["pareto_k"] > 0.7 and row["settled"]
    assert row["elpd"] == pytest.approx(predicted.logpdf(logs[-1]) - logs[-1], abs=0.05 + 4 * row["mcse"])


def test_the_right_model_ranks_above_a_wrong_one(variant, small_posterior, posterior_checks, cli, tmp_path):
    wrong = variant("fleets.trawl.selectivity.width = 4").sample(**SHORT)
    table = rank_fits({"wrong": wrong, "right": small_posterior})
    assert table["fit"].tolist() == ["right", "wrong"] and table["clearly_worse"].tolist() == [False, True]
    assert table["elpd"][0] == pytest.approx(posterior_checks["loo"].values["elpd"])
    assert table["difference"][1] == pytest.approx(table["elpd"][1] - table["elpd"][0])
    paths = [tmp_path / "wrong.nc", tmp_path / "right.nc"]
    wrong.save(paths[0])
    small_posterior.save(paths[1])
    assert [row["fit"] for row in cli("diagnose", *paths, "--json").json["ranking"]] == [str(p) for p in paths[::-1]]
    assert "clearly worse" in cli("diagnose", *paths, "--out", tmp_path / "out").out
    assert len(pd.read_csv(tmp_path / "out" / "ranking.csv")) == 2
    assert cli("diagnose", *paths, "--peels", 2).status == 2


@pytest.mark.parametrize(
    ("changes", "table", "reason"),
    [
        ("", "index", "different data for survey index"),
        ("", "catch", "different catch data"),
        ("fleets.trawl.ages.sample_size = 40", None, "different sample sizes"),
        ("fleets.trawl.ages.weight = 0.5", None, "different weights"),
    ],
)
def test_fits_to_different_data_are_refused(variant, small_tables, small_mode, changes, table, reason):
    tables = {table: small_tables[table].copy()} if table else {}
    for frame in tables.values():
        frame.iloc[3, -1] *= 2
    with pytest.raises(InputError, match=reason) as error:
        rank_fits({"a": small_mode, "b": variant(changes, **tables).fit(starts=1), "c": small_mode})
    assert "can be ranked together: a and c." in str(error.value)


def test_modes_cannot_be_ranked(small_mode, small_posterior):
    with pytest.raises(InputError, match="needs a posterior"):
        rank_fits([small_mode, small_posterior])


def test_power_scaling_follows_the_share_of_precision_that_the_prior_gives():
    draws = stats.norm.ppf((np.arange(4000) + 0.5) / 4000)
    whole, tenth, none = (power_sensitivity(draws[:, None], -share * draws**2 / 2)[0] for share in (1, 0.1, 0))
    assert whole > 0.05 and tenth == pytest.approx(whole / 10, rel=0.1) and none == 0


def test_only_a_bound_that_cuts_the_posterior_counts(carpenter_mode):
    space, rng = carpenter_mode.problem.space, np.random.default_rng(1)
    x = np.tile(carpenter_mode.points(), (2000, 1))

    def shifts(K):
        x[:, space.names.index("K")] = K
        return {
            side: shift[:, 0] for (axis, side), shift in bound_shifts(carpenter_mode.problem, x, K[:, None]).items()
        }

    assert not shifts(rng.normal(4000, 400, 2000))  # all in the lowest tenth of the prior, and yet far from its end
    assert shifts(1000 + 59_000 * rng.beta(1, 1.6, 2000))["upper"][1] > BOUND_SHIFT


def test_a_prior_in_conflict_is_named(variant, posterior_checks):
    result = diagnose(variant("recruitment.K = { median = 8000, sd = 0.1 }").sample(**SHORT), "prior_sensitivity")
    assert "between the data and the prior on K" in result["prior_sensitivity"].message
    right = posterior_checks["prior_sensitivity"]
    assert right.verdict == "pass" and right.values["fixed"] == ["h", "M"]


def test_the_msy_of_wreckfish_depends_on_its_flat_priors():
    result = diagnose(yc.load("wreckfish").sample(**SHORT | {"draws": 600}), "prior_sensitivity")["prior_sensitivity"]
    assert result.verdict == "warn" and "MSY" in result.message and "msy" in result.values["depends_on_prior"]
    assert result.values["quantities"]["msy"]["prior_power"] == 0
