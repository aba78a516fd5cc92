"""A model's reference points: which years set their pattern of fishing, and which point stands for MSY."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import AREA, FISHING_SEASON, FLEET, SEX, TINY, YEAR, Array
from yearclass.components.recruitment import Constant
from yearclass.dynamics.gear import directed
from yearclass.dynamics.reference import ReferencePoint, SteadyState, YieldCurve
from yearclass.model.bycatch import counted_in_yield, held_f
from yearclass.model.history import History
from yearclass.model.problem import Problem
from yearclass.model.regimes import Regime, reported_shares
from yearclass.modelfile.schema import Spec

_TRACE = 1e-12
_NEVER_FISHED = 1e-25


def pattern_years(problem: Problem) -> np.ndarray:
    """The positions of the years whose F sets the pattern: those named, else the last with a catch."""
    has_catch = problem.data["catch"].any(axis=(1, 2, 3, 4))
    if span := problem.spec.reference_points.years:
        years = np.array(problem.axes.year)
        named = np.flatnonzero(has_catch & (years >= span[0]) & (years <= span[1]))
        if named.size:
            return named
    return np.flatnonzero(has_catch)[-1:]


def comparable_f(past: History) -> np.ndarray:
    """Each year's F, on the selectivity that the reference points have."""
    return past.lasting_F if past.regimes.reference_years is None else past.stock.outcome.seasonal_F


def fishing_pattern(past: History, years: np.ndarray) -> np.ndarray:
    """The mean F of the years at these positions. With none, every fleet, area, sex and season is fished alike."""
    F = comparable_f(past)
    mean = ar.take(F, years, YEAR).mean(axis=YEAR, keepdims=True) if years.size else np.ones_like(ar.part(F, YEAR, 0))
    return directed(mean, past.stock.placements) + TINY


def reference_pattern(problem: Problem, past: History) -> np.ndarray:
    """F by fleet, area, sex and season. Where the model gives each fishery's relative F, the years only divide that."""
    pattern, given = fishing_pattern(past, pattern_years(problem)), problem.spec.reference_points.relative_F
    if not given:
        return pattern
    pattern = pattern + _TRACE * ar.total(past.lasting_F, YEAR)  # so that a fleet which has stopped keeps its areas
    by_fleet = []
    for position, (name, fleet) in enumerate(problem.spec.fisheries.items()):
        own, relative_f = ar.part(pattern, FLEET, position) * fleet.works_in(problem.axes.area), given.get(name, 0.0)
        over_the_year = ar.total(own, FISHING_SEASON)
        if isinstance(relative_f, list):  # by season, as rates per year
            is_ever_fished = ar.largest(own, AREA, SEX) > _NEVER_FISHED
            own = np.where(is_ever_fished, own, over_the_year)
            by_fleet.append(np.multiply(relative_f, problem.axes.calendar.lengths) * own / ar.largest(own, AREA, SEX))
        else:
            by_fleet.append(relative_f * own / ar.largest(over_the_year, AREA, SEX))
    return ar.join(by_fleet, FLEET) + TINY


def bycatch_f(problem: Problem, past: History) -> np.ndarray | float:
    """The F that is held."""
    return held_f(problem, comparable_f(past), pattern_years(problem))


def productivity(spec: Spec, past: History) -> Array:
    """The factor on the stock-recruit curve for reference points. With no bias correction, the curve is the median."""
    deviations = spec.recruitment.deviations
    if not (spec.reference_points.median_curve and deviations.bias_correction):
        return 1.0
    return np.exp(-(past.regimes.future_value(deviations.sd) ** 2) / 2)


def reported_yield(spec: Spec, regime: Regime, stock: SteadyState) -> np.ndarray:
    """In the units of the catch tables."""
    return ar.total(stock.catches * reported_shares(spec, regime.gears), FLEET, AREA)


def yield_curve(problem: Problem, past: History, regime: Regime | None = None) -> YieldCurve:
    """Under the reference regime, unless another is given."""
    regime = regime or past.regimes.reference
    return YieldCurve(
        dynamics=past.regimes.dynamics,
        conditions=regime.conditions,
        pattern=reference_pattern(problem, past),
        weight=regime.weight,
        productivity=productivity(problem.spec, past),
        held_F=bycatch_f(problem, past),
        in_yield=counted_in_yield(problem.spec),
    )


class ReferencePointFinder:
    """Each is searched for once."""

    def __init__(self, curve: YieldCurve, proxy_spr: float | None) -> None:
        self.curve, self.proxy_spr = curve, proxy_spr
        self._found: dict[float | None, ReferencePoint] = {}

    @property
    def msy(self) -> ReferencePoint:
        """Or its proxy."""
        return self._point(self.proxy_spr)

    def at_spr(self, percent: float) -> ReferencePoint:
        return self._point(percent)

    @cached_property
    def at_f_max(self) -> ReferencePoint:
        """The greatest yield per recruit."""
        return self._per_recruit.at_maximum()

    @cached_property
    def at_f_01(self) -> ReferencePoint:
        """Where yield per recruit rises a tenth as steeply as it does with no fishing."""
        return self._per_recruit.at_slope(0.1)

    @property
    def _per_recruit(self) -> YieldCurve:
        dynamics = replace(self.curve.dynamics, recruitment=Constant)
        return replace(self.curve, dynamics=dynamics, conditions=self.curve.conditions._replace(curve={}))

    def _point(self, percent: float | None) -> ReferencePoint:
        if percent not in self._found:
            self._found[percent] = self.curve.at_maximum() if percent is None else self.curve.at_spr(percent / 100)
        return self._found[percent]
