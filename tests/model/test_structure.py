"""Sexes, areas, fleets and time: cases that must equal a simpler one, or a calculation by hand."""

import numpy as np
import pandas as pd
import pytest
from stocks import CATCH, YEARS, small_stock, table
from variety import variant

import yearclass as yc
from yearclass import parts
from yearclass.inference.datasets import as_dataset, scalars
from yearclass.inference.search import jittered
from yearclass.model.quantities import derive

COMPARED = ("depletion", "ssb_last", "K", "R0", "msy", "ssb_msy", "f_msy", "f_last", "f_spr40", "total_biomass_last")
FIXED_SELECTIVITY = "fleets.trawl.selectivity.midpoint = 3\ninitial.depletion = 0.8\n"


def results(folder, changes, **tables):
    problem = yc.load(small_stock(folder, changes, **tables))._problem
    x = jittered(problem, np.random.default_rng(3))
    found = dict(scalars(as_dataset(derive(problem, x[None]), {"optimum": 1})))
    return [problem.objective(x)["total"], *(found[name][0] for name in COMPARED)]


def evaluated(folder, changes, **tables):
    problem = yc.load(small_stock(folder, changes, **tables))._problem
    x = jittered(problem, np.random.default_rng(3))
    return problem, problem.space.stated(x), problem.at(x)


@pytest.fixture(params=["pope", "baranov"])
def base(request):
    return f"catch_equation = '{request.param}'\n{FIXED_SELECTIVITY}"


def test_two_identical_halves_of_a_fleet_change_nothing(tmp_path, base):
    twin = "fleets.twin = { catch = 'catch.csv', selectivity = { form = 'logistic', midpoint = 3, width = 1.5 } }"
    halves = table({"catch": np.tile(CATCH / 2, 2)}, fleet=["trawl", "twin"], year=YEARS)
    np.testing.assert_allclose(
        results(tmp_path / "a", base + twin, catch=halves), results(tmp_path / "b", base), rtol=1e-6
    )


def test_two_identical_sexes_give_the_one_sex_result(tmp_path, base):
    one = results(tmp_path / "b", base + "recruitment.female_share = 0.5")
    np.testing.assert_allclose(results(tmp_path / "a", base + "sexes = 2"), one, rtol=1e-6)


def test_identical_areas_give_the_one_area_result(tmp_path, base):
    areas = "areas = ['a', 'b']\nrecruitment.split = { by = 'area', value = [0.25, 0.75] }"
    split = table({"catch": np.concatenate([CATCH / 4, 3 * CATCH / 4])}, area=["a", "b"], year=YEARS)
    np.testing.assert_allclose(
        results(tmp_path / "a", base + areas, catch=split), results(tmp_path / "b", base), rtol=1e-6
    )


def test_each_of_two_fleets_takes_its_own_catch_beside_a_third_that_is_fitted(tmp_path, base):
    others = """
    fleets.lines = { catch = 'catch.csv', selectivity = { form = 'ramp', start = 4, full = 7 } }
    fleets.nets = { catch = { file = 'catch.csv', sigma = 0.1 }, F = 0.03, selectivity_of = 'survey' }
    """
    asked = np.stack([CATCH / 2, CATCH[::-1] / 5, CATCH / 9])
    catch = table({"catch": asked.ravel()}, fleet=["trawl", "lines", "nets"], year=YEARS)
    stock = evaluated(tmp_path, base + others, catch=catch)[2].history.stock
    np.testing.assert_allclose(stock.outcome.catch[:, :2, 0, 0, 0].T, asked[:2], rtol=1e-10)
    np.testing.assert_allclose(stock.outcome.F[:, 2], 0.03)


def test_the_reported_f_is_the_females_averaged_over_areas_by_biomass(tmp_path):
    problem = variant(tmp_path, "sexes and areas")._problem
    stock = problem.at(problem.space.start).history.stock
    biomass = (stock.outcome.numbers * stock.weight)[-1, 0].sum(axis=(1, 2))
    expected = np.average(stock.outcome.F[-1, 0, :, 0, 0], weights=biomass)
    assert derive(problem, problem.space.start[None]).named["f_last"][1][0] == pytest.approx(expected)


@pytest.mark.parametrize("form", ["independent", "random_walk", "ar1"])
def test_deviations_follow_their_recurrence(tmp_path, form):
    rho = {"independent": 0, "random_walk": 1, "ar1": 0.6}[form]
    setting = f"[M.deviations]\nform = '{form}'\nsd = 0.1\nyears = [2004, 2015]\n" + "rho = 0.6" * (form == "ar1")
    _, stated, evaluation = evaluated(tmp_path, setting)
    shocks, expected = np.r_[np.zeros(3), 0.1 * stated["M.deviations_z"], np.zeros(5)], [0.0]
    for year, shock in zip(YEARS, shocks, strict=True):
        expected.append(rho * expected[-1] + shock * (0.8 if form == "ar1" and year > 2004 else 1))
    np.testing.assert_allclose(evaluation.history.stock.conditions.M.ravel(), 0.25 * np.exp(expected[1:]))


