"""The kind of data that docs/contributing.md adds, taken from that page, works everywhere."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from stocks import YEARS, small_stock, table

import yearclass as yc
from yearclass.observations import KINDS
from yearclass.report import page

GUIDE = (Path(__file__).parents[2] / "docs" / "contributing.md").read_text(encoding="utf-8")
WEIGHT = np.array([0.1, 0.3, 0.6, 0.9, 1.2, 1.5, 1.7, 2.0])
MODEL = """
fleets.trawl.ages = false
fleets.trawl.mean_weight = { file = "weights.csv", sd = { prior = "lognormal", median = 0.02, sd = 1 } }
truth."mean_weight.sd" = 0.02
"""


@pytest.fixture(scope="module", autouse=True)
def mean_weight():
    names = {}
    exec(re.search(r"## Adding a kind of data.*?```python\n(.*?)```", GUIDE, re.S)[1], names)
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(KINDS, "mean_weight", names["MeanWeight"])
        yield


@pytest.fixture(scope="module")
def model(mean_weight, tmp_path_factory):
    return yc.load(small_stock(tmp_path_factory.mktemp("toy"), MODEL, weights=table({"value": 1.0}, year=YEARS)))


@pytest.fixture(scope="module")
def posterior(model):
    return model.simulate(seed=1).sample(starts=2, chains=2, tune=200, draws=200, progress=False)


def saved_table(assessment, folder):
    assessment.save(folder)
    return pd.read_csv(folder / "weights.csv")["value"].to_numpy()


def test_it_is_read_and_its_faults_are_named(model, tmp_path):
    assert [source["data"] for source in model.check()["sources"]] == ["catch", "mean_weight", "index"]
    with pytest.raises(yc.InputError, match=r'fleets.trawl.mean_weight.sdd: unknown key. Did you mean "sd"'):
        yc.load(small_stock(tmp_path, "fleets.trawl.mean_weight = { file = 'index.csv', sdd = 1 }"))


def test_simulated_data_scatter_about_the_mean_weight_of_the_catch(model, tmp_path):
    exact = model.simulate(exact=True)
    selectivity = 1 / (1 + 19 ** (-(np.arange(1, 9) - 3) / 1.5))
    unfished = np.exp(-0.25 * np.arange(8)) / np.append(np.ones(7), 1 - np.exp(-0.25))
    first_year = np.average(WEIGHT, weights=unfished * selectivity)
    assert saved_table(exact, tmp_path / "exact")[0] == pytest.approx(first_year)
    drawn = [saved_table(model.simulate(seed=seed), tmp_path / str(seed))[0] for seed in range(30)]
    assert stats.kstest(drawn, stats.norm(first_year, 0.02).cdf).pvalue > 0.01


def test_exact_data_give_back_the_selectivity_that_nothing_else_informs(model):
    vague = model.simulate(exact=True).with_values({"trawl.selectivity.midpoint": {"mean": 4, "sd": 100}})
    fit = vague.fit(starts=2)
    midpoint = fit.summary().loc["trawl.selectivity.midpoint"]
    assert fit.converged and midpoint["value"] == pytest.approx(3, abs=0.01) and midpoint["se"] < 0.5
    assert fit.to_dict()["objective"]["mean_weight"] == pytest.approx(20 * np.log(0.02), abs=0.01)


def test_a_saved_fit_reopens_with_its_log_likelihood(posterior, tmp_path):
    posterior.save(tmp_path / "fit.nc")
    fit = yc.open_fit(tmp_path / "fit.nc")
    source, fitted = fit.problem.sources["trawl.mean_weight"], fit.problem.at(fit.points()[0]).fitted
    expected = stats.norm.logpdf(source.observed, *fitted[source.name][:2])
    np.testing.assert_allclose(fit.idata["log_likelihood"][source.name][0, 0], expected)


def test_the_checks_judge_it(posterior):
    checks = yc.diagnose(posterior, peels=3)
    assert not [name for name, check in checks.items() if "error" in check.values]
    for name in ("predictive", "loo", "weights", "profile"):
        assert "trawl mean weight" in checks[name].values["sources"], name
    assert "trawl mean weight" in checks["runs"].values["series"]
    assert checks["predictive"].verdict == "pass" and checks["retrospective"].values["peels_used"] == 3


def test_the_checks_find_a_fault_in_it(model, tmp_path):
    weights = saved_table(model.simulate(seed=1), tmp_path)
    table({"value": weights + np.tile([0.15, -0.15], 10)}, year=YEARS).to_csv(tmp_path / "weights.csv", index=False)
    fit = yc.load(tmp_path, set={"mean_weight.sd": 0.02}).fit(starts=2)
    for check in yc.diagnose(fit, ["predictive", "weights"]).values():
        assert check.verdict in ("warn", "fail") and "trawl mean weight" in check.message


def test_the_closed_loop_adds_to_it_and_refits_with_it(posterior):
    shown = []
    result = yc.mse(
        posterior, procedures=[lambda data: shown.append(data) or 0.0, "refit"], years=13, cycle=12, lag=0, futures=3
    )
    assert "Each year adds: catch, trawl mean weight, survey index." in result.notes
    assert result.table()["failures"].tolist() == [0, 0]
    weights = shown[-1].files["weights.csv"].set_index("year")["value"]
    assert weights.index.tolist() == list(range(2001, 2033))
    assert weights.loc[2029:].mean() > weights.loc[2017:2020].mean() + 0.05  # unfished, the fish grow old


def test_the_report_shows_it(posterior, tmp_path, monkeypatch):
    shown = [one for part in page.SECTIONS.values() for one in part if one.__name__ in ("coverage", "other_fits")]
    monkeypatch.setattr(page, "SECTIONS", {"Data": shown})
    yc.write_report(posterior, tmp_path / "report.html", checks=False, projection=False, tables=tmp_path / "tables")
    assert 'alt="Other data. trawl, mean weight.' in (tmp_path / "report.html").read_text(encoding="utf-8")
    fits = pd.read_csv(tmp_path / "tables" / "other_fits.csv")
    assert len(fits) == 20 and np.abs(fits["observed"] - fits["estimate"]).max() < 0.08
    assert "mean weight" in set(yc.tables.coverage(posterior)["data"])
