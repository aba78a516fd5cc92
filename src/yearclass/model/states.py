"""A state-space stock as the sampler holds it: the log numbers and the deviations themselves, in place of shocks.

Data at age pin those down, whatever the SDs are. Each year's then depend on the last year's alone, which a sampler can
use. The shocks follow from them by the reverse of `yearly_deviations.from_shocks`.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import AGE, TINY, YEAR, Array
from yearclass.components.parameters import Deviations, ProcessError
from yearclass.dynamics.axes import model_shape
from yearclass.dynamics.year import aged
from yearclass.model.centring import Uncentred
from yearclass.model.history import History
from yearclass.model.problem import Problem
from yearclass.model.values import Values
from yearclass.model.variables import Variable, shocks_name

ABSENT = -1


class States(NamedTuple):
    error: ProcessError
    series: tuple[Deviations, ...]  # that among them
    positions: np.ndarray  # in the space, by year and series. `ABSENT` where a series has none in that year
    # For each number, the share of the log of its survivors that its state leaves out. At one, it is the error.
    leaning: Array = 0.0

    @classmethod
    def of(cls, problem: Problem) -> "States | None":
        """None unless the model has data at age, and process error on every number that has one."""
        spec, axes, error = problem.spec, problem.axes, problem.spec.process_error
        if not (error and problem.at_age and _can_be_undone(problem, error)) or len(axes.area) > 1:
            return None
        shocks = problem.variables[shocks_name(error)]
        if shocks.first_years()[0] == axes.year[0] or model_shape(shocks.dims)[ar.SEX] < len(axes.sex):
            return None
        every = (section for _, section, _ in spec.sections() if isinstance(section, Deviations))
        series = tuple(deviations for deviations in every if _can_be_undone(problem, deviations))
        positions = np.hstack([_positions(problem, deviations) for deviations in series])
        # With nothing else free, the posterior is nearly normal as it is.
        return cls(error, series, positions) if (positions != ABSENT).sum() < problem.space.size else None

    def at(self, problem: Problem, x: np.ndarray) -> np.ndarray:
        """From points of the space to the sampler's, in which only the shocks differ."""
        past, found = problem.history(problem.space.stated(x)), x.copy()
        values = past.values
        for deviations in self.series:
            if isinstance(deviations, ProcessError):
                states = values.at_free_shocks(deviations, np.log(past.stock.outcome.numbers + TINY))
            else:
                states = values.at_free_shocks(deviations, _unbroken(values, deviations))
            found[..., problem.space.slices[shocks_name(deviations)]] = states
        return found

    def shocks(self, problem: Problem, given: dict[str, Array], data: dict[str, Array]) -> Uncentred:
        """The reverse, on NumPy or PyTensor arrays. One run of the stock serves the fit too."""
        values, error = problem.values(given, data), self.error
        stated, log_jacobian = dict(given), 0.0
        for deviations in self.series:
            if deviations is not error:
                own = values.arranged(shocks_name(deviations))
                stated[shocks_name(deviations)], its_jacobian = _shocks_of(values, deviations, own)
                log_jacobian = log_jacobian + its_jacobian
        name = shocks_name(error)
        held = 1 - self.leaning + 0 * given[name]
        log_given, off_survivors = (
            problem.variables[name].at_ages(values.from_free_shocks(error, own)) for own in (given[name], held)
        )
        past = problem.history(stated, data, given_error=(ar.exp(log_given), off_survivors))
        log_factor = given[name] - held * log_survivors(past)
        if error.bias_correction:
            log_factor = log_factor + values.at_free_shocks(error, values(error.size) ** 2 / 2)
        own = ar.reshape(log_factor, 1, model_shape(problem.variables[name].dims))
        stated[name], its_jacobian = _shocks_of(values, error, own)
        return Uncentred(stated, replace(past, values=problem.values(stated, data)), log_jacobian + its_jacobian)

    def points(self, problem: Problem, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`shocks` for rows of the sampler's points: the points of the space, and the log Jacobian of each."""
        found = self.shocks(problem, problem.space.stated(states), problem.data)
        return problem.space.from_stated(found.stated), found.log_jacobian + np.zeros(states.shape[:-1])


def log_survivors(past: History) -> Array:
    """On which each shock of the process error acts."""
    outcome, error = past.stock.outcome, past.biology.spec.process_error
    assert error is not None
    left = aged(outcome.seasons[-1].numbers_at(1.0), outcome.dynamics.plus_group)
    opening = ar.take(left, np.maximum(np.arange(len(past.values.axes.year)) - 1, 0), YEAR)
    return past.values.at_free_shocks(error, ar.log(opening + TINY))


def _can_be_undone(problem: Problem, deviations: Deviations) -> bool:
    """Whether each deviation is one free normal shock away from the one before."""
    shocks = problem.variables[shocks_name(deviations)]
    is_whole = shocks.free.size == shocks.values.size and shocks.first_years()[0] >= problem.axes.year[0]
    is_plain = not (deviations.interpolate or deviations.sum_to_zero)
    return is_whole and is_plain and deviations.form in ("independent", "random_walk", "ar1")


def _positions(problem: Problem, deviations: Deviations) -> np.ndarray:
    shocks = problem.variables[shocks_name(deviations)]
    own = np.arange(problem.space.size)[problem.space.slices[shocks.name]].reshape(shocks.shape[0], -1)
    found = np.full((len(problem.axes.year), own.shape[1]), ABSENT)
    found[_years(shocks) - problem.axes.year[0]] = own
    return found


def _years(shocks: Variable) -> np.ndarray:
    return np.array(next(iter(shocks.dims.values())))


def _unbroken(values: Values, deviations: Deviations) -> Array:
    """The deviations with every shock in them, even those that a peel sets aside."""
    spans = values.spans | {"window": np.ones_like(values.spans["window"])} if values.spans else {}
    return Values(values.axes, values.variables, values.flat, spans).deviations(deviations)


def _shocks_of(values: Values, deviations: Deviations, own: Array) -> tuple[Array, Array]:
    """From deviations that are laid out as their shocks are to those shocks, flat. Also the log Jacobian."""
    variable, process = values.variables[shocks_name(deviations)], deviations.process
    shape, rho = model_shape(variable.dims), values.optional(deviations.rho)
    size = ar.reshape(values.at_free_shocks(deviations, values(deviations.size)), 1, shape)
    is_later = np.arange(shape[0]).reshape(-1, 1, 1, 1, 1) > 0
    if process.has_memory:
        year_before = ar.take(own, np.maximum(np.arange(shape[0]) - 1, 0), YEAR) * is_later
        own = own - process.persistence(rho) * year_before
    if rho is not None:
        size = size * ar.where(is_later, process.innovation(rho), 1.0)
    shocks = own / size
    log_jacobian = -ar.total(ar.log(size), *range(-5, 0))
    if correlation := deviations.age_correlation:
        between = values(correlation.rho)
        shocks = correlation.structure.removed(shocks, between)
        rows = variable.values.size // shape[AGE]
        log_jacobian = log_jacobian - rows * correlation.structure.log_determinant(between, shape[AGE])
    return ar.reshape(shocks, 5, (variable.values.size,)), ar.reshape(log_jacobian, 5, ())
