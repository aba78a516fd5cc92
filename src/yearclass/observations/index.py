"""An index of abundance."""

from typing import Annotated, Literal

import numpy as np
import pandas as pd

from yearclass.arrays import TINY, Array
from yearclass.components.parameters import Concentrable, Domain, Parameter, fixed_at
from yearclass.dynamics.stock import Stock
from yearclass.observations.lognormal import LognormalErrors, LognormalSource
from yearclass.observations.rows import Reader
from yearclass.observations.settings import DataFile
from yearclass.observations.source import Data, Overview, ValueOf
from yearclass.observations.standard_errors import with_standard_errors


class Index(LognormalErrors):
    q: Annotated[Parameter, Domain(0, by=("year", "area")), Concentrable] = fixed_at("concentrated")
    measure: Literal["biomass", "numbers", "catch_per_effort"] = "biomass"
    standard_errors: DataFile | None = None

    @property
    def needs_effort(self) -> bool:
        return self.measure == "catch_per_effort"


class IndexSource(LognormalSource):
    kind = "index"
    Settings = Index
    settings: Index

    @property
    def q(self) -> Parameter:
        return self.settings.q

    def read(self, reader: Reader, rows: pd.DataFrame) -> None:
        if file := self.settings.standard_errors:
            rows = with_standard_errors(reader, self, rows, file)
        super().read(reader, rows)
        self.unit = self.table.units.get(self.column, "relative")
        self.timing = reader.fleets[self.fleet].timing

    def predict(self, stock: Stock, value_of: ValueOf, data: Data) -> Array:
        q = value_of(self.q)
        pooled = self.coverage.pooled
        effort = stock.gears[self.fleet].effort
        if not self.settings.needs_effort:
            return pooled(q * stock.exploitable(self.fleet, numbers=self.settings.measure == "numbers"))
        assert effort is not None
        return pooled(q * stock.reported_catch(self.fleet)) / (pooled(effort.amount) + TINY)

    def describe(self) -> Overview:
        usual = super().describe()
        when = "over" if self.timing is None else f"at {self.timing:.3g} of"
        return usual._replace(detail=f"{usual.detail}; {self.settings.measure.replace('_', ' ')} {when} the year")

    def by_area(self) -> dict[str, np.ndarray]:
        """The positions of each area's values, oldest first, under the name that projections and procedures use."""
        areas = self.rows.sort_values("year").groupby("area")
        if areas.ngroups == 1:
            return {self.fleet: self.rows.sort_values("year").index.to_numpy()}
        return {f"{self.fleet} ({area or 'all areas'})": rows.index.to_numpy() for area, rows in areas}

    def predict_future(self, stock: Stock, value_of: ValueOf) -> Array:
        """Above zero even for an empty sea, since an index has a logarithm."""
        if not self.settings.needs_effort:
            return self.predict(stock, value_of, self.data) + TINY
        # A future catch owes nothing to the effort, which then only weights the areas.
        effort = stock.gears[self.fleet].effort
        assert effort is not None
        weights = effort.amount + TINY
        by_area = value_of(self.q) * stock.catch_per_effort(self.fleet)
        return self.coverage.pooled(by_area * weights) / self.coverage.pooled(weights) + TINY
