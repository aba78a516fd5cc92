"""The scale on which the sampler moves: a warp of each coordinate, then a linear map that removes correlation."""

from typing import NamedTuple

import numpy as np

from yearclass.inference.backends import Target, density
from yearclass.inference.optimise import Surface, minimise, one_thread
from yearclass.inference.warp import Warp

_RIDGE = 1e-6


class Geometry(NamedTuple):
    """The sampler's w is roughly standard normal, where the unbounded parameters are warp(centre + factor @ w)."""

    warp: Warp
    centre: np.ndarray
    factor: np.ndarray


def geometry_at_mode(target: Target, mode: np.ndarray, backend: str | None) -> Geometry:
    """From the Hessian at the peak on the unbounded scale. No direction is taken to be wider than the prior."""
    space, warp = target.space, Warp.none(target.space.size)
    scale = space.unbounded_scale
    start, wide = space.unconstrain(mode), np.full(space.size, np.inf)
    function = density(target, backend, warp=warp)
    stays = target.fixed_for_mode & ~target.without_effect
    peak = minimise(Surface(function, np.where(stays, start, -wide), np.where(stays, start, wide), scale), start)
    # Differences over a third of an SD see past a kink.
    hessian = Surface(function, -wide, wide, scale).hessian(peak.x, np.isinf(wide), peak.scale, step=0.3)
    with one_thread():
        sizes, vectors = np.linalg.eigh(hessian * np.outer(scale, scale))
        return Geometry(warp, peak.x, (scale[:, None] * vectors / np.sqrt(np.maximum(np.abs(sizes), 1.0))) @ vectors.T)


def geometry_of_draws(target: Target, u: np.ndarray, backend: str | None) -> Geometry:
    """The covariance is the geometric mean of the draws' own and the inverse of their gradients'.

    For a normal posterior that is exact from few draws; elsewhere it leans to the narrow side, where steps diverge.
    """
    warp = Warp.fitted(u)
    v = warp.invert(u[:: max(1, len(u) // max(1000, 8 * u.shape[1]))])
    function = density(target, backend, warp=warp)
    gradients = np.array([function(point)[1] for point in v])
    with one_thread():
        own, slopes = (np.atleast_2d(np.cov(rows.T)) + _RIDGE * np.eye(v.shape[1]) for rows in (v, gradients))
        root, inverse_root = _power(slopes, 0.5), _power(slopes, -0.5)
        covariance = inverse_root @ _power(root @ own @ root, 0.5) @ inverse_root
        return Geometry(warp, v.mean(axis=0), _power(covariance, 0.5))


def _power(matrix: np.ndarray, exponent: float) -> np.ndarray:
    sizes, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(sizes, _RIDGE**2) ** exponent) @ vectors.T
