"""What the Hessian at an optimum says: standard errors, kinks, and directions that the data leave open."""

from typing import NamedTuple

import numpy as np

from yearclass.cores import one_thread
from yearclass.inference.optimise import Optimum, Surface
from yearclass.model.space import Space
from yearclass.model.variables import is_transformed

_FAR = 5.0  # in logs or logits
_FLAT = 1e-4  # curvature, in units of the priors' own ranges: an SE a hundred times as wide as they are
_ROUNDING = 1e-8  # of a curvature, relative to its size


class Curvature(NamedTuple):
    """Each set of directions is a matrix with one column a direction, and one row a coordinate."""

    sd_directions: np.ndarray  # of one SD each; the covariance is this times its transpose
    flat_directions: np.ndarray  # of one prior range each
    is_minimum: bool
    kinks: np.ndarray  # which coordinates
    largest_gradient: float  # per local SD, among coordinates on neither a bound nor a kink

    def bounded_and_undetermined(self, surface: Surface, space: Space, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which coordinates are on a bound, and which take part in a flat direction.

        Behind one of PyMC's transforms a bound is infinitely far off, and the surface goes flat on the way to it.
        """
        is_flat = (np.abs(self.flat_directions / surface.scale[:, None]) > 0.1).any(axis=1)
        has_transform = space.belongs_to(lambda variable: is_transformed(variable.name))
        ran_off = is_flat & has_transform & (np.abs(x - space.start) > _FAR)
        return surface.on_bound(x) | ran_off, is_flat & ~ran_off


def curvature(surface: Surface, optimum: Optimum) -> Curvature:
    """Coordinates on a bound are held there."""
    x, moving = optimum.x, ~surface.on_bound(optimum.x)
    hessian = surface.hessian(x, moving, optimum.scale)
    kinks = np.zeros(len(x), dtype=bool)
    axes = np.flatnonzero(moving)
    # Across a kink the curvature depends on the step, so measure it over about one SD.
    steps = 1e-2 * np.maximum(optimum.scale, 1e-2 * surface.scale)[axes]
    for position, (axis, step, wide) in enumerate(zip(axes, steps, surface.curvatures(x, axes, steps), strict=True)):
        if hessian[position, position] > 3 * abs(wide[axis]) + 1e-3 / surface.scale[axis] ** 2:
            kinks[axis] = True
            for _ in range(4):
                step = np.sqrt(step * min(surface.scale[axis], (abs(wide[axis]) + 1e-300) ** -0.5))
                [wide] = surface.curvatures(x, np.array([axis]), np.array([step]))
            hessian[position], hessian[:, position] = wide[moving], wide[moving]
    # Where one coordinate is known very well, the rounding in its curvature must not hide that of the others.
    unit = (surface.scale[moving] ** -2 + _ROUNDING / _FLAT * np.abs(np.diag(hessian))) ** -0.5
    with one_thread():
        sizes, vectors = np.linalg.eigh(hessian * np.outer(unit, unit))
    directions = np.zeros((len(x), len(sizes)))
    directions[moving] = vectors * unit[:, None]
    firm = sizes > _FLAT
    flat = directions[:, ~firm] / np.linalg.norm(directions[:, ~firm] / surface.scale[:, None], axis=0)
    slopes = np.abs(surface(x)[1] * optimum.scale)[moving & ~kinks]
    is_minimum = bool(sizes.min(initial=0) > -100 * _FLAT)
    return Curvature(directions[:, firm] / np.sqrt(sizes[firm]), flat, is_minimum, kinks, slopes.max(initial=0))
