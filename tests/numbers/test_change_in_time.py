"""What each form of change in time does to K, the reference points and the future."""

import numpy as np
import pytest
from by_hand import R0, WEIGHT, at_msy, known_stock, logistic, ssb_per_recruit, survivors, values
from scipy import stats
from stocks import CATCH, YEARS, table

import yearclass as yc
from yearclass.modelfile.years import lengthened

K = R0 * ssb_per_recruit(0.25)
REVERTING = {
    "independent": "sd = 0.3",
    "corrected": "sd = 0.3, bias_correction = true",
    "uniform": 'form = "uniform", limit = 0.3',
    "ar1": 'form = "ar1", sd = 0.3, rho = 0.6',
}
WALK = 'form = "random_walk", sd = 0.3'
OWNERS = {
    "M": "M.deviations",
    "selectivity": "fleets.trawl.selectivity.midpoint.deviations",
    "maturity": "maturity.midpoint.deviations",
    "recruitment": "recruitment.deviations",
}


def shocks(**by_year):
    """Every year's, fixed: as `y2020=1`, and otherwise zero."""
    return "fixed = { " + ", ".join(f"{year} = {by_year.get(f'y{year}', 0)}" for year in YEARS) + " }"


def projected(fit, name, **options):
    [policy] = yc.project(fit, **options).to_dict()["policies"]
    return list(policy[name].values())


@pytest.mark.parametrize("owner", OWNERS)
@pytest.mark.parametrize("form", REVERTING)
def test_a_deviation_that_reverts_is_no_part_of_an_equilibrium(tmp_path, owner, form):
    fit = known_stock(tmp_path, f"{OWNERS[owner]} = {{ {REVERTING[form]}, {shocks(y2001=-1, y2020=1)} }}").fit()
    assert values(fit)[["K", "msy", "f_msy"]].tolist() == pytest.approx([K, *at_msy()], rel=1e-5)
    numbers = fit.problem.at(fit.points()[0]).history.stock.outcome.numbers[0].ravel()
    assert numbers[1:] == pytest.approx(R0 * survivors(0.25)[1:])
    assert projected(fit, "depletion", catch=[0], years=80, deterministic=True)[-1]["median"] == pytest.approx(1)


@pytest.mark.parametrize(
    "M",
    [
        f"{{ value = 0.25, deviations = {{ {WALK}, {shocks(y2001=-1, y2010=2)} }} }}",
        f"{{ blocks = [2001, 2010], value = {[0.25 * np.exp(-0.3).item(), 0.25 * np.exp(0.3).item()]} }}",
        f"{{ value = {0.25 * np.exp(-0.3)}, trend = {{ rate = 0.06, since = 2010 }} }}",
        f"{{ value = {0.25 * np.exp(-0.3)}, trend = {{ rate = 0.2, since = 2010, until = 2013 }} }}",
    ],
    ids=["walk", "block", "trend", "trend that stops"],
)
def test_a_lasting_change_sets_k_by_its_first_year_and_the_rest_by_its_last(tmp_path, M):
    first, last = 0.25 * np.exp([-0.3, 0.3])
    fit, unfished = known_stock(tmp_path, f"M = {M}").fit(), R0 * ssb_per_recruit(first)
    msy, f_msy = at_msy(last, K=unfished)
    assert values(fit)[["K", "M", "msy", "f_msy"]].tolist() == pytest.approx([unfished, last, msy, f_msy], rel=1e-5)
    assert projected(fit, "catch", f=["msy"], years=120, deterministic=True)[-1]["median"] == pytest.approx(msy, 1e-5)


def test_a_walk_in_recruitment_counts_at_its_level_too(tmp_path):
    fit = known_stock(tmp_path, f"recruitment.deviations = {{ {WALK}, {shocks(y2001=1, y2015=-2)} }}").fit()
    msy, _ = at_msy(K=K * np.exp(0.3), level=np.exp(-0.3))
    assert values(fit)[["K", "depletion_first", "msy"]].tolist() == pytest.approx([K * np.exp(0.3), 1, msy])
    steady = projected(fit, "catch", f=["msy"], years=120, deterministic=True)
    assert steady[-1]["median"] == pytest.approx(msy, 1e-5)
    [first_year, _] = projected(fit, "recruits", f=["msy"], years=1, deterministic=True)
    [drawn, _] = projected(fit, "recruits", f=["msy"], years=1, futures=4000)
    assert drawn["median"] == pytest.approx(first_year["median"], rel=0.02)
    as_ar1 = projected(fit, "catch", f=["msy"], years=120, futures=2, recruitment_sd=1e-6, recruitment_rho=0.5)
    assert as_ar1[-1]["median"] == pytest.approx(msy, 1e-5)


