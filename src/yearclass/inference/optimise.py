"""Minimising within bounds from one start, and deciding for ourselves whether that has converged."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from yearclass.compiler.routes import Density, at_each
from yearclass.cores import one_thread

_ROUNDS = 6
_NEWTON_STEPS = 40
_SETTLED = 1e-8  # the fall in the objective that a Newton step still promises
_NEAR = 1e-4  # likewise, under which one step should settle it
_UPDATES = 2  # the most steps between two Hessians, for each coordinate
_LEAST_CURVATURE = 1e-7
_NO_GAIN = 1e-6  # the most that a one-sided step may gain at a kink
_STEP = 1e-4  # of finite differences, in local SDs
_WALL = 1e12  # the value shown to L-BFGS-B in place of NaN, at which it would stop


class Optimum(NamedTuple):
    x: np.ndarray
    value: float
    stationary: bool  # no feasible step lowers the objective
    scale: np.ndarray  # of each coordinate near this point


class _Point(NamedTuple):
    x: np.ndarray
    value: float
    gradient: np.ndarray


@dataclass(frozen=True)
class Surface:
    """Minus a log density, in a box. `scale` is a typical range of each coordinate; equal bounds fix one."""

    density: Density
    lower: np.ndarray
    upper: np.ndarray
    scale: np.ndarray

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = self.density(x)
        if not np.isfinite(value + gradient.sum()):
            return np.inf, np.zeros_like(x)
        return -value, -gradient

    def with_fixed(self, values: dict[int, float]) -> "Surface":
        lower, upper = self.lower.copy(), self.upper.copy()
        for axis, value in values.items():
            lower[axis] = upper[axis] = value
        return replace(self, lower=lower, upper=upper)

    def clip(self, x: np.ndarray) -> np.ndarray:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def on_bound(self, x: np.ndarray) -> np.ndarray:
        return (x <= self.lower) | (x >= self.upper)

    def unblocked(self, x: np.ndarray, gradient: np.ndarray) -> np.ndarray:
        """The coordinates that are not pressed against a bound."""
        return ~(((x <= self.lower) & (gradient >= 0)) | ((x >= self.upper) & (gradient <= 0)))

    def curvatures(self, x: np.ndarray, axes: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """The Hessian's row for each of these axes, from differences of the exact gradient."""
        moves = np.eye(len(x))[axes] * steps[:, None]
        low, high = np.maximum(x - moves, np.minimum(self.lower, x)), np.minimum(x + moves, np.maximum(self.upper, x))
        at_low, at_high = np.split(at_each(self.density, np.vstack([low, high]))[1], 2)
        return np.nan_to_num((at_low - at_high) / (high - low).sum(axis=1, keepdims=True), posinf=0, neginf=0)

    def hessian(self, x: np.ndarray, moving: np.ndarray, scale: np.ndarray, step: float = _STEP) -> np.ndarray:
        rows = self.curvatures(x, np.flatnonzero(moving), step * scale[moving])[:, moving]
        return (rows + rows.T) / 2


def minimise(surface: Surface, start: np.ndarray) -> Optimum:
    """L-BFGS-B to come close, then Newton steps; again from there if a step along some axis still gains."""
    x, scale = surface.clip(start), surface.scale
    with one_thread(), np.errstate(all="ignore"):
        if not np.isfinite(surface(x)[0]):
            return Optimum(x, np.inf, False, scale)
        for _ in range(_ROUNDS):
            x = _quasi_newton(surface, x, scale)
            x, scale, settled = _newton(surface, x, scale)
            if not settled:
                x, settled = _probe(surface, x, scale)
            if settled:
                break
    return Optimum(x, surface(x)[0], settled, scale)


def approach(surface: Surface, start: np.ndarray) -> np.ndarray:
    """A point near an optimum, with no check that it is one."""
    with one_thread(), np.errstate(all="ignore"):
        return _quasi_newton(surface, start, surface.scale)


