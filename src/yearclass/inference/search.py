"""The search for modes: several starts, sorted into distinct optima."""

from typing import NamedTuple

import numpy as np

from yearclass import arrays as ar
from yearclass.components.priors import Dirichlet
from yearclass.errors import InputError
from yearclass.inference.backends import density
from yearclass.inference.optimise import Optimum, Surface, minimise
from yearclass.model.problem import Problem
from yearclass.model.variables import Variable
from yearclass.progress import track

_BARRIER = 0.01  # two optima are one if no ridge higher than this lies between them
_ONE_SD = 0.1587  # the normal's tail beyond it


class Search(NamedTuple):
    surface: Surface
    optima: list[Optimum]  # best first
    counts: list[int]  # the starts that reached each
    unfinished: int  # the starts that reached none


def surface_of(problem: Problem, backend: str | None = None, pins: dict[int, float] | None = None) -> Surface:
    """The objective over the stated scale. `pins` holds further coordinates at given values."""
    space = problem.space
    lower, upper = (np.where(problem.pinned, space.start, bound) for bound in (space.lower, space.upper))
    for axis, value in (pins or {}).items():
        lower[axis] = upper[axis] = value

    def half_range(variable: Variable) -> np.ndarray:
        prior = space.priors[variable.name]
        if isinstance(prior, Dirichlet):
            return np.ones(variable.free.size)
        return (prior.quantile(1 - _ONE_SD) - prior.quantile(_ONE_SD)) / 2

    function = density(problem, backend) if space.size else lambda x: (0.0, x)
    return Surface(function, lower, upper, space.gather(half_range))


def search(
    problem: Problem,
    starts: int,
    seed: int,
    backend: str | None = None,
    *,
    first: np.ndarray | None = None,
    pins: dict[int, float] | None = None,
    progress: bool = False,
) -> Search:
    """The first start is `first`, or else the model's own; the others are jittered about the model's."""
    surface = surface_of(problem, backend, pins)
    if not (surface.lower < surface.upper).any():
        return Search(surface, [Optimum(surface.lower, surface(surface.lower)[0], True, surface.scale)], [starts], 0)
    rng, found = np.random.default_rng([seed, 1]), []
    with track(f"Finding the mode from {starts} start{'s' * (starts > 1)}", starts, show=progress) as update:
        for number in range(starts):
            start = jittered(problem, rng) if number else problem.space.start if first is None else first
            found.append(minimise(surface, start))
            update(number + 1)
    found.sort(key=lambda optimum: optimum.value)
    if not np.isfinite(found[0].value):
        raise InputError(
            f"{problem.description.origin}: the objective is not finite at any start. Check the units of the data and the priors' ranges."
        )
    # A start that stalled just below a finished one has found the same optimum.
    finished = [optimum for optimum in found if optimum.stationary]
    optima = [finished[0] if finished and finished[0].value < found[0].value + 1e-3 else found[0]]
    counts, unfinished = [0], 0
    for optimum in found:
        same = next((number for number, known in enumerate(optima) if _is_same(surface, known, optimum)), None)
        if same is not None:
            counts[same] += 1
        elif optimum.stationary:
            optima.append(optimum)
            counts.append(1)
        else:
            unfinished += 1
    return Search(surface, optima, counts, unfinished)


def jittered(problem: Problem, rng: np.random.Generator) -> np.ndarray:
    """The model's start, moved by about one prior SD. A series of yearly values moves mostly as one."""
    from scipy.special import ndtri

    space = problem.space
    stated = space.stated(space.start)
    for variable in space.free:
        prior, size = space.priors[variable.name], variable.free.size
        shift = rng.standard_normal(size)
        if variable.is_deviation:
            shift *= 0.5
        elif "year" in variable.dims:
            shift = 0.5 * rng.standard_normal() + 0.1 * shift
        score = ndtri(prior.cdf(stated[variable.name]).clip(0.02, 0.98)) + shift
        stated[variable.name] = prior.quantile(ar.normal_cdf(score).clip(1e-3, 1 - 1e-3))
    return space.from_stated(stated)


def _is_same(surface: Surface, better: Optimum, other: Optimum) -> bool:
    if abs(other.value - better.value) < 1e-4:  # a flat valley may be curved
        return True
    if not other.stationary and other.value > better.value + _BARRIER:
        return False
    between = (better.x + share * (other.x - better.x) for share in (0.2, 0.4, 0.6, 0.8, 0.9, 0.95))
    return other.value < better.value + 1 and all(surface(surface.clip(x))[0] < other.value + _BARRIER for x in between)
