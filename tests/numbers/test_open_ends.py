"""Each sample is pooled at its own open ends."""

import numpy as np
import pandas as pd
import pytest
from by_hand import R0, known_stock, logistic, survivors, values
from scipy import stats
from stocks import YEARS, table

import yearclass as yc
from yearclass.checks.osa import residuals
from yearclass.components.likelihoods import LIKELIHOODS

NO_CATCH = table({"catch": 0}, year=YEARS)
UNFISHED = survivors(0.25) * logistic(2) / (survivors(0.25) @ logistic(2))
SURVEY = '[fleets.survey]\ntiming = 0\nselectivity = { form = "logistic", midpoint = 2, width = 1.5 }\n'
LABELS = {2005: ["1", "2", "3", "4", "5+"], 2010: ["<=3", "4", "5", "6", "7", "8+"], 2020: ["<=2", "3", "4", "5", "6+"]}
EXPECTED = {
    2005: [*UNFISHED[:4], UNFISHED[4:].sum()],
    2010: [UNFISHED[:3].sum(), *UNFISHED[3:]],
    2020: [UNFISHED[:2].sum(), *UNFISHED[2:5], UNFISHED[5:].sum()],
}
AGES = pd.DataFrame(
    [(year, label, 10 + n) for year, own in LABELS.items() for n, label in enumerate(own)],
    columns=["year", "age", "count"],
)


def surveyed(folder, settings="", ages=AGES, more=""):
    return known_stock(folder, f"{more}\n{SURVEY}ages = {{ file = 'ages.csv'{settings} }}", catch=NO_CATCH, ages=ages)


def test_the_likelihood_is_that_of_each_samples_own_classes(tmp_path):
    fit = surveyed(tmp_path).fit()
    by_hand = -sum(AGES["count"][AGES["year"] == year] @ np.log(shares) for year, shares in EXPECTED.items())
    assert fit.to_dict()["objective"]["ages"] == pytest.approx(by_hand)
    rows = yc.tables.composition_fits(fit)
    assert rows["estimate"].tolist() == pytest.approx(np.concatenate(list(EXPECTED.values())))


def test_lengths_and_each_sex_have_their_own_ends(tmp_path):
    changes = f"""
    sexes = 2
    growth = {{ linf = 50, k = 0.3, t0 = 0, spread = 0.1 }}
    length_classes = {{ first = 5, last = 55, width = 10, timing = 0 }}
    {SURVEY}
    lengths = {{ file = "lengths.csv", labels = "centre", sexes = "joint" }}
    """
    labels = ["<=25", "35", "45", "55", "5", "15", "25", "35+"]
    lengths = pd.DataFrame({"year": 2010, "sex": np.repeat(["female", "male"], 4), "length": labels, "count": 5})
    mean = 50 * (1 - np.exp(-0.3 * np.arange(1, 9)))
    below = stats.norm.cdf(np.array([[10], [20], [30], [40], [50]]), mean, 0.1 * mean) @ UNFISHED
    by_hand = np.concatenate([np.diff([0, *below[2:], 1]), np.diff([0, *below[:3], 1])]) / 2
    fit = known_stock(tmp_path, changes, catch=NO_CATCH, lengths=lengths).fit()
    assert yc.tables.composition_fits(fit)["estimate"].tolist() == pytest.approx(by_hand)


def test_exact_samples_with_two_plus_groups_give_the_truth(tmp_path):
    changes = "fleets.trawl.ages = 'ages.csv'"
    whole = known_stock(tmp_path / "whole", changes).simulate(exact=True)._problem.sources["trawl.ages"].observed
    rows = []
    for year, shares in zip(YEARS, 500 * whole, strict=True):
        last = 4 if year <= 2010 else 8
        rows += [(year, age, shares[age - 1]) for age in range(1, last)] + [
            (year, f"{last}+", shares[last - 1 :].sum())
        ]
    free = "\nrecruitment.R0 = { prior = 'uniform', scale = 'log', lower = 900, upper = 50000 }"
    free += "\nM = { prior = 'uniform', lower = 0.05, upper = 0.8 }"
    model = known_stock(tmp_path / "pooled", changes + free, ages=pd.DataFrame(rows, columns=["year", "age", "count"]))
    assert values(model.fit(starts=2))[["R0", "M"]].tolist() == pytest.approx([R0, 0.25], rel=1e-4)


@pytest.mark.parametrize("likelihood", LIKELIHOODS)
def test_the_ends_survive_simulation_saving_and_the_closed_loop(tmp_path, likelihood):
    own = {"theta": ", theta = 2", "sigma": ", sigma = 0.1", None: ""}[LIKELIHOODS[likelihood].parameter]
    model = surveyed(tmp_path / "old", f", likelihood = '{likelihood}', floor = 0.01{own}")
    model.simulate().save(tmp_path / "new")
    assert pd.read_csv(tmp_path / "new" / "ages.csv")["age"].tolist() == AGES["age"].replace("8+", "8").tolist()
    fit = yc.load(tmp_path / "new").fit()
    fit = yc.open_fit(fit.save(tmp_path / "fit.nc"))
    source, fitted = fit.problem.sources["survey.ages"], fit.problem.at(fit.points()[0]).fitted["survey.ages"]
    assert fitted.expected.sum(axis=1) == pytest.approx(1) and fitted.expected[0, 5:] == pytest.approx(0)
    fitted = fitted._replace(dispersion=None if fitted.dispersion is None else np.broadcast_to(fitted.dispersion, 3))
    assert np.isfinite(residuals(source, source.observed, fitted, np.random.default_rng(0))).sum() <= len(AGES) - 3
    seen = []
    yc.mse(fit, procedures=[lambda data: seen.append(data.files["ages.csv"]) or 0], years=3, cycle=2, lag=0, futures=2)
    assert seen[-1].query("year == 2022")["age"].tolist() == LABELS[2020]


def test_a_sample_of_one_open_class_is_refused(tmp_path):
    ages = pd.concat([AGES, pd.DataFrame({"year": [2015], "age": "1+", "count": 9})])
    with pytest.raises(yc.InputError, match="row 18: the open-ended class takes in every bin"):
        surveyed(tmp_path, ages=ages)
