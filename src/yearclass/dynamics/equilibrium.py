"""Where the year step comes to rest under a constant F, and the stock's state before its first year.

F is by fleet, area and sex, and by season or for the whole year. None means no fishing.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import AGE, AREA, ONE, TINY, YEAR, Array
from yearclass.dynamics import movement
from yearclass.dynamics.catch import fishing_rate, soft_cap
from yearclass.dynamics.conditions import Conditions, Dynamics, peak_rate, with_fishing, with_spawning_recruits
from yearclass.dynamics.gear import Selection
from yearclass.dynamics.outcome import Outcome, SeasonOutcome
from yearclass.dynamics.recruits import oldest, youngest
from yearclass.dynamics.year import State, stated_f, transition, with_spawning
from yearclass.graphs import iterate

_NEWTON_STEPS = 12
_NUDGE = 1e-6
_COLLAPSED = 1e-3  # the depletion below which an equilibrium that would be negative is bent towards zero


class Equilibrium(NamedTuple):
    per_recruit: Outcome
    recruits: Array  # zero where the stock dies out
    ssb: Array

    @property
    def numbers(self) -> Array:
        return self.per_recruit.numbers * self.recruits

    @property
    def recruits_by_area(self) -> Array:
        """And by sex."""
        return self.per_recruit.conditions.recruit_share * self.recruits


def per_recruit(dynamics: Dynamics, conditions: Conditions, F: Array) -> Outcome:
    """A year of the stock that one recruit a year maintains. It comes from the step's own transition."""
    conditions = with_spawning_recruits(with_fishing(dynamics, conditions, F=F), conditions.recruit_share)
    if conditions.has_movement or dynamics.settlement_time:
        return with_spawning(dynamics, conditions, _from_passage(dynamics, conditions))
    return with_spawning(dynamics, conditions, _from_mortality(dynamics, conditions))


def _from_passage(dynamics: Dynamics, conditions: Conditions) -> tuple[SeasonOutcome, ...]:
    """One fish of each age sets out from each area. Where it may be a year later gives the age structure."""
    is_recruit = youngest(ar.shape(conditions.fecundity)[AGE])
    one_each = movement.staying(ar.shape(conditions.recruit_share)[AREA])
    _, passage = transition(dynamics, one_each * (1 - is_recruit), conditions, stated_f, lambda *_: one_each)
    survivors = movement.at_rest(conditions.recruit_share, passage, dynamics.plus_group) * (1 - is_recruit)
    seasons, _ = transition(dynamics, survivors, conditions, stated_f, lambda *_: conditions.recruit_share)
    return seasons


def _from_mortality(dynamics: Dynamics, conditions: Conditions) -> tuple[SeasonOutcome, ...]:
    """The same in closed form, for fish that stay where they are and recruit as the year opens."""
    of_one_fish, _ = transition(dynamics, ONE, conditions, stated_f)
    ages = ar.shape(conditions.fecundity)[AGE]
    Z = ar.broadcast(ar.added(season.total_mortality for season in of_one_fish), (ages,))
    is_younger = np.triu(np.ones((ages, ages)), 1)
    numbers = conditions.recruit_share * ar.exp(-ar.vecmat(Z, is_younger))
    if dynamics.plus_group:
        numbers = numbers * (1 + oldest(ages) / ar.expm1(Z[..., -1:]))
    first, *later = of_one_fish
    return replace(first, numbers=numbers), *(replace(s, numbers=s.numbers * numbers) for s in later)


def equilibrium(dynamics: Dynamics, conditions: Conditions, F: Array, productivity: Array = 1.0) -> Equilibrium:
    """Recruits follow `productivity` times the curve."""
    one_recruit = per_recruit(dynamics, conditions, F)
    ssb_per_recruit = one_recruit.ssb + TINY
    spr = _relative_to_k(ssb_per_recruit, conditions)
    depletion = ar.maximum(dynamics.recruitment.equilibrium(spr * productivity, **conditions.curve), 0.0)
    ssb = conditions.K * depletion
    return Equilibrium(one_recruit, ssb / ssb_per_recruit, ssb)


