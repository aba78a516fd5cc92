"""What the pilot chooses, when a run is made again, and what the user is told of it."""

import numpy as np
import pymc as pm
import pytest
import xarray as xr
from stocks import depleted_stock

import yearclass as yc
from yearclass.inference.divergences import places
from yearclass.inference.pilot import piloted
from yearclass.inference.record import Plan
from yearclass.inference.runs import Run, checked_plan, runs
from yearclass.inference.sampled import Sampled
from yearclass.inference.sampler import Sampler
from yearclass.modelfile.schema import Fitting
from yearclass.report.sampling import divergences


class Scripted:
    """Samples one standard normal. Each run has the next of these faults: a count of divergences, "slow" or "both"."""

    solves_scale, learnt_size, acceptances, least_growth = False, 1, Sampler.acceptances, Sampler.least_growth

    def __init__(self, *faults):
        self.faults, self.labels, self.plans = list(faults), [], []
        self.target = self.space = self
        self.size = 1

    def constrain(self, u):
        return u, 0

    def learn(self, sampled, solve_from):
        return False

    def sample(self, plan, label):
        self.labels.append(label)
        self.plans.append(plan)
        fault, count = self.faults.pop(0), plan.chains * plan.draws
        u = np.random.default_rng(0).normal(size=(count, 1))
        if fault in ("slow", "both"):
            u, fault = np.repeat(u, 50, axis=0)[:count], int(fault == "both")
        diverging = (np.arange(count) < fault).reshape(plan.chains, -1)
        return Sampled(plan, u, {"diverging": diverging, "n_steps": np.full(diverging.shape, 7)}, u[:fault])


class OneNumber(Run):
    def judged(self):
        return {"x": self.x.reshape(self.plan.chains, -1)}


def standings(sampler, **asked):
    unset = {"chains": None, "tune": 100, "draws": None, "target_accept": None}
    return list(runs(sampler, checked_plan(Fitting(), **unset | asked), OneNumber))


def test_the_pilot_takes_smaller_steps_the_more_its_trial_diverged_and_leaves_what_is_given():
    plan = Plan(4, 300, 1000, 0.93)
    targets = [piloted(Scripted(0, count), plan, ()).target_accept for count in (0, 1, 5, 500)]
    assert targets == sorted(set(targets)) and targets[0] > 0.9 and targets[-1] < 0.999
    assert piloted(Scripted(0, 0), plan, ()).draws == 1000 and piloted(Scripted(0, "slow"), plan, ()).draws == 3000
    assert piloted(Scripted(0, 500), plan, ["target_accept"]).target_accept == 0.93
    assert piloted(Scripted(0, "slow"), plan, ["draws"]).draws == 1000
    in_file = checked_plan(Fitting(target_accept=0.93), chains=None, tune=None, draws=None, target_accept=None)
    assert in_file.given == {"target_accept"}


def test_a_run_is_made_again_only_with_a_change_that_bears_on_its_fault():
    sampler = Scripted(3, "slow", 0)
    *_, last = standings(sampler)
    first, second, third = sampler.plans
    assert second.target_accept > first.target_accept and second.draws == first.draws
    assert third.target_accept == second.target_accept and third.draws > second.draws
    assert sampler.labels[1].startswith("Run 2, with smaller steps since 3 of the last run's draws diverged")
    assert sampler.labels[2].startswith("Run 3, with more draws since")
    assert last.kept.plan == third and [run.divergences for run in last.discarded] == [3, 0]
    assert last.discarded[0].gradients == 7 * 4000
    assert len(standings(Scripted(1, 0), target_accept=0.999)) == 1  # nothing is left to change
    assert len(standings(Scripted(1, 0), draws=1000)) == 1
    standings(sampler := Scripted("both", 0), target_accept=0.999)
    assert sampler.labels[1].startswith("Run 2, with more draws since the last run mixed slowly")


def test_a_worse_run_does_not_replace_a_better_one():
    found = standings(Scripted(1, "slow", 40))
    assert [standing.kept.divergences for standing in found] == [1, 1, 1]
    assert [standing.is_final for standing in found] == [False, False, True]


