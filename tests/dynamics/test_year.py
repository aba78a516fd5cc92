import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from populations import AGES, EQUATIONS, FORMS, WEIGHT, stock
from scipy.optimize import minimize_scalar

from yearclass.arrays import ONE
from yearclass.components.recruitment import Constant
from yearclass.dynamics import equilibrium as eq
from yearclass.dynamics.catch import Baranov, Pope, soft_cap
from yearclass.dynamics.conditions import peak_rate, with_fishing
from yearclass.dynamics.reference import YieldCurve
from yearclass.dynamics.year import State, run, step

quick = settings(max_examples=40, deadline=None, derandomize=True)


@pytest.mark.parametrize("equation", EQUATIONS)
@pytest.mark.parametrize(("form", "curve"), FORMS)
@pytest.mark.parametrize("choices", [{}, {"lag": 0}, {"lag": 3, "spawning_time": 0.7, "plus_group": False}])
def test_the_equilibrium_is_the_end_of_a_long_run(equation, form, curve, choices):
    dynamics, conditions, state = stock(equation, form, curve, **choices)
    F = np.array([0, 0.05, 0.2, 0.35]).reshape(-1, 1, 1, 1, 1, 1)
    _, outcome = run(dynamics, state, with_fishing(dynamics, conditions, F=F), 500)
    rest = eq.equilibrium(dynamics, conditions, F)
    np.testing.assert_allclose(outcome.numbers[:, -1], rest.numbers[:, 0], rtol=1e-7)
    np.testing.assert_allclose(outcome.ssb[:, -1], rest.ssb[:, 0], rtol=1e-7)
    np.testing.assert_allclose(outcome.ssb[0], 1000, rtol=1e-12)  # unfished, it stays at K in every year


@pytest.mark.parametrize("equation", EQUATIONS)
@pytest.mark.parametrize("plus_group", [True, False])
def test_numbers_per_recruit_have_their_closed_form(equation, plus_group):
    dynamics, conditions, _ = stock(equation, plus_group=plus_group)
    rate = 0.4 / (1 + np.exp(-2 * (np.arange(1, 9) - 3)))
    survival = np.exp(-0.25) * (1 - rate if isinstance(equation, Pope) else np.exp(-rate))
    numbers = np.cumprod([1, *survival[:-1]])
    numbers[-1] /= 1 - survival[-1] * plus_group
    np.testing.assert_allclose(eq.per_recruit(dynamics, conditions, 0.4 * ONE).numbers.ravel(), numbers, rtol=1e-13)


@pytest.mark.parametrize("equation", EQUATIONS)
@quick
@given(st.lists(st.floats(0, 1), min_size=3, max_size=3), st.floats(1e-6, 0.999))
def test_solved_f_gives_back_each_fleets_catch_up_to_the_threshold(equation, shares, intensity):
    dynamics, conditions, state = stock(equation, midpoints=(1.5, 4, 6.5))
    F = np.reshape(shares, (1, 3, 1, 1, 1)) + np.eye(3)[0].reshape(1, 3, 1, 1, 1) * 1e-3
    F *= intensity * equation.threshold / peak_rate(dynamics, conditions, F)
    _, known = step(dynamics, state, with_fishing(dynamics, conditions, F=F))
    _, solved = step(dynamics, state, with_fishing(dynamics, conditions, catch=known.catch))
    np.testing.assert_allclose(solved.F, F, rtol=1e-8, atol=1e-12)


def test_a_catch_by_hand():
    for equation, share in ((Pope(), 0.3 * np.exp(-0.125)), (Baranov(), 0.3 / 0.55 * (1 - np.exp(-0.55)))):
        dynamics, conditions, _ = stock(equation, midpoints=(-99,))
        no_recruits = with_fishing(dynamics, conditions._replace(R0=0.0), F=0.3 * ONE)
        _, outcome = step(dynamics, State(10 + 0 * AGES, ONE), no_recruits)
        assert outcome.catch.item() == pytest.approx(10 * WEIGHT.sum() * share)


