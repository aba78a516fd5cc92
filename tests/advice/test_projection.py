import numpy as np
import pandas as pd
import pytest
from scipy import stats
from stocks import CATCH, YEARS, table

import yearclass as yc
from yearclass.advice import project
from yearclass.model.problem import Problem

TWO_SEXES = """
sexes = 2
M = { by = "sex", value = [0.2, 0.3] }
"""
SECOND_FLEET = """
[fleets.line]
catch = "catch.csv"
selectivity = { form = "logistic", midpoint = 5, width = 1 }
"""
F_BY_SEX = """
[fleets.trawl]
F = { by = "sex", value = [0.1, 0.25] }
catch = { file = "catch.csv", sigma = 0.1 }
"""
AREAS = """
areas = ["north", "south"]
recruitment.split = { by = "area", value = [0.7, 0.3] }
"""
LATE = """
spawning_time = 0.6
recruitment.lag = 3
"""


def catches(years=YEARS, **shares):
    """The small stock's catch, divided by fleet or area."""
    frame = table({}, year=years, **{axis: list(own) for axis, own in shares.items()})
    catch = frame["year"].map(dict(zip(YEARS, CATCH, strict=True)))
    for axis, own in shares.items():
        catch = catch * frame[axis].map(own)
    return frame.assign(catch=catch)


FLEETS, PLACES = {"fleet": {"trawl": 0.7, "line": 0.3}}, {"area": {"north": 0.6, "south": 0.4}}
STOCKS = {
    "plain": ("", {}),
    "two sexes": (TWO_SEXES, {}),
    "two fleets": (SECOND_FLEET, FLEETS),
    "everything": (TWO_SEXES + AREAS + LATE + SECOND_FLEET, FLEETS | PLACES),
}
EQUATIONS = pytest.mark.parametrize("equation", ["pope", "baranov"])


def median(result, quantity, policy=0):
    rows = result.series()
    own = rows[(rows["policy"] == rows["policy"].unique()[policy]) & (rows["quantity"] == quantity)]
    return own.set_index("year")["median"]


def at_mode(fit, name):
    return fit.groups["mode"][name].to_numpy()[0]


@EQUATIONS
@pytest.mark.parametrize(
    ("changes", "shares"),
    [*STOCKS.values(), (TWO_SEXES + F_BY_SEX, {}), ("reference_points.proxy_spr = 45", {})],
    ids=[*STOCKS, "F by sex", "proxy"],
)
def test_fishing_at_fmsy_settles_at_msy(made_up, equation, changes, shares):
    fit = made_up(f'catch_equation = "{equation}"\n{changes}', catch=catches(**shares))
    result = project(fit, years=150, f=["msy"], deterministic=True)
    assert median(result, "f").iloc[-1] == pytest.approx(at_mode(fit, "f_msy"), rel=1e-5)
    np.testing.assert_allclose(median(result, "f_over_f_msy"), 1, rtol=1e-9)
    assert median(result, "catch").iloc[-1] == pytest.approx(at_mode(fit, "msy"), rel=1e-5)
    assert median(result, "ssb").iloc[-1] == pytest.approx(at_mode(fit, "ssb_msy"), rel=1e-5)
    assert result.table().loc[0, ["p_overfishing", "shortfall"]].tolist() == [0, 0]


def test_each_draw_has_its_own_fmsy_and_no_other_f_yields_more(draws):
    result = project(draws, years=100, f=["msy", "0.9msy", "1.1*msy"], deterministic=True)
    msy = np.quantile(draws.groups["posterior"]["msy"], [0.05, 0.5, 0.95])
    last = [policy["catch"]["2120"] for policy in result.to_dict()["policies"]]
    np.testing.assert_allclose([last[0][key] for key in ("q05", "median", "q95")], msy, rtol=1e-6)
    assert last[0]["median"] > max(last[1]["median"], last[2]["median"])
    assert result.table()["p_overfishing"].tolist() == [0, 0, 1]


def test_an_spr_target_gives_that_share_of_unfished_spawning(made_up):
    result = project(made_up("recruitment.h = 1"), years=80, f=["spr45", 0], deterministic=True)
    assert [median(result, "depletion", n).iloc[-1] for n in (0, 1)] == pytest.approx([0.45, 1], rel=1e-6)


