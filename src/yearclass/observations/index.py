"""An index of abundance."""

from collections.abc import Sequence
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
import pandas as pd

from yearclass.arrays import TINY, Array
from yearclass.components.parameters import Concentrable, Domain, Parameter, fixed_at
from yearclass.dynamics.stock import Stock
from yearclass.observations.lognormal import LognormalErrors, LognormalSource
from yearclass.observations.rows import Reader
from yearclass.observations.source import Data, Fitted, Overview, ValueOf


class Index(LognormalErrors):
    q: Annotated[Parameter, Domain(0, by=("year", "area")), Concentrable] = fixed_at("concentrated")
    measure: Literal["biomass", "numbers", "catch_per_effort"] = "biomass"

    @property
    def needs_effort(self) -> bool:
        return self.measure == "catch_per_effort"


class Calibration(NamedTuple):
    """What a new index value takes from the fitted ones of its area."""

    concentrated_q: Array
    sd: Array


class IndexSource(LognormalSource):
    kind = "index"
    Settings = Index
    settings: Index

    @property
    def q(self) -> Parameter:
        return self.settings.q

    def read(self, reader: Reader, rows: pd.DataFrame) -> None:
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

    def extended(self, positions: np.ndarray, years: Sequence[int]) -> Self:
        new = super().extended(positions, years)
        if "cv" in self.other_columns:
            usual_cv = self.coverage.usual(self.other_columns["cv"].to_numpy(float), self._areas(positions))
            new.other_columns["cv"] = np.tile(usual_cv, len(years))
        return new

    def carry_over(self, fitted: Fitted, positions: np.ndarray) -> Calibration:
        q = np.ones(1)
        if groups := self.groups.get(self.q.name):
            q = fitted.concentrated[self.q.name][..., groups.of_each[positions]]
        return Calibration(q, self.usual_sd(fitted, self._areas(positions)))

    def forecast(self, stock: Stock, value_of: ValueOf, carried: Calibration) -> Fitted:
        if self.settings.needs_effort:
            predicted = self._catch_per_effort(stock, value_of)
        else:
            predicted = self.predict(stock, value_of, self.data)
        return Fitted(predicted * carried.concentrated_q + TINY, carried.sd, None, {})

    def _catch_per_effort(self, stock: Stock, value_of: ValueOf) -> Array:
        """A future catch owes nothing to the effort, which then only weights the areas."""
        effort = stock.gears[self.fleet].effort
        assert effort is not None
        weights = effort.amount + TINY
        by_area = value_of(self.q) * stock.catch_per_effort(self.fleet)
        return self.coverage.pooled(by_area * weights) / self.coverage.pooled(weights)

    def _areas(self, positions: np.ndarray) -> list[str]:
        return self.rows["area"].iloc[positions].tolist()
