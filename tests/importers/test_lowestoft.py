"""Lowestoft files and SAM's settings: against a density written by hand, and against SAM's own estimates."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from state_space import TRUE_SDS, Stock, text_of_table

import yearclass as yc
from yearclass.importers.lowestoft.files import read_at_age, read_surveys
from yearclass.model.outputs import time_series

STOCK = Stock()


@pytest.fixture
def imported(cli, tmp_path):
    def run(*edits):
        return cli("import", STOCK.write(tmp_path / "files", *edits), "--out", tmp_path / "model")

    return run


def test_the_density_and_the_series_are_those_of_the_equations(state_space_folder):
    problem, rng = yc.load(state_space_folder)._problem, np.random.default_rng(1)
    space, gaps = problem.space, []
    is_shock = space.belongs_to(lambda variable: variable.is_deviation)
    for _ in range(3):
        x = space.start + np.where(is_shock, 1, 0.1) * rng.standard_normal(space.size)
        evaluation = problem.at(x)
        stock, flat = evaluation.history.stock, evaluation.history.values.flat
        log_n, log_f = np.log(stock.outcome.numbers.squeeze()), np.log(stock.f_at_age.squeeze()[:, :-1])
        sds = sd_f, rho, sd_recruits, sd_survival, *_ = [flat[name].item() for name in TRUE_SDS]
        by_hand = STOCK.log_density(log_n, log_f, flat["Acoustic.index_at_age.q"], *sds)
        each_year = np.linalg.slogdet(STOCK.covariance_of_steps(sd_f, rho))[1] / 2
        each_year += np.log(STOCK.sds_of_numbers(sd_recruits, sd_survival)).sum()
        ours = -sum(evaluation.misfit.values()) - x[is_shock] @ x[is_shock] / 2 - (STOCK.years - 1) * each_year
        gaps.append(ours - by_hand)
        series = {name: own.values for name, own in time_series(evaluation.history, 2004).items()}
        np.testing.assert_allclose(series["ssb"], STOCK.ssb(log_n, log_f), rtol=1e-8)
        np.testing.assert_allclose(series["mean_f"], STOCK.f_at_age(log_f)[:, 1:4].mean(axis=1), rtol=1e-8)
        caught = STOCK.expected_data(log_n, log_f, 1)[0] * STOCK.catch_weight[:-1]
        np.testing.assert_allclose(series["landings"][:-1], caught @ np.linspace(0.5, 1, 5), rtol=1e-8)
        np.testing.assert_allclose(series["landings"] + series["discards"], series["catch"], rtol=1e-8)
        assert series["mean_f_last"] == series["mean_f"][-2] and series["ssb_last"] == series["ssb"][-2]
    assert np.ptp(gaps) < 1e-5


@pytest.mark.parametrize(
    ("code", "body", "values"),
    [
        (1, "1 2 3\n4 5 6", [[1, 2, 3], [4, 5, 6]]),
        (1, "1\t2 3e0 # a note\r\n\r\n4 NA .6\r\n\x1a", [[1, 2, 3], [4, np.nan, 0.6]]),
        (2, "1 2 3", [[1, 2, 3], [1, 2, 3]]),
        (3, "7", [[7, 7, 7], [7, 7, 7]]),
        (5, "1\n2", [[1, 1, 1], [2, 2, 2]]),
    ],
)
def test_each_layout(tmp_path, code, body, values):
    (tmp_path / "nm.dat").write_bytes(f"Tålmod\n1 5\n2000 2001\n2 4\n{code}\n{body}\n".encode("cp1252"))
    expected = pd.DataFrame(values, [2000, 2001], [2, 3, 4], dtype=float)
    pd.testing.assert_frame_equal(read_at_age(tmp_path / "nm.dat").values, expected, check_index_type=False)


def test_a_survey_is_divided_by_its_effort_and_zero_is_missing(tmp_path):
    text = "Title\n103\nA b\n2000 2001\n1 1 0.5 0.75\n1 2\n4 8 0\n2 -1 6\nSSB\n2001 2001\n1 1 0 0\n-1 -1\n1 9\n"
    (tmp_path / "survey.dat").write_text(text)
    first, second = read_surveys(tmp_path / "survey.dat")
    assert (first.name, first.timing, first.is_of_biomass, second.is_of_biomass) == ("A b", 0.625, False, True)
    np.testing.assert_array_equal(first.table.values, [[2, np.nan], [np.nan, 3]])


def test_without_settings_the_defaults_are_those_of_sam(imported, tmp_path):
    ran = imported(("model.cfg", "", None))
    model = tomllib.loads((tmp_path / "model" / "model.toml").read_text(encoding="utf-8"))
    F, survey = model["fleets"]["fishery"]["F_at_age"], model["fleets"]["Acoustic"]["index_at_age"]
    assert F["age_groups"] == [0, 1, 2, "3-4"] and F["deviations"]["age_correlation"]["form"] == "ar1"
    assert survey["q"]["age_groups"] == [1, "2-3"] and not survey.keys() & {"plus_group", "correlation"}
    assert "SAM's defaults" in ran.out and "lognormal one (median 0.3, SD 1)" in ran.out


def test_all_that_is_not_supported_is_named_at_once(imported, tmp_path):
    more = "$fracMixF\n0.1\n$novelty\n1\n$stockRecruitmentModelCode\n61\n$corFlag\n3"
    ran = imported(("model.cfg", "$corFlag\n1", more), ("model.cfg", '"AR"', '"US"'))
    assert ran.status == 2 and not (tmp_path / "model").exists()
    for entry in ("fracMixF", "novelty", "stockRecruitmentModelCode", "corFlag", "obsCorStruct"):
        assert f"(${entry})" in ran.err


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (("sw.dat", "", None), "there is no sw.dat"),
        (("cn.dat", "1990 2004", "1990 2005"), "the file ends before the row of 2005"),
        (("cn.dat", "1990 2004", "1990 2003"), "cn.dat, line 20: this is one row too many"),
        (("mo.dat", "0 0.5 1", "0 0,5 1"), 'mo.dat, line 6: "0,5" in the row of 1990 is not a number'),
        (("mo.dat", "0 0.5 1", "0 50 1"), "mo.dat, line 6: found 50 at age 1"),
        (("mo.dat", "0 0.5 1", "0 1"), "found 4 of the 5 numbers"),
        (("pf.dat", "\n3\n", "\n4\n"), "Give 1, 2, 3 or 5"),
        (("nm.dat", "1990 2005", "1991 2006"), "no value for age 0 in 1990"),
        (("survey.dat", "0.2 0.4", "2 4"), "survey.dat, line 5: the survey runs from 2 to 4"),
        (("survey.dat", "1990 2005", "1991 2006"), "more than a year after the last catch"),
        (("model.cfg", "-1 0 1 2 -1", "-1 0 1 2"), "$keyLogFpar: give 2 rows of 5 numbers"),
        (("model.cfg", "1 3\n", "1 9\n"), "$fbarRange"),
    ],
)
def test_a_fault_is_named_with_its_place(imported, tmp_path, edit, words):
    ran = imported(edit)
    assert ran.status == 2 and words in ran.err and not (tmp_path / "model").exists()


def test_the_true_catch_is_the_recorded_one_times_its_multiplier(imported, state_space_folder, tmp_path):
    scaled = "$noScaledYears\n2\n$keyScaledYears\n1995 1996\n$keyParScaledYA\n0 0 -1 -1 -1\n0 0 -1 -1 -1\n$corFlag"
    assert imported(("model.cfg", "$corFlag", scaled)).status == 0
    plain = yc.load(state_space_folder)._problem
    doubled = yc.load(tmp_path / "model", set={"multiplier.periods.1995[0-1]": 2})._problem
    before, after = (own.at(own.space.start).fitted["fishery.catch_at_age"].expected for own in (plain, doubled))
    source = plain.sources["fishery.catch_at_age"]
    np.testing.assert_allclose(before / after, 1 + (source.rows["year"].isin([1995, 1996]) & (source.ages < 2)))


def test_a_survey_with_no_key_for_q_is_absolute(imported, tmp_path):
    assert imported(("model.cfg", "-1 0 1 2 -1", "-1 -1 -1 -1 -1")).status == 0
    assert yc.load(tmp_path / "model").evaluate().summary().loc["Acoustic.index_at_age.q", "value"] == 1


def test_landings_that_do_not_add_up_are_warned_of(imported):
    assert "do not add up" in imported(("lw.dat", "", text_of_table(2 * STOCK.catch_weight[:-1]))).out


def test_with_the_parameters_of_sam_the_mode_has_its_series(cli, peers, tmp_path):
    folder = peers / "sam" / "north_sea_cod"
    cli("import", folder, "--out", tmp_path / "cod")
    theirs = pd.read_csv(folder / "reference_parameters.csv").groupby("name")["estimate"].agg(list)
    q, of_f, of_n, sigma, scale = (
        np.exp(theirs[name]).tolist() for name in ("logFpar", "logSdLogFsta", "logSdLogN", "logSdLogObs", "logScale")
    )
    fixed = {"deviations.age_correlation.rho": np.tanh(theirs["itrans_rho"][0]), "F_at_age.deviations.sd": of_f}
    fixed |= {"sigma_r": of_n[0], "process_error.sd": of_n[1], "catch_at_age.sigma": sigma[:3]}
    fixed |= {"IBTS_Q1_gam.index_at_age.q": q[:5], "IBTS_Q1_gam.index_at_age.sigma": sigma[3:5]}
    fixed |= {"IBTS_Q3_gam.index_at_age.q": q[5:], "IBTS_Q3_gam.index_at_age.sigma": sigma[5:]}
    fixed |= {f"multiplier.periods.{1993 + number}": value for number, value in enumerate(scale)}
    ours = yc.load(tmp_path / "cod", set=fixed).fit(starts=1).to_dict()
    series = pd.read_csv(folder / "reference_timeseries.csv")
    assert ours["converged"]
    for name in ("ssb", "mean_f", "recruits"):
        assert list(ours["series"][name].values()) == pytest.approx(series[name].tolist(), rel=0.005)


def test_the_other_public_stocks_import_or_are_refused_by_name(cli, peers, tmp_path):
    assert cli("import", peers / "sam" / "greenland_cod", "--out", tmp_path / "cod").status == 0
    F = yc.tables.f_at_age(yc.load(tmp_path / "cod").evaluate())
    assert ((F["estimate"] > 0) == (F["age"] > 2)).all()
    ran = cli("import", peers / "sam" / "arctic_haddock", "--out", tmp_path / "haddock")
    assert ran.status == 2 and "predVarObsLink" in ran.err
