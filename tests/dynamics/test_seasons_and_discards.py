"""What the year step can do beyond one season in which all that is caught is kept and weighed."""

import numpy as np
import pytensor.tensor as pt
import pytest
from populations import EQUATIONS, WEIGHT, logistic, stock
from scipy.integrate import solve_ivp
from scipy.optimize import minimize_scalar

from yearclass.arrays import ONE
from yearclass.dynamics import equilibrium as eq
from yearclass.dynamics.calendar import Calendar
from yearclass.dynamics.catch import Baranov
from yearclass.dynamics.conditions import with_fishing
from yearclass.dynamics.gear import Selection
from yearclass.dynamics.reference import YieldCurve
from yearclass.dynamics.year import run, step
from yearclass.native.function import NativeFunction

UNEVEN = (0.2, 0.5, 0.3)
CAUGHT, KEPT, DISCARD_MORTALITY = logistic(2), logistic(4), 0.3
F_BY_FLEET = np.reshape([0.3, 0.1], (1, 2, 1, 1, 1))


def discarding_in_numbers():
    """A fleet that throws back small fish and counts its catch, beside one that keeps and weighs all."""
    discarded, lines = CAUGHT * (1 - KEPT), logistic(5)
    trawl = Selection(CAUGHT, CAUGHT * KEPT * WEIGHT, discarded, discarded * (1 - DISCARD_MORTALITY), CAUGHT * KEPT)
    return Selection.of_fleets([trawl, Selection(lines, lines * WEIGHT)])


def by_season(conditions, key, values):
    seasons = (season._replace(**{key: value}) for season, value in zip(conditions.seasons, values, strict=True))
    return conditions._replace(seasons=tuple(seasons))


@pytest.mark.parametrize("lengths", [(0.25,) * 4, (1 / 12,) * 12, UNEVEN])
@pytest.mark.parametrize("spawning_time", [0, 0.2, 0.5, 0.83, 1])
def test_seasons_with_one_f_are_the_annual_model(lengths, spawning_time):
    outcomes = []
    for season_lengths in ((1.0,), lengths):
        dynamics, conditions, state = stock(Baranov(), spawning_time=spawning_time, season_lengths=season_lengths)
        outcomes.append(run(dynamics, state, with_fishing(dynamics, conditions, F=0.4 * ONE), 10)[1])
    annual, seasonal = outcomes
    for name in ("numbers", "F", "ssb", "catch"):
        np.testing.assert_allclose(getattr(seasonal, name), getattr(annual, name), rtol=1e-10)
    np.testing.assert_allclose(seasonal.numbers_at(0.6), annual.numbers_at(0.6), rtol=1e-10)


def test_a_time_on_the_edge_of_a_season_opens_the_next():
    monthly = Calendar((1 / 12,) * 12)
    assert [monthly.moment(month / 12) for month in range(12)] == [(month, 0) for month in range(12)]
    assert monthly.moment(1.0) == (11, 1)


def test_the_year_solves_its_differential_equations():
    dynamics, conditions, state = stock(Baranov(), selection=discarding_in_numbers(), season_lengths=UNEVEN)
    rates = [F_BY_FLEET * 2, F_BY_FLEET * 0, F_BY_FLEET[:, ::-1]]  # per year
    fished = by_season(conditions, "F", [rate * length for rate, length in zip(rates, UNEVEN, strict=True)])
    following, outcome = step(dynamics, state, fished)

    def change(time, amounts, trawl_f, line_f):
        numbers = amounts[:8]
        kept = trawl_f * (CAUGHT * KEPT).ravel() * numbers
        thrown_back = trawl_f * (CAUGHT * (1 - KEPT)).ravel() * numbers
        hooked = line_f * logistic(5).ravel() * numbers
        deaths = 0.25 * numbers + kept + DISCARD_MORTALITY * thrown_back + hooked
        return np.concatenate([-deaths, kept, thrown_back, hooked])

    amounts = np.append(outcome.numbers, np.zeros(24))
    for season, rate, length in zip(outcome.seasons, rates, UNEVEN, strict=True):
        np.testing.assert_allclose(season.numbers.ravel(), amounts[:8], rtol=1e-8)
        amounts = solve_ivp(change, (0, length), amounts, args=tuple(rate.ravel()), rtol=1e-11, atol=1e-12).y[:, -1]
    left, kept, thrown_back, hooked = amounts.reshape(4, 8)
    catch = outcome.catch_at_age
    np.testing.assert_allclose(catch.retained.reshape(2, 8), [kept, hooked], rtol=1e-8)
    np.testing.assert_allclose(catch.discarded.reshape(2, 8), [thrown_back, 0 * hooked], rtol=1e-8, atol=1e-12)
    np.testing.assert_allclose(catch.dead.reshape(2, 8), [kept + DISCARD_MORTALITY * thrown_back, hooked], rtol=1e-8)
    np.testing.assert_allclose(outcome.catch.ravel(), [kept @ WEIGHT.ravel(), hooked @ WEIGHT.ravel()], rtol=1e-8)
    np.testing.assert_allclose(following.survivors.ravel(), [0, *left[:6], left[6] + left[7]], rtol=1e-8)


