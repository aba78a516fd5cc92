"""Prior distributions, each on the scale on which it is stated. Every setting is an array, one entry a value."""

from dataclasses import dataclass
from types import ModuleType
from typing import Any, ClassVar

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import Array

_NO_MASS = 1e-12


@dataclass(frozen=True)
class Prior:
    """A distribution cut off at `lower` and `upper`. If `logged`, it is the distribution of the logarithm."""

    lower: np.ndarray
    upper: np.ndarray
    logged: bool

    needs: ClassVar[tuple[str, ...]]  # keys of the model file, beside the bounds

    @property
    def is_flat(self) -> bool:
        """Whether it acts through its bounds alone."""
        return isinstance(self, Uniform)

    def penalty(self, x: Array) -> Array:
        """Minus the log density, without its constant."""
        raise NotImplementedError

    def log_density(self, x: Array) -> Array:
        """Of all the values together, which lie within their bounds."""
        return -self.penalty(x).sum(axis=-1) - np.sum(self._log_area() + np.log(self.mass()))

    def variable(self, pm: ModuleType, name: str, **shape: Any) -> Array:
        """The PyMC random variable. `shape` holds its `shape` and `dims`."""
        settings = {key: _arranged(value, shape) for key, value in vars(self).items() if key != "logged"}
        return type(self)(logged=self.logged, **settings)._variable(pm, name, **shape)

    def cdf(self, x: np.ndarray) -> np.ndarray:
        low, high = self._cdf(self.lower), self._cdf(self.upper)
        return (self._cdf(x) - low) / (high - low)

    def quantile(self, p: np.ndarray | float) -> np.ndarray:
        low, high = self._cdf(self.lower), self._cdf(self.upper)
        return np.clip(self._quantile(low + p * (high - low)), self.lower, self.upper)

    def mass(self) -> np.ndarray:
        """The share of the uncut distribution that lies between the bounds."""
        return self._cdf(self.upper) - self._cdf(self.lower)

    def _variable(self, pm: ModuleType, name: str, **shape: Any) -> Array:
        constant = self._log_area() + np.log(self.mass())

        def logp(x: Array) -> Array:
            return ar.where((x >= self.lower) & (x <= self.upper), -self.penalty(x) - constant, -np.inf)

        def random(rng: np.random.Generator, size: Any) -> np.ndarray:
            return self.quantile(rng.uniform(size=size))

        def median(*_: Any) -> Array:
            return pm.math.constant(self.quantile(0.5))  # PyMC's own start, zero, may lie outside the bounds

        transform = self._transform(pm)
        return pm.CustomDist(name, logp=logp, random=random, support_point=median, default_transform=transform, **shape)

    def _transform(self, pm: ModuleType) -> Any:
        """PyMC bounds every element or none, so one without a bound gets it where no mass is left."""
        bounds = [
            np.where(np.isfinite(bound), bound, self.quantile(far)) if np.isfinite(bound).any() else None
            for bound, far in ((self.lower, _NO_MASS), (self.upper, 1 - _NO_MASS))
        ]
        if all(bound is None for bound in bounds):
            return None
        return pm.distributions.transforms.Interval(bounds_fn=lambda *_: tuple(bounds))

    def _cdf(self, x: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def _quantile(self, p: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def _log_area(self) -> np.ndarray:
        """The log of the area under exp(-penalty), before any cut."""
        raise NotImplementedError


@dataclass(frozen=True)
class Uniform(Prior):
    needs = ("lower", "upper")

    def penalty(self, x: Array) -> Array:
        return 0 * x

    def _variable(self, pm: ModuleType, name: str, **shape: Any) -> Array:
        return pm.Uniform(name, self.lower, self.upper, **shape)

    def _cdf(self, x: np.ndarray) -> np.ndarray:
        return (x - self.lower) / (self.upper - self.lower)

    def _quantile(self, p: np.ndarray) -> np.ndarray:
        return self.lower + p * (self.upper - self.lower)

    def _log_area(self) -> np.ndarray:
        return np.log(self.upper - self.lower)


@dataclass(frozen=True)
class Normal(Prior):
    mean: np.ndarray
    sd: np.ndarray
    needs = ("mean", "sd")

    def penalty(self, x: Array) -> Array:
        return ((x - self.mean) / self.sd) ** 2 / 2

    def _variable(self, pm: ModuleType, name: str, **shape: Any) -> Array:
        # PyMC bounds every element or none, so one without a bound gets it where no mass is left.
        far = {"lower": self.mean - 40 * self.sd, "upper": self.mean + 40 * self.sd}
        finite = {key: np.isfinite(getattr(self, key)) for key in far}
        bounds = {key: np.where(finite[key], getattr(self, key), far[key]) for key in far if finite[key].any()}
        return (pm.TruncatedNormal if bounds else pm.Normal)(name, mu=self.mean, sigma=self.sd, **bounds, **shape)

    def _cdf(self, x: np.ndarray) -> np.ndarray:
        return ar.normal_cdf((x - self.mean) / self.sd)

    def _quantile(self, p: np.ndarray) -> np.ndarray:
        return self.mean + self.sd * _special().ndtri(p)

    def _log_area(self) -> np.ndarray:
        return np.log(self.sd * np.sqrt(2 * np.pi))


@dataclass(frozen=True)
class Lognormal(Normal):
    """A normal prior on the logarithm. The model file gives its median, and its SD on the log scale."""

    needs = ("median", "sd")


@dataclass(frozen=True)
class FlattenedNormal(Prior):
    """A normal with the sixth power in place of the square: nearly flat within `sd` of the mean."""

    mean: np.ndarray
    sd: np.ndarray
    needs = ("mean", "sd")

    def penalty(self, x: Array) -> Array:
        return ((x - self.mean) / self.sd) ** 6 / 2

    def _cdf(self, x: np.ndarray) -> np.ndarray:
        return (1 + np.sign(x - self.mean) * _special().gammainc(1 / 6, self.penalty(x))) / 2

    def _quantile(self, p: np.ndarray) -> np.ndarray:
        distance = (2 * _special().gammaincinv(1 / 6, np.abs(2 * p - 1))) ** (1 / 6)
        return self.mean + np.sign(p - 0.5) * self.sd * distance

    def _log_area(self) -> np.ndarray:
        return np.log(2 ** (7 / 6) * self.sd) + ar.gammaln(7 / 6)


@dataclass(frozen=True)
class Beta(Prior):
    """A beta distribution stretched from `minimum` to `maximum`, which are the bounds or lie beyond them."""

    alpha: np.ndarray
    beta: np.ndarray
    minimum: np.ndarray
    maximum: np.ndarray
    needs = ("alpha", "beta")

    def penalty(self, x: Array) -> Array:
        width = self.maximum - self.minimum
        below = (x - self.minimum) / width + ar.TINY
        above = (self.maximum - x) / width + ar.TINY
        return (1 - self.alpha) * ar.log(below) + (1 - self.beta) * ar.log(above)

    def _cdf(self, x: np.ndarray) -> np.ndarray:
        return _special().betainc(self.alpha, self.beta, (x - self.minimum) / (self.maximum - self.minimum))

    def _quantile(self, p: np.ndarray) -> np.ndarray:
        return self.minimum + (self.maximum - self.minimum) * _special().betaincinv(self.alpha, self.beta, p)

    def _log_area(self) -> np.ndarray:
        return _special().betaln(self.alpha, self.beta) + np.log(self.maximum - self.minimum)


@dataclass(frozen=True)
class Gamma(Prior):
    mean: np.ndarray
    sd: np.ndarray

    needs = ("mean", "sd")

    @property
    def shape(self) -> np.ndarray:
        return (self.mean / self.sd) ** 2

    @property
    def scale(self) -> np.ndarray:
        return self.sd**2 / self.mean

    def penalty(self, x: Array) -> Array:
        return (1 - self.shape) * ar.log(x + ar.TINY) + x / self.scale

    def _cdf(self, x: np.ndarray) -> np.ndarray:
        return _special().gammainc(self.shape, x / self.scale)

    def _quantile(self, p: np.ndarray) -> np.ndarray:
        return self.scale * _special().gammaincinv(self.shape, p)

    def _log_area(self) -> np.ndarray:
        return ar.gammaln(self.shape) + self.shape * np.log(self.scale)


@dataclass(frozen=True)
class Dirichlet(Prior):
    """Shares that sum to one. `cdf` and `quantile` are those of each share alone."""

    alpha: np.ndarray
    needs = ("alpha",)

    def penalty(self, x: Array) -> Array:
        return (1 - self.alpha) * ar.log(x)

    def _variable(self, pm: ModuleType, name: str, **shape: Any) -> Array:
        return pm.Dirichlet(name, self.alpha, **shape)

    def _cdf(self, x: np.ndarray) -> np.ndarray:
        return _special().betainc(self.alpha, self.alpha.sum() - self.alpha, x)

    def _quantile(self, p: np.ndarray) -> np.ndarray:
        return _special().betaincinv(self.alpha, self.alpha.sum() - self.alpha, p)

    def _log_area(self) -> np.ndarray:
        return ar.gammaln(self.alpha) - ar.gammaln(self.alpha.sum()) / self.alpha.size


PRIORS: dict[str, type[Prior]] = {
    "uniform": Uniform,
    "normal": Normal,
    "lognormal": Lognormal,
    "flattened_normal": FlattenedNormal,
    "beta": Beta,
    "gamma": Gamma,
    "dirichlet": Dirichlet,
}


def _arranged(values: np.ndarray, shape: dict[str, Any]) -> np.ndarray:
    return values.reshape(shape["shape"])


def _special() -> Any:
    import scipy.special  # slow to import, and not needed to read a model

    return scipy.special