@pytest.mark.parametrize("equation", EQUATIONS)
@quick
@given(st.floats(3.3, 12), st.floats(0.1, 3))
def test_a_catch_that_cannot_be_supplied_leaves_fish(equation, log_catch, multiplier):
    dynamics, conditions, state = stock(equation, midpoints=(2, 5), multiplier=multiplier)
    asked = 10**log_catch * np.array([0.7, 0.3]).reshape(1, 2, 1, 1, 1)
    _, outcome = run(dynamics, state, with_fishing(dynamics, conditions, catch=asked), 30)
    assert np.isfinite(outcome.F).all() and (outcome.numbers > 0).all()
    assert peak_rate(dynamics, conditions, outcome.F).max() <= equation.maximum + 1e-9
    assert (outcome.catch.sum(axis=1) < asked.sum()).all()


def test_the_cap_is_exact_below_its_threshold_and_smooth_above():
    x = np.linspace(0, 3, 3001)
    capped = soft_cap(x, 0.9, 0.99)
    assert (capped[x <= 0.9] == x[x <= 0.9]).all() and capped.max() <= 0.99
    assert np.abs(np.diff(capped, 2)).max() < 1e-5


@pytest.mark.parametrize("equation", EQUATIONS)
@pytest.mark.parametrize(("form", "curve"), FORMS)
@pytest.mark.parametrize("depletion", [1.0, 0.6, 0.15])
def test_the_initial_f_gives_the_initial_depletion(equation, form, curve, depletion):
    dynamics, conditions, _ = stock(equation, form, curve, midpoints=(2,))
    F, reached = eq.f_for_depletion(dynamics, conditions, ONE, depletion * ONE)
    assert reached.item() == pytest.approx(depletion)
    assert eq.equilibrium(dynamics, conditions, F).ssb.item() == pytest.approx(1000 * depletion, rel=1e-8)


@pytest.mark.parametrize("equation", EQUATIONS)
def test_a_depletion_that_no_f_can_give_is_capped_and_reported(equation):
    dynamics, conditions, _ = stock(equation, midpoints=(7.5,))  # most fish spawn long before they are caught
    F, reached = eq.f_for_depletion(dynamics, conditions, ONE, 0.05 * ONE)
    assert 0.1 < reached.item() < 1 and peak_rate(dynamics, conditions, F) <= equation.maximum + 1e-9
    assert eq.equilibrium(dynamics, conditions, F).ssb.item() == pytest.approx(1000 * reached.item(), rel=1e-5)


@pytest.mark.parametrize("equation", EQUATIONS)
@pytest.mark.parametrize(("form", "curve"), FORMS[:3])
def test_msy_is_the_best_long_run_catch(equation, form, curve):
    dynamics, conditions, state = stock(equation, form, curve, midpoints=(2,))

    def lost(F):
        _, outcome = run(dynamics, state, with_fishing(dynamics, conditions, F=F * ONE), 300)
        return -outcome.catch[-1].item()

    best = minimize_scalar(lost, bounds=(0.01, 0.6), options={"xatol": 1e-6})
    steady, is_capped, _ = YieldCurve(dynamics, conditions, ONE, WEIGHT).at_maximum()
    assert not is_capped.item() and steady.f.item() == pytest.approx(best.x, rel=1e-4)
    assert steady.removals.item() == pytest.approx(-best.fun, rel=1e-8)


def test_f_at_an_spr_has_its_closed_form_and_an_endless_yield_curve_is_flagged():
    dynamics, conditions, _ = stock(Baranov(), Constant, {}, midpoints=(-99,), weight=1 + 0 * AGES)
    curve = YieldCurve(dynamics, conditions._replace(fecundity=1 + 0 * AGES), ONE, ONE)
    steady, is_capped, _ = curve.at_spr(0.4)  # spawners a recruit are 1 / (1 - exp(-Z))
    assert not is_capped.item() and steady.f.item() == pytest.approx(-np.log(1 - (1 - np.exp(-0.25)) / 0.4) - 0.25)
    assert curve.at_maximum().is_capped.item() and curve.at_spr(0.1).is_capped.item()
