"""Where a fit leaves the stock, for many draws at once, and the two ways to fish it for a year.

Arrays have the model's five axes, with one year, behind an axis of draws if they differ between draws.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from yearclass import arrays as ar
from yearclass.advice import indices, recruits
from yearclass.advice.shares import rebalanced, recent_years, wanted_shares
from yearclass.arrays import AGE, AREA, FLEET, SEX, TINY, YEAR
from yearclass.dynamics.catch import Pope, fishing_rate
from yearclass.dynamics.reference import Steady, YieldCurve
from yearclass.dynamics.year import Conditions, Outcome, State, catch_in_weight, reported_f, step, with_recruits
from yearclass.errors import InputError
from yearclass.model.biology import Gear
from yearclass.model.problem import Evaluation, Problem
from yearclass.model.quantities import yield_curve
from yearclass.model.stock import Stock

_ROUNDING = 1e-6  # a catch that is short by less than this share was supplied
_TRACE = 1e-9
_BY_SEX = list(np.eye(2).reshape(2, 1, 1, 1, 2, 1))


class Ending(NamedTuple):
    """All that the future needs of the past."""

    state: State
    now: Conditions  # the last year's, with no deviation in recruitment and no fishing
    weight: np.ndarray
    gears: dict[str, Gear]
    productivity: Any
    reported: np.ndarray  # the share of the removals that the catch table holds
    pattern: np.ndarray  # F in the recent years
    catch: np.ndarray  # as reported in those years, by fleet, area and sex
    last_F: np.ndarray
    last_f: np.ndarray  # as reported
    recruitment: recruits.Process
    links: dict[str, indices.Calibration]
    extra: Any


class Year(NamedTuple):
    following: State
    stock: Stock
    short: np.ndarray  # whether the stock could not supply what was asked


class Outlook:
    """`extra` picks further arrays to keep from each evaluation of the model."""

    def __init__(
        self,
        problem: Problem,
        points: np.ndarray,
        *,
        shares: Mapping[str, Any] | None = None,
        share_years: Any = None,
        extra: Callable[[Evaluation], Any] = lambda evaluation: None,
    ) -> None:
        if problem.last_year != problem.axes.year[-1]:
            raise InputError("This fit is a retrospective peel. Project the fit to all the years.")
        self.problem, self.gauges = problem, indices.gauges(problem)
        self.recent, wanted = recent_years(problem, share_years), wanted_shares(problem, shares or {})
        self._wanted, pieces = wanted, []
        for chunk in problem.chunks(points):
            evaluation = problem.at(chunk)
            # Copies, since a view would keep every year's array alive.
            pieces.append(ar.each(np.array, self._ending(evaluation, extra(evaluation))))
        self.rules = evaluation.history.stock.rules
        columns = zip(*map(ar.leaves, pieces), strict=True)
        self.end: Ending = ar.rebuild(pieces[0], (np.concatenate(c) if c[0].ndim > 5 else c[0] for c in columns))
        self.pattern, self.sets_shares = self.end.pattern, bool(wanted) or share_years is not None
        self.shares = rebalanced(self.end.catch if "sex" in wanted else ar.total(self.end.catch, SEX), wanted)
        if wanted:  # the F that divides a light catch in these shares
            light = self.take(self.end.state, self.end.now, _TRACE * self.end.now.K).stock.outcome.F
            self.pattern = light / _TRACE + TINY
        self._at_spr: dict[float, tuple[Steady, np.ndarray]] = {}

    @cached_property
    def curve(self) -> YieldCurve:
        return YieldCurve(self.rules, self.end.now, self.pattern, self.end.weight, self.end.productivity)

    @cached_property
    def msy(self) -> tuple[Steady, np.ndarray]:
        """The stock at MSY or its proxy, and whether that lies short of the heaviest fishing."""
        proxy = self.problem.spec.reference_points.proxy_spr
        return self.at_spr(proxy) if proxy else self.curve.at_maximum()

    def at_spr(self, percent: float) -> tuple[Steady, np.ndarray]:
        if percent not in self._at_spr:
            self._at_spr[percent] = self.curve.at_spr(percent / 100)
        return self._at_spr[percent]

    @cached_property
    def measures_f(self) -> bool:
        """F is that on females, so it says nothing of a fishery that takes none."""
        return bool((ar.total(ar.part(self.pattern, SEX, 0), FLEET, AREA) > 1e-20).all())

    def conditions(self, multiplier: np.ndarray) -> Conditions:
        """With recruitment times `multiplier`, one a future."""
        return self.end.now._replace(recruit_share=self.end.now.recruit_share * by_future(multiplier))

    def landed(self, stock: Stock) -> np.ndarray:
        """The catch as it would be reported, by fleet and area."""
        return stock.catch * self.end.reported

    def scaled_to(self, f: Any, numbers: np.ndarray) -> np.ndarray:
        """The pattern of fishing, scaled so that its reported F on these numbers is `f`."""
        return self.pattern * (f / reported_f(self.pattern, ar.total(numbers * self.end.weight, SEX, AGE)))

    def heaviest_rate(self, f: Any, numbers: np.ndarray) -> np.ndarray:
        """The fishing on the most selected fish that a reported F of `f` means."""
        return ar.largest(fishing_rate(self.scaled_to(f, numbers), self.end.now.selectivity), AREA, SEX, AGE)

    def fish(self, state: State, now: Conditions, f: Any) -> Year:
        """A year at this reported F."""
        equation, asked = self.rules.equation, self.scaled_to(f, with_recruits(self.rules, state, now))
        # The step caps a given F only under Pope.
        F = asked if isinstance(equation, Pope) else equation.capped(asked, now.selectivity)
        following, outcome = step(self.rules, state, now._replace(F=F))
        short = ar.largest(asked * (1 - _ROUNDING) > outcome.F, FLEET, AREA, SEX)
        return Year(following, self.stock(now, outcome), short)

    def take(self, state: State, now: Conditions, total: Any, shares: np.ndarray | None = None) -> Year:
        """A year with this reported catch. Unless `shares` is by sex, the sexes keep their recent ratio of F."""
        shares = self.shares if shares is None else shares
        catch, fleets = total * shares / self.end.reported, shares.shape[FLEET]
        # The step solves for one F a fleet and area, so each sex with a share of its own acts as a fleet.
        sexes = _BY_SEX if shares.shape[SEX] > 1 else [self.pattern / ar.largest(self.pattern, SEX)]
        split = now._replace(
            selectivity=ar.join([now.selectivity * sex for sex in sexes], FLEET),
            catch_weight=ar.join([now.catch_weight * sex for sex in sexes], FLEET),
            catch=ar.join([ar.part(catch, SEX, n) for n in range(len(sexes))], FLEET),
        )
        following, outcome = step(self.rules, state, split)
        F = sum(ar.part(outcome.F, FLEET, n * fleets, (n + 1) * fleets) * sex for n, sex in enumerate(sexes))
        stock = self.stock(now, outcome._replace(F=F))
        return Year(following, stock, ar.total(self.landed(stock), FLEET, AREA) < total * (1 - _ROUNDING))

    def stock(self, now: Conditions, outcome: Outcome) -> Stock:
        return Stock(self.problem.spec, self.rules, now, outcome, self.end.gears, self.end.weight, None)

    def _ending(self, evaluation: Evaluation, extra: Any) -> Ending:
        problem, past = self.problem, evaluation.history
        stock, curve, ones = past.stock, yield_curve(problem, past), np.ones((1,) * 5)
        catches = (fleet.catch for fleet in problem.spec.fisheries.values())
        reported = ar.join([past.values(c.reported) if c and c.reported else ones for c in catches], FLEET)
        if self.recent.size:
            pattern = ar.take(stock.outcome.F, self.recent, YEAR).mean(axis=YEAR, keepdims=True) + TINY
            yearly = _catch_by_sex(stock) * reported
            catch = ar.total(ar.take(yearly, self.recent, YEAR), YEAR)
            if self._wanted:  # a fleet that has stopped keeps a trace of its old catch, so that it can take a share
                catch = catch + _TRACE * ar.total(yearly, YEAR)
        else:
            pattern = curve.pattern
            fished = stock.outcome._replace(F=_TRACE * pattern)
            catch = ar.total(_catch_by_sex(replace(stock, outcome=fished)), YEAR)
        gears, reported, last_F, biomass = ar.each(
            lambda x: ar.part(x, YEAR, len(problem.axes.year) - 1),
            (stock.gears, reported, stock.outcome.F, stock.biomass),
        )
        return Ending(
            state=past.final,
            now=curve.now,
            weight=curve.weight,
            gears={name: gear._replace(at_length=gear.at_length if extra else None) for name, gear in gears.items()},
            productivity=curve.productivity,
            reported=reported,
            pattern=pattern,
            catch=catch,
            last_F=last_F,
            last_f=reported_f(last_F, biomass),
            recruitment=recruits.fitted_process(problem, past),
            links={gauge.name: indices.calibration(gauge, evaluation) for gauge in self.gauges},
            extra=extra,
        )


def by_future(values: np.ndarray) -> np.ndarray:
    """One value a future, laid in front of the model's axes."""
    return np.reshape(values, (-1, 1, 1, 1, 1, 1))


def _catch_by_sex(stock: Stock) -> np.ndarray:
    now, (numbers, F, _) = stock.conditions, stock.outcome
    sexes = _BY_SEX if stock.spec.sexes == 2 else [1.0]
    return ar.join([catch_in_weight(stock.rules, numbers * sex, now, F) for sex in sexes], SEX)
