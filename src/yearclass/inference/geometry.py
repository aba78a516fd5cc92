"""The sampler's coordinates, with a linear map that removes their correlation; and how draws choose them."""

from dataclasses import replace
from enum import Enum
from typing import NamedTuple

import numpy as np

from yearclass.compiler.routes import at_each
from yearclass.cores import one_thread
from yearclass.inference.backends import Target
from yearclass.inference.coordinates import Coordinates
from yearclass.inference.optimise import Optimum, Surface, minimise
from yearclass.model.centring import centrable
from yearclass.model.pressure import scale_axis
from yearclass.model.problem import Problem

_RIDGE = 1e-6
_NEAR_NORMAL = 0.05  # the misfit a coordinate under which no centring is worth trying
_GAIN = 0.9  # other coordinates must cut the misfit to this share
_TRIED = 40  # points about the peak
_FAR_FROM_NORMAL, _FAR_BETTER = 200, 0.2  # in the log density, and as a share of that


class Solving(Enum):
    """When the scale is solved for, as the share of the plain coordinates' misfit that it must come under."""

    NEVER = 0.0
    IF_FAR_BETTER = 0.25
    IF_BETTER = _GAIN
    ALWAYS = np.inf


class Geometry(NamedTuple):
    """The sampler's w is roughly standard normal, where its coordinates are centre + factor @ w."""

    coordinates: Coordinates
    centre: np.ndarray
    factor: np.ndarray
    misfit: float = np.inf  # the Fisher divergence of w from a standard normal


def geometry_at_mode(target: Target, mode: np.ndarray, backend: str | None) -> Geometry:
    """From the Hessian at the peak on the unbounded scale. It solves for the scale if the peak is far from normal.

    A pilot along a thin curved sheet would find that out too, but with steps so short that it takes most of the time.
    """
    space, plain = target.space, Coordinates.plain(target, backend)
    start, wide = space.unconstrain(mode), np.full(space.size, np.inf)
    stays = target.fixed_for_mode & ~target.without_effect
    lower, upper = np.where(stays, start, -wide), np.where(stays, start, wide)
    peak = minimise(Surface(plain.density(), lower, upper, space.unbounded_scale), start)
    simple = _normal_at(peak, plain)
    axis = scale_axis(target) if isinstance(target, Problem) else None
    if axis is None or (excess := _excess(simple)) < _FAR_FROM_NORMAL:
        return simple
    best, to_beat = simple, _FAR_BETTER * excess
    for coordinates in plain.solving(axis, peak.x[axis]):
        if _leads_back(coordinates, _drawn(simple)[0]):
            solved = _normal_at(peak, coordinates)
            if (excess := _excess(solved)) < to_beat:
                best, to_beat = solved, _GAIN * excess
    return best


def _normal_at(peak: Optimum, coordinates: Coordinates) -> Geometry:
    """No direction is taken to be wider than the prior."""
    scale = coordinates.target.space.unbounded_scale
    [centre], wide = coordinates.unwarped(peak.x[None]), np.full(len(scale), np.inf)
    # Differences over a third of an SD see past a kink.
    hessian = Surface(coordinates.density(), -wide, wide, scale).hessian(centre, np.isinf(wide), peak.scale, step=0.3)
    with one_thread():
        sizes, vectors = np.linalg.eigh(hessian * np.outer(scale, scale))
        factor = (scale[:, None] * vectors / np.sqrt(np.maximum(np.abs(sizes), 1.0))) @ vectors.T
    return Geometry(coordinates, centre, factor)


def _drawn(geometry: Geometry) -> tuple[np.ndarray, np.ndarray]:
    """Points from the normal that it stands for, and their w."""
    w = np.random.default_rng(0).standard_normal((_TRIED, len(geometry.centre)))
    return geometry.centre + np.einsum("ij,dj->di", geometry.factor, w), w


