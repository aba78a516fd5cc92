"""Each printed number is what its label says."""

import numpy as np
import pytest
from by_hand import R0, at_msy, known_stock, logistic, ssb_per_recruit, values, yield_per_recruit
from scipy.optimize import minimize_scalar
from stocks import CATCH, YEARS, small_stock, table

import yearclass as yc
from yearclass.report import status
from yearclass.report.summary import readable

SPLIT, PATTERN = (0.7, 0.3), (1, 0.02)


@pytest.fixture(scope="module", params=[(1.5, 1.25), (0.02, 0.8)], ids=["fished down", "barely fished"])
def two_areas(request, tmp_path_factory):
    """And the multiple of FMSY, in the same pattern, at which the last year is fished."""
    earlier, multiple = request.param
    f_msy = at_msy(areas=list(zip(SPLIT, PATTERN, strict=True))).f_msy
    F = np.outer([earlier] * 19 + [multiple * f_msy], PATTERN)
    changes = f"""
    areas = ["a", "b"]
    recruitment.split = {{ by = "area", value = {list(SPLIT)} }}
    fleets.trawl = {{ catch.sigma = 0.1, F = {{ by = ["year", "area"], value = {F.tolist()} }} }}
    """
    catch = table({"catch": 100}, area=["a", "b"], year=YEARS)
    return known_stock(tmp_path_factory.mktemp("areas"), changes, catch=catch).fit(), multiple, earlier / f_msy


def test_with_areas_f_over_fmsy_is_the_ratio_of_the_multipliers(two_areas):
    fit, last, earlier = two_areas
    assert values(fit)["f_over_f_msy"] == pytest.approx(last, rel=1e-5)
    assert yc.tables.kobe(fit)["f_ratio"].tolist() == pytest.approx([earlier] * 19 + [last], rel=1e-5)
    f = yc.tables.fishing_mortality(fit)
    assert (f["estimate"] / f["f_msy"]).iloc[-1] == pytest.approx(last, rel=1e-5)


def test_with_areas_a_named_f_keeps_its_ratio_in_every_year(two_areas):
    fit, last, _ = two_areas
    result = yc.project(fit, f=["last", "0.9msy"], years=6)
    for policy, ratio in zip(result.to_dict()["policies"], (last, 0.9), strict=True):
        assert [year["median"] for year in policy["f_over_f_msy"].values()] == pytest.approx([ratio] * 6, rel=1e-5)
        assert policy["probabilities"]["overfishing"] == (ratio > 1)


def test_msy_is_given_as_reported_too(tmp_path):
    fit = known_stock(
        tmp_path, "fleets.trawl.catch.reported = 0.5", catch=table({"catch": CATCH / 2}, year=YEARS)
    ).fit()
    msy = at_msy().msy
    assert values(fit)[["msy", "msy_reported"]].tolist() == pytest.approx([msy, msy / 2])
    assert f"MSY is {msy / 2:.0f} t a year as reported, or {msy:.0f} t a year with" in " ".join(
        status.sentences(fit, 0.9)
    )
    document = yc.project(fit, f=["msy"], years=120).to_dict()
    settled = document["policies"][0]["catch"]["2140"]["median"]
    assert document["reference_points"]["msy_reported"]["median"] == pytest.approx(settled, rel=1e-6)


def test_only_unreported_catch_gives_msy_reported(tmp_path):
    assert "msy_reported" not in values(known_stock(tmp_path, "fleets.trawl.catch.reported = 1").fit())


def test_the_first_years_depletion_includes_its_deviations(tmp_path):
    model = known_stock(tmp_path, "initial = { depletion = 0.6, deviations = { sd = 0.5, bias_correction = true } }")
    fit = model.fit(starts=1)
    assert values(fit)[["initial_depletion", "depletion_first"]].tolist() == pytest.approx([0.6, 0.6 * np.exp(-0.125)])
    assert "before any deviations" in readable(fit).loc["initial_depletion", "meaning"]


@pytest.mark.parametrize(
    ("M", "mean"),
    [
        ("{ value = 0.2, trend = { rate = 0.5, since = 2019 } }", 0.2 * np.exp(0.5)),
        ("{ value = 0.2, deviations = { sd = 0.5, years = [2020, 2020], fixed = { 2020 = 1 } } }", 0.2 * np.exp(0.5)),
        ('{ by = "age", value = [0.6, 0.4, 0.2, 0.2, 0.2, 0.2, 0.1, 0.1] }', 0.25),
    ],
)
def test_an_m_that_varies_is_the_last_years_mean_and_says_so(tmp_path, M, mean):
    fit = known_stock(tmp_path, f"M = {M}").fit()
    row = readable(fit).loc["M"]
    assert values(fit)["M"] == pytest.approx(mean) and row["se"] == "fixed" and "averaged over ages" in row["meaning"]