@EQUATIONS
@pytest.mark.parametrize(
    ("changes", "shares"),
    [*STOCKS.values(), ('fleets.trawl.catch = { file = "catch.csv", reported = 0.8 }', {})],
    ids=[*STOCKS, "under-reported"],
)
def test_projecting_the_later_catches_repeats_the_model_that_has_them(made_up, equation, changes, shares):
    changes = f'catch_equation = "{equation}"\nrecruitment.deviations.years = [2002, 2013]\n{changes}'
    early, at = YEARS[:13], {"recruitment.deviations_z[2012]": 1.5}
    whole = made_up(changes, at=at, catch=catches(**shares))
    tables = {"index": table({"value": 1000}, year=early), "ages": table({"count": 10}, year=early, age=range(1, 9))}
    part = made_up(changes, at=at, catch=catches(early, **shares), **tables)
    result = project(part, years=7, catch=[CATCH[13:]], deterministic=True)
    for name in ("ssb", "f", "recruits", "total_biomass"):
        np.testing.assert_allclose(median(result, name).loc[:2020], at_mode(whole, name)[13:], rtol=1e-8)
    np.testing.assert_allclose(median(result, "catch"), CATCH[13:], rtol=1e-8)
    index = whole.problem.at(whole.points()[0]).fitted["survey.index"].expected
    np.testing.assert_allclose(median(result, "index_survey"), index[13:], rtol=1e-8)


@pytest.mark.parametrize(
    "index",
    [
        'fleets.survey.index.q = "concentrated"',
        "fleets.survey.index.q = { concentrated = true, blocks = [2001, 2011] }",
        'fleets.survey.index.measure = "numbers"',
        """
        fleets.survey.index = false
        [fleets.trawl]
        index = { file = "index.csv", measure = "catch_per_effort", q = 2, sigma = 0.1 }
        catch = { file = "catch.csv", sigma = 0.1, reported = 0.7 }
        effort = 50
        catchability = 0.1
        biomass_power = -0.4
        """,
    ],
    ids=["concentrated", "blocks", "numbers", "catch per effort"],
)
def test_a_stock_at_rest_keeps_its_last_index_and_catch(made_up, index):
    years = range(1900, 2021)
    changes = f"catch_equation = 'baranov'\nrecruitment.deviations = false\n{index.replace('2001,', '1900,')}"
    fit = made_up(changes, catch=table({"catch": 200}, year=years))
    (fitted,) = (one for name, one in fit.problem.at(fit.points()[0]).fitted.items() if name.endswith("index"))
    policy = project(fit, years=2, f=["last"]).to_dict()["policies"][0]
    (expected,) = policy["index"].values()
    assert expected["2022"]["median"] == pytest.approx(fitted.expected[-1], rel=1e-7)
    assert policy.get("removals", policy["catch"])["2022"]["median"] == pytest.approx(at_mode(fit, "catch")[-1])


@EQUATIONS
def test_a_catch_that_some_draws_cannot_supply(made_up, equation):
    fit = made_up(f'catch_equation = "{equation}"', draws=200)
    result = project(fit, years=40, catch=[100, 1.15 * at_mode(fit, "msy"), 1e25])
    safe, risky, absurd = result.table()["shortfall"]
    assert (safe, absurd) == (0, 1) and 0.1 < risky < 1
    assert result.to_dict()["settings"]["futures"] == 200
    rows = result.series().query("probability != probability")[["median", "q05", "q95"]].to_numpy()
    assert np.isfinite(rows).all() and (rows >= 0).all()
    assert median(result, "catch", 2).max() < 1e5
    assert sum("could not supply" in warning and "futures" in warning for warning in result.warnings) == 2


def test_an_f_in_the_range_of_the_cap_is_a_shortfall(made_up):
    for equation, f in (("pope", 0.97), ("baranov", 3.8)):
        result = project(made_up(f'catch_equation = "{equation}"'), years=2, f=[f], deterministic=True)
        assert result.table().loc[0, "shortfall"] == 1 and median(result, "f").max() < f


def test_results_depend_on_the_seed_but_not_on_chunks_or_other_policies(draws, monkeypatch):
    alone = project(draws, catch=[300]).to_dict()["policies"][0]
    assert project(draws, catch=[300], seed=2).to_dict()["policies"][0] != alone
    longer = project(draws, catch=[300], years=15).to_dict()["policies"][0]
    assert longer["ssb"]["2031"] == alone["ssb"]["2031"]
    monkeypatch.setattr(Problem, "chunks", lambda self, x: (x[n : n + 199] for n in (0, 199)))
    among = project(draws, catch=[0, 300], f=["msy"], rules=["40-10"]).to_dict()["policies"][1]
    pd.testing.assert_frame_equal(pd.json_normalize(among), pd.json_normalize(alone), rtol=1e-12)


