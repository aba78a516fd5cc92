"""Peels, Mohn's rho and hindcasts."""

import numpy as np
import pandas as pd
import pytest
from records import with_mode_record

import yearclass as yc
from yearclass import diagnose
from yearclass.checks import refits, retrospective
from yearclass.checks.hindcast import skill
from yearclass.checks.refits import Refitter
from yearclass.inference.record import Code, FitWarning

CONCENTRATED = 'fleets.survey.index = { q = "concentrated", sigma = "concentrated" }\n'
FITTED_CATCH = """
catch_equation = "baranov"
fleets.trawl.catch = { file = "catch.csv", sigma = 0.05 }
fleets.trawl.F = { prior = "uniform", scale = "log", by = "year", lower = 0.001, upper = 2, start = 0.1 }
"""


def peels_of(fit, count, method="mode"):
    peels = Refitter(fit, method, fit.settings.seed, fit.settings.backend, False).peels(count)
    return [peel._replace(fit=yc.Fit.of(peel.fit)) for peel in peels]


def pooled(ages):
    """2016 to 2018 become one sample."""
    ages = ages[~ages["year"].isin([2017, 2018])]
    return ages.assign(year=ages["year"].astype(str).replace("2016", "2016-2018"))


def up_to(table, year):
    return table[table["year"].astype(str).str[-4:].astype(int) <= year]


@pytest.mark.parametrize("changes", [CONCENTRATED, FITTED_CATCH], ids=["concentrated", "fitted catch"])
def test_a_peel_equals_a_fit_to_files_without_those_years(variant, small_tables, changes):
    tables = small_tables | {"ages": pooled(small_tables["ages"])}
    peel = peels_of(variant(changes, **tables).fit(starts=1), 3)[-1]
    cut = {name: up_to(frame, 2017) for name, frame in tables.items()}
    assert peel.year == 2017 and cut["ages"]["year"].max() == "2015"
    direct = variant(changes + "recruitment.deviations.years = [2002, 2016]", **cut).fit(starts=1)
    assert peel.converged and direct.converged
    pd.testing.assert_series_equal(peel.fit.summary()["value"], direct.summary()["value"], rtol=1e-4)
    assert peel.fit.to_dict()["objective"] == pytest.approx(direct.to_dict()["objective"], abs=1e-3)


def test_rho_compares_each_peel_in_its_own_last_year():
    full = pd.DataFrame({"ssb": [100.0, 200, 400, 800]}, [2001, 2002, 2003, 2004])
    paths = {
        2003: pd.DataFrame({"ssb": [100.0, 200, 500]}, [2001, 2002, 2003]),
        2002: pd.DataFrame({"ssb": [100.0, 300]}, [2001, 2002]),
    }
    # A year earlier in both would give 0, and the full fit's next year -0.3125.
    assert retrospective.departures(full, paths)["ssb_change"].mean() == pytest.approx((0.25 + 0.5) / 2)


def test_rho_is_that_of_separate_fits(variant, small_tables, small_mode):
    cut = {name: up_to(frame, 2019) for name, frame in small_tables.items()}
    short = variant("recruitment.deviations.years = [2002, 2018]", **cut).fit(starts=1).to_dict()["series"]
    full = small_mode.to_dict()["series"]
    values = diagnose(small_mode, "retrospective", peels=1)["retrospective"].values
    for key, name in (("ssb", "ssb"), ("f", "f"), ("recruitment", "recruits")):
        assert values[f"rho_{key}"] == pytest.approx(short[name]["2019"] / full[name]["2019"] - 1, abs=1e-4)


def test_a_peel_that_did_not_converge_is_shown_and_left_out(small_mode, mode_checks, monkeypatch):
    real = refits.find_mode

    def stalls_in_2018(problem, **options):
        fit = real(problem, **options)
        if problem.last_year == 2018:
            return with_mode_record(fit, converged=False, warnings=(FitWarning(Code.OTHER, text="It stalled."),))
        return fit

    monkeypatch.setattr(refits, "find_mode", stalls_in_2018)
    found = diagnose(small_mode, ["retrospective", "hindcast"])
    result, whole = found["retrospective"], mode_checks["retrospective"].table.set_index("last_year")
    assert result.values["rho_ssb"] == pytest.approx(whole["ssb_change"].drop(2018).mean())
    assert result.values["not_converged"] == [2018] and result.verdict == "warn" and "2018" in result.message
    assert result.table.set_index("last_year").loc[2018, ["converged", "note"]].tolist() == [False, "It stalled."]
    assert "2018, not converged" in [text.get_text() for text in result.figure().legends[0].get_texts()]
    assert found["hindcast"].values["n"] == 4 and found["hindcast"].values["not_converged"] == [2019]


