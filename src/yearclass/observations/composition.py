"""Samples sorted into bins, as lengths and ages are."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from yearclass import arrays as ar
from yearclass.arrays import TINY, Array
from yearclass.components.likelihoods import (
    LIKELIHOODS,
    NO_CELL,
    AdjustedLognormal,
    LogResiduals,
    Multinomial,
    whole_size,
)
from yearclass.components.parameters import Parameter
from yearclass.dynamics.stock import Stock
from yearclass.observations.bins import Binning
from yearclass.observations.concentrated import Rng
from yearclass.observations.rows import Reader
from yearclass.observations.samples import SampleTable
from yearclass.observations.source import Data, DataSource, Fitted, Overview, ValueOf


class CompositionSource(DataSource):
    """One observation is one sample. Its cells are the bins, or with joint sexes the female bins and then the male.

    A subclass writes `binning`, `by_class` and `describe_bins`.
    """

    column = "count"
    is_additive = True
    measured: str  # what the bins sort fish by

    @property
    def binning(self) -> Binning:
        raise NotImplementedError

    def by_class(self, stock: Stock, data: Data) -> Array:
        """The fish that are sampled, by the model's ages or length classes, in the sampled years."""
        raise NotImplementedError

    def describe_bins(self) -> str:
        raise NotImplementedError

    def read(self, reader: Reader, rows: pd.DataFrame) -> None:
        self.likelihood = LIKELIHOODS[self.settings.likelihood]
        self.is_density = self.likelihood.is_density
        self.joint = self.tells_sexes_apart = self.settings.is_joint
        self.dispersion: Parameter | None = self.settings.sigma or self.settings.theta
        samples = SampleTable(reader, self.fleet, self.settings, self.table, self.where).read(rows, self.binning)
        self.bins, self.pooled_into = samples.bins, samples.pooled_into
        totals = samples.counts.sum(axis=1)
        self.take_rows(samples.rows.assign(n=samples.given_sizes, total=totals), samples.counts / totals[:, None])
        self.data["size"] = np.where(np.isnan(samples.given_sizes), totals, samples.given_sizes)
        self.check_parameter(self.dispersion, self.where)

    @property
    def totals(self) -> np.ndarray:
        """Of each sample, as its table counts it."""
        return self.other_columns["total"].to_numpy()

    @property
    def has_cell(self) -> np.ndarray:
        """By sample and cell. A sample has none beyond its own open ends."""
        return self.pooled_into == np.arange(len(self.cell_values))

    @property
    def dispersion_parameters(self) -> list[Parameter]:
        return [self.dispersion] if self.dispersion else []

    def structure(self) -> list[Any]:
        return [*super().structure(), self.bins.of_class.tolist(), self.pooled_into.tolist()]

    def predict(self, stock: Stock, value_of: ValueOf, data: Data) -> Array:
        """Proportions, with the floor under each."""
        has_cell = self.has_cell
        numbers = self._in_cells(self.by_class(stock, data)) + TINY * has_cell
        floor = np.where(has_cell, self.settings.floor, NO_CELL)
        return numbers * ((1 - ar.total(floor, -1)) / ar.total(numbers, -1)) + floor

    def score(self, predicted: Array, value_of: ValueOf, data: Data, rng: Rng) -> Fitted:
        parameter, likelihood = self.dispersion, self.likelihood
        stated = self.coverage.at_rows(value_of(parameter)) if parameter else None
        if not (parameter and parameter.concentrated and isinstance(likelihood, LogResiduals)):
            return Fitted(predicted, stated, likelihood.terms(data["observed"], predicted, data["size"], stated), {})
        squares, freedom, rest = likelihood.squares(data["observed"], predicted)
        groups = self.groups[parameter.name]
        by_group = groups.sigma(squares / stated**2, freedom, data["weight"], rng)  # type: ignore[operator]
        sigma = stated * groups.each(by_group)
        terms = likelihood.from_squares(squares, freedom, rest, sigma)
        return Fitted(predicted, sigma, terms, {parameter.name: by_group})

    def constant(self, fitted: Fitted) -> np.ndarray:
        return self.likelihood.constant(self.observed, self.data["size"])

    @property
    def likelihood_scale(self) -> str:
        return "counts" if isinstance(self.likelihood, Multinomial) else self.settings.likelihood

    def conditional_cvs(self, fitted: Fitted) -> dict[str, np.ndarray]:
        if not isinstance(self.likelihood, LogResiduals):
            return {}
        _, freedom, _ = self.likelihood.squares(self.observed, fitted.expected)
        return {name: groups.sigma_cv(freedom, self.data["weight"]) for name, groups in self.groups.items()}

    def effective_size(self, fitted: Fitted) -> np.ndarray:
        size = self.likelihood.effective_size(fitted.expected, self.data["size"], fitted.dispersion)
        return np.broadcast_to(size, _shape_of_samples(fitted))

    def draw(self, fitted: Fitted, rng: np.random.Generator) -> np.ndarray:
        samples = _shape_of_samples(fitted)
        expected = np.broadcast_to(fitted.expected, (*samples, len(self.cell_values)))
        size = np.broadcast_to(self.data["size"], samples)
        return self.likelihood.draw(expected, size, np.broadcast_to(fitted.dispersion, samples), rng) * self.has_cell

    def widen(self, fitted: Fitted, weight: np.ndarray) -> Fitted:
        if not self.likelihood.needs_size:
            return super().widen(fitted, weight)
        self.data["size"] = self.data["size"] * weight
        self.is_density = self.dispersion is None  # beside a theta, a smaller sample has only about that effect
        return fitted

    def as_rows(self, values: np.ndarray, drawn_from: Fitted | None = None) -> pd.DataFrame:
        counts = values * self._fish(drawn_from)[:, None]
        if np.allclose(counts, np.round(counts), rtol=0, atol=1e-9):
            counts = np.round(counts)
        rows = self.cells().assign(count=counts.ravel(), fleet=self.fleet, open_end=self._open_ends().ravel())
        rows["n"] = self.other_columns["n"].to_numpy()[rows.index]
        if not self.joint:
            return rows[self.has_cell.ravel()]
        # A table gives sizes by sex, and has no row for a sex without fish.
        bin_count = len(self.bins.labels)
        share_of_sex = np.repeat(values.reshape(-1, bin_count).sum(axis=1), bin_count)
        return rows.assign(n=rows["n"] * share_of_sex)[self.has_cell.ravel() & (share_of_sex > 0)]

    def cells(self) -> pd.DataFrame:
        """One row a cell, with its bin and sex, indexed by its sample."""
        samples = len(self.rows)
        cells = self.rows.loc[self.rows.index.repeat(len(self.cell_values))]
        if self.joint:
            cells = cells.assign(sex=np.tile(np.repeat(self.axes.sex, len(self.bins.labels)), samples))
        return cells.assign(bin=np.tile(self.cell_values, samples))

    @property
    def summary_name(self) -> str:
        return f"mean {self.measured}"

    @property
    def cell_values(self) -> np.ndarray:
        return np.tile(self.bins.labels, 2 if self.joint else 1)

    def describe(self) -> Overview:
        written, labels = self.table.frame["bin"], self.bins.labels
        detail = self.describe_bins()
        if written.min() < labels[0] or written.max() > labels[-1]:
            detail += ", ends pooled"
        detail += f"; {self.settings.likelihood}"
        if self.likelihood.needs_size:
            detail += f", mean size {self.data['size'].mean():,.4g}"
        return Overview(float(self.totals.sum()), "as counted", detail)

    def residuals(self, observed: np.ndarray, fitted: Fitted) -> np.ndarray:
        """Pearson's."""
        variance = fitted.expected * (1 - fitted.expected) / self.effective_size(fitted)[..., None]
        return (observed - fitted.expected) / np.sqrt(variance)

    def summarise(self, values: np.ndarray) -> np.ndarray:
        return values @ self.cell_values

    def summary_residuals(self, observed: np.ndarray, fitted: Fitted) -> np.ndarray:
        mean = self.summarise(fitted.expected)
        variance = (fitted.expected * (self.cell_values - mean[..., None]) ** 2).sum(axis=-1)
        return (self.summarise(observed) - mean) / np.sqrt(variance / self.effective_size(fitted))

    def extended(self, positions: np.ndarray, years: Sequence[int]) -> Self:
        new = super().extended(positions, years)
        new.pooled_into = self.pooled_into[np.tile(positions, len(years))]
        return new

    def blank_rows(self) -> pd.DataFrame:
        rows = self.as_rows(self.observed)
        if len(rows) == self.has_cell.sum():
            return rows
        # A sex with no fish in this sample may have some in the next.
        return self.as_rows(self.has_cell / ar.total(self.has_cell, -1))

    def as_tabled(self, values: np.ndarray) -> np.ndarray:
        return (values * self.totals[:, None])[..., self.has_cell]

    def forecast(self, stock: Stock, value_of: ValueOf, concentrated: Data) -> Fitted:
        dispersion = None
        if parameter := self.dispersion:
            dispersion = self.coverage.at_rows(value_of(parameter)) * self.carried(parameter, concentrated)
        return Fitted(self.predict(stock, value_of, self.data), dispersion, None, {})

    def _fish(self, drawn_from: Fitted | None) -> np.ndarray:
        """The number that each sample's counts add up to."""
        if drawn_from is None:
            return self.totals
        if isinstance(self.likelihood, AdjustedLognormal):
            return whole_size(self.effective_size(drawn_from))
        # Where the counts give the size, they must give it again, or a weight would count twice.
        return whole_size(np.where(self.other_columns["n"].isna(), self.totals, self.data["size"]))

    def _open_ends(self) -> np.ndarray:
        """By sample and cell: 1 where it takes in the cells above, -1 where those below, and otherwise 0."""
        cells = np.arange(len(self.cell_values))
        open_ends = np.zeros_like(self.pooled_into)
        sample, cell = np.nonzero(~self.has_cell)
        open_ends[sample, self.pooled_into[sample, cell]] = np.sign(cells - self.pooled_into)[sample, cell]
        return open_ends

    def _in_cells(self, by_class: Array) -> Array:
        """Add up what each sample covers, and the classes of each bin."""
        areas, sexes = len(self.axes.area), len(self.axes.sex)
        classes, bins = len(self.bins.of_class), len(self.bins.labels)
        shape = (len(self.coverage.years), 1, areas, sexes, classes)
        flat = ar.reshape(ar.broadcast(by_class, shape), 5, (int(np.prod(shape)),))
        sample, year, area, sex = (column[:, None] for column in self.coverage.members)
        origins = ((year * areas + area) * sexes + sex) * classes + np.arange(classes)
        cell = (sex * bins if self.joint else 0) + self.bins.of_class
        targets = sample * len(self.cell_values) + self.pooled_into[sample, cell]
        sums = ar.group_sum(ar.take(flat, origins.ravel(), -1), targets.ravel(), self.observed.size)
        return ar.reshape(sums, 1, self.observed.shape)


def _shape_of_samples(fitted: Fitted) -> tuple[int, ...]:
    return np.broadcast_shapes(fitted.expected.shape[:-1], np.shape(fitted.dispersion))
