"""Model files with seasons and movement, against loops written by hand and against simpler models."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from stocks import CATCH, YEARS, small_stock, table

import yearclass as yc

WEIGHT = np.array([0.1, 0.3, 0.6, 0.9, 1.2, 1.5, 1.7, 2.0])
AGES, LENGTHS = np.arange(1, 9), np.array([2, 6, 4]) / 12
SHARES = np.array([0.3, 0, 0.7])  # of the catch, by season
PLAIN = """
catch_equation = "baranov"
recruitment.K = 4000
recruitment.deviations = false
fleets.trawl.selectivity.midpoint = 3
fleets.survey.index.q = { prior = "lognormal", median = 0.5, sd = 1 }
truth = false
"""
MIGRATING = """
seasons = [2, 6, 4]
areas = ["coast", "sea"]
spawning_time = 0.3
M = { by = "season", value = [0.4, 0.2, 0.25] }
recruitment.split = { by = "area", value = [0.9, 0.1] }
fleets.trawl.area = "sea"
fleets.survey.timing = false
movement.out = { origin = "coast", destination = "sea", seasons = [1, 3], share = 0.1, share_old = 0.5, ages = [2, 6] }
movement.back = { origin = "sea", destination = "coast", seasons = [2], log_odds = -2, first_age = 3 }
"""
SETTLEMENTS = {
    "a year on, in a season": "recruitment.settlement_time = 0.5",
    "in the same year": "recruitment = { lag = 0, settlement_time = 0.75 }",
    "in the next year": "recruitment = { lag = 0, settlement_time = 1.0 }",
}


def logistic(midpoint, width):
    return 1 / (1 + 19 ** (-(AGES - midpoint) / width))


def migrating(folder, *changes, **tables):
    catch = table({"catch": np.outer(0.6 * CATCH, SHARES).ravel()}, year=YEARS, season=[1, 2, 3])
    return yc.load(small_stock(folder, PLAIN, MIGRATING, *changes, **{"catch": catch} | tables))


def at_start(model):
    return model._problem.at(model._problem.space.start)


class ByHand:
    """Numbers by area and age. Recruits settle in the last season of the year in which they are spawned."""

    M, selectivity, fecundity = (0.4, 0.2, 0.25), logistic(3, 1.5), logistic(3, 1.5) * WEIGHT * (AGES > 1)

    def __init__(self):
        self.numbers, self.seasons = np.zeros((2, 8)), []
        for _ in range(300):
            ssb = self.year(0, lambda ssb: 1.0)
        self.R0 = 4000 / ssb
        self.numbers, self.seasons = self.numbers * self.R0, []
        self.ssb = [self.year(0.6 * catch, self.beverton_holt) for catch in CATCH]

    def beverton_holt(self, ssb):
        return self.R0 * 3 * ssb / (0.25 * 4000 + 2.75 * ssb)

    def year(self, catch, recruits_of):
        ssb = None
        for season, length in enumerate(LENGTHS):
            if season == 2:  # they settle a month after it opens
                self.numbers[:, 0] = np.array([0.9, 0.1]) * recruits_of(ssb) * np.exp(self.M[2] / 12)
            F = self.solved_f(season, catch * SHARES[season])
            Z = self.M[season] + np.outer([0, F], self.selectivity)
            self.seasons.append((self.numbers.copy(), Z, F))
            if season == 1:
                ssb = (self.numbers * np.exp(-Z * (0.3 - 2 / 12)) * self.fecundity).sum()
            self.numbers = self.numbers * np.exp(-Z * length)
            if season == 1:
                moving = -self.numbers[1] * (AGES >= 3) / (1 + np.exp(2))
            else:
                moving = self.numbers[0] * np.interp(AGES, [2, 6], [0.1, 0.5])
            self.numbers += [-moving, moving]
        self.numbers = np.column_stack([[0, 0], self.numbers[:, :6], self.numbers[:, 6:].sum(axis=1)])
        return ssb

    def solved_f(self, season, catch):
        def taken(F):
            Z = self.M[season] + F * self.selectivity
            return (self.numbers[1] * F * self.selectivity * WEIGHT * -np.expm1(-Z * LENGTHS[season]) / Z).sum()

        return brentq(lambda F: taken(F) - catch, 0, 20, xtol=1e-13) if catch else 0.0

    def fish_years(self, year, season):
        numbers, Z, _ = self.seasons[3 * (year - 2001) + season]
        return numbers * -np.expm1(-Z * LENGTHS[season]) / Z

    def caught(self, year, season):
        return self.fish_years(year, season)[1] * self.seasons[3 * (year - 2001) + season][2] * self.selectivity

    def at_month(self, year, month):
        time = (month - 1) / 12
        season = np.searchsorted(np.cumsum(LENGTHS), time, side="right")
        numbers, Z, _ = self.seasons[3 * (year - 2001) + season]
        return numbers * np.exp(-Z * (time - LENGTHS[:season].sum())) * ((AGES > 1) | (time >= 0.75))


@pytest.fixture(scope="module")
def by_hand():
    return ByHand()


def test_the_history_and_the_data_of_each_month_are_those_of_a_plain_loop(by_hand, tmp_path):
    index = table({"value": 1.0}, year=[2003, 2015], area=["coast", "sea"], month=[1, 4.5, 9.5, 10, 12])
    ages = table({"count": 10}, year=[2015], season=["all", 1, 3], age=AGES)
    found = at_start(migrating(tmp_path, SETTLEMENTS["in the same year"], index=index, ages=ages))
    assert found.history.stock.outcome.ssb.ravel() == pytest.approx(by_hand.ssb, rel=1e-8)
    per_fish = 0.5 * logistic(1.5, 1) * WEIGHT
    expected = [by_hand.at_month(row.year, row.month)[int(row.area == "sea")] @ per_fish for row in index.itertuples()]
    assert found.fitted["survey.index"].expected == pytest.approx(expected, rel=1e-8)
    first, last = by_hand.caught(2015, 0), by_hand.caught(2015, 2)
    caught = np.array([first + last, first, last])
    np.testing.assert_allclose(found.fitted["trawl.ages"].expected, caught / caught.sum(axis=1)[:, None], atol=1e-9)


@pytest.mark.parametrize("cumulative", [False, True])
def test_an_index_over_a_season_or_a_year_follows_the_mean_abundance(by_hand, tmp_path, cumulative):
    index = table({"value": 1.0}, year=[2010], season=["all", 2, 3])
    change = f"fleets.survey.index.cumulative = {str(cumulative).lower()}"
    found = at_start(migrating(tmp_path, SETTLEMENTS["in the same year"], change, index=index))
    totals = [(by_hand.fish_years(2010, season) * 0.5 * logistic(1.5, 1) * WEIGHT).sum() for season in range(3)]
    expected = np.array([sum(totals), *totals[1:]]) / (1 if cumulative else [1, *LENGTHS[1:]])
    assert found.fitted["survey.index"].expected == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("mean", ["arithmetic", "by_abundance"])
def test_a_pooled_sample_is_the_weighted_mean_of_its_periods(by_hand, tmp_path, mean):
    ages = table({"count": 10}, year=[2010, 2015], season=[3], age=AGES)
    ages["pool"] = np.where(ages["year"] == 2010, "winter", "")
    pools = pd.DataFrame({"pool": "winter", "year": [2010, 2011], "season": [3, 1], "weight": [3, 1]})
    change = f'fleets.trawl.ages.pools = {{ file = "pools.csv", mean = "{mean}" }}'
    model = migrating(tmp_path, SETTLEMENTS["in the same year"], change, "truth.q = 0.5", ages=ages, pools=pools)
    parts = [by_hand.fish_years(*when)[1] * by_hand.selectivity for when in ((2010, 2), (2011, 0))]
    pooled = np.average([part / (part.sum() if mean == "arithmetic" else 1) for part in parts], 0, [3, 1])
    alone = by_hand.caught(2015, 2)
    expected = [pooled / pooled.sum(), alone / alone.sum()]
    np.testing.assert_allclose(at_start(model).fitted["trawl.ages"].expected, expected, atol=1e-9)
    kept = [model._problem.peeled(year).weights("trawl.ages").tolist() for year in (2010, 2011)]
    assert kept == [[0, 0], [1, 0]]
    model.simulate(seed=1).save(tmp_path / "again")
    assert yc.load(tmp_path / "again")._problem.sources["trawl.ages"].last_years.tolist() == [2011, 2015]


@pytest.mark.parametrize(("mean", "expected"), [("arithmetic", np.mean), ("geometric", lambda x: np.prod(x) ** 0.5)])
def test_a_pooled_index_takes_the_mean_that_is_asked_for(tmp_path, mean, expected):
    index = table({"value": 1.0, "pool": ["", "a", ""]}, year=[2002, 2005, 2012])
    pools = pd.DataFrame({"pool": "a", "year": [2002, 2012]})
    change = f'fleets.survey.index.pools = {{ file = "pools.csv", mean = "{mean}" }}'
    model = yc.load(small_stock(tmp_path, PLAIN, change, index=index, pools=pools))
    early, pooled, late = at_start(model).fitted["survey.index"].expected
    assert pooled == pytest.approx(expected([early, late])) and early > 1.5 * late


def test_four_equal_seasons_with_one_f_are_the_annual_model(tmp_path):
    own = f"""
    spawning_time = 0.6
    initial.F = 0.05
    fleets.trawl.F = {{ by = "year", value = {(CATCH / 3000).tolist()} }}
    fleets.trawl.catch = {{ file = "catch.csv", sigma = 0.1 }}
    """
    annual, seasonal = (
        yc.load(small_stock(tmp_path / name, PLAIN, own, seasons)).evaluate().to_dict()
        for name, seasons in (("annual", ""), ("seasonal", "seasons = [3, 3, 3, 3]"))
    )
    assert seasonal["objective"] == pytest.approx(annual["objective"], rel=1e-9)
    for name, series in annual["series"].items():
        assert seasonal["series"][name] == pytest.approx(series, rel=1e-9), name
    for name, quantity in annual["quantities"].items():
        assert seasonal["quantities"][name]["value"] == pytest.approx(quantity["value"], rel=1e-6), name


@pytest.mark.parametrize("after_ageing", ["false", "true"])
def test_movement_conserves_fish(tmp_path, after_ageing):
    no_catch = table({"catch": 0}, year=YEARS, season=[1])
    own = f"moves_after_ageing = {after_ageing}\ninitial.numbers = 500\nfleets.trawl.ages = false"
    moving, staying = (
        at_start(migrating(tmp_path / name, own, change, catch=no_catch)).history.stock.numbers
        for name, change in (("moving", ""), ("staying", "movement = false"))
    )
    np.testing.assert_allclose(moving.sum(axis=2), staying.sum(axis=2), rtol=1e-12)
    assert not np.allclose(moving, staying, rtol=0.1)


def test_fast_mixing_approaches_one_area(tmp_path):
    """One area has all the fishing. Each season ends with half of the fish in each."""

    def ssb_and_msy(name, *changes):
        found = yc.load(small_stock(tmp_path / name, PLAIN, *changes)).evaluate().to_dict()
        return np.array([found["quantities"]["ssb_last"]["value"], found["quantities"]["msy"]["value"]])

    def gap(seasons, share):
        calendar = f"seasons = {[12 / seasons] * seasons}"
        mixing = f"""
        areas = ["a", "b"]
        recruitment.split = {{ by = "area", value = [1, 1] }}
        fleets.trawl.area = "a"
        movement.out = {{ origin = "a", destination = "b", share = {share} }}
        movement.back = {{ origin = "b", destination = "a", share = {share} }}
        """
        one_area = ssb_and_msy(f"one {seasons}", calendar)
        return np.abs(ssb_and_msy(f"two {seasons} {share}", calendar, mixing) / one_area - 1).max()

    slow, monthly, twice_a_month = gap(1, 0.05), gap(12, 0.5), gap(24, 0.5)
    assert slow > 0.05 and monthly < 0.005
    assert twice_a_month / monthly == pytest.approx(0.5, abs=0.1)  # in proportion to the time between mixings


@pytest.mark.parametrize("equation", ["baranov", "pope"])
@pytest.mark.parametrize("settlement", SETTLEMENTS)
def test_every_equilibrium_is_the_end_of_a_long_projection(tmp_path, settlement, equation):
    own = f'catch_equation = "{equation}"\nmoves_after_ageing = {str(equation == "pope").lower()}'
    fit = migrating(tmp_path, SETTLEMENTS[settlement], own).evaluate()
    known = fit.summary()["value"]
    policies = yc.project(fit, years=200, catch=[0], f=["msy", "spr40"], deterministic=True).to_dict()["policies"]
    unfished, at_msy, at_spr = ({key: own[key]["2220"]["median"] for key in ("ssb", "catch")} for own in policies)
    assert unfished["ssb"] == pytest.approx(4000, rel=1e-6)
    assert [at_msy["ssb"], at_msy["catch"]] == pytest.approx([known["ssb_msy"], known["msy"]], rel=1e-6)
    assert at_spr["ssb"] == pytest.approx(4000 * (3 * 0.4 - 0.25) / 2.75, rel=1e-6)


@pytest.mark.parametrize("settlement", SETTLEMENTS)
def test_a_starting_equilibrium_stays_put_under_its_own_f(tmp_path, settlement):
    own = """
    fleets.trawl.initial_F = { by = "season", value = [0.5, 0, 0.3] }
    fleets.trawl.F = { by = "season", value = [0.5, 0, 0.3] }
    fleets.trawl.catch = { file = "catch.csv", sigma = 0.1 }
    """
    stock = at_start(migrating(tmp_path / "F", SETTLEMENTS[settlement], own)).history.stock
    np.testing.assert_allclose(stock.numbers[-1], stock.numbers[0], rtol=1e-10)
    assert stock.outcome.ssb[0].item() < 0.8 * 4000


def test_a_starting_depletion_is_reached_with_the_first_catchs_seasons(tmp_path):
    """The catch of that equilibrium then keeps the stock where it is."""
    own = "fleets.trawl.F = { by = 'season', value = [%r, 0, %r] }\nfleets.trawl.catch.sigma = 0.1"

    def ssb(F, start=""):
        change = own % (float(F * 0.3 / LENGTHS[0]), float(F * 0.7 / LENGTHS[2]))
        return at_start(migrating(tmp_path, change, start)).history.stock

    F = brentq(lambda F: ssb(F, "initial.first_year_F = true").outcome.ssb[0].item() - 2400, 0.01, 1, xtol=1e-9)
    assert ssb(F, "initial.depletion = 0.6").outcome.ssb.ravel() == pytest.approx(2400, rel=1e-6)


@pytest.mark.parametrize(("shares", "expected"), [({}, SHARES), ({"season:1": 0.5}, [0.5, 0, 0.5])])
def test_a_catch_policy_keeps_the_pattern_of_the_seasons(tmp_path, shares, expected):
    """A longer history with those catches has the same stock."""
    model = migrating(tmp_path / "now")
    policy = yc.project(model.evaluate(), years=3, catch=[200], shares=shares).to_dict()["policies"][0]
    past = np.outer(0.6 * CATCH, SHARES)
    catch = np.vstack([past, np.outer([200] * 3, expected)]).ravel()
    longer = migrating(tmp_path / "later", catch=table({"catch": catch}, year=range(2001, 2024), season=[1, 2, 3]))
    assert policy["ssb"]["2023"]["median"] == pytest.approx(
        longer.evaluate().to_dict()["series"]["ssb"]["2023"], rel=1e-8
    )


def test_a_regime_scales_the_recruits_and_the_flat_top_caps_them(tmp_path):
    own = """
    recruitment.form = "flat_top"
    recruitment.regime = { value = 1, periods = { 2003 = { value = 3, until = 2010 } } }
    initial.recruitment = 1.2
    initial.recruitment_penalty = 2
    recruitment.deviations = { sd = 0.5, years = [2020, 2020] }
    fitting.log_sd_terms = false
    """
    found = yc.load(small_stock(tmp_path, PLAIN, own, catch=table({"catch": 1.0}, year=YEARS))).evaluate().to_dict()
    R0, recruits = found["quantities"]["R0"]["value"], found["series"]["recruits"]
    assert found["series"]["ssb"]["2002"] > 4000 and found["quantities"]["K"]["value"] == 4000
    assert [recruits[str(year)] / R0 for year in (2002, 2003, 2010, 2011)] == pytest.approx([1, 3, 3, 1])
    assert found["objective"]["recruitment"] == pytest.approx(2 * (np.log(1.2) * (1 / 0.25 - 0.5) / 0.5) ** 2 / 2)


def test_a_fleets_own_limit_on_f_leaves_a_shortfall_and_no_phantom_catch(tmp_path):
    stock = at_start(migrating(tmp_path, "catch_limit.each_fleet = 0.3")).history.stock
    rates = stock.fishing("trawl")[:, :, :, 0, 0]
    assert rates.max() == pytest.approx(0.3, rel=0.002) and not rates[:, 1].any() and not rates[:, :, 0].any()
    taken = stock.removals("trawl").sum(axis=(1, 2, 3, 4)) / (0.6 * CATCH)
    assert taken[0] == pytest.approx(1, rel=1e-6) and taken.min() < 0.95


def test_an_added_stock_leaves_its_share_of_the_catch_untaken(tmp_path):
    stock = at_start(migrating(tmp_path, "catch_limit = { each_fleet = 9, added_stock = 20 }")).history.stock
    taken, rate = stock.removals("trawl")[:, :, 1, 0, 0], stock.fishing("trawl")[:, :, 1, 0, 0]
    np.testing.assert_allclose(taken + 20 * rate, np.outer(0.6 * CATCH, SHARES), rtol=1e-8)


@pytest.mark.parametrize("years", ["false", "[2001, 2020]"])
def test_reference_points_may_leave_out_the_regime(tmp_path, years):
    own = f"reference_points = {{ with_regime = false, condition_years = {years} }}"
    shift = "recruitment.regime = { value = 1, periods = { 2010 = { value = 0.6 } } }"
    left_out, none = (migrating(tmp_path, own, change).evaluate().summary()["value"] for change in (shift, ""))
    kept = migrating(tmp_path, own, shift, "reference_points.with_regime = true").evaluate().summary()["value"]
    assert left_out["msy"] == pytest.approx(none["msy"], rel=0.002) and kept["msy"] < 0.85 * none["msy"]


def test_a_collapsed_stock_has_no_f_from_rounding(tmp_path):
    fleets = {"trawl": 3, "nets": 1, "lines": 7, "idle": 5}
    own = "".join(
        f'fleets.{name} = {{ area = "sea", catch = "catch.csv", selectivity = {{ form = "logistic", midpoint = {age}, '
        "width = 0.5 } }\n"
        for name, age in fleets.items()
    )
    catch = table({"catch": 2000}, fleet=fleets, year=YEARS, season=[1, 2, 3])
    catch.loc[(catch["fleet"] == "idle") & (catch["year"] > 2001), "catch"] = 0
    stock = at_start(migrating(tmp_path, own, "catch_limit.each_fleet = 4", catch=catch)).history.stock
    assert not stock.fishing("idle")[1:].any()
    assert stock.fishing("lines")[-1, :, 1] == pytest.approx(stock.fishing("trawl")[-1, :, 1], rel=1e-9)


def test_relative_f_keeps_a_fleet_at_home_in_a_season_that_it_never_fished(tmp_path):
    every_season = table({"catch": 50}, year=YEARS, season=[1, 2, 3])
    own = "reference_points.relative_F = { trawl = [1, 1, 1] }"
    new, fished = migrating(tmp_path / "new", own), migrating(tmp_path / "fished", own, catch=every_season)
    assert new.evaluate().summary()["value"]["msy"] == pytest.approx(fished.evaluate().summary()["value"]["msy"])


def test_a_sample_of_the_catch_in_one_month_comes_from_where_the_catch_did(by_hand, tmp_path):
    catch = table({"catch": np.outer(0.6 * CATCH, SHARES).ravel()}, year=YEARS, season=[1, 2, 3], area=["sea"])
    ages = table({"count": 10}, year=[2015], month=[11], age=AGES)
    model = migrating(tmp_path, SETTLEMENTS["in the same year"], "fleets.trawl.area = false", catch=catch, ages=ages)
    at_sea = by_hand.at_month(2015, 11)[1] * by_hand.selectivity
    np.testing.assert_allclose(at_start(model).fitted["trawl.ages"].expected[0], at_sea / at_sea.sum(), atol=1e-9)


def test_discards_with_a_month_keep_their_season_beside_a_pool(tmp_path):
    own = """
    fleets.trawl.retention = { form = "logistic", midpoint = 3, width = 1 }
    fleets.trawl.discards = { file = "discards.csv", sigma = 0.2 }
    """
    plain = table({"value": 5.0}, year=[2003, 2005], month=[1, 11])
    expected = at_start(migrating(tmp_path, own, discards=plain)).fitted["trawl.discards"].expected
    pools = table({"pool": "a"}, year=[2003, 2005], month=[1])
    tables = {"discards": plain.iloc[[0, 3]].assign(pool=["a", ""]), "pools": pools}
    pooled = at_start(migrating(tmp_path, own, 'fleets.trawl.discards.pools = "pools.csv"', **tables))
    assert pooled.fitted["trawl.discards"].expected == pytest.approx([expected[[0, 2]].mean(), expected[3]])


def test_recruits_count_in_no_biomass_before_they_settle(tmp_path):
    """In the second model, their season opens as they settle."""
    own = "recruitment.settlement_time = 0.5\nrecruitment.K = false\nrecruitment.R0 = 2000\nmaturity.midpoint = 1"
    no_catch = table({"catch": 0}, year=YEARS)
    within, opening = (
        yc.load(small_stock(tmp_path, PLAIN, own, f"seasons = {seasons}", catch=no_catch))
        .evaluate()
        .to_dict()["series"]
        for seasons in ([12], [6, 6])
    )
    for name in ("ssb", "total_biomass", "recruits"):
        assert within[name] == pytest.approx(opening[name]), name


def test_the_curve_that_is_drawn_has_the_last_regime(tmp_path):
    fit = yc.load(small_stock(tmp_path, PLAIN, "recruitment.regime = 2")).evaluate()
    curve, years = (yc.tables.stock_recruit(fit).query(f"kind == '{kind}'") for kind in ("curve", "year"))
    on_curve = np.interp(years["ssb"], curve["ssb"], curve["estimate"])
    assert on_curve == pytest.approx(years["estimate"].to_numpy(), rel=0.01)


def test_f_counts_in_an_area_that_is_empty_as_the_year_opens(tmp_path):
    """All the fish spend the second season on a bank, and are fished there. That is a stock of one area."""
    calendar = "seasons = [4, 4, 4]"
    to_the_bank = """
    areas = ["home", "bank"]
    recruitment.split_by_area = { home = 1 }
    fleets.trawl.area = "bank"
    movement.out = { origin = "home", destination = "bank", seasons = [1], share = 1 }
    movement.back = { origin = "bank", destination = "home", seasons = [2], share = 1 }
    """
    catch = table({"catch": CATCH}, year=YEARS, season=[2])
    one, two = (
        yc.load(small_stock(tmp_path, PLAIN, calendar, change, catch=catch)).evaluate() for change in ("", to_the_bank)
    )
    names = ["f_last", "f_msy", "f_over_f_msy", "msy"]
    assert two.summary()["value"][names].tolist() == pytest.approx(one.summary()["value"][names].tolist(), rel=1e-6)
    futures = (yc.project(fit, years=2, catch=[500], f=["last", "msy"]).to_dict()["policies"] for fit in (one, two))
    for of_one, of_two in zip(*futures, strict=True):
        for name in ("catch", "f"):
            assert of_two[name]["2022"]["median"] == pytest.approx(of_one[name]["2022"]["median"], rel=1e-6)


def test_an_index_with_a_month_has_the_weights_of_that_month_given_enough_keys(tmp_path):
    own = """
    seasons = [6, 6]
    growth = { linf = 60, k = 0.8, t0 = 0, spread = 0.1 }
    weight = { form = "power", a = 1e-5, b = 3.0 }
    length_classes = { first = 2, last = 80, width = 2, keys_a_year = 12 }
    fleets.survey.timing = false
    """
    index, no_catch = table({"value": 1.0}, year=[2001], month=[1, 6, 9]), table({"catch": 0}, year=YEARS, season=[1])
    found = at_start(yc.load(small_stock(tmp_path, PLAIN, own, index=index, catch=no_catch)))
    time = np.array([[0], [5], [8]]) / 12
    numbers = found.history.stock.outcome.numbers[0].ravel() * np.exp(-0.25 * time)
    weight = 1e-5 * (60 * -np.expm1(-0.8 * (AGES + time))) ** 3
    assert found.fitted["survey.index"].expected == pytest.approx((numbers * weight) @ (0.5 * logistic(1.5, 1)))


@pytest.mark.parametrize(("change", "expected"), [("", [10, 10]), ("fleets.trawl.index.cumulative = false", [60, 30])])
def test_an_index_of_effort_counts_as_the_effort_itself_does(tmp_path, change, expected):
    own = """
    fleets.trawl.catch = { file = "catch.csv", sigma = 0.1 }
    fleets.trawl.effort = { by = "season", value = [10, 0, 10] }
    fleets.trawl.catchability = 0.01
    fleets.trawl.index = { file = "effort.csv", measure = "effort", q = 100, sigma = 0.1 }
    """
    effort = table({"value": 10}, year=[2005], season=[1, 3])
    model = migrating(tmp_path, own, change, effort=effort)
    assert at_start(model).fitted["trawl.index"].expected == pytest.approx(expected)


@pytest.mark.parametrize(
    "key", ["movement.out.share_old", "recruitment.regime", "recruitment.split = false\nrecruitment.split_by_area.sea"]
)
def test_no_deviation_gives_negative_fish(tmp_path, key):
    change = f'{key} = {{ value = 0.02, deviations = {{ sd = 0.5, scale = "linear", start = -1 }} }}'
    others = "recruitment.split_by_area.coast = 1" * ("split" in key)
    assert at_start(migrating(tmp_path, change, others)).history.stock.numbers.min() >= 0


def test_exact_data_with_a_catch_by_year_are_fitted_exactly(tmp_path):
    """The truth's F is all in one season, which its table cannot say."""
    own = """
    seasons = [3, 3, 3, 3]
    spawning_time = 0.3
    initial.F = 0.1
    fleets.trawl.F = { by = "season", value = [0.8, 0, 0, 0] }
    fleets.trawl.catch = { file = "catch.csv", sigma = 0.1 }
    fleets.survey.index.q = 0.5
    """
    index = yc.tables.index_fits(yc.load(small_stock(tmp_path, PLAIN, own)).simulate(exact=True).evaluate())
    assert index["estimate"].tolist() == pytest.approx(index["observed"].tolist(), rel=1e-5)


