"""What each abundance index would read in a future year."""

from typing import NamedTuple

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import AGE, AREA, SEX, TINY, YEAR
from yearclass.model.problem import Evaluation, Problem
from yearclass.model.sources.rows import EVERYWHERE
from yearclass.model.sources.series import IndexSource
from yearclass.model.stock import Stock


class Gauge(NamedTuple):
    """One index series: a fleet's, in one area or over all."""

    name: str
    source: IndexSource
    area: str
    rows: np.ndarray  # its observations among the source's, oldest first


class Calibration(NamedTuple):
    """The last year's link from fish to index. Only catch per effort has the last two."""

    q: np.ndarray
    catchability: np.ndarray | None = None
    power: np.ndarray | None = None


def gauges(problem: Problem) -> list[Gauge]:
    found = []
    for source in problem.sources.values():
        if isinstance(source, IndexSource):
            groups = source.rows.sort_values("year").groupby("area")
            for area, rows in groups:
                name = f"{source.fleet} ({area or 'all areas'})" if groups.ngroups > 1 else source.fleet
                found.append(Gauge(name, source, area, rows.index.to_numpy()))
    return found


def calibration(gauge: Gauge, evaluation: Evaluation) -> Calibration:
    source, values = gauge.source, evaluation.history.values
    fleet, q = evaluation.history.stock.spec.fleets[source.fleet], values(source.q)
    if groups := source.groups.get(source.q.name):
        level = evaluation.fitted[source.name].concentrated[source.q.name][..., groups.of_each[gauge.rows[-1]]]
        q = q * level.reshape(*level.shape, 1, 1, 1, 1, 1)
    found = Calibration(q)
    if source.measure == "catch_per_effort":
        assert fleet.catch and fleet.catchability and fleet.effort
        if gauge.area == EVERYWHERE:  # total catch over total effort
            effort = ar.broadcast(values(fleet.effort), values.axes.shape("area")) + TINY
            q = q * effort / ar.total(effort, AREA)
        found = Calibration(
            q * values(fleet.catch.reported) if fleet.catch.reported else q,
            values(fleet.catchability),
            values(fleet.biomass_power) if fleet.biomass_power else None,
        )
    return ar.each(lambda x: ar.part(x, YEAR, len(values.axes.year) - 1), found)


def expected_index(gauge: Gauge, link: Calibration, stock: Stock) -> np.ndarray:
    source = gauge.source
    if link.catchability is None:
        by_area = source.abundance(stock)
    else:
        # Effort cancels from catch / effort, so this holds even in a year with no fishing.
        weight = stock.gears[source.fleet].catch_weight
        by_area = ar.total(stock.sampled(source.fleet, catch=False) * weight * link.catchability, SEX, AGE)
        if link.power is not None:
            by_area = by_area * (ar.total(stock.outcome.numbers * weight, SEX, AGE) + TINY) ** link.power
    by_area = link.q * by_area
    if gauge.area == EVERYWHERE:
        return ar.total(by_area, AREA)
    return ar.part(by_area, AREA, source.axes.area.index(gauge.area))
