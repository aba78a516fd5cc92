"""Future recruitment deviations, carried on from the fitted ones."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from yearclass import arrays as ar
from yearclass.advice.words import number
from yearclass.arrays import YEAR
from yearclass.errors import InputError
from yearclass.model.problem import Problem
from yearclass.model.stock import History
from yearclass.modelfile.schema import Spec

_ONE = np.ones((1,) * 5)


class Process(NamedTuple):
    """As fitted. `size` is an SD, or the limit of uniform deviations."""

    size: np.ndarray
    rho: np.ndarray
    last: np.ndarray  # the last fitted deviation


def fitted_process(problem: Problem, past: History) -> Process:
    own, values = problem.spec.recruitment.deviations, past.values
    if own is None:
        return Process(0 * _ONE, 0 * _ONE, 0 * _ONE)
    last = ar.part(values.deviations(own), YEAR, len(problem.axes.year) - 1 - _unfitted_years(problem))
    return Process(values(own.sd or own.limit), values(own.rho) if own.rho else 0 * _ONE, last)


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
            None if sd is None else number(sd, "recruitment-sd", 0, 3),
            None if rho is None else number(rho, "recruitment-rho", -0.999, 0.999),
        )

    def is_random(self, spec: Spec) -> bool:
        return not self.deterministic and bool(spec.recruitment.deviations if self.sd is None else self.sd)

    def multipliers(self, problem: Problem, process: Process, shocks: np.ndarray) -> np.ndarray:
        """The factor on recruitment, from standard normal `shocks`. Both are by (year, future)."""
        own = problem.spec.recruitment.deviations
        if self.rho is not None and self.sd is None and own is None:
            raise InputError("recruitment-rho: the model has no recruitment deviations. Give recruitment-sd too.")
        if not self.is_random(problem.spec):
            return np.ones_like(shocks)
        size, rho, level = (np.ravel(x) for x in process)
        form = own.form if own else "independent"
        if form == "uniform":  # with the variance of a standard normal, like the other shocks
            shocks, size = np.sqrt(3) * (2 * ndtr(shocks) - 1), size / np.sqrt(3)
        size = size if self.sd is None else np.array([self.sd])
        rho = rho if self.rho is None else np.array([self.rho])
        # Without fitted deviations, the fitted curve is the mean recruitment.
        correction = size**2 / 2 if own is None or own.bias_correction else 0.0
        steps = _unfitted_years(problem) + 1  # years since the last deviation
        found: list[np.ndarray] = []
        for shock in shocks:
            if form == "random_walk" and self.rho is None:
                level = level + size * np.sqrt(steps) * shock
            else:
                kept = rho**steps if own or found else 0.0
                level = kept * level + size * np.sqrt(1 - kept**2) * shock
            found.append(level - correction)
            steps = 1
        return np.exp(np.clip(found, -50, 50))

    def warnings(self, problem: Problem) -> list[str]:
        if self.deterministic:
            return ["Recruitment follows its curve exactly, so intervals and risks leave out its variation."]
        if problem.spec.recruitment.deviations is None and self.sd is None:
            return [
                "The model has no recruitment deviations, and so no fitted SD: future recruitment follows its curve, "
                "and the risks leave out its variation. Give an SD with --recruitment-sd."
            ]
        return []

    def notes(self, problem: Problem, process: Process) -> list[str]:
        own = problem.spec.recruitment.deviations
        if not self.is_random(problem.spec):
            return []
        form = own.form if own and self.rho is None else "ar1"
        fitted = np.median(process.size) / (np.sqrt(3) if own and own.form == "uniform" else 1)
        size = f"the fitted SD of {fitted:.2g}" if self.sd is None else f"the given SD of {self.sd:g}"
        rho = np.median(process.rho) if self.rho is None else self.rho
        memory = ", as a random walk" if form == "random_walk" else f" and autocorrelation {rho:.2g}" if rho else ""
        is_mean = own is None or own.bias_correction
        centre = "the mean recruitment" if is_mean else "the median recruitment, as in the fit, so the mean is higher"
        found = [f"Log recruitment varies with {size}{memory}. The stock-recruit curve is {centre}."]
        if gap := _unfitted_years(problem):
            found.append(
                f"The fit has no recruitment deviations after {problem.last_year - gap}, so the variation of the "
                f"recruits from then to {problem.last_year} is left out."
            )
        return found


def _unfitted_years(problem: Problem) -> int:
    own = problem.spec.recruitment.deviations
    return problem.axes.year[-1] - own.years[1] if own and own.years else 0
