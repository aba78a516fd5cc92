"""The management procedure that repeats the assessment, and sets the catch from it by a hockey stick."""

import copy
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from yearclass.advice.outlook import Outlook
from yearclass.advice.policies import Before, HockeyStick
from yearclass.advice.records import Observations, tables_of
from yearclass.components.parameters import Deviations, Parameter
from yearclass.errors import InputError
from yearclass.inference.fit import Fit
from yearclass.inference.mode import find_mode
from yearclass.model.build import build
from yearclass.model.problem import Problem
from yearclass.modelfile.description import Description

_BY_YEAR_KEYS = ("value", "lower", "upper", "mean", "median", "sd", "alpha", "beta", "start")
_STARTS = (1, 3)  # from the last estimate, then with two more if that fails


class Refit:
    """Of `fit`, it keeps the model and the mode: what an analyst has already, and no draw."""

    def __init__(self, fit: Fit, rule: HockeyStick) -> None:
        for name, fleet in fit.problem.spec.fisheries.items():
            if fleet.effort or (fleet.F and not fleet.F.prior):
                raise InputError(
                    f'refit: fleet "{name}" has its effort or F given, and the future has none to give. '
                    "Put first a fit whose model takes the catch as exact, or estimates F."
                )
        self.model, self.last_year, self.rule = replace(fit.description, truth={}), fit.problem.last_year, rule
        self.estimates = dict(zip(fit.problem.space.names, fit.points("mode")[0], strict=True))
        self._models: dict[int, Description] = {}

    def __call__(self, data: Observations) -> float | None:
        problem = self.problem(data)
        known = data.memory.get("estimates", self.estimates)
        space = problem.space
        first = np.array([known.get(name, start) for name, start in zip(space.names, space.start, strict=True)])
        for starts in _STARTS:
            try:
                mode = find_mode(problem, starts=starts, first=first, errors=False)
            except (InputError, np.linalg.LinAlgError):  # the objective was nowhere finite
                continue
            if mode.converged:
                data.memory["estimates"] = dict(zip(space.names, mode.points()[0], strict=True))
                return self._catch(Outlook(problem, mode.points()), data)
        return None

    def problem(self, data: Observations) -> Problem:
        if data.last_year not in self._models:
            self._models[data.last_year] = lengthened(self.model, self.last_year, data.last_year)
        return build(replace(self._models[data.last_year], tables=tables_of(data)))

    def _catch(self, outlook: Outlook, data: Observations) -> float:
        """The years that have no data yet are taken to have had the catch that was set."""
        state, now, F = outlook.end.state, outlook.end.now, outlook.end.last_F
        for catch in data.advice.loc[data.last_year + 1 :]:
            year = outlook.take(state, now, catch)
            state, F = year.following, year.stock.outcome.F
        self.rule.target.require_possible(outlook)
        return float(outlook.landed(self.rule.apply(outlook, 0, state, now, Before(data.previous, F)).stock).sum())


def lengthened(model: Description, last_year: int, year: int) -> Description:
    """The model file, for data that run to `year`."""
    document, added = copy.deepcopy(model.document), range(last_year + 1, year + 1)
    for path, section, _ in model.spec.sections():
        if isinstance(section, Deviations) and section.years:
            # Recruitment keeps its distance from the end of the data. Other deviations go on only if they reached it.
            if path == ("recruitment", "deviations") or section.years[1] == last_year:
                reduce(dict.__getitem__, path, document)["years"] = [section.years[0], section.years[1] + len(added)]
        elif isinstance(section, Parameter) and "year" in section.by:
            own: Any = reduce(dict.__getitem__, path, document)
            own |= {key: _longer(own[key], section.by.index("year"), added) for key in _BY_YEAR_KEYS if key in own}
    return model.with_document(document)


def _longer(given: Any, depth: int, added: range) -> Any:
    """Nested numbers, with the last year's repeated at this depth."""
    if isinstance(given, list):
        return [_longer(item, depth - 1, added) for item in given] if depth else given + given[-1:] * len(added)
    if isinstance(given, dict):
        if depth:
            return {key: _longer(item, depth - 1, added) for key, item in given.items()}
        return given | {str(year): given[str(added.start - 1)] for year in added}
    return given
