"""Parameters that take their closed-form values, one for each area and block of years."""

from typing import NamedTuple

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import TINY, Array
from yearclass.components.parameters import Parameter
from yearclass.errors import InputError
from yearclass.observations.coverage import Coverage
from yearclass.observations.rows import EVERYWHERE

Rng = np.random.Generator | None  # with one, a concentrated value is drawn from its conditional posterior


class Groups(NamedTuple):
    """The observations that share one concentrated value."""

    of_each: np.ndarray
    areas: tuple[str, ...]
    blocks: tuple[int, ...]

    @classmethod
    def of(cls, parameter: Parameter, coverage: Coverage, where: str) -> "Groups":
        rows, axes = coverage.rows, coverage.axes
        areas = tuple(area for area in (EVERYWHERE, *axes.area) if area in set(rows["area"]))
        blocks = tuple(parameter.blocks or axes.year[:1])
        block_of_each = np.searchsorted(blocks, rows["year"], side="right") - 1
        area_of_each = np.array([areas.index(area) for area in rows["area"]])
        groups = cls(block_of_each * len(areas) + area_of_each, areas, blocks)
        if empty := sorted(set(range(groups.size)) - set(groups.of_each)):
            block, area = divmod(empty[0], len(areas))
            place = f' in area "{areas[area]}"' if len(areas) > 1 else ""
            raise InputError(
                f"{where}: the block from {blocks[block]} has no observation{place}. Join it to a neighbour."
            )
        return groups

    @property
    def size(self) -> int:
        return len(self.areas) * len(self.blocks)

    def sum(self, values: Array) -> Array:
        values = ar.broadcast(values, self.of_each.shape)
        return values.sum(axis=-1, keepdims=True) if self.size == 1 else ar.group_sum(values, self.of_each, self.size)

    def mean(self, values: Array, weights: Array) -> Array:
        return self.sum(values * weights) / (self.sum(weights) + TINY)

    def each(self, values: Array) -> Array:
        """From one value a group to one an observation."""
        return ar.pick(values, self.of_each, -1)

    def by_block_and_area(self, values: np.ndarray, areas: tuple[str, ...]) -> np.ndarray:
        """From one value a group. An area with no observation of its own gets the mean."""
        values = values.reshape(len(self.blocks), -1)
        own = dict(zip(self.areas, values.T, strict=True))
        return np.stack([own.get(area, values.mean(axis=1)) for area in areas], axis=1)

    def sigma(self, squares: Array, freedom: Array, weight: Array, rng: Rng) -> Array:
        """The maximum, or a draw under the prior that makes the concentrated likelihood the marginal one."""
        total = self.sum(squares * weight) + TINY
        count = self.sum(freedom * weight) + TINY
        if rng is None:
            return ar.sqrt(total / count)
        return np.sqrt(total / rng.chisquare(np.broadcast_to(np.maximum(count, 1), total.shape)))

    def sigma_cv(self, freedom: Array, weight: Array) -> np.ndarray:
        """The relative SE of that maximum."""
        return (2 * self.sum(freedom * weight) + TINY) ** -0.5

    def drawn_mean(self, estimate: Array, precisions: Array, rng: np.random.Generator) -> np.ndarray:
        """A draw about a weighted mean. A group with no weight stays where it is."""
        precision = self.sum(precisions)
        sd = np.where(precision > 0, (precision + TINY) ** -0.5, 0)
        return estimate + sd * rng.standard_normal(np.shape(estimate))
