"""Growth, weight, maturity, mortality and selectivity by age, for all years at once and so outside the scan."""

from functools import cached_property
from typing import NamedTuple

from yearclass import arrays as ar
from yearclass.arrays import SEX, ZERO, Array
from yearclass.components.curves import Curve, Tabulated
from yearclass.dynamics.gear import Effort, Gear, Selection
from yearclass.model.values import Values
from yearclass.modelfile.fleet import Fleet
from yearclass.modelfile.schema import Spec
from yearclass.observations import KINDS


class Share(NamedTuple):
    """Of the fish, such as those that are mature or selected."""

    by_age: Array
    by_length: Array = None  # where it depends on length


class Biology:
    def __init__(self, spec: Spec, values: Values) -> None:
        self.spec, self.values, self.axes = spec, values, values.axes
        self._curves: dict[int, Array] = {}

    def mean_length(self, time: float) -> Array:
        """At this fraction of the year."""
        growth, value = self.spec.growth, self.values
        assert growth is not None
        age = self.axes.along("age") + time
        linf = value(growth.linf)
        k = value(growth.k)
        if growth.t0:
            return growth.curve(age, linf, k, value(growth.t0))
        return growth.curve(age, linf, k, self.axes.age[0], value.optional(growth.l1))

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
        return self._weight(self.spec.weight, 0.0, Share(1.0), caught=False)

    @cached_property
    def maturity(self) -> Array:
        return self._by_age(self.spec.maturity)

    @cached_property
    def fecundity(self) -> Array:
        """Spawning biomass for each fish, counting females only."""
        spec = self.spec
        curve = spec.spawning_weight or spec.weight
        output = self._weight(curve, spec.spawning_time, self._share(spec.maturity), caught=False)
        if spec.lag == 0:  # this year's recruits cannot be their own parents
            output = output * (self.axes.along("age") > self.axes.age[0])
        if spec.sexes == 2:
            return ar.join([ar.part(output, SEX, 0), ZERO], SEX)
        return output * self.values(spec.recruitment.female_share) if spec.recruitment.female_share else output

    def gear(self, fleet: Fleet) -> Gear:
        values, weight_curve = self.values, fleet.weight or self.spec.weight
        selected = self._share(fleet.selectivity)
        catch_weight = index_weight = self._weight(weight_curve, 0.5, selected, caught=True)
        if fleet.timing is not None and fleet.timing != 0.5:
            index_weight = self._weight(weight_curve, fleet.timing, selected, caught=True)
        effort = None
        if fleet.effort and fleet.catchability:
            effort = Effort(values(fleet.effort), values(fleet.catchability), values.optional(fleet.biomass_power))
        return Gear(
            selection=Selection(selected.by_age, catch_weight),
            index_weight=index_weight,
            at_length=selected.by_length,
            key=self.key if any(KINDS[kind].by_length for kind in fleet.observations) else None,
            reported=values.optional(fleet.catch.reported) if fleet.catch else None,
            effort=effort,
        )

    def on_length(self, curve: Curve) -> bool:
        return self.values.by_length(curve.values) if isinstance(curve, Tabulated) else curve.on == "length"

    def _own_axis(self, curve: Curve) -> Array:
        if id(curve) not in self._curves:
            x = self.axes.along("length" if self.on_length(curve) else "age")
            self._curves[id(curve)] = curve.evaluate(x, self.values)
        return self._curves[id(curve)]

    def _by_age(self, curve: Curve) -> Array:
        return ar.matvec(self.key, self._own_axis(curve)) if self.on_length(curve) else self._own_axis(curve)

    def _share(self, curve: Curve) -> Share:
        return Share(self._by_age(curve), self._own_axis(curve) if self.on_length(curve) else None)

    def _weight(self, curve: Curve, time: float, share: Share, *, caught: bool) -> Array:
        """Weight at age at this time of year, times a share of the fish."""
        if not self.on_length(curve):
            return self._own_axis(curve) * share.by_age
        setting = self.spec.weight_through_key
        through_key = isinstance(curve, Tabulated) or setting == "always" or (caught and setting == "catch")
        if not through_key:
            return curve.evaluate(self.mean_length(time), self.values) * share.by_age
        if share.by_length is None:
            return self._by_age(curve) * share.by_age
        return ar.matvec(self.key, self._own_axis(curve) * share.by_length)
