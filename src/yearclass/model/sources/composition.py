"""Samples of lengths or ages."""

from typing import Any

import numpy as np
import pandas as pd

from yearclass import arrays as ar
from yearclass.arrays import TINY, YEAR, Array
from yearclass.components.likelihoods import LIKELIHOODS, AdjustedLognormal, LogResiduals, whole_size
from yearclass.errors import InputError
from yearclass.inputs import Table
from yearclass.model.axes import Axes
from yearclass.model.sources.base import Fitted, Source
from yearclass.model.sources.bins import match_bins
from yearclass.model.sources.rows import BOTH, SAMPLE_KEYS, Reader
from yearclass.model.stock import Stock
from yearclass.model.values import Values
from yearclass.modelfile.fleet import Ages, Composition


class CompositionSource(Source):
    """One observation is one sample. Its cells are the bins, or with joint sexes the female bins and then the male."""

    def __init__(self, reader: Reader, fleet: str, part: Any, section: Composition, axes: Axes) -> None:
        table, rows = reader.rows(fleet, section, part, axes)
        where = reader.where("fleets", fleet, part)
        if rows.empty:
            raise InputError(
                f'{table.name}: there is no sample for fleet "{fleet}". Add one, or take this table from the fleet.'
            )
        self.likelihood, self.floor = LIKELIHOODS[section.likelihood], section.floor
        self.proper, self.joint = self.likelihood.proper, section.sexes == "joint"
        self.spread = section.sigma or section.theta
        classes = np.array(axes.length if part == "lengths" else axes.age, dtype=float)
        self.bins = match_bins(section, rows, classes, table.name, where)
        if self.joint and (rows["sex"] == BOTH).any():
            raise InputError(f'{where}.sexes: "joint" needs every row of {table.name} to be female or male.')
        keyed = rows.assign(sex=BOTH) if self.joint else rows
        sample = keyed.groupby(SAMPLE_KEYS, sort=True).ngroup().to_numpy()
        samples = keyed.iloc[np.unique(sample, return_index=True)[1]].reset_index(drop=True)
        super().__init__(fleet, part, section, samples, axes)
        count = len(self.bins.labels)
        counts = np.zeros((len(samples), count * (1 + self.joint)))
        np.add.at(
            counts,
            (sample, self.bins.of_row + count * (self.joint & (rows["sex"] == "male").to_numpy())),
            rows["count"].to_numpy(),
        )
        self.totals = counts.sum(axis=1)
        self.data["observed"] = counts / self.totals[:, None]
        self.given_sizes = self._given_sizes(reader, section, table, rows, sample, samples)
        self.data["size"] = np.where(np.isnan(self.given_sizes), self.totals, self.given_sizes)
        if self.likelihood.needs_size and np.isnan(self.given_sizes).all() and _are_shares(self.totals, counts):
            raise InputError(
                f"{where}: {table.name} holds proportions or percentages, not counts. Give sample_size or sample_sizes."
            )
        if isinstance(section, Ages) and section.ageing_error:
            self.data["ageing_error"] = _ageing_matrix(
                reader.description.table(section.ageing_error, "ageing_error"), axes
            )
        self.register(self.spread, where)

    @property
    def cell_values(self) -> np.ndarray:
        """The age or length of each cell."""
        return np.tile(self.bins.labels, 1 + self.joint)

    def structure(self) -> list[Any]:
        return [*super().structure(), self.bins.of_class.tolist()]

    def by_class(self, stock: Stock, data: dict[str, Array]) -> Array:
        """Numbers by age or length class, in the sampled years."""
        gear, fish = stock.gears[self.fleet], stock.sampled(self.fleet)
        if self.part == "ages":
            chosen = self.in_sampled_years(fish * gear.selectivity)
            return ar.vecmat(chosen, data["ageing_error"]) if "ageing_error" in data else chosen
        key = self.in_sampled_years(stock.key, YEAR - 1)
        if gear.at_length is None:
            return ar.vecmat(self.in_sampled_years(fish * gear.selectivity), key)
        return ar.vecmat(self.in_sampled_years(fish), key) * self.in_sampled_years(gear.at_length)

    def evaluate(self, stock: Stock, values: Values, data: dict[str, Array], rng: Any = None) -> Fitted:
        expected = self._proportions(self.by_class(stock, data))
        observed, likelihood = data["observed"], self.likelihood
        spread = self.at_rows(values(self.spread)) if self.spread else None
        if not (self.spread and self.spread.concentrated and isinstance(likelihood, LogResiduals)):
            return Fitted(expected, spread, likelihood.terms(observed, expected, data["size"], spread), {})
        squares, freedom, rest = likelihood.squares(observed, expected)
        sigma = self.concentrated_sigma(self.spread.name, squares / spread**2, freedom, data["weight"], rng)  # type: ignore[operator]
        spread = spread * self.groups[self.spread.name].each(sigma)
        return Fitted(
            expected, spread, likelihood.from_squares(squares, freedom, rest, spread), {self.spread.name: sigma}
        )

    def constant(self, fitted: Fitted) -> np.ndarray:
        return self.likelihood.constant(self.observed, self.data["size"])

    def effective_size(self, fitted: Fitted) -> np.ndarray:
        size = self.likelihood.effective_size(fitted.expected, self.data["size"], fitted.spread)
        return np.broadcast_to(size, fitted.terms.shape)

    def draw(self, fitted: Fitted, rng: np.random.Generator) -> np.ndarray:
        size, spread = (np.broadcast_to(x, fitted.terms.shape) for x in (self.data["size"], fitted.spread))
        return self.likelihood.draw(
            np.broadcast_to(fitted.expected, (*size.shape, self.observed.shape[1])), size, spread, rng
        )

    def residuals(self, fitted: Fitted) -> np.ndarray:
        variance = fitted.expected * (1 - fitted.expected) / self.effective_size(fitted)[..., None]
        return (self.observed - fitted.expected) / np.sqrt(variance)

    def as_rows(self, observed: np.ndarray, fitted: Fitted) -> pd.DataFrame:
        stand_in = isinstance(self.likelihood, AdjustedLognormal)
        fish = whole_size(self.effective_size(fitted) if stand_in else self.data["size"])
        counts = observed * fish[:, None]
        counts = np.round(counts) if np.allclose(counts, np.round(counts), rtol=0, atol=1e-9) else counts
        rows = self.rows.assign(n=self.given_sizes).loc[self.rows.index.repeat(observed.shape[1])]
        rows = rows.assign(bin=np.tile(self.cell_values, len(self.rows)), count=counts.ravel())
        if not self.joint:
            return rows
        # A table gives sizes by sex, and has no row for a sex without fish.
        bins = len(self.bins.labels)
        share = np.repeat(observed.reshape(-1, bins).sum(axis=1), bins)
        return rows.assign(sex=np.tile(np.repeat(self.axes.sex, bins), len(self.rows)), n=rows["n"] * share)[share > 0]

    def _proportions(self, by_class: Array) -> Array:
        classes, bins = len(self.bins.of_class), len(self.bins.labels)
        shape = (len(self.years), 1, len(self.axes.area), len(self.axes.sex), classes)
        flat = ar.reshape(ar.broadcast(by_class, shape), 5, (int(np.prod(shape)),))
        sample, year, area, sex = self.members().T[:, :, None]
        origins = ((year * shape[2] + area) * shape[3] + sex) * classes + np.arange(classes)
        cells = self.observed.shape[1]
        targets = sample * cells + self.joint * sex * bins + self.bins.of_class
        pooled = ar.group_sum(ar.take(flat, origins.ravel(), -1), targets.ravel(), self.observed.size)
        pooled = ar.reshape(pooled, 1, self.observed.shape) + TINY
        return pooled * ((1 - cells * self.floor) / ar.total(pooled, -1)) + self.floor

    def _given_sizes(
        self,
        reader: Reader,
        section: Composition,
        table: Table,
        rows: pd.DataFrame,
        sample: np.ndarray,
        samples: pd.DataFrame,
    ) -> np.ndarray:
        """Sizes that are listed by sex add up to that of a joint sample."""
        listed = reader.description.table(section.sample_sizes, "sample_sizes").frame if section.sample_sizes else None
        by_sex = section.sample_size is None and (listed is None or "sex" in listed)
        if not (self.joint and by_sex):
            return reader.sample_sizes(self.fleet, section, table, samples)
        halves = rows.assign(sample=sample).drop_duplicates(SAMPLE_KEYS)
        return np.bincount(halves["sample"], reader.sample_sizes(self.fleet, section, table, halves))


