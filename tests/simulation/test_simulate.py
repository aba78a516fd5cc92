from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from stocks import CATCH, YEARS, small_stock, table
from variety import VARIANTS, variant

import yearclass as yc
from yearclass.model.build import build
from yearclass.modelfile.folder import write_into
from yearclass.simulation.data import simulate
from yearclass.simulation.truth import Truth

DATA = Path(__file__).parents[2] / "data"


def scalar_truth(folder):
    truth = pd.read_csv(folder / "truth.csv")
    assert list(truth) == ["name", "year", "value"]
    return truth[truth["year"].isna()].set_index("name")["value"]


@pytest.mark.parametrize("stock", ["rock_lobster", "wreckfish"])
def test_exact_data_give_back_the_truth(cli, tmp_path, stock):
    values = [] if stock == "rock_lobster" else ["--scenario", "run5"]
    assert cli("simulate", stock, *values, "--exact", "--out", tmp_path / "new").status == 0
    truth, fit = scalar_truth(tmp_path / "new"), cli("fit", tmp_path / "new", "--json", "--starts", 1).json
    assert fit["converged"] and fit["simulated"] and fit["n_parameters"] == {"rock_lobster": 202, "wreckfish": 4}[stock]
    for name in ("K", "depletion"):
        assert fit["quantities"][name]["value"] == pytest.approx(truth[name], rel=2e-3)
    assert (
        "truth" not in yc.load(tmp_path / "new")._problem.description.document
        and not yc.load(tmp_path / "new")._problem.description.truth
    )


@pytest.mark.parametrize("stock", ["rock_lobster", "squat_lobster", "nrc", "catch_and_index", "seasons_and_areas"])
def test_the_bundled_data_are_what_the_command_makes_and_say_so(cli, tmp_path, stock):
    cli("simulate", stock, "--out", tmp_path / "new")
    for made in set((tmp_path / "new").glob("*.csv")) - {tmp_path / "new" / "ageing_error.csv"}:
        pd.testing.assert_frame_equal(pd.read_csv(made), pd.read_csv(DATA / stock / made.name), rtol=1e-5)
    assert "simulated data" in cli("check", stock).out


@pytest.mark.parametrize("name", list(VARIANTS)[:5])
@pytest.mark.parametrize("exact", [True, False])
def test_every_kind_of_data_is_written_and_read_back(tmp_path, name, exact):
    problem = variant(tmp_path / "old", name)._problem
    x = problem.space.start
    made = simulate(problem.description, Truth(problem, x, "the start"), None if exact else np.random.default_rng(1))
    (tmp_path / "new").mkdir()
    write_into(tmp_path / "new", made.description)
    in_memory, on_disk = build(made.description), yc.load(tmp_path / "new")._problem
    start = in_memory.space.start
    assert on_disk.objective(start)["total"] == pytest.approx(in_memory.objective(start)["total"], rel=1e-10)
    for key, source in on_disk.sources.items():
        expected = problem.at(x).fitted[key].expected
        assert np.allclose(source.observed, expected, rtol=1e-9, atol=1e-20) == exact, key


def test_noise_has_the_stated_size_and_follows_the_seed(tmp_path):
    model = yc.load(small_stock(tmp_path, "recruitment.deviations = false"))
    expected = model.simulate(exact=True)._problem.sources["survey.index"].observed
    drawn = np.array([model.simulate(seed=seed)._problem.sources["survey.index"].observed for seed in [*range(15), 0]])
    assert (drawn[0] == drawn[-1]).all() and (drawn[0] != drawn[1]).all()
    assert np.log(drawn / expected).std() == pytest.approx(0.15, rel=0.12)


def test_the_truth_comes_from_a_fit_before_the_table_and_a_set_value_wins(cli, tmp_path, small):
    small.with_values({"M": 0.3}).fit(starts=1).save(tmp_path / "fit.nc")
    model = small_stock(tmp_path / "model")
    cli("simulate", model, "--from", tmp_path / "fit.nc", "--out", tmp_path / "a")
    cli("simulate", model, "--out", tmp_path / "b")
    cli("simulate", model, "--set", "K=5000", "--out", tmp_path / "c")
    fitted = yc.open_fit(tmp_path / "fit.nc").summary()["value"]
    assert scalar_truth(tmp_path / "a")[["K", "M", "depletion"]].tolist() == pytest.approx(
        fitted[["K", "M", "depletion"]].tolist()
    )
    assert [scalar_truth(tmp_path / name)["K"] for name in "bc"] == [4000, 5000]
    refused = cli("simulate", "carpenter", "--from", tmp_path / "fit.nc", "--out", tmp_path / "d")
    assert refused.status == 2 and "different model" in refused.err
    assert cli("simulate", model, "--out", tmp_path / "a").status == 2


def test_fitting_never_reads_the_truth_table(tmp_path):
    one, other = (
        yc.load(small_stock(tmp_path / str(K), f"truth.K = {K}")).fit(starts=1).to_dict() for K in (3000, 9000)
    )
    assert one == other


def test_a_catch_that_the_true_stock_cannot_supply_is_recorded_as_taken(tmp_path):
    made = yc.load(small_stock(tmp_path, catch=table({"catch": 4 * CATCH}, year=YEARS))).simulate()
    taken = made.truth.query("name == 'catch'")["value"]
    np.testing.assert_allclose(made._problem.data["catch"].ravel(), taken)
    assert taken.sum() < 3 * CATCH.sum() and "could not supply" in made._notes[-1]


def test_a_truth_table_with_a_gap_is_refused(tmp_path):
    with pytest.raises(yc.InputError, match="gives no value for M"):
        yc.load(small_stock(tmp_path, "M = { prior = 'uniform', lower = 0.1, upper = 0.4 }")).simulate()
