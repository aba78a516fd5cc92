"""What the stock meets in each fitted year, and the constant regimes that are taken from those.

Nothing else may pick a year to stand for the unfished stock, the reference points or the future. A deviation that
reverts is no part of these. A walk, a block or a trend counts at its level in that year.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from yearclass import arrays as ar
from yearclass.arrays import AGE, AREA, FISHING_SEASON, FLEET, ONE, SEASON, SEX, TINY, YEAR, ZERO, Array
from yearclass.components.parameters import Parameter
from yearclass.dynamics.calendar import Calendar, joined_seasons
from yearclass.dynamics.conditions import BeforeSpawning, Conditions, Dynamics, Season
from yearclass.dynamics.equilibrium import per_recruit
from yearclass.dynamics.gear import Gear, Selection
from yearclass.model.biology import Biology, MeanBiology
from yearclass.model.movement import movement_by_season
from yearclass.model.values import LastingValues, Values
from yearclass.modelfile.schema import Spec


class Regime(NamedTuple):
    """Biology and gear, with no fishing. Of the deviations in recruitment, it holds only a walk."""

    conditions: Conditions
    gears: dict[str, Gear]
    weight: Array  # of a fish at the start of the year

    def peak_over(self, other: "Regime", *axes: int) -> Array:
        """By fishery and season: its highest selectivity along these axes, as a multiple of the other's."""
        seasons = zip(self.conditions.seasons, other.conditions.seasons, strict=True)
        return joined_seasons([own.selection.peak_over(others.selection, *axes) for own, others in seasons])

    def in_year(self, position: int) -> "Regime":
        return self._over_years(lambda x, axis: ar.part(x, axis, position))

    def averaged(self, shares: Array) -> "Regime":
        """Over the years, which have these shares."""
        return self._over_years(lambda x, axis: _mean(x, shares, axis))

    def with_scale(self, K: Array, R0: Array) -> "Regime":
        return self._replace(conditions=self.conditions._replace(K=K, R0=R0))

    def on_the_scale_of(self, lasting: "Regime", fisheries: list[str], calendar: Calendar) -> "Regime":
        """With its K and R0, and the top of each fishery's selectivity, so that an F means the same in every year."""
        passing_scale = self.peak_over(lasting, AREA, SEX, AGE)
        seasons = []
        for position, season in enumerate(self.conditions.seasons):
            its_scale = ar.part(passing_scale, FISHING_SEASON, position)
            seasons.append(season._replace(selection=season.selection.divided_by(its_scale)))
        gears = dict(self.gears)
        for position, name in enumerate(fisheries):
            gears[name] = gears[name]._replace(f_scale=calendar.of_one_fleet(ar.part(passing_scale, FLEET, position)))
        rescaled = Regime(self.conditions._replace(seasons=tuple(seasons)), gears, self.weight)
        return rescaled.with_scale(lasting.conditions.K, lasting.conditions.R0)

    def with_recruits_over(self, factor: Array) -> "Regime":
        return self._replace(conditions=self.conditions._replace(recruit_share=self.conditions.recruit_share / factor))

    def _over_years(self, reduce: Callable[[Array, int], Array]) -> "Regime":
        """`reduce` takes an array and its year axis."""
        conditions, weight = ar.each(lambda x: reduce(x, YEAR), (self.conditions, self.weight))
        return Regime(conditions, {name: gear.over_years(reduce) for name, gear in self.gears.items()}, weight)


