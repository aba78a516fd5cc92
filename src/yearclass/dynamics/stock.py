"""Some years of a population, and what each fleet sees of it. Data are predicted from this alone."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import AGE, AREA, FLEET, SEX, TINY, Array
from yearclass.dynamics.conditions import Conditions
from yearclass.dynamics.gear import Gear, Placement
from yearclass.dynamics.outcome import Outcome, reported_f
from yearclass.dynamics.year import youngest

_TRACE = 1e-12  # of F, so that a sample from a year without catch still has a composition


@dataclass
class Stock:
    outcome: Outcome
    gears: dict[str, Gear]
    weight: Array  # of a fish at the start of the year
    placements: dict[str, Placement]
    areas: tuple[str, ...]
    starting_catch: Array = None  # of the equilibrium before the first year, by fleet and area
    recruitment_factor: Array = 1.0  # exp of each fitted year's deviation

    @property
    def conditions(self) -> Conditions:
        return self.outcome.conditions

    @cached_property
    def biomass(self) -> Array:
        """By area, at the start of the year."""
        return ar.total(self.outcome.numbers * self.weight, SEX, AGE)

    @property
    def recruits(self) -> Array:
        numbers = self.outcome.numbers
        return ar.total(numbers * youngest(ar.shape(numbers)[AGE]), AREA, SEX, AGE)

    @property
    def f(self) -> Array:
        """As it is reported: one number a year."""
        return self.f_of(self.outcome.F)

    def f_of(self, F: Array) -> Array:
        """What another F would be reported as in these years. It compares with `f`, since areas weigh alike in both."""
        return reported_f(F, self.biomass)

    def removals(self, fleet: str) -> Array:
        """What a fishery keeps, by area, in the unit of its catch."""
        return self._of(fleet, self.outcome.landed)

    def reported_catch(self, fleet: str) -> Array:
        """The part of its removals that a fishery's catch table holds."""
        reported = self.gears[fleet].reported
        return self.removals(fleet) if reported is None else self.removals(fleet) * reported

    def starting_removals(self, fleet: str) -> Array:
        return self._of(fleet, self.starting_catch)

    def fishing(self, fleet: str) -> Array:
        """A fishery's F on females, by area."""
        return ar.part(self._of(fleet, self.outcome.F), SEX, 0)

    def present(self, fleet: str) -> Array:
        """Numbers at the fleet's time of year, before its selectivity."""
        timing = self.placements[fleet].timing
        return self.outcome.exposed if timing is None else self.outcome.numbers_at(timing)

    def vulnerable(self, fleet: str) -> Array:
        """Times selectivity, these are the fish open to a fleet. A fishery meets them all through the year."""
        return self.present(fleet) if self.placements[fleet].fishery is None else self.outcome.exposed

    def sampled(self, fleet: str) -> Array:
        """Times selectivity, these are the fish that a survey meets, or a fishery's catch with any discards."""
        if self.placements[fleet].fishery is None:
            return self.present(fleet)
        met = ar.added(season.exposed * (self._of(fleet, season.F) + _TRACE) for season in self.outcome.seasons)
        f_scale = self.gears[fleet].f_scale
        return met if f_scale is None else met / f_scale

    def exploitable(self, fleet: str, *, numbers: bool = False) -> Array:
        """By area, in weight or numbers. It is zero outside the area of a fleet that has one."""
        gear = self.gears[fleet]
        per_fish = gear.selection.retained if numbers else gear.index_weight
        by_area = ar.total(self.present(fleet) * per_fish, SEX, AGE)
        home = self.placements[fleet].area
        if home is None:
            return by_area
        return by_area * np.reshape([float(area == home) for area in self.areas], (1, 1, -1, 1, 1))

    def catch_per_effort(self, fleet: str) -> Array:
        """Reported catch for each unit of effort, by area. Effort cancels, so this holds in a year with none."""
        gear = self.gears[fleet]
        assert gear.effort is not None
        weight = gear.selection.catch_weight
        rate = ar.total(self.outcome.exposed * weight * gear.effort.catchability, SEX, AGE)
        if gear.effort.biomass_power is not None:
            exploitable = ar.total(self.outcome.numbers * weight, SEX, AGE)
            rate = rate * (exploitable + TINY) ** gear.effort.biomass_power
        return rate if gear.reported is None else rate * gear.reported

    def _of(self, fleet: str, by_fishery: Array) -> Array:
        position = self.placements[fleet].fishery
        assert position is not None
        return ar.part(by_fishery, FLEET, position)
