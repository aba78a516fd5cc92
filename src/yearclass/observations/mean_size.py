"""The mean weight or length of the fish that a fleet catches: in all, or at each age."""

from typing import Any, Literal

import numpy as np
import pandas as pd

from yearclass import arrays as ar
from yearclass.arrays import AGE, TINY, Array
from yearclass.components.likelihoods import HALF_LOG_2PI
from yearclass.components.parameters import Parameter
from yearclass.dynamics.gear import Factors
from yearclass.dynamics.stock import Stock
from yearclass.errors import InputError
from yearclass.observations import ageing
from yearclass.observations.concentrated import Rng
from yearclass.observations.rows import Reader
from yearclass.observations.series import SeriesErrors, SeriesSource
from yearclass.observations.settings import OfCatch
from yearclass.observations.source import Data, DataSource, Fitted, ValueOf

_LEAST_CV = 1e-6  # of size at an age, where all its fish lie in one class


class Measured(OfCatch):
    measure: Literal["weight", "length"]

    @property
    def needs_weights(self) -> bool:
        return self.measure == "weight"

    def usual_unit(self, reader: Reader) -> str:
        """For a table that names none. The model states a unit of length, but none for one fish's weight."""
        return reader.units["length"] if self.measure == "length" else ""


class MeanSize(SeriesErrors, Measured):
    pass


class MeanSizeSource(SeriesSource):
    kind = "mean_size"
    layout = "measurements"
    Settings = MeanSize
    settings: MeanSize
    by_length = True

    def read(self, reader: Reader, rows: pd.DataFrame) -> None:
        super().read(reader, rows)
        self.unit = self.unit or self.settings.usual_unit(reader)

    def predict(self, stock: Stock, value_of: ValueOf, data: Data) -> Array:
        fish = self.fish(stock)

        def total(per_fish: Factors | None) -> Array:
            return self.coverage.by_observation(ar.total(fish.total_by_age(per_fish), AGE))[..., 0, 0]

        return total(fish.size(self.settings.measure)) / (total(None) + TINY)

    @property
    def summary_name(self) -> str:
        return f"mean {self.settings.measure}"


class SizeAtAge(Measured, ageing.AgeingError):
    age_bins: list[int] | None = None  # the first age of each; by default, the model's ages


class SizeAtAgeSource(DataSource):
    """One observation is the mean of one read age. Its SD is the model's own for that age, over the root of n."""

    kind = layout = "size_at_age"
    Settings = SizeAtAge
    settings: SizeAtAge
    by_length = True
    is_series_in_time = False
    common_data = (ageing.SHARED,)

    @property
    def parameters(self) -> list[Parameter]:
        return super().parameters + self.settings.ageing_parameters

    @property
    def ages(self) -> np.ndarray:
        return self.other_columns["age"].to_numpy(int)

    def read(self, reader: Reader, rows: pd.DataFrame) -> None:
        self.bins = np.unique(self.settings.age_bins or self.axes.age)
        if len(stray := rows[~rows["age"].isin(self.bins)]) or len(self.bins) < 2:
            found = f"{self.table.name}, row {stray['row'].iloc[0]}: age {stray['age'].iloc[0]:g}" if len(stray) else ""
            raise InputError(f"{found or self.where} is not one of two age bins or more. List them all in age_bins.")
        super().read(reader, rows)
        self.unit = self.unit or self.settings.usual_unit(reader)
        self.data["size"] = rows["n"].to_numpy(float)
        self.data |= ageing.read_ageing(reader, self.settings, self.other_columns, self.axes.age, self.bins, self.where)

    def structure(self) -> list[Any]:
        return [*super().structure(), self.ages.tolist(), ageing.methods_of(self)]

    def predict(self, stock: Stock, value_of: ValueOf, data: Data) -> Array:
        """The mean size, and the SD of one fish's."""
        fish = self.fish(stock)
        size = fish.size(self.settings.measure)
        if size.by_length is None:
            raise InputError(f"{self.where}: the spread of weight at age needs a weight that is on length.")
        is_its_bin = (self.ages[:, None] == self.bins)[:, None]

        def total(per_fish: Factors | None) -> Array:
            by_true_age = self.coverage.by_observation(fish.total_by_age(per_fish))
            by_bin = ageing.as_read(by_true_age, self, self.bins, value_of, data)
            return (by_bin * is_its_bin).sum(axis=(-2, -1)) + TINY

        count = total(None)
        mean = total(size) / count
        variance = total(size.times(size)) / count - mean**2
        return mean, ar.sqrt(ar.maximum(variance, (_LEAST_CV * mean) ** 2))

    def score(self, predicted: Array, value_of: ValueOf, data: Data, rng: Rng) -> Fitted:
        mean, sd_of_one = predicted
        sd = sd_of_one / ar.sqrt(data["size"])
        return Fitted(mean, sd, ((data["observed"] - mean) / sd) ** 2 / 2 + ar.log(sd), {})

    def constant(self, fitted: Fitted) -> np.ndarray:
        return np.full(len(self.rows), HALF_LOG_2PI)

    def draw(self, fitted: Fitted, rng: np.random.Generator) -> np.ndarray:
        return np.asarray(rng.normal(fitted.expected, fitted.dispersion))

    @property
    def summary_name(self) -> str:
        return f"mean {self.settings.measure}"

    @property
    def _details_in_words(self) -> list[str]:
        return [f", age {age}" for age in self.ages]
