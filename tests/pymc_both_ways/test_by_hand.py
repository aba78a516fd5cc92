"""`parts.find_mode` and `parts.sample`, against closed forms."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import yearclass as yc
from yearclass import parts
from yearclass.model.hand_written import HandWritten

RNG = np.random.default_rng(3)
DESIGN = RNG.normal(size=(25, 2))
SEEN = DESIGN @ [1.0, -2.0] + RNG.normal(0, 0.5, 25)
COVARIANCE = np.linalg.inv(DESIGN.T @ DESIGN / 0.25 + np.eye(2) / 9)
MEAN = COVARIANCE @ DESIGN.T @ SEEN / 0.25


@pytest.fixture(scope="module")
def model():
    with pm.Model(coords={"effect": ["depth", "season"], "haul": range(25)}) as model:
        slopes = pm.Normal("slopes", 0, 3, dims="effect")
        pm.Normal("seen", pm.Data("design", DESIGN) @ slopes, 0.5, observed=SEEN, dims="haul")
        pm.Binomial("mature", 20, pm.Beta("share", 2, 3), observed=14)
        rate = pm.Gamma("rate", 3, 2)
        pm.Poisson("tags", rate, observed=[4, 6])
        pm.Multinomial("areas", 10, pm.Dirichlet("split", [2, 2, 3]), observed=[1, 3, 6])
        pm.Deterministic("running", slopes.cumsum() * rate, dims="effect")
    return model


def test_the_mode_has_no_jacobian(model):
    mode = parts.find_mode(model)
    right = {
        "slopes": MEAN,
        "share": 15 / 23,
        "rate": 3,
        "split": np.array([2, 4, 8]) / 14,
        "running": 3 * MEAN.cumsum(),
    }
    assert list(mode) == list(right)
    for name, value in right.items():
        np.testing.assert_allclose(mode[name], value, rtol=1e-4)


@pytest.mark.smoke
def test_the_posterior_is_the_conjugate_one_as_pm_sample_would_return_it(model):
    idata = parts.sample(model, seed=2, draws=1500, chains=2, progress=False)
    draws = idata.posterior
    assert dict(draws["slopes"].sizes) == {"chain": 2, "draw": 1500, "effect": 2}
    laws = {
        "share": (draws["share"], stats.beta(16, 9)),
        "rate": (draws["rate"], stats.gamma(13, scale=1 / 4)),
        "split": (draws["split"][..., 0], stats.beta(3, 14)),
        "slope": (draws["slopes"].sel(effect="season"), stats.norm(MEAN[1], np.sqrt(COVARIANCE[1, 1]))),
    }
    for name, (values, law) in laws.items():
        assert stats.kstest(values.to_numpy().ravel()[::3], law.cdf).pvalue > 1e-3, name
    np.testing.assert_allclose(draws["running"], draws["slopes"].cumsum("effect") * draws["rate"])
    np.testing.assert_array_equal(idata.observed_data["seen"], SEEN)
    np.testing.assert_array_equal(idata.constant_data["design"], DESIGN)
    assert not idata.sample_stats["diverging"].any()
    again = parts.sample(model, seed=2, draws=1500, chains=2, progress=False)
    np.testing.assert_array_equal(again.posterior["rate"], draws["rate"])


def test_improper_untransformed_ordered_and_dependent_priors():
    with pm.Model() as model:
        pm.Normal("a", pm.Flat("flat"), 2, observed=[300.0, 302.0])
        pm.Uniform("box", 2, 5, default_transform=None)
        top = pm.Uniform("top", 1, 2)
        pm.Uniform("under", 0, top)
        pm.Normal("sorted", shape=2, transform=pm.distributions.transforms.ordered, initval=[-1, 1])
    draws = parts.sample(model, progress=False, starts=1).posterior
    means = {"flat": 301, "box": 3.5, "top": 1.5, "under": 0.75, "sorted": np.array([-1, 1]) / np.sqrt(np.pi)}
    for name, mean in means.items():
        assert (abs(draws[name].mean(("chain", "draw")) - mean) < 0.1 * draws[name].std(("chain", "draw"))).all(), name


@pytest.mark.parametrize(
    ("child", "is_held"),
    [
        (lambda sd: pm.Normal("child", 0, sd, shape=100), True),
        (lambda sd: pm.Normal("child", 3, tau=sd), True),
        (lambda sd: pm.LogNormal("child", 1, sd, shape=3, initval=[1, 2, 3]), True),
        (lambda sd: pm.GaussianRandomWalk("child", 0, sd, init_dist=pm.Normal.dist(), steps=5), True),
        (lambda sd: pm.AR("child", [0.5], sd, init_dist=pm.Normal.dist(), steps=5), True),
        (lambda sd: pm.ZeroSumNormal("child", sd, shape=4), True),
        (lambda mean: pm.Normal("child", mean, 0.1 * mean, shape=3), False),
        (lambda mean: pm.LogNormal("child", pm.math.log(mean), 1, shape=3), False),
        (lambda mean: pm.Gamma("child", 2, 1 / mean, shape=3), False),
        (lambda scale: pm.HalfNormal("child", scale, shape=3), False),
        (lambda sd: pm.Normal("child", 0, sd, observed=np.array([1, np.nan, 2])), False),
    ],
)
@pytest.mark.filterwarnings("ignore:Data in child")
def test_only_the_sd_of_other_variables_is_held(child, is_held):
    with pm.Model() as model:
        child(pm.HalfNormal("parent", 0.5))
    assert HandWritten(model).fixed_for_mode[0] == is_held


def test_the_prior_of_an_ordered_variable_is_drawn_in_order():
    with pm.Model() as model:
        pm.Normal("sorted", shape=3, transform=pm.distributions.transforms.ordered, initval=[-1, 0, 1])
    lowest = HandWritten(model).graph.prior_draws({}, 1000, 1)["sorted_ordered__"][:, 0]
    assert np.nanmean(lowest) == pytest.approx(-1.5 / np.sqrt(np.pi), abs=0.08)


def test_doubts_are_raised_as_warnings():
    with pm.Model() as model:
        pm.Normal("far", pm.HalfNormal("size"), 0.1, observed=-2.0)
    with pytest.warns(UserWarning, match="size ended on a bound"):
        assert parts.find_mode(model)["size"] == 0
    with pytest.warns(UserWarning, match="has not converged"):
        parts.sample(model, draws=20, progress=False)
    with pm.Model() as model:
        pm.Normal("square", pm.Normal("root", 0.1, 2) ** 2, 0.1, observed=4.0)
    with pytest.warns(UserWarning, match="another optimum, only 0.10 worse"):
        assert parts.find_mode(model)["root"] == pytest.approx(2, abs=0.01)


def test_what_cannot_be_sampled_is_refused():
    with pm.Model() as discrete:
        pm.Bernoulli("coin", 0.5)
    with pm.Model() as impossible:
        pm.Normal("seen", pm.Normal("mean"), -pm.HalfNormal("sd") - 1, observed=0.0)
    for model, message in (
        (discrete, "discrete"),
        (pm.Model(), "no free variable"),
        ("model", "Found str"),
        (impossible, "not finite"),
    ):
        with pytest.raises(yc.InputError, match=message):
            parts.find_mode(model)
