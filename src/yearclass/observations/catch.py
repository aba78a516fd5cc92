"""Catches that are fitted: of a fleet with an F or an effort, and of the equilibrium before the first year."""

from typing import ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from yearclass import arrays as ar
from yearclass.arrays import Array
from yearclass.dynamics.stock import Stock
from yearclass.errors import InputError
from yearclass.observations.rows import Reader
from yearclass.observations.series import SeriesErrors, SeriesSource
from yearclass.observations.settings import ByArea
from yearclass.observations.source import Data, Fitted, ValueOf


class CatchErrors(SeriesErrors):
    """A `cushion` adds that share of the observed catch to both sides, which bounds the misfit of a tiny prediction."""

    errors: Literal["lognormal"] = "lognormal"
    cushion: float = Field(0.0, ge=0, le=1)

    @model_validator(mode="after")
    def _plain_cushion(self) -> Self:
        if self.cushion and (self.bias_correction or self.degrees_of_freedom):
            raise ValueError("a cushion goes with neither bias_correction nor degrees_of_freedom")
        return self


class Catch(CatchErrors):
    reported: ByArea = None
    unit: Literal["weight", "numbers"] = "weight"


class CatchSource(SeriesSource):
    kind: ClassVar[str] = "catch"
    layout = column = "catch"
    Settings: ClassVar[type[CatchErrors]] = Catch
    settings: CatchErrors
    is_additive = True
    sets_f = True
    measures_fishing = True
    pool_means = ()
    is_one_a_fleet = True

    def read(self, reader: Reader, rows: pd.DataFrame) -> None:
        rows = rows[rows[self.column] > 0]  # a year without catch has no F, and so nothing to fit
        if rows.empty:
            raise InputError(
                f'{self.table.name}: fleet "{self.fleet}" has no catch above zero to fit. Remove it from the model.'
            )
        super().read(reader, rows)
        self.unit = reader.units["numbers" if self.fleet in reader.in_numbers else "biomass"]
        if self.settings.cushion:
            self.is_density, self.keeps_log_sd = False, self.estimates_dispersion

    def predict(self, stock: Stock, value_of: ValueOf, data: Data) -> Array:
        return self.coverage.pooled(stock.reported_catch(self.fleet))

    def difference(self, observed: Array, expected: Array) -> Array:
        if cushion := self.settings.cushion:
            return ar.log((1 + cushion) * observed / (expected + cushion * observed))
        return super().difference(observed, expected)

    def draw(self, fitted: Fitted, rng: np.random.Generator) -> np.ndarray:
        """A cushion widens small errors by its own share."""
        return super().draw(fitted._replace(dispersion=fitted.dispersion * (1 + self.settings.cushion)), rng)

    def log_residuals(self, fitted: Fitted) -> np.ndarray | None:
        """Each year's F all but matches its catch, so their signs say nothing."""
        return None


class EquilibriumCatch(CatchErrors):
    @property
    def fleet_needs(self) -> tuple[str, ...]:
        return ("initial_F",)


class EquilibriumCatchSource(CatchSource):
    """Its table has the model's first year."""

    kind = "equilibrium_catch"
    Settings = EquilibriumCatch
    sets_f = False
    measures_fishing = False
    goes_on = False

    def read(self, reader: Reader, rows: pd.DataFrame) -> None:
        first = self.axes.year[0]
        if len(stray := rows[rows["year"] != first]):
            raise InputError(
                f"{self.table.name}, row {stray['row'].iloc[0]}: an equilibrium catch stands under the model's first "
                f"year. Write {first}."
            )
        super().read(reader, rows)

    def predict(self, stock: Stock, value_of: ValueOf, data: Data) -> Array:
        return self.coverage.pooled(stock.starting_removals(self.fleet))
