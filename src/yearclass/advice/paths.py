"""What happens to every future under one policy, and the events that count as risks."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from yearclass import arrays as ar
from yearclass.advice.fits import recorded_catch
from yearclass.advice.indices import expected_index
from yearclass.advice.outlook import Outlook, Year
from yearclass.advice.policies import Before, Policy
from yearclass.advice.words import number
from yearclass.arrays import AREA, FLEET
from yearclass.dynamics.year import reported_f
from yearclass.model.stock import recruits

_OF_MSY = re.compile(r"([\d.]*)\s*[*x]?\s*(?:ssb|b)?_?msy")
_ROUNDING = 1e-6  # fishing at FMSY is not overfishing, and settling at a level is reaching it
_TO_THE_YEAR_AFTER = ("ssb", "depletion", "ssb_over_ssb_msy", "total_biomass", "recruits")


@dataclass(frozen=True)
class Paths:
    """Arrays by (year, future). Biomass has one year more than catch."""

    series: dict[str, np.ndarray]
    index: dict[str, np.ndarray]
    short: np.ndarray

    @classmethod
    def of(cls, years: "list[Paths]") -> "Paths":
        """From single years. The fishing of the last is there only for its effect on that year's spawning."""
        return cls(
            {
                name: np.array([year.series[name] for year in (years if name in _TO_THE_YEAR_AFTER else years[:-1])])
                for name in years[0].series
            },
            {name: np.array([year.index[name] for year in years[:-1]]) for name in years[0].index},
            np.array([year.short for year in years[:-1]]),
        )

    def overfishing(self) -> np.ndarray:
        """One or zero; NaN where F cannot be measured."""
        ratio = self.series["f_over_f_msy"]
        return np.where(np.isnan(ratio), np.nan, ratio > 1 + _ROUNDING)


@dataclass(frozen=True)
class Level:
    """An SSB, as a multiple of each draw's K or of its SSB at MSY."""

    times: float
    of_msy: bool

    @classmethod
    def parse(cls, given: Any, what: str) -> "Level":
        if isinstance(given, str) and (named := _OF_MSY.fullmatch(given.strip().lower())):
            return cls(number(named[1] or 1, what, 0, 10), True)
        return cls(number(given, what, 0, 1, hint=" for a share of K, or msy, or a multiple such as 0.5msy"), False)

    def __str__(self) -> str:
        if self.of_msy:
            return "SSB at MSY" if self.times == 1 else f"{self.times:g} x SSB at MSY"
        return f"{100 * self.times:g}% of K"

    def under(self, paths: Paths) -> np.ndarray:
        return paths.series["ssb_over_ssb_msy" if self.of_msy else "depletion"] < self.times * (1 - _ROUNDING)


def measured(outlook: Outlook, year: Year, count: int, *, index: bool = True) -> Paths:
    """One year of `count` futures."""
    stock, msy = year.stock, outlook.msy[0]
    f = reported_f(stock.outcome.F, stock.biomass)
    series = {
        "ssb": stock.outcome.ssb,
        "depletion": stock.outcome.ssb / stock.conditions.K,
        "catch": ar.total(outlook.landed(stock), FLEET, AREA),
        "f": f,
        "f_over_f_msy": f / (msy.f + ar.TINY) if outlook.measures_f else np.nan,
        "ssb_over_ssb_msy": stock.outcome.ssb / (msy.ssb + ar.TINY),
        "total_biomass": ar.total(stock.biomass, AREA),
        "recruits": recruits(stock),
    }
    if (outlook.end.reported != 1).any():
        series["removals"] = ar.total(stock.catch, FLEET, AREA)
    expected = {g.name: expected_index(g, outlook.end.links[g.name], stock) for g in outlook.gauges if index}
    return Paths(*ar.each(lambda x: np.broadcast_to(np.ravel(x), count), (series, expected, year.short)))


def follow(outlook: Outlook, policy: Policy, multipliers: np.ndarray, *, index: bool = True) -> Paths:
    """`multipliers` of recruitment are by (year, future), and run to the year after the last catch."""
    state, before, years = outlook.end.state, Before(recorded_catch(outlook.problem).iloc[-1], outlook.end.last_F), []
    for position, multiplier in enumerate(multipliers):
        year = policy.apply(outlook, position, state, outlook.conditions(multiplier), before)
        years.append(measured(outlook, year, len(multiplier), index=index))
        state, before = year.following, Before(ar.total(outlook.landed(year.stock), FLEET, AREA), year.stock.outcome.F)
    return Paths.of(years)
