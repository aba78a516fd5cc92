"""The free parameters as one vector, on the scale on which their priors are stated."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import Array
from yearclass.components.priors import Dirichlet, Prior
from yearclass.model.variables import Variable

_LOG_SHARE = 20.0  # bounds the coordinates of shares, so that an empty area ends on a bound and is flagged


class Cut(NamedTuple):
    """One side of a value of one coordinate, to which a sampler can be held."""

    name: str
    value: float
    is_above: bool


class Space:
    """Shares that sum to one have one coordinate fewer than elements: their centred logs, as in PyMC."""

    def __init__(self, variables: Iterable[Variable], summed: Iterable[str] = (), cut: Cut | None = None) -> None:
        """`summed` names the variables by sex of which the data see mainly the sum over sexes."""
        self.summed = list(summed)
        self.variables = list(variables)
        self.priors: dict[str, Prior] = {v.name: v.prior for v in self.variables if v.prior}
        self.free = [v for v in self.variables if v.prior]
        self.slices: dict[str, slice] = {}
        self.size = 0
        for variable in self.free:
            count = self._coordinate_count(variable)
            self.slices[variable.name] = slice(self.size, self.size + count)
            self.size += count
        self.names = [name for v in self.free for name in v.free_elements()[: self._coordinate_count(v)]]
        is_share = self.belongs_to(self._is_shares)
        self.lower = np.where(is_share, -_LOG_SHARE, self.gather(lambda v: self.priors[v.name].lower))
        self.upper = np.where(is_share, _LOG_SHARE, self.gather(lambda v: self.priors[v.name].upper))
        self._is_cut = np.array([cut is not None and name == cut.name for name in self.names], dtype=bool)
        if cut:
            (self.lower if cut.is_above else self.upper)[self._is_cut] = cut.value

    def gather(self, per_free_element: Callable[[Variable], np.ndarray]) -> np.ndarray:
        """One entry a coordinate, from a function that gives one for each free element of a variable."""
        parts = [per_free_element(v)[..., : self._coordinate_count(v)] for v in self.free]
        return np.concatenate(parts, axis=-1) if parts else np.zeros(0)

    def belongs_to(self, test: Callable[[Variable], bool]) -> np.ndarray:
        """Which coordinates are those of a variable that passes the test."""
        return self.gather(lambda variable: np.full(variable.free.size, test(variable))).astype(bool)

    @cached_property
    def can_be_cut(self) -> np.ndarray:
        """The sampler centres series, and shares have no bounds of their own."""
        return self.belongs_to(lambda variable: not (variable.is_series or self._is_shares(variable)))

    @cached_property
    def is_logged(self) -> np.ndarray:
        return self.belongs_to(lambda variable: self.priors[variable.name].logged)

    def prior_penalties(self, x: np.ndarray) -> dict[str, np.ndarray]:
        """Minus the log prior of each free element, by variable, without constants."""
        return {name: self.priors[name].penalty(stated) for name, stated in self.stated(x).items()}

    @cached_property
    def start(self) -> np.ndarray:
        stated = {v.name: self.priors[v.name].quantile(0.5) if v.start is None else v.start for v in self.free}
        return np.clip(self.from_stated(stated), self.lower, self.upper)

    def stated(self, x: Array) -> dict[str, Array]:
        """The free elements of each variable, on its prior's scale."""
        found = {}
        for variable in self.free:
            own = x[..., self.slices[variable.name]]
            if self._is_shares(variable):
                weights = ar.exp(ar.join([own, -own.sum(axis=-1, keepdims=True)], -1))
                own = weights / ar.total(weights, -1)
            found[variable.name] = own
        return found

    def from_stated(self, stated: dict[str, np.ndarray]) -> np.ndarray:
        def coordinates(variable: Variable) -> np.ndarray:
            if not self._is_shares(variable):
                return stated[variable.name]
            logs = np.log(stated[variable.name])
            return logs - logs.mean(axis=-1, keepdims=True)

        return self.gather(coordinates)

    def natural(self, stated: dict[str, Array], fixed: dict[str, Array]) -> dict[str, Array]:
        """Every element of every variable, flat. `fixed` gives the values of those that are not free."""
        found = {}
        for variable in self.variables:
            if not variable.prior:
                found[variable.name] = fixed[variable.name]
                continue
            own = ar.exp(stated[variable.name]) if variable.prior.logged else stated[variable.name]
            if variable.free.size < variable.values.size:
                own = variable.filled(own, fixed[variable.name])
            found[variable.name] = own
        return found

    def from_natural(self, natural: dict[str, np.ndarray]) -> np.ndarray:
        own = {v.name: natural[v.name][..., v.free] for v in self.free}
        return self.from_stated({name: np.log(x) if self.priors[name].logged else x for name, x in own.items()})

    def constrain(self, u: Array) -> tuple[Array, Array]:
        """From the sampler's unbounded scale, by PyMC's own transforms. Also the log Jacobian, but for a constant."""
        if self._pairs.size:
            u = self._bent(u)
        return self._bounded(u)

    def _bounded(self, u: Array) -> tuple[Array, Array]:
        lower, upper, has_lower, has_upper = self._transform
        has_both, has_one = has_lower & has_upper, has_lower ^ has_upper
        # Each branch sees zero where it is not used, so that no overflow there reaches the gradient.
        logit, log_distance = u * has_both, u * has_one
        share = ar.sigmoid(logit)
        between_bounds = lower + (upper - lower) * share
        direction = np.where(has_upper, -1.0, 1.0)
        from_one_bound = lower + upper + direction * ar.exp(log_distance)  # the absent bound is zero here
        x = ar.where(has_both, between_bounds, ar.where(has_one, from_one_bound, u))
        jacobian = (ar.log(share * ar.sigmoid(-logit)) + log_distance).sum(axis=-1)
        for variable in filter(self._is_shares, self.free):
            jacobian = jacobian + ar.log(self.stated(x)[variable.name]).sum(axis=-1)
        return x, jacobian

    def log_jacobian(self, x: np.ndarray) -> np.ndarray:
        """That of `constrain`, but for a constant, from the point that it leads to."""
        lower, upper, has_lower, has_upper = self._transform
        distances = np.where(has_lower, x - lower, 1.0) * np.where(has_upper, upper - x, 1.0)
        shares = [self.stated(x)[variable.name] for variable in filter(self._is_shares, self.free)]
        return np.log(np.concatenate([distances, *shares], axis=-1) + 1e-300).sum(axis=-1)

    def unconstrain(self, x: np.ndarray, *, exactly: bool = False) -> np.ndarray:
        """The inverse of `constrain`. A point by a bound is moved a little inside, unless `exactly`."""
        u = self._unbounded(x, 1e-12 if exactly else 1.0)
        if self._pairs.size:
            first, second = u[..., self._pairs], u[..., self._pairs + 1]
            u[..., self._pairs] = np.logaddexp(self._bend * first, self._bend * second) / self._bend
            u[..., self._pairs + 1] = first - second
        return u

    def _bent(self, u: Array) -> Array:
        """From each pair's total and difference to its two members. The Jacobian is one.

        A known sum of two rates is an L-shaped ridge in their logs, which a sampler is slow to turn along.
        """
        total, difference = (ar.take(u, self._pairs + member, -1) for member in (0, 1))
        first = total + ar.log(ar.sigmoid(self._bend * difference) + ar.TINY**10) / self._bend
        order = np.arange(self.size)
        order[np.append(self._pairs, self._pairs + 1)] = self.size + np.arange(2 * self._pairs.size)
        return ar.take(ar.join([u, first, first - difference], -1), order, -1)

    @cached_property
    def _pairs(self) -> np.ndarray:
        """The coordinate of each summed female value; the male's follows it."""
        whole = [v.name for v in self.free if v.name in self.summed and v.free.size == v.values.size]
        return np.array([axis for name in whole for axis in range(self.size)[self.slices[name]][::2]], dtype=int)

    @cached_property
    def _bend(self) -> np.ndarray:
        """How fast the log of each summed value grows with its unbounded coordinate, at the start."""
        logged = self.is_logged[self._pairs]
        low, high = (self._bounded(self._unbounded(self.start) + step)[0][self._pairs] for step in (-0.5, 0.5))
        return np.maximum(np.abs(high - low) / np.where(logged, 1, (high + low) / 2), 0.1)

    def _unbounded(self, x: np.ndarray, of_margin: float = 1.0) -> np.ndarray:
        lower, upper, has_lower, has_upper = self._transform
        margin = of_margin * np.where(has_lower & has_upper, 1e-3 * (upper - lower), 1e-6)
        above = np.log(np.maximum(x - lower, margin))
        below = np.log(np.maximum(upper - x, margin))
        return np.where(has_lower, above - has_upper * below, np.where(has_upper, below, x))

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Points from the prior."""
        stated = {}
        for variable in self.free:
            prior = self.priors[variable.name]
            if isinstance(prior, Dirichlet):
                stated[variable.name] = np.maximum(rng.dirichlet(prior.alpha, count), 1e-300)
            else:
                stated[variable.name] = prior.quantile(rng.uniform(size=(count, variable.free.size)))
        return self.from_stated(stated).reshape(count, self.size)

    @cached_property
    def unbounded_scale(self) -> np.ndarray:
        """About one prior SD of each coordinate, on the sampler's scale."""
        drawn = self.unconstrain(self.draw(np.random.default_rng(0), 200))
        scale = np.diff(np.quantile(drawn, [0.16, 0.84], axis=0), axis=0)[0] / 2 + 1e-9
        return np.where(self._is_cut, 1.5, scale)  # few of the prior's draws need lie past a cut

    @cached_property
    def _transform(self) -> tuple[np.ndarray, ...]:
        plain = ~self.belongs_to(self._is_shares)
        has_lower = np.isfinite(self.lower) & plain
        has_upper = np.isfinite(self.upper) & plain
        return np.where(has_lower, self.lower, 0), np.where(has_upper, self.upper, 0), has_lower, has_upper

    def _coordinate_count(self, variable: Variable) -> int:
        return variable.free.size - 1 if self._is_shares(variable) else variable.free.size

    @staticmethod
    def _is_shares(variable: Variable) -> bool:
        return isinstance(variable.prior, Dirichlet)
