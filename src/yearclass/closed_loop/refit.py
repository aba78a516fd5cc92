"""The management procedure that repeats the assessment, and sets the catch from it by a hockey stick."""

from dataclasses import dataclass, replace

import numpy as np

from yearclass.closed_loop.data import Observations, tables_of
from yearclass.errors import InputError
from yearclass.inference.mode import find_mode
from yearclass.inference.result import FitResult
from yearclass.model.added import refuse_extension
from yearclass.model.build import build
from yearclass.model.problem import Problem
from yearclass.modelfile.description import Description
from yearclass.modelfile.years import lengthened
from yearclass.projection.forecast import Forecast, FutureYear
from yearclass.projection.forward import YearAhead, future_years
from yearclass.projection.futures import expected_future
from yearclass.projection.policies import HockeyStick

_STARTS = (1, 3)  # from the last estimate, then with two more if that fails


class Refit:
    """Of `fit`, it keeps the model, the mode and the SDs: what an analyst has already, and no draw."""

    def __init__(self, fit: FitResult, rule: HockeyStick) -> None:
        refuse_extension(fit.problem, "refit", "the function cannot be carried into new years")
        for name, fleet in fit.problem.spec.fisheries.items():
            F = fleet.F or fleet.F_at_age
            is_given = F and not (F.prior or (fleet.F_at_age and F.deviations))
            if fleet.effort or (is_given and not fleet.bycatch):
                raise InputError(
                    f'refit: fleet "{name}" has its effort or F given, and the future has none to give. '
                    "Put first a fit whose model takes the catch as exact, or estimates F."
                )
            sources = (source for source in fit.problem.sources.values() if source.fleet == name)
            if fleet.bycatch and fleet.f_follows_catch and not any(source.continuing().size for source in sources):
                raise InputError(
                    f'refit: the data of bycatch fleet "{name}" have stopped, so nothing would give its F in new '
                    "years. Put first a fit in which it has recent discards or effort, or one F for all years."
                )
        self.model = replace(fit.description, truth={})
        self.last_year = fit.problem.last_year
        self.rule = rule
        space = fit.for_refits().space
        is_held = space.belongs_to(lambda variable: variable.is_hyperparameter)
        self.estimates = dict(zip(space.names, np.where(is_held, space.start, fit.points("mode")[0]), strict=True))
        self._models: dict[int, Description] = {}

    def __call__(self, data: Observations) -> float | None:
        problem = self.problem(data)
        known = data.memory.get("estimates", self.estimates)
        space = problem.space
        first = np.array([known.get(name, start) for name, start in zip(space.names, space.start, strict=True)])
        for starts in _STARTS:
            try:
                mode = find_mode(problem.holding(first), starts=starts, first=first, errors=False)
            except (InputError, np.linalg.LinAlgError):  # the objective was nowhere finite
                continue
            if mode.converged:
                data.memory["estimates"] = dict(zip(space.names, mode.points()[0], strict=True))
                return self._catch(Forecast(problem, mode.draws()), data)
        return None

    def problem(self, data: Observations) -> Problem:
        if data.last_year not in self._models:
            self._models[data.last_year] = lengthened(self.model, self.last_year, data.last_year)
        return build(replace(self._models[data.last_year], tables=tables_of(data)))

    def _catch(self, forecast: Forecast, data: Observations) -> float:
        self.rule.target.require_possible(forecast)
        catches_set = tuple(data.advice.loc[data.last_year + 1 :])
        no_deviations = expected_future(forecast, len(catches_set) + 1)
        *_, year = future_years(forecast, _RuleAfterCatches(catches_set, self.rule, data.previous), no_deviations)
        return float(forecast.landed(year.stock).sum())


@dataclass(frozen=True)
class _RuleAfterCatches:
    """The years that have no data yet are taken to have had the catch that was set. Then the rule applies."""

    catches: tuple[float, ...]
    rule: HockeyStick
    in_force: float

    def apply(self, forecast: Forecast, year: YearAhead) -> FutureYear:
        if year.position < len(self.catches):
            return forecast.take(year.state, year.setting, self.catches[year.position])
        return self.rule.apply(forecast, year._replace(previous_catch=self.in_force))
