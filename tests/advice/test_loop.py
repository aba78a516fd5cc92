import gc

import numpy as np
import pandas as pd
import pytest
from stocks import CATCH, YEARS, small_stock, table

import yearclass as yc
from yearclass.advice import mse, project
from yearclass.closed_loop import measures, refit
from yearclass.model.build import build
from yearclass.projection.policies import HockeyStick


def watched(fit, catch=300.0, **options):
    """What a procedure was shown at each call, and the result."""
    shown = []
    result = mse(fit, procedures=[lambda data: shown.append(data) or catch], **options)
    return shown, result


def reachable(start):
    """The data that an object leads to, without passing through code."""
    found, waiting = {}, [start]
    while waiting:
        item = waiting.pop()
        if id(item) not in found and not callable(item) and type(item).__name__ != "module":
            found[id(item)] = item
            waiting += [*gc.get_referents(item), *([item.base] if isinstance(item, np.ndarray) else [])]
    return list(found.values())


@pytest.mark.parametrize(("cycle", "lag"), [(1, 0), (2, 1), (3, 4)])
def test_a_procedure_sees_only_the_data_of_its_time(draws, cycle, lag):
    shown, _ = watched(draws, years=9, futures=2, cycle=cycle, lag=lag)
    assert [data.year for data in shown[::2]] == list(range(2021, 2030, cycle))
    for data in shown[::2]:
        last = max(data.year - 1 - lag, 2020)
        assert data.last_year == data.catch.index[-1] == data.index.index[-1] == last
        assert {frame["year"].max() for frame in data.files.values()} == {last}
        assert data.advice.to_dict() == dict.fromkeys(range(2021, data.year), 300)
        np.testing.assert_array_equal(data.catch.loc[:2020], CATCH)


def test_nothing_that_a_procedure_is_given_leads_to_the_truth(draws):
    shown, _ = watched(draws, years=9, futures=37)
    held = reachable(shown[40])
    ours = {type(item).__name__ for item in held if type(item).__module__.startswith("yearclass")}
    assert ours == {"Observations", "Archive", "NewData", "Series", "Table", "TableKey"}
    assert not [item for item in held if isinstance(item, np.ndarray) and 37 in item.shape]


def test_the_first_catch_is_the_same_whatever_the_truth(draws):
    rows = mse(draws, years=6, futures=20).series().query("quantity == 'advice' and procedure != 'constant'")
    assert (rows["q05"] == rows["q95"]).tolist() == ([True] * 3 + [False] * 3) * 2


def test_data_scatter_about_the_truth_as_the_model_says(made_up):
    changes = """
    recruitment.deviations = false
    fleets.survey.index = { file = "index.csv", sigma = false, additional_sigma = 0.3, q = "concentrated" }
    """
    cvs = [*[0.1] * 15, 0.4, 0.4, 0.4, 0.4, 2]
    fit = made_up(changes, index=table({"value": 1000, "cv": cvs}, year=YEARS))
    shown, _ = watched(fit, years=2, futures=1500, cycle=1, lag=0, implementation_sd=0)
    expected = project(fit, years=1, catch=[300]).table().loc[0, "index_survey_2021"]
    errors = np.log([data.index.loc[2021, "survey"] / expected for data in shown[1500:]])
    assert (errors.mean(), errors.std()) == pytest.approx((0, 0.5), abs=0.035)
    ages = np.array([data._new.observed["trawl.ages"][0] for data in shown[1500:]])
    longer = {"catch": table({"catch": [*CATCH, 300]}, year=range(2001, 2022))}
    longer = made_up("recruitment.deviations = false", ages=table({"count": 1}, year=[2021], age=range(1, 9)), **longer)
    shares = longer.problem.at(longer.points()[0]).fitted["trawl.ages"].expected[0]
    np.testing.assert_allclose(ages.mean(axis=0) / 80, shares, atol=0.005)
    np.testing.assert_allclose(ages.var(axis=0), 80 * shares * (1 - shares), rtol=0.2)
    np.testing.assert_allclose(shown[-1].files["ages.csv"].iloc[-1, -8:], ages[-1])


