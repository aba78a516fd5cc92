"""Modes that chains do not cross between, on targets whose masses are known."""

import itertools

import numpy as np
import pymc as pm
import pytest
from scipy import integrate, stats

import yearclass as yc
from yearclass import parts
from yearclass.inference import distinct_modes
from yearclass.inference.bridge import Integral, bridged
from yearclass.inference.distinct_modes import shares


@pytest.fixture(params=["free", "held by a cut"])
def chains(request, monkeypatch):
    """Whether a mode holds its chains is down to chance, so the second way to sample it is forced."""
    if request.param == "held by a cut":
        monkeypatch.setattr(distinct_modes, "LEAST_STAYING", 2)


def sampled(model, **settings):
    with pytest.warns(UserWarning) as caught:
        idata = parts.sample(model, progress=False, starts=24, **settings)
    return idata, " ".join(str(warning.message) for warning in caught)


def test_the_bridge_finds_a_known_integral_and_its_own_error():
    rng, scores = np.random.default_rng(1), []
    target, proposal = stats.t(5, 0.5, 1.3), stats.norm()
    for _ in range(200):
        ratios = [
            2.5 + target.logpdf(x) - proposal.logpdf(x) for x in (target.rvs((2, 300), rng), proposal.rvs(1000, rng))
        ]
        found = bridged(*ratios)
        scores.append((found.log - 2.5) / found.se)
    assert abs(np.mean(scores)) < 0.2
    assert np.std(scores) == pytest.approx(1, abs=0.15)


def test_shares_carry_the_errors_of_their_integrals():
    integrals = [Integral(0.0, 0.05), Integral(-1.0, 0.1), Integral(0.5, 0.02)]
    logs = np.random.default_rng(1).normal(*np.array(integrals).T, (100_000, 3))
    drawn = np.exp(logs) / np.exp(logs).sum(axis=1, keepdims=True)
    share, se = shares(integrals)
    assert share == pytest.approx(drawn.mean(axis=0), abs=0.001)
    assert se == pytest.approx(drawn.std(axis=0), rel=0.03)


def test_the_higher_peak_can_hold_less_of_the_posterior(chains):
    weights, centres, widths = [0.25, 0.75], [-4.0, 4.0], [0.25, 0.5]
    with pm.Model() as model:
        x = pm.Uniform("x", -10, 10, shape=3)
        pm.Gamma("skewed", 2, pm.math.switch(x[0] > 0, 1, 2))
        each = [
            np.log(weight) + pm.logp(pm.Normal.dist(centre, width), x).sum()
            for weight, centre, width in zip(weights, centres, widths, strict=True)
        ]
        pm.Potential("mixture", pm.math.logaddexp(*each))
    idata, told = sampled(model)
    mass, se = (idata.posterior.attrs[key][0] for key in ("mode_masses", "mode_masses_se"))
    assert 0 < se < 0.01
    assert mass == pytest.approx(0.25, abs=4 * se)
    x, skewed = idata.posterior["x"].to_numpy()[..., 0], idata.posterior["skewed"].to_numpy()
    assert x.shape == (4, 1000)
    assert (x < 0).mean() == pytest.approx(mass, abs=0.001)
    assert np.array_equal(idata.sample_stats["optimum"] == 1, x < 0)
    assert [x[x < 0].std(), x[x > 0].std()] == pytest.approx(widths, rel=0.1)
    assert [skewed[x < 0].mean(), skewed[x > 0].mean()] == pytest.approx([1, 2], rel=0.1)
    assert (x[:, :500] < 0).mean() == pytest.approx(0.25, abs=0.04)
    assert "2 separate modes" in told and "has not converged" not in told


def bend_round_a_blob(share, height):
    with pm.Model() as model:
        x = pm.Uniform("x", -8, 20, shape=2, initval=np.array([0.0, height]))
        bend = pm.logp(pm.Normal.dist(), x[0]) + pm.logp(pm.Normal.dist(x[0] ** 2, 0.15), x[1])
        blob = pm.logp(pm.Normal.dist([0, height], [0.2, 0.4]), x).sum()
        pm.Potential("mixture", pm.math.logaddexp(np.log(1 - share) + bend, np.log(share) + blob))
    return model


