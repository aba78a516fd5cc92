import subprocess
import sys

import pandas as pd
import pytest

import yearclass as yc

NAMES = {"K", "h", "M", "initial_depletion", "depletion", "ssb_last", "msy", "ssb_msy", "f_msy", "f_last"}


def value(ran, name):
    return ran.json["quantities"][name]["value"]


def test_the_fit_document_has_every_fixed_key(cli):
    found = cli("fit", "carpenter", "--json", "--starts", 2).json
    assert found["quantities"].keys() >= NAMES and all(
        {"value", "se"} <= row.keys() for row in found["quantities"].values()
    )
    assert found["objective"].keys() >= {
        "total",
        "index",
        "lengths",
        "ages",
        "catch",
        "sex_ratio",
        "recruitment",
        "priors",
    }
    assert found["series"]["ssb"]["2010"] == found["quantities"]["ssb_last"]["value"]
    [mode] = found["modes"]
    assert (
        mode["starts"] == 2 and mode["objective"] == found["objective"]["total"] and mode["quantities"].keys() >= NAMES
    )
    assert found["converged"] is True and found["at_bound"] == [] and found["warnings"] == []


def test_the_table_gives_units_and_the_kind_of_f(cli):
    text = cli("fit", "carpenter", "--starts", 1).out
    [line] = [line for line in text.splitlines() if line.startswith("K ")]
    assert line.split()[1] == "12,371" and " t " in line and "F is a harvest fraction" in text


def test_an_edited_copy_changes_the_fit_as_it_should(cli, tmp_path):
    folder, fixed = tmp_path / "mine", ["--set", "h=0.7", "--set", "M=0.06", "--json", "--starts", 3]
    assert cli("new", folder, "--from", "wreckfish").status == 0
    before = cli("fit", folder, *fixed)
    assert (value(before, "h"), value(before, "M")) == (0.7, 0.06)
    assert before.json["objective"] == cli("fit", "wreckfish", *fixed).json["objective"]
    catch = pd.read_csv(folder / "catch.csv")
    catch.assign(catch=2 * catch["catch"]).to_csv(folder / "catch.csv", index=False)
    doubled = cli("fit", folder, *fixed)
    assert value(doubled, "K") == pytest.approx(2 * value(before, "K"), rel=1e-3)
    assert value(doubled, "depletion") == pytest.approx(value(before, "depletion"), rel=1e-3)
    assert value(cli("fit", "wreckfish", "--data", folder, *fixed), "K") == value(doubled, "K")
    pd.concat([catch, pd.DataFrame({"year": [2011, 2012], "catch": 900})]).to_csv(folder / "catch.csv", index=False)
    longer = cli("fit", folder, *fixed)
    assert (
        list(longer.json["series"]["ssb"])[-1] == "2012"
        and value(longer, "depletion") < value(before, "depletion") - 0.03
    )
    assert cli("new", folder, "--from", "wreckfish").status == 2 and len(pd.read_csv(folder / "catch.csv")) == 26


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (["fit", "carpentre"], 'Did you mean "carpenter"'),
        (["fit", "carpenter", "--scenario", "SC9"], "no scenario"),
        (["fit", "carpenter", "--set", "h"], "--set h=0.7"),
        (["fit", "carpenter", "--set", "h=nan"], "finite"),
        (["fit", "carpenter", "--set", "h=0,7"], "decimal point"),
        (["fit", "carpenter", "--starts", 0], "starts"),
        (["fit", "carpenter", "--seed", -1], "seed"),
        (["fit", "carpenter", "--data", "nowhere"], "nowhere"),
        (["fit", "carpenter", "--out", "."], "folder"),
        (["fit", "squat_lobster", "--scenario", "ifop"], "--data"),
        (["sample", "carpenter", "--target-accept", 1.5], "between 0 and 1"),
        (["sample", "carpenter", "--interval", 90], "between 0 and 1"),
        (["compare", "rock_lobster"], "no published figures"),
        (["new", "somewhere", "--from", "cod"], "carpenter"),
    ],
)
def test_bad_arguments_give_status_2_and_the_reason(cli, arguments, reason):
    ran = cli(*arguments)
    assert ran.status == 2 and reason in ran.err and not ran.out


@pytest.mark.parametrize("arguments", [["--help"], ["check", "rock_lobster"]])
def test_help_and_check_import_nothing_heavy(arguments):
    ran = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "yearclass", *arguments], capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip() for line in ran.stderr.splitlines()}
    assert ran.returncode == 0 and "yearclass.cli" in imported
    assert not imported & {"pymc", "pytensor", "arviz", "jax", "numba", "matplotlib"}


def test_every_public_name_is_there_and_displays(small, small_mode):
    assert all(getattr(yc, name) is not None for name in yc.__all__)
    assert "trawl.selectivity.midpoint" in small._repr_html_() and "simulated" in small_mode._repr_html_()
