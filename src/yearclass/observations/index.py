"""An index of abundance."""

from typing import Annotated, Literal

import numpy as np
import pandas as pd

from yearclass.arrays import TINY, Array
from yearclass.components.parameters import Concentrable, Domain, Parameter, fixed_at
from yearclass.dynamics.stock import Stock
from yearclass.errors import Faults
from yearclass.inputs.body import listed
from yearclass.observations.lognormal import LognormalErrors, LognormalSource
from yearclass.observations.rows import Reader
from yearclass.observations.settings import DataFile
from yearclass.observations.source import Data, Overview, ValueOf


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
            rows = self._with_standard_errors(reader, rows, file)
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

    def _with_standard_errors(self, reader: Reader, rows: pd.DataFrame, file: DataFile) -> pd.DataFrame:
        """The rows, with the values of a table of their own as their CVs."""
        table, errors = reader.rows(self.fleet, file, "standard_errors", None)
        if self.settings.sigma:
            reader.warnings.append(f'{table.name}: it is not used for fleet "{self.fleet}", whose index has a sigma.')
            return rows
        if "cv" in rows and rows["cv"].notna().any():
            reader.warnings.append(
                f'{self.table.name}: the CVs of fleet "{self.fleet}" are not used, since {table.name} gives others.'
            )
        keys = ["year", "area"]
        matched, faults = rows[keys].merge(errors[[*keys, "cv", "row"]], how="left", on=keys), Faults()
        for own, error in zip(rows.itertuples(), matched.itertuples(), strict=True):
            whose = f'fleet "{self.fleet}"' + (f' in area "{own.area}"' if own.area and len(reader.areas) > 1 else "")
            if pd.isna(error.cv):
                faults.add(
                    f"{table.name}: {whose} has no standard error for {own.year}, which {self.table.name} has in "
                    f"row {own.row}. Fill it in, or remove that value."
                )
            elif error.cv == 0 and not self.settings.additional_sigma:
                faults.add(
                    f"{table.name}, row {error.row:.0f}: the standard error of {whose} is 0. "
                    "Raise it, or give the index an additional_sigma."
                )
        faults.raise_any()
        if spare := sorted(set(errors["row"]) - set(matched["row"])):
            reader.warnings.append(
                f'{table.name}, {listed(spare)}: fleet "{self.fleet}" has no index value to go with the standard error.'
            )
        return rows.assign(cv=matched["cv"].to_numpy(float))