def _quasi_newton(surface: Surface, start: np.ndarray, scale: np.ndarray) -> np.ndarray:
    from scipy.optimize import Bounds, minimize

    unit = scale / 4  # the first step has length one
    lower = (surface.lower - start) / unit
    upper = (surface.upper - start) / unit

    def scaled(z: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = surface(surface.clip(start + z * unit))
        return min(value, _WALL), gradient * unit

    options = {"maxiter": 200 + 5 * len(start), "maxcor": 20, "ftol": 1e-10, "gtol": 1e-4}
    z = minimize(
        scaled, np.zeros_like(start), jac=True, method="L-BFGS-B", bounds=Bounds(lower, upper), options=options
    ).x
    x = np.where(z <= lower, surface.lower, np.where(z >= upper, surface.upper, surface.clip(start + z * unit)))
    return x if surface(x)[0] <= surface(start)[0] else start


def _newton(surface: Surface, x: np.ndarray, scale: np.ndarray) -> tuple[np.ndarray, np.ndarray, bool]:
    """Projected Newton steps, taking each eigenvalue by its size so that a saddle repels."""
    value, gradient = surface(x)
    for _ in range(_NEWTON_STEPS):
        moving = surface.unblocked(x, gradient)
        if not moving.any():
            return x, scale, True
        hessian = _quick_hessian(surface, x, gradient, moving, scale)
        scale = scale.copy()
        scale[moving] = np.minimum(surface.scale[moving], np.abs(np.diag(hessian)) ** -0.5).clip(
            1e-6 * surface.scale[moving]
        )
        direction, promised = _newton_direction(surface, x, gradient, hessian, moving, scale)
        if promised < _SETTLED:
            return x, scale, True
        lower = _downhill(surface, _Point(x, value, gradient), direction)
        if lower is None:
            break
        if promised > _NEAR:
            lower = _by_updates(surface, lower, _inverse(hessian, moving, scale))
        gain = value - lower.value
        x, value, gradient = lower
        if gain < _SETTLED / 10:
            break
    return x, scale, False


def _downhill(surface: Surface, start: _Point, direction: np.ndarray) -> _Point | None:
    """The first lower point, as the step is halved."""
    for fraction in 0.5 ** np.arange(20):
        x = surface.clip(start.x + fraction * direction)
        value, gradient = surface(x)
        if value < start.value:
            return _Point(x, value, gradient)
    return None


def _inverse(hessian: np.ndarray, moving: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Over all the coordinates, with zeros for those that stay. It takes each eigenvalue by its size."""
    unit = scale[moving]
    sizes, vectors = np.linalg.eigh(hessian * np.outer(unit, unit))
    root = np.zeros((len(scale), len(unit)))
    root[moving] = unit[:, None] * vectors / np.sqrt(np.maximum(np.abs(sizes), _LEAST_CURVATURE))
    return root @ root.T


def _by_updates(surface: Surface, point: _Point, inverse: np.ndarray) -> _Point:
    """BFGS steps from that inverse Hessian. Each costs about one gradient, and a new Hessian one a coordinate."""
    for _ in range(_UPDATES * len(point.x)):
        for axis in np.flatnonzero(surface.on_bound(point.x) & (np.diag(inverse) > 0)):
            inverse = inverse - np.outer(inverse[axis], inverse[axis] / inverse[axis, axis])
            inverse[axis] = inverse[:, axis] = 0
        direction = -inverse @ point.gradient
        is_promising = -direction @ point.gradient > _SETTLED / 10
        lower = _downhill(surface, point, direction) if is_promising else None
        if lower is None:
            break
        step, change, point = lower.x - point.x, lower.gradient - point.gradient, lower
        if (bend := step @ change) > 0:
            foreseen = inverse @ change
            half = np.outer(step, (step * (1 + change @ foreseen / bend) / 2 - foreseen) / bend)
            inverse = inverse + half + half.T
    return point


def _quick_hessian(
    surface: Surface, x: np.ndarray, gradient: np.ndarray, moving: np.ndarray, scale: np.ndarray
) -> np.ndarray:
    """From one-sided differences, at half the cost of `Surface.hessian`."""
    steps = _STEP / 100 * scale * np.where(surface.upper - x > x - surface.lower, 1, -1)
    _, columns = at_each(surface.density, x + np.diag(steps)[moving])
    columns = np.nan_to_num((-columns - gradient)[:, moving] / steps[moving, None], posinf=0, neginf=0)
    return (columns + columns.T) / 2


def _newton_direction(
    surface: Surface, x: np.ndarray, gradient: np.ndarray, hessian: np.ndarray, moving: np.ndarray, scale: np.ndarray
) -> tuple[np.ndarray, float]:
    """The step, and the gain that it promises. A coordinate that it would carry over a near bound stops there."""
    direction, inner, promised = np.zeros_like(x), moving.copy(), 0.0
    while inner.any():
        own, unit = inner[moving], scale[inner]
        sizes, vectors = np.linalg.eigh(hessian[np.ix_(own, own)] * np.outer(unit, unit))
        slopes = vectors.T @ (gradient[inner] * unit)
        steps = -slopes / np.maximum(np.abs(sizes), _LEAST_CURVATURE)
        if sizes[0] < -1e-4:
            steps[0] = np.copysign(max(abs(steps[0]), 1.0), steps[0])
        direction[inner] = vectors @ steps * unit
        promised = max(promised, -float(slopes @ steps + min(sizes[0], 0) * steps[0] ** 2) / 2)
        landing = surface.clip(x + direction)
        stopped = inner & (landing != x + direction) & (np.abs(landing - x) < 0.01 * scale)
        if not stopped.any():
            break
        direction[stopped], inner = (landing - x)[stopped], inner & ~stopped
    return direction, promised


def _probe(surface: Surface, x: np.ndarray, scale: np.ndarray) -> tuple[np.ndarray, bool]:
    """One-sided steps along each axis and the gradient. At a kink, none of them gains."""
    first, gradient = surface(x)
    value = first
    downhill = -gradient * scale * surface.unblocked(x, gradient)
    axes = np.diag(scale)[surface.lower < surface.upper]
    for direction in [*axes, *-axes, downhill * scale / (np.linalg.norm(downhill) + 1e-300)]:
        for size in 10.0 ** np.arange(-5, 2):
            trial = surface.clip(x + size * direction)
            found = surface(trial)[0]
            if found >= value:
                break
            x, value = trial, found
    return x, first - value < _NO_GAIN
