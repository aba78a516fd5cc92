import numpy as np
import pymc as pm
import pytest
from scipy import stats

from yearclass.components.priors import Beta, FlattenedNormal, Gamma, Normal, Uniform


def prior(kind, lower, upper, *settings):
    return kind(np.array([lower]), np.array([upper]), False, *(np.array([value]) for value in settings))


CASES = [
    (prior(Uniform, 2.0, 5.0), stats.uniform(2, 3)),
    (prior(Normal, -np.inf, np.inf, 1.0, 0.5), stats.norm(1, 0.5)),
    (prior(Normal, 0.21, 1.0, 0.95, 0.2), stats.truncnorm(-3.7, 0.25, 0.95, 0.2)),
    (prior(Beta, 0.2, 1.0, 6.0, 3.0, 0.2, 1.0), stats.beta(6, 3, 0.2, 0.8)),
    (prior(Gamma, 0.0, np.inf, 2.0, 0.5), stats.gamma(16, scale=1 / 8)),
    (prior(FlattenedNormal, -np.inf, np.inf, 0.6, 0.15), stats.gennorm(6, 0.6, 0.15 * 2 ** (1 / 6))),
]


@pytest.mark.parametrize(("ours", "theirs"), CASES)
def test_a_prior_matches_scipy(ours, theirs):
    p = np.array([0.01, 0.2, 0.5, 0.9])
    x = theirs.ppf(p)
    np.testing.assert_allclose(ours.quantile(p), x)
    np.testing.assert_allclose(ours.cdf(x), p)
    assert np.ptp(ours.penalty(x) + theirs.logpdf(x)) < 1e-9
    np.testing.assert_allclose(ours.log_density(x[:, None]), theirs.logpdf(x))
    with pm.Model() as model:
        variable = ours.variable(pm, "x", shape=())
    assert np.isfinite(model.compile_logp(mode="FAST_COMPILE")(model.initial_point()))
    assert pm.logp(variable, x[1]).eval(mode="FAST_COMPILE") == pytest.approx(theirs.logpdf(x[1]))
    draws = pm.draw(variable, 300, random_seed=1, mode="FAST_COMPILE")
    assert stats.kstest(draws, theirs.cdf).pvalue > 1e-3


def test_a_prior_on_several_values_of_which_only_some_have_an_upper_bound():
    ours = Gamma(np.zeros(2), np.array([3.0, np.inf]), False, np.array([2.0, 4.0]), np.array([0.5, 1.0]))
    with pm.Model() as model:
        ours.variable(pm, "x", shape=(2,))
    theirs = stats.gamma(16, scale=np.array([1 / 8, 1 / 4]))
    values, logp = model.compile_fn([model.unobserved_value_vars[-1], model.logp(jacobian=False)], mode="FAST_COMPILE")(
        {"x_interval__": np.array([1.0, -1.0])}
    )
    assert values[0] == pytest.approx(3 * stats.logistic.cdf(1))
    assert logp == pytest.approx(theirs.logpdf(values).sum() - theirs.logcdf(3)[0])
