"""What each future meets in each year: its recruitment, and any parameters that go on varying."""

import math
from typing import Any, NamedTuple

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import AGE, AREA, FISHING_SEASON, FLEET, SEX, YEAR
from yearclass.dynamics.calendar import Calendar
from yearclass.errors import InputError
from yearclass.model.biology import Biology
from yearclass.model.regimes import Regime, regime_of
from yearclass.projection.forecast import Forecast, Setting, by_future
from yearclass.projection.parameters import FutureValues, draw_scores, varying_parameters
from yearclass.projection.recruits import Variability

_MAX_CELLS = 150_000_000  # of the arrays that vary by future and year


class Futures(NamedTuple):
    size: int
    years: list[Setting]  # to the year after the last catch


def expected_future(forecast: Forecast, years: int) -> Futures:
    """One future, with no new deviations."""
    return Futures(1, [forecast.end.future] * years)


def draw_futures(forecast: Forecast, variability: Variability, scores: np.ndarray, seed: list[int]) -> Futures:
    """`scores` are recruitment's: standard normal, by (year, future). `seed` is for the other deviations."""
    years, size = scores.shape
    settings = expected_future(forecast, years).years
    if varying_parameters(forecast.problem) and not variability.deterministic:
        settings = _with_new_deviations(forecast, years, size, seed)
    recruitment = variability.multipliers(forecast.problem, forecast.end.recruitment, scores)
    return Futures(size, list(map(_with_recruitment, settings, recruitment)))


def _with_recruitment(setting: Setting, multipliers: np.ndarray) -> Setting:
    conditions = setting.regime.conditions
    conditions = conditions._replace(recruit_share=conditions.recruit_share * by_future(multipliers))
    return setting._replace(regime=setting.regime._replace(conditions=conditions))


def _with_new_deviations(forecast: Forecast, years: int, size: int, seed: list[int]) -> list[Setting]:
    problem = forecast.problem
    points = np.broadcast_to(forecast.draws.points, (size, problem.space.size))

    def over_the_years(point: np.ndarray, scores: dict[str, np.ndarray]) -> Setting:
        values = FutureValues(problem, point, years, scores)
        return forecast.setting(regime_of(Biology(problem.spec, values)), values)

    def of_futures(rows: Any) -> Setting:
        return over_the_years(points[rows], {name: own[rows] for name, own in scores.items()})

    one_future = over_the_years(points[0], {name: own[0] for name, own in draw_scores(problem, 1, years, seed).items()})
    _require_room(one_future, years, size)
    scores = draw_scores(problem, size, years, seed)
    by_year = ar.in_chunks(of_futures, size, problem.chunk_size(years))
    regime = _on_the_scale_of(
        forecast.end.future.regime, by_year.regime, list(problem.spec.fisheries), problem.axes.calendar
    )
    return [
        Setting(regime.in_year(position), {name: ar.part(x, YEAR, position) for name, x in by_year.parameters.items()})
        for position in range(years)
    ]


def _on_the_scale_of(lasting: Regime, drawn: Regime, fisheries: list[str], calendar: Calendar) -> Regime:
    """With its K and R0, and the top of each fishery's selectivity, so that an F means the same in every year."""
    passing_scale = drawn.peak_over(lasting, AREA, SEX, AGE)
    seasons = []
    for position, season in enumerate(drawn.conditions.seasons):
        its_scale = ar.part(passing_scale, FISHING_SEASON, position)
        seasons.append(season._replace(selection=season.selection.divided_by(its_scale)))
    gears = dict(drawn.gears)
    for position, name in enumerate(fisheries):
        gears[name] = gears[name]._replace(f_scale=calendar.of_one_fleet(ar.part(passing_scale, FLEET, position)))
    rescaled = Regime(drawn.conditions._replace(seasons=tuple(seasons)), gears, drawn.weight)
    return rescaled.with_scale(lasting.conditions.K, lasting.conditions.R0)


def _require_room(one_future: Setting, years: int, size: int) -> None:
    cells = sum(math.prod(np.shape(array)) for array in ar.leaves(one_future))
    if cells * size > _MAX_CELLS:
        raise InputError(
            f"{years - 1:,} years of {size:,} futures are too many to hold, since parameters go on varying in each. "
            f"Ask for fewer years, or for {max(_MAX_CELLS // cells, 1):,} futures at most."
        )
