"""The sampler's coordinates never change the posterior."""

from dataclasses import replace

import numpy as np
import pymc as pm
import pytest
from scipy import stats
from stocks import depleted_stock, small_stock
from variety import variant

import yearclass as yc
from yearclass.inference.coordinates import Coordinates
from yearclass.inference.geometry import Solving, geometry_of_draws
from yearclass.inference.record import Plan
from yearclass.inference.sampler import Sampler
from yearclass.inference.solved_scale import SolvedScale
from yearclass.inference.warp import Warp
from yearclass.model.centring import Centring, centrable, centred
from yearclass.model.pressure import scale_axis

FREE_SD = 'recruitment.deviations.sd = { prior = "lognormal", median = 0.3, sd = 0.3 }'
AWKWARD = """
catch_equation = "baranov"
recruitment.lag = 0
recruitment.deviations = { bias_correction = true, fixed = { 2005 = 1 }, sd = { blocks = [2001, 2010] } }
initial.deviations = { ages = [1, 4], sd = { prior = "uniform", lower = 0.1, upper = 0.5 } }
M = { value = 0.25, deviations = { form = "random_walk", sd = { prior = "lognormal", median = 0.02, sd = 0.2 } } }
"""


def reads_the_deviations(model):
    pm.Normal("juveniles", model["recruitment.deviations"][5] + model["recruitment.deviations_z"][9], 0.3, observed=0.2)


def small_problem(folder, *changes):
    return yc.load(small_stock(folder, *changes))._problem


