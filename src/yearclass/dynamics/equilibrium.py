"""Where the year step comes to rest under a constant fishing `rate`, and the stock's state before its first year."""

from typing import NamedTuple

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import AGE, FLEET, SEX, TINY, Array
from yearclass.dynamics.catch import soft_cap
from yearclass.dynamics.year import Conditions, Rules, State, spawning_biomass, youngest

_NEWTON_STEPS = 12
_NUDGE = 1e-6
_COLLAPSED = 1e-3  # the depletion below which an equilibrium that would be negative is bent towards zero


class Equilibrium(NamedTuple):
    numbers: Array
    ssb: Array
    spr: Array


def per_recruit(rules: Rules, now: Conditions, rate: Array) -> Array:
    """Numbers at the start of the year that one recruit a year maintains."""
    ages = ar.shape(now.fecundity)[AGE]
    hazard = ar.broadcast(rules.equation.hazard(now.M, rate), (ages,))
    numbers = now.recruit_share * ar.exp(-ar.vecmat(hazard, np.triu(np.ones((ages, ages)), 1)))
    if not rules.plus_group:
        return numbers
    return numbers * (1 + youngest(ages)[..., ::-1] / ar.expm1(hazard[..., -1:]))


def ssb_per_recruit(rules: Rules, now: Conditions, rate: Array) -> Array:
    return spawning_biomass(rules, per_recruit(rules, now, rate), now, rate)


def equilibrium(rules: Rules, now: Conditions, rate: Array, productivity: Array = 1.0) -> Equilibrium:
    """Recruits follow `productivity` times the curve. Numbers are zero where the stock dies out.

    `spr` is relative to the unfished stock that defines K, whose biology may differ from `now`.
    """
    numbers = per_recruit(rules, now, rate)
    each = spawning_biomass(rules, numbers, now, rate) + TINY
    spr = each * now.R0 / now.K
    ssb = now.K * ar.maximum(rules.recruitment.equilibrium(spr * productivity, **now.curve), 0.0)
    return Equilibrium(numbers * (ssb / each), ssb, spr)


def sustained_depletion(rules: Rules, now: Conditions, rate: Array) -> Array:
    """The equilibrium depletion, kept smoothly above zero so that a fit can find its way back from a collapse."""
    spr = ssb_per_recruit(rules, now, rate) * now.R0 / now.K
    exact = rules.recruitment.equilibrium(spr, **now.curve)
    return ar.maximum(exact, _COLLAPSED) / (1 + ar.maximum(_COLLAPSED - exact, 0.0) / _COLLAPSED)


def starting_state(rules: Rules, now: Conditions, rate: Array, depletion: Array) -> State:
    """The age structure of fishing at `rate`, scaled to the given depletion."""
    numbers = per_recruit(rules, now, rate)
    ssb = depletion * now.K
    numbers = numbers * (ssb / (spawning_biomass(rules, numbers, now, rate) + TINY))
    past = ar.broadcast(ssb, (rules.lag,)) if rules.lag else None
    return State(numbers * (1 - youngest(ar.shape(numbers)[AGE])), past)


def rate_for_depletion(rules: Rules, now: Conditions, pattern: Array, depletion: Array) -> tuple[Array, Array]:
    """The multiple of `pattern` whose equilibrium has this depletion, and the depletion that it does reach.

    The two depletions differ only if the fishing would have to pass the catch equation's threshold.
    """
    pattern = pattern / (ar.largest(pattern, ar.AREA, SEX, AGE) + TINY)
    now = now._replace(selectivity=None, catch_weight=None, catch=None, F=None, biomass_power=None)

    def drop(multiples: Array, inputs: tuple) -> Array:
        """Minus the log SPR. The idle fleet axis holds several multiples at once."""
        now, pattern = inputs[:2]
        return -ar.log(ssb_per_recruit(rules, now, multiples * pattern) * (now.R0 / now.K) + TINY)

    def newton_step(multiple: Array, inputs: tuple) -> Array:
        drops = drop(multiple + _along_fleets(-_NUDGE, _NUDGE), inputs)
        low, high = ar.part(drops, FLEET, 0), ar.part(drops, FLEET, 1)
        slope = ar.without_gradient(ar.maximum((high - low) / (2 * _NUDGE), 1e-9))
        following = multiple + (inputs[2] - (low + high) / 2) / slope
        return ar.minimum(ar.maximum(following, -_NUDGE), rules.equation.maximum)

    wanted = -ar.log(depletion / rules.recruitment.curve(depletion, **now.curve))
    ends = drop(_along_fleets(rules.equation.threshold, rules.equation.maximum), (now, pattern))
    target = soft_cap(wanted, ar.part(ends, FLEET, 0), ar.part(ends, FLEET, 1))
    inputs = (now, pattern, target)
    # Only the last step is differentiated: at the root, it has the derivative of the implicit function.
    root = ar.without_gradient(ar.iterate(newton_step, np.zeros(ar.shape(target)), inputs, _NEWTON_STEPS))
    return newton_step(root, inputs) * pattern, rules.recruitment.equilibrium(ar.exp(-target), **now.curve)


def _along_fleets(*values: float) -> np.ndarray:
    return np.reshape(values, (1, -1, 1, 1, 1))
