"""Correlation between ages: from independent normal shocks along the last axis to correlated ones, and back."""

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import AGE, YEAR, Array
from yearclass.graphs import scan


class Correlation:
    def least_rho(self, count: int) -> float:
        """Which so many ages must stay above."""
        return -1.0

    def applied(self, shocks: Array, rho: Array) -> Array:
        raise NotImplementedError

    def removed(self, correlated: Array, rho: Array) -> Array:
        raise NotImplementedError

    def log_determinant(self, rho: Array, count: int) -> Array:
        """Of `applied`, for one year."""
        raise NotImplementedError


class Neighbouring(Correlation):
    """AR(1): rho to the power of the number of places between two ages."""

    def applied(self, shocks: Array, rho: Array) -> Array:
        def next_age(younger: Array, own: tuple[Array, Array]) -> tuple[Array, Array]:
            innovation, rho = own
            value = rho * younger + innovation
            return value, value

        by_age = ar.swapped(shocks * self._innovation(rho, ar.shape(shocks)[AGE]), YEAR, AGE)
        count, *others = ar.shape(by_age)[YEAR:]
        return ar.swapped(scan(next_age, np.zeros((1, *others)), (by_age, rho), count)[1], YEAR, AGE)

    def removed(self, correlated: Array, rho: Array) -> Array:
        younger = ar.join([ar.ZERO, correlated[..., :-1]], AGE)
        return (correlated - rho * younger) / self._innovation(rho, ar.shape(correlated)[AGE])

    def log_determinant(self, rho: Array, count: int) -> Array:
        return (count - 1) * ar.log1p(-(rho**2)) / 2

    @staticmethod
    def _innovation(rho: Array, count: int) -> Array:
        return ar.sqrt(1 - rho**2 * (np.arange(count) > 0))


class Equal(Correlation):
    """The same between any two ages. That stretches the mean of the shocks, and shrinks their departures from it."""

    def least_rho(self, count: int) -> float:
        return -1 / (count - 1)

    def applied(self, shocks: Array, rho: Array) -> Array:
        count = ar.shape(shocks)[AGE]
        mean = ar.total(shocks, AGE) / count
        return mean * ar.sqrt(1 + (count - 1) * rho) + (shocks - mean) * ar.sqrt(1 - rho)

    def removed(self, correlated: Array, rho: Array) -> Array:
        count = ar.shape(correlated)[AGE]
        mean = ar.total(correlated, AGE) / count
        return mean / ar.sqrt(1 + (count - 1) * rho) + (correlated - mean) / ar.sqrt(1 - rho)

    def log_determinant(self, rho: Array, count: int) -> Array:
        return (ar.log1p((count - 1) * rho) + (count - 1) * ar.log1p(-rho)) / 2


CORRELATIONS: dict[str, Correlation] = {"ar1": Neighbouring(), "equal": Equal()}
