"""The year step. Fitting, projection and simulation all move the stock with it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import AGE, AREA, SEX, TINY, Array
from yearclass.dynamics.catch import CatchEquation, fishing_rate


@dataclass(frozen=True)
class Rules:
    """The choices that shape the step."""

    equation: CatchEquation
    recruitment: Any  # has `curve` and `equilibrium`, as in `components.recruitment`
    lag: int  # years from spawning to recruitment
    spawning_time: float = 0.0
    plus_group: bool = True


class Conditions(NamedTuple):
    """What the stock meets in a year. The fleet axis holds the fleets that take a catch."""

    M: Array
    fecundity: Array  # spawning biomass per fish: zero for males
    selectivity: Array
    catch_weight: Array  # selectivity times the weight of a fish caught
    recruit_share: Array  # by area and sex, times any deviation
    K: Array
    R0: Array
    curve: dict[str, Array]  # the other parameters of the stock-recruit curve
    catch: Array = None  # to be taken exactly
    F: Array = None  # given
    biomass_power: Array = None  # the given F is multiplied by exploitable biomass to this power


class State(NamedTuple):
    survivors: Array  # numbers at the start of the year, without its recruits
    past_ssb: Array  # along the last axis, oldest first; None if the lag is zero


class Outcome(NamedTuple):
    numbers: Array  # at the start of the year
    F: Array
    ssb: Array


def step(rules: Rules, state: State, now: Conditions) -> tuple[State, Outcome]:
    """Recruit, fish, spawn and age."""
    numbers = with_recruits(rules, state, now)
    given = now.F
    if now.biomass_power is not None:
        given = given * (ar.total(numbers * now.catch_weight, SEX, AGE) + TINY) ** now.biomass_power
    F = rules.equation.solve(numbers, now.M, now.selectivity, now.catch_weight, now.catch, given)
    rate = fishing_rate(F, now.selectivity)
    ssb = spawning_biomass(rules, numbers, now, rate)
    survivors = _aged(numbers * rules.equation.survival(now.M, rate), rules.plus_group)
    past = None if rules.lag == 0 else ssb if rules.lag == 1 else ar.join([state.past_ssb[..., 1:], ssb], AGE)
    return State(survivors, past), Outcome(numbers, F, ssb)


def run(rules: Rules, state: State, conditions: Conditions, years: int) -> tuple[State, Outcome]:
    """The state after `years` steps, and each year's outcome. With PyTensor arrays, this is one `pytensor.scan`."""
    return ar.scan(lambda before, now: step(rules, before, now), state, conditions, years)


def with_recruits(rules: Rules, state: State, now: Conditions) -> Array:
    """Numbers at the start of the year."""
    parents = ar.part(state.past_ssb, AGE, 0) if rules.lag else spawning_biomass(rules, state.survivors, now, 0.0)
    recruits = now.R0 * rules.recruitment.curve(parents / now.K, **now.curve)
    return state.survivors + recruits * now.recruit_share * youngest(ar.shape(state.survivors)[AGE])


def spawning_biomass(rules: Rules, numbers: Array, now: Conditions, rate: Array) -> Array:
    if rules.spawning_time:
        numbers = numbers * rules.equation.survival(now.M, rate, rules.spawning_time)
    return ar.total(numbers * now.fecundity, AREA, SEX, AGE)


def catch_in_weight(rules: Rules, numbers: Array, now: Conditions, F: Array) -> Array:
    """By fleet and area."""
    exposed = numbers * rules.equation.exposure(now.M, fishing_rate(F, now.selectivity))
    return ar.total(F * ar.total(exposed * now.catch_weight, AGE), SEX)


def reported_f(F: Array, biomass: Array) -> Array:
    """The multiplier on female selectivity, summed over fleets and averaged over areas by their `biomass`."""
    female = ar.total(ar.part(F, SEX, 0), ar.FLEET)
    return ar.total(female * (biomass + TINY), AREA) / ar.total(biomass + TINY, AREA)


def youngest(ages: int) -> np.ndarray:
    """One at the first age, zero at the others."""
    return np.eye(1, ages).reshape(1, 1, 1, 1, ages)


def _aged(numbers: Array, plus_group: bool) -> Array:
    shifted = ar.join([np.zeros((1,) * 5), numbers[..., :-1]], AGE)
    return shifted + numbers * youngest(ar.shape(numbers)[AGE])[..., ::-1] if plus_group else shifted