def test_a_series_that_has_stopped_gives_no_new_data(made_up):
    fit = made_up(index=table({"value": 1000}, year=YEARS[:10]))
    shown, result = watched(fit, years=6, futures=2)
    assert shown[-1].index["survey"].last_valid_index() == 2010
    assert any("stopped: survey index" in note for note in result.notes)
    with pytest.raises(yc.InputError, match="needs an index"):
        mse(fit, procedures=["slope"])


def test_the_catch_is_taken_with_an_unbiased_error_and_reported_as_taken(point):
    shown, result = watched(point, 100.0, years=4, futures=2000, implementation_sd=0.3)
    catch = np.array([data.catch[2021] for data in shown[2000:]])
    assert (catch.mean(), np.log(catch).std()) == pytest.approx((100, 0.3), rel=0.04)
    assert result.to_dict()["procedures"][0]["series"]["catch"]["2021"]["median"] == pytest.approx(np.median(catch))


def test_without_errors_a_constant_catch_is_its_projection(made_up):
    fit = made_up("recruitment.deviations = false", draws=50)
    row = (
        mse(fit, procedures=["constant,catch=480"], years=20, futures=50, implementation_sd=0, limit=0.4).table().loc[0]
    )
    expected = project(fit, catch=[480], years=20, limit=0.4).table().loc[0]
    assert 0 < row["p_below_limit"] == expected["p_below_limit"] < 1
    assert row["final_depletion"] == pytest.approx(expected["depletion_2041"])
    assert row["final_depletion_low"] == pytest.approx(expected["depletion_2041_q05"])


def test_yield_and_its_variation(point):
    swings = {"swings": lambda data: 100 + 100 * (data.year % 2)}
    row = mse(point, procedures=swings, years=6, futures=2, cycle=1, implementation_sd=0).table().loc[0]
    assert (row["procedure"], row["mean_catch"], row["catch_variation"]) == (
        "swings",
        *map(pytest.approx, (150, 2 / 3)),
    )


def test_procedures_meet_the_same_futures_and_fewer_are_the_first(draws):
    few, many = (watched(draws, years=4, futures=count)[0][count:] for count in (3, 8))
    for one, other in zip(few, many, strict=False):
        for name, frame in one.files.items():
            pd.testing.assert_frame_equal(frame, other.files[name])
    rows = mse(draws, procedures=["slope", "target", "slope"], years=6, futures=10).table().set_index("procedure")
    assert rows.loc["slope"].equals(rows.loc["slope (2)"])


def test_the_index_rules_follow_their_formulas(made_up):
    index = 1000 * np.exp(-0.1 * np.arange(20))
    rules = ["target,catch=400,target=0.5,floor=0.1,window=3", "slope,catch=400,gain=2", "slope,catch=400,change=15%"]
    fit = made_up(index=table({"value": index}, year=YEARS))
    rows = mse(fit, procedures=[*rules, "target,target=9"], years=1, futures=2).series().query("quantity == 'advice'")
    target = np.interp(index[-3:].mean() / index.mean(), [0.05, 0.5, 0.95], [0, 400, 800])
    assert rows["median"].tolist() == pytest.approx([target, 400 * (1 - 2 * 0.1), 1.15 * CATCH[-1], 0])


def test_feedback_lowers_the_risk_of_too_large_a_catch(draws):
    constant, target = mse(draws, procedures=["constant,catch=600", "target,catch=600"], futures=60).table().iloc
    assert constant["p_below_limit_final"] > 0.5 > 0.1 > target["p_below_limit_final"]


