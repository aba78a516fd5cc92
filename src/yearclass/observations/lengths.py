"""Samples of lengths, and of sizes in bins that owe nothing to the model's classes."""

from typing import ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from yearclass import arrays as ar
from yearclass.arrays import Array
from yearclass.dynamics.stock import Stock
from yearclass.errors import InputError
from yearclass.observations.bins import Binning, inner_edges, shares_below
from yearclass.observations.composition import CompositionSource
from yearclass.observations.fish import Fish
from yearclass.observations.rows import Reader
from yearclass.observations.samples import Composition
from yearclass.observations.source import Data, ValueOf


class Lengths(Composition):
    labels: Literal["centre", "lower", "upper"]
    bin_width: float | None = Field(None, gt=0)
    uneven_bins: bool = False
    split_classes: bool = False  # whether a class that the edge of a bin cuts is shared between the bins


class LengthSource(CompositionSource):
    kind: ClassVar[str] = "lengths"
    layout = "lengths"
    measured = "length"
    Settings: ClassVar[type[Lengths]] = Lengths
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
            class_edges=np.array(self.axes.length_edges),
            splits_classes=settings.split_classes,
        )

    def read(self, reader: Reader, rows: pd.DataFrame) -> None:
        super().read(reader, rows)
        self.unit = reader.units["length"]

    def in_cells(self, stock: Stock, value_of: ValueOf, data: Data) -> Array:
        fish = self.fish(stock)
        if self.bins.of_class is not None:
            return self.sorted_into_cells(fish.by_length(), self.bins.of_class)
        by_bin = ar.vecmat(fish.by_length(), self.conversion(fish))
        return self.sorted_into_cells(by_bin, np.arange(len(self.bins.labels)))

    def conversion(self, fish: Fish) -> Array:
        """What a fish of each class adds to each bin, which is a sixth axis."""
        edges = np.reshape(self.axes.length_edges, (1, 1, 1, 1, -1))
        below = shares_below(edges, inner_edges(self.bins.labels, self.settings.labels))
        return below[..., 1:] - below[..., :-1]

    def describe_bins(self) -> str:
        labels, unit = self.bins.labels, self.table.units.get("bin", self.unit)
        return f"{len(labels)} bins, {labels[0]:g} to {labels[-1]:g} {unit} ({self.settings.labels} labels)"


class SizeFrequencies(Lengths):
    split_classes: Literal[True] = True
    measure: Literal["length", "weight"] = "length"  # of the bins
    counts: Literal["numbers", "weight"] = "numbers"
    leave_out_small: bool = False  # the classes that end below the first bin, which otherwise go into it

    @property
    def needs_weights(self) -> bool:
        return "weight" in (self.measure, self.counts)

    @model_validator(mode="after")
    def _has_first_edge(self) -> Self:
        if self.leave_out_small and self.labels != "lower":
            raise ValueError('leave_out_small needs labels = "lower", to say where the first bin begins')
        return self


class SizeSource(LengthSource):
    kind = "sizes"
    Settings = SizeFrequencies
    settings: SizeFrequencies

    @property
    def binning(self) -> Binning:
        usual = super().binning
        return usual._replace(class_edges=None) if self.settings.measure == "weight" else usual

    def read(self, reader: Reader, rows: pd.DataFrame) -> None:
        super().read(reader, rows)
        self.measured = self.settings.measure
        if self.settings.measure == "weight":
            self.unit = self.table.units.get("bin", "")

    def conversion(self, fish: Fish) -> Array:
        settings, sampled = self.settings, self.coverage.sampled
        if settings.needs_weights and fish.sizes.edge_weight is None:
            raise InputError(f"{self.where}: this needs weight as a formula on length, such as the power form.")
        edges = np.reshape(self.axes.length_edges, (1, 1, 1, 1, -1))
        if settings.measure == "weight":
            edges = sampled(fish.sizes.edge_weight)
        below = shares_below(edges, inner_edges(self.bins.labels, settings.labels))
        shares = below[..., 1:] - below[..., :-1]
        lower, upper = edges[..., :-1, None], edges[..., 1:, None]
        if settings.counts == "weight":
            weight = sampled(fish.sizes.class_weight)[..., None]
            if settings.measure == "weight":  # a part of a class has the weight of its own middle
                weight = ar.where(shares < 1, lower + (upper - lower) * (below[..., 1:] + below[..., :-1]) / 2, weight)
            shares = shares * weight
        return ar.where(upper >= self.bins.labels[0], shares, 0.0) if settings.leave_out_small else shares
