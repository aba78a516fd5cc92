"""Samples sorted into bins, as lengths and ages are."""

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
from yearclass.observations.pools import Parts
from yearclass.observations.rows import Reader
from yearclass.observations.samples import SampleTable
from yearclass.observations.source import Data, DataSource, Fitted, Overview, ValueOf

_ROUNDING = 1e-15


class CompositionSource(DataSource):
    """One observation is one sample. Its cells are the bins, or with joint sexes the female bins and then the male.

    A subclass writes `binning`, `in_cells` and `describe_bins`.
    """

    column = "count"
    is_additive = True
    pool_means = ("arithmetic", "by_abundance")
    measured: str  # what the bins sort fish by

    @property
    def binning(self) -> Binning:
        raise NotImplementedError

    def in_cells(self, stock: Stock, value_of: ValueOf, data: Data) -> Array:
        """The fish that are sampled, by sample and cell."""
        raise NotImplementedError

    def describe_bins(self) -> str:
        raise NotImplementedError

    def read(self, reader: Reader, rows: pd.DataFrame) -> None:
        self.likelihood = LIKELIHOODS[self.settings.likelihood]
        self.is_density = self.likelihood.is_density
        self.joint = self.tells_sexes_apart = self.settings.is_joint
        self.dispersion: Parameter | None = self.settings.sigma or self.settings.theta
        samples = SampleTable(reader, self.fleet, self.settings, self.table, self.where).read(rows, self.binning)
        self.bins, self.tabled_in, self.pooled_into = samples.bins, samples.tabled_in, samples.pooled_into
        totals = samples.counts.sum(axis=1)
        observed = self._with_constant(samples.counts / totals[:, None])
        self.take_rows(samples.rows.assign(n=samples.given_sizes, total=totals), observed)
        sizes = np.where(np.isnan(samples.given_sizes), totals, samples.given_sizes)
        self.data["size"] = np.maximum(sizes * self.settings.sample_size_factor, self.settings.least_sample_size)
        if reader.composition_offsets:
            self.data["offset"] = self.likelihood.offset(observed, self.data["size"])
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
        of_class = None if self.bins.of_class is None else self.bins.of_class.tolist()
        return [*super().structure(), self.bins.labels.tolist(), of_class, self.pooled_into.tolist()]

    def predict(self, stock: Stock, value_of: ValueOf, data: Data) -> Array:
        return self._proportions(self.in_cells(stock, value_of, data))

    def predict_pooled(self, parts: Parts, of_parts: Self, stock: Stock, value_of: ValueOf, data: Data) -> Array:
        cells = (len(self.cell_values),)
        if self.settings.pools.mean == "by_abundance":
            return self._proportions(parts.mean(of_parts.in_cells(stock, value_of, data), cells))
        return parts.mean(of_parts.predict(stock, value_of, data), cells)

    def _proportions(self, in_cells: Array) -> Array:
        """With the floor under each."""
        has_cell = self.has_cell
        numbers = in_cells + TINY * has_cell
        floor = np.where(has_cell, self.settings.floor + self._added_share, NO_CELL)
        return numbers * ((1 - ar.total(floor, -1)) / ar.total(numbers, -1)) + floor

    def sorted_into_cells(self, by_class: Array, bin_of_class: np.ndarray) -> Array:
        """Add up what each sample covers, and the classes of each bin."""
        sample, _, _, sex = (column[:, None] for column in self.coverage.members)
        cell = sex * self.joint * len(self.bins.labels) + bin_of_class
        targets = sample * len(self.cell_values) + self.pooled_into[sample, cell]
        return ar.reshape(self.coverage.added_into(by_class, targets, self.observed.size), 1, self.observed.shape)

    def pooled(self, by_bin: Array) -> Array:
        """From numbers by sample, sex and bin."""
        shape, size = self.observed.shape, self.observed.size
        targets = np.arange(shape[0])[:, None] * shape[1] + self.pooled_into
        return ar.reshape(ar.group_sum(ar.reshape(by_bin, 3, (size,)), targets.ravel(), size), 1, shape)

    def score(self, predicted: Array, value_of: ValueOf, data: Data, rng: Rng) -> Fitted:
        parameter, likelihood = self.dispersion, self.likelihood
        stated = self.coverage.at_rows(value_of(parameter)) if parameter else None
        if not (parameter and parameter.concentrated and isinstance(likelihood, LogResiduals)):
            terms = likelihood.terms(data["observed"], predicted, data["size"], stated)
            return Fitted(predicted, stated, terms + data["offset"] if "offset" in data else terms, {})
        squares, freedom, rest = likelihood.squares(data["observed"], predicted)
        groups = self.groups[parameter.name]
        by_group = groups.sigma(squares / stated**2, freedom, data["weight"], rng)  # type: ignore[operator]
        sigma = stated * groups.each(by_group)
        terms = likelihood.from_squares(squares, freedom, rest, sigma)
        return Fitted(predicted, sigma, terms, {parameter.name: by_group})

    def constant(self, fitted: Fitted) -> np.ndarray:
        return self.likelihood.constant(self.observed, self.data["size"]) - self.data.get("offset", 0.0)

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
        if self.settings.added_constant:
            expected = np.maximum(self._without_constant(expected), NO_CELL)
        drawn = self.likelihood.draw(expected, size, np.broadcast_to(fitted.dispersion, samples), rng)
        return self._with_constant(drawn * self.has_cell)

    def widen(self, fitted: Fitted, weight: np.ndarray) -> Fitted:
        if not self.likelihood.needs_size:
            return super().widen(fitted, weight)
        self.data["size"] = self.data["size"] * weight
        self.is_density = self.dispersion is None  # beside a theta, a smaller sample has only about that effect
        return fitted

    def as_rows(self, values: np.ndarray, drawn_from: Fitted | None = None) -> pd.DataFrame:
        values = self._without_constant(values)
        counts = values * self._fish(drawn_from)[:, None]
        if np.allclose(counts, np.round(counts), rtol=0, atol=1e-9):
            counts = np.round(counts)
        rows = self.cells().assign(count=counts.ravel(), fleet=self.fleet, open_end=self._open_ends().ravel())
        rows = rows.join(self.other_columns.drop(columns="total"))
        if not self.joint:
            return rows[self._is_tabled.ravel()]
        # A table gives sizes by sex, and has no row for a sex without fish.
        bin_count = len(self.bins.labels)
        share_of_sex = np.repeat(values.reshape(-1, bin_count).sum(axis=1), bin_count)
        return rows.assign(n=rows["n"] * share_of_sex)[self._is_tabled.ravel() & (share_of_sex > 0)]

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

    def _subset(self, positions: np.ndarray) -> Self:
        new = super()._subset(positions)
        new.tabled_in, new.pooled_into = self.tabled_in[positions], self.pooled_into[positions]
        return new

    def blank_rows(self) -> pd.DataFrame:
        rows = self.as_rows(self.observed)
        if len(rows) == self._is_tabled.sum():
            return rows
        # A sex with no fish in this sample may have some in the next.
        return self.as_rows(self._is_tabled / ar.total(self._is_tabled, -1))

    def as_tabled(self, values: np.ndarray) -> np.ndarray:
        return (self._without_constant(values) * self.totals[:, None])[..., self._is_tabled]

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
        open_ends = np.zeros_like(self.tabled_in)
        sample, cell = np.nonzero(~self._is_tabled)
        open_ends[sample, self.tabled_in[sample, cell]] = np.sign(cells - self.tabled_in)[sample, cell]
        return open_ends

    @property
    def _is_tabled(self) -> np.ndarray:
        return self.tabled_in == np.arange(len(self.cell_values))

    @property
    def _added_share(self) -> np.ndarray:
        """What the added constant comes to in each cell of a sample, once the sample sums to one again."""
        added = self.settings.added_constant
        return added / (1 + added * self.has_cell.sum(axis=-1, keepdims=True)) * self.has_cell

    def _with_constant(self, shares: np.ndarray) -> np.ndarray:
        added = self._added_share
        return shares * (1 - added.sum(axis=-1, keepdims=True)) + added

    def _without_constant(self, shares: np.ndarray) -> np.ndarray:
        if not self.settings.added_constant:
            return shares
        added = self._added_share
        raw = (shares - added) / (1 - added.sum(axis=-1, keepdims=True))
        return np.where(raw > _ROUNDING, raw, 0.0)


def _shape_of_samples(fitted: Fitted) -> tuple[int, ...]:
    return np.broadcast_shapes(fitted.expected.shape[:-1], np.shape(fitted.dispersion))
