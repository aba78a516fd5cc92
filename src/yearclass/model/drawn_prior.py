"""The prior of a variable that a user wrote in PyMC, as far as draws show it."""

from dataclasses import dataclass

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import Array
from yearclass.components.priors import Prior

PROBABILITIES = np.array([0, 0.002, 0.02, *np.linspace(0.1, 0.9, 9), 0.98, 0.998, 1])


def is_fair_sample(draws: np.ndarray) -> bool:
    """Where many rows failed, as for a long ordered variable, those that are left do not show the prior."""
    return bool(np.isfinite(draws).all(axis=1).mean() > 0.9)


@dataclass(frozen=True)
class DrawnPrior(Prior):
    """It gives starts, scales and figures. The density itself is a term of the user's graph, and not counted here."""

    knots: np.ndarray  # the quantiles at `PROBABILITIES`, by (element, knot)
    is_marginal: bool  # False if they only give a scale, as for an improper prior or one that depends on the stock
    is_uniform: bool

    @property
    def is_flat(self) -> bool:
        return self.is_uniform

    def penalty(self, x: Array) -> Array:
        return np.zeros(ar.shape(x))

    def cdf(self, x: np.ndarray) -> np.ndarray:
        x = np.broadcast_arrays(x, self.lower)[0]
        return np.stack([np.interp(x[..., n], own, PROBABILITIES) for n, own in enumerate(self.knots)], axis=-1)

    def quantile(self, p: np.ndarray | float) -> np.ndarray:
        p = np.broadcast_arrays(p, self.lower)[0]
        return np.stack([np.interp(p[..., n], PROBABILITIES, own) for n, own in enumerate(self.knots)], axis=-1)
