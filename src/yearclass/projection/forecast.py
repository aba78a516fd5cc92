"""Where a fit leaves the stock, for many draws at once, and the two ways to fish it for a year.

Arrays have the model's five axes, with one year, behind an axis of draws if they differ between draws.
"""

from collections.abc import Callable, Container, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import AREA, FISHING_SEASON, FLEET, SEX, TINY, YEAR
from yearclass.components.parameters import Parameter
from yearclass.dynamics.conditions import Conditions, peak_rate, with_capped_f, with_fishing
from yearclass.dynamics.gear import Gear, Selection, directed
from yearclass.dynamics.outcome import Outcome, reported_f
from yearclass.dynamics.reference import YieldCurve
from yearclass.dynamics.stock import Stock
from yearclass.dynamics.year import State, one_year, opening_numbers, stated_f, step
from yearclass.errors import InputError
from yearclass.inference.result import Draws
from yearclass.model.bycatch import counted_in_yield, scaling_bycatch, taking_bycatch
from yearclass.model.catches_at_age import unsampled_catch
from yearclass.model.history import History
from yearclass.model.problem import Evaluation, Problem
from yearclass.model.reference import ReferencePointFinder, bycatch_f, fishing_pattern, productivity, reference_pattern
from yearclass.model.regimes import Regime, dynamics_of, reported_shares
from yearclass.observations.source import Fitted
from yearclass.projection.recruits import FittedDeviations, fitted_deviations
from yearclass.projection.shares import rebalanced, recent_years, wanted_shares

_ROUNDING = 1e-6  # a catch that is short by less than this share was supplied
_TRACE = 1e-9
_BYCATCH_ROUNDS = 6  # its F barely moves that of the others, so the two soon settle


class Setting(NamedTuple):
    """What a future year is like."""

    regime: Regime
    parameters: dict[str, np.ndarray]  # of the data sources


class Terminal(NamedTuple):
    """All that the future needs of the past."""

    state: State
    future: Setting  # before any new deviations
    survey_year: Setting | None  # as it was fitted, deviations included
    reference: Regime
    productivity: Any
    pattern: np.ndarray  # F in the recent years
    held_F: Any  # of bycatch
    catch: np.ndarray  # as reported in those years, by fleet, area, sex and season
    last_catch: np.ndarray  # the weight of that recorded
    last_F: np.ndarray
    last_conditions: Conditions | None  # on which that F is measured, where F is a mean over ages
    recruitment: FittedDeviations


class FutureYear(NamedTuple):
    following: State
    setting: Setting
    stock: Stock
    short: np.ndarray  # whether the stock could not supply what was asked


