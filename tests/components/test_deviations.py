"""One contract over every form of deviations."""

import numpy as np
import pytest
from scipy import stats
from stocks import small_stock

import yearclass as yc
from yearclass.components.deviations import PROCESSES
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
