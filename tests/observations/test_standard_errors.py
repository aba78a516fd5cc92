"""An index's standard errors in a table of their own."""

import numpy as np
import pandas as pd
import pytest
from stocks import YEARS, small_stock, table

import yearclass as yc
from yearclass.closed_loop import refit
from yearclass.projection.policies import HockeyStick

TWO_SERIES = """
fleets.survey.index.sigma = false
fleets.trawl.index = { file = "index.csv", q = 0.001, additional_sigma = 0.1 }
"""
APART = 'fleets.survey.index.standard_errors = "se.csv"\nfleets.trawl.index.standard_errors = "se.csv"'
INDEX = table({"survey": np.linspace(3000, 1000, 20), "trawl": [np.nan] * 5 + [*np.linspace(3, 2, 15)]}, year=YEARS)
ERRORS = table({"trawl": [np.nan] * 5 + [*np.linspace(0.3, 0.2, 15)], "survey": np.linspace(0.1, 0.4, 20)}, year=YEARS)


def apart(folder, *changes, index=INDEX, se=ERRORS):
    return yc.load(small_stock(folder, TWO_SERIES, APART, *changes, index=index, se=se))


@pytest.mark.parametrize(
    "se", [ERRORS, ERRORS[::-1], ERRORS.melt("year", var_name="fleet", value_name="SE").dropna()], ids=len
)
def test_they_give_the_model_that_cv_columns_give(tmp_path, objective, se):
    beside = INDEX.assign(survey_cv=ERRORS["survey"], trawl_cv=ERRORS["trawl"])
    expected = yc.load(small_stock(tmp_path / "beside", TWO_SERIES, index=beside))
    found = apart(tmp_path / "apart", se=se)
    assert objective(found) == objective(expected) and not found.check()["warnings"]


def test_a_missing_or_zero_one_is_named(tmp_path):
    with pytest.raises(
        yc.InputError, match=r'se.csv: fleet "survey" has no standard error for 2003, .*index.csv .*row 4'
    ):
        apart(tmp_path, se=ERRORS.assign(survey=ERRORS["survey"].mask(ERRORS["year"] == 2003)))
    with pytest.raises(yc.InputError, match=r'se.csv, row 2: the standard error of fleet "survey" is 0'):
        apart(tmp_path, se=ERRORS.assign(survey=0))
    assert apart(tmp_path, se=ERRORS.assign(trawl=0 * ERRORS["trawl"])).check()  # it has an additional sigma


def test_what_is_not_used_is_warned_of(tmp_path):
    def warnings(*changes, **tables):
        return " ".join(apart(tmp_path, *changes, **tables).check()["warnings"])

    assert 'se.csv, rows 2, 3, 4, 5 and 6: fleet "trawl" has no index value' in warnings(se=ERRORS.fillna(0.2))
    assert 'CVs of fleet "survey" are not used, since se.csv' in warnings(index=INDEX.assign(survey_cv=0.2))
    assert 'se.csv: it is not used for fleet "survey"' in warnings("fleets.survey.index.sigma = 0.2")


def test_they_go_through_simulation_a_saved_fit_and_the_closed_loop(tmp_path):
    model = apart(tmp_path / "old")
    model.simulate(seed=1, truth=model.fit(starts=1)).save(tmp_path / "new")
    fit = yc.open_fit(yc.load(tmp_path / "new").fit(starts=1).save(tmp_path / "fit.nc"))
    np.testing.assert_allclose(fit.problem.sources["survey.index"].data["cv"], ERRORS["survey"])
    seen = []
    yc.mse(fit, procedures=[lambda data: seen.append(data) or 200.0], years=4, futures=2)
    longer = refit.Refit(fit, HockeyStick.parse("40-10")).problem(seen[-1]).sources["survey.index"].data["cv"]
    np.testing.assert_allclose(longer[:20], ERRORS["survey"])
    assert len(longer) > 20 and ((longer[20:] >= 0.1) & (longer[20:] <= 0.4)).all()
    assert isinstance(seen[-1].files["se.csv"], pd.DataFrame)


def test_one_wide_table_may_hold_both_the_index_and_its_errors(tmp_path, objective):
    both = INDEX.assign(survey_se=ERRORS["survey"], cv_trawl=ERRORS["trawl"])
    assert objective(apart(tmp_path / "both", se=both)) == objective(apart(tmp_path / "usual"))


@pytest.mark.parametrize(
    ("se", "fault"),
    [
        (INDEX, "holds the index of fleet"),
        (table({"value": 0.2}, year=YEARS), 'no "se" column'),
        (table({"se (t)": 0.2}, year=YEARS), "are in t. Divide"),
    ],
)
def test_what_is_not_an_error_of_the_log_is_refused(tmp_path, se, fault):
    with pytest.raises(yc.InputError, match=fault):
        apart(tmp_path, se=se)


def test_both_tables_have_areas_or_neither(tmp_path):
    changes = """
    areas = ["n", "s"]
    recruitment.split = { by = "area", value = [1, 1] }
    fleets.trawl.ages = false
    fleets.survey.index = { sigma = false, standard_errors = "se.csv" }
    """
    by_area = {"area": ["n", "s"], "year": YEARS}
    tables = {"catch": table({"catch": 100}, **by_area), "index": table({"value": 9}, **by_area)}
    with pytest.raises(yc.InputError, match="Give both tables an area column"):
        yc.load(small_stock(tmp_path, changes, se=table({"se": 0.2}, year=YEARS), **tables))


def test_simulating_leaves_an_unused_cv_column_as_it_was(tmp_path):
    model = apart(tmp_path / "old", index=INDEX.assign(trawl_cv=0.7), se=ERRORS.assign(trawl=0 * ERRORS["trawl"]))
    model.simulate(seed=1, truth=model.fit(starts=1)).save(tmp_path / "new")
    assert not yc.load(tmp_path / "new")._problem.sources["trawl.index"].data["cv"].any()
