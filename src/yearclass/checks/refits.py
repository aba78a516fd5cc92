"""Fitting the same model again to less data, with the settings of the first fit."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from yearclass.checks.finding import CannotRun
from yearclass.compiler.choice import chosen_backend
from yearclass.errors import InputError
from yearclass.inference.mode import find_mode
from yearclass.inference.posterior import sample_posterior
from yearclass.inference.record import CLOSE, Record, Settings
from yearclass.inference.result import FitResult
from yearclass.model.problem import Problem
from yearclass.progress import track


class Peel(NamedTuple):
    year: int  # the last with data
    fit: FitResult | None  # None if it could not be fitted
    dropped: list[str]  # the sources that were left out, as too short to give a sigma
    error: str = ""  # why it could not be fitted

    @property
    def converged(self) -> bool:
        return self.fit is not None and self.fit.converged


@dataclass
class Refitter:
    fit: FitResult
    method: str
    seed: int
    backend: str | None
    progress: bool

    @cached_property
    def problem(self) -> Problem:
        return self.fit.for_refits()

    @cached_property
    def base(self) -> FitResult:
        """The mode for all the data, with the SDs that the refits hold."""
        if self.problem is not self.fit.problem:
            return min(self._with_medians, key=best_objective)
        groups = {name: group for name, group in self.fit.groups.items() if name.startswith("mode")}
        settings = Settings(self.seed, self.fit.settings.starts, chosen_backend(self.backend))
        return FitResult(self.problem, groups, Record(settings, self.fit.record.mode))

    @cached_property
    def full(self) -> FitResult:
        """The fit to all the data, by the same method as the refits."""
        if self.method == "nuts" and self.fit.kind == "posterior":
            return self.fit
        return self.finished(self.base)

    def mode(
        self, problem: Problem, starts: int, first: np.ndarray | None = None, *, progress: bool = False
    ) -> FitResult:
        return find_mode(
            problem, starts=starts, seed=self.seed, backend=self.backend, first=first, errors=False, progress=progress
        )

    def finished(self, mode: FitResult) -> FitResult:
        """The mode as it is, or sampled as the first fit was."""
        if self.method == "mode":
            return mode
        return sample_posterior(mode, **self.fit.settings.asked, pointwise=False)

    def refit(self, problem: Problem) -> FitResult:
        """From each good optimum of the first fit; if the best of those fails, from jittered starts as well."""
        firsts = self._good_optima
        if self.problem is not self.fit.problem:
            firsts = [mode.points()[0] for mode in self._with_medians]
        best = min((self.mode(problem, 1, first) for first in firsts), key=best_objective)
        if not best.converged:
            best = self.mode(problem, max(self.fit.settings.starts, 2), best.points()[0])
        return self.finished(best)

    def peels(self, count: int) -> list[Peel]:
        problem = self.problem
        earlier = range(problem.last_year - 1, problem.axes.year[0], -1)
        try:
            years = [year for year in earlier[:count] if _has_data(problem.peeled(year))]
        except InputError as error:  # from an extension
            raise CannotRun(str(error)) from None
        if not years:
            raise CannotRun("No observation is left once the last year is removed, so there is nothing to refit.")
        found = []
        with track(f"Refitting {len(years)} peels", len(years), show=self.progress) as update:
            for year in years:
                peeled, dropped = estimable(problem.peeled(year))
                try:
                    found.append(Peel(year, self.refit(peeled), dropped))
                except InputError as error:
                    found.append(Peel(year, None, dropped, str(error)))
                update(len(found))
        return found

    @property
    def _good_optima(self) -> list[np.ndarray]:
        totals = np.array(self.fit.record.mode.totals)
        return list(self.fit.points("mode")[totals < totals[0] + CLOSE])

    @cached_property
    def _with_medians(self) -> list[FitResult]:
        """Each of those, found again with the SDs of the posterior."""
        find = partial(find_mode, self.problem, starts=1, seed=self.seed, backend=self.backend)
        return [find(first=first) for first in self._good_optima]


def best_objective(fit: FitResult) -> float:
    return fit.record.mode.totals[0]


def estimable(problem: Problem) -> tuple[Problem, list[str]]:
    """Without any series now so short that its concentrated sigma would go to zero. Also their labels."""
    short = {name: source.too_few(problem.weights(name) > 0) for name, source in problem.sources.items()}
    dropped = {name: marks for name, marks in short.items() if marks.any()}
    return problem.without(dropped), [problem.sources[name].label for name in dropped]


def _has_data(problem: Problem) -> bool:
    has_added_data = any(problem.data[f"added/{name}"].any() for name in problem.added_observations)
    return has_added_data or any(not source.sets_f for source in problem.counted_sources.values())
