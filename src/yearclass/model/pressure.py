"""How near a stock comes to the most that it can supply: one smooth number over all its years."""

from yearclass import arrays as ar
from yearclass.arrays import AGE, AREA, FISHING_SEASON, FLEET, SEX, TINY, YEAR, Array
from yearclass.dynamics.calendar import joined_seasons
from yearclass.dynamics.catch import fishing_rate
from yearclass.dynamics.outcome import SeasonOutcome
from yearclass.model.history import History, exact_fleets
from yearclass.model.problem import Problem

_LEAST_ROOM = 1e-4  # of the cap, which keeps the odds finite


def scale_axis(problem: Problem) -> int | None:
    """The coordinate of K or R0. None unless that is one free number, and some catch must be taken exactly."""
    recruitment, slices = problem.spec.recruitment, problem.space.slices
    scale = recruitment.K or recruitment.R0
    assert scale is not None
    if scale.name not in slices or problem.variables[scale.name].values.size > 1:
        return None
    if not (problem.data["catch"] * exact_fleets(problem.spec)).any():
        return None
    return slices[scale.name].start


def pressure(past: History, on_the_caught: Array) -> Array:
    """The log of a smooth maximum, over years, areas and seasons, of the odds of the fishing against its cap.

    Under light fishing it follows the log of F. It rises ever faster as a year's catch nears all that there is.
    The fishing is that on the most selected fish, which the cap acts on. Or it is the mean `on_the_caught`, which the
    data pin down better where selectivity peaks beyond most of the fish.
    """
    assert past.exact_catch is not None
    is_exact, cap = exact_fleets(past.biology.spec), past.regimes.dynamics.equation.maximum
    by_season = [_fishing(season, is_exact, on_the_caught) for season in past.stock.outcome.seasons]
    share_of_cap = joined_seasons(by_season) / cap
    odds = share_of_cap / (1 + _LEAST_ROOM - share_of_cap)
    # Past the cap the odds level off, and the shortfall takes over.
    overdrawn = (past.exact_catch.asked + TINY) / (past.exact_catch.taken + TINY)
    squares = ar.total((odds * overdrawn) ** 2, YEAR, AREA, FISHING_SEASON)
    return ar.reshape(ar.log(squares + TINY) / 2, 5, ())


def _fishing(outcome: SeasonOutcome, is_exact: Array, on_the_caught: Array) -> Array:
    F, selection = outcome.F * is_exact, outcome.season.selection
    rate = fishing_rate(F, selection.dead)
    caught = outcome.exposed * ar.total(F * selection.catch_weight, FLEET)
    mean = ar.total(caught * rate, SEX, AGE) / (ar.total(caught, SEX, AGE) + TINY)
    return ar.where(on_the_caught > 0, mean, ar.largest(rate, SEX, AGE))
