"""Priors on each year's F. With the catch known, F gives the stock's size, so vague ones add up to a strong one."""

from collections.abc import Iterator

import numpy as np

from yearclass.components.parameters import OfOneSex, Parameter, Period
from yearclass.inference.record import MIN_ESS, Code, FitWarning
from yearclass.model.problem import Problem
from yearclass.modelfile.fleet import Fleet

_NOTICED = 0.05  # in log SSB
_CHANCE = 3 / np.sqrt(MIN_ESS)  # a correlation that the draws may show by luck
_UNKNOWN = np.log(1e4)  # the width of a 90% interval in log F


def pull_of_yearly_f(problem: Problem, x: np.ndarray, ssb: np.ndarray) -> Iterator[FitWarning]:
    """How far those priors move the last SSB from where priors flat in log F would leave it.

    To first order, a factor in the posterior shifts a mean by its covariance with the factor's log.
    """
    stated, log_priors = problem.space.stated(x), {}
    for name in _free_rates(problem):
        prior = problem.space.priors[name]
        in_log_f = -prior.penalty(stated[name]) + (0 if prior.logged else np.log(stated[name]))
        if in_log_f.any():
            log_priors[name] = in_log_f.sum(axis=-1)
    if not log_priors or len(x) < 2 or ssb.min() <= 0:
        return
    covariance = np.cov(np.log(ssb), sum(log_priors.values()))
    pull = covariance[0, 1]
    if abs(pull) > max(_NOTICED, _CHANCE * np.sqrt(covariance.diagonal().prod())):
        yield FitWarning(Code.PULL_OF_YEARLY_F, {"names": list(log_priors), "factor": float(np.exp(pull))})


def unknown_yearly_f(problem: Problem, x: np.ndarray) -> list[str]:
    """The name of each F that no data tell of, so that it sinks to the lower bound of a prior flat in its log."""
    space, rates = problem.space, _free_rates(problem)
    is_flat_rate = space.belongs_to(lambda variable: variable.name in rates and space.priors[variable.name].is_flat)
    axes = np.flatnonzero(is_flat_rate & space.is_logged)
    return [space.names[axis] for axis in axes if np.ptp(np.quantile(x[:, axis], [0.05, 0.95])) > _UNKNOWN]


def _free_rates(problem: Problem) -> list[str]:
    rates = {part.name for fleet in problem.spec.fleets.values() for part in _rates_of(fleet)}
    return [name for name in problem.space.priors if name in rates]


def _rates_of(fleet: Fleet) -> Iterator[Parameter]:
    """Whatever sets its F afresh for a year or a span of years, the equilibrium with a known catch included."""
    for rate in (fleet.F, fleet.F_at_age, fleet.effort, fleet.catchability):
        if rate and rate.is_set_afresh:
            yield from (
                part for part in rate.parts if not isinstance(part, Period | OfOneSex) or part.effect == "replace"
            )
    if fleet.initial_F and "equilibrium_catch" in fleet.observations:
        yield fleet.initial_F
