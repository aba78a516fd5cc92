"""The population through the fitted years, for one parameter vector or many."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import AGE, AREA, FISHING_SEASON, FLEET, SEASON, SEX, TINY, YEAR, Array
from yearclass.dynamics.calendar import joined_seasons
from yearclass.dynamics.catch import FleetLimit
from yearclass.dynamics.conditions import Conditions, Dynamics, with_fishing, with_spawning_recruits
from yearclass.dynamics.gear import by_fleet
from yearclass.dynamics.recruits import on_curve
from yearclass.dynamics.stock import Stock
from yearclass.dynamics.year import State, run
from yearclass.model.biology import Biology
from yearclass.model.regimes import Regime, Regimes, regimes_of, with_recruitment_deviations
from yearclass.model.spans import SURVEY_YEAR
from yearclass.model.start import Start, start_of
from yearclass.model.values import Values
from yearclass.modelfile.schema import Spec


class ExactCatch(NamedTuple):
    """Of the fleets whose catch is not fitted, by year, area and season."""

    asked: Array
    taken: Array


@dataclass
class History:
    """The stock over the model's years, with what went into it."""

    stock: Stock
    values: Values
    biology: Biology
    regimes: Regimes
    start: Start
    final: State
    exact_catch: ExactCatch | None
    penalty: Array  # for a catch or an initial depletion that could not be reached

    @property
    def before_survey_year(self) -> State:
        """What the last year with a catch leaves."""
        years = len(self.values.axes.year) - 1
        return run(self.regimes.dynamics, self.start.state, self.stock.conditions, years)[0]

    @property
    def lasting_F(self) -> Array:
        """Each year's F, as it would be on the selectivity without the deviations that revert."""
        return self.stock.outcome.seasonal_F * self.regimes.passing_scale

    @property
    def late_penalty(self) -> Array:
        deviations = self.biology.spec.recruitment.deviations
        return self.values.late_penalty(deviations) if deviations and deviations.late_penalty else 0.0

    @property
    def initial_penalty(self) -> Array:
        """The starting recruits are a mean over about as many years as the mean age, and so vary that much less."""
        spec, values = self.biology.spec, self.values
        if not (spec.initial.recruitment and spec.initial.recruitment_penalty):
            return 0.0
        M = ar.part(self.biology.M, AGE, (len(values.axes.age) - 1) // 2)
        mean_age = 1 / M - 0.5
        in_sds = ar.log(values(spec.initial.recruitment)) * mean_age / values(spec.recruitment.deviations.sd)
        for axis in (YEAR, SEASON, AREA, SEX):
            in_sds = ar.part(in_sds, axis, 0)
        return ar.reshape(spec.initial.recruitment_penalty * in_sds**2 / 2, 5, ())

    @property
    def curve(self) -> Array:
        """Each year's recruits as a share of R0, before any deviation."""
        outcome, dynamics, axes = self.stock.outcome, self.regimes.dynamics, self.values.axes
        parents = outcome.ssb
        if dynamics.lag:
            from_the_start = ar.join([ar.part(self.start.state.past_ssb, AGE, 0), outcome.ssb], YEAR)
            parents = ar.take(from_the_start, np.maximum(np.arange(len(axes.year)) + 1 - dynamics.lag, 0), YEAR)
        return on_curve(dynamics, outcome.conditions, parents)


def history(
    spec: Spec,
    dynamics: Dynamics,
    values: Values,
    data: dict[str, Array],
    last_year: int,
    named_years: dict[str, Array],
    off_curve: Array = None,
    given_error: tuple[Array, Array] | None = None,
) -> History:
    """The last two are for the sampler: `Conditions.off_curve`, and its `process_error` with `off_survivors`."""
    axes, biology = values.axes, Biology(spec, values)
    regimes = regimes_of(dynamics, biology, last_year, named_years)
    fished = _with_fishing(spec, dynamics, values, regimes.yearly, data)
    start = start_of(spec, regimes, fished, data["first_shares"])
    conditions = fished._replace(
        recruit_share=with_recruitment_deviations(spec, values, fished.recruit_share), off_curve=off_curve
    )
    if spec.process_error:
        factor, off_survivors = given_error or (values.multiplier(spec.process_error), None)
        conditions = conditions._replace(process_error=factor, off_survivors=off_survivors)
    conditions = with_spawning_recruits(conditions, start.recruits * (axes.along("year") == axes.year[0]))
    final, outcome = run(regimes.dynamics, start.state, conditions, len(axes.year))
    stock = Stock(outcome, regimes.yearly.gears, regimes.yearly.weight, spec.placements, axes.area, start.catch)
    if spec.recruitment.deviations:
        stock.recruitment_factor = ar.exp(values.deviations(spec.recruitment.deviations))
    exact_catch, miss = _exact_catch(spec, stock, data.get(SURVEY_YEAR)), start.miss
    if exact_catch:
        overdrawn = (exact_catch.asked + TINY) / (exact_catch.taken + TINY)
        miss = miss + ar.total(ar.log(overdrawn) ** 2, YEAR, AREA, FISHING_SEASON)
    penalty = ar.reshape(miss / (2 * data["penalty_sd"] ** 2), 5, ())
    return History(stock, values, biology, regimes, start, final, exact_catch, penalty)


def exact_fleets(spec: Spec) -> np.ndarray:
    """One for each fishery whose catch is taken exactly, and zero for any whose catch is fitted."""
    return np.reshape([float(not fleet.catch_is_fitted) for fleet in spec.fisheries.values()], (1, -1, 1, 1, 1))


def _with_fishing(spec: Spec, dynamics: Dynamics, values: Values, regime: Regime, data: dict[str, Array]) -> Conditions:
    """Each fishery has a catch to be taken exactly, or an F."""
    calendar, is_survey_year = dynamics.calendar, data.get(SURVEY_YEAR)
    catches, rates, powers = [], [], []
    for position, (name, fleet) in enumerate(spec.fisheries.items()):
        gear = regime.gears[name]
        recorded = ar.part(data["catch"], FLEET, position)
        is_fished = ar.part(data["fished"], FLEET, position)
        catch = F = power = None
        if fleet.F_at_age:  # which goes on by its own changes in the survey year
            highest = ar.largest(values(fleet.F_at_age), AGE)
            F = _as_the_year_before(is_fished, is_survey_year) * calendar.as_fishing(calendar.over_each_season(highest))
        elif fleet.F:
            F = is_fished * calendar.as_fishing(calendar.over_each_season(values(fleet.F)))
        elif gear.effort:
            F = is_fished * calendar.as_fishing(gear.effort.amount * gear.effort.catchability)
            power = gear.effort.biomass_power
        else:
            catch = recorded if gear.reported is None else recorded / gear.reported
        catches.append(_as_the_year_before(catch, is_survey_year))
        rates.append(F if fleet.F_at_age else _as_the_year_before(F, is_survey_year))
        powers.append(power)
    fished = with_fishing(dynamics, regime.conditions, catch=by_fleet(catches), F=by_fleet(rates))
    biomass_power, limit, seasons = by_fleet(powers), spec.catch_limit, []
    for season, length in zip(fished.seasons, calendar.lengths, strict=True):
        f_limit = FleetLimit.of(limit.each_fleet, limit.added_stock, length) if limit.each_fleet else None
        seasons.append(season._replace(biomass_power=biomass_power, f_limit=f_limit))
    return fished._replace(seasons=tuple(seasons))


def _as_the_year_before(fishing: Array, is_survey_year: Array) -> Array:
    """Nothing says how the survey year is fished, so it repeats the last catch or F."""
    if fishing is None or is_survey_year is None:
        return fishing
    years = ar.shape(is_survey_year)[YEAR]
    year_before = ar.pick(fishing, np.maximum(np.arange(years) - 1, 0), YEAR)
    return fishing * (1 - is_survey_year) + year_before * is_survey_year


def _exact_catch(spec: Spec, stock: Stock, is_survey_year: Array) -> ExactCatch | None:
    asked = [season.catch for season in stock.conditions.seasons if season.catch is not None]
    if not asked:
        return None
    found = ExactCatch(
        ar.total(joined_seasons(asked), FLEET), ar.total(stock.outcome.landed * exact_fleets(spec), FLEET)
    )
    # The survey year's catch is only assumed, so failing to supply it says nothing of the stock.
    return found if is_survey_year is None else ar.each(lambda catch: catch * (1 - is_survey_year), found)
