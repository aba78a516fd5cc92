"""Process error, F at age, the survey year, mean F and reference points with no curve, against plain arithmetic."""

import shutil

import numpy as np
import pandas as pd
import pytest
from by_hand import AGES, WEIGHT, known_stock, logistic, ssb_per_recruit, values, yield_per_recruit
from scipy.optimize import brentq, minimize_scalar
from state_space import F_BEFORE, M_BEFORE, SD_F, SD_RECRUITS, SD_SURVIVAL, TRUE_SDS, Stock
from stocks import YEARS, changed, table

import yearclass as yc
from yearclass.closed_loop.refit import Refit
from yearclass.modelfile.years import lengthened
from yearclass.projection.forecast import Forecast
from yearclass.projection.futures import draw_futures
from yearclass.projection.policies import HockeyStick
from yearclass.projection.recruits import Variability

STOCK = Stock()


def by_year_and_age(rows):
    return rows.pivot(index="year", columns="age", values="estimate").to_numpy()


def medians(policy, name):
    return [year["median"] for year in policy[name].values()]


@pytest.mark.parametrize(("form", "between"), [("ar1", lambda gap: 0.6**gap), ("equal", lambda gap: 0.6 ** (gap > 0))])
def test_process_error_has_the_covariance_that_is_asked_for(tmp_path, form, between):
    changes = f"""
    [process_error]
    form = "ar1"
    rho = 0.4
    ages = [2, 5]
    sd = {{ value = [0.1, 0.3], age_groups = ["2-3", "4-5"] }}
    age_correlation = {{ form = "{form}", rho = 0.6 }}
    """
    problem = known_stock(tmp_path, changes)._problem
    past = problem.history(problem.space.stated(np.eye(problem.space.size)))
    numbers, rate = past.stock.outcome.numbers[:, :, 0, 0, 0], past.stock.f_at_age[:, :, 0, 0, 0]
    errors = np.log(numbers[:, 1:, 1:-1] / numbers[:, :-1, :-2]) + 0.25 + rate[:, :-1, :-2]
    assert errors[..., 4:] == pytest.approx(0, abs=1e-12)
    each_shock = errors[..., :4].reshape(len(errors), -1)
    years, ages, sd = np.arange(len(YEARS) - 1), np.arange(4), np.array([0.1, 0.1, 0.3, 0.3])
    expected = np.kron(0.4 ** abs(years - years[:, None]), between(abs(ages - ages[:, None])) * np.outer(sd, sd))
    np.testing.assert_allclose(each_shock.T @ each_shock, expected, atol=1e-12)


def test_reference_points_with_no_curve_are_stated_in_mean_f(tmp_path):
    changes = """
    mean_f_ages = [2, 5]
    recruitment = { form = "constant", h = false, deviations = { sd = 0.5, fixed = { 2018 = 1, 2019 = -2 } } }
    reference_points = { recruitment_years = [2018, 2020], proxy_spr = 35 }
    """
    fit = known_stock(tmp_path, changes).evaluate()
    found, shape = values(fit), logistic(3) / logistic(3)[1:5].mean()
    recruits = 2000 * np.exp([0.5, -1, 0]).mean()

    def catch(F):
        return yield_per_recruit(0.25, F * shape)

    def slope(F):
        return (catch(F + 1e-6) - catch(F - 1e-6)) / 2e-6

    points = {
        "spr35": brentq(lambda F: ssb_per_recruit(0.25 + F * shape) / ssb_per_recruit(0.25) - 0.35, 0, 2),
        "01": brentq(lambda F: slope(F) - slope(0) / 10, 0, 2),
        "max": minimize_scalar(lambda F: -catch(F), bounds=(0, 2), options={"xatol": 1e-9}).x,
    }
    for name, F in points.items():
        expected = F, recruits * ssb_per_recruit(0.25 + F * shape)
        assert (found[f"f_{name}"], found[f"ssb_{name}"]) == pytest.approx(expected, rel=1e-5)
    assert found["K"] == pytest.approx(recruits * ssb_per_recruit(0.25))
    assert found["msy"] == pytest.approx(recruits * catch(points["spr35"]))
    policies = yc.project(fit, years=2, f=["max", "f0.1", 0.3], deterministic=True).to_dict()["policies"]
    assert [medians(own, "mean_f")[0] for own in policies] == pytest.approx(
        [points["max"], points["01"], 0.3], rel=1e-5
    )
    document = fit.to_dict()
    assert document["quantities"]["K"]["recruitment_from"] == 2018 and "2018-2020" in " ".join(document["notes"])


def test_mean_f_changes_what_is_reported_and_not_the_stock(tmp_path):
    plain, named = (known_stock(tmp_path, own).evaluate() for own in ("", "mean_f_ages = [2, 5]"))
    mean = by_year_and_age(yc.tables.f_at_age(named))[:, 1:5].mean(axis=1)
    assert list(named.to_dict()["series"]["mean_f"].values()) == pytest.approx(mean)
    assert values(named)["f_msy"] == pytest.approx(values(plain)["f_msy"] * logistic(3)[1:5].mean())
    same = ["msy", "depletion", "f_over_f_msy"]
    assert values(named)[same].tolist() == pytest.approx(values(plain)[same].tolist())
    assert "mean_f" not in plain.to_dict()["series"]