def test_blocks_trends_and_an_interpolated_year(tmp_path):
    setting = """
    M = { blocks = [2001, 2010], value = [0.2, 0.3], trend = { rate = 0.01, since = 2015 } }
    [fleets.trawl.selectivity.midpoint]
    deviations = { sd = 0.2, scale = "linear", years = [2005, 2009], interpolate = [2007] }
    """
    problem, _, evaluation = evaluated(tmp_path, setting)
    expected = np.r_[[0.2] * 9, [0.3] * 6, 0.3 * np.exp(0.01 * np.arange(1, 6))]
    np.testing.assert_allclose(evaluation.history.stock.conditions.M.ravel(), expected)
    shift = evaluation.history.values.deviations(problem.spec.fleets["trawl"].selectivity.midpoint.deviations).ravel()
    assert shift[6] == pytest.approx((shift[5] + shift[7]) / 2) and np.count_nonzero(shift) == 5


def test_bias_correction_acts_only_where_there_is_a_deviation(tmp_path):
    setting = (
        "recruitment = { form = 'constant', h = false, deviations = { bias_correction = true, years = [2005, 2010] } }"
    )
    problem = yc.load(small_stock(tmp_path, setting))._problem
    named = derive(problem, problem.space.start[None]).named
    expected = np.where((np.array(YEARS) >= 2005) & (np.array(YEARS) <= 2010), np.exp(-0.045), 1)
    np.testing.assert_allclose(named["recruits"][1][0], named["R0"][1][0] * expected)


def test_a_start_from_both_a_depletion_and_a_fishing_proportion(tmp_path):
    """The wreckfish paper's theta and phi (B11-B15)."""
    setting = "initial = { depletion = 0.6, F = 0.2 }\nmaturity = { form = 'ramp', start = 1, full = 3 }"
    stock = evaluated(tmp_path, setting)[2].history.stock
    numbers, survival = (
        stock.outcome.numbers[0].ravel(),
        np.exp(-0.25) * (1 - 0.2 * stock.gears["trawl"].selectivity.ravel()),
    )
    assert (stock.outcome.ssb[0] / stock.conditions.K).item() == pytest.approx(0.6)
    np.testing.assert_allclose(numbers[2:] / numbers[1:-1], survival[1:-1] / np.r_[np.ones(5), 1 - survival[-1]])


@pytest.mark.parametrize(
    ("equation", "timing", "alive"),
    [
        ("pope", 0, lambda M, f: 1 + 0 * f),
        ("pope", "false", lambda M, f: np.exp(-M / 2) + 0 * f),
        ("pope", 0.5, lambda M, f: np.exp(-M / 2) * (1 - f / 2)),
        ("pope", 0.75, lambda M, f: np.exp(-0.75 * M) * (1 - f)),
        ("baranov", 0.5, lambda M, f: np.exp(-(M + f) / 2)),
        ("baranov", "false", lambda M, f: (1 - np.exp(-M - f)) / (M + f)),
    ],
)
def test_an_index_sees_the_fish_alive_at_its_time(tmp_path, equation, timing, alive):
    setting = f"catch_equation = '{equation}'\nfleets.survey = {{ timing = {timing}, index.q = 2 }}"
    evaluation = evaluated(tmp_path, setting)[2]
    stock = evaluation.history.stock
    seen = (
        stock.outcome.numbers
        * alive(0.25, stock.outcome.seasons[0].rate)
        * stock.gears["survey"].selectivity
        * stock.weight
    )
    np.testing.assert_allclose(evaluation.fitted["survey.index"].expected, 2 * seen.sum(axis=-1).ravel())


def test_weight_by_year_and_ageing_error_come_from_their_tables(tmp_path):
    weights = np.outer(np.linspace(1, 2, 20), np.arange(1, 9)) / 5
    matrix = np.roll(np.eye(8), 1, axis=1) * 0.3 + np.eye(8) * 0.7
    tables = {
        "weight": pd.DataFrame(weights, columns=range(1, 9)).assign(year=YEARS)[::-1],
        "error": table({"probability": matrix.ravel()}, age=range(1, 9), read_age=range(1, 9)),
    }
    setting = "weight.values = { file = 'weight.csv' }\nfleets.trawl.ages.ageing_error = 'error.csv'"
    evaluation = evaluated(tmp_path, setting, **tables)[2]
    stock = evaluation.history.stock
    np.testing.assert_allclose(stock.weight.reshape(20, 8), weights)
    caught = (stock.outcome.numbers * stock.gears["trawl"].selectivity).reshape(20, 8) @ matrix
    np.testing.assert_allclose(
        evaluation.fitted["trawl.ages"].expected, caught / caught.sum(1, keepdims=True), rtol=1e-8
    )


def test_the_parts_give_the_model_files_population(tmp_path):
    _, stated, evaluation = evaluated(tmp_path, "")
    ages, weight = np.arange(1.0, 9), np.array([0.1, 0.3, 0.6, 0.9, 1.2, 1.5, 1.7, 2.0])
    selectivity = parts.Logistic.curve(ages, stated["trawl.selectivity.midpoint"], width=1.5)
    by_hand = parts.population(
        CATCH,
        K=np.exp(stated["K"][0]),
        M=0.25,
        h=0.75,
        fecundity=weight * parts.Logistic.curve(ages, 3, width=1.5),
        selectivity=selectivity,
        catch_weight=selectivity * weight,
        deviations=np.r_[0, 0.3 * stated["recruitment.deviations_z"], 0],
        catch_equation="pope",
    )
    np.testing.assert_allclose(by_hand.ssb, evaluation.history.stock.outcome.ssb.ravel())