class Forecast:
    """`observations` holds, by source, the positions of those that are to be made again in future years."""

    def __init__(
        self,
        problem: Problem,
        draws: Draws,
        *,
        shares: Mapping[str, Any] | None = None,
        share_years: Any = None,
        observations: Mapping[str, np.ndarray] | None = None,
    ) -> None:
        if problem.last_year != problem.axes.last_catch_year:
            raise InputError("This fit is a retrospective peel. Project the fit to all the years.")
        self.problem, self.draws, self.dynamics = problem, draws, dynamics_of(problem.spec)
        one_year = [problem.last_year + 1]
        self.sources = {name: problem.sources[name].extended(at, one_year) for name, at in (observations or {}).items()}
        self._recent_years = recent_years(problem, share_years)
        self._wanted = wanted_shares(problem, shares or {})
        self.has_own_shares = bool(self._wanted) or share_years is not None
        self.end = problem.collect(draws.points, self._terminal)
        recent_catch = self.end.catch if "sex" in self._wanted else ar.total(self.end.catch, SEX)
        self.shares = rebalanced(recent_catch, self._wanted)
        self.pattern = self.end.pattern
        if self._wanted:  # the F that divides a light catch in these shares
            lightly_fished = self.take(self.end.state, self.end.future, _TRACE * self.K)
            self.pattern = self.directed(lightly_fished.stock.outcome.seasonal_F) / _TRACE + TINY

    @property
    def K(self) -> np.ndarray:
        return self.end.future.regime.conditions.K

    @property
    def fitted_years(self) -> list[Setting]:
        """Those after the last catch that the fit has seen."""
        return [self.end.survey_year] if self.end.survey_year else []

    @cached_property
    def reference_points(self) -> ReferencePointFinder:
        regime = self.end.reference
        curve = YieldCurve(
            dynamics=self.dynamics,
            conditions=regime.conditions,
            pattern=self.pattern,
            weight=regime.weight,
            productivity=self.end.productivity,
            held_F=self.end.held_F,
            in_yield=counted_in_yield(self.problem.spec),
        )
        return ReferencePointFinder(curve, self.problem.spec.reference_points.proxy_spr)

    @cached_property
    def measures_f(self) -> bool:
        """F is that on females, so it says nothing of a fishery that takes none."""
        return bool((ar.total(ar.part(self.pattern, SEX, 0), FLEET, AREA, FISHING_SEASON) > 1e-20).all())

    def setting(self, regime: Regime, value_of: Callable[[Parameter], np.ndarray]) -> Setting:
        """With what the sources need, and no more."""
        measure_lengths = {source.fleet for source in self.sources.values() if source.needs_sizes}
        parameters = {own.name: value_of(own) for source in self.sources.values() for own in source.parameters}
        return Setting(regime._replace(gears=_without_keys(regime.gears, measure_lengths)), parameters)

    def landed(self, stock: Stock) -> np.ndarray:
        """The catch as it would be reported, by fleet and area."""
        return stock.outcome.catch * reported_shares(self.problem.spec, stock.gears)

    def landed_by_season(self, stock: Stock) -> np.ndarray:
        return ar.total(stock.outcome.seasonal_catch, SEX) * reported_shares(self.problem.spec, stock.gears)

    def directed(self, F: np.ndarray) -> np.ndarray:
        return directed(F, self.problem.spec.placements)

    def expected_data(self, source: str, year: FutureYear) -> Fitted:
        """What a source's observations of this year would be drawn from."""
        values = year.setting.parameters
        return self.sources[source].forecast(year.stock, lambda own: values[own.name], self.draws.concentrated)

    def first_peak_rate(self, f: float) -> np.ndarray:
        """The fishing on the most selected fish that a reported F of `f` means in the first year."""
        future = self.end.future
        return peak_rate(self.dynamics, future.regime.conditions, self._scaled_pattern(self.end.state, future, f))

    def f_of(self, state: State, setting: Setting, F: np.ndarray, its_own: Conditions | None = None) -> np.ndarray:
        """What an F by fleet, area, sex and season would be reported as in this year. See `reported_f`."""
        numbers = opening_numbers(self.dynamics, state, setting.regime.conditions)
        return reported_f(self.dynamics, setting.regime.conditions, F, numbers, setting.regime.weight, its_own)

    def ssb_under(self, state: State, setting: Setting, F: np.ndarray) -> np.ndarray:
        """The SSB of a year, if it were fished at this F."""
        conditions = with_fishing(self.dynamics, setting.regime.conditions, F=self.directed(F) + self.end.held_F)
        outcome, _ = one_year(self.dynamics, state, conditions, stated_f)
        return outcome.ssb

    def fish(self, state: State, setting: Setting, f: Any) -> FutureYear:
        """A year at this reported F."""
        asked = self._scaled_pattern(state, setting, f) + self.end.held_F
        fished = with_capped_f(self.dynamics, with_fishing(self.dynamics, setting.regime.conditions, F=asked))
        following, outcome = step(self.dynamics, state, fished)
        was_capped = ar.largest(asked * (1 - _ROUNDING) > outcome.seasonal_F, FLEET, AREA, SEX, FISHING_SEASON)
        return FutureYear(following, setting, self._stock(outcome, setting), was_capped)

    def take(self, state: State, setting: Setting, total: Any, shares: np.ndarray | None = None) -> FutureYear:
        """A year with this reported catch. Unless `shares` is by sex, the sexes keep their recent ratio of F."""
        shares = self.shares if shares is None else shares
        year = self._take(state, setting, total, shares, self.end.held_F)
        scales = scaling_bycatch(self.problem.spec)
        for _ in range(_BYCATCH_ROUNDS if scales.any() else 0):
            multiple = self._with_catch(year.stock.outcome.seasonal_F) / self._with_catch(self.end.pattern)
            year = self._take(state, setting, total, shares, self.end.held_F + multiple * scales * self.end.pattern)
        return year

    def _take(self, state: State, setting: Setting, total: Any, shares: np.ndarray, bycatch_F: Any) -> FutureYear:
        conditions, calendar = setting.regime.conditions, self.dynamics.calendar
        removals = total * shares / reported_shares(self.problem.spec, setting.regime.gears)
        sexes = list(ar.IS_SEX.values()) if shares.shape[SEX] > 1 else [self._ratio_of_sexes]
        # The step solves for one F a fleet and area, so each sex with a share of its own acts as a fleet.
        catch = ar.join([ar.part(removals, SEX, position) for position in range(len(sexes))], FLEET)
        given = ar.join([bycatch_F] * len(sexes), FLEET) if np.ndim(bycatch_F) else None
        by_season = [[ar.part(sex, FISHING_SEASON, season) for sex in sexes] for season in range(calendar.seasons)]
        seasons = [
            season._replace(selection=_sexes_as_fleets(season.selection, its_sexes))
            for season, its_sexes in zip(conditions.seasons, by_season, strict=True)
        ]
        divided = with_fishing(self.dynamics, conditions._replace(seasons=tuple(seasons)), catch=catch, F=given)
        following, solved = step(self.dynamics, state, divided)

        numbers = [season.numbers for season in solved.seasons]
        F = [_fleets_as_sexes(season.F, its_sexes) for season, its_sexes in zip(solved.seasons, by_season, strict=True)]
        stock = self._stock(Outcome.of(self.dynamics, conditions, numbers, F, solved.ssb), setting)
        is_short = ar.total(self.landed(stock), FLEET, AREA) < total * (1 - _ROUNDING)
        return FutureYear(following, setting, stock, is_short)

    def _with_catch(self, F: np.ndarray) -> np.ndarray:
        """The whole F of the fleets that keep a catch, as a mean over the sexes."""
        by_sex = ar.total(F * ~taking_bycatch(self.problem.spec), FLEET, AREA, FISHING_SEASON)
        return by_sex.mean(axis=SEX, keepdims=True)

    @property
    def _ratio_of_sexes(self) -> np.ndarray:
        """Of their F. That of bycatch is given by sex already."""
        return np.where(taking_bycatch(self.problem.spec), 1.0, self.pattern / ar.largest(self.pattern, SEX))

    def _scaled_pattern(self, state: State, setting: Setting, f: Any) -> np.ndarray:
        """The pattern of fishing, scaled so that its reported F in this year is `f`."""
        return self.pattern * (f / self.f_of(state, setting, self.pattern))

    def _stock(self, outcome: Outcome, setting: Setting) -> Stock:
        regime, problem = setting.regime, self.problem
        return Stock(outcome, regime.gears, regime.weight, problem.spec.placements, problem.axes.area)

    def _terminal(self, evaluation: Evaluation) -> Terminal:
        problem, past = self.problem, evaluation.history
        regimes = past.regimes
        pattern = fishing_pattern(past, self._recent_years) if self.has_own_shares else reference_pattern(problem, past)
        recorded = (problem.data["catch"] + unsampled_catch(problem, past)) * past.stock.outcome.weight_of_catch_unit
        last = problem.last_year - problem.axes.year[0]
        has_survey_year, has_mean_f = problem.axes.has_survey_year, bool(problem.spec.mean_f_ages)
        last_F = past.stock.outcome.seasonal_F if has_mean_f else past.lasting_F
        return Terminal(
            state=past.before_survey_year if has_survey_year else past.final,
            survey_year=self._survey_year(past) if has_survey_year else None,
            future=self.setting(regimes.future, regimes.future_value),
            reference=regimes.reference._replace(gears=_without_keys(regimes.reference.gears)),
            productivity=productivity(problem.spec, past),
            pattern=pattern,
            held_F=bycatch_f(problem, past),
            catch=self._recent_catch(past, pattern),
            last_catch=ar.total(ar.part(recorded, YEAR, last), FLEET, AREA, FISHING_SEASON),
            last_F=self.directed(ar.part(last_F, YEAR, last)),
            last_conditions=regimes.yearly.in_year(last).conditions if has_mean_f else None,
            recruitment=fitted_deviations(problem, past),
        )

    def _survey_year(self, past: History) -> Setting:
        problem, position = self.problem, len(self.problem.axes.year) - 1
        regime = past.regimes.yearly._replace(conditions=with_fishing(self.dynamics, past.stock.conditions))
        seasons = tuple(season._replace(f_limit=None) for season in regime.conditions.seasons)
        regime = regime._replace(conditions=regime.conditions._replace(seasons=seasons)).in_year(position)
        regime = regime.on_the_scale_of(past.regimes.future, list(problem.spec.fisheries), problem.axes.calendar)
        return self.setting(regime, lambda parameter: ar.part(past.values(parameter), YEAR, position))

    def _recent_catch(self, past: History, pattern: np.ndarray) -> np.ndarray:
        """By fleet, area, sex and season."""
        outcome = past.stock.outcome
        follows_relative_f = self.problem.spec.reference_points.relative_F and not self.has_own_shares
        if follows_relative_f or not self._recent_years.size:  # what a trace of the pattern would have taken
            numbers = [season.numbers for season in outcome.seasons]
            F = self.dynamics.calendar.divided(_TRACE * pattern)
            by_year = Outcome.of(self.dynamics, outcome.conditions, numbers, F, outcome.ssb).seasonal_catch
            if not follows_relative_f:
                return ar.total(by_year, YEAR)
            reported = by_year * reported_shares(self.problem.spec, past.stock.gears)
            return ar.part(reported, YEAR, self.problem.last_year - self.problem.axes.year[0])
        by_year = outcome.seasonal_catch * reported_shares(self.problem.spec, past.stock.gears)
        recent = ar.total(ar.take(by_year, self._recent_years, YEAR), YEAR)
        if self._wanted:  # a fleet that has stopped keeps a trace of its old catch, so that it can take a share
            recent = recent + _TRACE * ar.total(by_year, YEAR)
        return recent


def by_future(values: np.ndarray) -> np.ndarray:
    """One value a future, laid in front of the model's axes."""
    return np.reshape(values, (-1, 1, 1, 1, 1, 1))


def _without_keys(gears: dict[str, Gear], kept: Container[str] = ()) -> dict[str, Gear]:
    """A key for every draw is large."""
    return {name: gear if name in kept else gear.without_lengths() for name, gear in gears.items()}


def _sexes_as_fleets(selection: Selection, sexes: list[np.ndarray]) -> Selection:
    """The fleets once for each entry of `sexes`, which scales their selection. Future catches are in weight."""
    in_weight = selection._replace(catch_unit=None)
    return ar.each(lambda by_age: ar.join([by_age * sex for sex in sexes], FLEET), in_weight)


def _fleets_as_sexes(F: np.ndarray, sexes: list[np.ndarray]) -> np.ndarray:
    """From the F of those copies to that of each real fleet, by sex."""
    return ar.added(own * sex for own, sex in zip(np.split(F, len(sexes), axis=FLEET), sexes, strict=True))
