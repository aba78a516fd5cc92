"""Some years of a population, and what each fleet sees of it. Data are predicted from this alone.

What concerns one fleet is by season.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import AGE, AREA, FLEET, SEASON, SEX, TINY, Array
from yearclass.dynamics.calendar import Calendar, of_occasions
from yearclass.dynamics.conditions import Conditions
from yearclass.dynamics.gear import Gear, Placement, directed
from yearclass.dynamics.outcome import Outcome, reported_f
from yearclass.dynamics.recruits import without_unsettled

_TRACE = 1e-12  # of F, so that a sample from a year without catch still has a composition


@dataclass
class Stock:
    outcome: Outcome
    gears: dict[str, Gear]
    weight: Array  # of a fish at the start of the year
    placements: dict[str, Placement]
    areas: tuple[str, ...]
    starting_catch: Array = None  # of the equilibrium before the first year, by fleet, area and season
    recruitment_factor: Array = 1.0  # exp of each fitted year's deviation

    @property
    def conditions(self) -> Conditions:
        return self.outcome.conditions

    @property
    def calendar(self) -> Calendar:
        return self.outcome.dynamics.calendar

    @cached_property
    def numbers(self) -> Array:
        """At the start of each season."""
        return ar.join([season.numbers for season in self.outcome.seasons], SEASON)

    @cached_property
    def exposed(self) -> Array:
        """To the fishing of each season."""
        return ar.join([season.exposed for season in self.outcome.seasons], SEASON)

    @cached_property
    def biomass(self) -> Array:
        """By area, at the start of the year."""
        return ar.total(self.outcome.numbers * self.weight, SEX, AGE)

    @property
    def recruits(self) -> Array:
        return ar.total(self.outcome.recruits, AREA, SEX)

    @property
    def f(self) -> Array:
        """As it is reported: one number a year."""
        return self.f_of(directed(self.outcome.seasonal_F, self.placements))

    def f_of(self, F: Array, its_own: Conditions | None = None) -> Array:
        """What another F would be reported as in these years. It compares with `f`, since areas weigh alike in both."""
        return reported_f(self.outcome.dynamics, self.conditions, F, self.outcome.numbers, self.weight, its_own)

    @property
    def f_at_age(self) -> Array:
        """By area, sex and age: all the fishing of the year, bycatch included."""
        return ar.added(season.rate for season in self.outcome.seasons)

    @property
    def landings(self) -> Array:
        """The weight that all the fisheries land in a year."""
        return self._weight_caught(lambda gear: gear.landed_weight)

    @property
    def discards(self) -> Array:
        """The weight that they throw back, alive or dead."""
        return self._weight_caught(lambda gear: gear.discard_weight)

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
        """A fishery's F on females as a rate per year, by area."""
        return ar.part(self._of(fleet, self.outcome.seasonal_F), SEX, 0) / self.calendar.over_each_season(1.0)

    def numbers_at_each(self, years: np.ndarray, seasons: np.ndarray, passed: np.ndarray) -> Array:
        """Along the year axis: in each of these years and seasons, once so much of the season has passed."""
        M = ar.join([season.M for season in self.conditions.seasons], SEASON)
        rate = ar.join([season.rate for season in self.outcome.seasons], SEASON)
        numbers, M, rate = (of_occasions(x, years, seasons) for x in (self.numbers, M, rate))
        seasons, passed = seasons.reshape(-1, 1, 1, 1, 1), passed.reshape(-1, 1, 1, 1, 1)
        dynamics = self.outcome.dynamics
        return without_unsettled(dynamics, numbers * dynamics.equation.survival(M, rate, passed), seasons, passed)

    def present(self, fleet: str) -> Array:
        """Numbers at the fleet's time of year, before its selectivity. With no such time, over each season."""
        timing = self.placements[fleet].timing
        return self.exposed if timing is None else self.outcome.numbers_at(timing)

    def vulnerable(self, fleet: str) -> Array:
        """Times selectivity, these are the fish open to a fleet. A fishery meets them all through each season.

        They count by the length of their season, so that several seasons can be added up.
        """
        is_survey = self.placements[fleet].fishery is None
        return self.calendar.over_each_season(self.present(fleet) if is_survey else self.exposed)

    def sampled(self, fleet: str) -> Array:
        """Times selectivity, these are the fish that a survey meets, or a fishery's catch with any discards."""
        if self.placements[fleet].fishery is None:
            return self.vulnerable(fleet)
        return self.exposed * self.f_on_gear(fleet)

    def f_on_gear(self, fleet: str, trace: float = _TRACE) -> Array:
        """A fishery's F in each season, on the scale of its gear's selectivity."""
        F, f_scale = self._of(fleet, self.outcome.seasonal_F) + trace, self.gears[fleet].f_scale
        return F if f_scale is None else F / f_scale

    def exploitable(self, fleet: str, *, numbers: bool = False) -> Array:
        """By area, in weight or numbers. It is zero outside the area of a fleet that has one."""
        gear = self.gears[fleet]
        per_fish = gear.selection.retained if numbers else gear.index_weight
        by_area = ar.total(self.present(fleet) * per_fish, SEX, AGE)
        home = self.placements[fleet].area
        if home is None:
            return by_area
        return by_area * np.reshape([float(area == home) for area in self.areas], (1, 1, -1, 1, 1))

    def exploitable_biomass(self, fleet: str) -> Array:
        """One number a year: at the fleet's time of year, or else the mean over the year."""
        by_season, timing = ar.total(self.exploitable(fleet), AREA), self.placements[fleet].timing
        if timing is None:
            return ar.total(self.calendar.over_each_season(by_season), SEASON)
        return ar.part(by_season, SEASON, self.calendar.moment(timing).season)

    def catch_per_effort(self, fleet: str) -> Array:
        """Reported catch for each unit of effort, by area. Effort cancels, so this holds in a year with none."""
        gear = self.gears[fleet]
        assert gear.effort is not None
        weight = gear.selection.catch_weight
        rate = ar.total(self.exposed * weight * gear.effort.catchability, SEX, AGE)
        if gear.effort.biomass_power is not None:
            exploitable = ar.total(self.numbers * weight, SEX, AGE)
            rate = rate * (exploitable + TINY) ** gear.effort.biomass_power
        return rate if gear.reported is None else rate * gear.reported

    def _weight_caught(self, per_unit_of_f: Callable[[Gear], Array]) -> Array:
        total = ar.ZERO
        for fleet, placement in self.placements.items():
            weight = per_unit_of_f(self.gears[fleet])
            if placement.fishery is not None and weight is not None:
                caught = self.exposed * self.f_on_gear(fleet, trace=0.0)
                total = total + ar.total(caught * weight, SEASON, AREA, SEX, AGE)
        return total

    def _of(self, fleet: str, by_fishery: Array) -> Array:
        position = self.placements[fleet].fishery
        assert position is not None
        return self.calendar.of_one_fleet(ar.part(by_fishery, FLEET, position))
