"""The warning about priors on each year's F, against what those priors do to a posterior."""

import numpy as np
import pytest
from stocks import YEARS, changed, small_stock

import yearclass as yc
from yearclass.inference.flat_priors import left_to_their_bounds
from yearclass.inference.record import Code

FLAT_IN_LOG = {"by": "year", "prior": "uniform", "scale": "log", "lower": 1e-4, "upper": 3}


@pytest.fixture(scope="module")
def exact(tmp_path_factory):
    folder = tmp_path_factory.mktemp("yearly_f")
    yc.load(small_stock(folder / "model", "fleets.trawl.ages.sample_size = 15")).simulate(seed=1).save(folder / "data")
    return yc.load(folder / "model", data=folder / "data")


def with_fitted_catch(assessment, prior):
    fitted = {"catch": {"file": "catch.csv", "sigma": 0.05}, "F": prior | {"start": 0.2}}
    return changed(assessment, {"fleets": {"trawl": fitted}})


def sampled(assessment, prior=None):
    """Mean log SSB, and the warnings about F."""
    fit = (with_fitted_catch(assessment, prior) if prior else assessment).sample(seed=1, draws=500, progress=False)
    codes = (Code.PULL_OF_YEARLY_F, Code.LEFT_TO_BOUNDS)
    warnings = [warning for warning in fit.record.posterior.warnings if warning.code in codes]
    return float(np.log(fit.idata.posterior["ssb_last"]).mean()), warnings


@pytest.fixture(scope="module")
def flat_in_log(exact):
    return sampled(exact, FLAT_IN_LOG)


def test_a_prior_flat_in_a_low_log_f_gives_the_posterior_of_an_exact_catch(exact, flat_in_log):
    log_ssb, warnings = flat_in_log
    assert log_ssb == pytest.approx(sampled(exact)[0], abs=0.05)
    assert not warnings


@pytest.mark.parametrize(
    "prior",
    [
        {"blocks": list(YEARS), "prior": "uniform", "lower": 0, "upper": 3},
        {"by": "year", "prior": "lognormal", "median": 0.01, "sd": 2},
    ],
)
def test_the_warning_gives_the_shift_that_another_prior_makes(exact, flat_in_log, prior):
    log_ssb, [warning] = sampled(exact, prior)
    shift = log_ssb - flat_in_log[0]
    assert abs(shift) > 0.1
    assert np.log(warning.facts["factor"]) == pytest.approx(shift, rel=0.5)
    assert warning.facts["names"] == ["trawl.F"]


def test_an_f_that_sinks_towards_its_bound_is_named(exact):
    problem = with_fitted_catch(exact, FLAT_IN_LOG | {"lower": 1e-12})._problem
    rng = np.random.default_rng(0)
    x = problem.space.start + 0.1 * rng.normal(size=(1000, problem.space.size))
    assert not list(left_to_their_bounds(problem, x, ()))
    x[:, problem.space.names.index("trawl.F[2010]")] = rng.uniform(np.log(1e-12), 0, 1000)
    [warning] = left_to_their_bounds(problem, x, ())
    assert warning.facts["names"] == ["trawl.F[2010]"]
