"""The data that a future year would give, with the errors that the fit found in the past ones."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np

from yearclass import arrays as ar
from yearclass.advice.indices import expected_index
from yearclass.advice.outlook import Outlook
from yearclass.advice.records import RECENT, Archive, catch_name, continuing
from yearclass.arrays import AREA, TINY, YEAR
from yearclass.components.likelihoods import Multinomial
from yearclass.model.problem import Evaluation
from yearclass.model.sources.base import Source
from yearclass.model.sources.composition import CompositionSource
from yearclass.model.sources.series import CatchSource
from yearclass.model.stock import Stock


def what_to_keep(evaluation: Evaluation) -> dict[str, Any]:
    """Each observation's spread, and the last year's age-length key, all laid along the model's last axis."""
    spreads = {}
    for name, fitted in evaluation.fitted.items():
        if fitted.spread is not None:
            count = fitted.terms.shape[-1]
            spreads[name] = ar.reshape(ar.broadcast(fitted.spread, (count,)), 1, (1, 1, 1, 1, count))
    axes, key = evaluation.history.values.axes, evaluation.history.stock.key
    if key is not None:
        key = ar.broadcast(ar.part(key, YEAR - 1, len(axes.year) - 1), (len(axes.age), len(axes.length)))
        key = ar.reshape(key, 2, (len(axes.age) * len(axes.length),))
    return {"spreads": spreads, "key": key}


class Monitoring:
    """For an outlook made with `extra=what_to_keep`."""

    def __init__(self, outlook: Outlook, archive: Archive, count: int) -> None:
        self.outlook, self.archive, self.count, problem = outlook, archive, count, outlook.problem
        key, axes = outlook.end.extra["key"], problem.axes
        self._key = None if key is None else ar.reshape(key, 1, (len(axes.age), len(axes.length)))
        self._samples = {
            name: (rows, _one_year(source, rows))
            for name, source in problem.sources.items()
            if source.part not in ("catch", "index") and (rows := continuing(source, problem.last_year)).size
        }

    def observe(self, stock: Stock, seed: list[int]) -> dict[str, np.ndarray]:
        """One year's values of each series, by (future, entry). One `seed` gives the same errors for any stock."""
        problem, found, landed = self.outlook.problem, {}, self.outlook.landed(stock)
        streams = {name: np.random.default_rng([*seed, n]) for n, name in enumerate(self.archive.series)}
        fitted_catches = {
            source.fleet: source for source in problem.sources.values() if isinstance(source, CatchSource)
        }
        for fleet in problem.spec.fisheries:
            name = catch_name(fleet)
            areas = list(self.archive.series[name].template["area"])
            true = [ar.part(stock.of(fleet, landed), AREA, problem.axes.area.index(area)) for area in areas]
            found[name] = self._with_error(true, fitted_catches.get(fleet), areas, streams[name])
        for name, source in problem.sources.items():
            if source.part == "index" and (areas := list(self.archive.series[name].template["area"])):
                own = {gauge.area: gauge for gauge in self.outlook.gauges if gauge.source is source}
                true = [expected_index(own[a], self.outlook.end.links[own[a].name], stock) + TINY for a in areas]
                found[name] = self._with_error(true, source, areas, streams[name])
        stock = replace(stock, key=self._key)
        return found | {name: self._sampled(name, stock, streams[name]) for name in self._samples}

    def _spread(self, source: Source) -> np.ndarray:
        """By (future, observation)."""
        size = len(source.rows)
        return np.broadcast_to(self.outlook.end.extra["spreads"][source.name].reshape(-1, size), (self.count, size))

    def _with_error(
        self, true: list[np.ndarray], source: Source | None, areas: list[str], rng: np.random.Generator
    ) -> np.ndarray:
        values = np.stack([np.broadcast_to(np.ravel(one), self.count) for one in true], axis=1)
        if source is None:
            return values
        rows, sds = source.rows.sort_values("year", kind="stable"), []
        for area in areas:
            own = rows.index[rows["area"] == area] if (rows["area"] == area).any() else rows.index
            sds.append(np.median(self._spread(source)[:, own[-RECENT:]], axis=1))
        return values * np.exp(np.stack(sds, axis=1) * rng.standard_normal(values.shape))

    def _sampled(self, name: str, stock: Stock, rng: np.random.Generator) -> np.ndarray:
        source, (rows, sample) = self.outlook.problem.sources[name], self._samples[name]
        fitted = sample.evaluate(stock, None, sample.data)  # type: ignore[arg-type]
        if not isinstance(source, CompositionSource):
            return sample.draw(fitted, rng)
        size = np.broadcast_to(sample.data["size"], (self.count, len(rows)))
        spread: Any = self._spread(source)[:, rows] if source.spread else None
        drawn = source.likelihood.draw(fitted.expected, size, spread, rng)
        return (drawn * source.totals[rows, None]).reshape(self.count, -1)


def _one_year(source: Source, rows: np.ndarray) -> Source:
    """A copy with only these observations, which predicts them from a stock of one year and needs no parameters."""
    sample, year = copy.copy(source), source.axes.year[0]
    sample.rows = source.rows.iloc[rows].assign(year=year, last_year=year).reset_index(drop=True)
    sample.years = np.array([year])
    sample.axes = replace(source.axes, year=(year,))
    sample.data = {key: values if key == "ageing_error" else values[rows] for key, values in source.data.items()}
    if isinstance(sample, CompositionSource):
        sample.likelihood, sample.spread = Multinomial(), None
    return sample
