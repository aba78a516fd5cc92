"""Flat priors between wide bounds that shape a posterior. A mode seldom feels them, so imports have many."""

from collections.abc import Collection, Iterator

import numpy as np

from yearclass.components.parameters import Domain, OfOneSex, Parameter, Period
from yearclass.inference.record import Code, FitWarning, Mixing
from yearclass.inference.yearly_f import unknown_yearly_f
from yearclass.model.problem import Problem
from yearclass.modelfile.schema import Place

_WIDE = 0.1  # a 90% interval, as a share of the prior's range
_OUTER, _FULL = 0.25, 0.6  # a share of the way from the median to a bound, and its draws against a flat posterior's
_NEAR_SDS, _FAR_SDS = 0.5, 7
_AT_THE_LIMIT = 0.01  # a share of the prior's range
_MOST_DIVERGENCES = 20  # too few to sway the SD of the draws
_SLOW = 0.25  # of the usual ESS


def left_to_their_bounds(problem: Problem, x: np.ndarray, known: Collection[str]) -> Iterator[FitWarning]:
    """The parameters whose posterior runs on to a bound without falling off, but for those that are `known` to."""
    space, names = problem.space, []
    for axis in np.flatnonzero(is_flat(problem)).tolist():
        low, median, high = np.quantile(x[:, axis], [0.05, 0.5, 0.95])
        is_wide = high - low > _WIDE * (space.upper[axis] - space.lower[axis])
        if not is_wide or space.names[axis] in known:
            continue
        near = [abs(x[:, axis] - bound) < _OUTER * abs(median - bound) for bound in _chosen_bounds(problem, axis)]
        if any(is_near.mean() > _FULL * _OUTER / 2 for is_near in near):
            names.append(space.names[axis])
    names += [name for name in unknown_yearly_f(problem, x) if name not in {*names, *known}]
    if names:
        yield FitWarning(Code.LEFT_TO_BOUNDS, {"names": names})


def long_tails(problem: Problem, x: np.ndarray, mixing: dict[str, Mixing]) -> Iterator[FitWarning]:
    """One for each parameter that mixes slowly, since its flat prior lets it stray far from where the data put it."""
    space, usual_ess = problem.space, np.median([row.ess for row in mixing.values()])
    for axis in np.flatnonzero(is_flat(problem)):
        name, draws = space.names[axis], x[:, axis]
        low, median, high = np.quantile(draws, [0.16, 0.5, 0.84])
        furthest = draws[np.abs(draws - median).argmax()]
        is_slow = name in mixing and mixing[name].ess < _SLOW * usual_ess
        if is_slow and abs(furthest - median) > _FAR_SDS * (high - low) / 2:
            median, furthest = np.exp([median, furthest]) if space.is_logged[axis] else (median, furthest)
            yield FitWarning(Code.LONG_TAIL, {"name": name, "median": float(median), "furthest": float(furthest)})


def offsets_too_free(problem: Problem, x: np.ndarray, diverged_at: np.ndarray | None = None) -> Iterator[FitWarning]:
    """One for each added offset that takes its parameter to the edge of what it can be, as a width to zero.

    The points at which runs diverged count with the draws, since the run that is kept is one that stayed away.
    """
    if diverged_at is not None:
        x = np.vstack([x, diverged_at[:_MOST_DIVERGENCES]])
    for place in problem.spec.places():
        is_limited = np.isfinite([place.domain.lower, place.domain.upper]).any()
        if not is_limited or isinstance(place.parameter, Period | OfOneSex):
            continue
        for axis in _flat_offsets(problem, place.parameter):
            if _reaches_an_edge(problem, place, x, axis):
                facts = {"offset": problem.space.names[axis], "name": place.parameter.name, "domain": str(place.domain)}
                yield FitWarning(Code.OFFSET_TOO_FREE, facts)


def is_flat(problem: Problem) -> np.ndarray:
    """Which coordinates have a flat prior, and are no part of a series."""
    space = problem.space
    return space.belongs_to(lambda variable: space.priors[variable.name].is_flat and not variable.is_series)


def _chosen_bounds(problem: Problem, axis: int) -> list[float]:
    """Of its prior, but for any that the parameter could not pass under any prior, as an SD cannot pass zero."""
    space = problem.space
    bounds = np.array([space.lower[axis], space.upper[axis]])
    if space.is_logged[axis]:
        return list(bounds)
    [name] = [name for name, axes in space.slices.items() if axes.start <= axis < axes.stop]
    domain = next((place.domain for place in problem.spec.places() if place.parameter.name == name), Domain())
    return list(bounds[np.abs(bounds - [domain.lower, domain.upper]) > _AT_THE_LIMIT * np.ptp(bounds)])


def _flat_offsets(problem: Problem, parameter: Parameter) -> list[int]:
    """The coordinates of those that are added to it."""
    added = [part for part in parameter.parts if isinstance(part, Period | OfOneSex) and part.effect == "add"]
    names = {part.name for offset in added for part in offset.parts}
    return np.flatnonzero(is_flat(problem) & problem.space.belongs_to(lambda own: own.name in names)).tolist()


def _reaches_an_edge(problem: Problem, place: Place, x: np.ndarray, axis: int) -> bool:
    """In some draw, from inside, in a year and sex that this coordinate acts on, and in part by its doing."""

    def values_at(points: np.ndarray) -> np.ndarray:
        return problem.values(problem.space.stated(points))(place.parameter).reshape(len(points), -1)

    def room_of(values: np.ndarray) -> np.ndarray:
        return np.minimum(values - place.domain.lower, place.domain.upper - values)

    moved = np.tile(x[0], (2, 1))
    moved[1, axis] += 1
    is_acted_on = np.ptp(values_at(moved), axis=0) > 0
    values = np.concatenate([values_at(chunk)[:, is_acted_on] for chunk in problem.chunks(x)])
    room = room_of(values)
    is_reached = (np.median(room, axis=0) > 0) & (room.min(axis=0) < _NEAR_SDS * values.std(axis=0))
    if not is_reached.any():
        return False
    without_offset = x[room[:, is_reached].argmin(axis=0)]
    without_offset[:, axis] = -np.inf if problem.space.is_logged[axis] else 0
    room_without = room_of(values_at(without_offset)[:, is_acted_on][:, is_reached]).diagonal()
    return bool((room_without > room.min(axis=0)[is_reached]).any())
