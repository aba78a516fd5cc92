"""The search for modes: several starts, sorted into distinct optima."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from yearclass import arrays as ar
from yearclass.compiler.routes import Density, at_each
from yearclass.components.priors import Dirichlet
from yearclass.inference.backends import Target, density, shortfall_penalty
from yearclass.inference.optimise import Optimum, Surface, approach, minimise
from yearclass.model.problem import Problem
from yearclass.model.quantities import derive
from yearclass.model.variables import Variable
from yearclass.progress import track

ADVICE = ("K", "depletion", "msy")
_SAME_OBJECTIVE, _SAME_ADVICE = 0.5, 0.01  # two optima are one if they are this close in both
_COLLAPSED = 100  # the penalty on the catch that could not be taken
_USUAL_GRADIENTS = 10  # that a start takes, for each coordinate
_PUSH = 2.5  # prior SDs
_ONE_SD = 0.1587  # the normal's tail beyond it


class Search(NamedTuple):
    surface: Surface
    optima: list[Optimum]  # best first
    counts: list[int]  # the starts that reached each
    unfinished: int  # the starts that reached none


@dataclass
class _Counted:
    """A density that tells about how far one start has come, from the gradients that it has taken."""

    density: Density
    tell: Callable[[float], None]
    gradients: int = 0

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        self._count(x[None])
        return self.density(x)

    def at_each(self, points: np.ndarray) -> list[tuple[float, np.ndarray]]:
        self._count(points)
        return list(zip(*at_each(self.density, points), strict=True))

    def _count(self, points: np.ndarray) -> None:
        self.gradients += len(points)
        self.tell(math.tanh(self.gradients / (_USUAL_GRADIENTS * points.shape[1])))


def surface_of(problem: Target, backend: str | None = None, fixed: dict[int, float] | None = None) -> Surface:
    """The objective over the stated scale. `fixed` holds further coordinates at given values."""
    space = problem.space
    lower, upper = (np.where(problem.fixed_for_mode, space.start, bound) for bound in (space.lower, space.upper))

    def half_range(variable: Variable) -> np.ndarray:
        prior = space.priors[variable.name]
        if isinstance(prior, Dirichlet):
            return np.ones(variable.free.size)
        return (prior.quantile(1 - _ONE_SD) - prior.quantile(_ONE_SD)) / 2

    function = density(problem, backend) if space.size else lambda x: (0.0, x)
    return Surface(function, lower, upper, space.gather(half_range)).with_fixed(fixed or {})


def search(
    problem: Problem,
    starts: int,
    seed: int,
    backend: str | None = None,
    *,
    first: np.ndarray | None = None,
    fixed: dict[int, float] | None = None,
    progress: bool = False,
) -> Search:
    """`first` is a point to start from in place of the model's own. `fixed` is as in `surface_of`."""
    surface = surface_of(problem, backend, fixed)
    if not (surface.lower < surface.upper).any():
        return Search(surface, [Optimum(surface.lower, surface(surface.lower)[0], True, surface.scale)], [starts], 0)
    if first is None:
        first = with_catches_met(problem, surface, backend)
    finite = from_each_start(problem, surface, starts, seed, first, progress)
    if not finite:
        raise problem.not_finite()
    optima, counts, unfinished = _distinct(problem, finite)
    return Search(surface, optima, counts, unfinished + starts - len(finite))