def test_several_fits_share_the_futures(made_up, draws):
    poor = made_up('name = "poor"\nrecruitment.h = 0.4', draws=20)
    result = mse([draws, poor], procedures=["constant"], futures=41, years=10)
    apart, (together,) = result.table(by_fit=True), result.table().iloc
    assert apart["futures"].tolist() == [21, 20] and apart["final_depletion"].is_monotonic_decreasing
    assert together["mean_catch"] == pytest.approx(np.average(apart["mean_catch"], weights=[21, 20]))
    with pytest.raises(yc.InputError, match="end in one year"):
        mse([draws, made_up(catch=table({"catch": 100}, year=range(2001, 2025)))])


@pytest.mark.parametrize(
    "estimate",
    [measures.mean, lambda x: measures.share(x < 0.5), lambda x: measures.quantile(x, 0.05)],
    ids=["mean", "share", "quantile"],
)
def test_monte_carlo_errors_match_the_scatter_of_repeats(estimate):
    values, errors = np.array([estimate(x) for x in np.random.default_rng(1).lognormal(size=(600, 500))]).T
    assert errors.mean() == pytest.approx(values.std(), rel=0.1)


@pytest.fixture(scope="module")
def well_known(tmp_path_factory):
    """A mode from data with little noise."""
    changes = """
    fleets.survey.index.sigma = 0.005
    fleets.trawl.ages.sample_size = 100_000
    recruitment.deviations.years = [2002, 2020]
    """
    return yc.load(small_stock(tmp_path_factory.mktemp("known"), changes)).simulate(seed=1).fit(starts=2)


def test_with_good_data_refitting_sets_the_catch_that_the_true_stock_would(well_known):
    options = {"years": 4, "futures": 8, "refit_futures": 4, "implementation_sd": 0, "lag": 0}
    result = mse(well_known, procedures=["refit,f=0.15,rule=20-10"], **options)
    assert result.table().loc[0, ["futures", "decisions", "failures"]].tolist() == [4, 8, 0]
    series = result.to_dict()["procedures"][0]["series"]
    assert series["advice"]["2024"]["q95"] > 1.05 * series["advice"]["2024"]["q05"]
    for year in ("2021", "2024"):
        ratio = 0.15 / float(well_known.groups["mode"]["f_msy"][0])
        assert list(series["f_over_f_msy"][year].values()) == pytest.approx([ratio] * 3, rel=0.03)


def test_refitting_projects_through_the_years_of_the_lag(well_known):
    options = {"years": 3, "futures": 2, "implementation_sd": 0, "cycle": 1, "lag": 2}
    rows = mse(well_known, procedures=["refit"], **options).series().query("quantity == 'advice'")
    expected = project(well_known, years=3, rules=["40-10"], deterministic=True).series().query("quantity == 'catch'")
    np.testing.assert_allclose(rows["median"], expected["median"], rtol=1e-4)


def test_a_failed_refit_is_counted_and_keeps_the_catch(point, made_up, monkeypatch):
    failed = made_up(converged=False)
    monkeypatch.setattr(refit, "find_mode", lambda *arguments, **options: failed)
    result = mse(point, procedures=["refit"], years=4, futures=2, implementation_sd=0)
    assert result.table().loc[0, ["failures", "mean_catch"]].tolist() == pytest.approx([4, CATCH[-1]])
    assert any("4 of 4 decisions" in warning for warning in result.warnings)


@pytest.mark.parametrize("name", ["wreckfish", "carpenter", "rock_lobster", "squat_lobster"])
def test_a_longer_model_keeps_the_old_data_and_gains_the_new(made_up, name):
    fit = made_up(model=name)
    data, old = watched(fit, 10.0, years=4, futures=2)[0][-1], fit.problem
    new = refit.Refit(fit, HockeyStick.parse("40-10")).problem(data)
    assert new.last_year == old.last_year + 2 and set(old.space.names) <= set(new.space.names)
    for key, source in new.sources.items():
        is_old = (source.rows["year"] <= old.last_year).to_numpy()
        assert set(source.rows["year"][~is_old]) == {old.last_year + 1, old.last_year + 2}
        for part, values in old.sources[key].data.items():
            np.testing.assert_allclose(source.data[part][is_old], values)
    if deviations := old.spec.recruitment.deviations:
        assert new.spec.recruitment.deviations.years[1] == deviations.years[1] + 2