def test_a_forecast_starts_from_the_fitted_numbers_of_the_survey_year(state_space_mode):
    fit = state_space_mode
    numbers, F = (by_year_and_age(own(fit)) for own in (yc.tables.numbers_at_age, yc.tables.f_at_age))
    [policy] = yc.project(fit, years=2, f=[0.3], deterministic=True).to_dict()["policies"]
    N, M, rate = numbers[-1], STOCK.M[-1], 0.3 * F[-1] / F[-1, 1:4].mean()
    for year in ("2005", "2006"):
        ssb = N * np.exp(-F_BEFORE * rate - M_BEFORE * M) @ (STOCK.maturity[-1] * STOCK.stock_weight[-1])
        catch = N * rate / (rate + M) * (1 - np.exp(-rate - M)) * STOCK.catch_weight[-2]
        found = [
            {str(key): own for key, own in policy[name].items()}[year]["median"]
            for name in ("ssb", "catch", "landings")
        ]
        assert found == pytest.approx([ssb, catch.sum(), catch @ np.linspace(0.5, 1, 5)], rel=1e-6)
        left = N * np.exp(-rate - M)
        N = np.array([N[0], *left[:-2], left[-2:].sum()])
    [as_last] = yc.project(fit, years=2, f=["last"], futures=20).to_dict()["policies"]
    assert medians(as_last, "mean_f") == pytest.approx([F[-2, 1:4].mean()] * 2)


def test_a_closed_fishery_lands_and_discards_nothing(state_space_mode):
    [policy] = yc.project(state_space_mode, years=2, catch=[0], deterministic=True).to_dict()["policies"]
    assert [*medians(policy, "landings"), *medians(policy, "discards")] == [0] * 4


def test_process_error_and_the_walks_carry_on_after_the_survey_year(state_space_mode):
    forecast = Forecast(state_space_mode.problem, state_space_mode.draws())
    scores = np.random.default_rng(1).standard_normal((3, 4000))
    fitted, first, second = (own.regime.conditions for own in draw_futures(forecast, Variability(), scores, [1]).years)
    assert np.size(fitted.process_error) == STOCK.ages and np.size(fitted.recruit_share) == 1
    sds = np.log(second.process_error).std(axis=0).ravel()
    assert sds == pytest.approx([0, *[SD_SURVIVAL] * 4], rel=0.05)
    assert np.log(second.recruit_share).std() == pytest.approx(SD_RECRUITS * np.sqrt(2), rel=0.05)
    selected = np.log(first.seasons[0].selection.dead).reshape(-1, STOCK.ages)
    assert (selected[:, 0] - selected[:, 2]).std() == pytest.approx(SD_F * np.sqrt(2 * (1 - 0.6)), rel=0.05)


def test_a_peel_is_the_fit_to_files_that_end_sooner(state_space_mode, state_space_folder, tmp_path):
    check = yc.diagnose(state_space_mode, "retrospective", peels=2)["retrospective"]
    tables = {name: pd.read_csv(state_space_folder / name) for name in ("catch_at_age.csv", "survey_1.csv")}
    shorter = {name: rows[rows["year"] <= 2002 + name.startswith("survey")] for name, rows in tables.items()}
    folder = shutil.copytree(state_space_folder, tmp_path / "shorter")
    text = (folder / "model.toml").read_text(encoding="utf-8")
    (folder / "model.toml").write_text(text.replace("2005]", "2003]").replace("2004]", "2002]"), encoding="utf-8")
    direct = values(yc.load(folder, set=TRUE_SDS, data=shorter).fit(starts=1))
    peel = check.table.set_index("last_year").loc[2002]
    assert check.table["last_year"].tolist() == [2003, 2002]
    assert [peel["ssb"], peel["f"]] == pytest.approx([direct["ssb_last"], direct["mean_f_last"]], rel=1e-4)


def test_a_hindcast_has_not_seen_the_survey_that_it_predicts(state_space_mode, state_space_folder):
    survey = pd.read_csv(state_space_folder / "survey_1.csv").set_index("year")
    survey.loc[2004] *= 3
    other = yc.load(state_space_folder, set=TRUE_SDS, data={"survey_1.csv": survey.reset_index()}).fit(starts=1)
    usual, changed = (yc.diagnose(fit, "hindcast", peels=1)["hindcast"].table for fit in (state_space_mode, other))
    assert len(usual) == 3 and changed["observed"].tolist() == pytest.approx((3 * usual["observed"]).tolist())
    assert changed["predicted"].tolist() == pytest.approx(usual["predicted"].tolist(), rel=1e-3)