PROBLEMS = {
    "fixed SD": small_problem,
    "free SD": lambda folder: small_problem(folder, FREE_SD),
    "peeled": lambda folder: small_problem(folder, FREE_SD).peeled(2012),
    "no lag, and several SDs": lambda folder: small_problem(folder, FREE_SD, AWKWARD),
    "a long lag": lambda folder: small_problem(folder, "recruitment.lag = 3\ninitial.depletion = 0.8"),
    "two fleets and an AR(1)": lambda folder: variant(folder, "two fleets under Baranov")._problem,
    "extended": lambda folder: yc.load(small_stock(folder)).extend(reads_the_deviations)._problem,
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_each_change_of_coordinates_has_its_jacobian_and_leads_back(tmp_path, name):
    problem, rng = PROBLEMS[name](tmp_path), np.random.default_rng(1)
    space, plain = problem.space, Coordinates.plain(problem, None)
    u = space.unconstrain(space.start) + 0.1 * space.unbounded_scale * rng.exponential(size=(60, space.size))
    on_sd, on_curve = centrable(problem) * rng.uniform(0.2, 1, (2, space.size))
    assert on_sd.any() == any(variable.is_hyperparameter for variable in space.free)
    assert on_curve.any() == ("AR(1)" not in name)
    changes = [
        replace(plain, centring=Centring(on_sd, 0 * on_curve)),
        replace(plain, centring=Centring(0 * on_sd, on_curve)),
        *plain.solving(scale_axis(problem)),
        replace(plain, centring=Centring(on_sd, on_curve), solved_axis=scale_axis(problem)),
    ]
    for change in changes:
        coordinates, points = change.fitted_to(u)
        density, gaps, claimed = coordinates.density(), [], []
        for v, expected in zip(points[:3], u, strict=False):
            steps = 1e-2 * np.eye(space.size)
            found, log_jacobian = coordinates.unbounded(np.vstack([v, v + steps, v - steps]))
            np.testing.assert_allclose(found[0], expected, atol=1e-7)
            ahead, behind = np.split(space.constrain(found[1:])[0], 2)
            jacobian = np.linalg.slogdet((ahead - behind) / 2e-2)[1]
            x, of_bounds = space.constrain(expected)
            value, gradient = density(v)
            gaps.append(value - problem.log_posterior(x) - jacobian)
            claimed.append(log_jacobian[0] + of_bounds - jacobian)
            step = 1e-3 * rng.normal(size=space.size)
            assert gradient @ step == pytest.approx((density(v + step)[0] - density(v - step)[0]) / 2, rel=1e-3)
        assert np.ptp(gaps) < 1e-3 and np.ptp(claimed) < 1e-3


def test_fully_centred_shocks_are_the_log_of_recruits_over_r0(tmp_path):
    problem = small_problem(tmp_path, FREE_SD)
    x = problem.space.draw(np.random.default_rng(2), 1)[0]
    x[problem.space.slices["K"]] = np.log(3000)
    stock = problem.at(x).history.stock
    w = centred(problem, x, centrable(problem))[problem.space.slices["recruitment.deviations_z"]]
    np.testing.assert_allclose(w, np.log(stock.recruits / stock.conditions.R0).ravel()[1:-1], atol=1e-12)


@pytest.mark.parametrize("change", ["recruitment.K = 4000", "fleets.trawl = { catch.sigma = 0.1, F = 0.1 }"])
def test_the_scale_is_solved_only_if_it_is_free_and_a_catch_is_exact(tmp_path, change):
    assert scale_axis(small_problem(tmp_path, change)) is None


def test_a_slack_that_falls_with_the_scale_counts_as_a_divergence():
    def flat(point):
        return 0.0, np.zeros(1)

    def wavy(point):
        return float(np.sin(point[0])), np.cos(point)

    def at(scale):
        solver = SolvedScale(flat, wavy, 0, Warp(0.0, 1.0, 0.0), guess=scale)
        return solver(np.array([0.2 * scale - np.sin(scale)]))[0]

    assert at(3.0) == pytest.approx(-np.log(0.2 - np.cos(3.0)))
    assert at(0.5) == -np.inf


def test_a_warp_straightens_one_long_tail_and_leaves_a_normal_alone():
    scores = stats.norm.ppf((np.arange(4000) + 0.5) / 4000)
    u = np.column_stack([3 + 2 * scores, scores + 3 * np.logaddexp(0, 3 * (scores - 1.3))])
    warp = Warp.fitted(u)
    v = warp.invert(u)
    assert warp.skew[0] == 0 and stats.skew(u[:, 1]) > 2 and abs(stats.skew(v[:, 1])) < 0.3
    np.testing.assert_allclose(warp.apply(v)[0], u, atol=1e-9)


def test_deviations_that_the_data_pin_down_are_centred_and_the_rest_are_not(tmp_path):
    informative = (
        "fleets.trawl.ages.sample_size = 3000\nrecruitment.deviations.years = [2002, 2020]\ntruth.sigma_r = 0.4"
    )
    mode = yc.load(small_stock(tmp_path, FREE_SD, informative)).simulate(seed=1).fit(starts=1)
    problem = mode.problem
    sampler = Sampler(problem, mode.points()[0], seed=1, backend=None, cores=None, progress=False)
    u = sampler.sample(Plan(2, 150, 300, 0.85), "").u
    on_sd = geometry_of_draws(problem, u, None, Solving.NEVER).coordinates.centring.on_sd
    assert on_sd[problem.space.slices["recruitment.deviations_z"]][:12].min() > 0.7
    unseen = problem.without({name: np.ones(len(source.rows), bool) for name, source in problem.sources.items()})
    prior = problem.space.unconstrain(problem.space.draw(np.random.default_rng(1), 600))
    prior[:, problem.space.slices["K"]] += 5  # far from the cliff
    assert not geometry_of_draws(unseen, prior, None, Solving.NEVER).coordinates.centring.on_sd.any()


def test_the_scale_is_solved_for_only_if_it_gains_what_is_asked(tmp_path):
    mode = yc.load(small_stock(tmp_path)).simulate(seed=1).fit(starts=1)
    sampler = Sampler(mode.problem, mode.points()[0], seed=1, backend=None, cores=1, progress=False)
    u = sampler.sample(Plan(1, 150, 400, 0.85), "").u  # nearly normal as they are
    for solving in (Solving.NEVER, Solving.IF_FAR_BETTER, Solving.ALWAYS):
        found = geometry_of_draws(mode.problem, u, None, solving)
        assert (found.coordinates.solved_axis is not None) == (solving is Solving.ALWAYS)


def test_a_depleted_stock_converges_and_matches_quadrature(tmp_path):
    assessment = depleted_stock(tmp_path)
    fit, problem = assessment.sample(starts=2, progress=False), assessment._problem
    assert fit.converged and len(fit.sampler_runs) <= 2
    # The posterior is a thin curved sheet. For each h, close in on it along log K.
    h = np.linspace(0.25, 0.9995, 150)[:, None]
    centre, mass = np.full_like(h, np.log(6000)), None
    for reach in (1, 0.2, 0.08):
        log_k = centre + np.linspace(-reach, reach, 401)
        x = np.stack(np.broadcast_arrays(log_k, h), axis=-1)
        log_mass = problem.log_posterior(x)
        centre = np.take_along_axis(log_k, log_mass.argmax(axis=1, keepdims=True), axis=1)
        mass = np.exp(log_mass - log_mass.max())
    assert mass[:, [0, -1]].max() < 1e-3
    stock = problem.at(x).history.stock
    exact = {"h": x[..., 1], "depletion": (stock.outcome.ssb / stock.conditions.K)[..., -1, 0, 0, 0, 0]}
    for name, values in exact.items():
        mean = np.average(values, weights=mass)
        sd = np.sqrt(np.average((values - mean) ** 2, weights=mass))
        draws = fit.groups["posterior"][name].to_numpy()
        assert draws.mean() == pytest.approx(mean, abs=0.12 * sd) and draws.std() == pytest.approx(sd, rel=0.1)
    # The saved density is that of the unbounded parameters, with no trace of the coordinates.
    points = fit.points()[::40]
    expected = problem.log_posterior(points) + problem.space.log_jacobian(points)
    assert np.ptp(fit.groups["sample_stats"]["lp"].to_numpy().ravel()[::40] - expected) < 1e-4
