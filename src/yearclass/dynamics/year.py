"""The year step. Fitting, projection, simulation and the equilibria all move the stock with it."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import AGE, FLEET, SEX, TINY, ZERO, Array
from yearclass.dynamics.catch import CatchEquation
from yearclass.dynamics.conditions import Conditions, Dynamics, Season
from yearclass.dynamics.movement import moved
from yearclass.dynamics.outcome import Outcome, SeasonOutcome, numbers_at, spawners_of, spawning_biomass
from yearclass.dynamics.recruits import as_their_season_opens, oldest, recruits_of
from yearclass.graphs import scan

FindF = Callable[[CatchEquation, Season, Array], Array]  # a season's F, from the numbers at its start
Settle = Callable[[Sequence[SeasonOutcome], Array], Array]  # recruits, from the seasons so far and the fish they left


class State(NamedTuple):
    survivors: Array  # numbers at the start of the year, without its recruits
    past_ssb: Array  # along the last axis, oldest first; None if the lag is zero
    unsettled: Array = None  # last year's recruits by area and sex, where they settle in the year after


def step(dynamics: Dynamics, state: State, conditions: Conditions) -> tuple[State, Outcome]:
    """Recruit, fish, spawn, move and age."""
    outcome, survivors = one_year(dynamics, state, conditions, solved_f)
    past_ssb = remember_ssb(state.past_ssb, outcome.ssb, dynamics.lag)
    unsettled = outcome.recruits if dynamics.settles_next_year else None
    return State(aged(survivors, dynamics.plus_group), past_ssb, unsettled), outcome


def run(dynamics: Dynamics, state: State, conditions: Conditions, years: int) -> tuple[State, Outcome]:
    """The state after `years` steps, and the outcome of them all. With PyTensor arrays, this is one scan."""

    def thin_step(state: State, this_year: Conditions) -> tuple[State, tuple]:
        """Catches and the like follow from these, for all years at once."""
        following, outcome = step(dynamics, state, this_year)
        numbers = tuple(season.numbers for season in outcome.seasons)
        F = tuple(season.F for season in outcome.seasons)
        return following, (numbers, F, outcome.ssb)

    final, (numbers, F, ssb) = scan(thin_step, state, conditions, years)
    return final, Outcome.of(dynamics, conditions, numbers, F, ssb)


def one_year(dynamics: Dynamics, state: State, conditions: Conditions, find_f: FindF) -> tuple[Outcome, Array]:
    """What happened, and the numbers that are left."""
    settle = partial(settling, dynamics, state, conditions)
    seasons, survivors = transition(
        dynamics, with_process_error(state.survivors, conditions), conditions, find_f, settle
    )
    return with_spawning(dynamics, conditions, seasons), survivors


def transition(
    dynamics: Dynamics, numbers: Array, conditions: Conditions, find_f: FindF, settle: Settle | None = None
) -> tuple[tuple[SeasonOutcome, ...], Array]:
    """Take the fish through the year: what happened in each season, and the numbers that are left."""
    seasons: list[SeasonOutcome] = []
    for position, season in enumerate(conditions.seasons):
        if settle and position == dynamics.settlement.season:
            numbers = numbers + as_their_season_opens(dynamics, conditions, settle(seasons, numbers))
        F = find_f(dynamics.equation, season, numbers)
        seasons.append(SeasonOutcome(dynamics.equation, season, numbers, F))
        numbers = seasons[-1].numbers_at(1.0)
        if season.movement is not None:
            numbers = moved(numbers, season.movement)
    return tuple(seasons), numbers


def solved_f(equation: CatchEquation, season: Season, numbers: Array) -> Array:
    """The given F, plus whatever takes the season's catch, within the cap."""
    selection, given = season.selection, season.F
    if given is None and season.catch is None:  # a closed season
        return np.zeros((1, ar.shape(selection.caught)[FLEET], 1, 1, 1))
    if season.biomass_power is not None:
        exploitable = ar.total(numbers * selection.catch_weight, SEX, AGE)
        given = given * (exploitable + TINY) ** season.biomass_power
    return equation.solve(numbers, season.M, selection.dead, selection.landed, season.catch, given, season.f_limit)


def stated_f(equation: CatchEquation, season: Season, numbers: Array) -> Array:
    """The season's own F, whatever the numbers and the cap."""
    return season.F


def settling(
    dynamics: Dynamics, state: State, conditions: Conditions, seasons: Sequence[SeasonOutcome], numbers: Array
) -> Array:
    """The recruits that join the `numbers` which these `seasons` have left."""
    if dynamics.settles_next_year:
        return state.unsettled
    if dynamics.lag:
        return recruits_of(dynamics, conditions, ar.part(state.past_ssb, AGE, 0))
    spawned_earlier = dynamics.spawning.season < len(seasons)  # if not, spawning opens this season
    spawners = numbers_at(dynamics, seasons, dynamics.spawning) if spawned_earlier else numbers
    return recruits_of(dynamics, conditions, spawning_biomass(spawners, conditions))


def opening_numbers(dynamics: Dynamics, state: State, conditions: Conditions) -> Array:
    """At the start of the year, with the recruits if they settle then."""
    older = with_process_error(state.survivors, conditions)
    if dynamics.settlement.season or dynamics.settlement.passed:
        return older
    recruits = settling(dynamics, state, conditions, (), older)
    return older + as_their_season_opens(dynamics, conditions, recruits)


def with_process_error(survivors: Array, conditions: Conditions) -> Array:
    if conditions.process_error is None:
        return survivors
    if conditions.off_survivors is not None:
        survivors = survivors * ar.exp(-conditions.off_survivors * ar.log(survivors + TINY))
    return survivors * conditions.process_error


def with_spawning(dynamics: Dynamics, conditions: Conditions, seasons: tuple[SeasonOutcome, ...]) -> Outcome:
    spawners = spawners_of(dynamics, conditions, seasons)
    return Outcome(dynamics, conditions, seasons, spawning_biomass(spawners, conditions))


def remember_ssb(earlier: Array, ssb: Array, lag: int) -> Array | None:
    """The SSB of the last `lag` years, oldest first."""
    if lag == 0:
        return None
    if lag == 1:
        return ssb
    return ar.join([earlier[..., 1:], ssb], AGE)


def aged(numbers: Array, plus_group: bool) -> Array:
    """A year older, which leaves the first age empty."""
    older = ar.join([ZERO, numbers[..., :-1]], AGE)
    if not plus_group:
        return older
    return older + numbers * oldest(ar.shape(numbers)[AGE])
