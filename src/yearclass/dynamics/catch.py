"""The two catch equations. `rate` is F times selectivity, summed over fleets."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import AGE, FLEET, SEX, TINY, Array

_NEWTON_STEPS = 5  # from Pope's approximation, enough for ten digits up to the default threshold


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

    def hazard(self, M: Array, rate: Array, time: float = 1.0) -> Array:
        """Minus the log of `survival`."""
        raise NotImplementedError

    def survival(self, M: Array, rate: Array, time: float = 1.0) -> Array:
        """The share of fish alive at `time`, a fraction of the year."""
        return ar.exp(-self.hazard(M, rate, time))

    def exposure(self, M: Array, rate: Array) -> Array:
        """Catch is F x selectivity x numbers x this."""
        raise NotImplementedError

    def solve(self, numbers: Array, M: Array, selectivity: Array, weight: Array, catch: Array, given: Array) -> Array:
        """Each fleet's F: `given` plus whatever takes `catch`. Either may be None. `weight` includes selectivity."""
        raise NotImplementedError

    def capped(self, F: Array, selectivity: Array) -> Array:
        peak = ar.maximum(ar.largest(fishing_rate(F, selectivity), SEX, AGE), self.threshold)
        return F * (soft_cap(peak, self.threshold, self.maximum) / peak)


@dataclass(frozen=True)
class Pope(CatchEquation):
    """All fishing is one pulse at mid-year, and F is the fraction of fully selected fish that it takes."""

    threshold: float = 0.9
    maximum: float = 0.99
    unit = "harvest fraction"

    def hazard(self, M: Array, rate: Array, time: float = 1.0) -> Array:
        return time * M - ar.log1p(-_pulse_taken(time) * rate)

    def survival(self, M: Array, rate: Array, time: float = 1.0) -> Array:
        return ar.exp(-time * M) * (1 - _pulse_taken(time) * rate)  # saves a logarithm in the scan

    def exposure(self, M: Array, rate: Array) -> Array:
        return ar.exp(-M / 2)

    def solve(self, numbers: Array, M: Array, selectivity: Array, weight: Array, catch: Array, given: Array) -> Array:
        if catch is None:
            return self.capped(given, selectivity)
        F = catch / (ar.total(numbers * (weight * self.exposure(M, None)), SEX, AGE) + TINY)
        return self.capped(F if given is None else F + given, selectivity)


@dataclass(frozen=True)
class Baranov(CatchEquation):
    """Fishing goes on all year, and F is an instantaneous rate."""

    threshold: float = 3.0
    maximum: float = 4.0
    unit = "rate per year"

    def hazard(self, M: Array, rate: Array, time: float = 1.0) -> Array:
        return time * (M + rate)

    def exposure(self, M: Array, rate: Array) -> Array:
        return -ar.expm1(-(M + rate)) / (M + rate)

    def solve(self, numbers: Array, M: Array, selectivity: Array, weight: Array, catch: Array, given: Array) -> Array:
        if catch is None:
            return given
        mortality = M if given is None else M + fishing_rate(given, selectivity)
        inputs = (numbers * weight, mortality, selectivity, catch)
        shape = np.broadcast_shapes(*((*ar.shape(x)[:-2], 1, 1) for x in inputs))
        pulse = catch / (ar.total(inputs[0] * ar.exp(-mortality / 2), SEX, AGE) + TINY)
        share = ar.minimum(ar.largest(fishing_rate(pulse, selectivity), SEX, AGE), 1.0)
        guess = self.capped(pulse / (1 - share / 2), selectivity)
        F = ar.iterate(self._newton_step, ar.broadcast(guess, shape), inputs, _NEWTON_STEPS)
        return F if given is None else F + given

    def _newton_step(self, F: Array, inputs: tuple[Array, ...]) -> Array:
        biomass, mortality, selectivity, catch = inputs
        rate = fishing_rate(F, selectivity)
        exposure = self.exposure(mortality, rate)
        Z = mortality + rate
        available = ar.total(biomass * exposure, SEX, AGE) + TINY
        crowding = biomass * ((1 - exposure * Z - exposure) / Z)  # d(biomass x exposure) / dZ
        count = ar.shape(available)[FLEET]
        columns = []
        for fleet, own in enumerate(np.eye(count).reshape(count, 1, count, 1, 1, 1)):
            columns.append(own + F * ar.total(crowding * ar.part(selectivity, FLEET, fleet), SEX, AGE) / available)
        step = _solve_linear(columns, catch / available - F)
        return self.capped(ar.maximum(F + step, F / 10), selectivity)


def _pulse_taken(time: float) -> float:
    """At mid-year itself, half of the pulse has been taken."""
    return 0.0 if time < 0.5 else 0.5 if time == 0.5 else 1.0


def _solve_linear(columns: list[Array], target: Array) -> Array:
    """Gauss-Jordan along the fleet axis. The Jacobian of catches is an M-matrix, which needs no pivoting."""
    if len(columns) == 1:
        return target / columns[0]
    system = ar.join([*columns, target], AGE)
    for fleet, own in enumerate(np.eye(len(columns)).reshape(-1, 1, len(columns), 1, 1, 1)):
        row = ar.part(system, FLEET, fleet)
        system = system - (ar.part(system, AGE, fleet) - own) * (row / ar.part(row, AGE, fleet))
    return ar.part(system, AGE, len(columns))


EQUATIONS: dict[str, type[Pope] | type[Baranov]] = {"pope": Pope, "baranov": Baranov}
