"""Discards, catch in numbers and rows that are not fitted, through the checks, the advice and the report."""

import numpy as np
import pytest
from stocks import CATCH, YEARS, small_stock, table
from variety import variant

import yearclass as yc

WEIGHT = np.array([0.1, 0.3, 0.6, 0.9, 1.2, 1.5, 1.7, 2.0])
RULES = {"years": 2, "cycle": 1, "lag": 0, "futures": 2, "implementation_sd": 0}


def test_a_catch_in_numbers_is_advised_on_as_its_weight_would_be(tmp_path):
    in_numbers = yc.load(small_stock(tmp_path / "numbers", "fleets.trawl.catch = { unit = 'numbers' }")).evaluate()
    at_age = in_numbers.problem.at(in_numbers.points()[0]).history.stock.outcome.catch_at_age.retained.reshape(20, 8)
    np.testing.assert_allclose(at_age.sum(axis=1), CATCH)
    in_weight = yc.load(
        small_stock(tmp_path / "weight", catch=table({"catch": at_age @ WEIGHT}, year=YEARS))
    ).evaluate()
    np.testing.assert_allclose(in_numbers.recorded_catch, at_age @ WEIGHT, rtol=1e-6)
    options = {"years": 3, "catch": [100], "rules": ["40-10,change=5%"], "deterministic": True}
    one, other = (yc.project(fit, **options).series()["median"] for fit in (in_numbers, in_weight))
    np.testing.assert_allclose(one, other, rtol=1e-6)
    seen = []
    yc.mse(in_numbers, procedures=[lambda data: seen.append(data) or 200], **RULES)
    assert seen[-1].catch.loc[2021] == pytest.approx(200, rel=0.1)


def test_a_row_that_is_not_fitted_is_as_good_as_absent(tmp_path):
    index = table({"value": np.linspace(3000, 1000, 20), "cv": 0.2, "in_likelihood": 1}, year=YEARS)
    is_stand_in = index["year"].isin([2010, 2019, 2020])
    index.loc[is_stand_in, ["value", "cv", "in_likelihood"]] = (1, 1, 0)
    results = []
    for name, rows in (("with", index), ("without", index[~is_stand_in].drop(columns="in_likelihood"))):
        changes = "fleets.survey.index = { sigma = false, q = 'concentrated' }"
        fit, seen = yc.load(small_stock(tmp_path / name, changes, index=rows)).evaluate(), []
        yc.mse(fit, procedures=[lambda data, seen=seen: seen.append(data) or 200], **RULES)
        checks = yc.diagnose(fit, only=["runs", "weights", "predictive"])
        tables = [check.table.select_dtypes("number").to_numpy(float) for check in checks.values()]
        results.append([fit.to_dict()["objective"]["total"], seen[-1].index.to_numpy(), *tables])
        assert not fit.problem.warnings
    for one, other in zip(*results, strict=True):
        np.testing.assert_allclose(one, other)


def test_an_index_of_effort_is_shown_to_no_procedure(tmp_path):
    changes = "fleets.trawl.index = { file = 'effort.csv', measure = 'effort', sigma = 0.2 }"
    fit, seen = yc.load(small_stock(tmp_path, changes, effort=table({"value": CATCH}, year=YEARS))).evaluate(), []
    yc.mse(fit, procedures=[lambda data: seen.append(data) or 200], **RULES)
    assert list(seen[-1].index) == ["survey"]
    expected = yc.tables.index_fits(fit).query("fleet == 'trawl'")["estimate"].to_numpy()
    assert np.ptp(expected / list(fit.to_dict()["series"]["f"].values())) < 1e-6


def test_every_kind_of_data_is_recovered_checked_and_drawn(tmp_path):
    model = variant(tmp_path / "model", "discards and sizes")
    simulated = model.simulate(truth=model.evaluate(), seed=3)
    fit = simulated.fit(starts=1)
    true, found = simulated.truth.query("year.isna()").set_index("name")["value"], fit.summary()
    names = ["K", "depletion", "trawl.retention.midpoint.periods.2011", "growth.k.male"]
    assert fit.converged and (np.abs(found.loc[names, "value"] - true[names]) < 3 * found.loc[names, "se"]).all()
    assert found.loc["msy", "value"] > found.loc["msy_reported", "value"]
    for name, check in yc.diagnose(fit, only=["predictive", "runs", "osa", "weights"]).items():
        assert check.verdict in ("pass", "warn"), f"{name}: {check.message}"
    for figure in ("discard_fits", "age_at_length_fits", "age_at_length_by_year", "size_at_age_fits", "retention"):
        assert getattr(yc.figures, figure)(fit).axes[0].lines
    ages = yc.tables.age_at_length_fits(fit)
    assert ages["length"].tolist() == [27, 33, 39] and ages["estimate"].is_monotonic_increasing
    assert (np.abs(ages["observed"] - ages["estimate"]) < 3 * (ages["observed_upper"] - ages["observed"])).all()
    assert yc.tables.ssb(fit)["unit"][0] == "eggs" and yc.tables.catch(fit)["unit"][0] == "fish"


