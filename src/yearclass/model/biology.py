"""Growth, weight, maturity, mortality and selectivity by age, for all years at once and so outside the scan."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import AGE, SEX, YEAR, ZERO, Array
from yearclass.components.curves import Curve, Tabulated
from yearclass.dynamics.gear import Effort, Factors, Gear, Selection, Sizes
from yearclass.model.values import Values, ValuesOfYears
from yearclass.modelfile.fleet import Fleet
from yearclass.modelfile.schema import Spec

_MID_YEAR = 0.5


class Biology:
    def __init__(self, spec: Spec, values: Values) -> None:
        self.spec, self.values, self.axes = spec, values, values.axes
        self._curves: dict[int, Array] = {}
        self._keys: dict[float, Array] = {}

    def with_values(self, values: Values) -> "Biology":
        """For values that differ from these only in deviations. Keys are costly, so are shared where they can be."""
        other, growth = Biology(self.spec, values), self.spec.growth
        if growth and not any(parameter.deviations for parameter in growth.parameters()):
            other._keys = self._keys
        return other

    def mean_length(self, time: float) -> Array:
        """At this fraction of the year."""
        assert self.spec.growth is not None
        return self.spec.growth.mean_length(self.axes.along("age"), time, self.values)

    def length_sd(self, time: float, mean: Array) -> Array:
        assert self.spec.growth is not None
        return self.spec.growth.sd(self.axes.along("age"), time, mean, self.values)

    def key(self, time: float = _MID_YEAR, *, exactly: bool = False) -> Array:
        """The share of each age in each length class, with length as a sixth axis. None without length classes.

        It is the key that serves this fraction of the year, or one taken `exactly` then.
        """
        classes, growth = self.spec.length_classes, self.spec.growth
        if not (classes and growth and growth.spread):
            return None
        time = time if exactly else classes.key_time(time)
        if time not in self._keys:
            mean = self.mean_length(time)
            self._keys[time] = classes.key(mean, self.length_sd(time, mean), growth)
        return self._keys[time]

    @cached_property
    def M(self) -> Array:
        spec, value = self.spec, self.values(self.spec.M)
        if spec.M_curve:
            return spec.M_curve.by_age(value, self.axes.along("age"), spec.growth, self.values)
        return ar.matvec(self.key(), value) if self.values.by_length(spec.M) else value

    @cached_property
    def weight(self) -> Array:
        """At the start of the year."""
        return self._at_age(self._weight(self.spec.weight, 0.0, caught=False), 0.0)

    @cached_property
    def maturity(self) -> Array:
        return self._at_age(self._mature, self.spec.spawning_time)

    @cached_property
    def fecundity(self) -> Array:
        """Spawning output for each fish, counting females only."""
        if self.spec.lag == 0:  # this year's recruits cannot be their own parents
            return self._output * (self.axes.along("age") > self.axes.age[0])
        return self._output

    @property
    def recruit_fecundity(self) -> Array:
        return ar.part(self._output, AGE, 0)

    def gear(self, fleet: Fleet) -> Gear:
        """What goes through a key is costly, so it is worked out once for each run of years that are alike."""
        firsts = self._firsts_of_like_years(fleet) if self.uses_key(fleet) else None
        if firsts is None:
            return self._gear(fleet)
        in_those = Biology(self.spec, ValuesOfYears(self.values, firsts))
        in_those._keys = self._keys
        run_of_year = np.searchsorted(firsts, np.arange(len(self.axes.year)), side="right") - 1
        return in_those._gear(fleet).over_years(lambda x, axis: ar.pick(x, run_of_year, axis))

    def _firsts_of_like_years(self, fleet: Fleet) -> np.ndarray | None:
        """The positions of the years in which a fleet's gear may change. None if all do, or none, or growth does."""
        spec, changes = self.spec, self.values.years_of_change
        if spec.growth is None or changes(spec.growth.parameters()):
            return None
        curves = (*fleet.gear_curves, fleet.weight or spec.weight)
        own = (fleet.effort, fleet.catchability, fleet.biomass_power, fleet.catch and fleet.catch.reported)
        parameters = [one for curve in curves for one in curve.parameters()]
        parameters += [part for one in own if one for part in one.parts]
        years = changes(parameters)
        if not 0 < len(years) < len(self.axes.year) - 1:
            return None
        return np.array([self.axes.year[0], *years]) - self.axes.year[0]

    def _gear(self, fleet: Fleet) -> Gear:
        values, classes = self.values, self.spec.length_classes
        own_time = _MID_YEAR if fleet.timing is None else fleet.timing
        sizes = self._sizes(fleet, own_time)
        uses_key = self.uses_key(fleet)
        key = own_key = self.key(own_time, exactly=fleet.own_key) if uses_key else None
        if uses_key and fleet.catch and not fleet.own_key:
            key = self.key()

        caught_weight = self._weight(fleet.weight or self.spec.weight, _MID_YEAR, caught=True)
        selection = self._selection(fleet, sizes, caught_weight, key)
        index_weight = selection.catch_weight
        if own_time != _MID_YEAR:
            index_weight = sizes.of("kept").times(sizes.weight).at_age(own_key)
        effort = None
        if fleet.effort and fleet.catchability:
            effort = Effort(values(fleet.effort), values(fleet.catchability), values.optional(fleet.biomass_power))
        discard_weight = selection.dead_discard_weight  # the same, where all discards die
        if fleet.discard_mortality:
            discard_weight = sizes.of("discarded").times(caught_weight).at_age(key)
        return Gear(
            selection=selection,
            index_weight=index_weight,
            sizes=sizes,
            key=key,
            keys=tuple(map(self.key, classes.key_times)) if uses_key and classes and classes.keys_a_year else (),
            reported=values.optional(fleet.catch.reported) if fleet.catch else None,
            effort=effort,
            discard_weight=discard_weight,
        )

    def uses_key(self, fleet: Fleet) -> bool:
        weighs_by_key = self._goes_through_key(fleet.weight or self.spec.weight, caught=True)
        return fleet.measures_lengths or weighs_by_key or any(map(self.on_length, fleet.gear_curves))

    def on_length(self, curve: Curve) -> bool:
        curve = curve.original
        return self.values.by_length(curve.values) if isinstance(curve, Tabulated) else curve.on == "length"

    @cached_property
    def _output(self) -> Array:
        spec = self.spec
        output = self._at_age(self._mature.times(self._eggs), spec.spawning_time)
        if spec.sexes == 2:
            return ar.join([ar.part(output, SEX, 0), ZERO], SEX)
        return output * self.values(spec.recruitment.female_share) if spec.recruitment.female_share else output

    @cached_property
    def _mature(self) -> Factors:
        mature, youngest = self._factors(self.spec.maturity), self.spec.first_mature_age
        return mature if youngest is None else mature.times(Factors(1.0 * (self.axes.along("age") >= youngest)))

    @property
    def _eggs(self) -> Factors:
        spec = self.spec
        weight = self._weight(spec.spawning_weight or spec.weight, spec.spawning_time, caught=False)
        if spec.fecundity is None:
            return weight
        if weight.by_length is not None:
            return Factors(None, spec.fecundity.output(self.axes.along("length"), weight.by_length, self.values))
        length = self.mean_length(spec.spawning_time) if spec.fecundity.of == "length" else None
        return Factors(spec.fecundity.output(length, weight.by_age, self.values))

    def _sizes(self, fleet: Fleet, time: float) -> Sizes:
        curve = fleet.weight or self.spec.weight
        class_weight = edge_weight = None
        if fleet.weighs_fish and self.on_length(curve):
            class_weight = self._own_axis(curve)
            if not isinstance(curve.original, Tabulated):
                edge_weight = curve.evaluate(np.reshape(self.axes.length_edges, (1, 1, 1, 1, -1)), self.values)
        selected = self._factors(fleet.selectivity)
        if fleet.age_selectivity:
            selected = selected.times(self._factors(fleet.age_selectivity))
        return Sizes(
            selected=selected,
            retention=self._factors(fleet.retention) if fleet.retention else None,
            weight=self._weight(curve, time, caught=True),
            class_weight=class_weight,
            edge_weight=edge_weight,
        )

    def _selection(self, fleet: Fleet, sizes: Sizes, weight: Factors, key: Array) -> Selection:
        selection = Selection(sizes.selected.at_age(key), sizes.of("kept").times(weight).at_age(key))
        if fleet.retention:
            discarded = dying = sizes.of("discarded")
            if fleet.discard_mortality:
                mortality = self._factors(fleet.discard_mortality)
                dying = discarded.times(mortality)
                selection = selection._replace(released_alive=discarded.times(mortality.remainder).at_age(key))
            selection = selection._replace(
                discarded=discarded.at_age(key), dead_discard_weight=dying.times(weight).at_age(key)
            )
        if fleet.catch and fleet.catch.unit == "numbers":
            selection = selection._replace(catch_unit=sizes.of("kept").at_age(key))
        return selection

    def _own_axis(self, curve: Curve) -> Array:
        if id(curve) not in self._curves:
            x = self.axes.along("length" if self.on_length(curve) else "age")
            self._curves[id(curve)] = curve.evaluate(x, self.values)
        return self._curves[id(curve)]

    def _factors(self, curve: Curve) -> Factors:
        values = self._own_axis(curve)
        return Factors(None, values) if self.on_length(curve) else Factors(values)

    def _at_age(self, factors: Factors, time: float) -> Array:
        return factors.at_age(None if factors.by_length is None else self.key(time))

    def _goes_through_key(self, weight: Curve, *, caught: bool) -> bool:
        setting = self.spec.weight_through_key
        is_asked_for = setting == "always" or (caught and setting == "catch")
        return self.on_length(weight) and (isinstance(weight.original, Tabulated) or is_asked_for)

    def _weight(self, curve: Curve, time: float, *, caught: bool) -> Factors:
        """At this fraction of the year."""
        if self.on_length(curve) and not self._goes_through_key(curve, caught=caught):
            return Factors(curve.evaluate(self.mean_length(time), self.values))
        return self._factors(curve)


class MeanBiology(Biology):
    """Each year's gears, on fish whose lengths and weights are a mean over some years."""

    def __init__(self, yearly: Biology, mean: Callable[[Array, int], Array]) -> None:
        """`mean` takes an array and its year axis."""
        super().__init__(yearly.spec, yearly.values)
        self._yearly, self._mean = yearly, mean

    def key(self, time: float = _MID_YEAR, *, exactly: bool = False) -> Array:
        key = self._yearly.key(time, exactly=exactly)
        return None if key is None else self._mean(key, YEAR - 1)

    def gear(self, fleet: Fleet) -> Gear:
        return self._gear(fleet)

    def _weight(self, curve: Curve, time: float, *, caught: bool) -> Factors:
        return ar.each(lambda weight: self._mean(weight, YEAR), super()._weight(curve, time, caught=caught))
