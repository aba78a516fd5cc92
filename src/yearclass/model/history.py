"""The population through the fitted years, for one parameter vector or many."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import AGE, AREA, FLEET, ONE, TINY, YEAR, ZERO, Array
from yearclass.dynamics import equilibrium
from yearclass.dynamics.catch import EQUATIONS
from yearclass.dynamics.conditions import with_fishing
from yearclass.dynamics.stock import Stock
from yearclass.dynamics.year import State, run, solved_f
from yearclass.model.biology import Biology
from yearclass.model.regimes import Regimes, recruit_shares, regimes_of
from yearclass.model.values import Values
from yearclass.modelfile.schema import Spec


class Start(NamedTuple):
    """The equilibrium before the first year."""

    state: State
    depletion: Array
    miss: Array  # the squared log of its depletion over the one asked for


class ExactCatch(NamedTuple):
    """Of the fleets whose catch is not fitted, by year and area."""

    asked: Array
    taken: Array


@dataclass
class History:
    """The stock over the model's years, with what went into it."""

    stock: Stock
    values: Values
    biology: Biology
    regimes: Regimes
    start: Start
    final: State
    exact_catch: ExactCatch | None
    penalty: Array  # for a catch or an initial depletion that could not be reached


def history(spec: Spec, values: Values, data: dict[str, Array], last_year: int) -> History:
    axes, biology = values.axes, Biology(spec, values)
    regimes = regimes_of(spec, biology, data, last_year)
    start = _start(spec, regimes, data)
    survivors = ar.broadcast(start.state.survivors, axes.shape("area", "sex", "age"))
    recruit_share = _yearly_recruit_shares(spec, values)
    if spec.initial.deviations:
        multiplier = values.multiplier(spec.initial.deviations)
        survivors = survivors * multiplier
        is_first_year = axes.along("year") == axes.year[0]
        recruit_share = recruit_share * (1 + (ar.part(multiplier, AGE, 0) - 1) * is_first_year)
    conditions = regimes.yearly.conditions._replace(recruit_share=recruit_share)
    final, outcome = run(regimes.dynamics, start.state._replace(survivors=survivors), conditions, len(axes.year))
    stock = Stock(outcome, regimes.yearly.gears, regimes.yearly.weight, spec.placements, axes.area)
    exact_catch, miss = _exact_catch(spec, stock), start.miss
    if exact_catch:
        miss = miss + ar.total(ar.log((exact_catch.asked + TINY) / (exact_catch.taken + TINY)) ** 2, YEAR, AREA)
    penalty = ar.reshape(miss / (2 * spec.catch_limit.penalty_sd**2), 5, ())
    return History(stock, values, biology, regimes, start, final, exact_catch, penalty)


def _yearly_recruit_shares(spec: Spec, values: Values) -> Array:
    """With the deviations in the split, and in recruitment itself."""
    recruitment = spec.recruitment
    share = recruit_shares(spec, values, values.optional(recruitment.split))
    return share * values.multiplier(recruitment.deviations) if recruitment.deviations else share


def _exact_catch(spec: Spec, stock: Stock) -> ExactCatch | None:
    asked = [season.catch for season in stock.conditions.seasons if season.catch is not None]
    if not asked:
        return None
    is_exact = np.reshape([float(not fleet.catch_is_fitted) for fleet in spec.fisheries.values()], (1, -1, 1, 1, 1))
    return ExactCatch(ar.total(ar.added(asked), FLEET), ar.total(stock.outcome.landed * is_exact, FLEET))


def _start(spec: Spec, regimes: Regimes, data: dict[str, Array]) -> Start:
    initial, dynamics, conditions = spec.initial, regimes.dynamics, regimes.unfished.conditions
    if initial.catch_equation not in (None, spec.catch_equation):
        dynamics = replace(dynamics, equation=EQUATIONS[initial.catch_equation]())
    depletion = regimes.values.optional(initial.depletion)
    F, miss = _initial_f(spec, regimes, data), ZERO
    if F is not None:
        fished = with_fishing(dynamics, conditions, F=F)
        F = ar.added(solved_f(dynamics.equation, season, ZERO) for season in fished.seasons)  # capped as in any year
        if depletion is None:
            depletion = equilibrium.sustained_depletion(dynamics, conditions, F)
    elif depletion is not None:
        wanted = depletion
        F, depletion = equilibrium.f_for_depletion(dynamics, conditions, data["first_shares"], wanted)
        miss = ar.log(depletion / wanted) ** 2
    else:
        depletion = ONE
    return Start(equilibrium.starting_state(dynamics, conditions, F, depletion), depletion, miss)


def _initial_f(spec: Spec, regimes: Regimes, data: dict[str, Array]) -> Array | None:
    """By fleet, where the model file gives one."""
    if spec.initial.F:
        return regimes.values(spec.initial.F) * data["first_shares"]
    if spec.initial.first_year_F:
        return ar.part(ar.added(season.F for season in regimes.yearly.conditions.seasons), YEAR, 0)
    return None