def _excess(geometry: Geometry) -> float:
    """How much further the log density falls from the peak than that normal's does, at a typical point."""
    points, w = _drawn(geometry)
    (at_peak, *values), _ = at_each(geometry.coordinates.density(), np.vstack([geometry.centre, points]))
    return float(np.median(np.nan_to_num(at_peak - values - (w**2).sum(axis=1) / 2, nan=np.inf)))


def plain_geometry(target: Target, u: np.ndarray, backend: str | None) -> Geometry:
    """The one that suits these draws with a warp alone."""
    return _fitted(Coordinates.plain(target, backend), _thinned(u, 2000))


def geometry_of_draws(target: Target, u: np.ndarray, backend: str | None, solving: Solving) -> Geometry:
    """In the coordinates that make these draws most like a normal's."""
    u = _thinned(u, 2000)
    plain = Coordinates.plain(target, backend)
    if not isinstance(target, Problem):
        return _fitted(plain, u)
    best = _fitted(plain, u)
    if solving is not Solving.NEVER and (axis := scale_axis(target)) is not None:
        at_the_peak, on_the_caught = (_fitted(coordinates, u) for coordinates in plain.solving(axis))
        solved = _better(at_the_peak, [on_the_caught])
        if solved.misfit < solving.value * best.misfit:
            best = solved
    # The share of a shock's prior variance that the data remove is, for a normal model, the best centring on its SD.
    informed = np.clip(1 - u.var(axis=0), 0, 1)
    for way, possible in centrable(target)._asdict().items():
        if possible.any() and best.misfit > _NEAR_NORMAL * u.shape[1]:
            so_far = best.coordinates.centring
            centrings = [so_far._replace(**{way: possible * shares}) for shares in (informed, 1)]
            best = _better(best, [_fitted(replace(best.coordinates, centring=one), u) for one in centrings])
    if not _leads_back(best.coordinates, u):
        return geometry_of_draws(target, u, backend, Solving.NEVER)
    return best


def _leads_back(coordinates: Coordinates, u: np.ndarray) -> bool:
    """Whether the search for the scale finds each draw's own. It may not, if more K can mean heavier fishing."""
    if coordinates.solved_axis is None:
        return True
    u = u[:: max(1, len(u) // 300)]
    fitted, v = coordinates.fitted_to(u)
    return np.allclose(fitted.unbounded(v)[0], u, rtol=0, atol=1e-4)


def _better(simpler: Geometry, others: list[Geometry]) -> Geometry:
    other = min(others, key=lambda geometry: geometry.misfit)
    return other if other.misfit < _GAIN * simpler.misfit else simpler


def _fitted(coordinates: Coordinates, u: np.ndarray) -> Geometry:
    """The covariance is the geometric mean of the draws' own and the inverse of their gradients'.

    For a normal posterior that is exact from few draws; elsewhere it leans to the narrow side, where steps diverge.
    """
    coordinates, v = coordinates.fitted_to(u)
    v, size = _thinned(v, 500), v.shape[1]
    values, gradients = coordinates.densities(v, _thinned(u, 500))
    with one_thread():
        joint = np.cov(v.T, gradients.T)
        own, slopes = (block + _RIDGE * np.eye(size) for block in (joint[:size, :size], joint[size:, size:]))
        root, inverse_root = _power(slopes, 0.5), _power(slopes, -0.5)
        mean = _power(root @ own @ root, 0.5)
        factor = _power(inverse_root @ mean @ inverse_root, 0.5)
    misfit = 2 * (np.trace(mean) + np.trace(joint[:size, size:]))
    return Geometry(coordinates, v.mean(axis=0), factor, misfit if np.isfinite(values).all() else np.inf)


def _thinned(rows: np.ndarray, enough: int) -> np.ndarray:
    return rows[:: max(1, len(rows) // max(enough, 8 * rows.shape[1]))]


def _power(matrix: np.ndarray, exponent: float) -> np.ndarray:
    sizes, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(sizes, _RIDGE**2) ** exponent) @ vectors.T
