"""What comes out of the year step. All but the numbers, F and SSB is worked out when it is first asked for."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import AGE, AREA, FLEET, SEX, TINY, Array
from yearclass.dynamics.catch import CatchEquation, fishing_rate
from yearclass.dynamics.conditions import Conditions, Dynamics, Season


class CatchAtAge(NamedTuple):
    """Numbers by fleet, area, sex and age. The dead are the retained, and the discarded that do not survive."""

    dead: Array
    retained: Array
    discarded: Array


@dataclass
class SeasonOutcome:
    equation: CatchEquation
    season: Season
    numbers: Array  # at its start
    F: Array  # None in an unfished equilibrium

    @cached_property
    def rate(self) -> Array:
        return 0.0 if self.F is None else fishing_rate(self.F, self.season.selection.dead)

    @property
    def total_mortality(self) -> Array:
        return self.equation.total_mortality(self.season.M, self.rate)

    @cached_property
    def exposed(self) -> Array:
        """The numbers that the fishing acts on: their mean under Baranov, and those in mid-season under Pope."""
        return self.numbers * self.equation.exposure(self.season.M, self.rate)

    def numbers_at(self, time: float) -> Array:
        """At this fraction of the season."""
        if time == 0:
            return self.numbers
        return self.numbers * self.survival(time)

    def survival(self, time: Array) -> Array:
        return self.equation.survival(self.season.M, self.rate, time)

    @property
    def catch_at_age(self) -> CatchAtAge:
        selection, encountered = self.season.selection, self.F * self.exposed
        retained = encountered * selection.retained
        return CatchAtAge(encountered * selection.dead, retained, encountered * selection.caught - retained)

    @property
    def catch_by_sex(self) -> Array:
        return self.F * ar.total(self.exposed * self.season.selection.catch_weight, AGE)

    @property
    def dead_discards(self) -> Array:
        return ar.total(self.F * self.exposed * self.season.selection.dead_discard_weight, SEX, AGE)

    @property
    def landed(self) -> Array:
        return ar.total(self.F * self.exposed * self.season.selection.landed, SEX, AGE)


@dataclass
class Outcome:
    """Of one year, or of several along the year axis."""

    dynamics: Dynamics
    conditions: Conditions
    seasons: tuple[SeasonOutcome, ...]
    ssb: Array

    @classmethod
    def of(
        cls, dynamics: Dynamics, conditions: Conditions, numbers: Sequence[Array], F: Sequence[Array], ssb: Array
    ) -> "Outcome":
        """From the numbers and the F of each season."""
        each = zip(conditions.seasons, numbers, F, strict=True)
        return cls(dynamics, conditions, tuple(SeasonOutcome(dynamics.equation, *parts) for parts in each), ssb)

    @property
    def numbers(self) -> Array:
        """At the start of the year."""
        return self.seasons[0].numbers

    @property
    def F(self) -> Array:
        """Over the year, by fleet, area and sex."""
        return ar.added(season.F for season in self.seasons)

    def numbers_at(self, time: float) -> Array:
        return numbers_at(self.dynamics, self.seasons, time)

    def numbers_at_each(self, times: np.ndarray) -> Array:
        """At a fraction of the year that differs between years."""
        by_year = np.array([self.dynamics.season_at(time) for time in times])
        season_of_year, time_in_season = by_year.T.reshape(2, -1, 1, 1, 1, 1)
        each = enumerate(self.seasons)
        return ar.added(
            season.numbers * season.survival(time_in_season) * (season_of_year == at) for at, season in each
        )

    @cached_property
    def exposed(self) -> Array:
        """The seasons' exposed numbers, averaged over the year."""
        if len(self.seasons) == 1:
            return self.seasons[0].exposed
        lengths = self.dynamics.season_lengths
        return ar.added(length * season.exposed for length, season in zip(lengths, self.seasons, strict=True))

    @cached_property
    def catch_at_age(self) -> CatchAtAge:
        """Over the year."""
        by_season = [season.catch_at_age for season in self.seasons]
        return CatchAtAge(*(ar.added(parts) for parts in zip(*by_season, strict=True)))

    @cached_property
    def catch_by_sex(self) -> Array:
        """The weight kept over the year, by fleet, area and sex."""
        return ar.added(season.catch_by_sex for season in self.seasons)

    @cached_property
    def catch(self) -> Array:
        """The weight kept over the year, by fleet and area."""
        return ar.total(self.catch_by_sex, SEX)

    @cached_property
    def removals(self) -> Array:
        """The weight killed over the year, by fleet and area: the catch, and the discards that die."""
        if all(season.selection.dead_discard_weight is None for season in self.conditions.seasons):
            return self.catch
        return self.catch + ar.added(season.dead_discards for season in self.seasons)

    @cached_property
    def landed(self) -> Array:
        """The catch, in each fleet's own unit."""
        if all(season.selection.catch_unit is None for season in self.conditions.seasons):
            return self.catch
        return ar.added(season.landed for season in self.seasons)

    @property
    def weight_of_catch_unit(self) -> Array:
        """By fleet and area: one, or the mean weight of the fish that a fleet keeps if it counts its catch."""
        if all(season.selection.catch_unit is None for season in self.conditions.seasons):
            return ar.ONE
        met = [(season.exposed * (season.F + TINY**0.5), season.season.selection) for season in self.seasons]
        weight = ar.added(ar.total(fish * selection.catch_weight, SEX, AGE) for fish, selection in met)
        units = ar.added(ar.total(fish * selection.landed, SEX, AGE) for fish, selection in met)
        return (weight + TINY**2) / (units + TINY**2)


def numbers_at(dynamics: Dynamics, seasons: Sequence[SeasonOutcome], time: float) -> Array:
    """At this fraction of the year."""
    season, time_in_season = dynamics.season_at(time)
    return seasons[season].numbers_at(time_in_season)


def spawning_biomass(spawners: Array, conditions: Conditions) -> Array:
    ssb = ar.total(spawners * conditions.fecundity, AREA, SEX, AGE)
    return ssb if conditions.ssb_of_recruits is None else ssb + conditions.ssb_of_recruits


def reported_f(F: Array, biomass: Array) -> Array:
    """The multiplier on female selectivity, summed over fleets and averaged over areas by their `biomass`."""
    on_females = ar.total(ar.part(F, SEX, 0), FLEET)
    return ar.total(on_females * (biomass + TINY), AREA) / ar.total(biomass + TINY, AREA)
