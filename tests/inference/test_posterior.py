import numpy as np
import pytest
from scipy import stats
from stocks import YEARS, small_stock, table

import yearclass as yc
from yearclass.inference.compat import arviz
from yearclass.inference.posterior import sample_posterior

QUICK = {"draws": 30, "tune": 40, "chains": 2, "starts": 1, "progress": False}


def test_sampling_with_no_data_returns_the_prior(tmp_path):
    changes = """
    areas = ["a", "b", "c"]
    M = { prior = "flattened_normal", mean = 0.25, sd = 0.05, lower = 0.05, upper = 0.6 }
    fleets.survey = false
    fleets.trawl.ages = false
    fleets.trawl.selectivity.midpoint = { mean = 3, sd = 1, upper = 3.5 }
    fleets.trawl.selectivity.width = { prior = "uniform", lower = 1, upper = 2 }
    [recruitment]
    K = { prior = "uniform", scale = "log", lower = 1e3, upper = 1e5 }
    h = { prior = "beta", alpha = 3, beta = 2, lower = 0.2, upper = 1 }
    split = { prior = "dirichlet", by = "area", alpha = [1, 2, 5] }
    deviations = { years = [2005, 2006], sd = { prior = "lognormal", median = 0.3, sd = 0.4 } }
    """
    folder = small_stock(tmp_path, changes, catch=table({"catch": 0}, area=["a", "b", "c"], year=YEARS))
    fit = yc.load(folder).sample(starts=1, progress=False)
    draws = fit.groups["posterior"].isel(draw=slice(None, None, 4))
    expected = [
        (draws["M"], stats.gennorm(6, 0.25, 0.05 * 2 ** (1 / 6))),
        (draws["K"], stats.loguniform(1e3, 1e5)),
        (draws["h"], stats.beta(3, 2, 0.2, 0.8)),
        (draws["sigma_r"], stats.lognorm(0.4, scale=0.3)),
        (draws["recruitment.split"].sel(area="a"), stats.beta(1, 7)),
        (draws["recruitment.split"].sel(area="c"), stats.beta(5, 3)),
        (draws["recruitment.deviations"].sel(year=2005) / draws["sigma_r"], stats.norm()),
        (draws["trawl.selectivity.midpoint"], stats.truncnorm(-np.inf, 0.5, 3, 1)),
        (draws["trawl.selectivity.width"], stats.uniform(1, 1)),
    ]
    for values, prior in expected:
        assert stats.kstest(values.to_numpy().ravel(), prior.cdf).pvalue > 1e-3, values.name
    assert not any("stayed at its start" in warning for warning in fit.warnings)  # it did so only for the mode


def test_a_skewed_posterior_matches_quadrature():
    values = {"M": 0.07, "h": 0.75, "spread": 0.5, "selectivity.start": 27.7, "selectivity.full": 39}
    assessment = yc.load("wreckfish", set=values)
    log_k = np.linspace(np.log(5000), np.log(1e5), 1500)
    objective = assessment._problem.objective(log_k[:, None])["total"]
    cdf = np.cumsum(np.exp(objective.min() - objective))
    draws = assessment.sample(starts=1, progress=False).groups["posterior"]["K"].to_numpy()[:, ::5].ravel()
    assert stats.kstest(np.log(draws), lambda x: np.interp(x, log_k, cdf / cdf[-1])).pvalue > 1e-3


def test_one_seed_repeats_the_draws_on_any_number_of_cores_and_another_changes_them(small):
    first, other = (small.sample(seed=seed, **QUICK) for seed in (5, 6))
    again = sample_posterior(small.fit(seed=5, starts=1), draws=30, tune=40, chains=2, cores=1)
    for group in ("posterior", "log_likelihood"):
        assert first.groups[group].equals(again.groups[group])
    assert (first.groups["posterior"]["K"] != other.groups["posterior"]["K"]).all()
    assert (first.groups["posterior"]["K"][0] != first.groups["posterior"]["K"][1]).all()


def test_a_short_run_says_that_it_has_not_converged_and_is_still_saved(cli, tmp_path):
    ran = cli("sample", "carpenter", "--draws", 30, "--tune", 30, "--starts", 1, "--json", "--out", tmp_path / "fit.nc")
    assert ran.status == 3 and not ran.json["converged"] and "--draws" in " ".join(ran.json["warnings"])
    again = cli("summary", tmp_path / "fit.nc")
    assert again.status == 3 and "NOT CONVERGED" in again.out


@pytest.mark.slow
def test_jax_samples_too(small):
    assert small.sample(backend="jax", **QUICK).summary().loc["K", "median"] == pytest.approx(4000, rel=0.15)


def test_carpenter_converges_by_arvizs_own_diagnostics(carpenter_posterior):
    az, idata, names = arviz(), carpenter_posterior.idata, ["K", "h", "M", "msy", "depletion"]
    assert carpenter_posterior.converged and not idata.sample_stats["diverging"].any()
    table = carpenter_posterior.summary(0.5)
    for name in names:
        assert float(az.rhat(idata, var_names=[name])[name]) == pytest.approx(table.loc[name, "rhat"])
        assert table.loc[name, "q25"] == pytest.approx(float(idata.posterior[name].quantile(0.25)))
    assert table.loc[names, "rhat"].max() < 1.01 and table.loc[names, ["ess_bulk", "ess_tail"]].min().min() >= 400
    share = float((idata.posterior["ssb_last"] < idata.posterior["ssb_msy"]).mean())
    assert carpenter_posterior.to_dict()["probabilities"]["ssb_below_ssb_msy"] == share
    assert not any("rests on" in warning for warning in carpenter_posterior.warnings if "additional_sigma" in warning)


def test_wreckfish_converges_and_says_that_its_upper_tail_rests_on_the_bound_on_k():
    fit = yc.load("wreckfish").sample(progress=False)
    assert fit.converged
    assert any("upper tail of K" in warning and "upper bound of the prior on K" in warning for warning in fit.warnings)