def test_values_by_year_go_on_as_in_the_last(made_up):
    changes = f"""
    M = {{ by = "year", value = {np.linspace(0.2, 0.3, 20).tolist()} }}
    weight.values = {{ file = "weights.csv" }}
    """
    weights = table({}, year=YEARS, age=range(1, 9)).eval("weight = age * (year - 1990) / 100")
    fit = made_up(changes, weights=weights)
    new = refit.Refit(fit, HockeyStick.parse("40-10")).problem(watched(fit, years=4, futures=2)[0][-1])
    stock = build(new.description).at(new.space.start).history.stock
    assert stock.conditions.M.ravel()[-4:] == pytest.approx([0.2 + 0.1 * 18 / 19, 0.3, 0.3, 0.3])
    assert stock.weight[-4:, 0, 0, 0, 0] == pytest.approx([0.29, 0.3, 0.3, 0.3])


def test_an_effort_driven_fleet_can_be_the_truth_but_cannot_be_refitted(made_up):
    fit = made_up(model="nrc")
    assert (mse(fit, years=6, futures=3).table()["mean_catch"] > 0).all()
    with pytest.raises(yc.InputError, match="effort"):
        mse(fit, procedures=["refit"])


def test_fits_can_be_labelled_and_a_proxy_for_fmsy_is_named(made_up, point):
    fits = {"base": point, "proxy": made_up("reference_points.proxy_spr = 45")}
    result = mse(fits, procedures="constant", years=2, futures=4)
    assert result.table(by_fit=True)["fit"].tolist() == ["base", "proxy"]
    assert [note.partition(":")[0] for note in result.notes if "F45% stands in" in note] == ['"proxy"']


def test_a_joint_sample_that_held_one_sex_is_repeated_with_both(made_up):
    ages = table({"count": 10, "n": 40}, year=[2015, 2020], sex=["female", "male"], age=range(1, 9))
    ages = ages[(ages["year"] == 2015) | (ages["sex"] == "female")]
    fit = made_up('sexes = 2\nfleets.trawl.ages = { sexes = "joint", sample_size = false }', ages=ages)
    new = refit.Refit(fit, HockeyStick.parse("40-10")).problem(watched(fit, years=4, futures=2)[0][-1])
    source = new.sources["trawl.ages"]
    assert source.data["size"] == pytest.approx([80, 40, 40, 40])
    assert (source.observed[:, 8:].sum(axis=1) > 0).tolist() == [True, False, True, True]


def test_new_samples_are_refitted_with_the_size_that_they_were_drawn_with(made_up):
    ages = table({"count": 10}, year=[2005, 2017], age=range(1, 9))
    sizes = table({"n": [10, 20, 500]}, year=[2005, 2017, 2020])  # the last goes with no sample
    fit = made_up('fleets.trawl.ages = { sample_size = false, sample_sizes = "sizes.csv" }', ages=ages, sizes=sizes)
    new = refit.Refit(fit, HockeyStick.parse("40-10")).problem(watched(fit, years=4, futures=2)[0][-1])
    source = new.sources["trawl.ages"]
    assert source.data["size"].tolist() == [10, 20, 20, 20]
    np.testing.assert_allclose(source.observed[2:] * 20, np.round(source.observed[2:] * 20), atol=1e-9)


def test_a_table_that_two_fleets_share_gains_its_fleet_column_last(made_up):
    fit = made_up('fleets.trawl.index = { file = "index.csv", sigma = 0.2 }')
    assert list(watched(fit, years=4, futures=2)[0][-1].files["index.csv"]) == ["year", "value", "fleet"]
