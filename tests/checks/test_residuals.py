"""The runs, one-step-ahead, weights and predictive checks."""

import itertools

import numpy as np
import pytest
from scipy import stats

from yearclass import diagnose
from yearclass.checks import osa
from yearclass.checks.finding import adjusted, verdict_of
from yearclass.checks.runs import runs_test, trend_test
from yearclass.components.likelihoods import LIKELIHOODS

OF_FIT = ["predictive", "runs", "osa", "weights"]


def test_the_runs_test_agrees_with_counting_every_order():
    orders = [np.where(np.isin(range(9), at), 1.0, -1.0) for at in itertools.combinations(range(9), 4)]
    counts = np.array([len(list(itertools.groupby(order))) for order in orders])
    for order, count in zip(orders, counts, strict=True):
        assert runs_test(order) == pytest.approx((count, (counts <= count).mean()))
    assert runs_test(np.ones(8)) == (1, 2 / 2**8)
    assert np.isnan(runs_test(np.ones(3))[1])


def test_the_trend_test_is_a_regression_where_nothing_is_autocorrelated():
    years = np.arange(20.0)
    values = 0.05 * years + (-1) ** years
    line = stats.linregress(years, values)
    assert trend_test(years, values) == pytest.approx((line.slope, line.pvalue))


def test_the_trend_test_allows_for_autocorrelation():
    shocks = np.random.default_rng(1).normal(size=(400, 33))
    smooth = [np.convolve(row, np.ones(4), "valid") for row in shocks]
    assert np.mean([trend_test(np.arange(30.0), row)[1] < 0.05 for row in smooth]) < 0.1
    assert np.mean([stats.linregress(np.arange(30.0), row).pvalue < 0.05 for row in smooth]) > 0.2


def test_verdicts_allow_for_the_number_of_tests():
    cases = ([0.03, np.nan], [0.03, 0.5], [0.0001, 0.5], [np.nan])
    assert [verdict_of(adjusted(p)) for p in cases] == ["warn", "pass", "fail", None]


@pytest.mark.parametrize(
    ("name", "size", "spread"),
    [
        ("multinomial", 8, 1.0),
        ("multinomial", 500, 1.0),
        ("dirichlet_multinomial", 40, 0.3),
        ("logistic_normal", 1, 0.4),
    ],
)
def test_osa_residuals_of_the_right_model_are_independent_and_standard_normal(name, size, spread):
    rng = np.random.default_rng(1)
    expected = rng.dirichlet([0.7, 2, 5, 5, 2, 0.7], 1500)
    size, spread = np.full(1500, float(size)), np.full(1500, spread)
    observed = LIKELIHOODS[name].draw(expected, size, spread, rng)

    def residuals(expected):
        if name == "logistic_normal":
            return osa.of_logs(observed, expected, spread)
        concentration = None if name == "multinomial" else spread * size
        return osa.of_counts(osa.whole_counts(observed, size, rng), expected, concentration, rng)

    z = residuals(expected)
    assert np.isnan(z[:, -1]).all()
    flat = z[np.isfinite(z)]
    assert stats.kstest(flat, "norm").pvalue > 0.01 and flat.std() == pytest.approx(1, abs=0.03)
    assert np.abs(np.corrcoef(z[np.isfinite(z[:, :3]).all(axis=1), :3].T) - np.eye(3)).max() < 0.08
    tilted = expected * np.exp(0.2 * np.arange(6))
    wrong = residuals(tilted / tilted.sum(axis=1, keepdims=True))
    assert stats.kstest(wrong[np.isfinite(wrong)], "norm").pvalue < 1e-6


def test_rounding_to_whole_fish_keeps_totals_and_means():
    observed = np.tile([0.013, 0.4, 0.337, 0.25], (4000, 1))
    counts = osa.whole_counts(observed, np.full(4000, 20.0), np.random.default_rng(1))
    assert (counts.sum(axis=1) == 20).all() and (counts[:, 3] == 5).all()
    assert counts.mean(axis=0) == pytest.approx(20 * observed[0], abs=0.03)


def test_the_right_model_passes(mode_checks, posterior_checks):
    for checks in (mode_checks, posterior_checks):
        assert {checks[name].verdict for name in OF_FIT} == {"pass"}
        assert checks["osa"].values["sources"]["trawl ages"]["sd"] == pytest.approx(1, abs=0.2)
    assert posterior_checks["predictive"].table["coverage"].min() >= 0.8


def test_a_step_in_the_index_is_found(variant, small_tables):
    index = small_tables["index"].assign(value=lambda t: t["value"] * np.where(t["year"].between(2008, 2014), 2.5, 1))
    found = diagnose(variant(index=index).fit(starts=1), OF_FIT)
    for name in ("runs", "predictive", "weights"):
        assert found[name].verdict in ("warn", "fail") and "survey index" in found[name].message


def test_a_wrong_selectivity_is_found(variant):
    found = diagnose(variant("fleets.trawl.selectivity.width = 4").fit(starts=1), OF_FIT)
    assert found["osa"].verdict == "fail" and "selectivity" in found["osa"].message
    assert found["predictive"].verdict == "warn" and "shape" in found["predictive"].message


def test_a_prior_that_cannot_give_the_data_is_found(variant):
    fit = variant("fleets.survey.index.q = { median = 50, sd = 0.3 }").fit(starts=1)
    assert "priors" in diagnose(fit, "predictive")["predictive"].message


def test_francis_weights_by_hand(small_mode, mode_checks):
    source = small_mode.problem.sources["trawl.ages"]
    expected, ages = small_mode.problem.at(small_mode.points()[0]).fitted["trawl.ages"].expected, np.arange(1, 9)
    z = (source.observed - expected) @ ages / np.sqrt((expected @ ages**2 - (expected @ ages) ** 2) / 80)
    row = mode_checks["weights"].values["sources"]["trawl ages"]
    assert row["francis_size"] == pytest.approx(80 / z.var(ddof=1))
    sizes = (expected * (1 - expected)).sum(axis=1) / ((source.observed - expected) ** 2).sum(axis=1)
    assert row["harmonic_size"] == pytest.approx(stats.hmean(sizes))


def test_an_overstated_sample_size_is_found_and_a_weight_undoes_it(variant, mode_checks):
    heavy = diagnose(variant("fleets.trawl.ages.sample_size = 800").fit(starts=1), OF_FIT)
    assert heavy["weights"].verdict == "warn" and heavy["osa"].verdict == "fail"
    assert 0.05 < heavy["weights"].values["sources"]["trawl ages"]["suggested_weight"] < 0.3
    mended = diagnose(variant("fleets.trawl.ages = { sample_size = 800, weight = 0.1 }").fit(starts=1), OF_FIT)
    assert mended["osa"].values["min_adjusted_p"] == pytest.approx(
        mode_checks["osa"].values["min_adjusted_p"], rel=0.01
    )
    assert mended["weights"].table["multiplier"].tolist() == pytest.approx(
        mode_checks["weights"].table["multiplier"].tolist(), rel=1e-3
    )


def test_a_likelihood_that_is_no_density_is_labelled_approximate(carpenter_mode):
    for result in diagnose(carpenter_mode, ["predictive", "osa", "weights"]).values():
        assert "approximate for linefish lengths" in result.message and result.verdict != "fail"
