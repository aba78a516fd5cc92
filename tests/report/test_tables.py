"""Each table against a closed form, the data files, or the saved draws."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from stocks import CATCH, YEARS, small_stock, table

import yearclass as yc
from yearclass.report import figures, tables

AGES = np.arange(1, 9)


def logistic(midpoint, width):
    return 1 / (1 + 19 ** ((midpoint - AGES) / width))


def value(fit, name):
    return fit.summary().loc[name, "value"]


def test_every_figure_has_a_table():
    assert figures.__all__ == tables.__all__
    assert all(getattr(figures, name).table is getattr(tables, name) for name in tables.__all__)


@pytest.mark.parametrize(
    ("name", "variable"),
    [("ssb", "ssb"), ("depletion", "depletion_series"), ("fishing_mortality", "f"), ("recruitment", "recruits")],
)
def test_histories_are_quantiles_of_the_draws(small_posterior, name, variable):
    draws = small_posterior.groups["posterior"][variable].to_numpy()
    found = getattr(tables, name)(small_posterior, interval=0.5)
    assert list(found["year"]) == list(YEARS)
    assert found["simulated"].all()
    np.testing.assert_allclose(found[["lower", "estimate", "upper"]].T, np.quantile(draws, [0.25, 0.5, 0.75], (0, 1)))


def test_each_fleet_has_its_own_selectivity(fleets_mode, odd_name):
    early, late = (value(fleets_mode, f"trawl.selectivity.midpoint[{year}]") for year in (2001, 2011))
    expected = {
        "trawl": logistic(late, 1.5),
        "survey": logistic(1.5, 1),
        odd_name: np.clip((AGES - 4) / 3, 0, 1),
        "_seine": logistic(5, 2),
    }
    found = dict(list(tables.selectivity(fleets_mode).groupby("fleet")["estimate"]))
    assert found.keys() == expected.keys()
    for fleet, curve in expected.items():
        np.testing.assert_allclose(found[fleet], curve, atol=1e-12)
    blocks = tables.selectivity_by_year(fleets_mode)
    assert set(zip(blocks["fleet"], blocks["year"], strict=True)) == {("trawl", 2001), ("trawl", 2011)}
    np.testing.assert_allclose(blocks["estimate"], np.append(logistic(early, 1.5), logistic(late, 1.5)))


def test_growth_and_its_spread(fleets_mode):
    found, mean = tables.growth(fleets_mode, interval=0.8), 60 * (1 - np.exp(-0.3 * (AGES + 0.5)))
    np.testing.assert_allclose(found["estimate"], mean)
    np.testing.assert_allclose(found[["shortest", "longest"]].T, stats.norm.interval(0.8, mean, 0.1 * mean))


def test_the_yield_curve_peaks_at_msy(fleets_mode):
    curve = tables.yield_curve(fleets_mode)
    top = curve.loc[curve["estimate"].idxmax()]
    assert curve["estimate"].iloc[0] == 0
    assert top["estimate"] == pytest.approx(value(fleets_mode, "msy"), rel=1e-3)
    assert top["f"] == pytest.approx(value(fleets_mode, "f_msy"), abs=curve["f"].iloc[1])


def test_recruits_are_paired_with_their_parents(small_mode):
    K, R0, found = value(small_mode, "K"), value(small_mode, "R0"), tables.stock_recruit(small_mode)
    on_curve = R0 * 3 * found["ssb"] / (0.25 * K + 2.75 * found["ssb"])
    deviations = tables.recruitment_deviations(small_mode).set_index("year")["estimate"]
    assert list(deviations.index) == list(range(2002, 2020))
    factor = np.exp([deviations.get(year, 0.0) if pd.notna(year) else 0.0 for year in found["year"]])
    np.testing.assert_allclose(found["estimate"], on_curve * factor, atol=1e-6)


def test_kobe_takes_ratios_draw_by_draw(small_posterior):
    draws, found = small_posterior.groups["posterior"], tables.kobe(small_posterior)
    last, cloud = found[found["kind"] == "year"].iloc[-1], found[found["kind"] == "draw"]
    for key in ("ssb", "f"):
        ratio = (draws[f"{key}_last"] / draws[f"{key}_msy"]).to_numpy().ravel()
        ends = [last[f"{key}_{column}"] for column in ("lower", "ratio", "upper")]
        np.testing.assert_allclose(ends, np.quantile(ratio, [0.05, 0.5, 0.95]))
        assert np.isclose(cloud[f"{key}_ratio"].to_numpy()[:, None], ratio, rtol=1e-12).any(axis=1).all()


def test_index_fits_follow_the_surveys_biomass(small_mode):
    fits, biomass = tables.index_fits(small_mode), tables.exploitable_biomass(small_mode).query("fleet == 'survey'")
    np.testing.assert_allclose(fits["estimate"], value(small_mode, "survey.index.q") * biomass["estimate"])
    np.testing.assert_allclose(fits["observed_upper"], stats.lognorm.ppf(0.95, 0.15, scale=fits["observed"]))
    residuals = np.log(fits["observed"] / fits["estimate"]) / 0.15
    np.testing.assert_allclose(tables.index_residuals(small_mode)["estimate"], residuals)


def test_compositions(small_mode, carpenter_mode):
    fits, residuals = tables.composition_fits(small_mode), tables.composition_residuals(small_mode)
    observed, expected = fits["observed"], fits["estimate"]
    np.testing.assert_allclose(fits.groupby("year")[["observed", "estimate"]].sum(), 1)
    np.testing.assert_allclose(residuals["estimate"], (observed - expected) / np.sqrt(expected * (1 - expected) / 80))
    means = fits.groupby("bin")[["observed", "estimate"]].mean()
    np.testing.assert_allclose(tables.average_compositions(small_mode)[["observed", "estimate"]], means)
    assert not residuals["approximate"].any()
    assert tables.composition_residuals(carpenter_mode)["approximate"].all()


def test_catch_and_coverage(fleets_mode, carpenter_mode):
    for fleet, rows in tables.catch(fleets_mode).groupby("fleet"):
        np.testing.assert_allclose(
            rows[["observed", "estimate"]].T, [CATCH / {"trawl": 1, "_seine": 20}.get(fleet, 10)] * 2
        )
    sampled = tables.coverage(carpenter_mode).query("data == 'lengths'")["year"]
    assert list(sampled) == [*range(1985, 2001), 2005, 2006, 2007]


def test_priors_are_densities_on_their_stated_scale(small_posterior):
    rows = tables.priors(small_posterior).query("parameter == 'K'")
    prior, posterior = (rows[rows["kind"] == kind] for kind in ("prior", "posterior"))
    assert set(rows["scale"]) == {"log"}
    np.testing.assert_allclose(prior["density"], stats.norm.pdf(prior["value"], np.log(4000), 0.5), rtol=5e-3)
    mean = np.log(small_posterior.groups["posterior"]["K"]).mean()
    assert np.average(posterior["value"], weights=posterior["density"]) == pytest.approx(float(mean), abs=0.01)


def test_sexes_and_areas_keep_their_labels(tmp_path):
    changes = """
    sexes = 2
    areas = ["north", "south"]
    recruitment.split = { by = "area", value = [0.6, 0.4] }
    recruitment.deviations = false
    fleets.survey.area = "south"
    fleets.survey.selectivity.midpoint = { by = ["area", "sex"], value = [[1, 2], [3, 4]] }
    fleets.trawl.ages.sexes = "joint"
    fleets.trawl.sex_ratio = { file = "ratio.csv", sample_size = 50 }
    """
    ages = table({}, year=[2005, 2010], area=["north", "south"], sex=["female", "male"], age=AGES)
    ages["count"] = 1 + 2 * (ages["sex"] == "male")
    catch, ratio = table({"catch": 100}, year=YEARS, area=["north", "south"]), table({"prop_female": 0.4}, year=[2008])
    fit = yc.load(small_stock(tmp_path, changes, ages=ages, catch=catch, ratio=ratio)).fit(starts=1)
    survey = tables.selectivity(fit).query("fleet == 'survey'")
    assert list(survey[["area", "sex"]].drop_duplicates().sum(axis=1)) == ["southfemale", "southmale"]
    np.testing.assert_allclose(survey["estimate"], np.append(logistic(3, 1), logistic(4, 1)))
    shares = tables.average_compositions(fit).groupby(["area", "sex"])["observed"].sum()
    np.testing.assert_allclose(shares, [0.25, 0.75] * 2)
    assert tables.sex_ratio_fits(fit)[["observed", "estimate"]].iloc[0].tolist() == pytest.approx([0.4, 0.5])
    curve = tables.yield_curve(fit)
    assert np.interp(value(fit, "f_msy"), curve["f"], curve["estimate"]) == pytest.approx(value(fit, "msy"), rel=1e-3)
    assert [ax.get_title() for ax in figures.composition_fits(fit).axes][-1] == "trawl, ages, area south, male"
    assert figures.sex_ratio_fits(fit).axes[0].get_ylabel() == "Female share"


def test_areas_and_seasons_have_their_rows(with_seasons):
    by_area, total = tables.ssb_by_area(with_seasons), tables.ssb(with_seasons)
    assert by_area.groupby("year")["estimate"].sum().tolist() == pytest.approx(total["estimate"].tolist())
    moving = tables.movement(with_seasons).query("route == 'inshore to offshore'")
    young, old = (value(with_seasons, f"movement.to_offshore.{share}") for share in ("share", "share_old"))
    assert moving["estimate"].tolist() == pytest.approx([0, *np.interp(range(1, 11), [1, 4], [young, old])])
    catch = tables.catch(with_seasons)
    assert set(zip(catch["fleet"], catch["season"], strict=True)) == {
        ("nets", "2"),
        ("nets", "3"),
        ("trawl", "1"),
        ("trawl", "4"),
    }
    assert catch["estimate"].tolist() == pytest.approx(catch["observed"].tolist())


def test_several_fits_are_told_apart(small_mode, small_posterior):
    assert tables.ssb([small_mode, small_posterior])["fit"].nunique() == 2
    assert list(tables.ssb({"b": small_mode, "a": small_posterior})["fit"].unique()) == ["b", "a"]


@pytest.mark.parametrize("fits", [[], "fit.nc", None, {"a": 1}])
def test_what_is_not_a_fit_is_refused(fits):
    with pytest.raises(yc.InputError, match="fit"):
        tables.ssb(fits)
