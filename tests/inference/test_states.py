"""The sampler's coordinates for state-space stocks."""

import numpy as np
import pytest
from state_space import TRUE_SDS, Stock
from stocks import changed

import yearclass as yc
from yearclass.compiler import routes
from yearclass.inference import backends
from yearclass.inference.banded import _by_scans, banded_normal
from yearclass.inference.state_sampler import StateSampler
from yearclass.model.states import States

RHO = {"prior": "uniform", "lower": -0.1, "upper": 0.9}
EVERY_OPTION = {
    "process_error": {"form": "ar1", "rho": RHO, "bias_correction": True, "age_correlation": {"rho": RHO}},
    "M": {"prior": "lognormal", "median": 0.3, "sd": 0.2},
    "recruitment": {"form": "ricker", "h": 0.8, "R0": {"prior": "lognormal", "median": 1e5, "sd": 1}, "lag": 1}
    | {"deviations": {"sd": 0.4}},
    "reference_points": {"recruitment_years": False},
}


@pytest.mark.parametrize(("size", "width"), [(3, 4), (9, 4), (20, 8)])
def test_a_banded_normal_is_the_dense_one(size, width):
    import pytensor.tensor as pt

    rng = np.random.default_rng(size)
    band = 0.3 * rng.standard_normal((size, width)) * (np.add.outer(range(size), range(width)) < size)
    band[:, 0] = 4
    at = np.concatenate([band.ravel(), rng.standard_normal(2 * size)])
    weights = rng.standard_normal(size)

    def parts(x):
        return x[: band.size].reshape(band.shape), x[band.size : -size], x[-size:]

    def dense(x):
        own, pull, w = parts(x)
        lower = sum(np.diag(own[: size - k, k], -k) for k in range(min(width, size)))
        precision = lower + np.tril(lower, -1).T
        root = np.linalg.cholesky(precision)
        return weights @ (np.linalg.solve(precision, pull) + np.linalg.solve(root.T, w)) - np.log(np.diag(root)).sum()

    point, log_jacobian = banded_normal(*(own[None] for own in parts(at)))
    assert point[0] @ weights + log_jacobian[0] == pytest.approx(dense(at))
    slopes = np.array([(dense(at + step) - dense(at - step)) / 2e-6 for step in 1e-6 * np.eye(len(at))])
    counts = np.append(band.ravel() != 0, np.ones(2 * size, dtype=bool))
    x = pt.tensor(shape=at.shape)
    given = [pt.specify_shape(own, like.shape) for own, like in zip(parts(x), parts(at), strict=True)]
    by_scans, diagonal = _by_scans(*given)  # as the other back ends have it
    for point, log_jacobian in (banded_normal(*given), (by_scans, -pt.log(diagonal).sum())):
        value, gradient = routes.native(routes.Graph([x], (point * weights).sum() + log_jacobian))([])(at)
        assert value == pytest.approx(dense(at)) and gradient[counts] == pytest.approx(slopes[counts], abs=1e-7)


@pytest.mark.parametrize("changes", [{}, EVERY_OPTION], ids=["as imported", "every option"])
def test_the_sampler_sees_the_posterior_times_the_whole_jacobian(cli, tmp_path, changes):
    cli("import", Stock(years=7).write(tmp_path / "files"), "--out", tmp_path / "model")
    problem = changed(yc.load(tmp_path / "model"), changes)._problem
    options = {"seed": 1, "backend": None, "cores": 1, "progress": False}
    sampler = StateSampler(problem, problem.space.start, states=States.of(problem), **options)
    density = backends.density_of_states(problem, sampler.states, sampler.pattern, sampler.map, None)
    assert backends.backend_used(problem, None) == "native"

    def points(w):
        return problem.space.constrain(sampler._unbounded(w)[0])[0]

    gaps, steps = [], 1e-5 * np.eye(problem.space.size)
    for w in 0.5 * np.random.default_rng(2).standard_normal((3, problem.space.size)):
        log_jacobian = np.linalg.slogdet(points(w + steps) - points(w - steps))[1]
        gaps.append(density(w)[0] - problem.log_posterior(points(w[None]))[0] - log_jacobian)
    assert np.ptp(gaps) < 1e-4


@pytest.mark.smoke
def test_the_posterior_holds_the_truth_and_reopens(state_space_folder, tmp_path):
    stock = Stock()
    fit = yc.load(state_space_folder).sample(starts=1, tune=200, draws=300, progress=False)
    fit = yc.open_fit(fit.save(tmp_path / "fit.nc"))
    summary, draws = fit.summary(), fit.groups["posterior"]
    assert summary["ess_bulk"].median() > 600 and fit.to_dict()["divergences"] < 3
    for name, truth in TRUE_SDS.items():
        assert abs(summary.loc[name, "mean"] - truth) < 3.5 * summary.loc[name, "sd"], name
    truths = {"ssb": stock.ssb(stock.log_n, stock.log_f), "mean_f": stock.f_at_age(stock.log_f)[:, 1:4].mean(axis=1)}
    for name, truth in truths.items():
        errors = np.log(draws[name] / truth)
        assert (abs(errors.mean(("chain", "draw"))) < 3.5 * errors.std(("chain", "draw"))).all()
    assert not any("stayed at" in warning for warning in fit.warnings)

    checks = yc.diagnose(fit, ["osa", "loo", "weights", "retrospective"], peels=1)
    assert checks["osa"].verdict in ("pass", "warn") and checks["weights"].verdict is None
    assert checks["loo"].verdict is None and "correlated between ages" in checks["loo"].message
    held = fit.for_refits()
    position = held.space.names.index("sigma_r")
    assert np.exp(held.space.start[position]) == pytest.approx(summary.loc["sigma_r", "median"], rel=1e-3)
