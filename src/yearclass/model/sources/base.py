"""What all data sources share: pooling predictions into observations, and concentrating sigma."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from yearclass import arrays as ar
from yearclass.arrays import TINY, YEAR, Array
from yearclass.components.parameters import Parameter
from yearclass.errors import InputError
from yearclass.model.axes import Axes
from yearclass.model.sources.rows import BOTH, EVERYWHERE, SAMPLE_KEYS
from yearclass.model.stock import Stock
from yearclass.model.values import Values
from yearclass.modelfile.description import TableKey
from yearclass.modelfile.fleet import Observed
from yearclass.modelfile.schema import identifier


class Fitted(NamedTuple):
    """Arrays end in (observation,), or (observation, cell) for a composition's `expected`."""

    expected: Array
    spread: Array  # sigma or theta; None if the likelihood has neither
    terms: Array  # minus the log-likelihood, without constant, weight or mask
    concentrated: dict[str, Array]  # by parameter name, one value a group


class Groups(NamedTuple):
    """The observations that share one concentrated value: those of one area and block."""

    of_each: np.ndarray
    areas: tuple[str, ...]
    blocks: tuple[int, ...]

    @property
    def size(self) -> int:
        return len(self.areas) * len(self.blocks)

    def mean(self, values: Array, weights: Array) -> Array:
        return self.sum(values * weights) / (self.sum(weights) + TINY)

    def sum(self, values: Array) -> Array:
        values = ar.broadcast(values, self.of_each.shape)
        return values.sum(axis=-1, keepdims=True) if self.size == 1 else ar.group_sum(values, self.of_each, self.size)

    def by_block_and_area(self, values: np.ndarray, areas: tuple[str, ...]) -> np.ndarray:
        """From one value a group. An area with no observation of its own gets the mean."""
        values = values.reshape(len(self.blocks), -1)
        own = dict(zip(self.areas, values.T, strict=True))
        return np.stack([own.get(area, values.mean(axis=1)) for area in areas], axis=1)

    def each(self, values: Array) -> Array:
        return ar.pick(values, self.of_each, -1)


class Source:
    """`data` holds the numbers that may change without a new compilation; `rows` and `structure` hold the rest."""

    proper = True  # whether `draw` draws from the likelihood itself

    def __init__(self, fleet: str, part: str, section: Observed, rows: pd.DataFrame, axes: Axes) -> None:
        self.fleet, self.part, self.axes = fleet, part, axes
        self.name = f"{identifier(fleet)}.{part}"
        self.key = TableKey(section.file, section.sheet, part)  # type: ignore[arg-type]
        self.rows = rows[SAMPLE_KEYS].reset_index(drop=True)
        self.years = np.unique(np.concatenate([np.arange(row.year, row.last_year + 1) for row in rows.itertuples()]))
        self.data: dict[str, np.ndarray] = {"weight": np.full(len(rows), section.weight)}
        self.groups: dict[str, Groups] = {}

    @property
    def label(self) -> str:
        return f"{self.fleet} {self.part.replace('_', ' ')}"

    @property
    def observed(self) -> np.ndarray:
        return self.data["observed"]

    def structure(self) -> list[Any]:
        return [self.name, self.rows.to_numpy().tolist()]

    def evaluate(self, stock: Stock, values: Values, data: dict[str, Array], rng: Any = None) -> Fitted:
        """With `rng`, concentrated parameters are drawn from their conditional posterior instead of maximised."""
        raise NotImplementedError

    def constant(self, fitted: Fitted) -> np.ndarray:
        """What `terms` lacks of minus the log density."""
        raise NotImplementedError

    def draw(self, fitted: Fitted, rng: np.random.Generator) -> np.ndarray:
        """New values in the place of `observed`."""
        raise NotImplementedError

    def residuals(self, fitted: Fitted) -> np.ndarray:
        """In SDs, with the shape of `observed`."""
        raise NotImplementedError

    def as_rows(self, observed: np.ndarray, fitted: Fitted) -> pd.DataFrame:
        """The fleet's part of a tidy table that holds these values."""
        raise NotImplementedError

    def in_sampled_years(self, array: Array, axis: int = YEAR) -> Array:
        return ar.pick(array, self.years - self.axes.year[0], axis)

    def members(self) -> np.ndarray:
        """Rows of (observation, sampled year, area, sex): what each observation adds up."""
        axes, found = self.axes, []
        for number, row in enumerate(self.rows.itertuples()):
            years = np.searchsorted(self.years, np.arange(row.year, row.last_year + 1))
            areas = range(len(axes.area)) if row.area == EVERYWHERE else [axes.area.index(row.area)]
            sexes = range(len(axes.sex)) if row.sex == BOTH else [axes.sex.index(row.sex)]
            found += [(number, year, area, sex) for year in years for area in areas for sex in sexes]
        return np.array(found)

    def pooled(self, by_area: Array) -> Array:
        """From an array by year and area to one value an observation."""
        number, year, area, _ = np.unique(self.members() * [1, 1, 1, 0], axis=0).T
        return ar.group_sum(self._cells(by_area, self.years[year], area), number, len(self.rows))

    def at_rows(self, by_area: Array) -> Array:
        """A parameter's value for each observation."""
        if ar.shape(by_area)[-5:] == (1,) * 5:
            return ar.reshape(by_area, 5, (1,))
        areas = [self.axes.area.index(area) if area else 0 for area in self.rows["area"]]
        return self._cells(by_area, self.rows["year"].to_numpy(), np.array(areas))

    def register(self, parameter: Parameter | None, where: str, *, pooled: bool = False) -> None:
        """Note the groups of a concentrated parameter. Unless `pooled` first, it needs one area an observation."""
        if parameter is None:
            return
        if "area" in parameter.axes and not pooled and (self.rows["area"] == EVERYWHERE).any():
            raise InputError(
                f"{where}: it is by area, but the data cover all areas at once. Remove by, or add an area column."
            )
        if parameter.concentrated:
            areas = tuple(area for area in (EVERYWHERE, *self.axes.area) if area in set(self.rows["area"]))
            blocks = tuple(parameter.blocks or self.axes.year[:1])
            block = np.searchsorted(blocks, self.rows["year"], side="right") - 1
            groups = Groups(block * len(areas) + [areas.index(area) for area in self.rows["area"]], areas, blocks)
            if empty := sorted(set(range(groups.size)) - set(groups.of_each)):
                first, area = blocks[empty[0] // len(areas)], areas[empty[0] % len(areas)]
                place = f' in area "{area}"' * (len(areas) > 1)
                raise InputError(f"{where}: the block from {first} has no observation{place}. Join it to a neighbour.")
            self.groups[parameter.name] = groups

    def concentrated_sigma(self, name: str, squares: Array, freedom: Array, weight: Array, rng: Any) -> Array:
        """One sigma a group: the maximum, or a draw under the prior that makes this the marginal likelihood."""
        groups = self.groups[name]
        total, count = groups.sum(squares * weight) + TINY, groups.sum(freedom * weight) + TINY
        return ar.sqrt(
            total / (count if rng is None else rng.chisquare(np.broadcast_to(np.maximum(count, 1), total.shape)))
        )

    def _cells(self, by_area: Array, years: np.ndarray, areas: np.ndarray) -> Array:
        shape = self.axes.shape("year", "area")
        flat = ar.reshape(ar.broadcast(by_area, shape), 5, (shape[0] * shape[2],))
        return ar.take(flat, (years - self.axes.year[0]) * shape[2] + areas, -1)
