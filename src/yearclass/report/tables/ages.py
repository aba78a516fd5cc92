"""Tables of the stock by year and age."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from yearclass import arrays as ar
from yearclass.inference.result import FitResult
from yearclass.report.tables.draws import band, by_area_and_sex, gathered, table

Rows = Iterator[pd.DataFrame]


@table
def numbers_at_age(fit: FitResult, interval: float) -> Rows:
    """The fish that open each year, after any process error."""
    numbers = gathered(fit, lambda at: at.history.stock.outcome.numbers)
    for rows in _by_year_and_age(fit, numbers, interval):
        yield rows.assign(unit=fit.problem.spec.units.numbers)


@table
def f_at_age(fit: FitResult, interval: float) -> Rows:
    """All that fishing kills, summed over fleets and seasons. The unit says which kind of F it is."""
    for rows in _by_year_and_age(fit, gathered(fit, lambda at: at.history.stock.f_at_age), interval):
        yield rows.assign(unit=fit.problem.spec.equation.unit)


@table
def process_error(fit: FitResult, interval: float) -> Rows:
    """The log of the numbers that open a year over the survivors of the year before, before any bias correction."""
    if error := fit.problem.spec.process_error:
        for rows in _by_year_and_age(fit, gathered(fit, lambda at: at.history.values.deviations(error)), interval):
            yield rows[rows["estimate"] != 0]


def _by_year_and_age(fit: FitResult, values: np.ndarray, interval: float) -> Rows:
    axes = fit.problem.axes
    values = ar.broadcast(values, axes.shape("year", "age"))
    keys = pd.MultiIndex.from_product([axes.year, axes.age], names=["year", "age"]).to_frame(index=False)
    for labels, index in by_area_and_sex(fit, values):
        yield keys.assign(**labels, **band(values[index], interval))
