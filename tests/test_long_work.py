"""Long work shows how far it has come, uses every core, and imports only what it needs."""

import re
import subprocess
import sys
import threading

import numpy as np
import pytest
from stocks import small_stock

import yearclass as yc
from yearclass import cores, progress
from yearclass.inference import chains
from yearclass.inference.pointwise import concentrated_rng, log_likelihoods
from yearclass.inference.result import thinned
from yearclass.model import problem as problems
from yearclass.model.quantities import derive
from yearclass.report.tables import draws

QUICK = {"draws": 30, "tune": 40, "starts": 1}


def test_a_terminal_gets_a_bar_with_the_time_remaining(monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    with progress.track("Sampling", 10) as update:
        update(1)
        threading.Event().wait(0.05)
        update(5)
    assert re.search(r"Sampling.*50%.*\d:\d\d:\d\d", capsys.readouterr().err)


def test_every_long_stage_tells_the_time_left(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(progress, "_LINE_EVERY", -1)
    yc.diagnose(yc.load(small_stock(tmp_path)).sample(**QUICK), "runs", refit=False, progress=True)
    told = " ".join(re.findall(r"(.*): [\d,]+ of [\d,]+, about \d+ s left", capsys.readouterr().err))
    for stage in ("the mode", "standard errors", "Run 1", "quantities", "likelihoods", "Checking"):
        assert stage in told


@pytest.mark.parametrize("count", [1, 3, 6])
def test_as_many_chains_run_at_once_as_there_are_cores(tmp_path, monkeypatch, count):
    events = []
    for method in ("start", "collect"):
        original = getattr(chains._Chain, method)
        monkeypatch.setattr(chains._Chain, method, lambda chain, f=original: events.append(f.__name__) or f(chain))
    monkeypatch.setattr(chains, "available_cores", lambda: count)
    yc.load(small_stock(tmp_path)).sample(chains=6, progress=False, **QUICK)
    assert events.index("collect") == count


def test_each_draws_results_are_the_same_on_any_number_of_cores(tmp_path, monkeypatch):
    problem = yc.load(
        small_stock(tmp_path, "catch_equation = 'baranov'\nfleets.survey.index.q = 'concentrated'")
    )._problem
    x = problem.space.draw(np.random.default_rng(0), 200)
    in_one_chunk = derive(problem, x).named["ssb"].values
    monkeypatch.setattr(problems, "_CELLS_A_CHUNK", 1)
    found = []
    for count in (1, 3):
        monkeypatch.setattr(cores, "available_cores", lambda count=count: count)
        named = derive(problem, x, concentrated_rng(1)).named
        np.testing.assert_allclose(named["ssb"].values, in_one_chunk, rtol=1e-12)
        found.append((named["survey.index.q"].values, log_likelihoods(problem, x, concentrated_rng(1))["survey.index"]))
    np.testing.assert_equal(*found)
    # Each draw's likelihood is at the q that is saved with it.
    q, likelihoods = found[0]
    index = problem.sources["survey.index"].observed
    errors = np.log(index / (q[:, None] * problem.at(x).history.stock.exploitable_biomass("survey").reshape(200, -1)))
    assert np.ptp(likelihoods + errors**2 / (2 * 0.15**2), axis=0).max() < 1e-6 * np.abs(likelihoods).max()


def test_a_mode_is_found_without_importing_pymc():
    code = "import sys, yearclass as yc; assert yc.load('carpenter').fit(starts=1).converged; print(*sys.modules)"
    ran = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert not {"pymc", "arviz", "matplotlib"} & set(ran.stdout.split())


@pytest.mark.parametrize(("room_for", "kept"), [(1000, 400), (150, 150), (1, 60)])
def test_the_report_keeps_the_arrays_of_fewer_draws_as_a_model_grows(tmp_path, monkeypatch, room_for, kept):
    fit = yc.load(small_stock(tmp_path)).sample(progress=False, chains=2, tune=50, draws=250)
    monkeypatch.setattr(draws, "_MOST_CELLS", room_for * fit.problem.cells())
    ssb = draws.gathered(fit, lambda at: at.history.stock.outcome.ssb).reshape(kept, -1)
    np.testing.assert_allclose(ssb, thinned(draws.stored(fit, "ssb"), kept), rtol=1e-10)
