"""A change of scale that straightens skewed coordinates for the sampler. It leaves the posterior as it is.

Stock size is the usual case: the catches rule out a small stock sharply, and a large one hardly at all. One step
size cannot suit both sides, until the long side is squeezed.
"""

from typing import NamedTuple

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import Array

_PROBABILITIES = np.linspace(0.02, 0.98, 25)
_SKEWS = np.linspace(-1.2, 1.2, 25)
_GAIN = 0.3  # a warp must cut the misfit to a normal to this share


class Warp(NamedTuple):
    """u = centre + scale x sinh(asinh(v) + skew), coordinate by coordinate."""

    centre: Array
    scale: Array
    skew: Array

    @classmethod
    def none(cls, size: int) -> "Warp":
        return cls(np.zeros(size), np.ones(size), np.zeros(size))

    @classmethod
    def fitted(cls, u: np.ndarray) -> "Warp":
        """The warp under which each column of draws looks most like a standard normal."""
        from scipy.special import ndtri

        quantiles = np.quantile(u, _PROBABILITIES, axis=0)
        shapes = np.sinh(np.arcsinh(ndtri(_PROBABILITIES)) + _SKEWS[:, None])
        # For each skew, regress the draws' quantiles on those of a normal so warped.
        shape_means, means = shapes.mean(axis=1), quantiles.mean(axis=0)
        shapes, quantiles = shapes - shape_means[:, None], quantiles - means
        squares = (shapes**2).sum(axis=1, keepdims=True)
        scales = np.einsum("sp,pi->si", shapes, quantiles) / squares
        misfit = (quantiles**2).sum(axis=0) - scales**2 * squares
        straight = len(_SKEWS) // 2
        best = np.where(misfit.min(axis=0) < _GAIN * misfit[straight], misfit.argmin(axis=0), straight)
        scale = np.maximum(scales[best, np.arange(u.shape[1])], 1e-12)
        return cls(means - scale * shape_means[best], scale, _SKEWS[best])

    def apply(self, v: Array) -> tuple[Array, Array]:
        """u, and the log Jacobian but for a constant."""
        growth, root = ar.exp(self.skew), ar.sqrt(1 + v**2)
        cosh, sinh = (growth + 1 / growth) / 2, (growth - 1 / growth) / 2
        return self.centre + self.scale * (cosh * v + sinh * root), ar.log(cosh + sinh * v / root).sum(axis=-1)

    def invert(self, u: np.ndarray) -> np.ndarray:
        return np.sinh(np.arcsinh((u - self.centre) / self.scale) - self.skew)
