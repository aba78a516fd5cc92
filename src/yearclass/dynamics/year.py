"""The year step. Fitting, projection, simulation and the equilibria all move the stock with it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import AGE, FLEET, SEX, TINY, ZERO, Array
from yearclass.dynamics.catch import CatchEquation
from yearclass.dynamics.conditions import Conditions, Dynamics, Season
from yearclass.dynamics.outcome import Outcome, SeasonOutcome, numbers_at, spawning_biomass

FindF = Callable[[CatchEquation, Season, Array], Array]  # a season's F, from the numbers at its start


class State(NamedTuple):
    survivors: Array  # numbers at the start of the year, without its recruits
    past_ssb: Array  # along the last axis, oldest first; None if the lag is zero


def step(dynamics: Dynamics, state: State, conditions: Conditions) -> tuple[State, Outcome]:
    """Recruit, fish, spawn and age."""
    numbers = with_recruits(dynamics, state, conditions)
    seasons, survivors = transition(dynamics, numbers, conditions, solved_f)
    outcome = with_spawning(dynamics, conditions, seasons)
    past_ssb = remember_ssb(state.past_ssb, outcome.ssb, dynamics.lag)
    return State(aged(survivors, dynamics.plus_group), past_ssb), outcome


def run(dynamics: Dynamics, state: State, conditions: Conditions, years: int) -> tuple[State, Outcome]:
    """The state after `years` steps, and the outcome of them all. With PyTensor arrays, this is one scan."""

    def thin_step(state: State, this_year: Conditions) -> tuple[State, tuple]:
        """Catches and the like follow from these, for all years at once."""
        following, outcome = step(dynamics, state, this_year)
        numbers = tuple(season.numbers for season in outcome.seasons)
        F = tuple(season.F for season in outcome.seasons)
        return following, (numbers, F, outcome.ssb)

    final, (numbers, F, ssb) = ar.scan(thin_step, state, conditions, years)
    return final, Outcome.of(dynamics, conditions, numbers, F, ssb)


def transition(
    dynamics: Dynamics, numbers: Array, conditions: Conditions, find_f: FindF
) -> tuple[tuple[SeasonOutcome, ...], Array]:
    """Take the fish through the year: what happened in each season, and the numbers that are left."""
    seasons = []
    for season in conditions.seasons:
        F = find_f(dynamics.equation, season, numbers)
        seasons.append(SeasonOutcome(dynamics.equation, season, numbers, F))
        numbers = seasons[-1].numbers_at(1.0)
    return tuple(seasons), numbers


def solved_f(equation: CatchEquation, season: Season, numbers: Array) -> Array:
    """The given F, plus whatever takes the season's catch, within the cap."""
    selection, given = season.selection, season.F
    if given is None and season.catch is None:  # a closed season
        return np.zeros((1, ar.shape(selection.caught)[FLEET], 1, 1, 1))
    if season.biomass_power is not None:
        exploitable = ar.total(numbers * selection.catch_weight, SEX, AGE)
        given = given * (exploitable + TINY) ** season.biomass_power
    return equation.solve(numbers, season.M, selection.dead, selection.landed, season.catch, given)


def stated_f(equation: CatchEquation, season: Season, numbers: Array) -> Array:
    """The season's own F, whatever the numbers and the cap."""
    return season.F


def with_recruits(dynamics: Dynamics, state: State, conditions: Conditions) -> Array:
    """Numbers at the start of the year."""
    curve = on_curve(dynamics, state, conditions)
    if conditions.off_curve is not None:
        curve = curve * ar.exp(-conditions.off_curve * ar.log(ar.maximum(curve, TINY)))
    recruits = conditions.R0 * curve
    return state.survivors + recruits * conditions.recruit_share * youngest(ar.shape(state.survivors)[AGE])


def on_curve(dynamics: Dynamics, state: State, conditions: Conditions) -> Array:
    """The year's recruits as a share of R0, before any deviation."""
    # With no lag, spawning opens the year, and the recruits join at once.
    parents = ar.part(state.past_ssb, AGE, 0) if dynamics.lag else spawning_biomass(state.survivors, conditions)
    if dynamics.added_ssb:
        parents = parents + dynamics.added_ssb
    return dynamics.recruitment.curve(parents / conditions.K, **conditions.curve)


def with_spawning(dynamics: Dynamics, conditions: Conditions, seasons: tuple[SeasonOutcome, ...]) -> Outcome:
    spawners = numbers_at(dynamics, seasons, dynamics.spawning_time)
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


def youngest(ages: int) -> np.ndarray:
    """One at the first age, zero at the others."""
    return np.eye(1, ages).reshape(1, 1, 1, 1, ages)


def oldest(ages: int) -> np.ndarray:
    return youngest(ages)[..., ::-1]