def sustained_depletion(dynamics: Dynamics, conditions: Conditions, F: Array, on_curve: bool = True) -> Array:
    """The equilibrium depletion, kept smoothly above zero so that a fit can find its way back from a collapse.

    Unless they are `on_curve`, recruits stay at R0.
    """
    spr = _relative_to_k(per_recruit(dynamics, conditions, F).ssb, conditions)
    if not on_curve:
        return spr
    exact = dynamics.recruitment.equilibrium(spr, **conditions.curve)
    shortfall = ar.maximum(_COLLAPSED - exact, 0.0)
    return ar.maximum(exact, _COLLAPSED) / (1 + shortfall / _COLLAPSED)


def at_depletion(dynamics: Dynamics, conditions: Conditions, F: Array, depletion: Array) -> Equilibrium:
    """The age structure of fishing at F, scaled to the given depletion."""
    one_recruit = per_recruit(dynamics, conditions, F)
    ssb = depletion * conditions.K
    return Equilibrium(one_recruit, ssb / (one_recruit.ssb + TINY), ssb)


def starting_state(dynamics: Dynamics, at_rest: Equilibrium) -> State:
    numbers = at_rest.numbers
    survivors = numbers * (1 - youngest(ar.shape(numbers)[AGE]))
    past_ssb = ar.broadcast(at_rest.ssb, (dynamics.lag,)) if dynamics.lag else None
    return State(survivors, past_ssb, at_rest.recruits_by_area if dynamics.settles_next_year else None)


def f_for_depletion(
    dynamics: Dynamics, conditions: Conditions, pattern: Array, depletion: Array
) -> tuple[Array, Array]:
    """The multiple of the `pattern` of F whose equilibrium has this depletion, and the depletion that it does reach.

    The two depletions differ only if the fishing would have to pass the catch equation's threshold.
    """
    equation, recruitment = dynamics.equation, dynamics.recruitment
    pattern = pattern / (peak_rate(dynamics, conditions, pattern) + TINY)
    conditions = _as_one_fleet(dynamics, conditions, pattern)

    def spr_drops(conditions: Conditions, lower_f: Array, higher_f: Array) -> tuple[Array, Array]:
        """Minus the log of SPR at two multiples at once, which lie along the unused year axis."""
        ssb = per_recruit(dynamics, conditions, ar.join([lower_f, higher_f], YEAR)).ssb
        drops = -ar.log(_relative_to_k(ssb, conditions) + TINY)
        return ar.part(drops, YEAR, 0), ar.part(drops, YEAR, 1)

    def newton_step(multiple: Array, inputs: tuple[Conditions, Array]) -> Array:
        conditions, target = inputs
        below, above = spr_drops(conditions, multiple - _NUDGE, multiple + _NUDGE)
        slope = ar.without_gradient(ar.maximum((above - below) / (2 * _NUDGE), 1e-9))
        following = multiple + (target - (below + above) / 2) / slope
        return ar.minimum(ar.maximum(following, -_NUDGE), equation.maximum)

    wanted = -ar.log(depletion / recruitment.curve(depletion, **conditions.curve))
    target = soft_cap(wanted, *spr_drops(conditions, equation.threshold * ONE, equation.maximum * ONE))
    inputs = (conditions, target)
    # Only the last step is differentiated: at the root, it has the derivative of the implicit function.
    root = ar.without_gradient(iterate(newton_step, np.zeros(ar.shape(target)), inputs, _NEWTON_STEPS))
    reached = recruitment.equilibrium(ar.exp(-target), **conditions.curve)
    return newton_step(root, inputs) * pattern, reached


def _relative_to_k(ssb_per_recruit: Array, conditions: Conditions) -> Array:
    """SPR against the unfished stock that defines K, whose biology may differ from that of these conditions."""
    return ssb_per_recruit * conditions.R0 / conditions.K


def _as_one_fleet(dynamics: Dynamics, conditions: Conditions, pattern: Array) -> Conditions:
    """An F of one a year then kills what the pattern does, and no Newton step has to add up the fleets."""
    seasons = []
    for season, length in zip(
        with_fishing(dynamics, conditions, F=pattern).seasons, dynamics.calendar.lengths, strict=True
    ):
        killed = fishing_rate(season.F, season.selection.dead) / length
        seasons.append(season._replace(selection=Selection(killed, None), F=None))
    return conditions._replace(seasons=tuple(seasons))
