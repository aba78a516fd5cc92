"""What a procedure is shown of the years to come, where the data are by season."""

import numpy as np
import pandas as pd
import pytest
from stocks import YEARS, small_stock, table

import yearclass as yc

SEASONAL = """
seasons = [3, 3, 3, 3]
recruitment.deviations = false
fleets.trawl.ages = false
fleets.survey.timing = false
truth = false
"""
TWO_AREAS = 'areas = ["north", "south"]\nrecruitment.split = { by = "area", value = [1, 1] }\n'
SPRING = table({"catch": 50}, year=YEARS, season=[1, 2])
WHOLE = table({"catch": 100}, year=YEARS, season=["all"])


def shown(folder, *changes, **tables):
    """After three years with a catch of 120."""
    seen = []

    def procedure(data):
        seen.append(data)
        return 120

    fit = yc.load(small_stock(folder, SEASONAL, *changes, **tables)).evaluate()
    yc.mse(fit, procedures=[procedure], years=4, futures=2, cycle=3, lag=0, implementation_sd=0, recruitment_sd=0.01)
    return seen[-1]


@pytest.mark.parametrize(
    ("change", "catch"),
    [
        (TWO_AREAS, pd.concat([SPRING.assign(area="north"), WHOLE.assign(area="south")])),
        ("", pd.concat([SPRING.query("year <= 2010"), WHOLE.query("year > 2010")])),
        ("reference_points.relative_F = { trawl = [0, 0, 1, 1] }", SPRING),
        ("reference_points.relative_F = { trawl = [0, 0, 1, 1] }", table({"catch": 50}, year=YEARS, month=[2, 5])),
    ],
    ids=["by area", "by year", "new seasons", "new months"],
)
def test_all_of_the_catch_is_recorded_however_the_table_has_it(tmp_path, change, catch):
    data = shown(tmp_path, change, catch=catch)
    assert data.catch.loc[2021:].tolist() == pytest.approx([120] * 3)
    assert data.files["catch.csv"].query("year == 2023")["catch"].sum() == pytest.approx(120)


def test_each_season_keeps_its_own_cv(tmp_path):
    index = table({"value": 1000, "cv": np.tile([0.05, 0.6], len(YEARS))}, year=YEARS, season=[1, 3])
    data = shown(tmp_path, "fleets.survey.index.sigma = false", catch=SPRING, index=index)
    assert data.files["index.csv"].query("year == 2023")["cv"].tolist() == [0.05, 0.6]


def test_errors_by_year_stay_one_a_year(tmp_path):
    own = 'fleets.survey.index = { sigma = false, standard_errors = "errors.csv" }'
    index, errors = table({"value": 1000}, year=YEARS, season=[1, 3]), table({"se": 0.2}, year=YEARS)
    data = shown(tmp_path, own, catch=SPRING, index=index, errors=errors)
    assert data.files["errors.csv"]["year"].tolist() == list(range(2001, 2024))


@pytest.mark.parametrize(
    ("months", "series"),
    [
        (np.linspace(4.1, 5, len(YEARS)), {"survey (season 2)": 23}),
        (np.full(len(YEARS), 4.5), {"survey (month 4.5)": 23, "survey (season 2)": 1}),
    ],
    ids=["drifting", "fixed"],
)
def test_one_more_cruise_does_not_break_up_an_index(tmp_path, months, series):
    index = pd.DataFrame({"year": [*YEARS, 2002], "month": [*months, 6], "value": [*range(1000, 1020), 5000]})
    found = shown(tmp_path, catch=SPRING, index=index).index
    assert found.count().to_dict() == series
    assert found.iloc[:20, 0].tolist() == list(range(1000, 1020))


def test_a_fitted_catch_has_its_error_in_a_year_of_one_season(tmp_path):
    own = "seasons = [12]\nfleets.trawl = { F = 0.05, catch = { file = 'catch.csv', sigma = 0.3 } }"
    by_season, by_year = (
        shown(tmp_path, own, catch=table({"catch": 100}, year=YEARS, **season)).catch.loc[2021:]
        for season in ({"season": [1]}, {})
    )
    assert by_season.tolist() == pytest.approx(by_year.tolist()) and by_season.std() > 1
