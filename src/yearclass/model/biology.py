"""Growth, weight, maturity, mortality and selectivity by age, for all years at once and so outside the scan."""

from functools import cached_property
from typing import NamedTuple

from yearclass import arrays as ar
from yearclass.arrays import SEX, ZERO, Array
from yearclass.components.curves import Curve, Tabulated
from yearclass.components.parameters import Deviations
from yearclass.dynamics.gear import Effort, Gear, Selection
from yearclass.model.values import Values
from yearclass.modelfile.fleet import Fleet
from yearclass.modelfile.schema import Spec
from yearclass.observations import KINDS


class Share(NamedTuple):
    """Of the fish, such as those that are mature or selected."""

    by_age: Array
    by_length: Array = None  # where it depends on length
    key_timing: float | None = None  # of the key that these fish are measured by, if not the model's own


class Biology:
    def __init__(self, spec: Spec, values: Values) -> None:
        self.spec, self.values, self.axes = spec, values, values.axes
        self._curves: dict[int, Array] = {}
        self._keys: dict[float, Array] = {}

    def with_values(self, values: Values) -> "Biology":
        """For values that differ from these only in deviations. Keys are costly, so are shared where they can be."""
        other, growth = Biology(self.spec, values), self.spec.growth
        if growth and not any(isinstance(section, Deviations) for _, section, _ in growth.sections()):
            other._keys = self._keys
        return other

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

    def key(self, timing: float | None = None) -> Array:
        """The share of each age in each length class, with length as a sixth axis. By default, the model's own."""
        classes = self.spec.length_classes
        assert classes is not None
        timing = classes.timing if timing is None else timing
        if timing not in self._keys:
            mean = self.mean_length(timing)
            self._keys[timing] = classes.key(mean, self.length_sd(mean))
        return self._keys[timing]

    @cached_property
    def M(self) -> Array:
        value = self.values(self.spec.M)
        return ar.matvec(self.key(), value) if self.values.by_length(self.spec.M) else value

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
        key_timing = fleet.timing if fleet.own_key else None
        selected = self._share(fleet.selectivity, key_timing)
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
            key=self.key(key_timing) if _has_lengths(fleet) else None,
            reported=values.optional(fleet.catch.reported) if fleet.catch else None,
            effort=effort,
        )

    def uses_key(self, fleet: Fleet) -> bool:
        weighs_by_key = self._goes_through_key(fleet.weight or self.spec.weight, caught=True)
        return _has_lengths(fleet) or self.on_length(fleet.selectivity) or weighs_by_key

    def on_length(self, curve: Curve) -> bool:
        return self.values.by_length(curve.values) if isinstance(curve, Tabulated) else curve.on == "length"

    def _own_axis(self, curve: Curve) -> Array:
        if id(curve) not in self._curves:
            x = self.axes.along("length" if self.on_length(curve) else "age")
            self._curves[id(curve)] = curve.evaluate(x, self.values)
        return self._curves[id(curve)]

    def _by_age(self, curve: Curve, key_timing: float | None = None) -> Array:
        values = self._own_axis(curve)
        return ar.matvec(self.key(key_timing), values) if self.on_length(curve) else values

    def _share(self, curve: Curve, key_timing: float | None = None) -> Share:
        by_length = self._own_axis(curve) if self.on_length(curve) else None
        return Share(self._by_age(curve, key_timing), by_length, key_timing)

    def _goes_through_key(self, weight: Curve, *, caught: bool) -> bool:
        setting = self.spec.weight_through_key
        is_asked_for = setting == "always" or (caught and setting == "catch")
        return self.on_length(weight) and (isinstance(weight, Tabulated) or is_asked_for)

    def _weight(self, curve: Curve, time: float, share: Share, *, caught: bool) -> Array:
        """Weight at age at this time of year, times a share of the fish."""
        if not self.on_length(curve):
            return self._own_axis(curve) * share.by_age
        if not self._goes_through_key(curve, caught=caught):
            return curve.evaluate(self.mean_length(time), self.values) * share.by_age
        if share.by_length is None:
            return self._by_age(curve, share.key_timing) * share.by_age
        return ar.matvec(self.key(share.key_timing), self._own_axis(curve) * share.by_length)


def _has_lengths(fleet: Fleet) -> bool:
    return any(KINDS[kind].by_length for kind in fleet.observations)
