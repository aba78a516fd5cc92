"""The two catch equations, over one season.

M and F are totals over that season. `selectivity` counts the fish that die, and `rate` is F times that, summed over
fleets.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import AGE, FLEET, ONE, SEX, TINY, Array
from yearclass.graphs import iterate_until

_SETTLED = 1e-5  # a Newton step under this share of F leaves an error of about its square
_NEAR_LIMIT = 0.95  # as a share of it
_JOIN_WIDTH = 1 / 30  # as a rate per year


class FleetLimit(NamedTuple):
    """The most that one fleet's F may be solved for. A smooth step puts an F that is near it, or past it, onto it."""

    highest: Array
    width: Array  # of that step
    added_stock: Array  # to the mean that is open to the fleet, so that F falls short where that is next to none

    @classmethod
    def of(cls, rate: float, added_stock: float, season_length: float) -> "FleetLimit":
        width = min(_JOIN_WIDTH, rate / 40)  # under a low limit, the step must still begin far above zero
        return cls(rate * season_length * ONE, width * season_length * ONE, added_stock / season_length * ONE)

    def applied(self, F: Array) -> Array:
        return ar.rarely(self.highest / 2 < F, lambda: self._stepped(F), F)

    def _stepped(self, F: Array) -> Array:
        F = ar.minimum(F, 2 * self.highest)  # that of a collapsed stock is so large that rounding would lose the step
        share_moved = ar.sigmoid((F - _NEAR_LIMIT * self.highest) / self.width)
        return F + (self.highest - F) * share_moved


def soft_cap(x: Array, threshold: Array, maximum: Array) -> Array:
    """`x` itself up to `threshold`, then bending smoothly towards `maximum`."""
    room = maximum - threshold + TINY
    return ar.minimum(x, threshold) + room * ar.tanh(ar.maximum(x - threshold, 0.0) / room)


def fishing_rate(F: Array, selectivity: Array) -> Array:
    return ar.total(F * selectivity, FLEET)


@dataclass(frozen=True)
class CatchEquation:
    """Fishing on the most selected fish of an area is left alone up to `threshold`, and never passes `maximum`."""

    threshold: float
    maximum: float
    unit: ClassVar[str]
    caps_given_f: ClassVar[bool]  # whether `solve` caps an F that is given, as well as one that it solves for

    def survival(self, M: Array, rate: Array, time: Array = 1.0) -> Array:
        """The share of fish alive at `time`, a fraction of the season."""
        raise NotImplementedError

    def total_mortality(self, M: Array, rate: Array) -> Array:
        """Z: minus the log of the whole season's `survival`."""
        raise NotImplementedError

    def exposure(self, M: Array, rate: Array) -> Array:
        """Catch is F x selectivity x numbers x this."""
        raise NotImplementedError

    def solve(
        self,
        numbers: Array,
        M: Array,
        selectivity: Array,
        landed: Array,
        catch: Array,
        given: Array,
        limit: FleetLimit | None = None,
    ) -> Array:
        """Each fleet's F: `given` plus whatever takes `catch`. Either may be None.

        `landed` is what one fish adds to the catch for each unit of F, so it includes selectivity.
        """
        raise NotImplementedError

    def capped(self, F: Array, selectivity: Array) -> Array:
        rate = fishing_rate(F, selectivity)

        def scaled_down() -> Array:
            peak = ar.maximum(ar.largest(rate, SEX, AGE), self.threshold)
            return F * (soft_cap(peak, self.threshold, self.maximum) / peak)

        return ar.rarely(ar.anywhere(rate > self.threshold, SEX, AGE), scaled_down, F)


@dataclass(frozen=True)
class Pope(CatchEquation):
    """All fishing is one pulse in the middle, and F is the fraction of fully selected fish that it takes."""

    threshold: float = 0.9
    maximum: float = 0.99
    is_seen_evenly: bool = False  # whether samples and spawning meet its deaths as if spread over the season
    unit = "harvest fraction"
    caps_given_f = True

    def survival(self, M: Array, rate: Array, time: Array = 1.0) -> Array:
        if self.is_seen_evenly:
            return ar.exp(-time * self.total_mortality(M, rate))
        return ar.exp(-time * M) * (1 - _share_of_pulse_taken(time) * rate)

    def total_mortality(self, M: Array, rate: Array) -> Array:
        return M - ar.log1p(-rate)

    def exposure(self, M: Array, rate: Array) -> Array:
        return ar.exp(-M / 2)

    def solve(
        self,
        numbers: Array,
        M: Array,
        selectivity: Array,
        landed: Array,
        catch: Array,
        given: Array,
        limit: FleetLimit | None = None,
    ) -> Array:
        if catch is None:
            return self.capped(given, selectivity)
        exploitable = ar.total(numbers * (landed * self.exposure(M, None)), SEX, AGE)
        F = catch / (exploitable + TINY)
        return self.capped(F if given is None else F + given, selectivity)


