"""Deviations as the sampler may hold them: in SDs, as the priors state them; on their own scale; or in between.

A shock that the data pin down shrinks as its SD grows, and the product stays put. A shock to recruitment is also
passed on through the stock-recruit curve to every later year, and the recruits themselves are not. So the sampler has

    w = sd ** on_sd * (z + on_curve * log(curve) / sd)

in place of each shock z. With both shares at one, that is the log of the year's recruits over R0.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import TINY, Array
from yearclass.components.deviations import Bounded, Independent
from yearclass.components.parameters import AgeDeviations, Deviations
from yearclass.model.history import History
from yearclass.model.problem import Problem
from yearclass.model.values import Values
from yearclass.model.variables import RECRUITMENT_SHOCKS, shocks_name


class Centring(NamedTuple):
    """Two shares for each coordinate of the space. They count only where `centrable` has a one."""

    on_sd: Array
    on_curve: Array

    @classmethod
    def none(cls, size: int) -> "Centring":
        return cls(np.zeros(size), np.zeros(size))


class Uncentred(NamedTuple):
    stated: dict[str, Array]
    history: History
    log_jacobian: Array


def centrable(problem: Problem) -> Centring:
    """One for each coordinate that can be centred in that way, and zero for the rest."""
    space, with_free_sd = problem.space, _with_free_sd(problem)
    on_sd = space.belongs_to(lambda variable: variable.name in with_free_sd)
    are_recruits = space.belongs_to(lambda variable: variable.name == RECRUITMENT_SHOCKS)
    are_early = space.gather(lambda variable: variable.first_years()[variable.free]) < problem.axes.year[0]
    on_curve = are_recruits & ~are_early & _can_leave_curve(problem)
    has_effect = ~problem.without_effect
    return Centring(1.0 * (on_sd & has_effect), 1.0 * (on_curve & has_effect))


def centred(problem: Problem, x: np.ndarray, centring: Centring) -> np.ndarray:
    """From points of the space to the sampler's, in which only the shocks differ."""
    space, stated = problem.space, problem.space.stated(x)
    values, w = problem.values(stated), x.copy()
    if centring.on_curve.any():
        own = space.slices[RECRUITMENT_SHOCKS]
        w[..., own] += centring.on_curve[own] * _curve_in_sds(problem.history(stated))
    for name, deviations in _with_free_sd(problem).items():
        own = space.slices[name]
        w[..., own] *= np.exp(centring.on_sd[own] * _log_sd(values, deviations))
    return w


def uncentred(problem: Problem, given: dict[str, Array], centring: Centring, data: dict[str, Array]) -> Uncentred:
    """The inverse of `centred`, on NumPy or PyTensor arrays. One run of the stock serves the fit too."""
    slices, values = problem.space.slices, problem.values(given, data)
    stated, log_jacobian = dict(given), 0.0
    for name, deviations in _with_free_sd(problem).items():
        log_factor = -centring.on_sd[slices[name]] * _log_sd(values, deviations)
        stated[name] = given[name] * ar.exp(log_factor)
        log_jacobian = log_jacobian + log_factor.sum(axis=-1)
    if not _can_leave_curve(problem):
        return Uncentred(stated, problem.history(stated, data), log_jacobian)
    # A year's curve depends on earlier shocks alone, so this step has a Jacobian of one.
    on_curve = centring.on_curve[slices[RECRUITMENT_SHOCKS]]
    deviations = problem.spec.recruitment.deviations
    assert deviations is not None
    past = problem.history(stated, data, off_curve=values.from_free_shocks(deviations, on_curve))
    stated[RECRUITMENT_SHOCKS] = stated[RECRUITMENT_SHOCKS] - on_curve * _curve_in_sds(past)
    return Uncentred(stated, replace(past, values=problem.values(stated, data)), log_jacobian)


def uncentred_points(problem: Problem, w: np.ndarray, centring: Centring) -> tuple[np.ndarray, np.ndarray]:
    """`uncentred` for rows of the sampler's points: the points of the space, and the log Jacobian of each."""
    found = uncentred(problem, problem.space.stated(w), centring, problem.data)
    return problem.space.from_stated(found.stated), found.log_jacobian + np.zeros(w.shape[:-1])


def _with_free_sd(problem: Problem) -> dict[str, Deviations | AgeDeviations]:
    """The normal deviations whose SD is estimated, by the name of their shocks."""
    free = problem.space.slices
    found = {}
    for _, section, _ in problem.spec.sections():
        if not isinstance(section, Deviations | AgeDeviations) or isinstance(section.process, Bounded):
            continue
        if shocks_name(section) in free and section.sd and section.sd.name in free:
            found[shocks_name(section)] = section
    return found


def _can_leave_curve(problem: Problem) -> bool:
    """Whether each year's shock acts on that year's recruits alone."""
    deviations = problem.spec.recruitment.deviations
    if deviations is None or RECRUITMENT_SHOCKS not in problem.space.slices:
        return False
    if any(index.settings.measure == "recruitment_deviation" for index in problem.indices.values()):
        return False
    return isinstance(deviations.process, Independent) and not deviations.sum_to_zero and not deviations.interpolate


def _log_sd(values: Values, deviations: Deviations | AgeDeviations) -> Array:
    assert deviations.sd is not None
    return values.at_free_shocks(deviations, ar.log(values(deviations.sd) + TINY))


def _curve_in_sds(past: History) -> Array:
    """For each free shock to recruitment."""
    deviations = past.biology.spec.recruitment.deviations
    assert deviations is not None
    log_curve = ar.log(ar.maximum(past.curve, TINY))
    return past.values.at_free_shocks(deviations, log_curve / (past.values(deviations.size) + TINY))
