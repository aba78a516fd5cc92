"""The one loop over future years. Projections, the closed loop and its refits differ only in how they fish."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import AREA, FLEET, TINY
from yearclass.dynamics.year import State
from yearclass.inference.weighted import Weights, mean, of_each_value
from yearclass.model.problem import Problem
from yearclass.projection.forecast import Forecast, FutureYear, Setting
from yearclass.projection.futures import Futures

ROUNDING = 1e-6  # fishing at FMSY is not overfishing, and settling at a level is reaching it
_TO_THE_YEAR_AFTER = ("ssb", "depletion", "ssb_over_ssb_msy", "total_biomass", "recruits")


class YearAhead(NamedTuple):
    """A year that is about to be fished."""

    position: int  # from zero
    state: State
    setting: Setting
    previous_catch: Any  # as reported
    previous_F: np.ndarray  # by fleet, area, sex and season


class Harvester(Protocol):
    def apply(self, forecast: Forecast, year: YearAhead) -> FutureYear: ...


def future_years(forecast: Forecast, harvester: Harvester, futures: Futures) -> Iterator[FutureYear]:
    state, F, catch = forecast.end.state, forecast.end.last_F, forecast.end.last_catch
    for position, setting in enumerate(futures.years):
        year = harvester.apply(forecast, YearAhead(position, state, setting, catch, F))
        yield year
        state, F = year.following, year.stock.outcome.seasonal_F
        catch = ar.total(forecast.landed(year.stock), FLEET, AREA)


@dataclass(frozen=True)
class Paths:
    """Arrays by (year, future). Biomass has one year more than catch."""

    series: dict[str, np.ndarray]
    index: dict[str, np.ndarray]
    short: np.ndarray
    changes_first_ssb: np.ndarray  # by future: whether its stock spawns after some of the year's fishing
    weights: Weights = None  # of the futures

    @classmethod
    def pooled(cls, parts: "list[Paths]", shares: list[float] | None) -> "Paths":
        """What all of them have, over all their futures. With no `shares`, each future counts alike."""
        if len(parts) == 1:
            return parts[0]

        def shared(each: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
            names = [name for name in each[0] if all(name in own for own in each)]
            return {name: np.hstack([own[name] for own in each]) for name in names}

        series, index = shared([part.series for part in parts]), shared([part.index for part in parts])
        weights = of_each_value(shares, [part.short.shape[1] for part in parts]) if shares else None
        short = np.hstack([part.short for part in parts])
        changes_first_ssb = np.hstack([part.changes_first_ssb for part in parts])
        return cls(series, index, short, changes_first_ssb, weights)

    @classmethod
    def of(cls, years: "list[Paths]") -> "Paths":
        """From single years. The fishing of the last is there only for its effect on that year's spawning."""
        first, fished = years[0], years[:-1]
        series = {}
        for name in first.series:
            kept = years if name in _TO_THE_YEAR_AFTER else fished
            series[name] = np.array([year.series[name] for year in kept])
        index = {name: np.array([year.index[name] for year in fished]) for name in first.index}
        return cls(series, index, np.array([year.short for year in fished]), first.changes_first_ssb)

    def mean(self, values: Any) -> np.ndarray:
        """Over the futures, of values by future or by (year, future)."""
        return mean(values, self.weights)

    def overfishing(self) -> np.ndarray:
        """One or zero; NaN where F cannot be measured."""
        ratio = self.series["f_over_f_msy"]
        return np.where(np.isnan(ratio), np.nan, ratio > 1 + ROUNDING)


def follow(forecast: Forecast, harvester: Harvester, futures: Futures, *, index: bool = False) -> Paths:
    """`index` needs a forecast of the `latest_indices`."""
    years = []
    series = {name: list(source.by_area()) for name, source in forecast.problem.abundance_indices.items() if index}
    for year in future_years(forecast, harvester, futures):
        indices = _expected_indices(forecast, year, series)
        years.append(measured(forecast, year, futures.size, indices))
    return Paths.of(years)


def measured(forecast: Forecast, year: FutureYear, futures: int, indices: dict[str, np.ndarray]) -> Paths:
    """One year, with arrays by future."""
    stock, at_msy = year.stock, forecast.reference_points.msy.stock
    ssb, f = stock.outcome.ssb, stock.f
    series = {
        "ssb": ssb,
        "depletion": ssb / stock.conditions.K,
        "catch": ar.total(forecast.landed(stock), FLEET, AREA),
        "f": f,
        "f_over_f_msy": f / (stock.f_of(at_msy.F, forecast.end.reference.conditions) + TINY)
        if forecast.measures_f
        else np.nan,
        "ssb_over_ssb_msy": ssb / (at_msy.ssb + TINY),
        "total_biomass": ar.total(stock.biomass, AREA),
        "recruits": stock.recruits,
    }
    if forecast.problem.has_unreported_catch:
        series["removals"] = ar.total(stock.outcome.removals, FLEET, AREA)
    if forecast.problem.spec.mean_f_ages:
        series["mean_f"] = f
    if forecast.problem.spec.splits_catch:
        series |= {"landings": stock.landings, "discards": stock.discards}
    parts = (series, indices, year.short, np.array(forecast.problem.spec.spawns_after_fishing))
    return Paths(*ar.each(lambda x: np.broadcast_to(np.ravel(x), futures), parts))


def latest_indices(problem: Problem) -> dict[str, np.ndarray]:
    """By index, the position of the last value of each of its series."""
    return {
        name: np.array([positions[-1] for positions in source.by_area().values()])
        for name, source in problem.abundance_indices.items()
    }


def _expected_indices(forecast: Forecast, year: FutureYear, series: dict[str, list[str]]) -> dict[str, np.ndarray]:
    """`series` holds the names of each index's series."""
    expected: dict[str, np.ndarray] = {}
    for index, names in series.items():
        by_series = np.moveaxis(forecast.expected_data(index, year).expected, -1, 0)
        expected |= dict(zip(names, by_series, strict=True))
    return expected