@dataclass(frozen=True)
class Baranov(CatchEquation):
    """Fishing goes on throughout, and F is an instantaneous rate."""

    threshold: float = 3.0
    maximum: float = 4.0
    newton_steps: int = 5  # at most. From Pope's approximation, enough for ten digits up to the default threshold
    unit = "rate per year"
    caps_given_f = False

    def survival(self, M: Array, rate: Array, time: Array = 1.0) -> Array:
        return ar.exp(-time * (M + rate))

    def total_mortality(self, M: Array, rate: Array) -> Array:
        return M + rate

    def exposure(self, M: Array, rate: Array) -> Array:
        return -ar.expm1(-(M + rate)) / (M + rate)

    def solve(
        self,
        numbers: Array,
        M: Array,
        selectivity: Array,
        landed: Array,
        catch: Array,
        given: Array,
        limit: FleetLimit | None = None,
    ) -> Array:
        if catch is None:
            return given
        exploitable = numbers * landed
        other_mortality = M if given is None else M + fishing_rate(given, selectivity)
        # One fleet's most selected fish are the same at any F, and need be found only once.
        is_one_fleet = ar.shape(selectivity)[FLEET] == 1
        under_cap = ar.largest(selectivity, SEX, AGE) if is_one_fleet else selectivity
        inputs = (exploitable, other_mortality, selectivity, under_cap, catch)
        shape_of_f = np.broadcast_shapes(*((*ar.shape(x)[:-2], 1, 1) for x in inputs))
        guess = ar.broadcast(self._from_pope(exploitable, other_mortality, under_cap, catch), shape_of_f)
        F = iterate_until(self._newton_step, guess, (*inputs, limit), self.newton_steps)
        return F if given is None else F + given

    def _from_pope(self, exploitable: Array, other_mortality: Array, selectivity: Array, catch: Array) -> Array:
        """The harvest fraction of a pulse, turned roughly into a rate."""
        fraction = catch / (ar.total(exploitable * ar.exp(-other_mortality / 2), SEX, AGE) + TINY)
        peak = ar.minimum(ar.largest(fishing_rate(fraction, selectivity), SEX, AGE), 1.0)
        return self.capped(fraction / (1 - peak / 2), selectivity)

    def _newton_step(self, F: Array, inputs: tuple[Array, ...]) -> tuple[Array, Array]:
        """The next F, and whether it is close enough."""
        exploitable, other_mortality, selectivity, under_cap, catch, limit = inputs
        rate = fishing_rate(F, selectivity)
        Z = other_mortality + rate
        exposure = self.exposure(other_mortality, rate)
        available = ar.total(exploitable * exposure, SEX, AGE) + TINY
        if limit is not None:
            available = available + limit.added_stock
        slope_in_z = exploitable * ((1 - exposure * Z - exposure) / Z)  # of exploitable x exposure
        jacobian = _identity(ar.shape(available)[FLEET]) + F * _by_other_fleet(slope_in_z, selectivity) / available
        step = solve_linear(jacobian, catch / available - F)
        wanted = ar.maximum(F + step, F / 10) * (catch > 0)  # rounding must not set an idle fleet fishing
        allowed = self.capped(wanted if limit is None else limit.applied(wanted), under_cap)
        return allowed, (wanted - F) ** 2 <= (_SETTLED * F) ** 2


def _share_of_pulse_taken(time: Array) -> Array:
    """None before the middle, half in it, and all after."""
    return (1 + np.sign(time - 0.5)) / 2


def _identity(count: int) -> np.ndarray:
    """As a matrix is laid out here: its rows along the fleet axis, and its columns along the last."""
    return np.eye(count).reshape(1, count, 1, 1, count)


def _by_other_fleet(by_age: Array, selectivity: Array) -> Array:
    """Each fleet's `by_age` times each fleet's selectivity, summed over sexes and ages, as a matrix."""
    if ar.shape(selectivity)[FLEET] == 1:
        return ar.total(by_age * selectivity, SEX, AGE)
    by_sex = ar.matvec(ar.swapped(selectivity[..., None, :], FLEET - 1, SEX), by_age)
    return ar.total(by_sex, SEX)


def solve_linear(matrix: Array, target: Array) -> Array:
    """For an M-matrix, as the Jacobian of catches is. A graph has Gauss-Jordan, which then needs no pivoting."""
    count = ar.shape(matrix)[AGE]
    if count == 1:
        return target / matrix
    system = ar.join([matrix, target], AGE)
    if not ar.is_symbolic(system):
        rows = np.swapaxes(system, FLEET, SEX)
        with suppress(np.linalg.LinAlgError):  # one singular draw must not stop the others
            return np.swapaxes(np.linalg.solve(rows[..., :-1], rows[..., -1:]), FLEET, SEX)
    for position in range(count):
        row = ar.part(system, FLEET, position)
        is_that_row = ar.part(_identity(count), AGE, position)
        system = system - (ar.part(system, AGE, position) - is_that_row) * (row / ar.part(row, AGE, position))
    return ar.part(system, AGE, count)


EQUATIONS: dict[str, type[Pope] | type[Baranov]] = {"pope": Pope, "baranov": Baranov}
