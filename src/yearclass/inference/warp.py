"""A change of scale that straightens skewed coordinates for the sampler. It leaves the posterior as it is.

Stock size is the usual case: the catches rule out a small stock sharply, and a large one hardly at all. One step
size cannot suit both sides, until the long side is squeezed.
"""

from typing import NamedTuple

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import Array

_SCORES = np.linspace(-2.4, 2.4, 25)  # of the quantiles that are matched
_SKEWS = np.linspace(-1.5, 1.5, 31)
_BENDS = (0.0, -1.0, 1.0, -1.75, 1.75)  # the normal scores at which a warp may bend. Far out, it squeezes a tail alone
_GAIN = 0.5  # a warp must cut the misfit to a normal to this share, and so must one that bends off centre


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
        """The warp under which each column of draws looks most like a normal, with an SD of one."""
        from scipy.special import ndtr

        quantiles = np.quantile(u, ndtr(_SCORES), axis=0)
        best, least = _matched(quantiles, np.zeros(1), 0.0)
        for bends in (_BENDS[:1], _BENDS[1:]):
            to_beat = _GAIN * least
            for bend in bends:
                warp, misfit = _matched(quantiles, _SKEWS, bend)
                is_better = misfit < to_beat
                best = cls(*np.where(is_better, warp, best))
                least, to_beat = np.where(is_better, misfit, (least, to_beat))
        return best

    def apply(self, v: Array) -> tuple[Array, Array]:
        """u, and the log Jacobian but for a constant."""
        growth, root = ar.exp(self.skew), ar.sqrt(1 + v**2)
        cosh, sinh = (growth + 1 / growth) / 2, (growth - 1 / growth) / 2
        return self.centre + self.scale * (cosh * v + sinh * root), ar.log(cosh + sinh * v / root).sum(axis=-1)

    def invert(self, u: np.ndarray) -> np.ndarray:
        return np.sinh(np.arcsinh((u - self.centre) / self.scale) - self.skew)


def _matched(quantiles: np.ndarray, skews: np.ndarray, bend: float) -> tuple[Warp, np.ndarray]:
    """For each column, the best of these skews, and its misfit."""
    shapes = np.sinh(np.arcsinh(_SCORES - bend) + skews[:, None])
    # For each skew, regress the draws' quantiles on those of a normal so warped.
    shape_means, means = shapes.mean(axis=1), quantiles.mean(axis=0)
    shapes, quantiles = shapes - shape_means[:, None], quantiles - means
    squares = (shapes**2).sum(axis=1, keepdims=True)
    scales = np.einsum("sp,pi->si", shapes, quantiles) / squares
    misfits = (quantiles**2).sum(axis=0) - scales**2 * squares
    best = misfits.argmin(axis=0)
    scale = np.maximum(scales[best, np.arange(len(best))], 1e-12)
    return Warp(means - scale * shape_means[best], scale, skews[best]), misfits.min(axis=0)
