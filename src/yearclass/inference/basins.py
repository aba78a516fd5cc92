"""The part of the posterior that one run's chains move in, and a sampler that keeps out of such parts."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from yearclass.cores import one_thread
from yearclass.inference.record import Plan
from yearclass.inference.runs import AnySampler
from yearclass.inference.sampled import Sampled

_VISITED = 0.75  # the share of the way to an optimum that some draw must get
_MARGIN = 1.5  # a basin reaches so many times as far as its furthest draw
_PAST_THE_FURTHEST = 0.2  # of the way from there to another mode's usual draw
_RIDGE = 1e-3
LEAST_STAYING = 0.25  # of the draws
_MOST_RUNS = 6


class _Normal(NamedTuple):
    centre: np.ndarray
    precision: np.ndarray

    @classmethod
    def of(cls, draws: np.ndarray) -> "_Normal":
        sd = draws.std(axis=0) + 1e-12
        return cls(draws.mean(axis=0), _precision(draws / sd) / np.outer(sd, sd))

    def squared_distances(self, points: np.ndarray) -> np.ndarray:
        offsets = points - self.centre
        return (offsets @ self.precision * offsets).sum(axis=1)


class Basin:
    """It reaches a little past the draws, and stops short of every optimum that they did not visit."""

    def __init__(self, x: np.ndarray, optima: np.ndarray, home: int) -> None:
        """`x` holds the draws of chains that started at the optimum in row `home`."""
        self._centre, self._sd = x.mean(axis=0), x.std(axis=0) + 1e-12
        self._draws = draws = self._scaled(x)
        optima = self._scaled(optima)
        self.visited: list[int] = []
        self._borders: list[tuple[np.ndarray, float]] = []
        self._holes: list[tuple[_Normal, float]] = []
        with one_thread():
            # New draws lie further out than those that a covariance was fitted to, so half are kept back.
            self._normal = _Normal.of(draws[: len(draws) // 2])
            self._reach = _MARGIN**2 * self._normal.squared_distances(draws).max()
            precision = _precision(draws)
            for number, optimum in enumerate(optima):
                start = optima[home] if number != home else optima[int(home == 0)]
                way = optimum - start
                if not way.any():
                    self.visited.append(number)
                    continue
                direction = precision @ way / (way @ precision @ way)
                furthest = ((draws - start) @ direction).max()
                if furthest >= _VISITED:
                    self.visited.append(number)
                else:
                    self._borders.append((direction, start @ direction + (furthest + 1) / 2))

    def holds(self, x: np.ndarray) -> np.ndarray:
        points = self._scaled(x)
        with one_thread():
            is_inside = self._normal.squared_distances(points) <= self._reach
            for direction, border in self._borders:
                is_inside &= points @ direction <= border
            for other, border in self._holes:
                is_inside &= self._leaning(points, other) <= border
        return is_inside

    def making_room_for(self, fitted: np.ndarray, kept_back: np.ndarray) -> "Basin":
        """Without the place of another mode's draws, if none of its own lie there, as in the bend of a curve."""
        with one_thread():
            other = _Normal.of(self._scaled(fitted))
            furthest = self._leaning(self._draws, other).max()
            usual = np.median(self._leaning(self._scaled(kept_back), other))
        smaller = copy.copy(self)
        if usual > furthest:
            smaller._holes = [*self._holes, (other, furthest + _PAST_THE_FURTHEST * (usual - furthest))]
        return smaller

    def ending_at(self, axis: int, value: float, is_above: bool) -> "Basin":
        """Without all that lies on that side of this value."""
        side, smaller = 1 if is_above else -1, copy.copy(self)
        border = (side * (np.arange(len(self._sd)) == axis), side * (value - self._centre[axis]) / self._sd[axis])
        smaller._borders = [*self._borders, border]
        return smaller

    def _scaled(self, x: np.ndarray) -> np.ndarray:
        return (x - self._centre) / self._sd

    def _leaning(self, points: np.ndarray, other: _Normal) -> np.ndarray:
        """How much nearer each point is to the other mode than to this one, each on its own scale."""
        return self._normal.squared_distances(points) - other.squared_distances(points)


def outside(basins: Sequence[Basin], x: np.ndarray) -> np.ndarray:
    """Which rows lie in none of them."""
    is_outside = np.ones(len(x), dtype=bool)
    for basin in basins:
        is_outside &= ~basin.holds(x)
    return is_outside


class ChainsLeft(Exception):
    """They ran off to a part of the posterior that has been sampled already."""


@dataclass
class Confined:
    """A sampler that drops the draws which stray into those basins, and makes others in their place."""

    sampler: AnySampler
    taken: Sequence[Basin]
    optimum: int  # where it starts, counted from one

    def __getattr__(self, name: str) -> object:
        return getattr(self.sampler, name)

    def sample(self, plan: Plan, label: str) -> Sampled:
        runs: list[Sampled] = []
        wanted = plan.chains * plan.draws
        while len(runs) < _MOST_RUNS:
            runs.append(self.sampler.sample(plan, f"Optimum {self.optimum}. {label}"))
            u = np.concatenate([run.u for run in runs])
            staying = np.flatnonzero(self._stays(u))
            if len(staying) >= wanted:
                return self._recut(runs, u, staying[:wanted])
            if len(staying) < LEAST_STAYING * len(u):
                break
        raise ChainsLeft

    def _stays(self, u: np.ndarray) -> np.ndarray:
        return outside(self.taken, self.sampler.target.space.constrain(u)[0])

    def _recut(self, runs: list[Sampled], u: np.ndarray, kept: np.ndarray) -> Sampled:
        """The kept draws end to end, in chains of the length that was asked for."""
        first = runs[0]
        statistics = {
            name: np.concatenate([run.statistics[name].ravel() for run in runs])[kept].reshape(own.shape)
            for name, own in first.statistics.items()
        }
        diverged_at = np.concatenate([run.diverged_at for run in runs])
        return first._replace(u=u[kept], statistics=statistics, diverged_at=diverged_at[self._stays(diverged_at)])


def _precision(draws: np.ndarray) -> np.ndarray:
    return np.linalg.pinv(np.atleast_2d(np.cov(draws.T)) + _RIDGE * np.eye(draws.shape[1]), hermitian=True)
