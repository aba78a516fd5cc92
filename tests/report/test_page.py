"""The report as a reader meets it."""

import os
import shutil

import pandas as pd
import pytest
from records import with_mode_record
from report.browser import chromium
from stocks import small_stock

import yearclass as yc
from yearclass import CheckResult, write_report
from yearclass.advice import project
from yearclass.report import page, tables


@pytest.fixture
def few_figures(monkeypatch):
    """Drawing takes most of a report's time."""
    monkeypatch.setattr(page, "SECTIONS", {"Some": (page.figures.ssb, page.figures.catch, page.figures.growth)})


def test_the_page_has_every_figure():
    shown = [one.__name__ for part in page.SECTIONS.values() for one in part]
    assert sorted(shown) == sorted([*tables.__all__, "other_fits", "total_catch"])


def test_run_writes_the_fit_and_the_report(cli, small, tmp_path, read_page):
    small.save(tmp_path / "model")
    out = tmp_path / "out"
    ran = cli("run", tmp_path / "model", "--out", out, "--starts", 1, "--draws", 40, "--chains", 2, "--json")
    assert ran.status == 3
    assert sorted(path.name for path in out.iterdir()) == ["fit.nc", "report.html"]
    checks, found = ran.json["checks"], read_page(out / "report.html")
    assert checks["convergence"]["verdict"] == "fail"
    assert "retrospective" not in checks
    assert all(check.keys() == {"verdict", "message", "values"} for check in checks.values())
    doubt = " The fit has not converged, so this may mislead."
    assert all(checks[name]["message"].removesuffix(doubt) in found.text for name in checks.keys() - {"convergence"})
    assert doubt in checks["runs"]["message"] and found.text.count("must reach 400") == 1
    assert "could not be drawn" not in found.text
    assert found.text.index("Not converged") < found.text.index("spawning biomass (SSB) was")
    assert all("Simulated data" in words and "converged" in words for _, words in found.pictures)
    assert str(tmp_path) not in found.text


def test_the_opening_gives_the_posteriors_own_numbers(small_posterior, tmp_path, read_page, few_figures):
    prior = CheckResult("prior_sensitivity", "warn", "MSY rests on the prior for h.")
    write_report(small_posterior, tmp_path / "r.html", checks={prior.name: prior}, projection=False, interval=0.8)
    text, draws = read_page(tmp_path / "r.html").text, small_posterior.groups["posterior"]
    opening = text[: text.index("Key quantities")]
    low, middle, high = 100 * draws["depletion"].quantile([0.1, 0.5, 0.9]).to_numpy()
    assert f"{middle:.0f}% ({low:.0f} to {high:.0f}%) of its unfished level" in opening
    below = float((draws["ssb_last"] < draws["ssb_msy"]).mean())
    assert f"below that level is {f'{below:.0%}' if below >= 0.01 else 'under 1%'}." in opening
    assert "80% intervals" in opening
    assert prior.message in opening
    assert "These data are simulated" in opening
    assert "Decision table" not in text


def test_names_stay_text(fleets_report, read_page, odd_name):
    found = read_page(fleets_report)
    assert "script" not in found.tags
    assert f"Stock assessment {odd_name} {odd_name}" in found.text
    assert "could not be drawn" not in found.text
    for title in ("Data by year.", "Catch.", "Exploitable biomass.", "Selectivity.", "Index.", "Index residuals."):
        assert any(odd_name in words for alt, words in found.pictures if alt.startswith(title)), title
    assert all(alt for alt, _ in found.pictures)


@pytest.mark.parametrize("width", [360, 1280])
def test_a_browser_shows_it_with_no_error_and_no_request(fleets_report, tmp_path, odd_name, width):
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program or os.name != "posix":
        pytest.skip("this needs chromium on the PATH, on Linux or macOS")
    with chromium(program, tmp_path) as tab:
        tab.open(fleets_report, width)
        assert tab.value("document.querySelector('h1').textContent") == odd_name
        assert tab.value("document.documentElement.scrollWidth") <= width
        assert tab.value("[...document.images].filter(image => image.naturalWidth > 0).length") > 20
        assert tab.value("[...document.images].every(image => image.naturalWidth > 0)")
        # Text of 10 points is 13 pixels at full size.
        assert tab.value("Math.min(...[...document.images].map(image => image.width / image.naturalWidth))") > 0.7
        addresses = {event["request"]["url"] for event in tab.seen("Network.requestWillBeSent")}
        assert {address for address in addresses if not address.startswith("data:")} == {fleets_report.as_uri()}
        assert tab.seen("Log.entryAdded", "Runtime.exceptionThrown", "Runtime.consoleAPICalled") == []
    assert fleets_report.stat().st_size < 10_000_000