def from_each_start(
    problem: Target, surface: Surface, starts: int, seed: int, first: np.ndarray, progress: bool
) -> list[Optimum]:
    """The finite results, best first. After the first start, most are jittered, and the last third pushed."""
    rng = np.random.default_rng([seed, 1])
    first_pushed = starts - starts // 3
    found: list[Optimum] = []
    label = "Finding the mode from 1 start" if starts == 1 else f"Finding the mode from {starts} starts"
    with track(label, starts, show=progress) as update:
        if progress:
            surface = replace(surface, density=_Counted(surface.density, lambda share: update(len(found) + share)))
        for number in range(starts):
            start = None
            if number == 0:
                start = first
            elif number >= first_pushed:
                best = min(found, key=lambda optimum: optimum.value)
                start = pushed(problem, surface, best.x, number - first_pushed)
            found.append(minimise(surface, jittered(problem, rng) if start is None else start))
            if isinstance(surface.density, _Counted):
                surface.density.gradients = 0
    return sorted((optimum for optimum in found if np.isfinite(optimum.value)), key=lambda optimum: optimum.value)


def with_catches_met(problem: Problem, surface: Surface, backend: str | None) -> np.ndarray:
    """The model's start, with each yearly F near its catch, and a stock large enough to supply an exact one.

    Misfit in the catches is so steep that it would throw every other parameter far off.
    """
    start = surface.clip(problem.space.start)
    names = {fleet.F.name for fleet in problem.spec.fleets.values() if fleet.F and fleet.f_follows_catch}
    if shortfall_penalty(problem, backend, start) > _COLLAPSED:
        names |= {"K", "R0"}
    is_first = problem.space.belongs_to(lambda variable: variable.name in names)
    if not is_first.any():
        return start
    others_held = surface.with_fixed({axis: start[axis] for axis in np.flatnonzero(~is_first).tolist()})
    return minimise(others_held, start).x


def leader(found: list[Optimum]) -> int:
    """The position of the best of those results. A start that stalled just below a finished one has found the same."""
    finished = (n for n, optimum in enumerate(found) if optimum.stationary and optimum.value < found[0].value + 1e-3)
    return next(finished, 0)


def jittered(problem: Target, rng: np.random.Generator) -> np.ndarray:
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


def pushed(problem: Target, surface: Surface, best: np.ndarray, turn: int) -> np.ndarray | None:
    """The best point so far, with one parameter forced far away and the others fitted to that.

    This crosses ridges that jitter does not. Parameters that lie furthest from their start go first, and outwards.
    """
    single = problem.space.belongs_to(lambda variable: not variable.is_series)
    offsets, moves = (best - problem.space.start) / surface.scale, []
    for sign in (1, -1):
        for axis in np.argsort(-np.abs(offsets), kind="stable"):
            lower, upper, scale = surface.lower[axis], surface.upper[axis], surface.scale[axis]
            target = best[axis] + sign * np.copysign(_PUSH * scale, offsets[axis])
            target = min(max(target, lower + 0.1 * scale), upper - 0.1 * scale)
            is_far = abs(target - best[axis]) > _PUSH / 2 * scale
            if single[axis] and lower < upper and is_far:
                moves.append((axis, target))
    if turn >= len(moves):
        return None
    forced = surface.with_fixed({moves[turn][0]: moves[turn][1]})
    return approach(forced, forced.clip(best))


def _distinct(problem: Problem, found: list[Optimum]) -> tuple[list[Optimum], list[int], int]:
    """The distinct optima among finite results sorted best first, the starts that reached each, and the rest."""
    values = np.array([optimum.value for optimum in found])
    advice = np.ones((len(found), 1))
    if np.ptp(values) > 1e-4:
        named = derive(problem, np.array([optimum.x for optimum in found])).named
        advice = np.stack([named[name].values for name in ADVICE], axis=1)
    counts, unfinished = {leader(found): 0}, 0
    for number, optimum in enumerate(found):
        gaps = np.abs(values - values[number])
        alike = (np.abs(advice - advice[number]) <= _SAME_ADVICE * advice).all(axis=1)
        same = next((n for n in counts if gaps[n] < 1e-4 or (gaps[n] < _SAME_OBJECTIVE and alike[n])), number)
        if same in counts or optimum.stationary:
            counts[same] = counts.get(same, 0) + 1
        else:
            unfinished += 1
    return [found[number] for number in counts], list(counts.values()), unfinished
