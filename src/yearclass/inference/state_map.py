"""The way from the sampler's roughly standard normal w to the parameters and states of a state-space stock.

The parameters come first. Given those, the shocks and the errors of the data are nearly linear in the states, which
are therefore nearly normal, with a banded precision. The map works that normal out afresh at every step, so that the
states spread and shrink with the SDs, and no funnel is left. It has its Jacobian, and so need not be exact.

Survival is not quite linear in log F. Where the process error is small against the errors of the data, the numbers
therefore follow the true survivors, and not their straight line.
"""

import hashlib
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import Array
from yearclass.inference.banded import banded_normal
from yearclass.inference.warp import Warp
from yearclass.model.space import Space


@dataclass(frozen=True)
class Pattern:
    """Which lines depend on which states. A compiled map serves one pattern.

    The lines are the shocks, then the errors of the data, and then the log survivors of each of the `numbers`.
    """

    parameters: np.ndarray  # positions in the space, as are the next three
    spreads: np.ndarray  # the SDs, sigmas and correlations among those
    states: np.ndarray  # in the order that keeps the band narrow
    numbers: np.ndarray  # the states that are log numbers
    lines: int
    rows: np.ndarray  # for each slope that counts, its line
    columns: np.ndarray  # and its state, as a position among `states`

    @property
    def errors(self) -> int:
        """How many of the lines are standard normal."""
        return self.lines - len(self.numbers)

    def slopes_of(self, first: int, stop: int) -> np.ndarray:
        """The positions of those of a run of lines."""
        return np.flatnonzero((self.rows >= first) & (self.rows < stop))

    @cached_property
    def blocks(self) -> list[np.ndarray]:
        """The errors' slopes, each by (block, line, state). A block's lines depend on the same states."""
        slopes = self.slopes_of(0, self.errors)
        by_states, by_shape = defaultdict(list), defaultdict(list)
        for own in np.split(slopes, np.flatnonzero(np.diff(self.rows[slopes])) + 1):
            by_states[tuple(self.columns[own])].append(own)
        for block in by_states.values():
            by_shape[np.shape(block)].append(block)
        return [np.array(blocks) for blocks in by_shape.values()]

    @cached_property
    def width(self) -> int:
        """Of the band, with its diagonal. Whole vectors of four are quicker than fewer numbers would be."""
        widest = max(np.ptp(self.columns[blocks], axis=-1).max() for blocks in self.blocks)
        return 4 * (int(widest) // 4 + 1)

    @cached_property
    def identity(self) -> str:
        arrays = (self.spreads, self.states, self.rows, self.columns, np.array([self.lines]))
        return hashlib.sha256(b"/".join(array.tobytes() for array in arrays)).hexdigest()


class Mapped(NamedTuple):
    point: Array
    leaning: Array  # as `States` takes it
    log_jacobian: Array  # but for a constant


class StateMap(NamedTuple):
    """A line is its scale times (its usual value + slopes x the moves of the parameters and of the states)."""

    warp: Warp  # of the parameters
    factor: Array  # whose product with their w goes into that
    usual: Array  # the point through which the lines are drawn
    usual_spreads: Array  # as `spreads_of` gives them there
    values: Array  # of the lines there
    by_parameter: Array  # slopes, by parameter and line
    by_state: Array  # those of the pattern
    by_state_and_spread: Array  # how each of those changes with each spread
    log_scales: Array  # by spread and line

    def apply(self, space: Space, pattern: Pattern, w: Array) -> Mapped:
        """NumPy takes rows of points."""
        w_of_states = ar.take(w, pattern.states, -1)
        in_place = np.argsort(np.append(pattern.parameters, pattern.states))
        unbounded, stretch = self.warp.apply(ar.matvec(self.factor, ar.take(w, pattern.parameters, -1)))
        u = ar.take(ar.join([unbounded, w_of_states], -1), in_place, -1)
        x, of_bounds = space.constrain(u)
        values, slopes = self._lines(pattern, x - self.usual, spreads_of(space, pattern, x, u) - self.usual_spreads)
        band, pull = _normal(pattern, values, slopes)
        moves, of_states = banded_normal(band, pull, w_of_states)
        states = ar.take(self.usual, pattern.states, -1) + moves
        point = ar.take(ar.join([ar.take(x, pattern.parameters, -1), states], -1), in_place, -1)
        # Survivors depend on earlier years alone, so taking them out adds nothing to the Jacobian.
        leaning = _leaning(pattern, slopes, band)
        taken_out = ar.group_sum(leaning * _log_survivors(pattern, values, slopes, moves), pattern.numbers, space.size)
        return Mapped(point - taken_out, leaning, stretch + of_bounds + of_states)

    def _lines(self, pattern: Pattern, moved: Array, spreads: Array) -> tuple[Array, Array]:
        """Their values at the usual states, and their slopes, once the parameters have moved."""
        scales = ar.exp(ar.vecmat(spreads, self.log_scales))
        values = self.values + ar.vecmat(ar.take(moved, pattern.parameters, -1), self.by_parameter)
        slopes = self.by_state + ar.vecmat(ar.take(moved, pattern.spreads, -1), self.by_state_and_spread)
        return scales * values, slopes * ar.take(scales, pattern.rows, -1)


def spreads_of(space: Space, pattern: Pattern, x: Array, u: Array) -> Array:
    """On the scale on which the logs of the lines' scales are most nearly linear."""
    return ar.take(ar.where(space.is_logged, x, u), pattern.spreads, -1)


def _normal(pattern: Pattern, values: Array, slopes: Array) -> tuple[Array, Array]:
    """The precision of the states, and its product with their mean move."""
    columns, count, products, places = pattern.columns, len(pattern.states), [], []
    for blocks in pattern.blocks:
        number, _, size = blocks.shape
        by_line = ar.reshape(ar.take(slopes, blocks.ravel(), -1), 1, blocks.shape)
        squares = ar.reshape(ar.vecmat(ar.swapped(by_line, -1, -2), by_line[..., None, :, :]), 2, (size**2,))
        first, second = np.triu_indices(size)
        products.append(ar.reshape(ar.take(squares, first * size + second, -1), 2, (number * len(first),)))
        states = columns[blocks[:, 0]]
        places.append((states[:, first] * pattern.width + states[:, second] - states[:, first]).ravel())
    band = ar.group_sum(ar.join(products, -1), np.concatenate(places), count * pattern.width)
    own = pattern.slopes_of(0, pattern.errors)
    pull = -ar.group_sum(ar.take(slopes, own, -1) * ar.take(values, pattern.rows[own], -1), columns[own], count)
    return ar.reshape(band, 1, (count, pattern.width)), pull


def _leaning(pattern: Pattern, slopes: Array, band: Array) -> Array:
    """From the share of each number's precision that is not the data's."""
    count = len(pattern.states)
    own = pattern.slopes_of(count, pattern.errors)
    of_data = ar.group_sum(ar.take(slopes, own, -1) ** 2, pattern.columns[own], count)
    share = 1 - of_data / ar.reshape(band[..., :1], 2, (count,))
    positions = np.argsort(pattern.states)[np.searchsorted(np.sort(pattern.states), pattern.numbers)]
    return ar.take(share, positions, -1) ** 2


def _log_survivors(pattern: Pattern, values: Array, slopes: Array, moves: Array) -> Array:
    own = pattern.slopes_of(pattern.errors, pattern.lines)
    changes = ar.take(slopes, own, -1) * ar.take(moves, pattern.columns[own], -1)
    usual = ar.take(values, np.arange(pattern.errors, pattern.lines), -1)
    return usual + ar.group_sum(changes, pattern.rows[own] - pattern.errors, len(pattern.numbers))
