"""How yearly deviations follow one another. The fitted years and the future use these same equations.

A deviation is `persistence` times the one that was `years` before, plus `innovation` times its size times a shock. The
size is an SD, or the limit of uniform deviations.
"""

import math
from collections.abc import Iterable, Iterator
from typing import ClassVar

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import Array
from yearclass.components.priors import Normal, Prior, Uniform


class Process:
    """A form overrides what sets it apart from independent normal deviations."""

    needs: ClassVar[frozenset[str]] = frozenset({"sd"})  # keys of the model file
    has_memory: ClassVar[bool] = False
    reverts: ClassVar[bool] = True  # if so, it is no part of an equilibrium
    has_bias_correction: ClassVar[bool] = True  # whether exp(deviation) has a mean of exp(sd^2 / 2) in every year
    shock_sd: ClassVar[float] = 1.0
    passes: ClassVar[int] = 1  # how often the persistence is applied
    starts_stationary: ClassVar[bool] = True

    def persistence(self, rho: Array, years: float = 1) -> Array:
        return 0.0

    def innovation(self, rho: Array, years: float = 1) -> Array:
        return 1.0

    def shock_prior(self, count: int) -> Prior:
        one = np.ones(count)
        return Normal(-np.inf * one, np.inf * one, False, 0 * one, one)

    def shock_at(self, score: np.ndarray) -> np.ndarray:
        """The shock that has the same quantile as this standard normal score."""
        return score

    def carried_on(
        self, last: Array, size: Array, rho: Array, shocks: Iterable[Array], years_since: float = 1
    ) -> Iterator[Array]:
        """A deviation for each of `shocks`. The first comes `years_since` after the `last`."""
        for shock in shocks:
            last = self.persistence(rho, years_since) * last + size * self.innovation(rho, years_since) * shock
            yield last
            years_since = 1


class Independent(Process):
    """Each year starts afresh, and is expected to be zero."""


class Bounded(Process):
    """Independent, and uniform within a limit."""

    needs = frozenset({"limit"})
    has_bias_correction = False
    shock_sd = 1 / math.sqrt(3)

    def shock_prior(self, count: int) -> Prior:
        return Uniform(-np.ones(count), np.ones(count), False)

    def shock_at(self, score: np.ndarray) -> np.ndarray:
        return 2 * ar.normal_cdf(score) - 1


class Autoregressive(Process):
    """AR(1): expected to fade towards zero. The size is its SD in the long run."""

    needs = frozenset({"sd", "rho"})
    has_memory = True

    def persistence(self, rho: Array, years: float = 1) -> Array:
        return rho if years == 1 else rho**years

    def innovation(self, rho: Array, years: float = 1) -> Array:
        return ar.sqrt(1 - self.persistence(rho, years) ** 2)


class TwiceAutoregressive(Autoregressive):
    """A walk that reverts to zero, and whose steps are AR(1) with the same rho. The size is the SD of those steps."""

    has_bias_correction = False
    passes = 2
    starts_stationary = False


class RandomWalk(Process):
    """Expected to stay where it has got to. The size is the SD of one step."""

    has_memory = True
    reverts = False
    has_bias_correction = False

    def persistence(self, rho: Array, years: float = 1) -> Array:
        return 1.0

    def innovation(self, rho: Array, years: float = 1) -> Array:
        return math.sqrt(years)


PROCESSES: dict[str, Process] = {
    "independent": Independent(),
    "random_walk": RandomWalk(),
    "ar1": Autoregressive(),
    "double_ar1": TwiceAutoregressive(),
    "uniform": Bounded(),
}
