"""What goes into the year step: the choices that shape it, and what the stock meets in a year."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from yearclass import arrays as ar
from yearclass.arrays import AGE, AREA, SEX, Array
from yearclass.dynamics.calendar import Calendar, Moment, joined_seasons
from yearclass.dynamics.catch import CatchEquation, FleetLimit, fishing_rate
from yearclass.dynamics.gear import Selection


@dataclass(frozen=True)
class Dynamics:
    equation: CatchEquation
    recruitment: Any  # has `curve` and `equilibrium`, as in `components.recruitment`
    lag: int  # years from spawning to recruitment
    spawning_time: float = 0.0
    plus_group: bool = True
    calendar: Calendar = Calendar()  # noqa: RUF009 (a tuple)
    added_ssb: float = 0.0  # to the parents of each year's recruits
    settlement_time: float = 0.0  # from one on, in the year after that of their parents' SSB
    mean_f_ages: tuple[int, int] | None = None  # the positions of the first and the last, where F is their mean

    @cached_property
    def spawning(self) -> Moment:
        return self.calendar.moment(self.spawning_time)

    @cached_property
    def settlement(self) -> Moment:
        return self.calendar.moment(self.settlement_time % 1)

    @property
    def settles_next_year(self) -> bool:
        return self.settlement_time >= 1


class Season(NamedTuple):
    """M, catch and F are totals over the season. The fleet axis holds the fleets that take a catch."""

    M: Array
    selection: Selection
    catch: Array = None  # to be taken exactly, in each fleet's own unit
    F: Array = None  # given
    biomass_power: Array = None  # the given F is multiplied by exploitable biomass to this power
    movement: Array = None  # the shares that go from each area to each, as it ends
    f_limit: FleetLimit | None = None


class BeforeSpawning(NamedTuple):
    """The shares of the year's mortality that come before spawning."""

    M: Array
    F: Array


class Conditions(NamedTuple):
    seasons: tuple[Season, ...]
    fecundity: Array  # spawning biomass per fish: zero for males
    recruit_share: Array  # by area and sex, times any deviation
    K: Array
    R0: Array
    curve: dict[str, Array]  # the other parameters of the stock-recruit curve
    recruit_fecundity: Array = None  # of the first age, where that counts in an equilibrium though not in `fecundity`
    ssb_of_recruits: Array = None  # what that adds to this year's SSB, by area
    off_curve: Array = None  # for the sampler: the share of the log of the curve that the deviation holds already
    before_spawning: BeforeSpawning | None = None  # in place of a time of spawning
    process_error: Array = None  # a factor on the numbers that open the year
    off_survivors: Array = None  # for the sampler: the share of the log of the survivors that this holds already

    @property
    def has_movement(self) -> bool:
        return any(season.movement is not None for season in self.seasons)

    @property
    def M(self) -> Array:
        """Over the year."""
        return ar.added(season.M for season in self.seasons)


def with_fishing(dynamics: Dynamics, conditions: Conditions, *, F: Array = None, catch: Array = None) -> Conditions:
    """With this F or catch in place of their own fishing. With neither, unfished."""
    calendar = dynamics.calendar
    divided = zip(conditions.seasons, calendar.divided(catch), calendar.divided(F), strict=True)
    seasons = (season._replace(catch=its_catch, F=its_f, biomass_power=None) for season, its_catch, its_f in divided)
    return conditions._replace(seasons=tuple(seasons))


def with_spawning_recruits(conditions: Conditions, recruits: Array) -> Conditions:
    """With these recruits of an equilibrium in the SSB, if the model counts them."""
    if conditions.recruit_fecundity is None:
        return conditions
    return conditions._replace(ssb_of_recruits=ar.total(recruits * conditions.recruit_fecundity, SEX))


def with_capped_f(dynamics: Dynamics, conditions: Conditions) -> Conditions:
    """With each given F held under the catch equation's maximum, where the step would not do that itself."""
    if dynamics.equation.caps_given_f:
        return conditions
    seasons = (s._replace(F=dynamics.equation.capped(s.F, s.selection.dead)) for s in conditions.seasons)
    return conditions._replace(seasons=tuple(seasons))


def peak_rate(dynamics: Dynamics, conditions: Conditions, F: Array) -> Array:
    """The fishing that this F puts on the most selected fish of any area and season: what the cap acts on."""
    seasons = with_fishing(dynamics, conditions, F=F).seasons
    rates = [fishing_rate(season.F, season.selection.dead) for season in seasons]
    return ar.largest(ar.join(rates, AGE), AREA, SEX, AGE)


def mean_selectivity(dynamics: Dynamics, conditions: Conditions) -> Array:
    """By fleet, area and season: that of females, over the ages of the mean F."""
    assert dynamics.mean_f_ages is not None
    first, last = dynamics.mean_f_ages
    in_range = (ar.part(ar.part(season.selection.dead, SEX, 0), AGE, first, last + 1) for season in conditions.seasons)
    return joined_seasons([ar.total(by_age, AGE) / ar.shape(by_age)[AGE] for by_age in in_range])