def value(fit, name):
    return fit.to_dict()["quantities"][name]["value"]


def test_selectivity_years_bring_no_growth_or_reporting_with_them(tmp_path):
    changes = """
    growth = { linf = { value = 55, periods.2010 = 48 }, k = 0.3, t0 = -0.5 }
    weight = { form = "power", a = 1.5e-5, b = 3 }
    fleets.trawl.catch.reported = { value = 0.8, periods.2010 = 0.9 }
    """
    named = "reference_points.selectivity_years = [2001, 2003]"
    plain, other = (yc.load(small_stock(tmp_path / str(len(own)), changes, own)).evaluate() for own in ("", named))
    for name in ("msy", "msy_reported"):
        assert value(other, name) == pytest.approx(value(plain, name), rel=1e-9)


@pytest.mark.parametrize("key", ["selectivity_years", "condition_years"])
def test_a_deviation_that_only_scales_selectivity_leaves_the_status_alone(tmp_path, key):
    named = f"reference_points.{key} = [2001, 2003]"
    scaled = "fleets.trawl.selectivity.multiplier = { value = 1, deviations = { sd = 0.5, fixed.2020 = 1.4 } }"
    fits = [yc.load(small_stock(tmp_path / str(len(own)), named, own)).evaluate() for own in ("", scaled)]
    assert value(fits[1], "f_over_f_msy") == pytest.approx(value(fits[0], "f_over_f_msy"), rel=1e-5)
    one, other = (yc.project(fit, years=1, f=["last"], deterministic=True).series()["median"] for fit in fits)
    np.testing.assert_allclose(one, other, rtol=1e-5)


def test_future_discards_keep_their_share_whatever_selectivity_does(tmp_path):
    changes = """
    [fleets.trawl]
    selectivity.multiplier = { value = 1, deviations = { sd = 0.4 } }
    retention = { form = "table", values = 0.6 }
    discards = { file = "discards.csv", sigma = 1e-7 }
    """
    fit, seen = yc.load(small_stock(tmp_path, changes, discards=table({"value": 50}, year=YEARS))).evaluate(), []
    yc.mse(fit, procedures=[lambda data: seen.append(data) or 60], **RULES)
    assert seen[-1].files["discards.csv"]["value"].iloc[-1] == pytest.approx(40, rel=1e-5)


@pytest.mark.parametrize(
    ("window", "years_since"), [("years = [1996, 1999]", 22), ("years = [2015, 2018], after = 'end'", np.inf)]
)
def test_an_ar1_in_recruitment_fades_once_or_ends(tmp_path, window, years_since):
    changes = f"""
    [recruitment]
    form = "constant"
    h = false
    deviations = {{ form = "ar1", rho = 0.9, {window}, start = [0, 0, 0, 2] }}
    """
    fit = yc.load(small_stock(tmp_path, changes)).evaluate()
    series = yc.project(fit, years=1, catch=[0], recruitment_sd=1e-9, futures=2).to_dict()["policies"][0]["recruits"]
    last = 0.3 * np.sqrt(1 - 0.9**2) * 2
    assert series["2021"]["median"] == pytest.approx(value(fit, "R0") * np.exp(last * 0.9**years_since))


def test_a_catch_is_divided_by_the_relative_f_and_a_scenario_can_drop_a_period(tmp_path):
    changes = """
    M = { value = 0.25, periods.2010 = 0.4 }
    fleets.line = { catch = "catch.csv", selectivity = { form = "logistic", midpoint = 6, width = 1 } }
    reference_points.relative_F = { line = 1 }
    scenarios.steady.M.periods.2010 = false
    """
    catch = table({"catch": np.tile(CATCH / 2, 2)}, fleet=["trawl", "line"], year=YEARS)
    fit = yc.load(small_stock(tmp_path, changes, catch=catch), "steady").evaluate()
    assert value(fit, "M") == 0.25
    assert any("trawl 0%, line 100%" in note for note in yc.project(fit, years=1, catch=[50]).notes)
