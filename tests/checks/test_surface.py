"""The convergence, modes and profile checks."""

import numpy as np
import pytest
from records import with_mode_record, with_second_optimum
from scipy import stats

from yearclass import diagnose
from yearclass.checks.convergence import bfmi
from yearclass.errors import InputError
from yearclass.fit import Fit
from yearclass.inference.posterior import sample_posterior
from yearclass.inference.record import CLOSE


def test_sound_fits_pass(mode_checks, posterior_checks):
    for checks in (mode_checks, posterior_checks):
        assert checks["convergence"].verdict == checks["modes"].verdict == "pass"
    assert mode_checks["modes"].values["starts"] == 20 and posterior_checks["modes"].values["starts"] == 3


def test_a_short_run_fails_and_every_check_says_so(small):
    found = diagnose(small.sample(starts=1, chains=2, tune=50, draws=20, progress=False), refit=False)
    assert found["convergence"].verdict == "fail" and "effective sample size" in found["convergence"].message
    assert "has not converged" in found["runs"].message
    assert "has not converged" in found["runs"].figure().get_suptitle()
    assert found["loo"].verdict is None and "--draws" in found["loo"].message


def test_bfmi_is_two_for_independent_energies_and_small_for_a_walk():
    shocks = np.random.default_rng(1).normal(size=(2, 5000))
    assert bfmi(shocks) == pytest.approx(2, abs=0.1) and (bfmi(shocks.cumsum(axis=1)) < 0.05).all()


def test_a_bound_is_named(variant):
    fit = variant('recruitment.K = { prior = "uniform", lower = 6000, upper = 9000 }').fit(starts=1)
    found = diagnose(fit, ["convergence", "prior_sensitivity", "profile"])
    assert found["convergence"].verdict == "warn" and found["convergence"].values["at_bound"] == ["K"]
    assert found["prior_sensitivity"].values["depends_on_prior"] == ["K"]
    assert found["profile"].table["value"].min() == 6000 and found["profile"].values["interval"][0] is None


def test_parameters_that_the_data_cannot_tell_apart_are_named(variant):
    flat = '{ prior = "uniform", scale = "log", lower = 0.01, upper = 10 }'
    fit = variant(f"fleets.survey.index.q = {flat}\nfleets.survey.selectivity.multiplier = {flat}").fit(starts=1)
    result = diagnose(fit, "convergence")["convergence"]
    assert set(result.values["undetermined"]) == {"survey.index.q", "survey.selectivity.multiplier"}
    assert result.verdict == "warn" and "do not determine" in result.message


def test_a_fit_that_missed_the_best_optimum_fails(small_mode):
    worse = with_mode_record(small_mode, objectives=[{"total": small_mode.record.mode.totals[0] + 3}])
    found = diagnose(worse, ["modes", "profile"])
    assert all(result.verdict == "fail" and "3.00" in result.message for result in found.values())


@pytest.mark.parametrize(("gap", "factor", "verdict"), [(4, 0.9, "warn"), (4, 0.99, "pass"), (40, 0.5, "pass")])
def test_a_second_optimum_matters_if_it_is_close_and_changes_the_advice(small_mode, gap, factor, verdict):
    fit = with_second_optimum(small_mode, gap, lambda optima: optima.update({"msy": optima["msy"] * [1, factor]}))
    # The new search finds only the first, and must not lose the one that the fit knew.
    result = diagnose(fit, "modes")["modes"]
    assert result.verdict == verdict and result.table["above_best"].tolist() == pytest.approx([0, gap], abs=1e-4)
    assert ("MSY" in result.message) == (verdict == "warn")


def test_a_profile_is_the_objective_of_fits_with_the_parameter_fixed(small, small_mode):
    table = diagnose(small_mode, "profile", profile={"M": [0.2, 0.25, 0.3]})["profile"].table
    for row in table.to_dict("records"):
        direct = small.with_values({"M": row["value"]}).fit(starts=1).to_dict()["objective"]
        found = [row[key] for key in ("total", "survey index", "trawl ages")]
        assert found == pytest.approx([direct[key] for key in ("total", "index", "ages")], abs=1e-3)


