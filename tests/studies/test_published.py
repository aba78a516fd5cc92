"""The published assessments, and two stocks with other people's results."""

from pathlib import Path

import pandas as pd
import pytest

import yearclass as yc

STOPPED_SHORT = {"SC1d": -27.92, "SC2a": -23.69, "SC2b": 23.44, "SC2d": 5.17}  # from a separate implementation


def test_wreckfish(cli):
    ran = cli("compare", "wreckfish", "--json", "--starts", 6)
    runs = ran.json["runs"]
    assert ran.status == 0 and len(runs) == 12
    for number, run in enumerate(runs.values(), 1):
        ours, printed = run["computed"], run["published"]
        assert run["objective"]["total"] == pytest.approx(printed["nll"], abs=0.5)
        assert run["at_bound"] == (["K"] if number > 9 else [])
        if number <= 9:
            assert [ours["K"], ours["msy"]] == pytest.approx(
                [printed["K"], printed["msy"]], rel=0.04 if number == 7 else 0.02
            )
            assert ours["depletion"] == pytest.approx(printed["depletion"], abs=0.015)
    assert [runs[f"run{n}"]["objective"]["total"] for n in (2, 5, 8)] == pytest.approx(
        [-30.643, -50.537, -51.636], abs=1e-3
    )


def test_carpenter(cli):
    ran = cli("compare", "carpenter", "--json", "--starts", 2)
    runs = ran.json["runs"]
    assert ran.status == 0 and len(runs) == 16
    for name, run in runs.items():
        ours, printed = run["computed"], run["published"]
        if name in STOPPED_SHORT:
            assert ours["nll"] == pytest.approx(STOPPED_SHORT[name], abs=0.01) and run["note"]
            continue
        assert ours["nll"] == pytest.approx(printed["nll"], abs=0.3)
        assert ours["depletion"] == pytest.approx(printed["depletion"], abs=0.03)
        assert name in ("SC1b", "SC3b") or ours["K"] == pytest.approx(printed["K"], rel=0.05)
    projected = [runs[name]["computed"]["depletion_projected"] for name in ("SC1a", "SC3d", "SC4d")]
    assert projected == pytest.approx([0.221, 0.925, 0.773], abs=0.002)


def test_nrc_table_e2(cli):
    runs = cli("compare", "nrc", "--json").json["runs"]
    assert list(runs) == ["set1", "set2", "set3", "set4", "set5"]
    for run in runs.values():
        assert len(run["published"]) == 8
        for name, printed in run["published"].items():
            assert run["computed"][name] == pytest.approx(
                printed, **({"abs": 5e-4} if name[0] == "F" else {"rel": 0.002})
            )


def test_noaa_operating_model(peers):
    model = yc.load(Path(__file__).parents[1] / "peers" / "noaa_om.toml", data=peers / "noaa_om")
    fit = model.fit(starts=2)
    assert fit.summary().loc[["R0", "ssb_last", "f_msy", "msy"], "value"].tolist() == pytest.approx(
        [966_594, 1737.5, 0.1910, 1009.2], rel=1e-3
    )
    true_ssb = pd.read_csv(peers / "noaa_om" / "true_timeseries.csv")["ssb"]
    assert list(fit.to_dict()["series"]["ssb"].values()) == pytest.approx(true_ssb.tolist(), rel=0.05)
    true = {"R0": 1e6, "fishery.selectivity.midpoint": 2, "fishery.selectivity.slope": 1}
    assert model.with_values(true).fit(starts=1).summary().loc[["msy", "f_msy"], "value"].tolist() == pytest.approx(
        [1044.315, 0.1922], rel=3e-4
    )


@pytest.mark.slow
def test_the_real_squat_lobster_data_have_both_modes_and_sampling_misses_neither_silently(peers):
    fit = yc.load("squat_lobster", "ifop", data=peers / "squat_lobster").sample(
        draws=250, chains=2, tune=200, progress=False
    )
    names = ("growth.l1[female]", "growth.l1[male]", "K", "ssb_last", "f_msy")
    expected = {9291.748: [13.71, 21.29, 4471, 3177, 0.239], 9295.751: [10.15, 20.45, 4120, 2915, 0.248]}
    for mode, (objective, values) in zip(fit.to_dict()["modes"], expected.items(), strict=False):
        assert mode["objective"] == pytest.approx(objective, abs=0.005)
        assert [mode["quantities"][name]["value"] for name in names] == pytest.approx(values, rel=0.003)
    stored = pd.read_csv(peers / "squat_lobster" / "reference_timeseries.csv")["ssb"]
    assert fit.groups["mode"]["ssb"][1].to_numpy() == pytest.approx(stored, rel=0.004)
    visited = float(fit.groups["posterior"]["growth.l1"].sel(sex="female").min()) < 11
    assert visited or 0 < fit.to_dict()["modes"][1]["mass"] < 0.05
    assert not fit.to_dict()["simulated"]