def test_each_of_many_fleets_has_its_own_figures_folded_away(fleets_mode, tmp_path, read_page, odd_name, monkeypatch):
    monkeypatch.setattr(page, "_MOST_FLEETS", 3)
    monkeypatch.setattr(page, "SECTIONS", {"Some": (page.figures.ssb, page.figures.catch, page.figures.selectivity)})
    write_report(fleets_mode, tmp_path / "r.html", checks={}, projection=False)
    found = read_page(tmp_path / "r.html")
    assert f"{odd_name} 8.7% of the catch; index 2001-2020 (20 fitted)" in found.text and "script" not in found.tags
    of_selectivity = [words for alt, words in found.pictures if alt.startswith("Selectivity.")]
    assert len(of_selectivity) == 4 and sum("_seine" in words for words in of_selectivity) == 1


def test_a_model_with_no_data_and_a_proxy(tmp_path, read_page):
    changes = "recruitment.deviations = false\nreference_points.proxy_spr = 45\nfleets.survey = false\n"
    fit = yc.load(small_stock(tmp_path, changes + "fleets.trawl.ages = false")).fit(starts=1)
    write_report(fit, tmp_path / "r.html")
    found = read_page(tmp_path / "r.html")
    assert "Fits to the data" not in found.text
    assert "A mode gives no probabilities" in found.text
    assert "SSB at F45%" in found.text
    assert not any("at MSY" in words for _, words in found.pictures)


def test_the_command_compares_fits_and_writes_tables(
    cli, small_mode, small_posterior, tmp_path, read_page, few_figures
):
    paths, out, folder = [tmp_path / "a.nc", tmp_path / "b.nc"], tmp_path / "r.html", tmp_path / "tables"
    small_mode.save(paths[0])
    small_posterior.save(paths[1])
    folder.mkdir()
    (folder / "growth.csv").write_text("fit,age,simulated,converged\n")
    ran = cli("report", *paths, "--out", out, "--tables", folder, "--catch", 123, "--futures", 200, "--json")
    assert ran.status == 0
    labels = [f"{stem}: {small_mode.name}" for stem in "ab"]
    assert [fit["label"] for fit in ran.json["fits"]] == labels
    assert all(label in read_page(out).pictures[0][1] for label in labels)
    expected = tables.ssb(dict(zip(labels, (small_mode, small_posterior), strict=True)))
    pd.testing.assert_frame_equal(pd.read_csv(folder / "ssb.csv"), expected)
    assert list(pd.read_csv(folder / "decision.csv")["policy"]) == ["catch 123"] * 2
    assert not (folder / "growth.csv").exists()


def test_the_command_adds_refits_and_marks_no_convergence(cli, small_mode, tmp_path, read_page, few_figures):
    with_mode_record(small_mode, converged=False).save(tmp_path / "fit.nc")
    ran = cli("report", tmp_path / "fit.nc", "--out", tmp_path / "r.html", "--refit", "--peels", 2)
    text = read_page(tmp_path / "r.html").text
    assert ran.status == 3
    assert "Retrospective" in text
    assert "Not converged" in text
    assert "could not be drawn" not in text


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--out", "fit.nc"], "would replace this fit"),
        (["--out", "."], "it is a folder"),
        (["--tables", "."], "not an earlier report's table"),
        (["--peels", "3"], "Add --refit"),
        (["--catch", "much"], "much"),
        (["absent.nc"], "absent.nc"),
    ],
)
def test_bad_options_change_nothing(cli, small_mode, tmp_path, monkeypatch, options, words):
    monkeypatch.chdir(small_stock(tmp_path))
    small_mode.save("fit.nc")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    ran = cli("report", "fit.nc", *options)
    assert (ran.status, words in ran.err) == (2, True)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_advice_from_another_fit_is_refused(small_mode, fleets_mode, tmp_path):
    with pytest.raises(yc.InputError, match="made from another fit"):
        write_report(small_mode, tmp_path / "r.html", projection=project(fleets_mode, catch=0))
    with pytest.raises(yc.InputError, match="once for each fit"):
        write_report([small_mode, fleets_mode], tmp_path / "r.html", checks={})


def test_the_same_fit_gives_the_same_file(small_mode, tmp_path, few_figures):
    for name in "ab":
        write_report(small_mode, tmp_path / name, checks=False)
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()


def test_the_seed_reaches_the_checks(cli, small_mode, tmp_path, monkeypatch):
    monkeypatch.setattr("yearclass.review.write_report", lambda *given, **options: None)
    small_mode.save(path := tmp_path / "fit.nc")
    ran = cli("report", path, "--out", tmp_path / "r.html", "--seed", 5, "--deterministic", "--json")
    found = ran.json["fits"][0]["checks"]["osa"]["values"]
    assert found == yc.diagnose(small_mode, "osa", seed=5)["osa"].values != yc.diagnose(small_mode, "osa")["osa"].values
