"""Likelihoods of compositions. Arrays end in (sample, cell); results and `size` end in (sample,).

`terms` is minus the log-likelihood of each sample without its constant, which `constant` gives. `dispersion` is the
likelihood's own parameter, sigma or theta.
"""

import math
from typing import ClassVar

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import Array

HALF_LOG_2PI = math.log(2 * math.pi) / 2
NO_CELL = 1e-30  # expected of a cell that a sample does not have, so that it still has a logarithm
_LARGEST_SAMPLE = 1e12


class Likelihood:
    parameter: ClassVar[str | None] = None
    needs_size: ClassVar[bool] = False
    is_density: ClassVar[bool] = True  # whether it is a density that `draw` draws from exactly

    def terms(self, observed: Array, expected: Array, size: Array, dispersion: Array) -> Array:
        raise NotImplementedError

    def constant(self, observed: np.ndarray, size: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def offset(self, observed: np.ndarray, size: np.ndarray) -> np.ndarray:
        """What an objective with offsets adds to `terms`."""
        return np.zeros(len(observed))

    def effective_size(self, expected: np.ndarray, size: np.ndarray, dispersion: np.ndarray) -> np.ndarray:
        """The size of a multinomial sample with about the same variance."""
        raise NotImplementedError

    def draw(
        self, expected: np.ndarray, size: np.ndarray, dispersion: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Proportions."""
        return _multinomial(expected, self.effective_size(expected, size, dispersion), rng)


class Multinomial(Likelihood):
    needs_size = True

    def terms(self, observed: Array, expected: Array, size: Array, dispersion: Array) -> Array:
        return -size * (observed * ar.log(expected)).sum(axis=-1)

    def constant(self, observed: np.ndarray, size: np.ndarray) -> np.ndarray:
        return ar.gammaln(observed * size[..., None] + 1).sum(axis=-1) - ar.gammaln(size + 1)

    def offset(self, observed: np.ndarray, size: np.ndarray) -> np.ndarray:
        """So that a perfect fit scores zero."""
        return size * (observed * _present(observed)[1]).sum(axis=-1)

    def effective_size(self, expected: np.ndarray, size: np.ndarray, dispersion: np.ndarray) -> np.ndarray:
        return size


class DirichletMultinomial(Multinomial):
    """With concentration theta x size (Thorson et al. 2017, the linear form)."""

    parameter = "theta"

    def concentration(self, size: Array, dispersion: Array) -> Array:
        return dispersion * size

    def offset(self, observed: np.ndarray, size: np.ndarray) -> np.ndarray:
        return self.constant(observed, size)

    def terms(self, observed: Array, expected: Array, size: Array, dispersion: Array) -> Array:
        concentration = ar.broadcast(self.concentration(size, dispersion), ar.shape(size)[-1:])
        alpha = concentration[..., None] * expected
        cells = (ar.gammaln(observed * size[..., None] + alpha) - ar.gammaln(alpha)).sum(axis=-1)
        return ar.gammaln(size + concentration) - ar.gammaln(concentration) - cells

    def effective_size(self, expected: np.ndarray, size: np.ndarray, dispersion: np.ndarray) -> np.ndarray:
        concentration = self.concentration(size, dispersion)
        return size * (1 + concentration) / (size + concentration)

    def draw(
        self, expected: np.ndarray, size: np.ndarray, dispersion: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        alpha = self.concentration(size, dispersion)[..., None] * expected
        # A gamma variate with a small shape underflows, so draw its logarithm.
        logs = np.log(rng.gamma(alpha + 1)) - rng.exponential(size=alpha.shape) / alpha
        return _multinomial(_softmax(logs), size, rng)


class SaturatingDirichletMultinomial(DirichletMultinomial):
    """With concentration theta, so that no sample counts for more than about theta fish."""

    def concentration(self, size: Array, dispersion: Array) -> Array:
        return dispersion


class LogResiduals(Likelihood):
    """Normal errors in log proportions, over the cells that hold fish. Sigma has a closed form."""

    parameter = "sigma"

    def squares(self, observed: Array, expected: Array) -> tuple[Array, Array, Array]:
        """For each sample: the sum of squares, its degrees of freedom, and the terms that are free of sigma."""
        raise NotImplementedError

    def terms(self, observed: Array, expected: Array, size: Array, dispersion: Array) -> Array:
        return self.from_squares(*self.squares(observed, expected), dispersion)

    @staticmethod
    def from_squares(squares: Array, freedom: Array, rest: Array, sigma: Array) -> Array:
        return freedom * ar.log(sigma) + squares / (2 * sigma**2) + rest

    def constant(self, observed: np.ndarray, size: np.ndarray) -> np.ndarray:
        present, logs = _present(observed)
        return (present * HALF_LOG_2PI + logs).sum(axis=-1)

    def effective_size(self, expected: np.ndarray, size: np.ndarray, dispersion: np.ndarray) -> np.ndarray:
        cells = (expected > 2 * NO_CELL).sum(axis=-1)
        return cells / dispersion**2  # matches the variance of a cell of average size

    def draw(
        self, expected: np.ndarray, size: np.ndarray, dispersion: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        shape = np.broadcast_shapes(expected.shape, dispersion[..., None].shape)
        return _softmax(np.log(expected) + dispersion[..., None] * rng.standard_normal(shape))


class CellwiseLognormal(LogResiduals):
    """One variance for all cells. It ignores that proportions sum to one, so draws are approximate."""

    is_density = False

    def squares(self, observed: Array, expected: Array) -> tuple[Array, Array, Array]:
        present, logs = _present(observed)
        return (present * (logs - ar.log(expected)) ** 2).sum(axis=-1), present.sum(axis=-1), 0.0


class AdjustedLognormal(LogResiduals):
    """Variance sigma^2 / observed proportion. Not a density: a multinomial of size 1 / sigma^2 stands in for draws."""

    is_density = False

    def squares(self, observed: Array, expected: Array) -> tuple[Array, Array, Array]:
        present, logs = _present(observed)
        squares = (observed * (logs - ar.log(expected)) ** 2).sum(axis=-1)
        return squares, present.sum(axis=-1), -logs.sum(axis=-1) / 2

    def effective_size(self, expected: np.ndarray, size: np.ndarray, dispersion: np.ndarray) -> np.ndarray:
        return 1 / dispersion**2

    draw = Likelihood.draw


class AdjustedLognormalPredicted(AdjustedLognormal):
    """Variance sigma^2 / predicted proportion."""

    def squares(self, observed: Array, expected: Array) -> tuple[Array, Array, Array]:
        present, logs = _present(observed)
        fitted = ar.log(expected)
        squares = (present * expected * (logs - fitted) ** 2).sum(axis=-1)
        return squares, present.sum(axis=-1), -(present * fitted).sum(axis=-1) / 2


class LogisticNormal(LogResiduals):
    """Independent normal errors in log abundance, then rescaled to sum to one. Empty cells count as missing."""

    def squares(self, observed: Array, expected: Array) -> tuple[Array, Array, Array]:
        present, logs = _present(observed)
        residuals = present * (logs - ar.log(expected))
        cells = present.sum(axis=-1)
        centred = present * (residuals - (residuals.sum(axis=-1) / cells)[..., None])
        return (centred**2).sum(axis=-1), cells - 1, 0.0

    def constant(self, observed: np.ndarray, size: np.ndarray) -> np.ndarray:
        return super().constant(observed, size) - HALF_LOG_2PI + np.log((observed > 0).sum(axis=-1)) / 2


LIKELIHOODS: dict[str, Likelihood] = {
    "multinomial": Multinomial(),
    "dirichlet_multinomial": DirichletMultinomial(),
    "dirichlet_multinomial_saturating": SaturatingDirichletMultinomial(),
    "logistic_normal": LogisticNormal(),
    "lognormal": CellwiseLognormal(),
    "adjusted_lognormal": AdjustedLognormal(),
    "adjusted_lognormal_predicted": AdjustedLognormalPredicted(),
}


def _present(observed: Array) -> tuple[Array, Array]:
    """One where a cell holds fish, and its log proportion; both zero elsewhere."""
    present = (observed > 0).astype("float64")
    return present, ar.log(observed + (1 - present))


def _softmax(logs: np.ndarray) -> np.ndarray:
    weights = np.exp(logs - logs.max(axis=-1, keepdims=True))
    return weights / weights.sum(axis=-1, keepdims=True)


def whole_size(size: np.ndarray) -> np.ndarray:
    """The number of fish that a draw holds."""
    return np.clip(np.round(size), 1, _LARGEST_SAMPLE).astype(np.int64)


def _multinomial(expected: np.ndarray, size: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    fish = whole_size(size)
    return rng.multinomial(fish, expected / expected.sum(axis=-1, keepdims=True)) / fish[..., None]
