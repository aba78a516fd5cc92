"""The ages of fish whose lengths lie in a given range: conditional age at length."""

from typing import Any

import numpy as np
import pandas as pd

from yearclass import arrays as ar
from yearclass.arrays import Array
from yearclass.dynamics.stock import Stock
from yearclass.errors import InputError
from yearclass.observations.ages import AgeSource
from yearclass.observations.rows import Reader
from yearclass.observations.source import Data, ValueOf


class AgeAtLengthSource(AgeSource):
    """One observation is the sample of one range of lengths."""

    kind = layout = "age_at_length"
    by_length = True
    is_series_in_time = False

    @classmethod
    def unmet_need(cls, *, sexes: int, has_length_classes: bool) -> str | None:
        return None if has_length_classes else "age at length needs a [length_classes] table."

    def read(self, reader: Reader, rows: pd.DataFrame) -> None:
        edges = np.array(self.axes.length_edges)
        for column in ("length_from", "length_to"):
            is_within = rows[column].between(edges[0], edges[-1])
            if len(stray := rows[is_within & ~rows[column].round(6).isin(edges.round(6))]):
                raise InputError(
                    f"{self.table.name}, row {stray['row'].iloc[0]}: {column} is {stray[column].iloc[0]:g}, which cuts "
                    f"through a length class. Give an edge of the classes, such as {edges[1]:g} or {edges[2]:g}."
                )
        if len(stray := rows[(rows["length_from"] >= edges[-1]) | (rows["length_to"] <= edges[0])]):
            raise InputError(
                f"{self.table.name}, row {stray['row'].iloc[0]}: its lengths lie outside the model's classes, "
                f"{edges[0]:g} to {edges[-1]:g}. Widen the model, or the range."
            )
        super().read(reader, rows)

    @property
    def length_ranges(self) -> np.ndarray:
        """The two ends of each sample's."""
        return self.other_columns[["length_from", "length_to"]].to_numpy(float)

    @property
    def _details_in_words(self) -> list[str]:
        return [f", length {first:g}-{last:g}" for first, last in self.length_ranges]

    def structure(self) -> list[Any]:
        return [*super().structure(), self.length_ranges.tolist()]

    def in_cells(self, stock: Stock, value_of: ValueOf, data: Data) -> Array:
        fish, members, centres = self.fish(stock), self.coverage.members, np.array(self.axes.length)
        first, last = self.length_ranges[members.observation].T
        member, length = np.nonzero((centres > first[:, None]) & (centres < last[:, None]))
        sample, occasion, area, sex = (column[member, None] for column in members)
        length, ages = length[:, None], np.arange(len(self.axes.age))

        numbers = ar.elements(fish.before_length(), (occasion, 0, area, sex, ages))
        numbers = numbers * ar.elements(ar.swapped(fish.key, -2, -1), (occasion, 0, area, sex, length, ages))
        if fish.share.by_length is not None:
            numbers = numbers * ar.elements(fish.share.by_length, (occasion, 0, area, sex, length))
        shape = (len(self.rows), 2 if self.joint else 1, len(ages))
        targets = np.ravel_multi_index((sample, sex * self.joint, ages), shape).ravel()
        flat = ar.reshape(ar.broadcast(numbers, (len(member), len(ages))), 2, targets.shape)
        by_true_age = ar.reshape(ar.group_sum(flat, targets, int(np.prod(shape))), 1, shape)
        return self.read_into_cells(by_true_age, value_of, data)
