"""One-step-ahead residuals with process error."""

import numpy as np
import pytest
from by_hand import known_stock
from scipy import stats
from state_space import TRUE_SDS, Stock
from stocks import YEARS, small_stock, table

import yearclass as yc
from yearclass.checks.ahead import one_step_ahead


def test_a_walk_seen_with_error_has_the_residuals_of_a_kalman_filter(tmp_path):
    logs = np.log(2000) + 0.4 * np.random.default_rng(1).standard_normal(len(YEARS))
    changes = """
    recruitment = { form = "constant", h = false, deviations = { form = "random_walk", sd = 0.3 } }
    fleets.young = { timing = 0, index_at_age = { file = "young.csv", q = 1, sigma = 0.2 } }
    """
    problem = known_stock(tmp_path, changes, young=table({"value": np.exp(logs)}, year=YEARS, age=[1]))._problem
    mean, variance, expected = np.log(2000), 0.0, []
    for observed in logs:
        variance += 0.3**2
        expected.append((observed - mean) / np.sqrt(variance + 0.2**2))
        gain = variance / (variance + 0.2**2)
        mean, variance = mean + gain * (observed - mean), (1 - gain) * variance
    assert one_step_ahead(problem, problem.space.start)["young.index_at_age"] == pytest.approx(expected, abs=1e-4)


def test_under_the_right_model_they_are_standard_normal_though_the_plain_ones_are_not(cli, tmp_path):
    ahead, plain = [], []
    for seed in range(4):
        stock = Stock(seed, years=25)
        cli("import", stock.write(tmp_path / f"files{seed}"), "--out", tmp_path / f"model{seed}")
        first_year = {"R0": 1e5, "initial.numbers": np.exp(stock.log_n[0, 1:]).tolist(), "q": stock.q.tolist()}
        first_year["fishery.F_at_age"] = np.exp(stock.log_f[0]).tolist()
        fit = yc.load(tmp_path / f"model{seed}", set=TRUE_SDS | first_year).fit(starts=1)
        ahead += yc.diagnose(fit, "osa")["osa"].table["residual"].tolist()
        plain += yc.tables.at_age_residuals(fit)["estimate"].tolist()
    assert stats.kstest(ahead, "norm").pvalue > 0.01 and np.std(ahead) == pytest.approx(1, abs=0.07)
    assert abs(np.corrcoef(ahead[1:], ahead[:-1])[0, 1]) < 0.1 and np.std(plain) < 0.85


def test_a_sigma_that_is_too_small_is_found(state_space_folder):
    fit = yc.load(state_space_folder, set=TRUE_SDS | {"Acoustic.index_at_age.sigma": 0.08}).fit(starts=1)
    check = yc.diagnose(fit, "osa")["osa"]
    assert check.verdict == "fail" and "Acoustic index at age" in check.message


def test_there_is_no_verdict_where_the_residuals_need_not_be_standard_normal(state_space_folder, tmp_path):
    with_compositions = yc.load(small_stock(tmp_path, "process_error.sd = 0.1"))
    for model, words in ((yc.load(state_space_folder), "does not estimate the SDs"), (with_compositions, "fitted to")):
        check = yc.diagnose(model.evaluate(), "osa")["osa"]
        assert check.verdict is None and words in check.message and len(check.table)
