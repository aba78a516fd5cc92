"""The forecast and the futures of each member of an ensemble, or of one fit alone."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from yearclass.errors import InputError
from yearclass.inference.mixture import Assessed, Mixture, Pooled
from yearclass.inference.result import Draws, FitResult
from yearclass.inference.weighted import apportioned
from yearclass.projection.forecast import Forecast
from yearclass.projection.forward import Harvester, Paths, follow, latest_indices
from yearclass.projection.futures import Futures, draw_futures
from yearclass.projection.recruits import Variability

LEAST_FUTURES = 2  # a member
_MODE_FUTURES = 1000
_MOST_BY_DEFAULT = 20_000  # of an ensemble


@dataclass(frozen=True)
class Members:
    fit: Assessed
    forecasts: list[Forecast]
    futures: list[Futures]

    @classmethod
    def of(
        cls,
        fit: Assessed,
        counts: list[int],
        years: int,
        variability: Variability,
        seed: int,
        shares: Mapping[str, float] | None,
        share_years: Any,
    ) -> "Members":
        """Each meets the futures that it would meet if it were projected alone."""
        forecasts, futures = [], []
        for (label, member, _), count in zip(fit.counted, counts, strict=True):
            problem, scores = member.problem, np.random.default_rng([seed, 7]).standard_normal((years + 1, count))
            with naming(fit, label):
                indices = latest_indices(problem)
                forecast = Forecast(
                    problem, _draws(member, count), shares=shares, share_years=share_years, observations=indices
                )
                futures.append(draw_futures(forecast, variability, scores, [seed, 9]))
            forecasts.append(forecast)
        return cls(fit, forecasts, futures)

    @property
    def shares(self) -> list[float]:
        return [member.weight for member in self.fit.counted]

    @property
    def measure_f(self) -> bool:
        return all(forecast.measures_f for forecast in self.forecasts)

    def follow(self, harvester: Harvester, *, index: bool = False) -> list[Paths]:
        return [follow(one, harvester, own, index=index) for one, own in zip(self.forecasts, self.futures, strict=True)]

    def pooled(self, by_member: list[Paths]) -> Paths:
        """Without what the members do not measure alike."""
        paths = Paths.pooled(by_member, self.shares)
        return replace(paths, series={name: own for name, own in paths.series.items() if self.is_on_one_scale(name)})

    def is_on_one_scale(self, name: str) -> bool:
        return not isinstance(self.fit, Mixture) or self.fit.is_on_one_scale(name)

    def gathered(self, of_one_forecast: Callable[[Forecast], np.ndarray]) -> Pooled:
        return Pooled([np.ravel(of_one_forecast(forecast)) for forecast in self.forecasts], self.shares)


@contextmanager
def naming(fit: Assessed, label: str) -> Iterator[None]:
    """A fault in one member of an ensemble says which."""
    try:
        yield
    except InputError as error:
        if not isinstance(fit, Mixture):
            raise
        raise InputError(*(f'"{label}": {fault}' for fault in error.faults)) from None


def counts_of_futures(fit: Assessed, futures: int | None, variability: Variability) -> list[int]:
    """By member. By default there is one for each draw."""
    if fit.kind == "mode":
        return [(futures or _MODE_FUTURES) if variability.is_random(fit.lead.problem) else 1]
    available = [member.fit.groups["posterior"]["K"].size for member in fit.counted]
    if len(available) == 1:
        return [futures or available[0]]
    if futures is None and sum(available) <= _MOST_BY_DEFAULT:
        return available
    total, least = futures or _MOST_BY_DEFAULT, LEAST_FUTURES * len(available)
    if total < least:
        raise InputError(f"futures is {total}. Give at least {least}, which is {LEAST_FUTURES} for each member.")
    return apportioned(total, [member.weight for member in fit.counted], LEAST_FUTURES).tolist()


def _draws(fit: FitResult, futures: int) -> Draws:
    if fit.kind == "mode":
        return fit.draws()
    return fit.draws(np.arange(futures) * len(fit.points()) // futures)
