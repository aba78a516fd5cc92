"""How many recruits there are, and how they join the stock."""

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import AGE, TINY, Array
from yearclass.dynamics.conditions import Conditions, Dynamics


def on_curve(dynamics: Dynamics, conditions: Conditions, parents: Array) -> Array:
    """The recruits of this SSB as a share of R0, before any deviation."""
    if dynamics.added_ssb:
        parents = parents + dynamics.added_ssb
    return dynamics.recruitment.curve(parents / conditions.K, **conditions.curve)


def recruits_of(dynamics: Dynamics, conditions: Conditions, parents: Array) -> Array:
    """By area and sex."""
    curve = on_curve(dynamics, conditions, parents)
    if conditions.off_curve is not None:
        curve = curve * ar.exp(-conditions.off_curve * ar.log(ar.maximum(curve, TINY)))
    return conditions.R0 * curve * conditions.recruit_share


def as_their_season_opens(dynamics: Dynamics, conditions: Conditions, recruits: Array) -> Array:
    """At the first age. They join when the season begins, in the number that M brings down to theirs as they settle."""
    ages = ar.shape(conditions.fecundity)[AGE]
    if dynamics.settlement.passed:
        recruits = recruits / survival_to_settlement(dynamics, conditions)
    return recruits * youngest(ages)


def without_unsettled(dynamics: Dynamics, numbers: Array, season: Array, passed: Array) -> Array:
    """Recruits join as their season opens, but nothing counts them before they settle."""
    settlement = dynamics.settlement
    if not settlement.passed:
        return numbers
    is_too_early = (season == settlement.season) & (passed < settlement.passed - 1e-9)
    return numbers * (1 - is_too_early * youngest(ar.shape(numbers)[AGE]))


def survival_to_settlement(dynamics: Dynamics, conditions: Conditions) -> Array:
    season, passed = dynamics.settlement
    return ar.exp(-passed * ar.part(conditions.seasons[season].M, AGE, 0))


def youngest(ages: int) -> np.ndarray:
    """One at the first age, zero at the others."""
    return np.eye(1, ages).reshape(1, 1, 1, 1, ages)


def oldest(ages: int) -> np.ndarray:
    return youngest(ages)[..., ::-1]
