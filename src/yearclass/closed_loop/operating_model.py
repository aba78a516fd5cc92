"""The true stock of a closed loop, and its meeting with one procedure."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from yearclass import arrays as ar
from yearclass.closed_loop.data import Archive, NewData, Observations
from yearclass.closed_loop.monitoring import observe, repeated_observations
from yearclass.closed_loop.procedures import Procedure
from yearclass.inference.result import FitResult
from yearclass.projection.forecast import Forecast, FutureYear, by_future
from yearclass.projection.forward import Paths, YearAhead, future_years, measured
from yearclass.projection.futures import draw_futures
from yearclass.projection.options import parse_number
from yearclass.projection.run import FutureOptions

_DRAWS, _RECRUITS, _IMPLEMENTATION, _DATA, _PARAMETERS = range(5)  # each has random numbers of its own
_KEPT_SERIES = ("ssb", "depletion", "catch", "f_over_f_msy", "ssb_over_ssb_msy")


@dataclass(frozen=True)
class Schedule:
    years: int
    cycle: int
    lag: int
    implementation_sd: float

    @property
    def decisions(self) -> range:
        """The positions of the years for which a catch is set."""
        return range(0, self.years, self.cycle)

    def years_known(self, position: int) -> int:
        """How many simulated years have data when that year's catch is set."""
        return max(position - self.lag, 0)


class Run(NamedTuple):
    """One procedure, over some futures."""

    paths: Paths
    decisions: int
    failures: int

    @classmethod
    def pooled(cls, runs: "list[Run]", shares: list[float] | None) -> "Run":
        paths = Paths.pooled([run.paths for run in runs], shares)
        return cls(paths, sum(run.decisions for run in runs), sum(run.failures for run in runs))

    @property
    def futures(self) -> int:
        return self.paths.short.shape[1]


class OperatingModel:
    """One fit's futures. A smaller one with the same seed holds the first futures of a larger one."""

    def __init__(
        self, fit: FitResult, futures: int, schedule: Schedule, options: FutureOptions, seed: list[int]
    ) -> None:
        self.futures, self.schedule, self.seed = futures, schedule, seed
        problem, draws = fit.problem, fit.draws()
        if fit.kind == "posterior":
            shuffled = np.random.default_rng([*seed, _DRAWS]).permutation(len(draws.points))
            draws = fit.draws(np.resize(shuffled, futures))
        self.archive = Archive(fit)
        self.forecast = Forecast(
            problem,
            draws,
            shares=options.shares,
            share_years=options.share_years,
            observations=repeated_observations(problem, self.archive),
        )
        self.drawn = draw_futures(self.forecast, options.variability, self._scores(_RECRUITS), [*seed, _PARAMETERS])
        sd = schedule.implementation_sd
        self.implementation_error = np.exp(sd * self._scores(_IMPLEMENTATION) - sd**2 / 2)

    def run(self, label: str, procedure: Procedure, update: Callable[[int], None] = lambda done: None) -> Run:
        """Cycle by cycle over all futures, so that a procedure that refits compiles once for each length of data."""
        schedule = self.schedule
        manager = _Manager(self, label, procedure, update)
        years = []
        for position, year in enumerate(future_years(self.forecast, manager, self.drawn)):
            years.append(measured(self.forecast, year, self.futures, {}))
            if position < schedule.years_known(schedule.decisions[-1]):
                manager.receive(position, observe(self.forecast, self.archive, year, [*self.seed, _DATA, position]))
        paths = Paths.of(years)
        series = {name: paths.series[name] for name in _KEPT_SERIES} | {"advice": manager.advice[:-1]}
        return Run(replace(paths, series=series), self.futures * len(schedule.decisions), manager.failures)

    def _scores(self, purpose: int) -> np.ndarray:
        """Standard normal, by (year, future)."""
        return np.random.default_rng([*self.seed, purpose]).standard_normal((self.futures, self.schedule.years + 1)).T


class _Manager:
    """Keeps each future's data, and asks the procedure for its catch."""

    def __init__(self, truth: OperatingModel, label: str, procedure: Procedure, update: Callable[[int], None]) -> None:
        self.truth, self.label, self.procedure, self.update = truth, label, procedure, update
        futures, years = truth.futures, truth.schedule.years
        self.advice = np.zeros((years + 1, futures))
        self.failures = 0
        self._memories: list[dict[str, Any]] = [{} for _ in range(futures)]
        self._data = truth.archive.room_for(futures, years)

    def receive(self, position: int, data: NewData) -> None:
        for kept, new in zip(ar.leaves(self._data), ar.leaves(data), strict=True):
            kept[:, position] = new

    def apply(self, forecast: Forecast, year: YearAhead) -> FutureYear:
        truth, position = self.truth, year.position
        if position in truth.schedule.decisions:
            for future in range(truth.futures):
                self.advice[position:, future] = self._decide(position, future)
                self.update(position // truth.schedule.cycle * truth.futures + future + 1)
        catch = self.advice[position] * truth.implementation_error[position]
        return forecast.take(year.state, year.setting, by_future(catch))

    def _decide(self, position: int, future: int) -> float:
        known = self.truth.schedule.years_known(position)
        # Copies, since a view would lead to the later years and to the other futures.
        seen = ar.each(lambda values: values[future, :known].copy(), self._data)
        data = Observations(self.truth.archive, seen, self.advice[:position, future].copy(), self._memories[future])
        # The procedure may change what it is given.
        what = f'procedure "{self.label}", for {data.year}'
        in_force = data.previous
        catch = self.procedure(data)
        if catch is None:
            self.failures += 1
            return in_force
        return parse_number(catch, what)
