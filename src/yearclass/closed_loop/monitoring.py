"""The data that future years give, with the errors that the fit found in the past ones."""

import numpy as np

from yearclass.closed_loop.data import Archive, NewData
from yearclass.model.catches import catch_at_rows
from yearclass.model.problem import Problem
from yearclass.observations.seasons import seasons_of
from yearclass.observations.source import DataSource
from yearclass.projection.forecast import Forecast, FutureYear

_NO_CATCH = 1e-20


def repeated_observations(problem: Problem, archive: Archive) -> dict[str, np.ndarray]:
    """By source, the positions of those that a forecast must make again. A fitted catch goes on everywhere."""
    catches = {
        name: source.coverage.latest(by_season=True) for name, source in problem.sources.items() if source.sets_f
    }
    return catches | archive.continuing


def observe(forecast: Forecast, archive: Archive, year: FutureYear, seed: list[int]) -> NewData:
    """One year's data, with futures along the first axis. One `seed` gives the same errors for any stock."""
    # Each series has a stream of its own, whether or not it goes on.
    streams = (np.random.default_rng([*seed, n]) for n in range(len(archive.catches) + len(archive.observed)))
    catch = {fishery: _catch(forecast, archive, fishery, year, next(streams)) for fishery in archive.catches}
    observed = {}
    for name, rng in zip(archive.observed, streams, strict=True):
        if source := forecast.sources.get(name):
            observed[name] = source.as_tabled(_drawn(forecast, source, year, rng))
            if source.kind == "catch_at_age":
                observed[name] *= observed[name] > _NO_CATCH
    return NewData(catch, observed)


def _drawn(forecast: Forecast, source: DataSource, year: FutureYear, rng: np.random.Generator) -> np.ndarray:
    weighted, fitted = source.with_weight_in_errors(forecast.expected_data(source.name, year))
    return weighted.draw(fitted, rng)


def _catch(
    forecast: Forecast, archive: Archive, fishery: str, year: FutureYear, rng: np.random.Generator
) -> np.ndarray:
    """By future, for each row that a year adds to the fishery's table."""
    rows = archive.catches[fishery].each_year
    assert rows is not None
    taken = catch_at_rows(year.stock.reported_catch(fishery), rows, forecast.problem.axes)
    for source in forecast.sources.values():
        if source.sets_f and source.fleet == fishery:
            drawn = _drawn(forecast, source, year, rng)
            fitted = list(zip(source.rows["area"], seasons_of(source.other_columns), strict=True))
            for position, place in enumerate(zip(rows["area"], seasons_of(rows), strict=True)):
                recorded = drawn[:, fitted.index(place)] if place in fitted else taken[:, position]
                taken[:, position] = recorded * (taken[:, position] > _NO_CATCH)
    return taken