def test_an_estimated_m_with_a_trend_has_a_row_for_each(small, tmp_path):
    small.save(tmp_path / "data")
    changes = 'M = { prior = "lognormal", median = 0.25, sd = 0.1, trend = { rate = 0.01, since = 2010 } }'
    found = values(yc.load(small_stock(tmp_path / "model", changes), data=tmp_path / "data").fit(starts=1))
    assert found["M"] == pytest.approx(found["M_base"] * np.exp(0.1))


def test_no_value_prints_an_se_of_zero(small, tmp_path):
    small.save(tmp_path / "data")
    changes = (
        "recruitment = { form = 'constant', h = false, deviations.sd = { prior = 'uniform', lower = 0.1, upper = 1 } }"
    )
    fit = yc.load(small_stock(tmp_path / "model", changes), data=tmp_path / "data").fit(starts=1)
    errors = readable(fit)["se"]
    assert errors["sigma_r"] == "held" and fit.to_dict()["quantities"]["sigma_r"]["se"] is None
    assert all(float(cell.replace(",", "")) > 1e-6 for cell in errors if cell not in ("", "fixed", "held", "capped"))


def test_a_reference_point_at_the_cap_is_marked_and_has_no_se(tmp_path):
    """The fish have spawned before they are caught, so no F is too much."""
    changes = """
    recruitment.h = 1
    M = { prior = "lognormal", median = 0.6, sd = 0.1 }
    fleets.trawl.selectivity = { midpoint = 7, width = 0.5 }
    """
    fit = known_stock(tmp_path, changes, catch=table({"catch": 10}, year=YEARS)).fit(starts=1)
    selectivity = logistic(7, 0.5)
    assert yield_per_recruit(0.6, 3 * selectivity) > yield_per_recruit(0.6, 2.9 * selectivity)
    assert ssb_per_recruit(0.6 + 3 * selectivity) > 0.4 * ssb_per_recruit(0.6)
    text, quantities = readable(fit), fit.to_dict()["quantities"]
    for name in ("f_msy", "f_spr40"):
        assert text.loc[name, "se"] == "capped" and quantities[name]["se"] is None
    for name in ("f_msy", "f_spr40", "msy", "ssb_msy", "f_over_f_msy"):
        assert "at the cap on F" in text.loc[name, "meaning"] and quantities[name]["at_cap"] == 1
    assert "at_cap" not in quantities["K"] and "rest on the model's cap" in list(status.sentences(fit, 0.9))[-1]


def test_a_proxy_is_named_in_the_summary(tmp_path):
    meanings = readable(known_stock(tmp_path, "reference_points.proxy_spr = 45").fit())["meaning"]
    assert meanings[["msy", "f_msy", "f_over_f_msy"]].tolist() == ["yield at F45%", "F45%", "last F / F45%"]


@pytest.mark.parametrize("corrected", [False, True])
def test_the_median_curve_is_corrected_only_where_the_curve_is_the_mean(tmp_path, corrected):
    changes = f"""
    reference_points.median_curve = true
    [recruitment]
    form = "constant"
    h = false
    deviations = {{ sd = 0.8, bias_correction = {str(corrected).lower()} }}
    """
    fit = known_stock(tmp_path, changes).fit(starts=1)
    best = minimize_scalar(lambda F: -yield_per_recruit(0.25, F * logistic(3)), bounds=(0, 3), method="bounded")
    assert values(fit)["msy"] == pytest.approx(-best.fun * R0 * np.exp(-0.32 * corrected), rel=1e-6)
    assert any("median_curve changes nothing" in warning for warning in fit.warnings) != corrected


def test_a_grid_and_a_trial_name_a_proxy_and_a_cap(cli, tmp_path):
    model = small_stock(tmp_path, "reference_points = { proxy_spr = 30, spr = [1] }")
    yc.load(model).simulate().save(tmp_path / "data")
    common = ("--data", tmp_path / "data", "--starts", 1)
    for command in (("grid", model, "--vary", "M=0.2"), ("trial", model, "--replicates", 2)):
        out = cli(*command, *common).out
        assert "F30% stands in for FMSY" in out and "cap on F in some of the fits: f_spr1." in out
    assert "\nf_spr1 " not in out and "\nf_spr30 " in out


def test_an_fmsy_that_nothing_estimated_can_move_is_fixed(tmp_path):
    fit = known_stock(tmp_path, "initial.deviations.sd = 0.3").fit(starts=1)
    assert readable(fit).loc[["msy", "ssb_msy", "f_msy"], "se"].tolist() == ["fixed"] * 3