def test_divergences_are_placed_by_name_and_year_and_seldom_by_chance():
    rng, years = np.random.default_rng(1), np.arange(2000, 2020)

    def drawn(count, dim, shift=0):
        scores = rng.normal(size=(count, 20)) + shift * np.isin(years, [2001, 2010, 2011, 2012, 2017])
        f = np.exp(0.1 * scores) * np.where(years < 2005, 0.01, 0.5)  # too light at first to matter
        named = {"f": ((dim, "year"), f), "K": (dim, rng.normal(size=count) - shift / 2), "M": (dim, np.ones(count))}
        return xr.Dataset(named | {"h": (dim, rng.normal(size=count))}, {"year": years})

    posterior, plan = drawn(2000, "draw"), Plan(4, 300, 1000, 0.93)
    clear = [place for place in places(posterior, drawn(100, "divergence", shift=2.5)) if place.is_clear]
    assert "They gather where F is high in 2010-2012, 2017 and K is low." in divergences(30, clear, plan)
    assert sum(places(posterior, drawn(3, "divergence"))[0].is_clear for _ in range(100)) < 20
    assert "--target-accept 0.999" in divergences(30, clear, plan._replace(target_accept=0.99))
    assert "--target-accept" not in divergences(30, clear, plan._replace(target_accept=0.999))
    assert "Raise --tune" in divergences(30, clear, plan._replace(tune=100))


def test_a_year_of_collapse_is_named_and_not_an_earlier_one_with_more_f():
    def drawn(dim, scores):
        f = np.outer(np.exp(0.1 * scores), [0.5, 0.2])
        depletion = np.tile([0.8, 0.1], (len(scores), 1))
        return xr.Dataset(
            {"f": ((dim, "year"), f), "depletion_series": ((dim, "year"), depletion)}, {"year": [1991, 2017]}
        )

    scores = np.random.default_rng(1).normal(size=1000)
    assert places(drawn("draw", scores), drawn("divergence", np.sort(scores)[-50:]))[0].years == [2017]


def test_the_neck_of_a_funnel_is_named():
    with pm.Model() as model:
        width = pm.Normal("log_width", 0, 2)
        pm.Normal("x", 0, pm.math.exp(width), shape=3)
    with pytest.warns(UserWarning) as told:
        yc.parts.sample(model, draws=1000, tune=150, target_accept=0.7, starts=1, progress=False)
    assert any("They gather where log_width is low" in str(warning.message) for warning in told)


@pytest.fixture(scope="module")
def diverging(tmp_path_factory):
    """With no pilot, its first run is on K itself."""
    folder = tmp_path_factory.mktemp("depleted")
    depleted_stock(folder / "template", "fitting = { tune = 150, chains = 2, starts = 2 }").save(folder / "model")
    return folder / "model"


def test_an_interrupt_keeps_the_run_before_with_where_it_diverged(cli, diverging, tmp_path, monkeypatch):
    def stopped_right_after_the_first_run(self, sampled, solve_from):
        raise KeyboardInterrupt

    monkeypatch.setattr(Sampler, "learn", stopped_right_after_the_first_run)
    (tmp_path / "report.html").write_text("of an earlier fit")
    ran = cli("run", diverging, "--out", tmp_path)
    assert ran.status == 130 and "the best run so far" in ran.err and not (tmp_path / "report.html").exists()
    fit = yc.open_fit(tmp_path / "fit.nc")
    assert not fit.converged and fit.to_dict()["divergences"] > 0
    check = yc.diagnose(fit, only=["convergence"])["convergence"]
    assert check.verdict == "fail" and "F is high in" in check.message and check.values["divergences_gather_at"]
    assert "Where the sampler diverged" in [axis.get_title() for axis in check.figure().axes]


def test_a_discarded_run_is_reported_everywhere(cli, diverging, tmp_path):
    ran = cli("run", diverging, "--out", tmp_path, "--json")
    first, *_, kept = ran.json["sampler_runs"]
    assert ran.status == 0 and "Run 2, with other coordinates since" in ran.err
    assert first["divergences"] > 0 and kept["divergences"] == 0 and first["gradients"] > first["draws"]
    assert kept["gradients"] == yc.open_fit(tmp_path / "fit.nc").groups["sample_stats"]["n_steps"].sum()
    assert (kept["draws"], kept["target_accept"]) == (
        ran.json["settings"]["draws"],
        ran.json["settings"]["target_accept"],
    )
    line = f"discarded: {first['divergences']:,} of 2,000 draws at a target acceptance of 0.93 diverged"
    assert line in cli("summary", tmp_path / "fit.nc").out
    assert line in ran.json["checks"]["convergence"]["message"]
    assert line in (tmp_path / "report.html").read_text(encoding="utf-8").partition("<nav")[0]
    assert cli("summary", tmp_path / "fit.nc", "--json").json["sampler_runs"] == ran.json["sampler_runs"]