@pytest.mark.slow
def test_refits_peels_and_reopened_fits_keep_the_settings(variant, tmp_path, monkeypatch):
    changes = """
    fitting = { log_sd_terms = false }
    reference_points = { proxy_spr = 35 }
    fleets.trawl.ages.weight = 0.5
    """
    plan = {"chains": 1, "tune": 60, "draws": 30, "target_accept": 0.85}
    fit = variant(changes).with_values({"M": 0.3}).sample(seed=7, starts=2, backend="jax", progress=False, **plan)
    fit.save(tmp_path / "fit.nc")
    made, real = [], refits.sample_posterior
    monkeypatch.setattr(refits, "sample_posterior", lambda *a, **k: made.append(real(*a, **k)) or made[-1])
    tables = [
        diagnose(each, "retrospective", peels=1, method="nuts")["retrospective"].table
        for each in (fit, yc.open_fit(tmp_path / "fit.nc"))
    ]
    pd.testing.assert_frame_equal(*tables, rtol=0.2)
    assert len(made) == 2
    for peel in map(yc.Fit.of, made):
        settings = peel.to_dict()["settings"]
        assert {key: settings[key] for key in ("seed", "backend", *plan)} == {"seed": 7, "backend": "jax"} | plan
        assert peel.description.document == fit.description.document and peel.problem.last_year == 2019
        assert peel.summary().loc["M", "median"] == 0.3
        assert peel.problem.weights("trawl.ages").tolist() == [0.5] * 19 + [0]


def test_a_series_too_short_for_its_sigma_leaves_the_peel(variant, small_tables):
    fit = variant(CONCENTRATED, index=small_tables["index"].tail(4)).fit(starts=1)
    first, second = peels_of(fit, 2)
    assert not first.dropped and first.fit.problem.weights("survey.index").sum() == 3
    assert second.dropped == ["survey index"] and not second.fit.problem.weights("survey.index").any()
    notes = diagnose(fit, "retrospective", peels=2)["retrospective"].table["note"]
    assert notes[0] == "" and "survey index" in notes[1]


def test_missing_catch_shows_as_a_retrospective_pattern(variant, small_tables, mode_checks):
    catch = small_tables["catch"]
    index = small_tables["index"].assign(value=lambda t: t["value"] * 0.8 ** (t["year"] - 2014).clip(lower=0))
    fit = variant(catch=catch.assign(catch=catch["catch"].where(catch["year"] < 2014, 50)), index=index).fit(starts=1)
    result = diagnose(fit, "retrospective")["retrospective"]
    assert result.values["rho_ssb"] > 0.2 and result.verdict in ("warn", "fail") and "down" in result.message
    assert mode_checks["retrospective"].verdict == "pass"


def test_mase_by_hand():
    forecasts = pd.DataFrame(np.exp([[0, 0.1, 0.4], [1, 0.7, 1.4]]), columns=["observed", "predicted", "naive"])
    assert skill(forecasts)["mase"] == pytest.approx(0.2 / 0.4)
    flat = skill(forecasts**0.1)
    assert (flat["mase"], flat["mase_adjusted"]) == pytest.approx((0.5, 0.02 / 0.1))


@pytest.mark.parametrize("changes", [CONCENTRATED, FITTED_CATCH], ids=["concentrated", "fitted catch"])
def test_a_hindcast_equals_a_fit_that_never_saw_the_value(variant, small_tables, changes):
    tables = small_tables | {"ages": pooled(small_tables["ages"])}
    row = diagnose(variant(changes, **tables).fit(starts=1), "hindcast", peels=1)["hindcast"].table.iloc[0]
    unseen = variant(changes, **{name: up_to(tables[name], 2019) for name in ("index", "ages")}).fit(starts=1)
    mode = unseen.groups["mode"].isel(optimum=0)
    expected = mode["survey.index.q"] * mode["exploitable_biomass"].sel(year=2020, fleet="survey")
    assert row["predicted"] == pytest.approx(float(expected), rel=1e-4)
    assert [row["naive"], row["observed"]] == pytest.approx(tables["index"]["value"].tail(2).tolist())


def test_the_first_value_of_a_new_q_is_not_predicted(variant):
    fit = variant("fleets.survey.index.q = { concentrated = true, blocks = [2001, 2018] }").fit(starts=1)
    assert diagnose(fit, "hindcast")["hindcast"].table["year"].tolist() == [2016, 2017, 2019, 2020]


def test_an_index_that_ends_early_says_what_to_do(variant, small_tables):
    result = diagnose(variant(index=small_tables["index"].head(10)).fit(starts=1), "hindcast", peels=2)["hindcast"]
    assert result.verdict is None and "--peels" in result.message
