"""Draws that come through the soft cap are the posterior's own."""

import numpy as np
import pytest
from scipy import stats
from stocks import YEARS, small_stock, table

import yearclass as yc
from yearclass.inference import soft_cap
from yearclass.inference.geometry import Solving, geometry_of_draws
from yearclass.inference.record import Plan
from yearclass.inference.sampled import Sampled
from yearclass.inference.sampler import Sampler

# Only the oldest fish are caught, so F reaches its limit long before the stock suffers. The data say next to nothing.
AT_THE_CAP = """
catch_equation = "baranov"
catch_limit.each_fleet = 0.6
recruitment.deviations = false
recruitment.K = { prior = "lognormal", median = 8000, sd = 0.5 }
fleets.trawl = { ages = false, selectivity.midpoint = 9 }
fleets.survey.index = { q = 0.5, sigma = 30 }
"""


@pytest.fixture(scope="module")
def mode(tmp_path_factory):
    catch = table({"catch": [10] * 19 + [300]}, year=YEARS)
    return yc.load(small_stock(tmp_path_factory.mktemp("cap"), AT_THE_CAP, catch=catch)).fit(starts=1)


def sampler_of(mode):
    sampler = Sampler(mode.problem, mode.points()[0], seed=1, backend=None, cores=None, progress=False)
    sampler.soft_cap = soft_cap.SoftCap(mode.problem, None)
    return sampler


def cdf_of(problem):
    log_k = np.linspace(7, 12, 20_001)
    log_density = problem.log_posterior(log_k[:, None])
    cumulative = np.cumsum(np.exp(log_density - log_density.max()))
    return lambda x: np.interp(x, log_k, cumulative / cumulative[-1])


def test_the_draws_that_are_kept_match_quadrature_and_the_softened_posterior_does_not(mode):
    sampler, problem = sampler_of(mode), mode.problem
    sampled = sampler.sample(Plan(4, 200, 4000, 0.8), "")
    assert sampled.u.shape == (16_000, 1) and sampled.share_diverged == 0
    assert 0.5 < sampler.soft_cap.share_kept < 0.9
    x = problem.space.constrain(sampled.u)[0]
    assert stats.kstest(x[::8, 0], cdf_of(problem)).pvalue > 1e-3
    assert stats.kstest(x[::8, 0], cdf_of(sampler.soft_cap.softened)).pvalue < 1e-9
    expected = problem.log_posterior(x) + problem.space.log_jacobian(x)
    assert np.ptp(sampled.statistics["lp"].ravel() - expected) < 1e-6


def test_it_is_given_up_where_few_draws_are_kept(mode, monkeypatch):
    monkeypatch.setattr(soft_cap, "_LEAST_KEPT", 0.99)
    sampler = sampler_of(mode)
    sampler.soft_cap.share_kept = 1.0
    sampled = sampler.sample(Plan(2, 100, 500, 0.8), "")
    assert len(sampled.u) == 1000 and sampler.soft_cap is None
    assert sampled.given_up.plan.draws > 500 and sampled.given_up.gradients > 1000


def test_divergences_are_put_down_to_the_cap_only_if_a_third_lie_there(mode):
    def is_blamed(*log_k):
        sampled = Sampled(Plan(1, 1, 1, 0.8), np.zeros((1, 1)), {}, np.reshape(log_k, (-1, 1)))
        return soft_cap.SoftCap.of(mode.problem, None).is_where_it_diverged(sampled)

    assert is_blamed(7.5, 7.5, 11) and not is_blamed(11, 11, 11, 7.5) and not is_blamed()


@pytest.mark.parametrize(("least_log_k", "is_taken"), [(7.5, True), (10.5, False)])
def test_one_draw_at_the_cap_is_enough_to_soften_it_but_explains_no_divergence(mode, least_log_k, is_taken):
    sampler = sampler_of(mode)
    sampler.soft_cap = None
    log_k = np.append(np.random.default_rng(1).normal(11, 0.1, 199), least_log_k)[:, None]
    statistics = {"diverging": np.zeros((1, 200), dtype=bool)}
    assert not sampler.learn(Sampled(Plan(1, 1, 200, 0.8), log_k, statistics, np.zeros((0, 1))), solve_from=0.01)
    assert (sampler.soft_cap is not None) == is_taken


@pytest.mark.parametrize(("limit", "is_taken"), [("each_fleet = 0.6", True), ("threshold = 0.6", False)])
def test_a_sampler_that_solves_for_the_scale_softens_only_a_limit_on_each_fleet(tmp_path, limit, is_taken):
    catch = table({"catch": [10] * 19 + [300]}, year=YEARS)
    changes = AT_THE_CAP.replace("each_fleet = 0.6", limit)
    problem = yc.load(small_stock(tmp_path, changes, catch=catch))._problem
    sampler = Sampler(problem, problem.space.start, seed=1, backend=None, cores=None, progress=False)
    log_k = np.append(np.random.default_rng(1).normal(9, 0.1, 199), 6.5)[:, None]
    sampled = Sampled(Plan(1, 1, 200, 0.8), log_k, {"diverging": np.zeros((1, 200), dtype=bool)}, np.zeros((0, 1)))
    assert soft_cap.SoftCap.of(problem, None).is_reached_by(sampled)
    sampler.geometry = geometry_of_draws(problem, log_k, None, Solving.ALWAYS)
    assert sampler.solves_scale
    sampler.learn(sampled, solve_from=0.01)
    assert (sampler.soft_cap is not None) == is_taken


def test_the_steps_and_divergences_of_draws_that_are_turned_down_still_count():
    def run(first):
        statistics = {"n_steps": np.full((2, 3), 7), "diverging": np.eye(2, 3, dtype=bool), "lp": first + np.eye(2, 3)}
        return Sampled(Plan(2, 1, 3, 0.8), first + np.arange(6.0)[:, None], statistics, np.zeros((2, 1)))

    kept = run(0).followed_by(run(10)).only(np.array([[1, 2], [2, 3]]))
    assert kept.plan.draws == 2 and kept.u.ravel().tolist() == [1, 2, 5, 13] and len(kept.diverged_at) == 4
    assert kept.statistics["n_steps"].tolist() == [[14, 28], [21, 21]] and kept.statistics["diverging"].all()
    assert kept.statistics["lp"].tolist() == [[0, 0], [0, 10]]


def test_two_divergences_that_fall_to_one_draw_are_still_two():
    statistics = {"diverging": np.array([[0, 1, 1, 0, 0, 0]], dtype=bool)}
    sampled = Sampled(Plan(1, 1, 6, 0.8), np.zeros((6, 1)), statistics, np.zeros((2, 1)))
    assert sampled.only(np.array([[0, 3, 4, 5]])).statistics["diverging"].tolist() == [[False, True, True, False]]
