"""What comes out of the year step. All but the numbers, F and SSB is worked out when it is first asked for."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from yearclass import arrays as ar
from yearclass.arrays import AGE, AREA, FISHING_SEASON, FLEET, SEX, TINY, Array
from yearclass.dynamics.calendar import Moment, joined_seasons
from yearclass.dynamics.catch import CatchEquation, fishing_rate
from yearclass.dynamics.conditions import Conditions, Dynamics, Season, mean_selectivity
from yearclass.dynamics.movement import moved
from yearclass.dynamics.recruits import recruits_of, survival_to_settlement, without_unsettled

_LEAST_SHARE = 1e-10  # so that F keeps its ratio to FMSY where a fished area opens the year empty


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

    @cached_property
    def catch_by_sex(self) -> Array:
        return self.F * ar.total(self.exposed * self.season.selection.catch_weight, AGE)

    @property
    def dead_discards(self) -> Array:
        return ar.total(self.F * self.exposed * self.season.selection.dead_discard_weight, SEX, AGE)

    @property
    def landed(self) -> Array:
        if self.season.selection.catch_unit is None:
            return ar.total(self.catch_by_sex, SEX)
        return ar.total(self.F * self.exposed * self.season.selection.catch_unit, SEX, AGE)

    @property
    def weight_of_catch_unit(self) -> Array:
        selection, met = self.season.selection, self.exposed * (self.F + TINY**0.5)
        weight, units = (ar.total(met * each, SEX, AGE) for each in (selection.catch_weight, selection.landed))
        return (weight + TINY**2) / (units + TINY**2)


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
        return self.numbers_at(0.0)

    @property
    def F(self) -> Array:
        """Over the year, by fleet, area and sex."""
        return ar.added(season.F for season in self.seasons)

    @property
    def seasonal_F(self) -> Array:
        """By season too."""
        return joined_seasons([season.F for season in self.seasons])

    @property
    def recruits(self) -> Array:
        """By area and sex, as they settle. Those that settle in the year after count in the year that spawned them."""
        if self.dynamics.settles_next_year:
            return recruits_of(self.dynamics, self.conditions, self.ssb)
        season, passed = self.dynamics.settlement
        joining = ar.part(self.seasons[season].numbers, AGE, 0)
        return joining * survival_to_settlement(self.dynamics, self.conditions) if passed else joining

    @property
    def ssb_by_area(self) -> Array:
        return _ssb_by_area(spawners_of(self.dynamics, self.conditions, self.seasons), self.conditions)

    def numbers_at(self, time: float) -> Array:
        """At this fraction of the year."""
        return numbers_at(self.dynamics, self.seasons, self.dynamics.calendar.moment(time))

    @cached_property
    def catch_at_age(self) -> CatchAtAge:
        """Over the year."""
        by_season = [season.catch_at_age for season in self.seasons]
        return CatchAtAge(*(ar.added(parts) for parts in zip(*by_season, strict=True)))

    @property
    def seasonal_catch(self) -> Array:
        """The weight kept, by fleet, area, sex and season."""
        return joined_seasons([season.catch_by_sex for season in self.seasons])

    @cached_property
    def catch(self) -> Array:
        """The weight kept over the year, by fleet and area."""
        return ar.total(ar.added(season.catch_by_sex for season in self.seasons), SEX)

    @cached_property
    def removals(self) -> Array:
        """The weight killed over the year, by fleet and area: the catch, and the discards that die."""
        if all(season.selection.dead_discard_weight is None for season in self.conditions.seasons):
            return self.catch
        return self.catch + ar.added(season.dead_discards for season in self.seasons)

    @cached_property
    def landed(self) -> Array:
        """The catch in each fleet's own unit, by fleet, area and season."""
        return joined_seasons([season.landed for season in self.seasons])

    @property
    def weight_of_catch_unit(self) -> Array:
        """Likewise by those: one, or the mean weight of the fish that a fleet keeps if it counts its catch."""
        if all(season.selection.catch_unit is None for season in self.conditions.seasons):
            return ar.ONE
        return joined_seasons([season.weight_of_catch_unit for season in self.seasons])


def numbers_at(dynamics: Dynamics, seasons: Sequence[SeasonOutcome], moment: Moment) -> Array:
    return without_unsettled(dynamics, seasons[moment.season].numbers_at(moment.passed), *moment)


def spawners_of(dynamics: Dynamics, conditions: Conditions, seasons: Sequence[SeasonOutcome]) -> Array:
    """The numbers that are alive at spawning."""
    shares = conditions.before_spawning
    if shares is None:
        return numbers_at(dynamics, seasons, dynamics.spawning)
    (year,) = seasons
    return year.numbers * dynamics.equation.survival(shares.M * year.season.M, shares.F * year.rate)


def spawning_biomass(spawners: Array, conditions: Conditions) -> Array:
    return ar.total(_ssb_by_area(spawners, conditions), AREA)


def _ssb_by_area(spawners: Array, conditions: Conditions) -> Array:
    ssb = ar.total(spawners * conditions.fecundity, SEX, AGE)
    return ssb if conditions.ssb_of_recruits is None else ssb + conditions.ssb_of_recruits


def _shares_of_areas(numbers: Array, weight: Array, conditions: Conditions) -> Array:
    """By area and season: where movement alone would have taken the biomass that the year opens with."""
    by_season = [numbers]
    for season in conditions.seasons[:-1]:
        by_season.append(by_season[-1] if season.movement is None else moved(by_season[-1], season.movement))
    biomass = joined_seasons([ar.total(there * weight, SEX, AGE) for there in by_season])
    biomass = biomass + _LEAST_SHARE * ar.total(biomass, AREA) + TINY
    return biomass / ar.total(biomass, AREA)


def reported_f(
    dynamics: Dynamics,
    conditions: Conditions,
    F: Array,
    numbers: Array,
    weight: Array,
    its_own: Conditions | None = None,
) -> Array:
    """The multiplier on female selectivity, summed over fleets and seasons, and averaged over the areas.

    `numbers` and `weight` are those that the year opens with. Where the model names the ages of a mean F, it is that
    mean, on the selectivity of `its_own` conditions if the F belongs to others than the year's.
    """
    on_females = ar.part(joined_seasons(dynamics.calendar.divided(F)), SEX, 0)
    if dynamics.mean_f_ages:
        on_females = on_females * mean_selectivity(dynamics, its_own or conditions)
    return ar.total(on_females * _shares_of_areas(numbers, weight, conditions), FLEET, AREA, FISHING_SEASON)
