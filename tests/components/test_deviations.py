"""One contract over every form of deviations."""

import numpy as np
import pytest
from scipy import stats
from stocks import small_stock, table

import yearclass as yc
from yearclass.components.deviations import PROCESSES
from yearclass.projection.parameters import FutureValues
from yearclass.projection.recruits import Variability, fitted_deviations

RHO = np.array(0.6)
SETTINGS = {"sd": "sd = 0.3", "rho": "rho = 0.6", "limit": "limit = 0.5, sd = false"}


@pytest.fixture(params=PROCESSES)
def form(request):
    return request.param


def test_a_jump_of_several_years_is_that_many_single_steps(form):
    process = PROCESSES[form]
    kept, variance = 1.0, 0.0
    for years in range(1, 6):
        kept = process.persistence(RHO) * kept
        variance = process.persistence(RHO) ** 2 * variance + process.innovation(RHO) ** 2
        assert process.persistence(RHO, years) == pytest.approx(kept)
        assert process.innovation(RHO, years) ** 2 == pytest.approx(variance)


def test_future_shocks_have_the_prior_of_the_fitted_ones(form):
    process, shares = PROCESSES[form], (np.arange(100_000) + 0.5) / 100_000
    shocks = process.shock_at(stats.norm.ppf(shares))
    np.testing.assert_allclose(shocks, process.shock_prior(1).quantile(shares), atol=1e-9)
    assert shocks.std() == pytest.approx(process.shock_sd, rel=1e-4)


@pytest.mark.parametrize("form", [form for form, process in PROCESSES.items() if process.passes == 1])
def test_the_future_carries_on_as_more_fitted_years_would(form, tmp_path):
    """The shocks of 2016 to 2020, once as parameters and once as a projection from a window that ends in 2015."""
    settings = ", ".join(SETTINGS[key] for key in sorted(PROCESSES[form].needs))
    changes = f'recruitment.deviations = {{ form = "{form}", {settings}, years = [2002, 2020] }}'
    problem = yc.load(small_stock(tmp_path, changes))._problem
    scores, x = np.random.default_rng(1).standard_normal(19), problem.space.start.copy()
    x[problem.space.slices["recruitment.deviations_z"]] = PROCESSES[form].shock_at(scores)
    past = problem.at(x).history
    fitted = past.values.deviations(problem.spec.recruitment.deviations).ravel()
    in_regime = 0 if PROCESSES[form].reverts else fitted[14]
    to_2015 = fitted_deviations(problem, past)._replace(last=fitted[14] - in_regime)
    carried_on = Variability().multipliers(problem, to_2015, scores[-5:, None])
    np.testing.assert_allclose(np.log(carried_on.ravel()) + in_regime, fitted[-5:], rtol=1e-12)


@pytest.mark.parametrize("form", PROCESSES)
def test_a_parameters_future_carries_on_as_more_fitted_years_would(form, tmp_path):
    settings = ", ".join(SETTINGS[key].replace(", sd = false", "") for key in sorted(PROCESSES[form].needs))
    changes = f'M = {{ value = 0.25, deviations = {{ form = "{form}", {settings} }} }}'
    scores, M = np.random.default_rng(2).standard_normal(25), {}
    for last in (2020, 2025):
        catch = table({"catch": 10}, year=range(2001, last + 1))
        problem = yc.load(small_stock(tmp_path / str(last), changes, catch=catch))._problem
        x = problem.space.start.copy()
        x[problem.space.slices["M.deviations_z"]] = PROCESSES[form].shock_at(scores[: last - 2000])
        values = FutureValues(problem, x, 5, {"M.deviations": scores[20:].reshape(5, 1, 1, 1, 1)})
        M[last] = (values if last == 2020 else problem.at(x).history.values)(problem.spec.M).ravel()[-5:]
    np.testing.assert_allclose(M[2020], M[2025], rtol=1e-12)


def test_ar1_deviations_that_sum_to_zero_are_those_of_the_conditioned_normal(tmp_path):
    changes = "recruitment.deviations = { form = 'ar1', rho = 0.6, sum_to_zero = true, main_years = [2005, 2016] }"
    problem = yc.load(small_stock(tmp_path, changes))._problem
    x = np.tile(problem.space.start, (18, 1))
    x[:, problem.space.slices["recruitment.deviations_z"]] = np.eye(18)
    by_shock = problem.at(x).history.values.deviations(problem.spec.recruitment.deviations).reshape(18, 20)[:, 1:19]
    years = np.arange(2002, 2020)
    covariance, is_main = 0.3**2 * 0.6 ** np.abs(years[:, None] - years), (years >= 2005) & (years <= 2016)
    with_sum = covariance @ is_main
    expected = covariance - np.outer(with_sum, with_sum) / (with_sum @ is_main)
    np.testing.assert_allclose(by_shock.T @ by_shock, expected, atol=1e-12)