STATIONARY = 0.5 * np.sqrt(1 - 0.7 ** np.array([4, 6, 60]))


@pytest.mark.parametrize(
    ("deviations", "options", "means", "sds"),
    [
        ("{ sd = 0.5 }", {}, 0, 0.5),
        ("{ sd = 0.5, bias_correction = true }", {}, -0.125, 0.5),
        ("{ sd = 0.5 }", {"recruitment_sd": 0.2}, 0, 0.2),
        ("false", {"recruitment_sd": 0.4, "recruitment_rho": 0.8}, -0.08, 0.4),
        # The last fitted deviation is that of 2019, from a shock of two SDs.
        ('{ form = "ar1", sd = 0.5, rho = 0.7 }', {}, np.sqrt(1 - 0.49) * 0.7 ** np.array([2, 3, 30]), STATIONARY),
        ('{ form = "random_walk", sd = 0.1 }', {}, 0.2, 0.1 * np.sqrt([2, 3, 30])),
    ],
)
def test_recruitment_carries_on_the_fitted_process(made_up, deviations, options, means, sds):
    at = {} if deviations == "false" else {"recruitment.deviations_z[2019]": 2}
    fit = made_up(f"recruitment.h = 1\nrecruitment.deviations = {deviations}", at=at)
    rows = project(fit, years=28, catch=[0], futures=10_000, **options).series().query("quantity == 'recruits'")
    logs = np.log(rows.set_index("year").loc[[2021, 2022, 2049], ["q05", "median", "q95"]] / at_mode(fit, "R0"))
    np.testing.assert_allclose(logs["median"], means, atol=0.02)
    np.testing.assert_allclose((logs["q95"] - logs["q05"]) / (2 * stats.norm.ppf(0.95)), sds, rtol=0.03)


def test_a_random_walk_in_recruitment_is_warned_of_with_its_spread(made_up):
    fit = made_up('recruitment.h = 1\nrecruitment.deviations = { form = "random_walk", sd = 0.4 }')
    projection = project(fit, years=10, catch=[0], futures=10_000)
    tenth = projection.series().query("quantity == 'recruits' and year == 2029").iloc[0]  # the last shock is of 2019
    assert tenth["q95"] / tenth["median"] == pytest.approx(8.0, rel=0.1)
    assert any("random walk" in warning and "0.12 to 8.01 times" in warning for warning in projection.warnings)
    for options in ({"recruitment_rho": 0.5}, {"deterministic": True}):
        assert "random walk" not in " ".join(project(fit, years=3, catch=[0], **options).warnings)


def test_uniform_deviations_stay_uniform(made_up):
    fit = made_up('recruitment.h = 1\nrecruitment.deviations = { form = "uniform", limit = 0.4, sd = false }')
    rows = project(fit, years=1, catch=[0], futures=10_000, interval=0.998).series().query("quantity == 'recruits'")
    np.testing.assert_allclose(np.log(rows["q99.9"] / at_mode(fit, "R0")), 0.4, atol=0.005)


def test_without_noise_an_unfished_stock_stays_at_k(made_up):
    fit = made_up("recruitment.deviations.bias_correction = true")
    assert median(project(fit, years=150, catch=[0], deterministic=True), "depletion").iloc[-1] == pytest.approx(1)


def test_it_says_what_it_leaves_out(made_up, point, draws):
    assert any("parameter uncertainty" in warning for warning in project(point, years=1).warnings)
    assert project(draws, years=1, catch=[0]).warnings == draws.warnings
    assert any("no fitted SD" in w for w in project(made_up("recruitment.deviations = false"), years=1).warnings)


def test_a_list_goes_year_by_year_and_its_last_value_repeats(point):
    result = project(point, years=4, catch=["100,150", [5, 0, 7]], f=["0.1,msy"])
    assert median(result, "catch").tolist() == pytest.approx([100, 150, 150, 150])
    assert median(result, "catch", 1).tolist() == pytest.approx([5, 0, 7, 7])
    assert median(result, "f", 2).tolist() == pytest.approx([0.1, *[at_mode(point, "f_msy")] * 3])


