"""What each future meets in each year: its recruitment, and any parameters that go on varying."""

import math
from typing import Any, NamedTuple

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import YEAR
from yearclass.errors import InputError
from yearclass.model.biology import Biology
from yearclass.model.regimes import regime_of
from yearclass.projection.forecast import Forecast, Setting, by_future
from yearclass.projection.parameters import FutureValues, draw_scores, varying_deviations
from yearclass.projection.recruits import Variability

_MAX_CELLS = 150_000_000  # of the arrays that vary by future and year


class Futures(NamedTuple):
    size: int
    years: list[Setting]  # to the year after the last catch


def expected_future(forecast: Forecast, years: int) -> Futures:
    """One future, with no new deviations."""
    fitted = forecast.fitted_years
    return Futures(1, fitted + [forecast.end.future] * (years - len(fitted)))


def draw_futures(forecast: Forecast, variability: Variability, scores: np.ndarray, seed: list[int]) -> Futures:
    """`scores` are recruitment's: standard normal, by (year, future). `seed` is for the other deviations."""
    fitted = forecast.fitted_years
    scores = scores[len(fitted) :]
    years, size = scores.shape
    settings = [forecast.end.future] * years
    if varying_deviations(forecast.problem) and not variability.deterministic:
        settings = _with_new_deviations(forecast, years, size, seed)
    recruitment = variability.multipliers(forecast.problem, forecast.end.recruitment, scores)
    return Futures(size, fitted + list(map(_with_recruitment, settings, recruitment)))


def _with_recruitment(setting: Setting, multipliers: np.ndarray) -> Setting:
    conditions = setting.regime.conditions
    conditions = conditions._replace(recruit_share=conditions.recruit_share * by_future(multipliers))
    return setting._replace(regime=setting.regime._replace(conditions=conditions))


def _with_new_deviations(forecast: Forecast, years: int, size: int, seed: list[int]) -> list[Setting]:
    problem = forecast.problem
    points = np.broadcast_to(forecast.draws.points, (size, problem.space.size))

    def over_the_years(point: np.ndarray, scores: dict[str, np.ndarray]) -> Setting:
        values = FutureValues(problem, point, years, scores)
        regime, process_error = regime_of(Biology(problem.spec, values)), problem.spec.process_error
        if process_error:
            regime = regime._replace(
                conditions=regime.conditions._replace(process_error=values.multiplier(process_error))
            )
        return forecast.setting(regime, values)

    def of_futures(rows: Any) -> Setting:
        return over_the_years(points[rows], {name: own[rows] for name, own in scores.items()})

    one_future = over_the_years(points[0], {name: own[0] for name, own in draw_scores(problem, 1, years, seed).items()})
    _require_room(one_future, years, size)
    scores = draw_scores(problem, size, years, seed)
    by_year = ar.in_chunks(of_futures, size, problem.chunk_size(years))
    regime = by_year.regime.on_the_scale_of(
        forecast.end.future.regime, list(problem.spec.fisheries), problem.axes.calendar
    )
    return [
        Setting(regime.in_year(position), {name: ar.part(x, YEAR, position) for name, x in by_year.parameters.items()})
        for position in range(years)
    ]


def _require_room(one_future: Setting, years: int, size: int) -> None:
    cells = sum(math.prod(np.shape(array)) for array in ar.leaves(one_future))
    if cells * size > _MAX_CELLS:
        raise InputError(
            f"{years - 1:,} years of {size:,} futures are too many to hold, since parameters go on varying in each. "
            f"Ask for fewer years, or for {max(_MAX_CELLS // cells, 1):,} futures at most."
        )
