import numpy as np
import pytest
from stocks import YEARS, table

from yearclass import InputError
from yearclass.advice import project
from yearclass.projection.forecast import Forecast

MODEL = """
sexes = 2
areas = ["north", "south"]
M = { by = "sex", value = [0.2, 0.3] }
[fleets.line]
catch = "catch.csv"
selectivity = { form = "logistic", midpoint = 5, width = 1 }
[recruitment]
split = { by = "area", value = [0.6, 0.4] }
"""


@pytest.fixture(scope="module", params=["pope", "baranov"])
def fit(made_up, request):
    """The line fleet fishes only in the north, and stops after 2015."""
    catch = table({"catch": 100.0}, year=YEARS, fleet=["trawl", "line"], area=["north", "south"])
    catch.loc[(catch["fleet"] == "line") & ((catch["area"] == "south") | (catch["year"] > 2015)), "catch"] = 0
    return made_up(f'catch_equation = "{request.param}"\n{MODEL}', catch=catch)


def taken(fit, **options):
    """A catch of 100, by fleet and area, and its female part."""
    forecast = Forecast(fit.problem, fit.draws(), **options)
    stock = forecast.take(forecast.end.state, forecast.end.future, 100.0).stock
    by_sex = stock.outcome.F * stock.vulnerable("trawl") * stock.conditions.seasons[0].selection.catch_weight
    return stock.outcome.catch.reshape(2, 2), by_sex[..., 0, :].sum()


def test_shares_are_the_last_years_unless_other_years_are_named(fit):
    np.testing.assert_allclose(taken(fit)[0], [[50, 50], [0, 0]], atol=1e-5)
    np.testing.assert_allclose(taken(fit, share_years="2011-2020")[0], [[40, 40], [20, 0]], atol=1e-5)


def test_shares_can_be_set_along_every_axis_at_once(fit):
    catch, female = taken(fit, shares={"line": 0.2, "area:south": 0.3, "female": 0.25})
    np.testing.assert_allclose(catch, [[50, 30], [20, 0]], atol=1e-5)
    assert female == pytest.approx(25)


def test_reference_points_follow_the_shares(fit):
    document = project(fit, years=150, f=["msy"], shares={"line": 0.4}, deterministic=True).to_dict()
    msy = document["reference_points"]["msy"]["median"]
    assert document["policies"][0]["catch"]["2170"]["median"] == pytest.approx(msy, rel=1e-5)
    assert msy != pytest.approx(float(fit.groups["mode"]["msy"][0]), rel=0.01)


def test_a_fishery_of_males_alone_has_no_f_to_judge(fit):
    result = project(fit, years=2, catch=[0, 100], shares={"male": 1})
    assert result.table()["ssb_2023"].iloc[1] == pytest.approx(result.table()["ssb_2023"].iloc[0], rel=1e-3)
    assert result.to_dict()["policies"][1]["probabilities"]["overfishing"] is None
    with pytest.raises(InputError, match="measured on females"):
        project(fit, f=[0.1], shares={"male": 1})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shares": {"survey": 0.5}}, "does not pick out"),
        ({"shares": {"north": 0.5, "south": 0.4}}, "add up to 0.9"),
        ({"shares": {"north": 0.5, "area:north": 0.5}}, "twice"),
        ({"shares": {"line": 0.8, "north": 0.5}}, "cannot be met"),
        ({"share_years": (1990, 2005)}, "within 2001-2020"),
    ],
)
def test_shares_that_cannot_be_used(fit, options, message):
    with pytest.raises(InputError, match=message):
        project(fit, **options)
