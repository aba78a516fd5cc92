import numpy as np
import pytest
from stocks import CATCH, YEARS, small_stock, table

import yearclass as yc
from yearclass.inference.backends import shortfall_penalty
from yearclass.inference.curvature import curvature
from yearclass.inference.optimise import Surface, minimise
from yearclass.inference.search import jittered, search, surface_of, with_catches_met


def surface(objective, gradient, lower=-5.0, upper=5.0):
    return Surface(lambda x: (-objective(x), -np.array(gradient(x))), np.full(2, lower), np.full(2, upper), np.ones(2))


def test_a_curved_valley_with_a_region_of_nan_across_the_first_step():
    def objective(x):
        return (
            np.nan if x[1] > 1.05 and x[0] > -1.15 and x[0] < 0.9 else 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2
        )

    valley = surface(objective, lambda x: [400 * x[0] * (x[0] ** 2 - x[1]) + 2 * x[0] - 2, 200 * (x[1] - x[0] ** 2)])
    found = minimise(valley, np.array([-1.2, 1.0]))
    assert found.stationary
    np.testing.assert_allclose(found.x, 1, atol=1e-3)
    spread = curvature(valley, found).sd_directions
    np.testing.assert_allclose(np.linalg.inv(spread @ spread.T), [[802, -400], [-400, 200]], rtol=1e-2)


def test_an_optimum_on_a_kink_or_a_bound_has_converged():
    kinked = surface(lambda x: abs(x[0] - 1) + (x[1] - 2) ** 2, lambda x: [np.sign(x[0] - 1) or 1, 2 * (x[1] - 2)])
    found = minimise(kinked, np.array([-3.3, 0.0]))
    assert found.stationary and found.value < 1e-5
    local = curvature(kinked, found)
    assert local.kinks.tolist() == [True, False] and 0.3 < np.linalg.norm(local.sd_directions[0]) < 3
    bounded = surface(lambda x: ((x - [9, 1]) ** 2).sum(), lambda x: 2 * (x - [9, 1]))
    found = minimise(bounded, np.zeros(2))
    assert found.stationary and found.x[0] == 5 and bounded.on_bound(found.x).tolist() == [True, False]


def test_a_start_on_a_saddle_does_not_stay_there():
    saddle = surface(lambda x: (x[0] ** 2 - 1) ** 2 + x[1] ** 2, lambda x: [4 * x[0] * (x[0] ** 2 - 1), 2 * x[1]])
    assert minimise(saddle, np.zeros(2)).value == pytest.approx(0, abs=1e-7)


def test_standard_errors_match_the_posterior_of_a_well_determined_stock(small_mode, small_posterior):
    names = ["K", "depletion", "msy", "f_last", "trawl.selectivity.midpoint"]
    np.testing.assert_allclose(
        small_mode.summary().loc[names, "se"], small_posterior.summary().loc[names, "sd"], rtol=0.12
    )
    document = small_mode.to_dict()
    assert document["aic"] == pytest.approx(2 * document["objective"]["total"] + 2 * 21)
    assert sum(document["objective"].values()) == pytest.approx(2 * document["objective"]["total"])


def test_one_seed_repeats_the_starts_and_another_changes_them(small):
    first, again, other = (jittered(small._problem, np.random.default_rng(seed)) for seed in (1, 1, 2))
    assert (first == again).all() and (first != other).all()
    ends = [search(small._problem, 4, seed, first=other).optima[0].x for seed in (1, 1, 2)]
    assert (ends[0] == ends[1]).all() and np.allclose(ends[0], ends[2], atol=1e-3)


def test_a_scale_that_no_data_inform_is_not_converged(tmp_path, cli):
    changes = """
    fleets.trawl.ages = false
    fleets.survey.index = false
    recruitment.K = { prior = "uniform", lower = 5000, upper = 50000 }
    """
    ran = cli("fit", small_stock(tmp_path / "model", changes), "--json", "--out", tmp_path / "fit.nc", "--starts", 2)
    assert ran.status == 3 and ran.json["converged"] is False and ran.json["quantities"]["K"]["se"] is None
    assert "do not determine K" in ran.json["warnings"][0]
    assert not yc.open_fit(tmp_path / "fit.nc").converged


def test_a_shortfall_and_a_bound_are_reported(tmp_path):
    folder = small_stock(
        tmp_path, "recruitment = { K.upper = 4000, deviations = false }", catch=table({"catch": 3 * CATCH}, year=YEARS)
    )
    document = yc.load(folder).fit(starts=2).to_dict()
    assert document["at_bound"] == ["K"] and document["objective"]["shortfall"] > 1
    assert any("could not supply" in warning for warning in document["warnings"])


def test_a_model_with_nothing_free_is_evaluated_and_cannot_be_sampled(tmp_path):
    fixed = yc.load(
        small_stock(tmp_path, "recruitment.deviations = false"),
        set={"K": 5000, "q": 0.5, "trawl.selectivity.midpoint": 3},
    )
    fit = fixed.fit()
    assert fit.converged and fit.summary().loc["K", "value"] == 5000
    fit.save(tmp_path / "fit.nc")
    assert yc.open_fit(tmp_path / "fit.nc").to_dict() == fit.to_dict()
    with pytest.raises(yc.InputError, match="nothing to sample"):
        fixed.sample()


def test_a_start_that_cannot_supply_the_catch_is_raised_until_it_can(tmp_path):
    problem = yc.load(small_stock(tmp_path, "recruitment.K.start = 1000"))._problem
    start, raised = problem.space.start, with_catches_met(problem, surface_of(problem), None)
    assert problem.objective(start)["shortfall"] > 1000 > problem.objective(raised)["shortfall"] * 1000
    assert shortfall_penalty(problem, None, start) == pytest.approx(problem.objective(start)["shortfall"])
    assert [problem.space.names[axis] for axis in np.flatnonzero(raised != start)] == ["K"]
