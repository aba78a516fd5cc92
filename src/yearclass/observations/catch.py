"""A catch that is fitted, since its fleet has an F or an effort. An exact catch has no likelihood."""

import numpy as np
import pandas as pd

from yearclass.arrays import Array
from yearclass.dynamics.stock import Stock
from yearclass.observations.lognormal import LognormalErrors, LognormalSource
from yearclass.observations.rows import Reader
from yearclass.observations.settings import ByArea
from yearclass.observations.source import Data, Fitted, ValueOf


class Catch(LognormalErrors):
    reported: ByArea = None


class CatchSource(LognormalSource):
    kind = layout = column = "catch"
    Settings = Catch
    is_additive = True
    sets_f = True

    def read(self, reader: Reader, rows: pd.DataFrame) -> None:
        super().read(reader, rows)
        self.unit = reader.units["biomass"]

    def predict(self, stock: Stock, value_of: ValueOf, data: Data) -> Array:
        return self.coverage.pooled(stock.reported_catch(self.fleet))

    def log_residuals(self, fitted: Fitted) -> np.ndarray | None:
        """Each year's F all but matches its catch, so their signs say nothing."""
        return None
