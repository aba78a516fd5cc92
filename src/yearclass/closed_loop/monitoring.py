"""The data that future years give, with the errors that the fit found in the past ones."""

import numpy as np

from yearclass import arrays as ar
from yearclass.closed_loop.data import Archive, NewData
from yearclass.dynamics.stock import Stock
from yearclass.model.problem import Evaluation, Problem
from yearclass.observations.catch import CatchSource
from yearclass.observations.source import Fitted
from yearclass.projection.forecast import Forecast


class Monitoring:
    """For a forecast of the archive's continuing observations, made from `points`."""

    def __init__(self, forecast: Forecast, archive: Archive, points: np.ndarray) -> None:
        self.forecast, self.archive = forecast, archive
        self._fitted_catches = _fitted_catches(forecast.problem)
        self._catch_sds = forecast.problem.collect(points, self._usual_catch_sds) if self._fitted_catches else {}

    def observe(self, stock: Stock, seed: list[int]) -> NewData:
        """One year's data, with futures along the first axis. One `seed` gives the same errors for any stock."""
        archive = self.archive
        # Each series has a stream of its own, whether or not it goes on.
        streams = (np.random.default_rng([*seed, n]) for n in range(len(archive.catches) + len(archive.observed)))
        catch = {fishery: self._catch(fishery, stock, next(streams)) for fishery in archive.catches}
        observed = {}
        for name, rng in zip(archive.observed, streams, strict=True):
            if source := self.forecast.sources.get(name):
                observed[name] = source.as_tabled(source.draw(self.forecast.expected_data(name, stock), rng))
        return NewData(catch, observed)

    def _catch(self, fishery: str, stock: Stock, rng: np.random.Generator) -> np.ndarray:
        every_area = ar.reshape(stock.reported_catch(fishery), 5, (len(stock.areas),))
        true = every_area[:, [stock.areas.index(area) for area in self._areas(fishery)]]
        if fishery not in self._fitted_catches:
            return true
        return self._fitted_catches[fishery].draw(Fitted(true, self._catch_sds[fishery], None, {}), rng)

    def _usual_catch_sds(self, evaluation: Evaluation) -> dict[str, np.ndarray]:
        return {
            fishery: source.usual_sd(evaluation.fitted[source.name], self._areas(fishery))
            for fishery, source in self._fitted_catches.items()
        }

    def _areas(self, fishery: str) -> list[str]:
        rows = self.archive.catches[fishery].each_year
        assert rows is not None
        return list(rows["area"])


def _fitted_catches(problem: Problem) -> dict[str, CatchSource]:
    return {source.fleet: source for source in problem.sources.values() if isinstance(source, CatchSource)}