def test_exact_data_at_age_give_back_the_truth(state_space_folder):
    model = yc.load(state_space_folder)
    made = model.simulate(truth=model.evaluate(), exact=True)
    truth = made.truth[made.truth["year"].isna()].set_index("name")["value"]
    names = ["ssb_last", "mean_f_last", "K"]
    assert values(made.fit(starts=1))[names].tolist() == pytest.approx(truth[names].tolist(), rel=1e-3)


def test_a_procedure_is_shown_data_at_age_that_a_refit_can_take(state_space_mode):
    seen = []
    options = {"years": 4, "cycle": 3, "lag": 0, "futures": 2, "implementation_sd": 0}
    yc.mse(state_space_mode, procedures=[lambda data: seen.append(data) or 500, "slope"], **options)
    data = seen[-1]
    assert list(data.index) == ["Acoustic age 1", "Acoustic age 2", "Acoustic age 3+"]
    assert data.index.loc[2004:2007].notna().all(axis=None) and data.catch.loc[2005:].tolist() == pytest.approx(
        [500] * 3
    )
    refit = Refit(state_space_mode, HockeyStick.parse("40-10"))
    longer = refit.problem(data)
    assert (longer.last_year, longer.end_year) == (2007, 2008) and refit(data) >= 0
    assert longer.data["catch"].ravel()[-4:-1] == pytest.approx(500, rel=0.4)
    M = longer.values(longer.space.stated(longer.space.start))(longer.spec.M).squeeze()
    np.testing.assert_allclose(M[-5:], STOCK.M[[-2, -1, -1, -1, -1]], rtol=1e-8)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ("mean_f_ages = [2, 9]", "the model has ages 1 to 8"),
        ("process_error = { sd = 0.1, ages = [1, 4] }", "recruits have deviations of their own"),
        ('process_error.sd = { value = 0.1, age_groups = ["2-5"] }', "has no value at age 6-8"),
        ('M = { value = [0.2, 0.3], age_groups = ["1-4", "4-8"] }', "age 4 is there twice"),
        ('process_error = { sd = 0.1, age_correlation = { form = "equal", rho = -0.5 } }', "keep it above -0.1667"),
        ("spawning_time = 0.3\nbefore_spawning.F = 0.2", "Remove one"),
        ("reference_points.recruitment_years = [2010, 2020]", 'form = "constant"'),
        ('survey_year = true\nM = { prior = "lognormal", median = 0.2, sd = 1, by = "year" }', "estimated afresh"),
        ("fleets.trawl.F_at_age = 0.2", "takes the place of"),
        ('fleets.late.index_at_age = { file = "late.csv", q = 1, sigma = 0.2 }', "set survey_year = true"),
        ("mean_f_ages = [1, 2]\nfleets.trawl.selectivity.within = [3, 8]", "no fishery takes fish of ages 1 to 2"),
    ],
)
def test_what_cannot_work_is_refused_by_name(tmp_path, changes, words):
    with pytest.raises(yc.InputError, match=words):
        known_stock(tmp_path, changes, late=table({"value": WEIGHT}, year=[2021], age=AGES)).check()


def test_a_blank_in_the_catch_at_age_is_not_taken_for_no_catch(state_space_folder):
    catch = pd.read_csv(state_space_folder / "catch_at_age.csv").query("year != 2001")
    catch.loc[catch["year"] == 2004, ["2", "3"]] = np.nan
    fit = yc.load(state_space_folder, set=TRUE_SDS, data={"catch_at_age.csv": catch}).fit(starts=1)
    N, F = (by_year_and_age(own(fit))[:-1] for own in (yc.tables.numbers_at_age, yc.tables.f_at_age))
    expected = N * F / (F + STOCK.M[:-1]) * (1 - np.exp(-F - STOCK.M[:-1]))
    numbers = catch.set_index("year").reindex(range(1990, 2005)).to_numpy()
    weight = (np.where(np.isnan(numbers), expected, numbers) * STOCK.catch_weight[:-1]).sum(axis=1)
    assert yc.tables.catch(fit)["observed"].tolist() == pytest.approx(weight)
    [policy] = yc.project(fit, years=1, rules=["40-10,change=0%"], deterministic=True).to_dict()["policies"]
    assert medians(policy, "catch") == pytest.approx(weight[-1:])
    assert any("catch at age is missing" in note for note in fit.to_dict()["notes"])


def test_a_period_that_ends_with_the_last_catch_stays_ended_in_a_refit(state_space_folder):
    multiplier = {"value": 1, "periods": {"2003": {"value": 2, "until": 2004}}}
    model = changed(yc.load(state_space_folder), {"fleets": {"fishery": {"catch_at_age": {"multiplier": multiplier}}}})
    longer = lengthened(model._problem.description, 2004, 2007).spec.fleets["fishery"].catch_table
    assert longer.multiplier.periods["2003"].until == 2004
    assert any("has a multiplier in 2004" in warning for warning in model.check()["warnings"])