@dataclass
class Regimes:
    dynamics: Dynamics
    biology: Biology
    yearly: Regime
    lasting: Regime  # by year too, but without the deviations that revert
    last_year: int
    named_years: dict[str, Array]  # each year's share in a regime whose years the model names

    @property
    def values(self) -> Values:
        return self.biology.values

    @cached_property
    def initial(self) -> Regime:
        """Of the equilibrium before the first year."""
        return self.in_year(self.values.axes.year[0])

    @property
    def at_the_start(self) -> Conditions:
        """Those of that equilibrium, with any departures that the model asks for."""
        spec = self.biology.spec
        is_as_first_year = spec.initial.first_year_conditions
        conditions = (self.yearly.in_year(0) if is_as_first_year else self.initial).conditions
        if not spec.initial.moves_before_ageing:
            return conditions
        values = self.values if is_as_first_year else LastingValues(self.values)
        movement = tuple(movement_by_season(spec, values, after_ageing=False))
        seasons = zip(conditions.seasons, ar.each(lambda x: ar.part(x, YEAR, 0), movement), strict=True)
        return conditions._replace(seasons=tuple(season._replace(movement=shares) for season, shares in seasons))

    @cached_property
    def unfished(self) -> Regime:
        """What defines K."""
        if "recruitment" in self.named_years:
            return self._at_reference_conditions
        return self._named("unfished") or self.initial

    @cached_property
    def reference(self) -> Regime:
        """What defines the reference points."""
        regime = self._at_reference_conditions
        if "reference_selectivity" in self.named_years:
            regime = self._with_named_selectivity(regime)
        if self.biology.spec.reference_points.rescale_curve:
            R0 = regime.conditions.R0
            regime = regime.with_scale(R0 * per_recruit(self.dynamics, regime.conditions, None).ssb, R0)
        return regime

    @cached_property
    def future(self) -> Regime:
        """What holds after the data, before any new deviations."""
        return self.in_year(self.end_year)

    @property
    def end_year(self) -> int:
        """The last with any data."""
        return self.last_year + self.values.axes.has_survey_year

    @cached_property
    def passing_scale(self) -> Array:
        """By year, fleet, area, sex and season: how much deviations that revert raise the top of the selectivity.

        F makes up for that, so F times this is what compares with the future's, which is without them.
        """
        if self.lasting.conditions.seasons is self.yearly.conditions.seasons:
            return ONE
        return self.yearly.peak_over(self.lasting, AGE)

    @property
    def reference_years(self) -> Array | None:
        """The shares of those whose selectivity, deviations included, the reference points take."""
        return self.named_years.get("reference_selectivity", self.named_years.get("reference"))

    @property
    def scale_against_reference(self) -> Array:
        """As `passing_scale`, for the F that compares with a reference point."""
        if self.dynamics.mean_f_ages:  # which allows for the selectivity by itself
            return ONE
        if self.reference_years is None:
            return self.passing_scale
        return self.passing_scale / _mean(self.passing_scale, self.reference_years, YEAR)

    def future_value(self, parameter: Parameter) -> Array:
        return ar.part(LastingValues(self.values)(parameter), YEAR, self.end_year - self.values.axes.year[0])

    def in_year(self, year: int) -> Regime:
        """One year's lasting values, held for ever."""
        return self.lasting.in_year(year - self.values.axes.year[0])

    @cached_property
    def _at_reference_conditions(self) -> Regime:
        spec = self.biology.spec
        source = self if spec.reference_points.with_regime else self._without_shift()
        regime = source._named("reference") or source.in_year(self.last_year)
        if "recruitment" not in self.named_years:
            return regime
        by_year = with_recruitment_deviations(spec, self.values, self.yearly.conditions.recruit_share)
        mean = _mean(by_year, self.named_years["recruitment"], YEAR)
        return regime._replace(conditions=regime.conditions._replace(recruit_share=mean))

    def _without_shift(self) -> "Regimes":
        """With recruits that follow the curve itself, whatever the regime of recruitment."""
        shift = self.biology.spec.recruitment.regime
        if shift is None:
            return self
        return replace(
            self,
            yearly=self.yearly.with_recruits_over(_not_negative(self.values(shift))),
            lasting=self.lasting.with_recruits_over(_not_negative(LastingValues(self.values)(shift))),
        )

    def _with_named_selectivity(self, regime: Regime) -> Regime:
        """The gears of those years, on fish that weigh what they do in the regime."""
        shares = self.named_years.get("reference", self.values.axes.along("year") == self.last_year)
        reweighed = regime_of(MeanBiology(self.biology, lambda by_year, axis: _mean(by_year, shares, axis)))
        of_gears = reweighed.averaged(self.named_years["reference_selectivity"])
        seasons = zip(regime.conditions.seasons, of_gears.conditions.seasons, strict=True)
        conditions = regime.conditions._replace(
            seasons=tuple(own._replace(selection=other.selection) for own, other in seasons)
        )
        gears = {name: gear._replace(reported=regime.gears[name].reported) for name, gear in of_gears.gears.items()}
        return Regime(conditions, gears, regime.weight)

    def _named(self, regime: str) -> Regime | None:
        return self.yearly.averaged(self.named_years[regime]) if regime in self.named_years else None


def _mean(by_year: Array, shares: Array, axis: int) -> Array:
    if len(ar.shape(by_year)) < -axis or ar.shape(by_year)[axis] == 1:
        return by_year
    return ar.total(by_year * (shares if axis == YEAR else shares[..., None]), axis)


def dynamics_of(spec: Spec) -> Dynamics:
    recruitment = spec.recruitment
    return Dynamics(
        equation=spec.equation,
        recruitment=type(recruitment),
        lag=spec.lag,
        spawning_time=spec.spawning_time,
        plus_group=spec.plus_group,
        calendar=spec.calendar,
        added_ssb=recruitment.added_ssb,
        settlement_time=recruitment.settlement_time,
        mean_f_ages=(ages[0] - spec.ages[0], ages[1] - spec.ages[0]) if (ages := spec.mean_f_ages) else None,
    )


