"""Samples of ages, which may be read with error."""

import numpy as np
import pandas as pd

from yearclass import arrays as ar
from yearclass.arrays import Array
from yearclass.dynamics.stock import Stock
from yearclass.errors import InputError
from yearclass.inputs import Table
from yearclass.observations.bins import Binning
from yearclass.observations.composition import CompositionSource
from yearclass.observations.rows import Reader
from yearclass.observations.samples import Composition
from yearclass.observations.settings import DataFile
from yearclass.observations.source import Data


class Ages(Composition):
    ageing_error: DataFile | None = None


class AgeSource(CompositionSource):
    kind = layout = "ages"
    measured = "age"
    Settings = Ages
    settings: Ages
    common_data = ("ageing_error",)

    @property
    def binning(self) -> Binning:
        return Binning(
            classes=np.array(self.axes.age, dtype=float),
            classes_name="ages",
            labels="centre",
            width=1.0,
            may_be_uneven=False,
            minus=self.settings.minus,
            plus=self.settings.plus,
        )

    def read(self, reader: Reader, rows: pd.DataFrame) -> None:
        super().read(reader, rows)
        self.unit = "years"
        if self.settings.ageing_error:
            table = reader.table(self.settings.ageing_error, "ageing_error")
            self.data["ageing_error"] = _ageing_matrix(table, self.axes.age)

    def by_class(self, stock: Stock, data: Data) -> Array:
        by_true_age = self.coverage.in_sampled_years(stock.sampled(self.fleet) * stock.gears[self.fleet].selectivity)
        return ar.vecmat(by_true_age, data["ageing_error"]) if "ageing_error" in data else by_true_age

    def describe_bins(self) -> str:
        return f"ages {self.bins.labels[0]:g} to {self.bins.labels[-1]:g}"


def _ageing_matrix(table: Table, ages: tuple[int, ...]) -> np.ndarray:
    """The chance of each read age, with one row a true age."""
    rows, first = table.frame, ages[0]
    for column in ("age", "read_age"):
        if (unknown := rows[~rows[column].isin(ages)]).size:
            row, age = unknown["row"].iloc[0], unknown[column].iloc[0]
            raise InputError(
                f"{table.name}, row {row}: age {age:g} is outside the model's ages, {first} to {ages[-1]}. Pool it."
            )
    matrix = np.zeros((len(ages), len(ages)))
    matrix[rows["age"].astype(int) - first, rows["read_age"].astype(int) - first] = rows["probability"]
    has_row = matrix.any(axis=1)
    if not has_row.all():
        raise InputError(f"{table.name}: true age {ages[np.argmin(has_row)]} has no row. Give every age one.")
    return matrix / matrix.sum(axis=1, keepdims=True)
