"""Fitting the same model again to less data, with the settings of the first fit."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from yearclass.checks.result import CannotRun
from yearclass.errors import InputError, joined
from yearclass.inference.fit import Fit
from yearclass.inference.mode import CLOSE, find_mode
from yearclass.inference.posterior import sample_posterior
from yearclass.model.problem import Problem
from yearclass.model.sources.series import Series
from yearclass.progress import track


class Peel(NamedTuple):
    year: int  # the last with data
    fit: Fit | None  # None if it could not be fitted
    note: str

    @property
    def converged(self) -> bool:
        return self.fit is not None and self.fit.converged


@dataclass
class Refitter:
    fit: Fit
    method: str
    seed: int
    backend: str | None
    progress: bool

    @cached_property
    def full(self) -> Fit:
        """The fit to all the data, by the same method as the refits."""
        if self.method == "nuts" and self.fit.kind == "posterior":
            return self.fit
        groups = {name: group for name, group in self.fit.groups.items() if name.startswith("mode")}
        settings = self.fit.settings | {"seed": self.seed, "backend": self.backend}
        return self.finished(Fit.of(self.fit.problem, groups, {"mode": self.fit.record["mode"], "settings": settings}))

    def mode(self, problem: Problem, starts: int, first: np.ndarray | None = None, *, progress: bool = False) -> Fit:
        return find_mode(
            problem, starts=starts, seed=self.seed, backend=self.backend, first=first, errors=False, progress=progress
        )

    def finished(self, mode: Fit) -> Fit:
        """The mode as it is, or sampled as the first fit was."""
        if self.method == "mode":
            return mode
        return sample_posterior(mode, **self.fit.settings.get("asked", {}), pointwise=False)

    def refit(self, problem: Problem) -> Fit:
        """From each good optimum of the first fit; if the best of those fails, from jittered starts as well."""
        totals = np.array([objective["total"] for objective in self.fit.record["mode"]["objectives"]])
        firsts = self.fit.points("mode")[totals < totals[0] + CLOSE]
        best = min((self.mode(problem, 1, first) for first in firsts), key=best_objective)
        if not best.converged:
            best = self.mode(problem, max(self.fit.settings["starts"], 2), best.points()[0])
        return self.finished(best)

    def peels(self, count: int) -> list[Peel]:
        problem = self.fit.problem
        years = [year for year in problem.axes.year[-2:0:-1][:count] if _has_data(problem.peeled(year))]
        if not years:
            raise CannotRun("No observation is left once the last year is removed, so there is nothing to refit.")
        found = []
        with track(f"Refitting {len(years)} peels", len(years), show=self.progress) as update:
            for year in years:
                peeled, dropped = estimable(problem.peeled(year))
                try:
                    fit = self.refit(peeled)
                    note = f"Left out, as too short to give a sigma: {joined(dropped)}." if dropped else ""
                    found.append(Peel(year, fit, note if fit.converged else fit.record[fit.kind]["warnings"][0]))
                except InputError as error:
                    found.append(Peel(year, None, str(error)))
                update(len(found))
        return found


def best_objective(fit: Fit) -> float:
    return fit.record["mode"]["objectives"][0]["total"]


def estimable(problem: Problem) -> tuple[Problem, list[str]]:
    """Without any series now so short that its concentrated sigma would go to zero. Also their labels."""
    series = {name: source for name, source in problem.sources.items() if isinstance(source, Series)}
    short = {name: source.too_few(problem.weights(name) > 0) for name, source in series.items()}
    dropped = {name: marks for name, marks in short.items() if marks.any()}
    return problem.without(dropped), [problem.sources[name].label for name in dropped]


def _has_data(problem: Problem) -> bool:
    return any(problem.weights(name).any() for name, source in problem.sources.items() if source.part != "catch")