def test_a_hockey_stick_follows_its_line(point):
    rules = ["80-30,f=0.3", "80-30,f=0.3,on=catch", "100-95"]
    result = project(point, years=8, f=[0.3], rules=rules, deterministic=True)
    depletion = median(result, "depletion", 1).iloc[:-1]
    assert depletion.between(0.3, 0.8).all()
    np.testing.assert_allclose(median(result, "f", 1), np.interp(depletion, [0.3, 0.8], [0, 0.3]))
    # Under Pope, catch is in proportion to F: here, to the share of the catch that the stock would give at 80% of K.
    line = np.interp(depletion[2021], [0.3, 0.8], [0, median(result, "catch")[2021] * 0.8 / depletion[2021]])
    assert median(result, "catch", 2)[2021] == pytest.approx(line)
    assert median(result, "catch", 3)[2021] == 0


@EQUATIONS
def test_limits_on_the_yearly_change(made_up, equation):
    fit = made_up(f'catch_equation = "{equation}"\n{TWO_SEXES}{SECOND_FLEET}', catch=catches(**FLEETS))
    rules = ["40-10,up=10%", "100-99,down=0.25", "40-10,f=0.05,change=1", "40-10,f=0.05"]
    result = project(fit, years=3, rules=rules, deterministic=True)
    np.testing.assert_allclose(median(result, "catch"), CATCH[-1] * 1.1 ** np.arange(1, 4))
    np.testing.assert_allclose(median(result, "catch", 1), CATCH[-1] * 0.75 ** np.arange(1, 4))
    np.testing.assert_allclose(median(result, "ssb", 2), median(result, "ssb", 3))


def test_a_closed_fishery_can_reopen_under_a_limit(made_up):
    fit = made_up(catch=table({"catch": [*CATCH[:-1], 0]}, year=YEARS))
    assert median(project(fit, years=1, rules=["40-10,change=10%"]), "catch")[2021] > 100


def test_the_probabilities_agree_with_the_quantiles(draws):
    asked = {"catch": [200], "by": 2025}
    depletion = project(draws, **asked).to_dict()["policies"][0]["depletion"]
    limit, target = depletion["2031"]["q05"], depletion["2025"]["median"]
    row = project(draws, **asked, limit=limit, target=target).table().loc[0]
    assert (row["p_below_limit_final"], row["p_rebuilt"]) == (0.05, 0.5)
    assert row["p_below_limit"] > 0.05


@pytest.mark.parametrize(
    ("kind", "column"),
    [("limit", "p_below_limit"), ("final", "p_below_limit_final"), ("overfishing", "p_overfishing"), ("rebuild", "")],
)
def test_the_largest_catch_is_just_within_its_risk(draws, kind, column):
    (found,) = project(draws, risks=[f"{kind}=0.1"], limit=0.3).to_dict()["largest_catches"]
    rows = project(draws, catch=[found["catch"], found["catch"] * 1.001], limit=0.3).table()
    within, beyond = rows[column] if column else (1 - rows["p_rebuilt"]).round(9)
    assert found["probability"] == within <= 0.1 < beyond


def test_a_risk_that_no_catch_can_meet(draws):
    result = project(draws, years=2, risks=[0.01], limit=0.99)
    assert result.to_dict()["largest_catches"][0]["catch"] is None
    assert any("even with none" in warning for warning in result.warnings)
    assert result.table().empty and result.series().empty and result.figure()._repr_png_()


def test_carpenter_gives_the_depletions_of_the_independent_refit(carpenter_mode):
    modes = [yc.load("carpenter", name).fit(starts=3) for name in ("SC1a", "SC3d")] + [carpenter_mode]
    found = [median(project(mode, years=20, catch=[0], deterministic=True), "depletion")[2030] for mode in modes]
    assert found == pytest.approx([0.221, 0.925, 0.773], abs=0.002)


@pytest.mark.parametrize("name", ["wreckfish", "carpenter", "rock_lobster", "squat_lobster", "nrc"])
def test_every_bundled_stock_projects(made_up, name):
    result = project(made_up(model=name, draws=5), years=3)
    assert len(result.table()) == 5 and np.isfinite(result.table().drop(columns="policy").to_numpy(float)).all()
    assert median(result, "ssb").iloc[-1] > median(result, "ssb", 3).iloc[-1]


@pytest.mark.parametrize(
    ("catch", "warns"), [("1,500", True), ("12,500", True), ("1,250,500", True), ("100,150", False)]
)
def test_a_catch_that_looks_like_thousands_is_queried(point, catch, warns):
    warnings = project(point, years=3, catch=catch, deterministic=True).warnings
    assert any("leave out the comma" in warning for warning in warnings) == warns


@pytest.mark.parametrize("name", ["seed", "years"])
def test_none_for_a_number_is_refused(point, name):
    for function in (project, yc.mse):
        with pytest.raises(yc.InputError, match=f"{name} is None"):
            function(point, **{name: None})
