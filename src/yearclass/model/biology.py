"""Growth, weight, maturity, mortality and selectivity by age, for all years at once and so outside the scan."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import SEX, Array
from yearclass.components.curves import Curve, Tabulated
from yearclass.model.values import Values
from yearclass.modelfile.fleet import Fleet
from yearclass.modelfile.schema import Spec


class Gear(NamedTuple):
    """How a fleet sees the fish. Each weight includes selectivity."""

    selectivity: Array
    at_length: Array  # None for selectivity by age
    catch_weight: Array
    index_weight: Array


class Biology:
    def __init__(self, spec: Spec, values: Values) -> None:
        self.spec, self.values, self.axes = spec, values, values.axes
        self._curves: dict[int, Array] = {}

    def mean_length(self, time: float) -> Array:
        """At this fraction of the year."""
        growth, value = self.spec.growth, self.values
        assert growth is not None
        anchor = (value(growth.t0), 0.0) if growth.t0 else (self.axes.age[0], value(growth.l1))  # type: ignore[arg-type]
        return growth.curve(self.axes.along("age") + time, value(growth.linf), value(growth.k), *anchor)

    def length_sd(self, mean: Array) -> Array:
        growth = self.spec.growth
        assert growth is not None and growth.spread is not None
        return self.values(growth.spread) * mean ** self.values(growth.spread_power)

    @cached_property
    def key(self) -> Array:
        """The share of each age in each length class, with length as a sixth axis."""
        classes = self.spec.length_classes
        assert classes is not None
        mean = self.mean_length(classes.timing)
        return classes.key(mean, self.length_sd(mean))

    @cached_property
    def M(self) -> Array:
        value = self.values(self.spec.M)
        return ar.matvec(self.key, value) if self.values.by_length(self.spec.M) else value

    @cached_property
    def weight(self) -> Array:
        """At the start of the year."""
        return self._weight(self.spec.weight, 0.0, None, caught=False)

    @cached_property
    def maturity(self) -> Array:
        return self._by_age(self.spec.maturity)

    @cached_property
    def fecundity(self) -> Array:
        """Spawning biomass for each fish, counting females only."""
        spec = self.spec
        at_length = self._own_axis(spec.maturity) if self.on_length(spec.maturity) else None
        curve = spec.spawning_weight or spec.weight
        output = self._weight(curve, spec.spawning_time, (self.maturity, at_length), caught=False)
        if spec.lag == 0:  # this year's recruits cannot be their own parents
            output = output * (self.axes.along("age") > self.axes.age[0])
        if spec.sexes == 2:
            return ar.join([ar.part(output, SEX, 0), np.zeros((1,) * 5)], SEX)
        return output * self.values(spec.recruitment.female_share) if spec.recruitment.female_share else output

    def gear(self, fleet: Fleet) -> Gear:
        at_length = self._own_axis(fleet.selectivity) if self.on_length(fleet.selectivity) else None
        chosen = (self._by_age(fleet.selectivity), at_length)
        curve = fleet.weight or self.spec.weight
        caught = self._weight(curve, 0.5, chosen, caught=True)
        seen = caught if fleet.timing in (None, 0.5) else self._weight(curve, fleet.timing or 0.0, chosen, caught=True)
        return Gear(*chosen, caught, seen)

    def on_length(self, curve: Curve) -> bool:
        return self.values.by_length(curve.values) if isinstance(curve, Tabulated) else curve.on == "length"

    def _own_axis(self, curve: Curve) -> Array:
        if id(curve) not in self._curves:
            x = self.axes.along("length" if self.on_length(curve) else "age")
            self._curves[id(curve)] = curve.evaluate(x, self.values)
        return self._curves[id(curve)]

    def _by_age(self, curve: Curve) -> Array:
        return ar.matvec(self.key, self._own_axis(curve)) if self.on_length(curve) else self._own_axis(curve)

    def _weight(self, curve: Curve, time: float, share: tuple[Array, Array] | None, *, caught: bool) -> Array:
        """Weight at age times a `share` of the fish, given by age and, where it depends on length, by length."""
        by_age, by_length = share or (1.0, None)
        if not self.on_length(curve):
            return self._own_axis(curve) * by_age
        through = self.spec.weight_through_key
        if not (isinstance(curve, Tabulated) or through == "always" or (caught and through == "catch")):
            return curve.evaluate(self.mean_length(time), self.values) * by_age
        if by_length is None:
            return self._by_age(curve) * by_age
        return ar.matvec(self.key, self._own_axis(curve) * by_length)
