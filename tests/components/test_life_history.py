"""Growth and natural mortality, against their definitions."""

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.stats import norm
from stocks import small_stock

import yearclass as yc

AGES = np.arange(1, 9)


def biology_of(folder, changes):
    problem = yc.load(small_stock(folder, changes))._problem
    return problem.at(problem.space.start).history.biology


@pytest.mark.parametrize("shape", [0.4, 1.0, -0.7])
def test_richards_growth_passes_its_two_lengths_and_solves_its_equation(tmp_path, shape):
    growth = f"growth = {{ form = 'richards', shape = {shape}, k = 0.3, l1 = 15, l1_age = 1, l2 = 48, l2_age = 7 }}"
    biology = biology_of(tmp_path, growth)
    linf = biology.spec.growth.asymptote(AGES, biology.values).item()
    solved = solve_ivp(
        lambda _, L: 0.3 / shape * L * ((linf / L) ** shape - 1), (1, 9), [15], t_eval=AGES + 0.5, rtol=1e-10
    )
    np.testing.assert_allclose(biology.mean_length(0.5).ravel(), solved.y[0], rtol=1e-6)
    np.testing.assert_allclose(biology.mean_length(0).ravel()[[0, 6]], [15, 48])


def test_the_plus_group_has_the_mean_length_of_its_older_ages(tmp_path):
    biology = biology_of(tmp_path, "growth = { linf = 50, k = 0.2, t0 = 0, plus_group = { decay = 0.3 } }")
    older = np.arange(8, 25)
    mean = np.average(50 * (1 - np.exp(-0.2 * older)), weights=np.exp(-0.3 * older))
    assert biology.mean_length(0).ravel()[-1] == pytest.approx(mean)


def test_lorenzens_m_is_the_integral_of_one_over_length(tmp_path):
    biology = biology_of(tmp_path, "growth = { linf = 50, k = 0.2, t0 = -1 }\nM_curve = { form = 'lorenzen', age = 4 }")
    areas = np.array([quad(lambda age: 1 / (1 - np.exp(-0.2 * (age + 1))), at, at + 1)[0] for at in AGES + 0.5])
    np.testing.assert_allclose(biology.M.ravel(), 0.25 * areas / areas[3])


def test_breakpoints_a_period_and_a_male_offset_act_in_turn(tmp_path):
    changes = """
    sexes = 2
    M = { value = 0.4, periods.2005 = { value = 0.1, effect = "add", until = 2006 }, male = { value = 0.5, effect = "log_ratio" } }
    M_curve = { form = "breakpoints", age = 2, later.6 = { value = -0.7, log_ratio_to = "M" } }
    """  # noqa: E501
    M = biology_of(tmp_path, changes).M[:, 0, 0]
    young = np.where(np.isin(range(2001, 2021), [2005, 2006]), 0.5, 0.4)[:, None, None] * np.exp([[0], [0.5]])
    np.testing.assert_allclose(M, young * np.interp(AGES, [2, 6], [1, np.exp(-0.7)]))


def test_the_key_is_as_exact_far_above_the_mean_as_far_below():
    key = yc.parts.LengthClasses(first=11, last=59, width=2).key(np.array([35.0]), np.array([2.0]))[0]
    np.testing.assert_allclose(key, key[::-1], rtol=1e-12)
    assert key[-1] == pytest.approx(norm.sf(11.5), rel=1e-12, abs=0)
