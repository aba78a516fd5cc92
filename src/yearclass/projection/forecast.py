"""Where a fit leaves the stock, for many draws at once, and the two ways to fish it for a year.

Arrays have the model's five axes, with one year, behind an axis of draws if they differ between draws.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import AGE, AREA, FLEET, ONE, SEX, TINY, YEAR
from yearclass.components.parameters import Parameter
from yearclass.dynamics.conditions import Conditions, peak_rate, with_capped_f, with_fishing
from yearclass.dynamics.gear import Selection
from yearclass.dynamics.outcome import Outcome, reported_f
from yearclass.dynamics.reference import YieldCurve
from yearclass.dynamics.stock import Stock
from yearclass.dynamics.year import State, stated_f, step, transition, with_recruits, with_spawning
from yearclass.errors import InputError
from yearclass.model.history import History
from yearclass.model.problem import Evaluation, Problem
from yearclass.model.reference import ReferencePointFinder, fishing_pattern, productivity
from yearclass.model.regimes import Regime, dynamics_of
from yearclass.observations.source import Fitted
from yearclass.projection.recruits import FittedDeviations, fitted_deviations
from yearclass.projection.shares import rebalanced, recent_years, wanted_shares

_ROUNDING = 1e-6  # a catch that is short by less than this share was supplied
_TRACE = 1e-9
_EACH_SEX = list(np.eye(2).reshape(2, 1, 1, 1, 2, 1))


class Terminal(NamedTuple):
    """All that the future needs of the past."""

    state: State
    future: Regime
    reference: Regime
    productivity: Any
    pattern: np.ndarray  # F in the recent years
    catch: np.ndarray  # as reported in those years, by fleet, area and sex
    last_F: np.ndarray
    last_f: np.ndarray  # as reported
    recruitment: FittedDeviations
    parameters: dict[str, np.ndarray]  # of the data sources, as they stand in the future
    carried: dict[str, Any]  # by source: what it carries over from the fitted years


class FutureYear(NamedTuple):
    following: State
    stock: Stock
    short: np.ndarray  # whether the stock could not supply what was asked


class Forecast:
    """`observations` holds, by source, the positions of those that are to be made again in future years."""

    def __init__(
        self,
        problem: Problem,
        points: np.ndarray,
        *,
        shares: Mapping[str, Any] | None = None,
        share_years: Any = None,
        observations: Mapping[str, np.ndarray] | None = None,
    ) -> None:
        if problem.last_year != problem.axes.year[-1]:
            raise InputError("This fit is a retrospective peel. Project the fit to all the years.")
        self.problem, self.dynamics = problem, dynamics_of(problem.spec)
        self._positions = dict(observations or {})
        one_year = [problem.last_year + 1]
        self.sources = {name: problem.sources[name].extended(at, one_year) for name, at in self._positions.items()}
        self._recent_years = recent_years(problem, share_years)
        self._wanted = wanted_shares(problem, shares or {})
        self.has_own_shares = bool(self._wanted) or share_years is not None
        self.end = problem.collect(points, self._terminal)
        self.reported = _reported_shares(problem, self.end.future)
        recent_catch = self.end.catch if "sex" in self._wanted else ar.total(self.end.catch, SEX)
        self.shares = rebalanced(recent_catch, self._wanted)
        self.pattern = self.end.pattern
        if self._wanted:  # the F that divides a light catch in these shares
            conditions = self.end.future.conditions
            lightly_fished = self.take(self.end.state, conditions, _TRACE * conditions.K)
            self.pattern = lightly_fished.stock.outcome.F / _TRACE + TINY

    @cached_property
    def reference_points(self) -> ReferencePointFinder:
        regime = self.end.reference
        curve = YieldCurve(self.dynamics, regime.conditions, self.pattern, regime.weight, self.end.productivity)
        return ReferencePointFinder(curve, self.problem.spec.reference_points.proxy_spr)

    @cached_property
    def measures_f(self) -> bool:
        """F is that on females, so it says nothing of a fishery that takes none."""
        return bool((ar.total(ar.part(self.pattern, SEX, 0), FLEET, AREA) > 1e-20).all())

    @property
    def has_unreported_catch(self) -> bool:
        return bool((self.reported != 1).any())

    def conditions(self, recruitment: np.ndarray) -> Conditions:
        """With recruitment times a multiplier, one a future."""
        conditions = self.end.future.conditions
        return conditions._replace(recruit_share=conditions.recruit_share * by_future(recruitment))

    def landed(self, stock: Stock) -> np.ndarray:
        """The catch as it would be reported, by fleet and area."""
        return stock.outcome.catch * self.reported

    def expected_data(self, source: str, stock: Stock) -> Fitted:
        """What a source's observations of this year would be drawn from."""
        return self.sources[source].forecast(stock, self._value_of, self.end.carried[source])

    def first_peak_rate(self, f: float) -> np.ndarray:
        """The fishing on the most selected fish that a reported F of `f` means in the first year."""
        conditions = self.end.future.conditions
        return peak_rate(self.dynamics, conditions, self._scaled_pattern(self.end.state, conditions, f))

    def ssb_under(self, state: State, conditions: Conditions, F: np.ndarray) -> np.ndarray:
        """The SSB of a year, if it were fished at this F."""
        conditions = with_fishing(self.dynamics, conditions, F=F)
        seasons, _ = transition(self.dynamics, with_recruits(self.dynamics, state, conditions), conditions, stated_f)
        return with_spawning(self.dynamics, conditions, seasons).ssb

    def fish(self, state: State, conditions: Conditions, f: Any) -> FutureYear:
        """A year at this reported F."""
        asked = self._scaled_pattern(state, conditions, f)
        fished = with_capped_f(self.dynamics, with_fishing(self.dynamics, conditions, F=asked))
        following, outcome = step(self.dynamics, state, fished)
        was_capped = asked * (1 - _ROUNDING) > outcome.F
        return FutureYear(following, self._stock(outcome), ar.largest(was_capped, FLEET, AREA, SEX))

    def take(self, state: State, conditions: Conditions, total: Any, shares: np.ndarray | None = None) -> FutureYear:
        """A year with this reported catch. Unless `shares` is by sex, the sexes keep their recent ratio of F."""
        shares = self.shares if shares is None else shares
        removals = total * shares / self.reported
        sexes = _EACH_SEX if shares.shape[SEX] > 1 else [self.pattern / ar.largest(self.pattern, SEX)]
        # The step solves for one F a fleet and area, so each sex with a share of its own acts as a fleet.
        catch = ar.join([ar.part(removals, SEX, position) for position in range(len(sexes))], FLEET)
        seasons = tuple(s._replace(selection=_sexes_as_fleets(s.selection, sexes)) for s in conditions.seasons)
        divided = with_fishing(self.dynamics, conditions._replace(seasons=seasons), catch=catch)
        following, solved = step(self.dynamics, state, divided)
        numbers = [season.numbers for season in solved.seasons]
        F = [_fleets_as_sexes(season.F, sexes) for season in solved.seasons]
        stock = self._stock(Outcome.of(self.dynamics, conditions, numbers, F, solved.ssb))
        is_short = ar.total(self.landed(stock), FLEET, AREA) < total * (1 - _ROUNDING)
        return FutureYear(following, stock, is_short)

    def _scaled_pattern(self, state: State, conditions: Conditions, f: Any) -> np.ndarray:
        """The pattern of fishing, scaled so that its reported F in this year is `f`."""
        numbers = with_recruits(self.dynamics, state, conditions)
        biomass = ar.total(numbers * self.end.future.weight, SEX, AGE)
        return self.pattern * (f / reported_f(self.pattern, biomass))

    def _stock(self, outcome: Outcome) -> Stock:
        future, problem = self.end.future, self.problem
        return Stock(outcome, future.gears, future.weight, problem.spec.placements, problem.axes.area)

    def _value_of(self, parameter: Parameter) -> np.ndarray:
        return self.end.parameters[parameter.name]

    def _terminal(self, evaluation: Evaluation) -> Terminal:
        problem, past = self.problem, evaluation.history
        last = len(problem.axes.year) - 1
        pattern = fishing_pattern(past, self._recent_years)
        parameters: dict[str, np.ndarray] = {}
        carried = {}
        for name, positions in self._positions.items():
            source = problem.sources[name]
            parameters |= {own.name: past.regimes.future_value(own) for own in source.parameters}
            carried[name] = source.carry_over(evaluation.fitted[name], positions)
        return Terminal(
            state=past.final,
            future=self._without_unused_keys(past.regimes.future),
            reference=past.regimes.reference._replace(gears={}),
            productivity=productivity(problem.spec, past),
            pattern=pattern,
            catch=self._recent_catch(past, pattern),
            last_F=ar.part(past.stock.outcome.F, YEAR, last),
            last_f=ar.part(past.stock.f, YEAR, last),
            recruitment=fitted_deviations(problem, past),
            parameters=parameters,
            carried=carried,
        )

    def _without_unused_keys(self, regime: Regime) -> Regime:
        """A key for every draw is large."""
        measure_lengths = {source.fleet for source in self.sources.values() if source.by_length}
        gears = {
            name: gear if name in measure_lengths else gear._replace(key=None, at_length=None)
            for name, gear in regime.gears.items()
        }
        return regime._replace(gears=gears)

    def _recent_catch(self, past: History, pattern: np.ndarray) -> np.ndarray:
        """By fleet, area and sex."""
        outcome = past.stock.outcome
        if not self._recent_years.size:  # never fished: what a trace of the pattern would have taken
            numbers = [season.numbers for season in outcome.seasons]
            F = self.dynamics.by_season(_TRACE * pattern)
            return ar.total(Outcome.of(self.dynamics, outcome.conditions, numbers, F, outcome.ssb).catch_by_sex, YEAR)
        by_year = outcome.catch_by_sex * _reported_shares(self.problem, past.regimes.yearly)
        recent = ar.total(ar.take(by_year, self._recent_years, YEAR), YEAR)
        if self._wanted:  # a fleet that has stopped keeps a trace of its old catch, so that it can take a share
            recent = recent + _TRACE * ar.total(by_year, YEAR)
        return recent


def by_future(values: np.ndarray) -> np.ndarray:
    """One value a future, laid in front of the model's axes."""
    return np.reshape(values, (-1, 1, 1, 1, 1, 1))


def _reported_shares(problem: Problem, regime: Regime) -> np.ndarray:
    shares = [regime.gears[fishery].reported for fishery in problem.spec.fisheries]
    return ar.join([ONE if share is None else share for share in shares], FLEET)


def _sexes_as_fleets(selection: Selection, sexes: list[np.ndarray]) -> Selection:
    """The fleets once for each entry of `sexes`, which scales their selection. Future catches are in weight."""
    in_weight = selection._replace(catch_unit=None)
    return ar.each(lambda by_age: ar.join([by_age * sex for sex in sexes], FLEET), in_weight)


def _fleets_as_sexes(F: np.ndarray, sexes: list[np.ndarray]) -> np.ndarray:
    """From the F of those copies to that of each real fleet, by sex."""
    return ar.added(own * sex for own, sex in zip(np.split(F, len(sexes), axis=FLEET), sexes, strict=True))