def regimes_of(dynamics: Dynamics, biology: Biology, last_year: int, named_years: dict[str, Array]) -> Regimes:
    spec, values = biology.spec, biology.values
    yearly = lasting = regime_of(biology)
    if any(place.parameter.has_reverting_deviations for place in spec.places()):
        lasting = regime_of(biology.with_values(LastingValues(values)))
    unscaled = Regimes(dynamics, biology, yearly, lasting, last_year, named_years)
    ssb_per_recruit = per_recruit(unscaled.dynamics, unscaled.unfished.conditions, None).ssb + TINY
    K, R0 = yearly.conditions.K, yearly.conditions.R0
    if K is None:
        K = R0 * ssb_per_recruit
    else:
        R0 = K / ssb_per_recruit
    return replace(unscaled, yearly=yearly.with_scale(K, R0), lasting=lasting.with_scale(K, R0))


def regime_of(biology: Biology) -> Regime:
    """In each year of its values. Of K and R0, it has only the one that the model file gives."""
    spec, values = biology.spec, biology.values
    recruitment = spec.recruitment
    gears = {name: biology.gear(fleet) for name, fleet in spec.fleets.items()}
    conditions = Conditions(
        seasons=_seasons(biology, gears),
        fecundity=biology.fecundity,
        recruit_fecundity=biology.recruit_fecundity if recruitment.recruits_in_equilibrium_ssb else None,
        recruit_share=_recruit_share(spec, values),
        K=values.optional(recruitment.K),
        R0=values.optional(recruitment.R0),
        curve={key: values(parameter) for key, parameter in recruitment.shape_parameters().items()},
        before_spawning=BeforeSpawning(values(shares.M), values(shares.F))
        if (shares := spec.before_spawning)
        else None,
    )
    return Regime(conditions, gears, biology.weight)


def _seasons(biology: Biology, gears: dict[str, Gear]) -> tuple[Season, ...]:
    spec, calendar = biology.spec, biology.calendar
    M = calendar.over_each_season(biology.M)
    movement = movement_by_season(spec, biology.values, after_ageing=spec.moves_after_ageing)
    return tuple(
        Season(
            M=ar.part(M, SEASON, season),
            selection=Selection.of_fleets([gears[name].selection.in_season(season) for name in spec.fisheries]),
            movement=movement[season],
        )
        for season in range(calendar.seasons)
    )


def reported_shares(spec: Spec, gears: dict[str, Gear]) -> Array:
    """The share of each fishery's removals that its catch table holds."""
    shares = [gears[fishery].reported for fishery in spec.fisheries]
    return ar.join([ONE if share is None else share for share in shares], FLEET)


def _recruit_share(spec: Spec, values: Values) -> Array:
    """Of each area and sex, times the level of any regime or walk in recruitment."""
    recruitment, share = spec.recruitment, ONE
    if spec.sexes == 2:
        female = values(recruitment.female_share) if recruitment.female_share else ONE / 2
        share = ar.join([female, 1 - female], SEX)
    if recruitment.split or recruitment.split_by_area:
        split = _not_negative(_split(spec, values))
        share = share * split / ar.total(split, AREA)
    if recruitment.regime:
        share = share * _not_negative(values(recruitment.regime))
    if recruitment.deviations and not recruitment.deviations.process.reverts:
        share = share * values.multiplier(recruitment.deviations)
    return share


def with_recruitment_deviations(spec: Spec, values: Values, recruit_share: Array) -> Array:
    """With those that a regime leaves out, and that of the first year's youngest fish."""
    deviations = spec.recruitment.deviations
    if deviations and deviations.process.reverts:
        recruit_share = recruit_share * values.multiplier(deviations)
    if spec.initial.deviations and spec.recruitment.settlement_time < 1:  # else those were spawned the year before
        of_youngest = ar.part(values.multiplier(spec.initial.deviations), AGE, 0)
        is_first_year = values.axes.along("year") == values.axes.year[0]
        recruit_share = recruit_share * (1 + (of_youngest - 1) * is_first_year)
    return recruit_share


def _split(spec: Spec, values: Values) -> Array:
    if spec.recruitment.split:
        return ar.broadcast(values(spec.recruitment.split), values.axes.shape("area"))
    by_area = spec.recruitment.split_by_area
    return ar.join([values(by_area[area]) if area in by_area else ZERO for area in spec.areas], AREA)


def _not_negative(factor: Array) -> Array:
    """Deviations that are added to it could otherwise give negative fish."""
    return ar.maximum(factor, TINY)
