"""Priors on each year's F. With the catch known, F gives the stock's size, so vague ones add up to a strong one."""

from collections.abc import Iterator

import numpy as np

from yearclass.inference.record import MIN_ESS, Code, FitWarning
from yearclass.model.problem import Problem

_NOTICED = 0.05  # in log SSB
_CHANCE = 3 / np.sqrt(MIN_ESS)  # a correlation that the draws may show by luck


def pull_of_yearly_f(problem: Problem, x: np.ndarray, ssb: np.ndarray) -> Iterator[FitWarning]:
    """How far those priors move the last SSB from where priors flat in log F would leave it.

    To first order, a factor in the posterior shifts a mean by its covariance with the factor's log.
    """
    rates = {rate.name for fleet in problem.spec.fleets.values() for rate in (fleet.F, fleet.catchability) if rate}
    space, log_priors = problem.space, {}
    stated = space.stated(x)
    for variable in space.free:
        if variable.name in rates and "year" in variable.dims:
            prior, own = space.priors[variable.name], stated[variable.name]
            in_log_f = -prior.penalty(own) + (0 if prior.logged else np.log(own))
            if in_log_f.any():
                log_priors[variable.name] = in_log_f.sum(axis=-1)
    if not log_priors:
        return
    covariance = np.cov(np.log(ssb), sum(log_priors.values()))
    pull = covariance[0, 1]
    if abs(pull) > max(_NOTICED, _CHANCE * np.sqrt(covariance.diagonal().prod())):
        yield FitWarning(Code.PULL_OF_YEARLY_F, {"names": list(log_priors), "factor": float(np.exp(pull))})