def _are_shares(totals: np.ndarray, counts: np.ndarray) -> bool:
    """Proportions may sum to one by sex or over both. Percentages seldom sum to 100 exactly, as expected counts do."""
    usual = np.median(totals)
    percentages = abs(usual - 100) < 2 and np.abs(totals - 100).max() > 1e-9
    return bool((counts != np.round(counts)).any() and (usual < 2.2 or percentages))


def _ageing_matrix(table: Table, axes: Axes) -> np.ndarray:
    frame, first = table.frame, axes.age[0]
    for column in ("age", "read_age"):
        if (strange := frame[~frame[column].isin(axes.age)]).size:
            row, age = strange["row"].iloc[0], strange[column].iloc[0]
            raise InputError(
                f"{table.name}, row {row}: age {age:g} is outside the model's ages, {first} to {axes.age[-1]}. Pool it."
            )
    matrix = np.zeros((len(axes.age),) * 2)
    matrix[frame["age"].astype(int) - first, frame["read_age"].astype(int) - first] = frame["probability"]
    if not matrix.any(axis=1).all():
        raise InputError(
            f"{table.name}: true age {axes.age[np.argmin(matrix.any(axis=1))]} has no row. Give every age one."
        )
    return matrix / matrix.sum(axis=1, keepdims=True)
