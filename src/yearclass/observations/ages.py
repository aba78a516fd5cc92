"""Samples of ages, which may be read with error."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd

from yearclass.arrays import Array
from yearclass.components.parameters import Parameter
from yearclass.dynamics.stock import Stock
from yearclass.inputs import Kind
from yearclass.observations import ageing
from yearclass.observations.bins import Binning
from yearclass.observations.composition import CompositionSource
from yearclass.observations.rows import Reader
from yearclass.observations.samples import Composition
from yearclass.observations.source import Data, ValueOf


class Ages(Composition, ageing.AgeingError):
    uneven_bins: bool = False  # if so, each label is the first age of its bin


class AgeSource(CompositionSource):
    kind: ClassVar[str] = "ages"
    layout: ClassVar[Kind] = "ages"
    measured = "age"
    Settings = Ages
    settings: Ages
    common_data = (ageing.SHARED,)

    @property
    def binning(self) -> Binning:
        is_uneven = self.settings.uneven_bins
        return Binning(
            classes=self._readable_ages,
            classes_name="ages",
            labels="lower" if is_uneven else "centre",
            width=None if is_uneven else 1.0,
            may_be_uneven=is_uneven,
            minus=self.settings.minus,
            plus=self.settings.plus,
        )

    @property
    def parameters(self) -> list[Parameter]:
        return super().parameters + self.settings.ageing_parameters

    def read(self, reader: Reader, rows: pd.DataFrame) -> None:
        youngest, oldest = self.axes.age[0], self.axes.age[-1]
        if ageing.is_normal(reader, self.settings) and len(rows):
            youngest, oldest = min(youngest, rows["bin"].min()), max(oldest, rows["bin"].max())
        self._readable_ages = np.arange(youngest, oldest + 1, dtype=float)
        super().read(reader, rows)
        self.unit = "years"
        samples, ages = self.other_columns, self.axes.age
        self.data |= ageing.read_ageing(reader, self.settings, samples, ages, self.bins.labels, self.where)

    def structure(self) -> list[Any]:
        return [*super().structure(), ageing.methods_of(self)]

    def in_cells(self, stock: Stock, value_of: ValueOf, data: Data) -> Array:
        if self.bins.of_class is not None and not (self.settings.ageing_error or self.settings.ageing_sd):
            return self.sorted_into_cells(self.fish(stock).by_age(), self.bins.of_class)
        return self.read_into_cells(self.coverage.by_observation(self.fish(stock).by_age(), self.joint), value_of, data)

    def read_into_cells(self, by_true_age: Array, value_of: ValueOf, data: Data) -> Array:
        return self.pooled(ageing.as_read(by_true_age, self, self.bins.labels, value_of, data))

    def describe_bins(self) -> str:
        return f"ages {self.bins.labels[0]:g} to {self.bins.labels[-1]:g}"
