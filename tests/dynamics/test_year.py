import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

from yearclass import arrays as ar
from yearclass.components.recruitment import BevertonHolt, Constant, Ricker, Shepherd
from yearclass.dynamics import equilibrium as eq
from yearclass.dynamics.catch import Baranov, Pope, fishing_rate, soft_cap
from yearclass.dynamics.reference import YieldCurve
from yearclass.dynamics.year import Conditions, Rules, catch_in_weight, run, step

AGES = np.arange(1.0, 9).reshape(1, 1, 1, 1, -1)
ONE = np.ones((1,) * 5)
WEIGHT = 0.2 * AGES
FORMS = [(BevertonHolt, {"h": 0.7}), (Ricker, {"h": 0.9}), (Shepherd, {"h": 0.8, "gamma": 1.6}), (Constant, {})]
EQUATIONS = [Pope(), Baranov()]
quick = settings(max_examples=40, deadline=None, derandomize=True)


def stock(equation, form=BevertonHolt, curve=None, midpoints=(3.0,), **choices):
    rules = Rules(equation, form, **({"lag": 1} | choices))
    selectivity = ar.sigmoid(2 * (AGES - np.reshape(midpoints, (1, -1, 1, 1, 1))))
    curve = {"h": 0.7} if curve is None else curve
    now = Conditions(0.25 * ONE, WEIGHT * (AGES >= 3), selectivity, selectivity * WEIGHT, ONE, 1000 * ONE, None, curve)
    now = now._replace(R0=now.K / eq.ssb_per_recruit(rules, now, 0.0))
    return rules, now, eq.starting_state(rules, now, 0.0, ONE)


@pytest.mark.parametrize("equation", EQUATIONS)
@pytest.mark.parametrize(("form", "curve"), FORMS)
@pytest.mark.parametrize("choices", [{}, {"lag": 0}, {"lag": 3, "spawning_time": 0.7, "plus_group": False}])
def test_the_equilibrium_is_the_end_of_a_long_run(equation, form, curve, choices):
    rules, now, state = stock(equation, form, curve, **choices)
    F = np.array([0, 0.05, 0.2, 0.35]).reshape(-1, 1, 1, 1, 1, 1)
    _, outcome = run(rules, state, now._replace(F=F), 500)
    rest = eq.equilibrium(rules, now, fishing_rate(F, now.selectivity))
    np.testing.assert_allclose(outcome.numbers[:, -1], rest.numbers[:, 0], rtol=1e-7)
    np.testing.assert_allclose(outcome.ssb[:, -1], rest.ssb[:, 0], rtol=1e-7)
    np.testing.assert_allclose(outcome.ssb[0], 1000, rtol=1e-12)  # unfished, it stays at K in every year


@pytest.mark.parametrize("equation", EQUATIONS)
@quick
@given(st.lists(st.floats(0, 1), min_size=3, max_size=3), st.floats(1e-6, 0.999))
def test_solved_f_gives_back_each_fleets_catch_up_to_the_threshold(equation, shares, intensity):
    rules, now, state = stock(equation, midpoints=(1.5, 4, 6.5))
    F = np.reshape(shares, (1, 3, 1, 1, 1)) + np.eye(3)[0].reshape(1, 3, 1, 1, 1) * 1e-3
    F *= intensity * equation.threshold / fishing_rate(F, now.selectivity).max()
    _, known = step(rules, state, now._replace(F=F))
    _, solved = step(rules, state, now._replace(catch=catch_in_weight(rules, known.numbers, now, F)))
    np.testing.assert_allclose(solved.F, F, rtol=1e-8, atol=1e-12)


def test_a_catch_by_hand():
    for equation, share in ((Pope(), 0.3 * np.exp(-0.125)), (Baranov(), 0.3 / 0.55 * (1 - np.exp(-0.55)))):
        rules, now, _ = stock(equation, midpoints=(-99,))
        assert catch_in_weight(rules, 10 * ONE, now, 0.3 * ONE).item() == pytest.approx(10 * WEIGHT.sum() * share)


