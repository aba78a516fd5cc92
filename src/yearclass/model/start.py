"""The stock at the start of its first year: an equilibrium, or numbers that are parameters."""

from dataclasses import replace
from typing import NamedTuple

from yearclass import arrays as ar
from yearclass.arrays import AGE, ONE, YEAR, ZERO, Array
from yearclass.dynamics import equilibrium
from yearclass.dynamics.calendar import joined_seasons
from yearclass.dynamics.catch import EQUATIONS
from yearclass.dynamics.conditions import Conditions, with_fishing
from yearclass.dynamics.gear import by_fleet
from yearclass.dynamics.year import State, solved_f, transition, with_spawning
from yearclass.model.regimes import Regimes
from yearclass.model.values import Values
from yearclass.modelfile.fleet import Fleet
from yearclass.modelfile.schema import Spec


class Start(NamedTuple):
    state: State
    depletion: Array  # of the equilibrium, before any deviations in the numbers
    miss: Array  # the squared log of that depletion over the one asked for
    recruits: Array = ZERO  # of the equilibrium, by area and sex
    catch: Array = None  # of the equilibrium, by fleet, area and season, where each fleet has its own F


def start_of(spec: Spec, regimes: Regimes, fished: Conditions, first_shares: Array) -> Start:
    """`fished` holds each year's catch and F. `first_shares` divides a starting F between fleets and seasons."""
    initial, values = spec.initial, regimes.values
    multiplier = values.multiplier(initial.deviations) if initial.deviations else None
    if multiplier is None and spec.recruitment.deviations:
        multiplier = values.multiplier_by_age(spec.recruitment.deviations)

    def with_deviations(survivors: Array) -> Array:
        survivors = ar.broadcast(survivors, values.axes.shape("area", "sex", "age"))
        return survivors if multiplier is None else survivors * multiplier

    if initial.numbers:
        after_first_age = ar.broadcast(values(initial.numbers), (len(values.axes.age) - 1,))
        return _from_numbers(regimes, fished, with_deviations(ar.join([ZERO, after_first_age], AGE)))
    start = _equilibrium(spec, regimes, _initial_f(spec, regimes, fished, first_shares), first_shares)
    state = start.state._replace(survivors=with_deviations(start.state.survivors))
    if state.unsettled is not None:
        of_youngest = ONE if multiplier is None else ar.part(multiplier, AGE, 0)
        state = state._replace(unsettled=ar.broadcast(state.unsettled * of_youngest, values.axes.shape("area", "sex")))
    return start._replace(state=state)


def _from_numbers(regimes: Regimes, fished: Conditions, survivors: Array) -> Start:
    """Their SSB in the first year stands in for that of the years before, and so spawns the first recruits."""
    dynamics = regimes.dynamics
    first_year = ar.each(lambda x: ar.part(x, YEAR, 0), fished)
    seasons, _ = transition(dynamics, survivors, first_year, solved_f)
    ssb = with_spawning(dynamics, first_year, seasons).ssb
    past_ssb = ar.broadcast(ssb, (dynamics.lag,)) if dynamics.lag else None
    return Start(State(survivors, past_ssb), ssb / fished.K, ZERO)


def _equilibrium(spec: Spec, regimes: Regimes, F: Array, first_shares: Array) -> Start:
    initial, dynamics, conditions = spec.initial, regimes.dynamics, regimes.at_the_start
    if initial.catch_equation not in (None, spec.catch_equation):
        dynamics = replace(dynamics, equation=EQUATIONS[initial.catch_equation]())
    depletion = regimes.values.optional(initial.depletion)
    miss = ZERO
    if F is not None:
        seasons = with_fishing(dynamics, conditions, F=F).seasons
        F = joined_seasons([solved_f(dynamics.equation, season, ZERO) for season in seasons])  # capped as in any year
    elif depletion is not None:
        wanted = depletion
        F, depletion = equilibrium.f_for_depletion(dynamics, conditions, first_shares, wanted)
        miss = ar.log(depletion / wanted) ** 2
    if depletion is None:
        k_has_own_years = spec.recruitment.unfished_years or spec.reference_points.recruitment_years
        is_at_k = F is None and not k_has_own_years and not initial.first_year_conditions
        depletion = ONE if is_at_k else equilibrium.sustained_depletion(dynamics, conditions, F, initial.on_curve)
    if initial.recruitment:
        depletion = depletion * regimes.values(initial.recruitment)
    at_rest = equilibrium.at_depletion(dynamics, conditions, F, depletion)
    start = Start(equilibrium.starting_state(dynamics, at_rest), depletion, miss, at_rest.recruits_by_area)
    if any(fleet.initial_F for fleet in spec.fisheries.values()):
        return start._replace(catch=at_rest.per_recruit.landed * at_rest.recruits)
    return start


def _initial_f(spec: Spec, regimes: Regimes, fished: Conditions, first_shares: Array) -> Array | None:
    """By fleet, where the model file gives one."""
    if spec.initial.F:
        return regimes.values(spec.initial.F) * first_shares
    if spec.initial.first_year_F:
        return ar.part(joined_seasons([season.F for season in fished.seasons]), YEAR, 0)
    return by_fleet([_own_f(fleet, regimes.values) for fleet in spec.fisheries.values()])


def _own_f(fleet: Fleet, values: Values) -> Array | None:
    if fleet.initial_F is None:
        return None
    calendar = values.axes.calendar
    return calendar.as_fishing(calendar.over_each_season(values(fleet.initial_F) * fleet.works_in(values.axes.area)))