def weighed_runs(model):
    """First chains that fall into both modes are not weighed, and fail R-hat. That is down to chance."""
    for seed in range(1, 9):
        idata, told = sampled(model, draws=3000, seed=seed)
        if "mode_masses" in idata.posterior.attrs:
            yield idata
        else:
            assert "has not converged" in told


@pytest.mark.parametrize(("share", "height"), [(0.35, 3), (0.2, 4)])
def test_a_mode_in_the_bend_of_another_has_its_whole_mass(share, height):
    idata = next(weighed_runs(bend_round_a_blob(share, height)))
    x, se = idata.posterior["x"].to_numpy(), idata.posterior.attrs["mode_masses_se"][0]
    is_blob = x[..., 1] > x[..., 0] ** 2 + 1
    assert se < 0.02 and is_blob.mean() == pytest.approx(share, abs=4 * se)
    assert x[~is_blob, 0].std() == pytest.approx(1, abs=0.15)


def test_a_mode_that_reaches_round_a_cut_is_named_and_not_weighed_in_part(monkeypatch):
    monkeypatch.setattr(distinct_modes.ModeSampler, "_with_free_chains", lambda *_: None)
    with pm.Model() as model:
        x = pm.Uniform("x", -20, 20, shape=2, initval=np.array([0.0, 0.0]))
        blob = pm.logp(pm.Normal.dist(0, 0.1), x).sum()
        # A tenth of the ridge lies on the blob's side of the cut, which falls on the second parameter.
        along, across = x[0] + x[1] + 3, x[0] - x[1] - 5
        ridge = pm.logp(pm.Normal.dist(0, 6), along) + pm.logp(pm.Normal.dist(0, 0.1), across)
        pm.Potential("mixture", pm.math.logaddexp(blob, ridge))
    idata, told = sampled(model)
    assert "mode_masses" not in idata.posterior.attrs
    assert "No chain visited optimum 2" in told and "The intervals leave that mode out" in told


def test_three_modes_match_quadrature():
    def log_density(x):
        return -((x * (x - 3) * (x + 3)) ** 2) / 2 + 0.2 * x

    with pm.Model() as model:
        pm.Potential("wells", log_density(pm.Normal("x", 0, 3)))
    idata, _ = sampled(model)
    edges = [-5, -1.7, 1.7, 5]
    true = np.array(
        [
            integrate.quad(lambda x: np.exp(log_density(x)) * stats.norm.pdf(x, 0, 3), low, high, points=[-3, 0, 3])[0]
            for low, high in itertools.pairwise(edges)
        ]
    )
    found = np.histogram(idata.posterior["x"], edges)[0]
    assert found / found.sum() == pytest.approx(true / true.sum(), abs=0.01)


def test_a_mode_without_mass_gives_no_draws():
    with pm.Model() as model:
        x = pm.Normal("x", 0, 10, shape=4)
        broad = pm.logp(pm.Normal.dist(-5, 0.5), x).sum()
        pm.Potential("mixture", pm.math.logaddexp(broad, np.log(1e-5) + pm.logp(pm.Normal.dist(5, 0.04), x).sum()))
        model.set_initval(x, np.full(4, 5.0))
    idata, told = sampled(model)
    assert idata.posterior.attrs["mode_masses"][1] == pytest.approx(1e-5, rel=0.1)
    assert (idata.posterior["x"] < 0).all()
    assert "gives no draws" in told


def bimodal(model):
    """Independent of the stock, so that the masses are these weights."""
    pm.NormalMixture("regime", w=[0.7, 0.3], mu=[-3, 3], sigma=[0.3, 0.3])


def test_an_assessment_reports_and_keeps_its_masses(small, chains, tmp_path):
    fit = small.extend(bimodal).sample(starts=12, progress=False)
    first, second = fit.to_dict()["modes"][:2]
    assert first["mass"] == pytest.approx(0.7, abs=4 * first["mass_se"])
    assert first["mass"] + second["mass"] == pytest.approx(1)
    assert float((fit.groups["posterior"]["regime"] < 0).mean()) == pytest.approx(first["mass"], abs=0.001)
    assert sum("optim" in warning for warning in fit.warnings) == 1
    fit.save(tmp_path / "fit.nc")
    opened = yc.open_fit(tmp_path / "fit.nc", extension=bimodal)
    assert opened.to_dict()["modes"] == fit.to_dict()["modes"]
    assert yc.diagnose(opened, ["modes"], refit=False)["modes"].table["mass"][0] == first["mass"]
