"""The runner and the command."""

import json
import pickle

import pandas as pd
import pytest

from yearclass import diagnose
from yearclass.checks import registry
from yearclass.errors import InputError

NAMES = [
    *("convergence", "modes", "predictive", "loo", "prior_sensitivity", "runs", "osa", "weights"),
    *("retrospective", "hindcast", "profile"),
]


@pytest.fixture(scope="module")
def saved(small_mode, tmp_path_factory):
    small_mode.save(path := tmp_path_factory.mktemp("saved") / "fit.nc")
    return path


def test_every_check_has_a_sentence_a_table_and_a_figure(mode_checks, posterior_checks):
    assert list(mode_checks) == NAMES and list(posterior_checks) == NAMES[:8]
    assert mode_checks["loo"].verdict is None and mode_checks["loo"].figure() is None
    for result in [*(r for r in mode_checks.values() if r.name != "loo"), *posterior_checks.values()]:
        assert result.message.endswith(".") and "error" not in result.values and len(result.table)
        json.dumps(result.values, allow_nan=False)
        assert pickle.loads(pickle.dumps(result)).figure().get_suptitle() == "Simulated data."


def test_one_seed_gives_one_result_whichever_checks_run(small_posterior, posterior_checks):
    assert diagnose(small_posterior, "osa")["osa"].values == posterior_checks["osa"].values
    assert diagnose(small_posterior, "osa", seed=2)["osa"].values != posterior_checks["osa"].values


def test_a_broken_check_says_why_and_the_others_go_on(small_mode, monkeypatch):
    monkeypatch.setitem(registry.CHECKS, "runs", lambda case: 1 / 0)
    found = diagnose(small_mode, ["runs", "weights"])
    assert found["runs"].verdict is None and "division by zero" in found["runs"].message
    assert found["weights"].verdict == "pass"


def test_a_model_without_compositions(variant):
    found = diagnose(variant("fleets.trawl.ages = false").fit(starts=1), peels=2)
    assert found["osa"].verdict is None and "no length or age" in found["osa"].message
    assert not any("error" in result.values for result in found.values())


@pytest.mark.parametrize(
    "options",
    [
        {"only": "retro"},
        {"peels": 0},
        {"peels": 1.5},
        {"seed": -1},
        {"method": "map"},
        {"backend": "abacus"},
        {"only": "profile", "refit": False},
    ],
)
def test_bad_options_are_refused(small_mode, options):
    with pytest.raises(InputError):
        diagnose(small_mode, **options)


def test_json(cli, saved, mode_checks):
    ran = cli("diagnose", saved, "--json", "--only", "retrospective", "--only", "runs")
    checks = ran.json["checks"]
    assert ran.status == 0 and ran.json["simulated"] and "peels" in ran.err
    assert list(checks) == ["runs", "retrospective"] and set(checks["runs"]) == {"verdict", "message", "values"}
    assert checks["retrospective"]["values"]["rho_ssb"] == pytest.approx(mode_checks["retrospective"].values["rho_ssb"])


def test_out_holds_tables_and_figures_and_nothing_stale(cli, saved, tmp_path):
    for name in ("loo.csv", "notes.txt"):
        (tmp_path / name).write_text("earlier")
    ran = cli("diagnose", saved, "--only", "loo", "--only", "profile", "--profile", "M=0.2,0.25,0.3", "--out", tmp_path)
    assert "needs a posterior" in ran.out and "simulated" in ran.out
    assert {path.name for path in tmp_path.iterdir()} == {"checks.csv", "profile.csv", "profile.png", "notes.txt"}
    table = pd.read_csv(tmp_path / "profile.csv")
    assert table["value"].tolist() == [0.2, 0.25, 0.3] and table["simulated"].all()


@pytest.mark.parametrize("options", [["--only", "run"], ["--peels", "0"], ["--profile", "M=a"], ["absent.nc"]])
def test_bad_input_exits_with_2(cli, saved, options):
    ran = cli("diagnose", saved, *options)
    assert ran.status == 2 and ran.out == "" and ran.err.startswith("error:")


def test_every_axis_is_labelled(mode_checks, posterior_checks):
    labels = {}
    for result in [*mode_checks.values(), *posterior_checks.values()]:
        axes = figure.axes if (figure := result.figure()) else []
        for axis in axes:
            assert any(other.get_xlabel() for other in axis.get_shared_x_axes().get_siblings(axis)), result.name
            assert axis.get_ylabel() or axis.yaxis.have_units(), result.name  # or its ticks are names
            labels.setdefault(result.name, set()).update((axis.get_xlabel(), axis.get_ylabel()))
    assert {"Year", "Mean age (years)", "Index (relative)"} <= labels["predictive"]
    assert {"SSB (t)", "F (harvest fraction)"} <= labels["retrospective"]
    assert "K (t)" in labels["profile"] & labels["prior_sensitivity"] and "Age (years)" in labels["osa"]


def test_a_very_large_model_says_that_its_priors_were_not_tested(small_mode, monkeypatch):
    usual = diagnose(small_mode, "predictive")["predictive"]
    monkeypatch.setattr("yearclass.checks.case._MOST_CHUNKS", 0)
    large = diagnose(small_mode, "predictive")["predictive"]
    assert usual.table["p_prior_level"].notna().all() and large.table["p_prior_level"].isna().all()
    assert "too large" in large.message and "too large" not in usual.message
