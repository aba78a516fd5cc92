"""Future recruitment deviations, carried on from the fitted ones."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import YEAR, ZERO
from yearclass.components.deviations import Autoregressive, Independent, Process, RandomWalk
from yearclass.errors import InputError
from yearclass.model.history import History
from yearclass.model.problem import Problem
from yearclass.modelfile.schema import Spec
from yearclass.projection.options import parse_number
from yearclass.projection.parameters import varying_deviations


class FittedDeviations(NamedTuple):
    sd: np.ndarray
    rho: np.ndarray
    last: np.ndarray  # the last that was fitted; zero for a walk, whose level is in the future's regime


class RecruitmentSummary(NamedTuple):
    """How future recruitment varies, in medians over the draws."""

    sd: float
    rho: float
    is_walk: bool
    curve_is_mean: bool  # and not the median
    years_without_deviations: int  # at the end of the fitted years


def fitted_deviations(problem: Problem, past: History) -> FittedDeviations:
    deviations, values = problem.spec.recruitment.deviations, past.values
    if deviations is None:
        return FittedDeviations(ZERO, ZERO, ZERO)
    last_fitted = len(problem.axes.year) - _years_since_last(problem)
    carries_on = deviations.process.reverts and (deviations.reaches(problem.last_year) or deviations.after != "end")
    return FittedDeviations(
        sd=past.regimes.future_value(deviations.size) * deviations.process.shock_sd,
        rho=values(deviations.rho) if deviations.rho else ZERO,
        last=ar.part(values.deviations(deviations), YEAR, last_fitted) if carries_on else ZERO,
    )


@dataclass(frozen=True)
class Variability:
    """`sd` and `rho`, if given, take the place of the fitted ones."""

    deterministic: bool = False
    sd: float | None = None
    rho: float | None = None

    @classmethod
    def checked(cls, deterministic: bool, sd: float | None, rho: float | None) -> "Variability":
        if deterministic and (sd is not None or rho is not None):
            raise InputError(
                "deterministic leaves no use for recruitment-sd or recruitment-rho. Give one or the other."
            )
        return cls(
            bool(deterministic),
            None if sd is None else parse_number(sd, "recruitment-sd", 0, 3),
            None if rho is None else parse_number(rho, "recruitment-rho", -0.999, 0.999),
        )

    def is_random(self, problem: Problem) -> bool:
        return self.varies_recruitment(problem.spec) or bool(self.varied_parameters(problem))

    def varied_parameters(self, problem: Problem) -> list[str]:
        """The names of those that get new deviations."""
        if self.deterministic:
            return []
        return [name for name, own in varying_deviations(problem).items() if own.reaches(problem.last_year)]

    def varies_recruitment(self, spec: Spec) -> bool:
        return not self.deterministic and bool(spec.recruitment.deviations if self.sd is None else self.sd)

    def multipliers(self, problem: Problem, fitted: FittedDeviations, scores: np.ndarray) -> np.ndarray:
        """The factor on the future regime's recruitment, from standard normal `scores`. Both are by (year, future)."""
        spec, deviations = problem.spec, problem.spec.recruitment.deviations
        if self.rho is not None and self.sd is None and deviations is None:
            raise InputError("recruitment-rho: the model has no recruitment deviations. Give recruitment-sd too.")
        if not self.varies_recruitment(spec):
            return np.ones_like(scores)
        sd, rho = self._sd_and_rho(fitted)
        shocks = _fitted_process(spec).shock_at(scores) / _fitted_process(spec).shock_sd
        last = np.ravel(fitted.last)
        years_since = _years_since_last(problem) if deviations else math.inf
        by_year = np.array(list(self._process(spec).carried_on(last, sd, rho, shocks, years_since)))
        bias_correction = sd**2 / 2 if _curve_is_mean(spec) else 0.0
        return np.exp(np.clip(by_year - bias_correction, -50, 50))

    def summary(self, problem: Problem, fitted: FittedDeviations) -> RecruitmentSummary | None:
        """None where recruitment follows its curve."""
        if not self.varies_recruitment(problem.spec):
            return None
        sd, rho = self._sd_and_rho(fitted)
        return RecruitmentSummary(
            sd=float(np.median(sd)),
            rho=float(np.median(rho)),
            is_walk=isinstance(self._process(problem.spec), RandomWalk),
            curve_is_mean=_curve_is_mean(problem.spec),
            years_without_deviations=_years_without_deviations(problem),
        )

    def _process(self, spec: Spec) -> Process:
        return _fitted_process(spec) if self.rho is None else Autoregressive()

    def _sd_and_rho(self, fitted: FittedDeviations) -> tuple[np.ndarray, np.ndarray]:
        sd = fitted.sd if self.sd is None else self.sd
        rho = fitted.rho if self.rho is None else self.rho
        return np.ravel(sd), np.ravel(rho)


def _fitted_process(spec: Spec) -> Process:
    deviations = spec.recruitment.deviations
    return deviations.process if deviations else Independent()


def _curve_is_mean(spec: Spec) -> bool:
    """Without fitted deviations, the fitted curve is the mean recruitment."""
    deviations = spec.recruitment.deviations
    return deviations is None or deviations.bias_correction


def _years_since_last(problem: Problem) -> int:
    """To the first future year, from the last deviation, or from the first year if they all came before it."""
    return min(_years_without_deviations(problem) + 1, len(problem.axes.year))


def _years_without_deviations(problem: Problem) -> int:
    deviations = problem.spec.recruitment.deviations
    return problem.axes.year[-1] - deviations.years[1] if deviations and deviations.years else 0