@pytest.mark.parametrize("lacking", ["year == 2020", "year >= 2018", "year == 2020 and area == 'sea'"])
def test_a_last_year_that_lacks_a_season_is_named(tmp_path, lacking):
    catch = table({"catch": 20}, year=YEARS, area=["coast", "sea"], season=[1, 2, 3])
    model = migrating(tmp_path, "fleets.trawl.area = false", catch=catch.query(f"not (season == 3 and {lacking})"))
    assert '"sea" has no row for season 3 of 2020' in " ".join(model.check()["warnings"])


@pytest.mark.parametrize("rows", ["season != 2", "season > 0"])
def test_effort_in_a_season_with_no_catch_is_named(tmp_path, rows):
    own = "fleets.trawl = { effort = 5, catchability = 0.01, catch = { file = 'catch.csv', sigma = 0.1 } }"
    catch = table({"catch": [50, 0, 50] * len(YEARS)}, year=YEARS, season=[1, 2, 3]).query(rows)
    assert "effort in season 2," in " ".join(migrating(tmp_path, own, catch=catch).check()["warnings"])


def test_a_pool_that_no_row_names_is_named(tmp_path):
    index = table({"value": 1.0, "pool": ["a", ""]}, year=[2002, 2005])
    pools = pd.DataFrame({"pool": ["a", "a", "b"], "year": [2002, 2003, 2005]})
    model = yc.load(small_stock(tmp_path, PLAIN, 'fleets.survey.index.pools = "pools.csv"', index=index, pools=pools))
    assert "names pool b" in " ".join(model.check()["warnings"])


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ("seasons = [2, 6, 3]", "add up to 11"),
        ("recruitment = { lag = 0, settlement_time = 0.5 }", "cannot join before they are spawned"),
        ("recruitment.settlement_time = 1.2", "needs lag = 0"),
        ('movement.out.destination = "bay"', 'no area "bay"'),
        ("movement.out.seasons = [4]", "List one or more of 1 to 3"),
        ("movement.back.first_age = 9", "no fish would move"),
        (
            "fleets.trawl = { effort = { value = 9, periods = { 2006 = { by = 'season', value = 3 } } }, "
            "catchability = 0.01, catch = { file = 'catch.csv', sigma = 0.1 } }",
            "Give all by season, or none",
        ),
        ('movement.again = { origin = "coast", destination = "sea", share = 0.1 }', "is the same route"),
        ('movement.stay = { origin = "coast", destination = "coast", log_odds = 1 }', "both a share, or both log_odds"),
        ('fleets.survey.index.q = { concentrated = true, by = "season" }', "cannot be by season"),
        ('fleets.trawl.selectivity.width = { by = "season", value = 1 }', "cannot vary by season"),
        ("fleets.trawl.ages.pools = 'catch.csv'", 'no "pool" column'),
    ],
)
def test_what_cannot_be_right_is_refused_by_name(tmp_path, change, fault):
    with pytest.raises(yc.InputError, match=fault):
        migrating(tmp_path, change)