@pytest.mark.parametrize("equation", EQUATIONS)
def test_each_fleet_takes_each_seasons_catch_in_its_own_unit(equation):
    dynamics, conditions, state = stock(equation, selection=discarding_in_numbers(), season_lengths=UNEVEN)
    asked = [np.reshape(pair, (1, 2, 1, 1, 1)) for pair in ([60.0, 0], [0, 90.0], [45.0, 20])]
    _, outcome = step(dynamics, state, by_season(conditions, "catch", asked))
    for season, catch in zip(outcome.seasons, asked, strict=True):
        counted, weighed = season.catch_at_age.retained.reshape(2, 8)
        assert [counted.sum(), weighed @ WEIGHT.ravel()] == pytest.approx(catch.ravel(), rel=1e-9, abs=1e-9)
    assert outcome.landed.sum(axis=-1).ravel() == pytest.approx([105, 110])


@pytest.mark.parametrize("equation", EQUATIONS)
def test_a_season_with_neither_catch_nor_f_is_closed(equation):
    dynamics, conditions, state = stock(equation, season_lengths=UNEVEN)
    _, outcome = step(dynamics, state, by_season(conditions, "catch", [None, 50 * ONE, None]))
    assert outcome.catch.item() == pytest.approx(50) and outcome.F.item() == outcome.seasons[1].F.item()
    np.testing.assert_allclose(outcome.seasons[1].numbers, outcome.numbers * np.exp(-0.25 * 0.2))


@pytest.mark.parametrize("equation", EQUATIONS)
def test_equilibria_and_msy_are_the_end_of_a_long_run(equation):
    choices = {"selection": discarding_in_numbers(), "season_lengths": UNEVEN, "spawning_time": 0.6}
    dynamics, conditions, state = stock(equation, **choices)

    def settled(F):
        return run(dynamics, state, with_fishing(dynamics, conditions, F=F), 300)[1]

    F, _ = eq.f_for_depletion(dynamics, conditions, F_BY_FLEET, 0.4 * ONE)
    assert settled(F).ssb[-1].item() == pytest.approx(400, rel=1e-7)
    best = minimize_scalar(lambda k: -settled(k * F_BY_FLEET).catch[-1].sum(), bounds=(0.1, 3), options={"xatol": 1e-5})
    at_msy = YieldCurve(dynamics, conditions, F_BY_FLEET, WEIGHT).at_maximum().stock
    assert at_msy.removals.item() == pytest.approx(-best.fun, rel=1e-8)
    assert at_msy.f.item() == pytest.approx(best.x * F_BY_FLEET.sum(), rel=1e-4)


@pytest.mark.parametrize("equation", EQUATIONS)
def test_the_compiled_scan_gives_the_same_value_and_its_gradient(equation):
    dynamics, conditions, state = stock(equation, selection=discarding_in_numbers(), season_lengths=UNEVEN)

    def discards(catch):
        fished = with_fishing(dynamics, conditions, catch=catch[None, :, None, None, None])
        return run(dynamics, state, fished, 6)[1].catch_at_age.discarded.sum()

    symbol, catch = pt.tensor(shape=(2,)), np.array([80.0, 50.0])
    value, gradient = NativeFunction([symbol], discards(symbol)).bind([])(catch)
    assert value == pytest.approx(discards(catch), rel=1e-12)
    differences = [(discards(catch + nudge) - discards(catch - nudge)) / 2e-3 for nudge in 1e-3 * np.eye(2)]
    np.testing.assert_allclose(gradient, differences, rtol=1e-6)
