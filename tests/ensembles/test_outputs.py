"""An ensemble's file, and the commands that take it."""

import json
import shutil

import h5netcdf
import pandas as pd
import pytest

import yearclass as yc
from yearclass.errors import InputError

QUICK = ["--method", "nuts", "--starts", 1, "--chains", 2, "--tune", 200, "--draws", 100]


def test_it_reopens_whole_from_its_file_alone(ensemble, saved):
    opened = yc.open_fit(saved)
    assert opened.to_dict() == ensemble.to_dict() and opened.weights == ensemble.weights
    for label, fit in ensemble.members.items():
        assert all(opened.members[label].groups[name].equals(group) for name, group in fit.groups.items())
    assert yc.project(opened, catch=300, years=2).table().equals(yc.project(ensemble, catch=300, years=2).table())


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda attrs: {"yearclass_format": 3}, "Upgrade yearclass"),
        (lambda attrs: {"ensemble": attrs["ensemble"].replace("0.3", "0.4")}, "weights do not match"),
        (lambda attrs: {"ensemble": json.dumps({"members": []})}, "not a whole"),
    ],
)
def test_a_later_or_damaged_file_is_refused(saved, tmp_path, change, reason):
    path = shutil.copy(saved, tmp_path / "changed.nc")
    with h5netcdf.File(path, "a") as file:
        file.attrs.update(change(file.attrs))
    with pytest.raises(InputError, match=reason):
        yc.open_fit(path)


def test_combine_saves_what_it_prints(members, cli, tmp_path):
    paths = [members[label].save(tmp_path / f"{name}.nc") for name, label in (("a", "usual"), ("b", "high M"))]
    out = tmp_path / "both.nc"
    ran = cli("combine", *paths, "--out", out, "--weights", "0.7,0.3", "--json")
    assert ran.status == 0 and [member["weight"] for member in ran.json["members"]] == [0.7, 0.3]
    assert cli("summary", out, "--json").json == ran.json
    before = paths[0].read_bytes()
    assert cli("combine", *paths, "--out", paths[0]).status == 2 and paths[0].read_bytes() == before
    assert cli("combine", *paths, "--out", tmp_path / "no.nc", "--weights", "1").status == 2
    assert not (tmp_path / "no.nc").exists()


@pytest.mark.parametrize(
    "command",
    [
        ["summary"],
        ["project", "--years", 2, "--catch", 300],
        ["mse", "--years", 3, "--futures", 12, "--procedure", "constant"],
        ["diagnose", "--only", "runs"],
    ],
    ids=lambda command: command[0],
)
def test_every_command_names_the_unconverged_member_once(saved, cli, tmp_path, command):
    named = 'The ensemble has not converged, since "low h" did not'
    ran = cli(command[0], saved, *command[1:], *(["--out", tmp_path] if len(command) > 1 else []))
    assert ran.status == 3 and ran.out.count(named) == 1 and ran.out.count("These data are simulated") == 1
    document = cli(command[0], saved, *command[1:], "--json").json
    assert not document["converged"] and sum(named in warning for warning in document["warnings"]) == 1
    for path in tmp_path.glob("*.csv"):
        assert set(pd.read_csv(path)["unconverged_members"]) == {'"low h"'}


def test_diagnose_checks_each_member(ensemble):
    results = yc.diagnose(ensemble, "convergence")
    assert [own["convergence"].verdict for own in results.values()] == ["pass", "pass", "fail"]
    assert list(results) == list(ensemble.members)


def test_the_kobe_plot_has_the_mixture_and_each_member(ensemble):
    table = yc.tables.kobe(ensemble)
    assert list(table["fit"].unique()) == [ensemble.name, *ensemble.members]
    mixed = table[table["fit"] == ensemble.name]
    assert mixed["member"].value_counts(normalize=True).to_dict() == pytest.approx(ensemble.weights)
    last = mixed[mixed["kind"] == "year"].iloc[-1]
    expected = ensemble.summary().loc[["ssb_over_ssb_msy", "f_over_f_msy"], ["median", "q05"]].to_numpy().ravel()
    assert last[["ssb_ratio", "ssb_lower", "f_ratio", "f_lower"]].tolist() == pytest.approx(expected)
    assert "Not converged" in (stamp := yc.figures.kobe(ensemble).get_suptitle()) and "low h" in stamp.replace(
        "\n", " "
    )


def test_the_report_is_of_the_mixture(ensemble, members, tmp_path):
    checks = yc.diagnose(ensemble, "convergence")
    projection = yc.project(ensemble, catch=300, years=2)
    yc.write_report(
        ensemble, tmp_path / "report.html", checks=checks, projection=projection, tables=tmp_path / "tables"
    )
    page = (tmp_path / "report.html").read_text()
    depletion, between = ensemble.summary().loc["depletion", ["median", "between_models"]]
    assert f"which is {100 * depletion:.0f}%" in page and f"variance in depletion, {between:.0%} lies" in page
    assert "since &#34;low h&#34; did not" in page and all(f"<h3>{label}</h3>" in page for label in members)
    assert pd.read_csv(tmp_path / "tables" / "members.csv")["weight"].tolist() == [0.5, 0.3, 0.2]
    with pytest.raises(InputError, match="made from another fit"):
        yc.write_report(yc.combine(members), tmp_path / "other.html", checks=False, projection=projection)


def test_what_needs_one_fit_refuses_an_ensemble(ensemble, small):
    for use in (ensemble.to_arviz, lambda: small.simulate(truth=ensemble), lambda: yc.trial(small, 1, truth=ensemble)):
        with pytest.raises(InputError, match="members"):
            use()


def test_a_grid_writes_its_runs_as_an_ensemble_and_resumes(small, cli, tmp_path):
    small.save(tmp_path / "stock")
    grid = ["grid", tmp_path / "stock", "--vary", "h=0.5,0.9", "--out", tmp_path / "study", "--json"]
    assert "Set the method to nuts" in cli(*grid, "--ensemble", tmp_path / "no.nc").err
    plain = cli(*grid, *QUICK).json
    for name in ("first.nc", "resumed.nc"):
        ran = cli(*grid, *QUICK, "--ensemble", tmp_path / name)
        opened = yc.open_fit(tmp_path / name)
        assert ran.json == plain and opened.weights == {"h=0.5": 0.5, "h=0.9": 0.5}
        assert opened.members["h=0.9"].to_dict()["quantities"] == plain["runs"][1]["quantities"]
    assert "3 already saved" in ran.err