@pytest.mark.parametrize("equation", EQUATIONS)
@quick
@given(st.floats(3.3, 12), st.floats(0.1, 3))
def test_a_catch_that_cannot_be_supplied_leaves_fish(equation, log_catch, multiplier):
    rules, now, state = stock(equation, midpoints=(2, 5))
    now = now._replace(selectivity=multiplier * now.selectivity, catch_weight=multiplier * now.catch_weight)
    asked = 10**log_catch * np.array([0.7, 0.3]).reshape(1, 2, 1, 1, 1)
    _, outcome = run(rules, state, now._replace(catch=asked), 30)
    assert np.isfinite(outcome.F).all() and (outcome.numbers > 0).all()
    assert fishing_rate(outcome.F, now.selectivity).max() <= equation.maximum + 1e-9
    assert (catch_in_weight(rules, outcome.numbers, now, outcome.F).sum(axis=1) < asked.sum()).all()


def test_the_cap_is_exact_below_its_threshold_and_smooth_above():
    x = np.linspace(0, 3, 3001)
    capped = soft_cap(x, 0.9, 0.99)
    assert (capped[x <= 0.9] == x[x <= 0.9]).all() and capped.max() <= 0.99
    assert np.abs(np.diff(capped, 2)).max() < 1e-5


@pytest.mark.parametrize("equation", EQUATIONS)
@pytest.mark.parametrize(("form", "curve"), FORMS)
@pytest.mark.parametrize("depletion", [1.0, 0.6, 0.15])
def test_the_initial_f_gives_the_initial_depletion(equation, form, curve, depletion):
    rules, now, _ = stock(equation, form, curve, midpoints=(2,))
    rate, reached = eq.rate_for_depletion(rules, now, now.selectivity, depletion * ONE)
    assert reached.item() == pytest.approx(depletion)
    assert eq.equilibrium(rules, now, rate).ssb.item() == pytest.approx(1000 * depletion, rel=1e-8)


@pytest.mark.parametrize("equation", EQUATIONS)
def test_a_depletion_that_no_f_can_give_is_capped_and_reported(equation):
    rules, now, _ = stock(equation, midpoints=(7.5,))  # most fish spawn long before they are caught
    rate, reached = eq.rate_for_depletion(rules, now, now.selectivity, 0.05 * ONE)
    assert 0.1 < reached.item() < 1 and rate.max() <= equation.maximum + 1e-9
    assert eq.equilibrium(rules, now, rate).ssb.item() == pytest.approx(1000 * reached.item(), rel=1e-5)


@pytest.mark.parametrize("equation", EQUATIONS)
@pytest.mark.parametrize(("form", "curve"), FORMS[:3])
def test_msy_is_the_best_long_run_catch(equation, form, curve):
    rules, now, state = stock(equation, form, curve, midpoints=(2,))

    def lost(F):
        outcome = run(rules, state, now._replace(F=F * ONE), 300)[1]
        return -catch_in_weight(rules, outcome.numbers, now, outcome.F)[-1].item()

    best = minimize_scalar(lost, bounds=(0.01, 0.6), options={"xatol": 1e-6})
    steady, interior = YieldCurve(rules, now, ONE, WEIGHT).at_maximum()
    assert interior.item() and steady.f.item() == pytest.approx(best.x, rel=1e-4)
    assert steady.catch.item() == pytest.approx(-best.fun, rel=1e-8)


def test_f_at_an_spr_has_its_closed_form_and_an_endless_yield_curve_is_flagged():
    rules, now, _ = stock(Baranov(), Constant, {}, midpoints=(-99,))
    now = now._replace(fecundity=1 + 0 * AGES, catch_weight=1 + 0 * AGES)
    curve = YieldCurve(rules, now, ONE, ONE)
    steady, reached = curve.at_spr(0.4)  # spawners a recruit are 1 / (1 - exp(-Z))
    assert reached.item() and steady.f.item() == pytest.approx(-np.log(1 - (1 - np.exp(-0.25)) / 0.4) - 0.25)
    assert not curve.at_maximum()[1].item() and not curve.at_spr(0.1)[1].item()
