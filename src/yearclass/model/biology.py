"""Growth, weight, maturity, mortality and selectivity by age, for all years at once and so outside the scan.

A time here is the fraction of a season that has `passed`, and gives a value for each season.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import AGE, SEASON, SEX, YEAR, ZERO, Array
from yearclass.components.curves import Curve, Tabulated
from yearclass.dynamics.gear import Effort, Factors, Gear, Selection, Sizes
from yearclass.model.values import Values, ValuesOfYears
from yearclass.modelfile.fleet import Fleet
from yearclass.modelfile.schema import Spec

_MIDWAY = 0.5


class Biology:
    def __init__(self, spec: Spec, values: Values) -> None:
        self.spec, self.values, self.axes = spec, values, values.axes
        self.calendar = self.axes.calendar
        self._spawning = self.calendar.moment(spec.spawning_time)
        self._curves: dict[int, Array] = {}
        self._keys: dict[float, Array] = {}

    def with_values(self, values: Values) -> "Biology":
        """For values that differ from these only in deviations. Keys are costly, so are shared where they can be."""
        other, growth = Biology(self.spec, values), self.spec.growth
        if growth and not any(parameter.deviations for parameter in growth.parameters()):
            other._keys = self._keys
        return other

    def since_birthday(self, passed: float) -> Array:
        """What to add to each whole age. No fish is younger than zero."""
        time = self.calendar.times(passed)
        return np.maximum(time - self.spec.birth_time, -self.axes.along("age")) if self.spec.birth_time else time

    def mean_length(self, passed: float) -> Array:
        assert self.spec.growth is not None
        return self.spec.growth.mean_length(self.axes.along("age"), self.since_birthday(passed), self.values)

    def length_sd(self, passed: float, mean: Array) -> Array:
        assert self.spec.growth is not None
        return self.spec.growth.sd(self.axes.along("age"), self.since_birthday(passed), mean, self.values)

    def key(self, passed: float = _MIDWAY, *, exactly: bool = False) -> Array:
        """The share of each age in each length class, with length as a sixth axis. None without length classes.

        It is the key that serves this time, or one taken `exactly` then.
        """
        classes, growth = self.spec.length_classes, self.spec.growth
        if not (classes and growth and growth.spread):
            return None
        passed = passed if exactly else classes.key_time(passed, self.calendar.seasons)
        if passed not in self._keys:
            mean = self.mean_length(passed)
            self._keys[passed] = classes.key(mean, self.length_sd(passed, mean), growth)
        return self._keys[passed]

    @cached_property
    def M(self) -> Array:
        """As a rate per year."""
        spec, value = self.spec, self.values(self.spec.M)
        if spec.M_curve:
            return spec.M_curve.by_age(value, self.axes.along("age"), self.since_birthday, spec.growth, self.values)
        return ar.matvec(self.key(), value) if self.values.by_length(spec.M) else value

    @cached_property
    def weight(self) -> Array:
        """At the start of the year."""
        return ar.part(self._at_age(self._weight(self.spec.weight, 0.0, caught=False), 0.0), SEASON, 0)

    @cached_property
    def maturity(self) -> Array:
        return self._at_spawning(self._mature)

    @cached_property
    def fecundity(self) -> Array:
        """Spawning output for each fish, counting females only."""
        if not self.spec.first_age_spawns:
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
        curves = (*fleet.gear_curves, *fleet.landings_curves, fleet.weight or spec.weight)
        own = (fleet.effort, fleet.catchability, fleet.biomass_power, fleet.catch and fleet.catch.reported)
        parameters = [one for curve in curves for one in curve.parameters()]
        parameters += [part for one in own if one for part in one.parts]
        years = changes(parameters)
        if not 0 < len(years) < len(self.axes.year) - 1:
            return None
        return np.array([self.axes.year[0], *years]) - self.axes.year[0]

    def _gear(self, fleet: Fleet) -> Gear:
        own_time = _MIDWAY if fleet.timing is None else self.calendar.moment(fleet.timing).passed
        sizes = self._sizes(fleet, own_time)
        uses_key = self.uses_key(fleet)
        key = own_key = self.key(own_time, exactly=fleet.own_key) if uses_key else None
        if uses_key and fleet.is_fishery and not fleet.own_key:
            key = self.key()

        caught_weight = self._weight(fleet.weight or self.spec.weight, _MIDWAY, caught=True)
        selection = self._selection(fleet, sizes, caught_weight, key)
        index_weight = selection.catch_weight
        if own_time != _MIDWAY:
            index_weight = sizes.of("kept").times(sizes.weight).at_age(own_key)
        discard_weight = selection.dead_discard_weight  # the same, where all discards die
        if fleet.discard_mortality:
            discard_weight = sizes.of("discarded").times(caught_weight).at_age(key)
        landed_part = None
        if landings := fleet.landings:
            landed = self._factors(landings.fraction)
            landed_part = self._weighed(sizes.selected.times(landed), landings.weight, caught_weight, key)
            discarded = sizes.selected.times(landed.remainder)
            discard_weight = self._weighed(discarded, landings.discard_weight, caught_weight, key)
        return Gear(
            selection=selection,
            index_weight=index_weight,
            sizes=sizes,
            key=key,
            keys=tuple(map(self.key, self._steps)) if uses_key else (),
            reported=self.values.optional(fleet.catch.reported) if fleet.catch else None,
            effort=self._effort(fleet),
            discard_weight=discard_weight,
            landed_part=landed_part,
        )

    def _weighed(self, fish: Factors, own_weight: Curve | None, usual_weight: Factors, key: Array) -> Array:
        return fish.times(self._weight(own_weight, _MIDWAY, caught=True) if own_weight else usual_weight).at_age(key)

    @property
    def _steps(self) -> list[float]:
        """When each part of a season opens, where a season has keys for its parts."""
        classes = self.spec.length_classes
        return classes.key_times(self.calendar.seasons) if classes and classes.keys_a_year else []

    def _effort(self, fleet: Fleet) -> Effort | None:
        """An effort that is not by season is the year's, spread evenly through it."""
        if not (fleet.effort and fleet.catchability):
            return None
        values, amount = self.values, self.values(fleet.effort)
        if not values.by_season(fleet.effort):
            amount = self.calendar.over_each_season(amount)
        return Effort(amount, values(fleet.catchability), values.optional(fleet.biomass_power))

    def uses_key(self, fleet: Fleet) -> bool:
        weighs_by_key = self._goes_through_key(fleet.weight or self.spec.weight, caught=True)
        curves = (*fleet.gear_curves, *fleet.landings_curves)
        return fleet.measures_lengths or weighs_by_key or any(map(self.on_length, curves))

    def on_length(self, curve: Curve) -> bool:
        curve = curve.original
        return self.values.by_length(curve.values) if isinstance(curve, Tabulated) else curve.on == "length"

    @cached_property
    def _output(self) -> Array:
        spec = self.spec
        output = self._at_spawning(self._mature.times(self._eggs))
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
        weight = self._weight(spec.spawning_weight or spec.weight, self._spawning.passed, caught=False)
        if spec.fecundity is None:
            return weight
        if weight.by_length is not None:
            return Factors(None, spec.fecundity.output(self.axes.along("length"), weight.by_length, self.values))
        length = self.mean_length(self._spawning.passed) if spec.fecundity.of == "length" else None
        return Factors(spec.fecundity.output(length, weight.by_age, self.values))

    def _sizes(self, fleet: Fleet, passed: float) -> Sizes:
        curve = fleet.weight or self.spec.weight
        class_weight = edge_weight = None
        if fleet.weighs_fish and self.on_length(curve):
            class_weight = self._own_axis(curve)
            if not isinstance(curve.original, Tabulated):
                edge_weight = curve.evaluate(np.reshape(self.axes.length_edges, (1, 1, 1, 1, -1)), self.values)
        selected = self._factors(fleet.selectivity)
        if fleet.age_selectivity:
            selected = selected.times(self._factors(fleet.age_selectivity))
        retention = self._factors(fleet.retention) if fleet.retention else None
        return Sizes(
            selected=selected,
            retention=Factors(ZERO) if fleet.bycatch else retention,
            weight=self._weight(curve, passed, caught=True),
            class_weight=class_weight,
            edge_weight=edge_weight,
            weights=self._every_weight(curve),
        )

    def _every_weight(self, curve: Curve) -> tuple[Array, ...]:
        """At the time of each key, where it is that of the mean length."""
        if not self.on_length(curve) or self._goes_through_key(curve, caught=True):
            return ()
        return tuple(self._weight(curve, passed, caught=True).by_age for passed in self._steps)

    def _selection(self, fleet: Fleet, sizes: Sizes, weight: Factors, key: Array) -> Selection:
        selection = Selection(sizes.selected.at_age(key), sizes.of("kept").times(weight).at_age(key))
        if fleet.throws_back:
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

    def _at_age(self, factors: Factors, passed: float) -> Array:
        return factors.at_age(None if factors.by_length is None else self.key(passed))

    def _at_spawning(self, factors: Factors) -> Array:
        return ar.part(self._at_age(factors, self._spawning.passed), SEASON, self._spawning.season)

    def _goes_through_key(self, weight: Curve, *, caught: bool) -> bool:
        setting = self.spec.weight_through_key
        is_asked_for = setting == "always" or (caught and setting == "catch")
        return self.on_length(weight) and (isinstance(weight.original, Tabulated) or is_asked_for)

    def _weight(self, curve: Curve, passed: float, *, caught: bool) -> Factors:
        if self.on_length(curve) and not self._goes_through_key(curve, caught=caught):
            return Factors(curve.evaluate(self.mean_length(passed), self.values))
        return self._factors(curve)


class MeanBiology(Biology):
    """Each year's gears, on fish whose lengths and weights are a mean over some years."""

    def __init__(self, yearly: Biology, mean: Callable[[Array, int], Array]) -> None:
        """`mean` takes an array and its year axis."""
        super().__init__(yearly.spec, yearly.values)
        self._yearly, self._mean = yearly, mean

    def key(self, passed: float = _MIDWAY, *, exactly: bool = False) -> Array:
        key = self._yearly.key(passed, exactly=exactly)
        return None if key is None else self._mean(key, YEAR - 1)

    def gear(self, fleet: Fleet) -> Gear:
        return self._gear(fleet)

    def _weight(self, curve: Curve, passed: float, *, caught: bool) -> Factors:
        return ar.each(lambda weight: self._mean(weight, YEAR), super()._weight(curve, passed, caught=caught))
