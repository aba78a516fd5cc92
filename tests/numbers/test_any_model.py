"""Identities that hold for any model that `check` accepts. YEARCLASS_RANDOM_MODELS=10 tries ten times as many."""

import json
import os

import numpy as np
import pytest
from random_models import NAMES, RandomModel
from records import made_up_record
from stocks import small_stock, table

import yearclass as yc
from yearclass.closed_loop.refit import Refit
from yearclass.inference.backends import density
from yearclass.inference.datasets import as_dataset
from yearclass.model.quantities import derive
from yearclass.projection.policies import HockeyStick
from yearclass.simulation.data import simulate
from yearclass.simulation.truth import Truth

MORE = int(os.environ.get("YEARCLASS_RANDOM_MODELS", "1"))


def at_truth(drawn, problem):
    x = problem.space.start.copy()
    x[problem.space.names.index(drawn.scale)] = np.log(drawn.truth)
    return x


def as_fit(problem, x):
    record = made_up_record(converged=True, sampled=False)
    return yc.Fit(problem, {"mode": as_dataset(derive(problem, x[None]), {"optimum": 1})}, record)


def medians(policy, name):
    return np.array([year["median"] for year in policy[name].values()])


@pytest.mark.parametrize("seed", range(24 * MORE))
def test_the_future_agrees_with_the_reference_points(tmp_path, seed):
    drawn = RandomModel(seed)
    problem = yc.load(drawn.write(tmp_path / "model"))._problem
    is_deviation = problem.space.belongs_to(lambda variable: variable.is_deviation)
    x = np.where(is_deviation, problem.space.draw(drawn.rng, 1)[0], at_truth(drawn, problem))
    fit = as_fit(problem, x)
    known = fit.summary()["value"]
    projection = yc.project(fit, years=250, catch=[0], f=["msy", "last"], deterministic=True)
    unfished, at_msy, as_last = projection.to_dict()["policies"]
    if not drawn.has_lasting_biology:
        assert medians(unfished, "depletion")[-1] == pytest.approx(1, rel=1e-4)
    assert medians(at_msy, "f_over_f_msy") == pytest.approx(1) and at_msy["shortfall"] == 0
    assert medians(at_msy, "catch")[-1] == pytest.approx(known.get("msy_reported", known["msy"]), rel=1e-4)
    assert medians(at_msy, "ssb")[-1] == pytest.approx(known["ssb_msy"], rel=1e-4)
    if not problem.spec.reference_points.years:
        assert medians(as_last, "f_over_f_msy") == pytest.approx(known["f_over_f_msy"], rel=1e-6)
    [varied] = yc.project(fit, years=3, catch=[20], futures=30).to_dict()["policies"]
    assert medians(varied, "catch") == pytest.approx(20)


@pytest.mark.parametrize("seed", range(24 * MORE))
def test_the_closed_loop_makes_data_that_the_longer_model_expects(tmp_path, seed):
    """With no new deviations, a refit at the true parameters has the true stock."""
    drawn = RandomModel(seed, predictable=True)
    problem = yc.load(drawn.write(tmp_path / "model"))._problem
    fit, seen = as_fit(problem, at_truth(drawn, problem)), []
    options = {"years": 3, "cycle": 2, "lag": 0, "futures": 2, "implementation_sd": 0, "recruitment_sd": 0}
    result = yc.mse(fit, procedures=[lambda data: seen.append(data) or 50], **options)
    longer = Refit(fit, HockeyStick.parse("40-10")).problem(seen[-1])
    stock = longer.at(at_truth(drawn, longer)).history.stock
    true_ssb = medians(result.to_dict()["procedures"][0]["series"], "ssb")
    assert longer.last_year == 2014 and stock.outcome.ssb.ravel()[-2:] == pytest.approx(true_ssb[:2], rel=1e-6)
    for name, source in problem.sources.items():
        is_old = longer.sources[name].rows["year"] <= 2012
        np.testing.assert_allclose(longer.sources[name].observed[is_old], source.observed)


@pytest.mark.parametrize("seed", range(118, 118 + 5 * MORE))
def test_exact_data_give_back_the_truth_and_the_fit_reopens(tmp_path, seed):
    drawn = RandomModel(seed)
    placeholders = yc.load(drawn.write(tmp_path / "model"))._problem
    truth = at_truth(drawn, placeholders)
    made = simulate(placeholders.description, Truth(placeholders, truth, "the start"), None)
    fit = yc.Assessment(made.description).fit(starts=1)
    true = made.truth[made.truth["year"].isna()].set_index("name")["value"]
    names = ["K", "depletion", "msy", "f_over_f_msy"]
    assert fit.converged and fit.summary().loc[names, "value"].tolist() == pytest.approx(true[names].tolist(), rel=1e-3)
    again = yc.open_fit(fit.save(tmp_path / "fit.nc"))
    assert again.to_dict() == fit.to_dict()
    assert again.problem.objective(again.points()[0])["total"] == pytest.approx(fit.to_dict()["objective"]["total"])
    for problem in (fit.problem, fit.problem.peeled(2010)):
        x = truth + 0.05 * (problem.space.draw(drawn.rng, 2) - truth)
        compiled = [density(problem)(point)[0] for point in x]
        assert np.diff(compiled) == pytest.approx(np.diff(problem.log_posterior(x)), rel=1e-7)


@pytest.mark.slow
def test_odd_names_work_in_every_command(cli, tmp_path):
    """One of each kind, as fleets of one model."""
    surveys = [name for name in NAMES if name != "trawl"]
    survey = """
    index = { file = "index.csv", q = { prior = "lognormal", median = 1, sd = 1 }, sigma = 0.2 }
    selectivity_of = "trawl"
    """
    fleets = [f"[fleets.{json.dumps(name, ensure_ascii=False)}]{survey}" for name in surveys]
    index = table(
        {"value": np.tile([3000, 2500, 1900, 2000], len(surveys))}, fleet=surveys, year=[2001, 2007, 2018, 2020]
    )
    model = small_stock(tmp_path / "model", "fleets.survey = false\ntruth = false", *fleets, index=index)
    fit = tmp_path / "fit.nc"
    for command in (
        ("check", model, "--set", "value.index.sigma=0.3", "--set", "prior.index.q=1", "--set", "file.index.q=1"),
        ("fit", model, "--starts", 1, "--out", fit),
        ("simulate", model, "--from", fit, "--out", tmp_path / "new"),
        ("check", tmp_path / "new"),
        ("project", fit, "--years", 2, "--catch", 100, "--futures", 10, "--out", tmp_path / "advice"),
        ("mse", fit, "--years", 2, "--futures", 2, "--procedure", "slope"),
        ("diagnose", fit, "--only", "hindcast", "--peels", 3, "--out", tmp_path / "checks"),
    ):
        ran = cli(*command)
        assert ran.status == 0, (command[0], ran.err)
    assert set(yc.tables.index_fits(yc.open_fit(fit))["fleet"]) == set(surveys)
