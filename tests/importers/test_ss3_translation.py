"""The small model against its equations, written out here one year at a time."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from scipy.special import expit
from scipy.stats import norm

import yearclass as yc

AGES, YEARS, EDGES = np.arange(7), range(2001, 2009), np.arange(5, 70, 5)
LENGTHS = EDGES[:-1] + 2.5
CATCH = [100, 150, 220, 300, 280, 240, 200, 180]
M, SIGMA_R, STEEPNESS = 0.3, 0.4, 0.7
WEIGHT, KEPT = 1e-5 * LENGTHS**3, expit((LENGTHS - 26) / 3)
SURVEY = expit(np.log(19) * (AGES - 1))
FORECAST_WITH_RELATIVE_F = """
2 2 1 # two years at MSY
0 0 0 0 0 0 0 # years
0 0.4 0.1 1 # no control rule
3 3 0 1 0 2020 0 0 0 0
2 2 # relative F is listed
1 1 0.3
2 1 0.6
-9999 0 0
"""


def key(time):
    age = AGES + time
    mean = np.where(age < 1, 5 + 15 * age, 55 - 35 * np.exp(-0.4 * (age - 1)))
    below = norm.cdf(EDGES[1:-1], mean[:, None], 0.1 * mean[:, None])
    return np.diff(below, prepend=0, append=1)


def misfit(observed, expected, size):
    observed, expected = ((np.divide(x, np.sum(x)) + 0.001) / 1.004 for x in (observed, expected))
    return size * observed @ np.log(observed / expected)


def by_hand(log_r0=7.6):
    """K, SSB by year, and the parts of the objective."""
    eggs, mid = key(0) @ WEIGHT * expit(2 * (AGES - 2.5)) * (AGES > 0), key(0.5)
    numbers = np.exp(log_r0 - M * AGES) / np.where(AGES == 6, 1 - np.exp(-M), 1)
    K, ssb, at_survey, caught = numbers @ eggs, [], {}, {}
    ramp = 0.8 * np.interp(YEARS, [2000, 2003, 2006, 2009], [0, 1, 1, 0])
    for year, catch, share in zip(YEARS, CATCH, ramp, strict=True):
        ssb.append(numbers @ eggs)
        parents = (ssb[-1] + 0.1) / K
        curve = 4 * STEEPNESS * parents / (1 - STEEPNESS + (5 * STEEPNESS - 1) * parents)
        numbers[0] = curve * np.exp(log_r0 + {2002: 0.3, 2005: -0.2}.get(year, 0) - share * SIGMA_R**2 / 2)
        selected = expit(np.log(19) * (LENGTHS - (33 if year >= 2006 else 30)) / 8)
        dead = mid @ (selected * (KEPT + (1 - KEPT) / 2))

        def by_length(F, numbers=numbers, dead=dead, selected=selected):
            Z = M + F * dead
            return F * (numbers * (1 - np.exp(-Z)) / Z) @ mid * selected

        F = brentq(lambda F, catch=catch, by_length=by_length: by_length(F) @ (KEPT * WEIGHT) - catch, 0, 3, xtol=1e-14)
        caught[year], at_survey[year] = by_length(F), numbers * np.exp(-(M + F * dead) / 2) * SURVEY
        left = numbers * np.exp(-M - F * dead)
        numbers = np.array([0, *left[:-2], left[-2:].sum()])

    sds = np.array([0.2, 0.2, 0.25, 0.2])
    biomass = [at_survey[year] @ mid @ WEIGHT for year in (2002, 2004, 2006, 2008)]
    residuals = np.log(np.divide([2100, 1750, 1300, 1400], biomass))
    residuals -= np.average(residuals, weights=sds**-2)
    shares = np.array([caught[year] @ ((1 - KEPT) * WEIGHT) / (caught[year] @ WEIGHT) for year in (2004, 2007)])
    to_bins = np.eye(4)[np.digitize(LENGTHS, [30, 40, 50])]
    reading_sd = np.array([0.2, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7])
    as_read = np.diff(norm.cdf([2, 3, 4], AGES[:, None] + 0.5, reading_sd[:, None]), prepend=0, append=1)
    parts = {
        "index": (residuals**2 / sds**2 / 2 + np.log(sds)).sum(),
        "discards": ((shares - [0.06, 0.04]) ** 2 / 0.02**2 / 2 + np.log(0.02)).sum(),
        "lengths": misfit([3, 15, 17, 5], caught[2003] * KEPT @ to_bins, 20)
        + misfit([5, 18, 14, 3], caught[2007] * KEPT @ to_bins, 20)
        + misfit([14, 6, 0, 0], caught[2007] * (1 - KEPT) @ to_bins, 10),
        "ages": misfit([18, 14, 8, 10], at_survey[2004] @ as_read, 50)
        + misfit([20, 12, 9, 9], at_survey[2008] @ as_read, 50),
        "age_at_length": misfit([2, 7, 2, 1], at_survey[2006] * mid[:, 5:7].sum(axis=1) @ as_read, 12)
        + misfit([0, 1, 3, 6], at_survey[2006] * mid[:, 7:9].sum(axis=1) @ as_read, 10),
        "recruitment": (0.3**2 + 0.2**2) / SIGMA_R**2 / 2 + ramp.sum() * np.log(SIGMA_R),
    }
    return K, ssb, parts


def par_text(log_r0, M=0.3):
    values = {
        "MGparm": [M, 20, 55, 0.4, 0.1, 0.1, 1e-5, 3, 2.5, -2, 1, 0, 1, 0.5],
        "SRparm": [log_r0, 0.7, 0.4, 0, 0],
        "recdev2": [0, 0.3, 0, 0, -0.2, 0, 0, 0],
        "Q_parm": [0],
        "selparm": [30, 8, 26, 3, 999, 0, -40, 1, 0.5, 0, 1, 1, 33],
    }
    return "".join(f"# {name}:\n{' '.join(map(str, own))}\n" for name, own in values.items())


@pytest.fixture
def imported(cli, tmp_path):
    """The JSON of the import, and that of the model at its starting values."""

    def run(folder, *options):
        ran = cli("import", folder, "--out", tmp_path / "out", "--json", *options)
        assert ran.status == 0, ran.err
        evaluated = cli("fit", tmp_path / "out", "--evaluate", "--json")
        assert evaluated.status == 0 and not evaluated.json["converged"]
        return ran.json, evaluated.json

    return run


def test_the_stock_and_every_part_of_the_objective(imported, small_ss3):
    (_, ours), (K, ssb, parts) = imported(small_ss3()), by_hand()
    assert ours["quantities"]["K"]["value"] == pytest.approx(K, rel=1e-9)
    assert list(ours["series"]["ssb"].values()) == pytest.approx(ssb, rel=1e-9)
    assert {part: ours["objective"][part] for part in parts} == pytest.approx(parts, abs=1e-6)
    assert ours["warnings"][0].startswith("No search was made")


@pytest.mark.parametrize(("options", "log_r0"), [((), 7.9), (("--no-estimates",), 7.6)])
def test_starts_come_from_the_par_file_and_fixed_values_from_the_control(imported, small_ss3, options, log_r0):
    folder = small_ss3()
    (folder / "ss3.par").write_text(par_text(7.9, M=0.25))
    found, ours = imported(folder, *options)
    assert list(ours["series"]["ssb"].values()) == pytest.approx(by_hand(log_r0)[1], rel=1e-9)
    assert any("0.3 and 0.25" in warning for warning in found["warnings"]) == (not options)


def test_a_par_file_that_does_not_fit_is_named_and_left(imported, small_ss3):
    folder = small_ss3()
    (folder / "ss.par").write_text(par_text(7.9) + "1\n")
    found, ours = imported(folder)
    assert "it has 14 values of selparm, where control.ss needs 13" in found["warnings"][0]
    assert ours["quantities"]["K"]["value"] == pytest.approx(by_hand()[0])


@pytest.mark.parametrize("error", [0, 0.2])
def test_the_summary_is_compared_and_a_difference_is_a_warning(imported, small_ss3, error):
    folder, (K, ssb, parts) = small_ss3(), by_hand(7.9)
    theirs = {"Survey": parts["index"] + error, "Discard": parts["discards"], "Length_comp": parts["lengths"]}
    theirs |= {"Age_comp": parts["ages"] + parts["age_at_length"], "Recruitment": parts["recruitment"]}
    lines = ["#_LIKELIHOOD", *(f"{name} {value}" for name, value in theirs.items())]
    lines += ["#_Derived_Quantities", f"SSB_Virgin {K}", f"SSB_2008 {ssb[-1] * (1 + error)}"]
    (folder / "ss_summary.sso").write_text("\n".join(lines))
    (folder / "ss3.par").write_text(par_text(7.9))
    found, _ = imported(folder)
    assert {*theirs, "SSB_Virgin", "SSB_2008"} <= {row["name"].split()[0] for row in found["comparison"]}
    assert [row["name"] for row in found["comparison"] if not row["agrees"]] == ["Survey", "SSB_2008"] * bool(error)
    assert any("Survey and SSB_2008" in warning for warning in found["warnings"]) == bool(error)


def test_all_that_is_not_supported_is_named_at_once(cli, small_ss3, tmp_path):
    folder = small_ss3(
        ("control.ss", "1 1 1 0\n1 # block", "1 1 1 1\n1 # block"),
        ("data.ss", "2 1 0 0\n", "2 32 0 0\n"),
        ("control.ss", "0.2 -2005", "0.2 2005"),
        ("control.ss", "-9999 0 0 0 0\n0 #", "17 1 1 1 1\n-9999 0 0 0 0\n0 #"),
        ("control.ss", "-1 1 0 0 0 0 -3 0 0 0 0 0 0 0 # regime", "-1 1 0 0 0 0 3 0 0 0 0 0 0 0"),
    )
    ran = cli("import", folder, "--out", tmp_path / "out")
    assert ran.status == 2 and not list(tmp_path.iterdir())
    for feature in ("settlement at an age above 0", "an index with units 32", "ballpark F", "a regime"):
        assert feature in ran.err


def test_a_second_area_that_gets_no_fish_changes_nothing(imported, small_ss3):
    _, ours = imported(
        small_ss3(("data.ss", "1 # areas", "2"), ("control.ss", "1 1 1 0\n1 # block", "1 1 1 0\n0\n1 # block"))
    )
    assert list(ours["series"]["ssb"].values()) == pytest.approx(by_hand()[1], rel=1e-9)


def test_a_catch_of_season_zero_is_divided_equally(imported, small_ss3, tmp_path):
    imported(small_ss3(("data.ss", "1 12 2 #", "2 3 9 2 #"), ("data.ss", "2002 1 1 150", "2002 0 1 150")))
    assert pd.read_csv(tmp_path / "out" / "catch.csv").query("year == 2002")["catch"].tolist() == [75, 75]


def test_the_benchmarks_leave_out_a_regime(imported, small_ss3, tmp_path):
    """It lowers the recruits from 2006 on. Stock Synthesis itself gives this MSY."""
    _, ours = imported(
        small_ss3(
            ("control.ss", "0 0 0 0 0 0 0 # regime", "0 0 0 0 0 1 2 # regime"),
            ("control.ss", "2 2001 2008 2 # deviations", "-2 2 -0.4 0 0 0 -3\n2 2001 2008 2 # deviations"),
        )
    )
    assert ours["series"]["recruits"]["2007"] < 0.7 * ours["quantities"]["R0"]["value"]
    assert ours["quantities"]["msy"]["value"] == pytest.approx(345.818, rel=1e-5)


def test_the_weights_of_a_super_period_have_no_variance_adjustment(imported, small_ss3, tmp_path):
    imported(
        small_ss3(
            ("data.ss", "2004 7 2 1750 0.2\n2005 7 -2 1 1", "2004 -7 2 1750 0.2\n2005 -7 -2 1 0.5"),
            ("control.ss", "2 1 0 0 0 1 #", "2 1 0 0 0 0 #"),
            ("control.ss", "4 1 0.5 #", "1 2 0.1 #"),
        )
    )
    assert pd.read_csv(tmp_path / "out" / "index_pools.csv")["weight"].tolist() == [1, 0.5]


def with_a_route(seasons, settlement_month, first_age, season):
    """The edits for two areas, with fish that leave the first as one season ends."""
    count = len(seasons.split())
    structure = f"1 {settlement_month} 1 0\n1 {first_age}\n{season} 1 1 2 2 4\n1 # block"
    lines = "-5 5 -1 0 0 0 -3 0 0 0 0 0 0 0\n" * 2
    return [
        ("data.ss", "1 12 2 #", f"{count} {seasons} 2 #"),
        ("data.ss", "1 # areas", "2"),
        ("control.ss", "1 1 1 0\n1 # block", structure),
        ("control.ss", "0.01 0.99 0.5 0", f"{lines}0.01 0.99 0.5 0"),
    ]


def test_a_tie_in_the_first_age_that_moves_falls_as_it_is_rounded(imported, small_ss3, tmp_path):
    """As the last sub-season opens, 2 / 3 + 1 / 6 - 1 / 3 comes out a hair under 0.5."""
    imported(small_ss3(*with_a_route("4 4 4", settlement_month=5, first_age=0.5, season=3)))
    (route,) = tomllib.loads((tmp_path / "out" / "model.toml").read_text())["movement"].values()
    assert route["first_age"] == 1


def test_spawning_within_a_season_names_the_releases_that_mistimed_it(cli, small_ss3, tmp_path):
    folder = small_ss3(("data.ss", "1 12 2 #", "2 6 6 2 #"), ("data.ss", "1 # month of spawning", "4"))
    assert "up to 3.30.22" in cli("import", folder, "--out", tmp_path / "out").out


def test_listed_relative_f_under_pope_is_a_fraction_of_each_season(cli, small_ss3, tmp_path):
    folder = small_ss3(
        ("data.ss", "1 12 2 #", "2 3 9 2 #"),
        ("control.ss", "3 3 7 # hybrid F", "1 0.9"),
        ("forecast.ss", "1 # relative F from those", "2"),
        ("forecast.ss", "-1 # no forecast", FORECAST_WITH_RELATIVE_F),
    )
    assert cli("import", folder, "--out", tmp_path / "out").status == 0
    written = tomllib.loads((tmp_path / "out" / "model.toml").read_text())
    assert written["reference_points"]["relative_F"] == {"Trawl": pytest.approx([0.3 / 0.25, 0.6 / 0.75])}


def test_f_as_parameters_gives_nearly_the_posterior_of_the_hybrid_method(cli, small_ss3, tmp_path):
    """They differ by 0.1, since catch is not in proportion to so high an F. Priors flat in F itself give 0.5."""

    def mean_log_ssb(name, method):
        assert (
            cli("import", small_ss3(("control.ss", "3 3 7 # hybrid F", method)), "--out", tmp_path / name).status == 0
        )
        fit = yc.load(tmp_path / name).sample(seed=1, draws=500, progress=False)
        return float(np.log(fit.idata.posterior["ssb_last"]).mean())

    assert mean_log_ssb("fitted", "2 3 0.1 1 0") == pytest.approx(mean_log_ssb("hybrid", "3 3 7"), abs=0.2)


def test_an_initial_f_with_a_catch_is_flat_in_its_log(cli, small_ss3, tmp_path):
    folder = small_ss3(
        ("data.ss", "-9999 0 0 0 0\n# index", "-999 1 1 10 0.01\n-9999 0 0 0 0\n# index"),
        ("control.ss", "3 3 7 # hybrid F", "3 3 7\n0 1 0.01 0 0 0 1"),
    )
    assert cli("import", folder, "--out", tmp_path / "out").status == 0
    initial = tomllib.loads((tmp_path / "out" / "model.toml").read_text())["fleets"]["Trawl"]["initial_F"]
    assert initial == {"prior": "uniform", "scale": "log", "lower": 1e-12, "upper": 1, "start": 0.01}


def test_the_posterior_has_the_whole_bias_correction_and_the_mode_its_ramp(imported, small_ss3, tmp_path):
    imported(small_ss3())
    fit = yc.load(tmp_path / "out").sample(draws=20, tune=20, chains=1, progress=False)
    fit = yc.open_fit(fit.save(tmp_path / "fit.nc"))
    assert any("A posterior has the whole correction" in note for note in fit.to_dict()["notes"])
    ramp = 0.8 * np.interp(YEARS, [2000, 2003, 2006, 2009], [0, 1, 1, 0])
    for group, share in ((fit.groups["posterior"], 1), (fit.groups["mode"], ramp)):
        h, parents = group["h"], (group["ssb"] + 0.1) / group["K"]
        curve = group["R0"] * 4 * h * parents / (1 - h + (5 * h - 1) * parents)
        correction = group["recruitment.deviations"] - np.log(group["recruits"] / curve)
        assert np.abs(correction.transpose(..., "year").to_numpy() - share * SIGMA_R**2 / 2).max() < 1e-9
    drawn = fit.problem.at(fit.points()[0]).history.stock.recruits.ravel()
    np.testing.assert_allclose(drawn, fit.groups["posterior"]["recruits"][0, 0])


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        ([("data.ss", "2003 7 1 0 2", "2003 7 1 2 2")], "samples of males in a model with one sex"),
        ([("data.ss", "2 5 5 60", "2 0.2 5 60")], "population bins whose width rounds off"),
        ([("data.ss", "2007 7 1 0.04", "2004 7 1 0.04")], "two values of discards in one season of a year"),
        (
            [("data.ss", "1 12 2 #", "3 3 5 4 2 #"), ("data.ss", "2002 7 2 2100", "2002 9 2 2100")],
            "an observation in month 9, which Stock Synthesis rounds",
        ),
        (
            [("data.ss", "1 12 2 #", "3 3 5 4 2 #"), ("control.ss", "1 1 1 0\n1 # block", "1 9 1 0\n1 # block")],
            "settlement in month 9, which Stock Synthesis rounds",
        ),
        (with_a_route("3 3 3 3", settlement_month=7, first_age=0, season=2), "movement of recruits before they settle"),
        (
            [
                ("data.ss", "1 12 2 #", "6 2 2 2 2 2 2 2 #"),
                ("data.ss", "2002 7 2 2100", "2002 11 2 2100"),
                ("control.ss", "1 1 1 0\n1 # block", "1 11 1 0\n1 # block"),
            ],
            "in a sub-season that opens before",
        ),
    ],
)
def test_what_stock_synthesis_reads_oddly_is_refused(cli, small_ss3, tmp_path, edits, message):
    assert message in cli("import", small_ss3(*edits), "--out", tmp_path / "out").err


def test_a_catch_of_season_zero_has_the_usual_error(imported, small_ss3, tmp_path):
    imported(small_ss3(("data.ss", "2003 1 1 220 0.01", "2003 0 1 220 0.3"), ("control.ss", "3 3 7", "2 3 0.1 1 0")))
    assert yc.load(tmp_path / "out")._problem.sources["Trawl.catch"].data["cv"].tolist() == [0.01] * 8


def test_a_parameter_of_phase_zero_is_estimated(imported, small_ss3):
    _, ours = imported(small_ss3(("control.ss", "5 12 7.6 0 0 0 1", "5 12 7.6 0 0 0 0")))
    assert ours["n_parameters"] == 13
