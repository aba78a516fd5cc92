"""One model, whichever way it is evaluated."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from pytensor.graph.replace import graph_replace
from scipy import stats
from stocks import CATCH, YEARS, small_stock, table
from variety import VARIANTS, variant

import yearclass as yc
from yearclass.inference import backends
from yearclass.inference.backends import density
from yearclass.inference.bounds import density_ratio
from yearclass.inference.search import jittered, surface_of
from yearclass.inference.warp import Warp
from yearclass.model.graph import plain_model
from yearclass.native.function import NativeFunction


def points(problem, count=2):
    rng = np.random.default_rng(1)
    return np.array([jittered(problem, rng) for _ in range(count)])


def assert_gradient(function, x, scale):
    """Along random directions, which between them weigh every coordinate."""
    value, gradient = function(x)
    assert np.isfinite(value) and np.isfinite(gradient).all()
    for step in 1e-6 * scale * np.random.default_rng(0).normal(size=(6, len(x))):
        difference = (function(x + step)[0] - function(x - step)[0]) / 2
        assert gradient @ step == pytest.approx(difference, rel=2e-5, abs=1e-14 * abs(value) + 1e-10)


@pytest.fixture(params=VARIANTS)
def problem(request, tmp_path):
    return variant(tmp_path, request.param)._problem


def test_compiled_and_numpy_objectives_agree_and_the_gradient_is_right(problem):
    surface, x = surface_of(problem), points(problem, 3)
    # Only constants set the two apart. The SDs of deviations are constants for the mode.
    x[:, problem.fixed_for_mode] = problem.space.start[problem.fixed_for_mode]
    printed = problem.objective(x)["total"]
    assert np.ptp([surface(point)[0] for point in x] - printed) < 1e-10 * np.abs(printed).max()
    assert printed[1] == pytest.approx(problem.objective(x[1])["total"], rel=1e-12)
    for point in x:
        assert_gradient(surface, point, surface.scale)


def test_the_sampler_differs_from_the_optimiser_by_the_jacobian_alone(problem):
    space, rng = problem.space, np.random.default_rng(2)
    warp = Warp(*rng.uniform(0.5, 1, (3, space.size)) * np.array([[0.1], [1], [0.4]]))
    sampled, stated, gaps = density(problem, warp=warp), density(problem), []

    def to_stated(v):
        x = space.constrain(warp.apply(v)[0])[0]
        shares = space.stated(x).get("recruitment.split")
        if shares is not None:  # a Dirichlet is stated over all its shares but the last
            x[..., space.slices["recruitment.split"]] = shares[..., :-1]
        return x

    for x in points(problem, 3):
        v = warp.invert(space.unconstrain(x))
        steps = 1e-5 * np.eye(space.size)
        jacobian = np.linalg.slogdet((to_stated(v + steps) - to_stated(v - steps)) / 2e-5)[1]
        np.testing.assert_allclose(space.constrain(warp.apply(v)[0])[0], x, rtol=1e-9, atol=1e-9)
        gaps.append(sampled(v)[0] - stated(x)[0] - jacobian)
        assert_gradient(sampled, v, 1.0)
    assert np.ptp(gaps) < 1e-5


@pytest.mark.parametrize("equation", ["pope", "baranov"])
def test_a_stock_too_small_for_its_catch_has_a_penalty_and_a_gradient_that_leads_out(tmp_path, equation):
    flat_top = (
        "fleets.trawl.selectivity = { form = 'ramp', start = { prior = 'uniform', lower = 0, upper = 3 }, full = 4 }"
    )
    problem = yc.load(small_stock(tmp_path, f"catch_equation = '{equation}'\n{flat_top}"))._problem
    surface, x = surface_of(problem), problem.space.start.copy()
    assert problem.objective(x)["shortfall"] < 1e-12
    x[problem.space.names.index("K")] = np.log(1200)
    assert problem.objective(x)["shortfall"] > 1
    assert surface(x)[1][problem.space.names.index("K")] < 0
    assert_gradient(surface, x, surface.scale)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["two fleets under Baranov", "sexes and areas"])
def test_jax_gives_the_same_value_and_gradient_from_the_scan(tmp_path, name):
    problem = variant(tmp_path, name)._problem
    for x in points(problem, 5):
        (ours, slope), (theirs, their_slope) = density(problem)(x), density(problem, "jax")(x)
        assert ours == pytest.approx(theirs, rel=1e-13, abs=1e-8)
        np.testing.assert_allclose(slope, their_slope, rtol=1e-6, atol=1e-7)


@pytest.mark.slow
def test_numba_gives_the_same_value_and_gradient(tmp_path):
    lean = "recruitment.deviations = false\nfleets.trawl.ages = false\nfleets.trawl.selectivity.midpoint = 3"
    problem = yc.load(small_stock(tmp_path, lean))._problem
    [x] = points(problem, 1)
    (ours, slope), (theirs, their_slope) = density(problem)(x), density(problem, "numba")(x)
    assert ours == pytest.approx(theirs, abs=1e-8)
    np.testing.assert_allclose(slope, their_slope, rtol=1e-8)


@pytest.mark.slow
def test_pymcs_own_density_and_population_are_those_that_we_sample():
    assessment = yc.load("carpenter")
    problem, model = assessment._problem, assessment.to_pymc()
    assert {potential.name for potential in model.potentials} == {"linefish.index", "linefish.lengths", "shortfall"}
    assert model.named_vars_to_dims["ssb"] == ("year",) and model.coords["year"][0] == 1985
    outputs = [model.logp(), *model.replace_rvs_by_values([model["ssb"]])]
    theirs = model.compile_fn(outputs, inputs=model.value_vars, mode="JAX")
    ours, gaps = density(problem, warp=Warp.none(problem.space.size)), []
    for x in points(problem, 3):
        u = problem.space.unconstrain(x)
        pairs = zip(model.value_vars, problem.space.slices.values(), strict=True)
        logp, ssb = theirs({value.name: u[own].reshape((-1,) * value.ndim) for value, own in pairs})
        np.testing.assert_allclose(ssb, problem.at(x).history.stock.outcome.ssb.ravel(), rtol=1e-10)
        gaps.append(logp - ours(u)[0])
    assert np.ptp(gaps) < 1e-8


def test_other_data_fixed_values_and_peels_share_one_compilation(tmp_path, monkeypatch):
    first = yc.load(small_stock(tmp_path / "a"))._problem
    other = yc.load(small_stock(tmp_path / "b", catch=table({"catch": CATCH / 2}, year=YEARS)), set={"M": 0.3})._problem
    x = first.space.start
    value = density(first)(x)[0]
    monkeypatch.setattr(backends, "_log_density", lambda target: pytest.fail("compiled again"))
    for problem in (other, first.peeled(2019)):
        change = problem.log_posterior(x) - first.log_posterior(x)
        assert abs(change) > 1 and density(problem)(x)[0] - value == pytest.approx(change)
    assert yc.load(small_stock(tmp_path / "c", "recruitment.K.sd = 0.6"))._problem.structure != first.structure


def test_every_kind_of_model_gives_a_pymc_model_with_the_compiled_density(problem):
    model, [x] = plain_model(problem), points(problem, 1)
    assert {potential.name for potential in model.potentials} == {*problem.sources, "shortfall"}
    point = pt.tensor(shape=x.shape)
    stated = zip(model.free_RVs, problem.space.stated(point).values(), strict=True)
    values = {rv: own.reshape(rv.type.shape) for rv, own in stated}
    priors = [pm.logp(rv, value).sum() for rv, value in values.items()]
    function = NativeFunction([point], pt.add(graph_replace(pt.add(*model.potentials), values, strict=False), *priors))
    # Some versions of PyMC work out a prior's constant in short floats.
    assert function.bind([])(x)[0] == pytest.approx(density(problem)(x)[0], rel=1e-12, abs=1e-5)


def test_the_log_posterior_is_the_compiled_density_along_every_coordinate(problem):
    """Also where the printed objective is not: the SDs of deviations, and values that have no effect."""
    for one in (problem, problem.peeled(2015)):
        x = points(one, 4)
        compiled = np.array([density(one)(point)[0] for point in x])
        assert np.ptp(compiled - one.log_posterior(x)) < 1e-10 * np.abs(compiled).max()


def test_the_objective_adds_the_log_sd_of_each_deviation_that_has_an_effect(tmp_path):
    problem = yc.load(small_stock(tmp_path))._problem
    [x] = points(problem, 1)
    assert problem.objective(x)["total"] + problem.log_posterior(x) == pytest.approx(18 * np.log(0.3))
    peeled, after_the_peel = problem.peeled(2015), x[problem.space.slices["recruitment.deviations_z"]][-5:]
    constants = 13 * np.log(0.3) - (after_the_peel**2).sum() / 2
    assert peeled.objective(x)["total"] + peeled.log_posterior(x) == pytest.approx(constants)


def test_the_density_at_a_bound_on_sigma_r_is_the_posteriors(tmp_path):
    """With no deviation away from zero, the SD changes nothing, so its flat prior leaves the density level."""
    changes = "recruitment.deviations.sd = { prior = 'uniform', lower = 0.05, upper = 1 }"
    problem = yc.load(small_stock(tmp_path, changes))._problem
    axis = problem.space.names.index("sigma_r")
    for bound in (0.05, 1.0):
        assert density_ratio(problem, problem.space.start[None], axis, bound) == pytest.approx(1)


def test_the_density_at_a_bound_on_sigma_r_follows_the_data(small, tmp_path):
    """Shocks are in SDs, so a smaller SD changes the fit to the data, and nothing else."""
    small.save(tmp_path / "data")
    changes = "recruitment.deviations.sd = { prior = 'uniform', lower = 0.05, upper = 1, start = 0.1 }"
    model = yc.load(small_stock(tmp_path / "model", changes), data=tmp_path / "data")
    problem, x = model._problem, model.fit(starts=1).points()[0]
    axis = problem.space.names.index("sigma_r")

    def log_likelihood(sigma_r):
        fitted = problem.at(np.where(np.arange(len(x)) == axis, sigma_r, x)).fitted
        index = np.log(problem.sources["survey.index"].observed / fitted["survey.index"].expected)
        fish = 80 * problem.sources["trawl.ages"].observed
        ages = stats.multinomial.logpmf(fish.round(), 80, fitted["trawl.ages"].expected)
        return stats.norm.logpdf(index, 0, 0.15).sum() + ages.sum()

    expected = np.exp(log_likelihood(0.05) - log_likelihood(0.1))
    assert density_ratio(problem, x[None], axis, 0.05) == pytest.approx(expected, rel=1e-6) and expected < 0.1
