"""What a fishery throws back, alive or dead."""

from typing import Literal

import pandas as pd

from yearclass import arrays as ar
from yearclass.arrays import AGE, SEX, TINY, Array
from yearclass.dynamics.stock import Stock
from yearclass.observations.rows import Reader
from yearclass.observations.seasons import as_seasonal_totals
from yearclass.observations.series import SeriesErrors, SeriesSource
from yearclass.observations.source import Data, ValueOf


class Discards(SeriesErrors):
    measure: Literal["weight", "numbers", "share_of_weight", "share_of_numbers"] = "weight"

    @property
    def fleet_needs(self) -> tuple[str, ...]:
        return ("catch", "retention")


class DiscardSource(SeriesSource):
    kind = "discards"
    layout = "measurements"
    Settings = Discards
    settings: Discards

    def read(self, reader: Reader, rows: pd.DataFrame) -> None:
        super().read(reader, as_seasonal_totals(self.table.name, rows))
        self.measures_fishing = self.settings.measure in ("weight", "numbers")
        units = {"weight": reader.units["biomass"], "numbers": reader.units["numbers"]}
        self.unit = units.get(self.settings.measure, self.settings.measure.replace("_", " "))

    def predict(self, stock: Stock, value_of: ValueOf, data: Data) -> Array:
        gear, measure = stock.gears[self.fleet], self.settings.measure
        discarded, kept = gear.discard_weight, gear.selection.catch_weight
        if measure.endswith("numbers"):
            discarded, kept = gear.selection.discarded, gear.selection.retained

        def total(per_fish: Array) -> Array:
            return self.coverage.pooled(ar.total(stock.sampled(self.fleet) * per_fish, SEX, AGE))

        if measure.startswith("share"):
            return total(discarded) / (total(discarded + kept) + TINY)
        return total(discarded)