def test_a_deviation_that_only_rescales_selectivity_changes_no_advice(tmp_path):
    """F makes up for it, and the same fish die."""
    catch = table({"catch": np.tile(CATCH / 2, 2)}, fleet=["trawl", "line"], year=YEARS)
    found = []
    for shock in (0, 2):
        changes = f"""
        [fleets.line]
        catch = "catch.csv"
        selectivity = {{ form = "logistic", midpoint = 1, width = 1 }}
        [fleets.trawl.selectivity.multiplier]
        value = 1
        deviations = {{ sd = {0.001 + shock / 4}, {shocks(y2010=-shock, y2020=shock)} }}
        """
        fit = known_stock(tmp_path / str(shock), changes, catch=catch).fit()
        options = {"years": 2, "futures": 20}
        futures = projected(fit, "catch", f=["last"], **options) + projected(
            fit, "f_over_f_msy", catch=[300], **options
        )
        advice = values(fit)[["msy", "f_msy", "f_over_f_msy"]]
        found.append(
            [*advice, *yc.tables.kobe(fit)["f_ratio"][-1:], *(end for year in futures for end in year.values())]
        )
    assert found[1] == pytest.approx(found[0], rel=1e-6)


@pytest.mark.parametrize("owner", ["M", "fleets.trawl.selectivity.multiplier"])
def test_new_deviations_cannot_make_a_parameter_negative(tmp_path, owner):
    fit = known_stock(
        tmp_path, f"{owner} = {{ value = 0.25, deviations = {{ {WALK}, scale = 'linear', {shocks()} }} }}"
    ).fit()
    result = yc.project(fit, f=["msy"], years=20)
    rows = result.series().dropna(subset="median")
    assert np.isfinite(rows[["q05", "q95"]]).all(axis=None) and (rows["q05"] >= 0).all()
    assert any("to the end of what it can be" in warning for warning in result.warnings)


def test_a_walk_in_the_split_counts_and_a_passing_deviation_does_not(tmp_path):
    areas = 'areas = ["a", "b"]\nfleets.trawl.area = "a"\n'
    fixed = ", ".join(f'"{year},{area}" = {int((year, area) == (2020, "a"))}' for year in YEARS for area in "ab")
    for name, form, share in (("walk", WALK, 1 / (1 + np.exp(-0.3))), ("passing", "sd = 0.3", 0.5)):
        split = f'recruitment.split = {{ by = "area", value = 1, deviations = {{ {form}, fixed = {{ {fixed} }} }} }}'
        fit = known_stock(tmp_path / name, areas + split).fit()
        assert values(fit)["msy"] == pytest.approx(at_msy(areas=[(share, 1), (1 - share, 0)]).msy, rel=1e-5)


def test_named_years_give_their_mean_conditions_with_the_deviations(tmp_path):
    changes = f"""
    M.deviations = {{ sd = 0.3, {shocks(y2002=1, y2019=-1, y2020=2)} }}
    recruitment.unfished_years = [2002, 2003]
    reference_points.condition_years = [2018, 2020]
    """
    fit = known_stock(tmp_path, changes).fit()
    unfished = R0 * ssb_per_recruit(0.25 * np.exp([0.3, 0]).mean())
    expected = [unfished, *at_msy(0.25 * np.exp([0, -0.3, 0.6]).mean(), K=unfished)]
    assert values(fit)[["K", "msy", "f_msy"]].tolist() == pytest.approx(expected, rel=1e-5)
    assert "K is for the mean conditions of 2002-2003." in fit.to_dict()["notes"]
    # The stock starts at rest under its first year's biology, which is also the future's.
    at_rest = projected(fit, "depletion", catch=[0], years=100, deterministic=True)[-1]["median"]
    assert values(fit)["depletion_first"] == pytest.approx(at_rest) and at_rest > 1.1
    peeled = fit.problem.peeled(2018).at(fit.points()[0]).history.regimes.reference.conditions
    assert peeled.M.item() == pytest.approx(0.25)


@pytest.mark.parametrize("key", ["recruitment.unfished_years", "reference_points.condition_years"])
def test_named_years_must_be_the_models(tmp_path, key):
    with pytest.raises(yc.InputError, match=f"{key}: found .2019, 2021., but the model has 2001 to 2020"):
        known_stock(tmp_path, f"{key} = [2019, 2021]")


SURVEY = """
[fleets.survey]
timing = 0
selectivity = { form = "table", values = 1 }
index = { file = "index.csv", sigma = 0.1, q = { value = 1, deviations = { %s } } }
"""


