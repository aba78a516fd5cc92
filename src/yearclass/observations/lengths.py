"""Samples of lengths."""

from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from yearclass import arrays as ar
from yearclass.arrays import YEAR, Array
from yearclass.dynamics.stock import Stock
from yearclass.observations.bins import Binning
from yearclass.observations.composition import CompositionSource
from yearclass.observations.rows import Reader
from yearclass.observations.samples import Composition
from yearclass.observations.source import Data


class Lengths(Composition):
    labels: Literal["centre", "lower", "upper"]
    bin_width: float | None = Field(None, gt=0)
    uneven_bins: bool = False


class LengthSource(CompositionSource):
    kind = layout = "lengths"
    measured = "length"
    Settings = Lengths
    settings: Lengths
    by_length = True

    @classmethod
    def unmet_need(cls, *, sexes: int, has_length_classes: bool) -> str | None:
        return None if has_length_classes else "length samples need a [length_classes] table."

    @property
    def binning(self) -> Binning:
        settings = self.settings
        return Binning(
            classes=np.array(self.axes.length, dtype=float),
            classes_name="length classes",
            labels=settings.labels,
            width=settings.bin_width,
            may_be_uneven=settings.uneven_bins,
            minus=settings.minus,
            plus=settings.plus,
        )

    def read(self, reader: Reader, rows: pd.DataFrame) -> None:
        super().read(reader, rows)
        self.unit = reader.units["length"]

    def by_class(self, stock: Stock, data: Data) -> Array:
        gear = stock.gears[self.fleet]
        numbers = stock.sampled(self.fleet)
        sampled = self.coverage.in_sampled_years
        key = sampled(gear.key, YEAR - 1)
        if gear.at_length is None:
            return ar.vecmat(sampled(numbers * gear.selectivity), key)
        return ar.vecmat(sampled(numbers), key) * sampled(gear.at_length)

    def describe_bins(self) -> str:
        labels, unit = self.bins.labels, self.table.units.get("bin", self.unit)
        return f"{len(labels)} bins, {labels[0]:g} to {labels[-1]:g} {unit} ({self.settings.labels} labels)"