def test_the_profile_of_k_matches_its_standard_error(small_mode, mode_checks):
    result, (K, se) = mode_checks["profile"], small_mode.summary().loc["K"]
    assert result.verdict == "pass" and result.values["best"] == pytest.approx(K)
    assert np.diff(result.values["interval"])[0] == pytest.approx(2 * 1.96 * se, rel=0.1)
    assert result.table["K"].to_numpy() == pytest.approx(result.table["value"].to_numpy())
    assert result.table.loc[:, "trawl ages":].sum(axis=1).to_numpy() == pytest.approx(result.table["total"].to_numpy())


def test_the_interval_ends_where_the_objective_has_risen_though_a_bound_is_near(variant):
    fit = variant('recruitment.h = { prior = "beta", alpha = 3, beta = 1.5, lower = 0.2, upper = 1 }').fit(starts=1)
    values = diagnose(fit, "profile", profile="h")["profile"].values

    def objective(h):
        fixed = variant(f"recruitment.h = {h}").fit(starts=1)
        return fixed.to_dict()["objective"]["total"] - stats.beta(3, 1.5, 0.2, 0.8).logpdf(h)

    rises = [objective(end) - objective(values["best"]) for end in values["interval"]]
    assert rises == pytest.approx([1.92, 1.92], abs=0.01)


def test_r0_stands_in_for_k(variant):
    fit = variant('recruitment = { K = false, R0 = { prior = "lognormal", median = 1500, sd = 1 } }').fit(starts=1)
    values = diagnose(fit, "profile")["profile"].values
    assert (values["parameter"], values["shown"]) == ("R0", "K")
    assert values["best"] == pytest.approx(fit.summary().loc["K", "value"], rel=1e-4)


def test_a_fixed_parameter_is_profiled_within_what_it_can_be(small_mode):
    values = diagnose(small_mode, "profile", profile="h")["profile"].table["value"]
    assert 0.2 < values.min() < 0.75 < values.max() <= 1


def test_sources_in_conflict_are_named(variant, small_tables):
    index = small_tables["index"].assign(value=lambda t: t["value"] * 1.1 ** (t["year"] - 2001))
    result = diagnose(variant(index=index).fit(starts=1), "profile")["profile"]
    assert result.verdict == "warn" and "survey index up" in result.message


@pytest.mark.parametrize(
    "profile", ["nothing", "midpoint", "K[female]", {"K": [1, 2]}, {"K": [-1, 1, 2]}, {"h": [0.5, 1, 2]}, {"K": 3}, 3]
)
def test_a_bad_profile_is_refused(small_mode, profile):
    with pytest.raises(InputError):
        diagnose(small_mode, "profile", profile=profile)


@pytest.mark.parametrize(
    ("changes", "bounded", "quantity"),
    [
        ('recruitment = { K = false, R0 = { prior = "uniform", lower = 6000, upper = 9000 } }', "R0", "K"),
        ('M = { prior = "uniform", lower = 0.6, upper = 0.9, blocks = [2001, 2011] }', "M[", "M"),
    ],
)
def test_a_bound_on_r0_or_on_one_part_of_m_is_not_missed(variant, changes, bounded, quantity):
    fit = variant(changes).fit(starts=1)
    assert any(name.startswith(bounded) for name in fit.to_dict()["at_bound"])
    result = diagnose(fit, "prior_sensitivity")["prior_sensitivity"]
    assert result.verdict == "warn" and result.values["quantities"][quantity]["reading"] == "on a bound of the prior"


@pytest.mark.parametrize(("gap", "verdict"), [(CLOSE - 0.8, "warn"), (CLOSE + 0.8, "pass")])
def test_modes_agrees_with_the_sampler_on_an_optimum_that_no_chain_visited(small_mode, gap, verdict):
    def far_away_with_the_same_advice(optima):
        optima["trawl.selectivity.midpoint"] += [0, 3]

    mode = with_second_optimum(small_mode, gap, far_away_with_the_same_advice)
    fit = Fit.of(sample_posterior(mode, chains=1, tune=100, draws=20))
    result = diagnose(fit, "modes", refit=False)["modes"]
    assert result.verdict == verdict
    assert any("optimum 2" in text for text in fit.warnings) == ("optimum 2" in result.message) == (verdict == "warn")
