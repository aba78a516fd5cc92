"""How near a stock comes to the most that it can supply: one smooth number over all its years."""

from yearclass import arrays as ar
from yearclass.arrays import AGE, AREA, FISHING_SEASON, SEX, TINY, YEAR, Array
from yearclass.dynamics.calendar import joined_seasons
from yearclass.dynamics.catch import fishing_rate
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


def pressure(past: History) -> Array:
    """The log of a smooth maximum, over years, areas and seasons, of the odds of the fishing against its cap.

    Under light fishing it follows the log of F. It rises ever faster as a year's catch nears all that there is.
    """
    assert past.exact_catch is not None
    is_exact, cap = exact_fleets(past.biology.spec), past.regimes.dynamics.equation.maximum
    rates = [fishing_rate(one.F * is_exact, one.season.selection.dead) for one in past.stock.outcome.seasons]
    share_of_cap = joined_seasons([ar.largest(rate, SEX, AGE) for rate in rates]) / cap
    odds = share_of_cap / (1 + _LEAST_ROOM - share_of_cap)
    # Past the cap the odds level off, and the shortfall takes over.
    overdrawn = (past.exact_catch.asked + TINY) / (past.exact_catch.taken + TINY)
    squares = ar.total((odds * overdrawn) ** 2, YEAR, AREA, FISHING_SEASON)
    return ar.reshape(ar.log(squares + TINY) / 2, 5, ())
