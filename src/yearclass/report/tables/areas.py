"""Tables of where the stock is, for a model with several areas."""

from collections.abc import Iterator

import pandas as pd

from yearclass import arrays as ar
from yearclass.arrays import AREA, FLEET, YEAR
from yearclass.inference.result import FitResult
from yearclass.model.problem import Evaluation
from yearclass.report.tables.draws import band, by_area_and_sex, gathered, table


@table
def ssb_by_area(fit: FitResult, interval: float) -> Iterator[pd.DataFrame]:
    """Spawning biomass by year and area."""
    axes = fit.problem.axes
    if len(axes.area) == 1:
        return
    by_area = gathered(fit, lambda at: at.history.stock.outcome.ssb_by_area)
    for position, area in enumerate(axes.area):
        own = band(ar.part(by_area, AREA, position), interval)
        yield pd.DataFrame({"area": area, "year": axes.year, **own, "unit": fit.problem.spec.units.ssb})


@table
def movement(fit: FitResult, interval: float) -> Iterator[pd.DataFrame]:
    """The share of the fish of each `age` that take each `route` as a `season` of the last year ends."""
    spec, axes = fit.problem.spec, fit.problem.axes
    for route in spec.movement.values():
        origin, destination = axes.area.index(route.origin), axes.area.index(route.destination)
        name = f"{route.origin} to {route.destination}"
        for season in filter(route.is_open, axes.season):
            shares = gathered(fit, _moving, season - 1, origin, destination)
            for labels, index in by_area_and_sex(fit, shares):
                keys = {"route": name, "season": str(season), "sex": labels["sex"], "age": axes.age}
                yield pd.DataFrame(keys | band(shares[index], interval))


def _moving(evaluation: Evaluation, season: int, origin: int, destination: int) -> ar.Array:
    past = evaluation.history
    shares = ar.part(past.stock.conditions.seasons[season].movement, YEAR, len(past.values.axes.year) - 1)
    return ar.part(ar.part(shares, FLEET, origin), AREA, destination)
