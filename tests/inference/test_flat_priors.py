"""A flat prior that shapes the posterior is named, and one that does not is left alone."""

import numpy as np
import pytest
from stocks import small_stock

import yearclass as yc
from yearclass.inference.flat_priors import left_to_their_bounds, long_tails, offsets_too_free
from yearclass.inference.record import Mixing
from yearclass.report.warnings import sentence

MODEL = """
sexes = 2
recruitment.deviations = false
[fleets.trawl.selectivity.width]
prior = "uniform"
lower = 0
upper = 20
periods.2010 = { prior = "uniform", lower = 0, upper = 20 }
[fleets.trawl.selectivity.width.male]
prior = "uniform"
lower = -10
upper = 10
effect = "add"
periods.2010 = { prior = "uniform", lower = -10, upper = 10, start = 0 }
"""
WIDTH, LATER, OFFSET = (f"trawl.selectivity.width{part}" for part in ("", ".periods.2010", ".male.periods.2010"))


@pytest.fixture(scope="module")
def problem(tmp_path_factory):
    return yc.load(small_stock(tmp_path_factory.mktemp("flat"), MODEL))._problem


def draws(problem, **own):
    x = problem.space.start + 0.1 * np.random.default_rng(0).normal(size=(2000, problem.space.size))
    for name, values in own.items():
        x[:, problem.space.names.index(name)] = values
    return x


def test_a_posterior_that_runs_on_to_a_bound(problem):
    rng = np.random.default_rng(1)
    x = draws(problem, **{WIDTH: rng.uniform(8, 20, 2000), LATER: rng.normal(10, 2.5, 2000)})
    [warning] = left_to_their_bounds(problem, x, ())
    assert warning.facts["names"] == [WIDTH] and WIDTH in sentence(warning)
    assert not list(left_to_their_bounds(problem, x, [WIDTH]))


def test_a_long_tail_only_where_it_slows_the_chains(problem):
    x = draws(problem)
    x[:20, problem.space.names.index(LATER)] = 2
    mixing = dict.fromkeys(problem.space.names, Mixing(1, 2000, 2000))
    assert not list(long_tails(problem, x, mixing))
    [warning] = long_tails(problem, x, mixing | dict.fromkeys([WIDTH, LATER], Mixing(1, 2000, 100)))
    assert sentence(warning).startswith(f"{LATER} mixes slowly. Its median is 10") and "stray to 2." in sentence(
        warning
    )


def test_an_offset_that_takes_a_width_to_zero(problem):
    sums = np.random.default_rng(2).normal(8, 2.7, 2000).clip(0.1)
    assert not list(offsets_too_free(problem, draws(problem)))
    [warning] = offsets_too_free(problem, draws(problem, **{OFFSET: sums - 10}))
    assert sentence(warning).startswith(f"{WIDTH} must be above 0, but the flat prior on its offset {OFFSET} lets")


def test_an_offset_that_does_so_only_where_a_discarded_run_diverged(problem):
    x = draws(problem, **{OFFSET: np.random.default_rng(2).normal(-2, 1, 2000)})
    diverged_at = draws(problem, **{OFFSET: -9.9})[:1]
    assert not list(offsets_too_free(problem, x))
    assert [warning.facts["offset"] for warning in offsets_too_free(problem, x, diverged_at)] == [OFFSET]


def test_a_bound_that_no_prior_could_move_is_not_blamed(problem):
    x = draws(problem, **{WIDTH: abs(np.random.default_rng(3).normal(0, 3, 2000))})
    assert not list(left_to_their_bounds(problem, x, ()))


def test_an_offset_that_leads_away_from_the_edge_is_not_blamed(problem):
    rng = np.random.default_rng(4)
    x = draws(problem, **{LATER: rng.exponential(3, 2000), OFFSET: rng.uniform(0, 0.5, 2000)})
    assert not list(offsets_too_free(problem, x))