@pytest.mark.parametrize(
    ("deviations", "mean", "sd"),
    [
        (f"sd = 0.3, {shocks(y2020=2)}", 0, 0.3),
        (f"sd = 0.3, bias_correction = true, {shocks(y2020=2)}", -0.045, 0.3),
        (f"{WALK}, {shocks(y2020=2)}", 0.6, 0.3 * np.sqrt(3)),
        (f"{REVERTING['ar1']}, {shocks(y2020=2)}", 0.48 * 0.6**3, 0.3 * np.sqrt(1 - 0.6**6)),
        (f"sd = {{ blocks = [2001, 2020], value = [0.1, 0.4] }}, {shocks()}", 0, 0.4),
        (f"{WALK}, years = [2019, 2019], fixed = {{ 2019 = 2 }}", 0.6, 0),
        (f"{REVERTING['ar1']}, years = [2019, 2019], fixed = {{ 2019 = 2 }}", 0.6 * 0.6**4, 0),
        ("sd = 0.3, years = [2019, 2019], fixed = { 2019 = 2 }", 0, 0),
    ],
)
def test_deviations_that_reach_the_last_year_are_drawn_again(tmp_path, deviations, mean, sd):
    """In the third year, q is the index over the biomass, which is the same in every future."""
    fit = known_stock(tmp_path, SURVEY % deviations).fit()
    result = yc.project(fit, catch=[100], years=3, futures=20_000)
    [policy] = result.to_dict()["policies"]
    log_q = np.log([q / policy["total_biomass"]["2023"]["median"] for q in policy["index"]["survey"]["2023"].values()])
    assert log_q == pytest.approx(mean + sd * stats.norm.ppf([0.5, 0.05, 0.95]), abs=0.04 * sd + 1e-9)
    assert any("New deviations are drawn each year for survey.index.q" in note for note in result.notes) == (sd > 0)


def test_a_future_m_takes_the_fish_that_it_should(tmp_path):
    fit = known_stock(
        tmp_path, f"M.deviations = {{ sd = 0.3, {shocks()} }}", catch=table({"catch": 0}, year=YEARS)
    ).fit()
    [_, ssb] = projected(fit, "ssb", catch=[0], years=1, futures=20_000)
    recruits = R0 * logistic(3)[0] * WEIGHT[0]
    M = 0.25 * np.exp(0.3 * stats.norm.ppf([0.5, 0.95, 0.05]))
    assert list(ssb.values()) == pytest.approx(recruits + (K - recruits) * np.exp(0.25 - M), rel=0.004)


def test_the_catch_is_as_reported_when_the_reported_share_varies(tmp_path):
    changes = f"fleets.trawl.catch.reported = {{ value = 0.5, deviations = {{ sd = 0.1, {shocks(y2020=1)} }} }}"
    fit = known_stock(tmp_path, changes, catch=table({"catch": CATCH / 4}, year=YEARS)).fit()
    assert values(fit)["msy_reported"] == pytest.approx(at_msy().msy / 2, rel=1e-6)
    [policy] = yc.project(fit, catch=[100], years=1, futures=5000).to_dict()["policies"]
    assert list(policy["catch"]["2021"].values()) == pytest.approx([100] * 3)
    assert policy["removals"]["2021"]["q95"] == pytest.approx(200 * np.exp(0.1645), rel=0.01)


def test_the_closed_loop_meets_new_deviations_and_fewer_futures_are_the_first(tmp_path):
    fit = known_stock(tmp_path, f"M.deviations = {{ sd = 0.3, {shocks()} }}").fit()
    runs = [yc.mse(fit, procedures=["constant,catch=100"], years=4, futures=n, implementation_sd=0) for n in (3, 6)]
    few, more = (next(iter(run.result.pooled.values())).paths.series["ssb"] for run in runs)
    np.testing.assert_allclose(few, more[:, :3])
    assert more[-1].std() > 0.02 * more[-1].mean()


def test_too_many_varying_futures_are_refused(tmp_path):
    fit = known_stock(tmp_path, f"fleets.trawl.selectivity.midpoint.deviations = {{ sd = 0.1, {shocks()} }}").fit()
    with pytest.raises(yc.InputError, match="parameters go on varying"):
        yc.project(fit, catch=[0], years=190, futures=100_000)


def test_a_refit_stops_a_trend_as_the_future_does(tmp_path):
    """With the true model and no noise, the rule asks for FMSY of a stock above 40% of K."""
    changes = """
    recruitment.R0 = { prior = "uniform", scale = "log", lower = 500, upper = 20000, start = 2000 }
    truth.R0 = 2000
    [fleets.survey]
    selectivity = { form = "table", values = 1 }
    index = { file = "index.csv", sigma = 1e-4, q = { value = 1, trend = { rate = 0.03, since = 2001 } } }
    """
    fit = known_stock(tmp_path, changes).simulate(exact=True).fit(starts=1)
    result = yc.mse(fit, procedures=["refit"], years=3, cycle=1, lag=0, implementation_sd=0, futures=2)
    assert result.to_dict()["procedures"][0]["series"]["f_over_f_msy"]["2023"]["median"] == pytest.approx(1, abs=1e-3)


def test_a_refit_repeats_a_last_year_that_is_fixed_by_its_label(tmp_path):
    model = known_stock(tmp_path, 'sexes = 2\nM = { by = ["year", "sex"], value = 0.2, fixed = { "male,2020" = 0.4 } }')
    fixed = lengthened(model._problem.description, 2020, 2022).spec.M.fixed
    assert fixed == {"male,2020": 0.4, "male,year=2021": 0.4, "male,year=2022": 0.4}
