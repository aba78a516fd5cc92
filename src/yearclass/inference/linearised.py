"""A state-space stock's errors as straight lines in its states and parameters, from small steps in NumPy."""

from dataclasses import dataclass

import numpy as np

from yearclass import arrays as ar
from yearclass.inference.state_map import Pattern, StateMap, spreads_of
from yearclass.inference.warp import Warp
from yearclass.model.problem import Problem
from yearclass.model.standard_normals import errors_of_data
from yearclass.model.states import ABSENT, States, log_survivors
from yearclass.model.variables import shocks_name

_STEP, _SPREAD_STEP = 1e-6, 1e-2
_NEGLIGIBLE = 1e-4  # a slope, as a share of its error's largest
_MOST_YEARS = 3  # that one error's slopes may span. Any others are left out, to keep the band narrow


@dataclass(frozen=True)
class Lineariser:
    """Its points hold states in place of shocks."""

    problem: Problem
    states: States

    def lines(self, points: np.ndarray) -> np.ndarray:
        """For each row, as `Pattern` lists them."""
        problem = self.problem

        def of_rows(rows: slice) -> np.ndarray:
            stated, past, _ = self.states.shocks(problem, problem.space.stated(points[rows]), problem.data)
            of_data = errors_of_data(problem, problem.scored(past, problem.data), len(points[rows]))
            shocks = [stated[shocks_name(own)] for own in self.states.series]
            return np.hstack([*shocks, *of_data.values(), log_survivors(past)])

        size = problem.chunk_size()
        return np.vstack([of_rows(slice(first, first + size)) for first in range(0, len(points), size)])

    def slopes(self, point: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """By direction and line."""
        found = self.lines(np.vstack([point, point + _STEP * directions]))
        return np.nan_to_num((found[1:] - found[0]) / _STEP, posinf=0, neginf=0)

    def pattern(self, point: np.ndarray) -> Pattern:
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import reverse_cuthill_mckee

        space, by_year = self.problem.space, self.states.positions
        years, _ = np.nonzero(by_year != ABSENT)
        states = by_year[by_year != ABSENT]
        # Away from the point itself, at which a correlation of zero would hide some slopes.
        elsewhere = space.constrain(space.unconstrain(point) + 0.1 * np.cos(np.arange(space.size)))[0]
        sizes = np.abs(self.slopes(elsewhere, np.eye(space.size)[states])).T
        counts = sizes > _NEGLIGIBLE * sizes.max(axis=1, keepdims=True)
        latest = np.where(counts, years, 0).max(axis=1, keepdims=True)
        is_own_state = np.arange(len(sizes))[:, None] < len(states)
        anchor = np.where(is_own_state, latest, years[sizes.argmax(axis=1)][:, None])
        counts &= (years <= anchor) & (years > anchor - _MOST_YEARS)
        sparse = csr_array(counts.astype(float))
        orders = (np.arange(len(states)), reverse_cuthill_mckee((sparse.T @ sparse).tocsr(), symmetric_mode=True))
        parameters = np.setdiff1d(np.arange(space.size), states)
        spreads = np.flatnonzero(space.belongs_to(lambda variable: variable.is_hyperparameter))
        spreads = spreads if spreads.size else parameters[:1]
        numbers = np.arange(space.size)[space.slices[shocks_name(self.states.error)]]
        found = (
            Pattern(parameters, spreads, states[order], numbers, len(sizes), *np.nonzero(counts[:, order]))
            for order in orders
        )
        return min(found, key=lambda pattern: pattern.width)

    def map_about(self, pattern: Pattern, point: np.ndarray, warp: Warp, factor: np.ndarray) -> StateMap:
        space = self.problem.space
        u = space.unconstrain(point)
        (values,), by_state = self.lines(point[None]), self._by_state(pattern, point)
        by_parameter = self.slopes(point, np.eye(space.size)[pattern.parameters])
        usual_spreads, size = spreads_of(space, pattern, point, u), _sizes(pattern, by_state)
        log_scales, by_state_and_spread = [], []
        for number, axis in enumerate(pattern.spreads):
            moved_u = u + _SPREAD_STEP * (np.arange(space.size) == axis)
            moved = np.where(moved_u == u, point, space.constrain(moved_u)[0])
            slopes, step = self._by_state(pattern, moved), moved[axis] - point[axis]
            scale = _sizes(pattern, slopes) / size
            log_scales.append(np.log(scale) / (spreads_of(space, pattern, moved, moved_u) - usual_spreads)[number])
            by_state_and_spread.append((slopes / scale[pattern.rows] - by_state) / step)
            by_parameter[pattern.parameters == axis] = (self.lines(moved[None]) / scale - values) / step
        return StateMap(
            warp,
            factor,
            point,
            usual_spreads,
            values,
            by_parameter,
            by_state,
            np.array(by_state_and_spread),
            np.array(log_scales),
        )

    def _by_state(self, pattern: Pattern, point: np.ndarray) -> np.ndarray:
        """States that are a band apart share no error, and so are moved together."""
        directions = np.zeros((pattern.width, len(point)))
        directions[np.arange(len(pattern.states)) % pattern.width, pattern.states] = 1
        return self.slopes(point, directions)[pattern.columns % pattern.width, pattern.rows]


def _sizes(pattern: Pattern, by_state: np.ndarray) -> np.ndarray:
    """Of each line's slopes."""
    return np.sqrt(ar.group_sum(by_state**2, pattern.rows, pattern.lines)) + ar.TINY
