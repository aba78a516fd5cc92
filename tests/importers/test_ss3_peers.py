"""Public models, against the results of Stock Synthesis itself. reports/ss3.md has them all."""

import shutil

import pytest

import yearclass as yc

QUICK = ["Simple_with_Discard", "hake_2025", "herring_bothnia", "canary_bc_2022", "pcod_ai_2025", "skate_bsai_2023"]
SEASONAL = ["anchovy_9aS_2024", "pop_bc_2023", "three_area_move", "uku_2024", "vermillion_snapper"]


@pytest.mark.parametrize(
    "name", [*QUICK, *SEASONAL, "flathead_bsai_2024", "seabass_8ab", "yellowtail_rf_2025", "mako_np_2024"]
)
def test_away_from_the_optimum_every_result_agrees(cli, peers, tmp_path, name):
    folder = tmp_path / name
    shutil.copytree(peers / "ss3" / name, folder, ignore=shutil.ignore_patterns("*.xz", "*.par", "ss_summary.sso"))
    folder.chmod(0o700)
    for file in ("ss3.par", "ss_summary.sso"):
        shutil.copyfile(peers / "ss3_second_points" / name / file, folder / file)
    rows = cli("import", folder, "--out", tmp_path / "out", "--json").json["comparison"]
    assert {"Total, less soft bounds", "SSB_Virgin"} < {row["name"] for row in rows}
    for row in rows:
        tolerance = {"rel": 1e-4} if row["name"].startswith(("SSB", "Dead")) else {"abs": 0.01}
        if name == "three_area_move" and "MSY" in row["name"]:  # its equilibria move the fish a year earlier
            tolerance = {"rel": 1e-3}
        assert row["ours"] == pytest.approx(row["theirs"], **tolerance), row["name"]


@pytest.mark.parametrize("name", ["hake_2025", "vermillion_snapper"])
@pytest.mark.slow
def test_from_the_control_files_own_starts_the_fit_reaches_the_estimates(cli, peers, tmp_path, name):
    cli("import", peers / "ss3" / name, "--out", tmp_path / "theirs")
    cli("import", peers / "ss3" / name, "--out", tmp_path / "ours", "--no-estimates")
    theirs, ours = yc.load(tmp_path / "theirs").evaluate().to_dict(), yc.load(tmp_path / "ours").fit().to_dict()
    assert ours["converged"] and ours["objective"]["total"] == pytest.approx(theirs["objective"]["total"], abs=2e-3)
    assert ours["series"]["ssb"] == pytest.approx(theirs["series"]["ssb"], rel=1e-3)
