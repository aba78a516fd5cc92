"""The way from the sampler's roughly standard normal w to the parameters and states of a state-space stock.

The parameters come first. Given those, the shocks and the errors of the data are nearly linear in the states, which
are therefore nearly normal, with a banded precision. The map works that normal out afresh at every step, so that the
states spread and shrink with the SDs, and no funnel is left. It has its Jacobian, and so need not be exact.
"""

import hashlib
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
    """Which errors depend on which states. A compiled map serves one pattern."""

    parameters: np.ndarray  # positions in the space, as are the next two
    spreads: np.ndarray  # the SDs, sigmas and correlations among those
    states: np.ndarray  # in the order that keeps the band narrow
    errors: int
    rows: np.ndarray  # for each slope that counts, its error
    columns: np.ndarray  # and its state, as a position among `states`

    @cached_property
    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """Of the slopes of one error, with the earlier state first. Each adds to one element of the precision."""
        of_each = np.split(np.arange(len(self.rows)), np.flatnonzero(np.diff(self.rows)) + 1)
        first, second = np.concatenate([own[np.array(np.triu_indices(len(own)))] for own in of_each], axis=1)
        return first, second

    @cached_property
    def width(self) -> int:
        """Of the band, with its diagonal."""
        first, second = self.pairs
        return max(int((self.columns[second] - self.columns[first]).max()) + 1, 3)

    @cached_property
    def identity(self) -> str:
        arrays = (self.spreads, self.states, self.rows, self.columns, np.array([self.errors]))
        return hashlib.sha256(b"/".join(array.tobytes() for array in arrays)).hexdigest()


class StateMap(NamedTuple):
    """An error is its scale times (its usual value + slopes x the moves of the parameters and of the states)."""

    warp: Warp  # of the parameters
    factor: Array  # whose product with their w goes into that
    usual: Array  # the point about which the errors are taken as linear
    usual_spreads: Array  # as `spreads_of` gives them there
    errors: Array
    by_parameter: Array  # slopes, by parameter and error
    by_state: Array  # those of the pattern
    by_state_and_spread: Array  # how each of those changes with each spread
    log_scales: Array  # by spread and error

    def apply(self, space: Space, pattern: Pattern, w: Array) -> tuple[Array, Array]:
        """The point with its states, and the log Jacobian but for a constant. NumPy takes rows of points."""
        w_of_states = ar.take(w, pattern.states, -1)
        in_place = np.argsort(np.append(pattern.parameters, pattern.states))
        unbounded, stretch = self.warp.apply(ar.matvec(self.factor, ar.take(w, pattern.parameters, -1)))
        u = ar.take(ar.join([unbounded, w_of_states], -1), in_place, -1)
        x, of_bounds = space.constrain(u)
        band, pull = self._normal(pattern, x - self.usual, spreads_of(space, pattern, x, u) - self.usual_spreads)
        moves, of_states = banded_normal(band, pull, w_of_states)
        states = ar.take(self.usual, pattern.states, -1) + moves
        point = ar.take(ar.join([ar.take(x, pattern.parameters, -1), states], -1), in_place, -1)
        return point, stretch + of_bounds + of_states

    def _normal(self, pattern: Pattern, moved: Array, spreads: Array) -> tuple[Array, Array]:
        """The precision of the states, and its product with their mean move."""
        scales = ar.exp(ar.vecmat(spreads, self.log_scales))
        errors = scales * (self.errors + ar.vecmat(ar.take(moved, pattern.parameters, -1), self.by_parameter))
        slopes = self.by_state + ar.vecmat(ar.take(moved, pattern.spreads, -1), self.by_state_and_spread)
        slopes = slopes * ar.take(scales, pattern.rows, -1)
        (first, second), columns, count = pattern.pairs, pattern.columns, len(pattern.states)
        in_band = columns[first] * pattern.width + columns[second] - columns[first]
        band = ar.group_sum(ar.take(slopes, first, -1) * ar.take(slopes, second, -1), in_band, count * pattern.width)
        pull = -ar.group_sum(slopes * ar.take(errors, pattern.rows, -1), columns, count)
        return ar.reshape(band, 1, (count, pattern.width)), pull


def spreads_of(space: Space, pattern: Pattern, x: Array, u: Array) -> Array:
    """On the scale on which the logs of the errors' scales are most nearly linear."""
    return ar.take(ar.where(space.is_logged, x, u), pattern.spreads, -1)
