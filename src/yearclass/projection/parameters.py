"""Parameters in the years after the data, with new deviations for those whose own reach the last year."""

from dataclasses import replace
from itertools import accumulate

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import YEAR, ZERO, Array
from yearclass.components.parameters import AgeDeviations, Deviations, Parameter
from yearclass.dynamics.axes import model_shape
from yearclass.model.problem import Problem
from yearclass.model.values import Values
from yearclass.model.variables import shocks_name

_MARGIN = 1e-6  # of a value: how far above its lower end it is held, since most cannot be zero


def varying_deviations(problem: Problem) -> dict[str, Deviations]:
    """Those that get new shocks, or have yet to fade, by what they act on. A policy takes the place of F and effort."""
    spec = problem.spec
    set_by_policy = {own.name for fleet in spec.fleets.values() for own in (fleet.F, fleet.effort) if own}
    every = {one.name: one.deviations for _, one, _, _ in spec.places() if one.name not in set_by_policy}
    found = {}
    for name, deviations in (every | {"process_error": spec.process_error}).items():
        if deviations:
            is_fading = deviations.process.has_memory and deviations.process.reverts and not deviations.after
            if deviations.reaches(problem.last_year) or is_fading:
                found[name] = deviations
    return found


def may_leave_their_range(problem: Problem) -> list[str]:
    """The varying parameters that new deviations could take past an end of what they can be."""
    varying, found = varying_deviations(problem), []
    for _, parameter, domain, _ in problem.spec.places():
        deviations = parameter.deviations
        if deviations and parameter.name in varying and deviations.reaches(problem.last_year):
            keeps_lower_end = domain.lower == -np.inf or (domain.lower == 0 and deviations.scale == "log")
            if not deviations.between and (domain.upper < np.inf or not keeps_lower_end):
                found.append(parameter.name)
    return found


def draw_scores(problem: Problem, futures: int, years: int, seed: list[int]) -> dict[str, np.ndarray]:
    """Standard normal, by set of deviations. Fewer futures are the first of more."""
    scores = {}
    for number, deviations in enumerate(varying_deviations(problem).values()):
        _, *classes = model_shape(problem.variables[shocks_name(deviations)].dims)
        rng = np.random.default_rng([*seed, number])
        scores[deviations.name] = rng.standard_normal((futures, years, *classes))
    return scores


class FutureValues(Values):
    """Blocks and trends stay at their last level, as does a walk that has no `scores`."""

    def __init__(self, problem: Problem, x: np.ndarray, years: int, scores: dict[str, np.ndarray]) -> None:
        fitted = problem.values(problem.space.stated(x))
        self._fitted, self._scores = fitted, scores
        self._domains = {place.parameter.name: place.domain for place in problem.spec.places()}
        self._last_year, first = problem.last_year, problem.end_year + 1
        axes = replace(fitted.axes, year=tuple(range(first, first + years)), has_survey_year=False)
        super().__init__(axes, fitted.variables, fitted.flat, {})

    def without_deviations(self, parameter: Parameter) -> Array:
        return self._last(self._fitted.without_deviations(parameter))

    def with_deviations(self, parameter: Parameter) -> Array:
        """No data hold a new deviation back, so the value is kept to what the parameter can be."""
        value, domain = super().with_deviations(parameter), self._domains[parameter.name]
        if parameter.deviations is None or parameter.deviations.name not in self._scores:
            return value
        margin = _MARGIN * np.abs(self.without_deviations(parameter))
        return np.clip(value, domain.lower + margin, domain.upper)

    def share_corrected(self, deviations: Deviations | AgeDeviations) -> Array:
        assert isinstance(deviations, Deviations)
        has_shocks = deviations.name in self._scores and deviations.reaches(self._last_year)
        return has_shocks * self.classes_with(deviations)

    def deviations(self, deviations: Deviations | AgeDeviations) -> Array:
        assert isinstance(deviations, Deviations)
        process = deviations.process
        last = self._last(self._fitted.deviations(deviations))
        if deviations.name not in self._scores:
            is_held = deviations.after == "hold" and not deviations.reaches(self._last_year)
            return ZERO if process.reverts and not is_held else last
        shocks = self.by_age(deviations, process.shock_at(self._scores[deviations.name]))
        shocks = shocks * self.share_corrected(deviations)
        each_year = np.split(shocks, len(self.axes.year), axis=YEAR)
        size, rho = self(deviations.size), self.optional(deviations.rho)
        if process.passes == 2:
            before_last = ar.part(self._fitted.deviations(deviations), YEAR, len(self._fitted.axes.year) - 2)
            steps = process.carried_on(last - rho * before_last, size, rho, each_year)
            return ar.join(list(accumulate(steps, lambda earlier, step: rho * earlier + step, initial=last))[1:], YEAR)
        return ar.join(list(process.carried_on(last, size, rho, each_year)), YEAR)

    def _last(self, by_year: Array) -> Array:
        return ar.part(by_year, YEAR, len(self._fitted.axes.year) - 1)
