"""The fish that a source's samples are drawn from, on each of its occasions."""

from functools import cached_property

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import YEAR, Array
from yearclass.dynamics.gear import Factors, Part, Sizes
from yearclass.dynamics.stock import Stock
from yearclass.observations.coverage import Coverage


class Fish:
    """Those `of_catch` count by a fishery's F in each year, season, area and sex. Others count by their numbers."""

    def __init__(self, stock: Stock, fleet: str, coverage: Coverage, part: Part, *, of_catch: bool) -> None:
        self.gear, self.part, self.coverage = stock.gears[fleet], part, coverage
        if coverage.timing is None:
            self.numbers = coverage.sampled(stock.sampled(fleet) if of_catch else stock.vulnerable(fleet))
        else:
            self.numbers = stock.numbers_at_each(*coverage.occasions)
            if of_catch and stock.placements[fleet].fishery is not None:
                self.numbers = self.numbers * coverage.sampled(stock.f_on_gear(fleet))

    @property
    def sizes(self) -> Sizes:
        assert self.gear.sizes is not None
        return self.gear.sizes

    @cached_property
    def share(self) -> Factors:
        """That is selected, and belongs to the part of the catch."""
        return ar.each(self.coverage.sampled, self.sizes.of(self.part))

    @cached_property
    def key(self) -> Array:
        if self.coverage.timing is not None and self.gear.keys:
            return self._at_own_time(self.gear.keys, YEAR - 1)
        return None if self.gear.key is None else self.coverage.sampled(self.gear.key, YEAR - 1)

    def by_age(self) -> Array:
        if self.coverage.timing is None:
            return self.numbers * self.coverage.sampled(self.gear.selection.of(self.part))
        return self.total_by_age(None)

    def total_by_age(self, per_fish: Factors | None) -> Array:
        """Of something that each fish has, such as its weight."""
        return self.numbers * self.share.times(ar.each(self.coverage.sampled, per_fish)).at_age(self.key)

    def biomass_by_age(self) -> Array:
        if self.coverage.timing is not None and self.sizes.weights:
            return self.total_by_age(None) * self._at_own_time(self.sizes.weights, YEAR)
        return self.total_by_age(self.sizes.weight)

    def before_length(self) -> Array:
        """By age, with all that selects them but their length."""
        return self.numbers if self.share.by_age is None else self.numbers * self.share.by_age

    def by_length(self) -> Array:
        by_length = ar.vecmat(self.before_length(), self.key)
        return by_length if self.share.by_length is None else by_length * self.share.by_length

    def size(self, measure: str) -> Factors:
        """The length or the weight of a fish."""
        if measure == "length":
            return Factors(None, self.coverage.axes.along("length"))
        return self.sizes.weight if self.sizes.class_weight is None else Factors(None, self.sizes.class_weight)

    def _at_own_time(self, by_step: tuple[Array, ...], year_axis: int) -> Array:
        """From an array for each equal part of a season, that of the part in which each occasion falls."""
        count, sampled = len(by_step), self.coverage.sampled
        steps = np.minimum(np.floor(self.coverage.occasions.passed * count + 1e-9), count - 1).astype(int)
        if np.ptp(steps) == 0:
            return sampled(by_step[steps[0]], year_axis)
        step_of_each = steps.reshape(-1, *[1] * (-year_axis - 1))
        return ar.added(sampled(by_step[step], year_axis) * (step_of_each == step) for step in np.unique(steps))
