import pandas as pd
import pytest


def test_the_json_document(cli, saved):
    ran = cli(
        "project", saved, "--f", "spr45", "--rule", "40-10", "--catch", 250, "--catch", "0,100", "--years", 3, "--json"
    )
    policies = ran.json["policies"]
    assert ran.status == 0
    assert [policy["label"] for policy in policies] == ["catch 250", "catch 0, 100", "F spr45", "rule 40-10"]
    for policy in policies:
        assert list(policy["catch"]) == list(policy["f"]) == ["2021", "2022", "2023"]
        assert list(policy["ssb"]) == list(policy["depletion"]) == ["2021", "2022", "2023", "2024"]
        assert policy["shortfall"] == 0
        ssb = policy["ssb"]["2024"]
        assert list(ssb) == ["median", "q05", "q95"] and ssb["q05"] < ssb["median"] < ssb["q95"]


def test_the_terminal_and_the_files_agree(cli, saved, tmp_path):
    ran = cli("project", saved, "--catch", 300, "--risk", "limit=5%", "--interval", 0.8, "--out", tmp_path)
    table, series = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("decision", "projection"))
    row = series.query("policy == 'catch 300' and quantity == 'depletion' and year == 2031").iloc[0]
    assert (row["median"], row["q10"]) == (table.loc[0, "depletion_2031"], table.loc[0, "depletion_2031_q10"])
    assert f"{row['median']:.3g} ({row['q10']:.3g}-{row['q90']:.3g})" in ran.out
    assert "largest constant catch" in ran.out and (tmp_path / "projection.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("command", ["project", "mse"])
def test_a_fit_that_did_not_converge_says_so_everywhere(cli, made_up, tmp_path, command):
    made_up(converged=False).save(tmp_path / "fit.nc")
    ran = cli(command, tmp_path / "fit.nc", "--years", 1, "--futures", 4, "--out", tmp_path)
    assert ran.status == 3 and "NOT CONVERGED" in ran.out
    assert [pd.read_csv(path)["converged"].any() for path in tmp_path.glob("*.csv")] == [False, False]
    assert "NOT CONVERGED" in next(tmp_path.glob("*.txt")).read_text()


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("project --catch -5", "negative"),
        ("project --catch 100,-5", "negative"),
        ("project --catch nan", "finite"),
        ("project --catch 1,000", "thousands"),
        ("project --catch 100,", "Give a number"),
        ("project --f -0.1", "negative"),
        ("project --f 1.2", "harvest fraction"),
        ("project --f 0.1,0.999", "caps fishing"),
        ("project --f spr150", "percentage"),
        ("project --f most", "spr45"),
        ("project --rule wishful", "no such rule"),
        ("project --rule 10-40", "larger first"),
        ("project --rule 0.4-0.1", "percentages"),
        ("project --rule 40-10,chang=0.1", 'Did you mean "change"'),
        ("project --rule 40-10,change=15", "such as 15%"),
        ("project --rule 40-10,f=2", "impossible"),
        ("project --risk ruin=0.1", "no risk"),
        ("project --limit 20", "share of K"),
        ("project --by 2050", "2021 to 2031"),
        ("project --years 0", "whole number"),
        ("project --share trawl=0.5,0.5", "Give a number"),
        ("project --deterministic --recruitment-sd 0.3", "one or the other"),
        ("mse --procedure guess", "no such procedure"),
        ("mse --procedure constant,catch=-1", "negative"),
        ("mse --procedure slope,window=1", "from 2"),
        ("mse --procedure target,index=acoustic", "no index"),
        ("mse --procedure refit,rule=none", "no such rule"),
        ("mse --procedure absent.py:rule", "file that exists"),
        ("mse --lag -1", "whole number"),
        ("mse --implementation-sd nan", "Give a number"),
    ],
)
def test_bad_input_gives_status_2_and_the_reason(cli, saved, line, reason):
    command, *options = line.split()
    ran = cli(command, saved, *options)
    assert (ran.status, ran.out) == (2, "") and reason in ran.err


def test_a_users_own_procedure(cli, saved, tmp_path):
    (tmp_path / "own.py").write_text(
        "def half(data):\n    print('thinking')\n    return data.previous / 2\n"
        "def negative(data):\n    return -1\n"
        "def broken(data):\n    return data.truth\n"
    )

    def run(name):
        return cli("mse", saved, "--procedure", f"{tmp_path}/own.py:{name}", "--years", 4, "--futures", 3, "--json")

    (half,) = run("half").json["procedures"]
    assert half["label"] == "half" and half["mean_catch"]["mcse"] > 0
    assert [year["median"] for year in half["series"]["advice"].values()] == [100, 100, 100, 50]
    for name, reason in {"negative": "negative", "broken": "AttributeError", "absent": "no function"}.items():
        assert (ran := run(name)).status == 2 and reason in ran.err
